"""The window table, which flows through every pipeline.

It has one row per window, indexed by `(patient, recording, onset)`. Transformers keep the
index, so any step can tell where one sequence ends and the next begins.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Array
from statecls.errors import InputError, warn

INDEX = ["patient", "recording", "onset"]
DEFAULT_WINDOW = 2.0


def windows(recordings: Recording | Iterable[Recording], duration: float = 2.0) -> pd.DataFrame:
    """Cut recordings into windows, without reading any samples.

    The result is the `X` that feature transformers and pipelines take. Windows do not overlap and
    never span a gap. A remainder that is shorter than a window is left out.

    Parameters
    ----------
    recordings
        One recording or several.
    duration
        The length of a window in seconds.

    Returns
    -------
    pandas.DataFrame
        One row per window, indexed by `patient`, `recording` and `onset` in seconds. The columns
        are `source`, the window's `Recording`, and `duration` in seconds.

    Examples
    --------
    >>> import numpy as np
    >>> import statecls
    >>> recording = statecls.Recording(np.zeros(700), 100, name="night", patient="p1")
    >>> statecls.windows(recording).index.tolist()
    [('p1', 'night', 0.0), ('p1', 'night', 2.0), ('p1', 'night', 4.0)]
    """
    cohort = as_cohort(recordings)
    if not 0 < duration < np.inf:
        raise InputError(f"duration={duration!r} is no window length: give seconds above zero.")
    tables = []
    for recording, (patient, name) in zip(cohort, identities(cohort), strict=True):
        check_holds_a_sample("A window", duration, recording)
        onsets = np.concatenate(
            [
                start + duration * np.arange((end - start + TIME_TOLERANCE) // duration)
                for start, end in recording.segments
            ]
        )
        if not onsets.size:
            raise InputError(
                f"{name} has no unbroken stretch of {duration:g} s, the length of one window: "
                "use a longer recording."
            )
        # The onsets ascend, so they need not be sorted and numbered, as `from_product` would.
        same = np.zeros(len(onsets), np.int8)
        levels, codes = [[patient], [name], onsets], [same, same, np.arange(len(onsets))]
        index = pd.MultiIndex(levels, codes, names=INDEX, verify_integrity=False)
        sources = np.full(len(index), recording, dtype=object)
        tables.append(pd.DataFrame({"source": sources, "duration": float(duration)}, index=index))
    return pd.concat(tables) if len(tables) > 1 else tables[0]


def check_holds_a_sample(what: str, seconds: float, recording: Recording) -> None:
    """Refuse a length below one sample, which would make more pieces than there are samples."""
    if seconds * recording.sfreq < 1 - 1e-9:
        raise InputError(
            f"{what} of {seconds:g} s is shorter than one sample at {recording.sfreq:g} Hz: "
            "give a longer one, in seconds."
        )


def labels(X: pd.DataFrame) -> pd.Series:
    """Look up the labelled state of each window: the `y` for fitting and scoring.

    Parameters
    ----------
    X
        The table from `windows`, or some of its rows.

    Returns
    -------
    pandas.Series
        The state at the middle of each window, indexed like `X`; `unscored` where the recording has
        no label.

    Examples
    --------
    >>> import numpy as np
    >>> import statecls
    >>> events = [(0, 2, "interictal"), (2, 2, "ictal")]
    >>> recording = statecls.Recording(np.zeros(600), 100, events=events)
    >>> statecls.labels(statecls.windows(recording)).tolist()
    ['interictal', 'ictal', 'unscored']
    """
    states = np.empty(len(check_window_table(X)), dtype=object)
    middles = onsets_of(X) + X["duration"].to_numpy() / 2
    for recording, rows in by_source(X):
        states[rows] = recording.events.at(middles[rows])
    return pd.Series(states, index=X.index, name="state", dtype=object)


def patients(X: pd.DataFrame) -> Array:
    """Look up the patient of each window: the `groups` for a scikit-learn splitter.

    Parameters
    ----------
    X
        The table from `windows`, or any table with its index, such as one of features.

    Returns
    -------
    numpy.ndarray
        The patient of each row.

    Examples
    --------
    >>> import numpy as np
    >>> import statecls
    >>> cohort = [statecls.Recording(np.zeros(400), 100, patient=name) for name in "AB"]
    >>> statecls.patients(statecls.windows(cohort)).tolist()
    ['A', 'A', 'B', 'B']
    """
    if not has_window_index(X):
        raise InputError("X is not indexed by patient: pass the table from statecls.windows().")
    return X.index.get_level_values("patient").to_numpy(dtype=object)


def as_cohort(recordings: Recording | Iterable[Recording]) -> list[Recording]:
    """One recording or several, as a checked list."""
    several = isinstance(recordings, Iterable) and not isinstance(recordings, str)
    cohort: list[Any] = list(recordings) if several else [recordings]  # type: ignore[arg-type]
    if not cohort or not all(isinstance(recording, Recording) for recording in cohort):
        raise InputError(
            "Expected one or more recordings: make them with statecls.read(), "
            "statecls.read_cohort() or statecls.Recording(data, sfreq)."
        )
    return cohort


def identities(cohort: list[Recording]) -> list[tuple[str, str]]:
    """The patient and a unique name for each recording.

    Names are compared without regard to letter case. A repeated name is prefixed with the patient,
    and numbered if it still repeats.
    """
    names = [str(r.name or f"recording-{i + 1}") for i, r in enumerate(cohort)]
    patient_names = [
        n if r.patient is None else str(r.patient) for r, n in zip(cohort, names, strict=True)
    ]
    counts = Counter(name.casefold() for name in names)
    taken = {name for name, count in counts.items() if count == 1}
    for i, patient in enumerate(patient_names):
        if counts[names[i].casefold()] > 1:
            stem = names[i] if patient == names[i] else f"{patient}_{names[i]}"
            names[i], number = stem, 1
            while names[i].casefold() in taken:
                number += 1
                names[i] = f"{stem}-{number}"
            taken.add(names[i].casefold())
    return [
        (name if recording.patient is None else patient, name)
        for recording, patient, name in zip(cohort, patient_names, names, strict=True)
    ]


def has_window_index(X: Any) -> bool:
    """Whether `X` is indexed by patient, recording and onset."""
    return isinstance(X, pd.DataFrame | pd.Series) and list(X.index.names) == INDEX


def check_window_table(X: Any) -> pd.DataFrame:
    """Return `X` if it is (rows of) a table from `windows`."""
    if not (has_window_index(X) and {"source", "duration"} <= set(getattr(X, "columns", ()))):
        raise InputError(
            f"Expected the window table, got {type(X).__name__}: pass statecls.windows(recording). "
            "To combine feature transformers, put them side by side with make_union."
        )
    return X


def refuse_window_table(X: Any, step: object) -> None:
    """Raise an error if `step`, which takes features, is given the window table."""
    if has_window_index(X) and "source" in getattr(X, "columns", ()):
        raise InputError(
            f"{type(step).__name__} takes features, not windows: put PACFeatures() before it."
        )


def onsets_of(X: pd.DataFrame | pd.Series) -> Array:
    """Each row's onset in seconds."""
    return X.index.get_level_values("onset").to_numpy(dtype=float)


