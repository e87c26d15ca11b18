"""Pauses in a source that stores its samples end to end, and times its markers by them."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

from statecls._core.annotations import Annotation
from statecls._core.signals import Signal
from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Interval
from statecls.errors import warn

_RESUMPTION = re.compile(r"(EDGE )?boundary|New Segment/.*")
"""The annotations with which MNE, EEGLAB and BrainVision mark a join."""


class Pause(NamedTuple):
    """A pause after `position` seconds of stored samples. `duration` is 0 if it is unknown."""

    position: float
    duration: float = 0.0


@dataclass(frozen=True)
class StoredClock:
    """Converts times that count only the stored samples to times that also count the pauses.

    Attributes
    ----------
    positions
        The stored seconds before each pause, in order.
    delays
        The total duration of the pauses before each segment, starting with 0.
    first_time
        The time that MNE gives the first sample, which is not 0 in a cropped Raw.
    """

    positions: tuple[float, ...] = ()
    delays: tuple[float, ...] = (0.0,)
    first_time: float = 0.0

    @classmethod
    def of(cls, pauses: Iterable[Pause], signal: Signal, first_time: float = 0.0) -> Self:
        """The clock for those `pauses` that lie inside `signal`, each moved to a sample."""
        durations: dict[int, float] = {}
        for position, duration in pauses:
            # A resumption is marked at the first new sample, or half a sample before it.
            sample = math.ceil(position * signal.sfreq - 0.25) if math.isfinite(position) else 0
            if 1 < sample < signal.n_samples:
                whole_samples = round(duration * signal.sfreq) / signal.sfreq
                durations[sample] = max(durations.get(sample, 0.0), whole_samples)
        samples = sorted(durations)
        delays = accumulate((durations[sample] for sample in samples), initial=0.0)
        return cls(tuple(sample / signal.sfreq for sample in samples), tuple(delays), first_time)

    def segments(self, signal: Signal) -> list[Interval]:
        """The start and end of each stretch of `signal` between pauses."""
        stored = pairwise([0.0, *self.positions, signal.n_samples / signal.sfreq])
        return [(a + delay, b + delay) for (a, b), delay in zip(stored, self.delays, strict=True)]

    def with_pauses(self, annotations: Iterable[Annotation]) -> tuple[Annotation, ...]:
        """Annotations that are timed by stored samples, each moved to where those samples lie."""
        return tuple(map(self._moved, annotations) if self.delays[-1] else annotations)

    def report(self, name: str) -> None:
        """Warn of the pauses, as they decide how labels have to be timed."""
        n_timed = sum(later > earlier for earlier, later in pairwise(self.delays))
        if n_timed:
            warn(
                f"{name} was paused for {self.delays[-1]:g} s in all, which count as time. Its own "
                "markers, its BIDS events and clock times allow for that: make sure that other "
                "labels in seconds do too."
            )
        if n_untimed := len(self.positions) - n_timed:
            warn(
                f"{name} joins {n_untimed + 1} stretches: each is a segment, but the pauses "
                "between them do not count as time, so later clock times may be wrong."
            )

    def _moved(self, note: Annotation) -> Annotation:
        # What starts exactly at a pause lies after it, and what ends there lies before it.
        first = bisect_right(self.positions, note.onset + TIME_TOLERANCE)
        last = max(bisect_left(self.positions, note.onset + note.duration - TIME_TOLERANCE), first)
        inside = self.delays[last] - self.delays[first]
        return Annotation(note.onset + self.delays[first], note.duration + inside, note.text)


def marked_joins(annotations: Iterable[Annotation]) -> list[Pause]:
    """The pauses of unknown duration that annotations mark."""
    return [Pause(note.onset) for note in annotations if _RESUMPTION.fullmatch(note.text)]


def timed_pauses(stamps: Iterable[tuple[float, float]], tolerance: float) -> list[Pause]:
    """The pauses that time stamps show. A stamp is stored seconds and the clock's seconds.

    A clock that runs ahead of the samples by more than `tolerance` seconds was paused. One that
    falls behind was reset, which leaves the duration unknown.
    """
    return [
        Pause(position, max(skipped, 0.0))
        for (before, then), (position, now) in pairwise(stamps)
        if tolerance < abs(skipped := (now - then) - (position - before)) < math.inf
    ]
