"""The names of the states, and `StateSequence`: which of them held when."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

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

TIME_TOLERANCE = 1e-4
"""Seconds within which two times are the same; absorbs rounding in written files."""


class Episode(NamedTuple):
    """An unbroken stretch of one state."""

    start: float
    end: float
    state: str


class StateSequence:
    """The states of one recording over time, be they labels or predictions.

    Parameters
    ----------
    events
        `(onset, duration, state)` rows, in seconds and in any order. Rows of one state that
        touch or overlap become one episode. Time that no row covers is unscored.
    segments
        The stretches that were recorded. Episodes are cut to them, so none spans a gap.
        By default one stretch, from 0 to the end of the last row.

    Attributes
    ----------
    duration
        Seconds to the end of the recording, or None if no `segments` were given.
    """

    def __init__(
        self,
        events: Iterable[tuple[float, float, str]] = (),
        segments: Iterable[Interval] | None = None,
    ) -> None:
        joined = _join(sorted(_episode(row) for row in events))
        bounded = segments is not None
        if segments is None:
            segments = [(0.0, joined[-1].end)] if joined else []
        self.segments: tuple[Interval, ...] = tuple((float(a), float(b)) for a, b in segments)
        self.duration = self.segments[-1][1] if bounded and self.segments else None
        self._episodes = list(_cut(joined, self.segments))

    @classmethod
    def from_windows(
        cls,
        onsets: ArrayLike,
        states: ArrayLike,
        duration: float = 2.0,
        segments: Iterable[Interval] | None = None,
    ) -> Self:
        """Join one state per window into episodes.

        The end of a segment that is too short for a window takes the last window's state.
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
                a.state == b.state and _same(a.start, b.start) and _same(a.end, b.end)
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
        """One row per episode: `onset`, `duration`, `state` and `censored`.

        An episode is censored if it meets the edge of a segment or of an `unscored` row: it
        lasted at least that long.
        """
        edges = blind_edges(self)
        rows = [
            (start, end - start, state, bool(_same(edges[:, None], [start, end]).any()))
            for start, end, state in self
        ]
        dtypes = {"onset": float, "duration": float, "state": str, "censored": bool}
        return pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes)

    def intervals(self, state: str) -> list[Interval]:
        """Start and end of each episode of `state`."""
        return [(episode.start, episode.end) for episode in self if episode.state == state]

    def durations(self, state: str) -> Array:
        """Seconds that each episode of `state` lasted, censored ones included."""
        return np.array([end - start for start, end in self.intervals(state)])

    def transitions(self) -> pd.DataFrame:
        """How often each state (row) led straight into each other state (column)."""
        states = [state for state in self.states if state != UNSCORED]
        counts = pd.DataFrame(0, index=states, columns=states)
        for before, after in pairwise(self):
            if _same(before.end, after.start) and UNSCORED not in (before.state, after.state):
                counts.loc[before.state, after.state] += 1
        return counts

    def at(self, times: ArrayLike) -> Array:
        """The state at each of `times`."""
        names = np.array([*(episode.state for episode in self), UNSCORED], dtype=object)
        ends = np.array([*(episode.end for episode in self), -np.inf])
        latest = np.searchsorted([episode.start for episode in self], times, side="right") - 1
        return names[np.where(np.asarray(times) < ends[latest], latest, -1)]

    def merge_onset(self) -> Self:
        """Count `onset` as `ictal` where it leads straight into it, else as `interictal`."""
        seizure_starts = np.array([start for start, _ in self.intervals(ICTAL)])
        rows = []
        for start, end, state in self:
            if state == ONSET:
                state = ICTAL if _same(seizure_starts, end).any() else INTERICTAL
            rows.append((start, end - start, state))
        return type(self)(rows, None if self.duration is None else self.segments)

    def covering(self, duration: float) -> Self:
        """The same episodes, with `unscored` rows for all other time from 0 to `duration`."""
        bounds = np.reshape([0.0, *(t for e in self for t in (e.start, e.end)), duration], (-1, 2))
        holes = [Episode(start, end, UNSCORED) for start, end in bounds if end > start]
        rows = ((start, end - start, state) for start, end, state in [*self, *holes])
        return type(self)(rows, [(0.0, bounds.max())])

    def to_frame(self) -> pd.DataFrame:
        """The BIDS events table: `onset`, `duration`, `trial_type`."""
        return self.episodes.drop(columns="censored").rename(columns={"state": "trial_type"})

    def to_tsv(self, path: PathLike) -> None:
        """Write a BIDS events file."""
        write_table(path, stored_rows(self))

    def to_mne(self) -> "mne.Annotations":
        """One annotation per episode, for `raw.set_annotations`."""
        import mne

        table = self.to_frame()
        return mne.Annotations(*(table[column].tolist() for column in table))


def blind_edges(states: StateSequence) -> Array:
    """The times at which an episode would be cut short: the edges of segments and unscored rows."""
    return np.array([*states.segments, *states.intervals(UNSCORED)], dtype=float).ravel()


def marks_seizures_only(states: Iterable[str]) -> bool:
    """Whether labels of these states say when seizures were, and leave the rest understood."""
    present = set(states)
    return ICTAL in present and not present & {INTERICTAL, BURST}


def stored_rows(states: StateSequence) -> pd.DataFrame:
    """The events table as files hold it.

    A reader takes the time between bare seizures for interictal. Where that would change the
    sequence, an `interictal` row of no duration comes first, to say that all of it is listed.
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


def _same(a: ArrayLike, b: ArrayLike) -> Array:
    return np.abs(np.subtract(a, b)) <= TIME_TOLERANCE


def _episode(row: tuple[float, float, str]) -> Episode:
    try:
        onset, duration, state = row
        onset, duration = float(onset), float(duration)
    except (TypeError, ValueError):
        raise InputError(
            f"{row!r} is no event: give (onset, duration, state) rows in seconds, "
            "or read a file with statecls.io.read_events()."
        ) from None
    if not (np.isfinite(onset) and np.isfinite(duration) and onset >= 0 and duration >= 0):
        raise InputError(
            f"The {state!r} event has onset {onset} and duration {duration}: "
            "give both as seconds, zero or more."
        )
    return Episode(onset, onset + duration, str(state))


def _join(episodes: Iterable[Episode]) -> list[Episode]:
    joined: list[Episode] = []
    for episode in episodes:
        if episode.end - episode.start <= TIME_TOLERANCE:
            continue
        if not joined or episode.start > joined[-1].end + TIME_TOLERANCE:
            joined.append(episode)
        elif episode.state == (last := joined[-1]).state:
            joined[-1] = last._replace(end=max(last.end, episode.end))
        elif episode.start >= last.end - TIME_TOLERANCE:
            joined.append(episode._replace(start=last.end))
        else:
            raise InputError(
                f"{last.state!r} ({last.start:g}-{last.end:g} s) overlaps {episode.state!r} "
                f"({episode.start:g}-{episode.end:g} s): give each moment one state."
            )
    return joined


def _cut(episodes: Sequence[Episode], segments: Iterable[Interval]) -> Iterator[Episode]:
    starts, ends = [e.start for e in episodes], [e.end for e in episodes]
    for first, last in segments:
        inside = slice(bisect_left(ends, first), bisect_left(starts, last))
        for start, end, state in episodes[inside]:
            if min(end, last) - max(start, first) > TIME_TOLERANCE:
                yield Episode(max(start, first), min(end, last), state)
