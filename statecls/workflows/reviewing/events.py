"""The events of a review: what the model found, with the reviewer's decisions laid over it."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from statecls._core.recording import Recording
from statecls._core.states import TIME_TOLERANCE, StateSequence
from statecls._core.timeline import Part, part_at, parts_of
from statecls._core.types import Interval
from statecls.analysis.seizures.cohort import REJECTED, UNREVIEWED
from statecls.workflows.reviewing.decisions import (
    DETECTION,
    NEAR_MISS,
    Decision,
    Decisions,
    FileKey,
    Times,
)

MIN_SEPARATION = 0.01
"""Seconds. Events that are closer than this count as overlapping."""

Placed = tuple[float, Decision]
"""A decision, after the second of its timeline at which its file starts."""


@dataclass(frozen=True)
class Event:
    """A seizure, or a suppression of burst suppression, in the seconds of its timeline.

    `is_detected` says whether the present model reports it. `Decision` describes the rest.
    """

    times: Times
    proposed: Times | None
    origin: str = DETECTION
    is_detected: bool = True
    confidence: float = np.nan
    channels: str = ""
    id: str = ""
    review: str = UNREVIEWED
    note: str = ""
    revision: int = 0

    @property
    def is_near_miss(self) -> bool:
        """Whether it is a candidate that neither the model nor the reviewer reports."""
        is_open = self.review in (UNREVIEWED, REJECTED)
        return self.origin == NEAR_MISS and is_open and not self.is_detected

    @property
    def counts(self) -> bool:
        """Whether it belongs in the tables."""
        return self.review != REJECTED and not self.is_near_miss


@dataclass(frozen=True, eq=False)
class Detections:
    """The model's output for one timeline: its `states`, and the events that it `found`."""

    recording: Recording
    patient: str
    states: StateSequence
    found: Sequence[Event]

    @cached_property
    def files(self) -> dict[float, FileKey]:
        """The key of each file, by the second at which it starts."""
        return {part.offset: _file_key(part, self.patient) for part in parts_of(self.recording)}

    @cached_property
    def candidates(self) -> list[Event]:
        """`found`, each with an id that depends only on its file and its onset there."""
        named = []
        for event in self.found:
            offset = part_at(self.recording, event.times.onset).offset
            place = self.files[offset], round(event.times.onset - offset, 3), event.origin
            named.append(replace(event, id=_short_hash(place)))
        return named

    def segment_at(self, seconds: float) -> Interval | None:
        """The recorded stretch that holds this moment."""
        holding = (s for s in self.recording.segments if s[0] - TIME_TOLERANCE <= seconds < s[1])
        return next(holding, None)

    def decision_on(self, event: Event, kind: str) -> Decision:
        """The decision that stands for `event`, anchored to the file in which it starts."""
        offset = part_at(self.recording, event.times.onset).offset
        times, proposed = event.times.shifted(-offset), event.proposed
        file, proposed = self.files[offset], proposed and proposed.shifted(-offset)
        return Decision(
            event.id, kind, file, event.review, event.origin, times, proposed, event.note
        )


def place_decisions(
    decisions: Decisions, kind: str, timelines: Sequence[Detections]
) -> tuple[list[list[Placed]], int]:
    """The decisions on each timeline, and the number of those whose files are in none.

    A file must have the same name, start time and duration as when the decision was made. It must
    also lie at the same path, or else be the patient's only such file.
    """
    by_name = defaultdict(list)
    for i, timeline in enumerate(timelines):
        for offset, key in timeline.files.items():
            by_name[key.name].append((key, i, offset))
    placed: list[list[Placed]] = [[] for _ in timelines]
    absent = 0
    for decision in (each for each in decisions.by_id.values() if each.kind == kind):
        wanted = decision.file
        alike = [
            (key, i, offset)
            for key, i, offset in by_name[wanted.name]
            if key.start_time == wanted.start_time and abs(key.duration - wanted.duration) < 1
        ]
        matches = [each for each in alike if each[0].path_hash == wanted.path_hash] or [
            each for each in alike if each[0].patient == wanted.patient
        ]
        if len(matches) == 1:
            ((_, i, offset),) = matches
            placed[i].append((offset, decision))
        else:
            absent += 1
    return placed, absent