def by_recording(X: pd.DataFrame | pd.Series) -> list[Array]:
    """For each recording in the index, the positions of its rows in time order."""
    # Sort by patient, recording and onset, then split wherever one of the first two changes.
    keys = [X.index.codes[1], X.index.codes[0]]
    order = np.lexsort([onsets_of(X), *keys])
    changes = np.flatnonzero(np.diff(keys[0][order]) | np.diff(keys[1][order]))
    groups = np.split(order, changes + 1) if len(order) else []
    if len(groups) > 1:
        groups.sort(key=lambda rows: tuple(map(str, X.index[rows[0]][:2])))
    return groups


def by_source(X: pd.DataFrame) -> Iterator[tuple[Recording, Array]]:
    """Each `Recording` of a window table, with the positions of its rows in time order."""
    sources = X["source"].to_numpy()
    for rows in by_recording(X):
        if np.any(sources[rows] != sources[rows[0]]):
            raise InputError(
                f"Two recordings are both called {X.index[rows[0]][1]!r}: rename one, "
                "or pass them to statecls.windows() together."
            )
        yield sources[rows[0]], rows


def window_step(X: pd.DataFrame | pd.Series) -> float | None:
    """The shortest time between two windows of one recording; None if none has two."""
    onsets = onsets_of(X)
    steps = np.concatenate([[], *(np.diff(onsets[rows]) for rows in by_recording(X))])
    steps = steps[steps > TIME_TOLERANCE]
    return round(float(steps.min()), 6) if steps.size else None


def sequences(X: Any, lengths: Iterable[int] | None = None) -> list[Array]:
    """For each unbroken run of windows, the positions of its rows in time order.

    A new recording or a gap in time starts a new run. If `lengths` is given, it splits the rows
    instead. With neither `lengths` nor the window index, all rows are one run, with a warning.
    """
    n_rows = X.shape[0] if hasattr(X, "shape") else len(np.asarray(X))
    if lengths is not None:
        sizes = np.asarray(list(lengths))
        if sizes.dtype.kind not in "iu" or np.any(sizes < 1) or sizes.sum() != n_rows:
            raise InputError(f"lengths must be positive whole numbers that add up to {n_rows}.")
        return np.split(np.arange(n_rows), np.cumsum(sizes)[:-1])
    if not has_window_index(X):
        warn_of_lost_index()
        return [np.arange(n_rows)]
    onsets, step = onsets_of(X), window_step(X) or 0.0
    return [
        run
        for rows in by_recording(X)
        for run in np.split(rows, np.flatnonzero(np.diff(onsets[rows]) > step + TIME_TOLERANCE) + 1)
    ]


def warn_of_lost_index() -> None:
    """Warn that rows without the window index are treated as one sequence."""
    warn(
        "X has no (patient, recording, onset) index, so all its rows are taken as one sequence. "
        'In a Pipeline, call .set_output(transform="pandas") to keep the index; '
        "give a model a plain array together with lengths=[...]."
    )
