"""What each of the reviewer's actions does to an event, and which times are refused."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from statecls._core.checks import check_choice
from statecls._core.states import TIME_TOLERANCE
from statecls.analysis.seizures.cohort import ACCEPTED, ADDED, CORRECTED, REJECTED, UNREVIEWED
from statecls.errors import InputError
from statecls.workflows.reviewing.decisions import DETECTION, REVIEWER, SEIZURES, Times
from statecls.workflows.reviewing.events import MIN_SEPARATION, Detections, Event

_ACTIONS = ("accept", "reject", "move", "add", "note", "clear")
_MIN_DURATION = 0.1  # Seconds.
_MAX_SECONDS = 1e9
_MAX_NOTE = 1000  # Characters.


def new_event(edit: Mapping[str, Any]) -> Event:
    """An event that the model missed, at the times in `edit`."""
    return Event(_times_in(edit), None, REVIEWER, is_detected=False, id=secrets.token_hex(8))


def with_edit(
    event: Event, edit: Mapping[str, Any], timeline: Detections, events: Sequence[Event], kind: str
) -> Event | None:
    """`event` after the `action` in `edit`; None if no decision on it remains.

    `"move"` and `"add"` take `onset`, `offset` and `end`, the end of the suppression, in seconds of
    the timeline. `"note"` takes `note`. `"clear"` returns a detection to the model's own.
    """
    action = str(edit.get("action"))
    check_choice("action", action, _ACTIONS)
    if action == "clear" or (action == "reject" and event.origin == REVIEWER):
        return None
    if action == "reject":
        return replace(event, review=REJECTED)
    if action == "note":
        note = _checked_note(edit.get("note"))
        return None if event.review == UNREVIEWED and not note else replace(event, note=note)
    times = event.times if action == "accept" else _times_in(edit)
    times = _within_segment(times if kind == SEIZURES else Times(*times[:2]), timeline)
    _refuse_overlap(times, [other for other in events if other.id != event.id])
    if event.origin != DETECTION or event.proposed is None:
        review = ADDED
    else:
        review = ACCEPTED if times.matches(event.proposed) else CORRECTED
    return replace(event, times=times, review=review)


def _times_in(edit: Mapping[str, Any]) -> Times:
    given: list[Any] = [edit.get("onset"), edit.get("offset"), edit.get("end", edit.get("offset"))]
    if not all(isinstance(time, int | float) and abs(time) < _MAX_SECONDS for time in given):
        raise InputError("onset, offset and end must be numbers of seconds.")
    onset, offset, end = map(float, given)
    if offset - onset < _MIN_DURATION - TIME_TOLERANCE:
        raise InputError("The onset must come before the offset.")
    if end < offset - TIME_TOLERANCE:
        raise InputError("The suppression cannot end before the seizure does.")
    return Times(onset, offset - onset, end - offset if end - offset > MIN_SEPARATION else 0.0)


def _within_segment(times: Times, timeline: Detections) -> Times:
    """`times`, with the suppression cut at the next gap. The event itself may not reach past it."""
    segment = timeline.segment_at(times.onset)
    if segment is None or times.offset > segment[1] + TIME_TOLERANCE:
        raise InputError("An event must lie within the recorded EEG, and cannot cross a gap.")
    return times._replace(suppression=max(min(times.suppression, segment[1] - times.offset), 0.0))


def _refuse_overlap(times: Times, others: Sequence[Event]) -> None:
    """An unreviewed detection may be overlapped, and then becomes part of the event."""
    for other in (each.times for each in others if each.review not in (UNREVIEWED, REJECTED)):
        if (
            times.onset < other.offset + MIN_SEPARATION
            and other.onset < times.offset + MIN_SEPARATION
        ):
            raise InputError(
                "That overlaps an event that you have confirmed: change that one first."
            )


def _checked_note(note: object) -> str:
    if not isinstance(note, str) or len(note) > _MAX_NOTE:
        raise InputError(f"A note is text of up to {_MAX_NOTE:,} characters.")
    return "".join(c if c.isprintable() else " " for c in note).strip()
