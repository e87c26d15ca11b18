"""`Session`: one result under review. The folder is the only state, so servers can share it."""

import hashlib
import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from statecls._core.timeline import parts_of
from statecls._core.types import PathLike
from statecls.errors import InputError
from statecls.review.edits import new_event, with_edit
from statecls.review.pages import Viewer
from statecls.workflows.results import rebuild
from statecls.workflows.reviewing.decisions import (
    REVIEW,
    SEIZURES,
    SUPPRESSIONS,
    Decisions,
    are_applied,
    changing_decisions,
    load_decisions,
)
from statecls.workflows.reviewing.events import (
    Detections,
    Event,
    Placed,
    place_decisions,
    reviewed_events,
)
from statecls.workflows.reviewing.labels import COHORT
from statecls.workflows.reviewing.seizures import seizure_detections
from statecls.workflows.reviewing.suppressions import suppression_detections
from statecls.workflows.stored import RESULT, StoredBursts, load_stored


class StaleError(InputError):
    """A request was made on a state of the review that has changed since."""


@dataclass
class _Result:
    """The model's output. `token` changes when a rerun changes that."""

    token: str
    kind: str
    timelines: list[Detections]
    viewers: list[Viewer]
    _latest: dict[int, tuple[list[Placed], list[Event]]] = field(default_factory=dict)

    def events(self, decisions: Decisions) -> tuple[list[list[Event]], int]:
        """Each timeline's events, and the number of decisions on files that are absent."""
        placed, absent = place_decisions(decisions, self.kind, self.timelines)
        events = []
        for i, own in enumerate(placed):
            latest = self._latest.get(i)
            if latest is None or latest[0] != own:
                latest = self._latest[i] = own, reviewed_events(self.timelines[i], own)
            events.append(latest[1])
        return events, absent


