"""The result of `statecls bursts`, as the reviewer's decisions change it."""

from collections import Counter

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import BURST, SUPPRESSION, StateSequence
from statecls.analysis.bursts.depth import continuity
from statecls.analysis.seizures.cohort import ACCEPTED, ADDED, CORRECTED, REJECTED, UNREVIEWED
from statecls.workflows.reviewing.decisions import SUPPRESSIONS, Decisions, Times
from statecls.workflows.reviewing.events import (
    Detections,
    Event,
    painted,
    place_decisions,
    reviewed_events,
)


def suppression_detections(recording: Recording, states: StateSequence) -> Detections:
    """The suppressions of a recording that are offered for review."""
    times = [Times(start, end - start) for start, end in states.intervals(SUPPRESSION)]
    patient = str(recording.patient or recording.name)
    return Detections(recording, patient, states, [Event(each, each) for each in times])


def suppression_tables(timeline: Detections, decisions: Decisions) -> dict[str, pd.DataFrame]:
    """The reviewed `suppressions`, `events` and `summary`; none if nothing has been decided.

    Time that is no longer in a suppression counts as burst.
    """
    (placed,), _ = place_decisions(decisions, SUPPRESSIONS, [timeline])
    if not placed:
        return {}
    events = reviewed_events(timeline, placed)
    spans = [(start, end, BURST) for start, end in timeline.states.intervals(SUPPRESSION)]
    spans += [(e.times.onset, e.times.offset, SUPPRESSION) for e in events if e.counts]
    states = painted(timeline.states, spans)
    counts, ratio = Counter(event.review for event in events), _suppression_ratio(states)
    summary = {
        "ratio": ratio,
        "continuity": continuity(ratio),
        "ratio_before_review": _suppression_ratio(timeline.states),
        "suppressions": len(states.intervals(SUPPRESSION)),
        **{name: counts[name] for name in (UNREVIEWED, ACCEPTED, CORRECTED, ADDED, REJECTED)},
    }
    rows = [(*event.times[:2], event.review, event.note) for event in events]
    return {
        "summary": pd.DataFrame([summary]),
        "suppressions": pd.DataFrame(rows, columns=["onset", "duration", "review", "note"]),
        "events": states.covering(timeline.recording.duration).to_frame(),
    }


def _suppression_ratio(states: StateSequence) -> float:
    suppressed = states.durations(SUPPRESSION).sum()
    scored = suppressed + states.durations(BURST).sum()
    return suppressed / scored if scored else np.nan
