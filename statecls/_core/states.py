"""The names of the states, and `StateSequence`, which holds a recording's states over time."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.display import PlottedOverTime
from statecls._core.types import Array, Interval, PathLike
from statecls._runtime.files import write_table
from statecls.errors import InputError

if TYPE_CHECKING:
    import mne

INTERICTAL = "interictal"
ONSET = "onset"
ICTAL = "ictal"
POSTICTAL = "postictal"
UNSCORED = "unscored"
BURST = "burst"
SUPPRESSION = "suppression"
ARTIFACT = "artifact"
STATES = (INTERICTAL, ONSET, ICTAL, POSTICTAL)
"""In the order of the seizure cycle; S4, S1, S2 and S3 of Grigorovsky et al. 2020."""

KNOWN_STATES = (*STATES, UNSCORED, BURST, SUPPRESSION, ARTIFACT)

_SYNONYMS = {
    **dict.fromkeys(["seizure", "seizures", "sz"], ICTAL),
    **dict.fromkeys(["pges", "postictalsuppression"], POSTICTAL),
    "suppressed": SUPPRESSION,
}
"""Words that users may try in place of a state's name."""

TIME_TOLERANCE = 1e-4
"""Seconds within which two times count as equal. It absorbs rounding in written files."""


class Episode(NamedTuple):
    """An unbroken stretch of one state, with its start and end in seconds."""

    start: float
    end: float
    state: str


