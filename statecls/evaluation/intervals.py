"""Arithmetic on lists of intervals that are in time order and do not overlap."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import itemgetter

from statecls._core.states import TIME_TOLERANCE, UNSCORED, StateSequence
from statecls._core.types import Interval


def scored_time(labels: StateSequence) -> list[Interval]:
    """The intervals that have a label other than `unscored`."""
    return [(start, end) for start, end, state in labels if state != UNSCORED]


def overlapping(intervals: Sequence[Interval], span: Interval) -> Sequence[Interval]:
    """The `intervals` that overlap `span`. Those that only touch its ends are left out."""
    first = bisect_right(intervals, span[0] + TIME_TOLERANCE, key=itemgetter(1))
    last = bisect_left(intervals, span[1] - TIME_TOLERANCE, key=itemgetter(0))
    return intervals[first:last]


def intersection(intervals: Sequence[Interval], spans: Iterable[Interval]) -> list[Interval]:
    """The parts of `intervals` that lie within `spans`."""
    return [
        (max(start, span[0]), min(end, span[1]))
        for span in spans
        for start, end in overlapping(intervals, span)
    ]


def seconds_in(intervals: Iterable[Interval]) -> float:
    """The total duration of `intervals` in seconds."""
    return float(sum(end - start for start, end in intervals))