def reviewed_events(timeline: Detections, placed: Sequence[Placed]) -> list[Event]:
    """A timeline's events in time order. A decision replaces the candidates that it overlaps."""
    candidates = list(timeline.candidates)
    spans = np.reshape([(c.times.onset, c.times.offset) for c in candidates], (-1, 2))
    is_replaced, events = np.zeros(len(candidates), dtype=bool), []
    for offset, decision in placed:
        times = decision.times.shifted(offset)
        proposed = decision.proposed and decision.proposed.shifted(offset)
        overlapped = np.zeros(len(candidates), dtype=bool)
        for own in filter(None, (times, proposed)):
            overlapped |= (spans[:, 0] < own.offset + MIN_SEPARATION) & (
                spans[:, 1] > own.onset - MIN_SEPARATION
            )
        indices = np.flatnonzero(overlapped)
        identity = {"id": decision.id, "note": decision.note, "revision": decision.revision}
        if decision.review == UNREVIEWED:  # Only a note, so the times stay the model's.
            for i in indices[:1]:
                candidates[i] = replace(candidates[i], **identity)
            continue
        is_replaced |= overlapped
        unmatched = Event(times, None, is_detected=False)
        best = max((candidates[i] for i in indices), key=_rank, default=unmatched)
        own_fields = {"times": times, "proposed": proposed, "origin": decision.origin}
        events.append(replace(best, review=decision.review, **own_fields, **identity))  # type: ignore[arg-type]
    events += [each for each, replaced in zip(candidates, is_replaced, strict=True) if not replaced]
    return _fitted(sorted(events, key=lambda event: event.times), timeline)


def painted(states: StateSequence, spans: Iterable[tuple[float, float, str]]) -> StateSequence:
    """`states`, with each `(start, end, state)` in turn laid over it."""
    spans = list(spans)
    bounds = np.unique([time for span in (*states, *spans) for time in span[:2]])
    names = states.at((bounds[:-1] + bounds[1:]) / 2)
    for start, end, state in spans:
        names[slice(*np.searchsorted(bounds, [start, end]))] = state
    return StateSequence(zip(bounds[:-1], np.diff(bounds), names, strict=True), states.segments)


def _rank(event: Event) -> tuple[bool, float]:
    return event.is_detected, float(np.nan_to_num(event.confidence))


def _fitted(events: list[Event], timeline: Detections) -> list[Event]:
    """Cut each event that counts at the next one, and each decided event at the next gap."""
    for i, event in enumerate(events):
        if event.review != UNREVIEWED and (segment := timeline.segment_at(event.times.onset)):
            events[i] = _cut(event, segment[1], segment[1])
    counting = [i for i, event in enumerate(events) if event.counts]
    for i, following in pairwise(counting):
        onset = events[following].times.onset
        events[i] = _cut(events[i], onset - MIN_SEPARATION, onset)
    return [event for event in events if event.times.duration > TIME_TOLERANCE]


def _cut(event: Event, latest_offset: float, latest_end: float) -> Event:
    times = event.times
    if times.offset > latest_offset + TIME_TOLERANCE:
        return replace(event, times=Times(times.onset, latest_offset - times.onset))
    if times.end > latest_end + TIME_TOLERANCE:
        return replace(event, times=times._replace(suppression=max(latest_end - times.offset, 0)))
    return event


def _file_key(part: Part, patient: str) -> FileKey:
    file = part.recording
    path = file.files[0] if file.files and file.read_options is not None else None
    return FileKey(
        patient,
        path.name if path else str(file.name),
        file.start_time.isoformat() if file.start_time else None,
        round(float(file.duration), 3),
        _short_hash(str(path) if path else (patient, file.name)),
    )


def _short_hash(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]
