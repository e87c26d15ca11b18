"""Event-based seizure scoring by the rules of SzCORE (Dan et al. 2024, doi:10.1111/epi.18113)."""

from collections.abc import Sequence
from typing import NamedTuple

from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Interval
from statecls.evaluation.intervals import intersection, overlapping

# SzCORE's default parameters, in seconds.
TOLERANCE_BEFORE = 30.0  # How long before a seizure a detection still counts.
TOLERANCE_AFTER = 60.0  # How long after it.
_MIN_EVENT_SEPARATION = 90.0  # Episodes that are closer than this are merged into one event.
_MAX_EVENT_DURATION = 300.0  # Longer events are split.


class SeizureEvents(NamedTuple):
    """Labelled events that were found and missed, and detected events that match none."""

    found: list[Interval]
    missed: list[Interval]
    false_alarms: list[Interval]


def match_seizures(
    labelled: Sequence[Interval], detected: Sequence[Interval], scored: Sequence[Interval]
) -> SeizureEvents:
    """Match detections to labelled seizures; all three lists are in time order.

    In labels and detections alike, episodes less than 90 s apart become one event, and events are
    split every 300 s. A labelled event is found if a detected event overlaps it, the 30 s before
    it or the 60 s after it. Any other detected event is a false alarm, unless all its episodes
    lie outside the `scored` time.
    """
    seizures, alarms = _merge_and_split(labelled), _merge_and_split(detected)
    hits = [
        overlapping(alarms, (start - TOLERANCE_BEFORE, end + TOLERANCE_AFTER))
        for start, end in seizures
    ]
    matched = {alarm for hit in hits for alarm in hit}
    scored_detections = intersection(detected, scored)
    return SeizureEvents(
        found=[seizure for seizure, hit in zip(seizures, hits, strict=True) if hit],
        missed=[seizure for seizure, hit in zip(seizures, hits, strict=True) if not hit],
        false_alarms=[
            alarm
            for alarm in alarms
            if alarm not in matched and overlapping(scored_detections, alarm)
        ],
    )


def _merge_and_split(episodes: Sequence[Interval]) -> list[Interval]:
    """Merge episodes that are close together, then split those that are too long."""
    merged: list[Interval] = []
    for start, end in episodes:
        if merged and start - merged[-1][1] < _MIN_EVENT_SEPARATION - TIME_TOLERANCE:
            start = merged.pop()[0]
        merged.append((start, end))
    events = []
    for start, end in merged:
        while end - start > _MAX_EVENT_DURATION + TIME_TOLERANCE:
            events.append((start, start + _MAX_EVENT_DURATION))
            start += _MAX_EVENT_DURATION
        events.append((start, end))
    return events