class StateSequence(PlottedOverTime):
    """The states of one recording over time, either labelled or predicted.

    Iterating over it gives the episodes in time order, each as `(start, end, state)`.

    Parameters
    ----------
    events
        `(onset, duration, state)` rows, in seconds and in any order. Rows of one state that touch
        or overlap become one episode. Time that no row covers is unscored.
    segments
        The `(start, end)` in seconds of each recorded stretch. Episodes are cut to them, so none
        spans a gap. By default one stretch, from 0 to the end of the last row.

    Attributes
    ----------
    duration
        Seconds to the end of the recording, or None if no `segments` were given.

    Examples
    --------
    >>> from statecls import StateSequence
    >>> rows = [(0, 60, "interictal"), (60, 45, "ictal"), (105, 30, "postictal")]
    >>> states = StateSequence(rows)
    >>> states.intervals("ictal")
    [(60.0, 105.0)]
    >>> states.at([10, 110, 500]).tolist()
    ['interictal', 'postictal', 'unscored']
    """

    _shown = ("states", "duration")
    _table = "episodes"

    def __init__(
        self,
        events: Iterable[tuple[float, float, str]] = (),
        segments: Iterable[Interval] | None = None,
    ) -> None:
        joined = _merge_episodes(sorted(_checked_episode(row) for row in events))
        has_segments = segments is not None
        if segments is None:
            segments = [(0.0, joined[-1].end)] if joined else []
        self.segments: tuple[Interval, ...] = tuple((float(a), float(b)) for a, b in segments)
        self.duration = self.segments[-1][1] if has_segments and self.segments else None
        self._episodes = list(_cut_to_segments(joined, self.segments))

    @classmethod
    def from_windows(
        cls,
        onsets: ArrayLike,
        states: ArrayLike,
        duration: float = 2.0,
        segments: Iterable[Interval] | None = None,
    ) -> Self:
        """Join one state per window into episodes.

        Parameters
        ----------
        onsets
            The start of each window in seconds, in any order.
        states
            The state of each window.
        duration
            The length of a window in seconds.
        segments
            The `(start, end)` in seconds of each recorded stretch. A remainder at the end of a
            segment that is too short for a window takes the state of the last window.

        Returns
        -------
        StateSequence
            One episode for each run of windows in the same state.
        """
        starts, names = np.asarray(onsets, dtype=float), np.asarray(states)
        if starts.shape != names.shape:
            raise InputError(f"Got {names.size} states for {starts.size} windows: give one each.")
        order = np.argsort(starts)
        starts, names = starts[order], names[order]
        ends = starts + duration
        segments = None if segments is None else list(segments)
        for _, end in segments or ():
            last = np.searchsorted(starts, end - TIME_TOLERANCE) - 1
            if last >= 0 and 0 < end - ends[last] < duration:
                ends[last] = end
        # Windows that continue a state are joined here, which is much quicker than one by one.
        continues = (names[1:] == names[:-1]) & (abs(starts[1:] - ends[:-1]) <= TIME_TOLERANCE)
        if continues.any():
            starts, names = starts[np.r_[True, ~continues]], names[np.r_[True, ~continues]]
            ends = ends[np.r_[~continues, True]]
        return cls(zip(starts, ends - starts, names, strict=True), segments)

    def __iter__(self) -> Iterator[Episode]:
        return iter(self._episodes)

    def __len__(self) -> int:
        return len(self._episodes)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, StateSequence)
            and len(self) == len(other)
            and all(
                a.state == b.state and _same_time(a.start, b.start) and _same_time(a.end, b.end)
                for a, b in zip(self, other, strict=True)
            )
        )

    def __repr__(self) -> str:
        return f"<StateSequence: {len(self)} episodes of {', '.join(self.states) or 'nothing'}>"

    @property
    def states(self) -> list[str]:
        """The states that occur, those of the seizure cycle first."""
        return in_cycle_order(episode.state for episode in self)

    @property
    def episodes(self) -> pd.DataFrame:
        """A table of the episodes: `onset` and `duration` in seconds, `state` and `censored`.

        An episode is censored if it touches the edge of a segment or of an `unscored` row. Its true
        duration may then be longer.
        """
        bounds = np.reshape([episode[:2] for episode in self], (-1, 2))
        censored = np.logical_or(*_is_among(bounds.T, blind_edges(self)))
        rows = [
            (start, end - start, state, is_censored)
            for (start, end, state), is_censored in zip(self, censored, strict=True)
        ]
        dtypes = {"onset": float, "duration": float, "state": str, "censored": bool}
        return pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes)

    def intervals(self, state: str) -> list[Interval]:
        """List when a state occurred.

        Parameters
        ----------
        state
            The name of the state, such as `"ictal"`.

        Returns
        -------
        list of (float, float)
            The start and end in seconds of each episode, in time order. The list is empty if the
            state does not occur.

        Raises
        ------
        InputError
            If `state` is a misspelling of a state or another word for one, such as `"seizure"`.
        """
        found = [(episode.start, episode.end) for episode in self if episode.state == state]
        if not found and state not in KNOWN_STATES and (meant := _meant_state(state, self.states)):
            raise InputError(f"There is no state {state!r}: use {meant!r}.")
        return found

    def durations(self, state: str) -> Array:
        """List how long each episode of a state lasted.

        Parameters
        ----------
        state
            The name of the state, such as `"postictal"`.

        Returns
        -------
        numpy.ndarray
            The durations in seconds, in time order. Censored episodes are included.

        Raises
        ------
        InputError
            If `state` is a misspelling of a state or another word for one, such as `"seizure"`.
        """
        return np.array([end - start for start, end in self.intervals(state)])

    def transitions(self) -> pd.DataFrame:
        """Count how often each state was directly followed by each other state.

        Returns
        -------
        pandas.DataFrame
            The counts, with the earlier state in the rows and the later one in the columns. Changes
            across a gap or unscored time are not counted.
        """
        states = [state for state in self.states if state != UNSCORED]
        counts = pd.DataFrame(0, index=states, columns=states)
        changes = Counter(
            (before.state, after.state)
            for before, after in pairwise(self)
            if _same_time(before.end, after.start) and UNSCORED not in (before.state, after.state)
        )
        for change, count in changes.items():
            counts.loc[change] = count
        return counts

    def at(self, times: ArrayLike) -> Array:
        """Look up the state at given times.

        Parameters
        ----------
        times
            Seconds from the start. An episode includes its start, but not its end.

        Returns
        -------
        numpy.ndarray
            The name of the state at each time; `unscored` outside all episodes.
        """
        # The extra last entry is what index -1 selects: a time outside every episode.
        names = np.array([*(episode.state for episode in self), UNSCORED], dtype=object)
        ends = np.array([*(episode.end for episode in self), -np.inf])
        latest = np.searchsorted([episode.start for episode in self], times, side="right") - 1
        return names[np.where(np.asarray(times) < ends[latest], latest, -1)]

    def merge_onset(self) -> Self:
        """Remove the `onset` state, for comparison with labels that do not have it.

        Returns
        -------
        StateSequence
            A copy in which `onset` is `ictal` where a seizure follows directly, and `interictal`
            elsewhere.
        """
        seizure_starts = [start for start, _ in self.intervals(ICTAL)]
        before_seizure = _is_among([episode.end for episode in self], seizure_starts)
        rows = []
        for (start, end, state), leads_into_seizure in zip(self, before_seizure, strict=True):
            if state == ONSET:
                state = ICTAL if leads_into_seizure else INTERICTAL
            rows.append((start, end - start, state))
        return type(self)(rows, None if self.duration is None else self.segments)

    def covering(self, duration: float) -> Self:
        """Fill all time between the episodes with explicit `unscored` episodes.

        Parameters
        ----------
        duration
            The time in seconds up to which to fill, starting from 0.

        Returns
        -------
        StateSequence
            A copy with one segment, in which every moment belongs to an episode.
        """
        # Each row of `bounds` runs from the end of one episode to the start of the next.
        bounds = np.reshape([0.0, *(t for e in self for t in (e.start, e.end)), duration], (-1, 2))
        unscored = [Episode(start, end, UNSCORED) for start, end in bounds if end > start]
        rows = ((start, end - start, state) for start, end, state in [*self, *unscored])
        return type(self)(rows, [(0.0, bounds.max())])

    def to_frame(self) -> pd.DataFrame:
        """Convert to a BIDS events table.

        Returns
        -------
        pandas.DataFrame
            One row per episode: `onset` and `duration` in seconds, and the state as `trial_type`.
        """
        return self.episodes.drop(columns="censored").rename(columns={"state": "trial_type"})

    def to_tsv(self, path: PathLike) -> None:
        """Write a BIDS events file, which `statecls.io.read_events` reads back.

        Parameters
        ----------
        path
            The file to write. An existing file is replaced.
        """
        write_table(path, rows_to_write(self))

    def to_mne(self) -> "mne.Annotations":
        """Convert to MNE annotations, for `raw.set_annotations`.

        Returns
        -------
        mne.Annotations
            One annotation per episode, with the state as its description.
        """
        import mne

        table = self.to_frame()
        return mne.Annotations(*(table[column].tolist() for column in table))


