"""The result of `statecls classify`, as the reviewer's decisions change it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from statecls._core.states import ICTAL, INTERICTAL, ONSET, POSTICTAL, StateSequence
from statecls.analysis.seizures.cohort import REJECTED, UNREVIEWED, CohortDecoding, located_events
from statecls.errors import InputError, warn
from statecls.models.decoding import Decoding
from statecls.models.seizures.details import COLUMNS, seizure_table
from statecls.workflows.reviewing.decisions import NEAR_MISS, SEIZURES, Decisions, Times
from statecls.workflows.reviewing.events import (
    MIN_SEPARATION,
    Detections,
    Event,
    painted,
    place_decisions,
    reviewed_events,
)
from statecls.workflows.stored import with_seizures

_NEAR_MISSES_PER_DAY = 20  # The strongest are offered for review.
_DAY = 86400.0


class ReviewedResult(NamedTuple):
    """The `result` with the decisions applied, and the `events` of each timeline."""

    result: CohortDecoding
    events: list[list[Event]]


def seizure_detections(decoding: Decoding) -> Detections:
    """The seizures and near misses of a timeline that are offered for review."""
    found = []
    for row in decoding.seizures.itertuples():
        times = Times(row.onset, row.duration, row.suppression)
        found.append(Event(times, times, confidence=row.confidence, channels=row.channels))
    most = _NEAR_MISSES_PER_DAY * int(np.ceil(decoding.recording.duration / _DAY))
    for row in decoding.near_misses.head(most).itertuples():
        times = Times(row.onset, row.duration)
        found.append(Event(times, times, NEAR_MISS, is_detected=False, confidence=row.confidence))
    return Detections(decoding.recording, decoding.patient, decoding.states, found)


def apply_decisions(result: CohortDecoding, decisions: Decisions) -> ReviewedResult:
    """The model's `result` as reviewed. Only the EEG of seizures with new times is read."""
    if not decisions.by_id:
        return ReviewedResult(result, [[] for _ in result.decodings])
    timelines = [seizure_detections(decoding) for decoding in result.decodings]
    placed, absent = place_decisions(decisions, SEIZURES, timelines)
    events = list(map(reviewed_events, timelines, placed))
    decodings = [
        _reviewed(decoding, own) if is_decided else decoding
        for decoding, own, is_decided in zip(result.decodings, events, placed, strict=True)
    ]
    rejected = pd.concat(map(_rejected_rows, result.decodings, events), ignore_index=True)
    reviewed = replace(result, decodings=decodings, rejected=rejected, absent_decisions=absent)
    return ReviewedResult(reviewed, events)


def _reviewed(decoding: Decoding, events: Sequence[Event]) -> Decoding:
    """`decoding` with the seizures among these events in place of its own."""
    seizures = [event for event in events if event.counts]
    detected = {Times(r["onset"], r["duration"], r["suppression"]): r for r in _rows(decoding)}
    by_onset = {round(times.onset, 3): times for times in detected}
    kept: dict[Event, Times] = {}  # The seizures whose times are still the model's.
    for seizure in seizures:
        if (same := by_onset.get(round(seizure.times.onset, 3))) and same.matches(seizure.times):
            kept[seizure] = same
    new = [seizure.times for seizure in seizures if seizure not in kept]
    states = _with_times(decoding.states, set(detected) - set(kept.values()), new)
    rows = [
        (detected[kept[seizure]] if seizure in kept else _measure(decoding, states, seizure.times))
        | {"confidence": seizure.confidence, "review": seizure.review, "note": seizure.note}
        for seizure in seizures
    ]
    types = COLUMNS | {"review": object, "note": object}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    changed = with_seizures(replace(decoding, states=states), table)
    vars(changed)["near_misses"] = _open_near_misses(events)  # A rejected detection is none.
    return changed


def _open_near_misses(events: Sequence[Event]) -> pd.DataFrame:
    undecided = (event for event in events if event.is_near_miss and event.review == UNREVIEWED)
    rows = [(*event.times[:2], event.confidence) for event in undecided]
    table = pd.DataFrame(rows, columns=["onset", "duration", "confidence"], dtype=float)
    return table.sort_values("confidence", ascending=False, ignore_index=True)


def _rows(decoding: Decoding) -> list[dict[str, float]]:
    return decoding.seizures.to_dict("records")


def _with_times(states: StateSequence, removed: set[Times], new: Sequence[Times]) -> StateSequence:
    spans = [(times.onset, times.end, INTERICTAL) for times in removed]
    spans += [  # An `onset` that led nowhere would otherwise become part of a new seizure.
        (start, end, INTERICTAL)
        for start, end in states.intervals(ONSET)
        if any(start < times.onset < end + MIN_SEPARATION for times in new)
    ]
    for times in new:
        spans += [(times.onset, times.offset, ICTAL), (times.offset, times.end, POSTICTAL)]
    return painted(states, spans)


def _measure(decoding: Decoding, states: StateSequence, times: Times) -> dict[str, object]:
    """The row of `Decoding.seizures` for a seizure that the reviewer timed."""
    merged = states.merge_onset()
    # The other seizures get another name, so that their EEG is not read.
    others = [span for span in merged.intervals(ICTAL) if abs(span[0] - times.onset) > 1e-3]
    alone = painted(merged, [(start, end, ONSET) for start, end in others])
    try:
        rows = seizure_table(decoding.recording, alone, decoding.posteriors[[]]).to_dict("records")
    except (InputError, OSError) as error:
        warn(f"A reviewed seizure of {decoding.name} has its times, but no other measures. {error}")
        rows = []
    ends = np.array([end for _, end in states.segments])
    unmeasured = times._asdict() | {
        "censored": bool(np.isclose(ends, times.offset, rtol=0, atol=1e-3).any()),
        "suppression_censored": bool(np.isclose(ends, times.end, rtol=0, atol=1e-3).any()),
        "channels": "",
        "suppression_extent": "",
    }
    return rows[0] if rows else unmeasured


def _rejected_rows(decoding: Decoding, events: Sequence[Event]) -> pd.DataFrame:
    rows = [
        (*event.times[:2], event.confidence, event.channels, event.is_detected, event.note)
        for event in events
        if event.review == REJECTED and not event.is_near_miss
    ]
    types = {"onset": float, "duration": float, "confidence": float, "channels": object}
    types |= {"detected": bool, "note": object}
    return located_events(decoding, pd.DataFrame(rows, columns=list(types)).astype(types))
