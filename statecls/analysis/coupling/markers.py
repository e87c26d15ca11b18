"""One patient against a cohort, by the two markers of the case study in Grigorovsky et al. 2020.

They are research markers from a single case. Neither says anything of a person's risk.
"""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import asdict, dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.states import ICTAL, POSTICTAL, UNSCORED, StateSequence
from statecls._core.windowing import (
    DEFAULT_WINDOW,
    as_cohort,
    identities,
    labels,
    patients,
    windows,
)
from statecls._runtime.progress import track
from statecls.analysis.periods import shortest_episodes
from statecls.errors import InputError
from statecls.models import SeizureHMM, StateHMM, published_pipeline, seizure_pipeline
from statecls.models.decoding import gather
from statecls.models.pipelines import extract, final_step, fit_rest, predict, window_of
from statecls.stats.bounds import TailBounds, tail_bounds

BEFORE, AFTER = 60.0, 300.0
"""Seconds before and after a seizure that do not count as away from it."""
_LEAST_AWAY = 60.0


@dataclass(frozen=True)
class PatientMarkers:
    """The markers of each patient of a cohort.

    Attributes
    ----------
    table
        By `patient`: `seizures`; `ictal_duration`, the mean seconds that the classifier calls
        ictal per seizure, 0 for one that it misses; `time_away` from seizures in seconds; and
        the `postictal_share` of that time, NaN if there is under a minute of it or the
        model has no such state.
    states
        What the classifier found in each recording, with `onset` merged.
    min_durations, window
        The classifier's minimum seconds for those episodes, by state, and its window.
    """

    table: pd.DataFrame
    states: tuple[StateSequence, ...]
    min_durations: Mapping[str, float] = field(default_factory=dict)
    window: float = DEFAULT_WINDOW

    def against_rest(self, patient: str, marker: str = "ictal_duration") -> TailBounds:
        """How far one patient lies from the others, each of whom counts once."""
        check_patient(patient, self.table.index)
        return tail_bounds(self.table.loc[patient, marker], self.table[marker].drop(patient))

    def to_frame(self) -> pd.DataFrame:
        """The table, with the bounds on each patient's ictal duration against all others."""
        bounds = pd.DataFrame([asdict(self.against_rest(name)) for name in self.table.index])
        names = {"mean": "others_mean", "sd": "others_sd", "n": "others"}
        return self.table.reset_index().join(bounds.drop(columns="value").rename(columns=names))


def patient_markers(cohort: Iterable[Recording], model: Any = None) -> PatientMarkers:
    """Each patient's ictal duration, and share of postictal-like time away from seizures.

    `model` is a fitted pipeline, by default `seizure_pipeline()`. Seizures are the labelled
    ones, or else the classifier's. The share is decoded with free transitions, so that
    suppression needs no seizure before it, and leaves out the time around all seizures.
    """
    recordings = as_cohort(cohort)
    model = seizure_pipeline() if model is None else getattr(model, "best_estimator_", model)
    rows, found, shortest = [], [], dict[str, float]()
    for recording in track(recordings, "Classifying", len(recordings)):
        table, rest = extract(model, windows(recording, window_of(model)), fit=False)
        decoding, freed = (
            gather(table, *predict(decoder, table.features), decoder)[0]
            for decoder in (rest, _freed(rest))
        )
        states, free = decoding.states.merge_onset(), freed.states.merge_onset()
        rows.append(_row(recording.events.merge_onset() or states, states, free, rest))
        found.append(states)
        own = shortest_episodes(decoding, states)
        shortest |= {state: max(own[state], shortest.get(state, 0)) for state in own}
    return PatientMarkers(_by_patient(recordings, rows), tuple(found), shortest, window_of(model))


