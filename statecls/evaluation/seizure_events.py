"""Seizures found and false alarms, by the event rules of SzCORE (Dan et al. 2024)."""

from collections.abc import Sequence
from typing import NamedTuple

from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Interval
from statecls.evaluation.intervals import intersection, overlapping

TOLERANCE_BEFORE = 30.0
TOLERANCE_AFTER = 60.0
_MERGED_BELOW = 90.0
_LONGEST = 300.0


class SeizureEvents(NamedTuple):
    """Labelled events that were found and missed, and detected events that match none."""

    found: list[Interval]
    missed: list[Interval]
    false_alarms: list[Interval]


def match_seizures(
    labelled: Sequence[Interval], detected: Sequence[Interval], scored: Sequence[Interval]
) -> SeizureEvents:
    """Match detections to labelled seizures; all three lists are in time order.

    On both sides, episodes less than 90 s apart become one event, and events are split every
    300 s. A labelled event is found if a detected one overlaps it, the 30 s before it or the
    60 s after it. Any other detected event is a false alarm, unless all that was detected in
    it lies outside the `scored` time.
    """
    seizures, alarms = _as_events(labelled), _as_events(detected)
    hits = [overlapping(alarms, (a - TOLERANCE_BEFORE, b + TOLERANCE_AFTER)) for a, b in seizures]
    matched = {alarm for hit in hits for alarm in hit}
    judged = intersection(detected, scored)
    return SeizureEvents(
        found=[seizure for seizure, hit in zip(seizures, hits, strict=True) if hit],
        missed=[seizure for seizure, hit in zip(seizures, hits, strict=True) if not hit],
        false_alarms=[a for a in alarms if a not in matched and overlapping(judged, a)],
    )


def _as_events(episodes: Sequence[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for start, end in episodes:
        if merged and start - merged[-1][1] < _MERGED_BELOW - TIME_TOLERANCE:
            start = merged.pop()[0]
        merged.append((start, end))
    events = []
    for start, end in merged:
        while end - start > _LONGEST + TIME_TOLERANCE:
            events.append((start, start + _LONGEST))
            start += _LONGEST
        events.append((start, end))
    return events