class Session:
    """The review of the result in `folder`. Its methods may be called from several threads."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser()
        self._lock = threading.Lock()
        self._result = _load(self.folder)
        self._modified: tuple[int, int] | None = None
        load_decisions(self.folder)  # Refuses a damaged file.

    def describe(self) -> dict[str, Any]:
        """What does not change during a review: the kind of event, and the timelines."""
        result = self._current()
        return {
            "result": result.token,
            "kind": result.kind,
            "title": self.folder.resolve().name,
            "timelines": [_timeline_json(timeline) for timeline in result.timelines],
        }

    def state(self, unless: str | None = None) -> dict[str, Any]:
        """All events with their decisions; only the `version` if that equals `unless`."""
        result, decisions = self._current(), load_decisions(self.folder)
        is_stale = not are_applied(self.folder, decisions)
        version = f"{result.token}-{decisions.digest[:16]}-{is_stale:d}"
        if version == unless:
            return {"version": version}
        events, absent = result.events(decisions)
        return {
            "version": version,
            "result": result.token,
            "revision": decisions.revision,
            "canUndo": bool(decisions.history),
            "stale": is_stale,
            "absent": absent,
            "events": [_event_json(event, i) for i, own in enumerate(events) for event in own],
        }

    def viewer(self, index: int, token: str | None = None) -> Viewer:
        """The EEG of a timeline, by its number in the result that `token` stands for."""
        result = self._current(token)
        return result.viewers[_checked_index(index, result)]

    def decide(self, edit: Mapping[str, Any]) -> str:
        """Save one edit, and return the id of its event.

        `edit` has the `result`, the `timeline` and an `action` of `with_edit`, or `"add"`. It names
        the event by `id`, with the `revision` that the reviewer saw.
        """
        result = self._current(str(edit.get("result")))
        index = _checked_index(edit.get("timeline"), result)
        timeline = result.timelines[index]
        with changing_decisions(self.folder) as decisions:
            events = result.events(decisions)[0][index]
            if edit.get("action") == "add":
                event = new_event(edit)
            else:
                seen = (edit.get("id"), edit.get("revision"))
                if not (same := [each for each in events if (each.id, each.revision) == seen]):
                    raise StaleError(
                        "This event was changed in another tab, so your edit was not saved. "
                        "It is now shown as it stands."
                    )
                event = same[0]
            edited = with_edit(event, edit, timeline, events, result.kind)
            if edited is None and event.id in decisions.by_id:
                decisions.change(event.id, None)
            elif edited is not None and edited != event:
                decisions.change(event.id, timeline.decision_on(edited, result.kind))
        return event.id

    def undo(self, revision: object) -> str:
        """Take back the latest change, if the reviewer has seen it. Returns its event's id."""
        with changing_decisions(self.folder) as decisions:
            if revision != decisions.revision:
                raise StaleError("Another tab has made a later decision, so nothing was undone.")
            return decisions.undo()

    def is_stale(self) -> bool:
        """Whether the tables lack some of the decisions."""
        return not are_applied(self.folder, load_decisions(self.folder))

    def rebuild(self) -> str:
        """Rebuild the tables from the decisions, and say what they now show."""
        from statecls.report.seizures.cohort import review_summary

        if (result := rebuild(self.folder)) is None:
            if not (self.folder / REVIEW / "summary.tsv").is_file():
                return "No suppression has been reviewed yet."
            return f"The reviewed tables in {self.folder / REVIEW} are up to date."
        sentences = [f"The tables and report in {self.folder} are up to date."]
        sentences.append(review_summary(result) or "Nothing has been reviewed yet.")
        if (cohort := self.folder / REVIEW / COHORT).is_file():
            sentences.append(f"To learn from the review, train on {cohort}.")
        return " ".join(sentences)

    def _current(self, token: str | None = None) -> _Result:
        """The result, loaded anew after a rerun. `token` is the one that the request is about."""
        with self._lock:
            status = (self.folder / RESULT).stat()
            if (modified := (status.st_mtime_ns, status.st_ino)) != self._modified:
                if _token(self.folder) != self._result.token:
                    self._result = _load(self.folder)
                self._modified = modified
            result = self._result
        if token not in (None, result.token):
            raise StaleError(
                "The recordings were analysed again, so the page shows the new result."
            )
        return result


def _load(folder: Path) -> _Result:
    token = _token(folder) if (folder / RESULT).is_file() else ""
    stored = load_stored(folder)
    if isinstance(stored, StoredBursts):
        kind, timelines = SUPPRESSIONS, [suppression_detections(*stored)]
    else:
        kind, timelines = SEIZURES, list(map(seizure_detections, stored.result.decodings))
    return _Result(token, kind, timelines, [Viewer(t.recording, t.states) for t in timelines])


def _token(folder: Path) -> str:
    with (folder / RESULT).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:16]


def _checked_index(index: object, result: _Result) -> int:
    if not isinstance(index, int) or not 0 <= index < len(result.timelines):
        raise InputError("This result has no such timeline.")
    return index


def _timeline_json(timeline: Detections) -> dict[str, Any]:
    files = []
    for offset, file in parts_of(timeline.recording):
        start = file.start_time
        clock = (
            start and 3600 * start.hour + 60 * start.minute + start.second + start.microsecond / 1e6
        )
        files.append({"name": file.name, "offset": offset, "clock": clock})
    return {"patient": timeline.patient, "duration": timeline.recording.duration, "files": files}


def _event_json(event: Event, timeline: int) -> dict[str, Any]:
    return {
        "id": event.id,
        "revision": event.revision,
        "timeline": timeline,
        "onset": event.times.onset,
        "offset": event.times.offset,
        "end": event.times.end,
        "confidence": None if math.isnan(event.confidence) else event.confidence,
        "channels": event.channels.split(",") if event.channels else [],
        "review": event.review,
        "origin": event.origin,
        "detected": event.is_detected,
        "nearMiss": event.is_near_miss,
        "note": event.note,
    }