def published_markers(
    cohort: Iterable[Recording],
    states: Sequence[StateSequence] | None = None,
    *,
    n_jobs: int | None = None,
) -> PatientMarkers:
    """`patient_markers` by the published protocol, trained each time on the other patients.

    It scales a recording between its extremes, not by its baseline, so it can find the
    postictal-like state throughout a recording, as the paper did.

    Parameters
    ----------
    cohort
        Recordings, of which those of two patients or more hold a seizure.
    states
        Each recording's known states, to train on and to place its seizures; by default its labels.
    n_jobs
        Workers for the features.

    Returns
    -------
    PatientMarkers
        `postictal_share` is NaN where the fitted model has no state quieter than interictal.
    """
    recordings = [copy(recording) for recording in as_cohort(cohort)]
    if states is not None and len(states) != len(recordings):
        raise InputError(
            f"Got {len(states)} states for {len(recordings)} recordings: give one each."
        )
    for recording, known in zip(recordings, states or (), strict=False):
        recording.events = known
    keys = identities(recordings)
    with_seizures = [ICTAL in recording.events.states for recording in recordings]
    if len({patient for patient, _ in compress(keys, with_seizures)}) < 2:
        raise InputError(
            "The published protocol needs seizures of two patients: add or label some."
        )
    X = windows(recordings)
    table, rest = extract(published_pipeline(), X, fit=True, n_jobs=n_jobs)
    y, groups, decoded = labels(X), patients(X), {}
    for patient in track(pd.unique(groups), "Published protocol", len(set(groups))):
        train, test = (
            np.flatnonzero(groups != patient),
            table.take(np.flatnonzero(groups == patient)),
        )
        model = fit_rest(rest, table.features.iloc[train], y.iloc[train], table.silent[train])
        for decoding in gather(test, *predict(model, test.features)):
            decoded[decoding.patient, decoding.name] = decoding.states.merge_onset(), model
    rows = []
    for recording, key in zip(recordings, keys, strict=True):
        found, model = decoded[key]
        rows.append(_row(recording.events.merge_onset() or found, found, found, model))
    return PatientMarkers(_by_patient(recordings, rows), tuple(decoded[key][0] for key in keys))


def check_patient(patient: str, patients: Iterable[str]) -> None:
    """Refuse a patient who is not in the cohort."""
    if patient not in (known := list(dict.fromkeys(patients))):
        raise InputError(f"The cohort has no patient {patient!r}: choose from {listed(known)}.")


def _row(
    known: StateSequence, found: StateSequence, free: StateSequence, model: Any
) -> dict[str, float]:
    """One recording's seconds. `free` was decoded with free transitions."""
    row = _ictal_time(known, found) | _time_away(free, [known, found])
    return (
        row if POSTICTAL in getattr(model, "classes_", [POSTICTAL]) else row | {"postictal": np.nan}
    )


def _by_patient(recordings: list[Recording], rows: list[dict[str, float]]) -> pd.DataFrame:
    index = pd.Index([patient for patient, _ in identities(recordings)], name="patient")
    sums = pd.DataFrame(rows, index=index).groupby("patient", sort=False).sum(min_count=1)
    markers = {
        "seizures": sums["seizures"].astype(int),
        "ictal_duration": sums["ictal"] / sums["seizures"],
        "time_away": sums["away"],
        "postictal_share": (sums["postictal"] / sums["away"]).where(sums["away"] >= _LEAST_AWAY),
    }
    return pd.DataFrame(markers)


def _freed(model: Any) -> Any:
    """A copy in which each state lasts as long as before, and may then lead to any other."""
    model = deepcopy(model)
    hmm = final_step(model)
    if isinstance(hmm, StateHMM | SeizureHMM) and hmm.transitions != "free":
        hmm.transitions = "free"
        if hasattr(hmm, "transmat_"):
            stay, same = np.diag(hmm.transmat_)[:, None], np.eye(len(hmm.transmat_), dtype=bool)
            hmm.transmat_ = np.where(same, stay, (1 - stay) / max(len(stay) - 1, 1))
    return model


def _ictal_time(known: StateSequence, found: StateSequence) -> dict[str, float]:
    seizures = known.intervals(ICTAL)
    seconds = sum(
        end - start
        for start, end in found.intervals(ICTAL)
        if any(start < last and first < end for first, last in seizures)
    )
    return {"seizures": len(seizures), "ictal": float(seconds)}


def _time_away(free: StateSequence, sources: list[StateSequence]) -> dict[str, float]:
    """Seconds away from the seizures of `sources`, and those that `free` calls postictal."""
    times = np.arange(0.5, free.segments[-1][1])
    states = free.at(times)
    away = states != UNSCORED
    for source in sources:
        seizures = source.intervals(ICTAL)
        for onset, end in seizures:
            # A suppression that outlasts the margin still belongs to its seizure.
            ends = [b for a, b in source.intervals(POSTICTAL) if onset < a <= end + AFTER]
            first, last = np.searchsorted(times, [onset - BEFORE, max([end + AFTER, *ends])])
            away[first:last] = False
    return {"away": float(away.sum()), "postictal": float(np.sum(states[away] == POSTICTAL))}