def blind_edges(states: StateSequence) -> Array:
    """The times at which an episode is censored: the edges of segments and of unscored rows."""
    return np.array([*states.segments, *states.intervals(UNSCORED)], dtype=float).ravel()


def marks_seizures_only(states: Iterable[str]) -> bool:
    """Whether labels with these states mark seizures and leave interictal time implied."""
    present = set(states)
    return ICTAL in present and not present & {INTERICTAL, BURST}


def rows_to_write(states: StateSequence) -> pd.DataFrame:
    """The events table to write to a file, such that reading it back gives the same sequence.

    If a file marks only seizures, `read_events` takes the time between them as interictal. Where
    that would be wrong, an `interictal` row of zero duration is put first. It tells the reader that
    the file lists all interictal time itself.
    """
    table = states.to_frame()
    complete = (
        states.duration is not None
        and states == states.covering(states.duration)
        and set(states.states) <= {*STATES, UNSCORED}
    )
    if complete or not marks_seizures_only(states.states):
        return table
    return pd.DataFrame([(0.0, 0.0, INTERICTAL), *table.to_numpy()], columns=table.columns)


def in_cycle_order(states: Iterable[str]) -> list[str]:
    """The distinct `states`: the seizure cycle's in its order, then the rest alphabetically."""
    present = set(states)
    return [state for state in STATES if state in present] + sorted(present - set(STATES))


def _same_time(a: ArrayLike, b: ArrayLike) -> Array:
    return np.abs(np.subtract(a, b)) <= TIME_TOLERANCE


def _is_among(times: ArrayLike, others: ArrayLike) -> Array:
    """Mask of the `times` that equal one of `others`, within the tolerance."""
    ordered = np.append(np.sort(others), np.inf)
    return _same_time(ordered[np.searchsorted(ordered, np.subtract(times, TIME_TOLERANCE))], times)


def _meant_state(word: object, present: Sequence[str]) -> str | None:
    """The state that `word` is a mistake for. None if it may be a state of the user's own.

    Users' states can be very alike, as `N2` and `N3` are, so for those only letter case counts.
    """
    text = str(word).strip().casefold()
    if same := [state for state in present if state.casefold() == text]:
        return same[0]
    letters = re.sub(r"[\W_]", "", text)
    names = {**{state: state for state in KNOWN_STATES}, **_SYNONYMS}
    nearest = get_close_matches(letters, names, n=1, cutoff=0.8) if letters.isalpha() else []
    if nearest and (names[nearest[0]] in present or set(present) <= set(KNOWN_STATES)):
        return names[nearest[0]]
    return None


def _checked_episode(row: tuple[float, float, str]) -> Episode:
    """Check an `(onset, duration, state)` row, and convert it to an episode."""
    try:
        onset, duration, state = row
        onset, duration = float(onset), float(duration)
    except (TypeError, ValueError):
        raise InputError(
            f"{row!r} is not an event: give (onset, duration, state) rows in seconds, "
            "or read a file with statecls.io.read_events()."
        ) from None
    if not (0 <= onset < inf and 0 <= duration < inf):
        raise InputError(
            f"The {state!r} event has onset {onset} and duration {duration}: "
            "give both as seconds, zero or more."
        )
    return Episode(onset, onset + duration, str(state))


def _merge_episodes(episodes: Iterable[Episode]) -> list[Episode]:
    """Merge sorted episodes of one state that touch or overlap.

    Different states must not overlap.
    """
    joined: list[Episode] = []
    for episode in episodes:
        if episode.end - episode.start <= TIME_TOLERANCE:
            continue
        if not joined or episode.start > joined[-1].end + TIME_TOLERANCE:
            joined.append(episode)
        elif episode.state == (last := joined[-1]).state:
            joined[-1] = Episode(last.start, max(last.end, episode.end), last.state)
        elif episode.start >= last.end - TIME_TOLERANCE:
            joined.append(Episode(last.end, episode.end, episode.state))
        else:
            raise InputError(
                f"{last.state!r} ({last.start:g}-{last.end:g} s) overlaps {episode.state!r} "
                f"({episode.start:g}-{episode.end:g} s): give each moment one state."
            )
    return joined


def _cut_to_segments(
    episodes: Sequence[Episode], segments: Iterable[Interval]
) -> Iterator[Episode]:
    """The parts of the sorted `episodes` that lie inside the segments."""
    starts, ends = [e.start for e in episodes], [e.end for e in episodes]
    for segment_start, segment_end in segments:
        inside = slice(bisect_left(ends, segment_start), bisect_left(starts, segment_end))
        for start, end, state in episodes[inside]:
            if min(end, segment_end) - max(start, segment_start) > TIME_TOLERANCE:
                yield Episode(max(start, segment_start), min(end, segment_end), state)
