"""The file `review/decisions.json`, which holds what a reviewer decided and how to undo it.

Nothing else in a result's folder is irreplaceable, so this file is only ever changed under a lock,
one decision at a time, and never if it cannot be read.
"""

import hashlib
import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from statecls._runtime.files import atomic_path, write_text
from statecls.analysis.seizures.cohort import ACCEPTED, ADDED, CORRECTED, REJECTED, UNREVIEWED
from statecls.errors import InputError
from statecls.workflows.reviewing.locks import locked
from statecls.workflows.stored import HIDDEN

FORMAT = 1
REVIEW = "review"
DECISIONS = f"{REVIEW}/decisions.json"

SEIZURES, SUPPRESSIONS = "seizures", "suppressions"
"""The kinds of event: those of `statecls classify`, and those of `statecls bursts`."""

DETECTION, NEAR_MISS, REVIEWER = "detection", "near miss", "reviewer"
"""Where an event came from."""

_APPLIED = f"{HIDDEN}/applied.txt"  # The digest of the decisions that the tables show.
_MAX_UNDO = 200
_PATIENCE = 30.0  # Seconds.


class Times(NamedTuple):
    """An event's onset and duration, and the duration of the suppression after it, in seconds."""

    onset: float
    duration: float
    suppression: float = 0.0

    @property
    def offset(self) -> float:
        """When the event ends."""
        return self.onset + self.duration

    @property
    def end(self) -> float:
        """When its suppression ends."""
        return self.offset + self.suppression

    def shifted(self, seconds: float) -> "Times":
        """The same event, that much later, rounded to microseconds."""
        return Times(*(round(t, 6) for t in (self.onset + seconds, *self[1:])))

    def matches(self, other: "Times") -> bool:
        """Whether the times are equal, to a millisecond."""
        return all(abs(a - b) < 1e-3 for a, b in zip(self, other, strict=True))


class FileKey(NamedTuple):
    """What a recording's file is recognised by in a later result.

    `start_time` is a time of day. `path_hash` tells apart files that are alike in all else.
    """

    patient: str
    name: str
    start_time: str | None
    duration: float
    path_hash: str


@dataclass(frozen=True)
class Decision:
    """The decision on one event. Its times count from the start of `file`.

    `proposed` are the model's times when it was first decided on; None for a reviewer's own event.
    `revision` is that of the decisions as a whole when this one last changed.
    """

    id: str
    kind: str
    file: FileKey
    review: str
    origin: str
    times: Times
    proposed: Times | None
    note: str = ""
    revision: int = 0


@dataclass
class Decisions:
    """All decisions by their id, and for each recent change the id and the decision before it."""

    by_id: dict[str, Decision] = field(default_factory=dict)
    history: list[tuple[str, Decision | None]] = field(default_factory=list)
    revision: int = 0
    digest: str = ""  # Of the file as it was read; empty if there is none.

    def change(self, event_id: str, decision: Decision | None) -> None:
        """Set the decision on an event, or with None remove it."""
        self.history = [*self.history, (event_id, self.by_id.get(event_id))][-_MAX_UNDO:]
        self._set(event_id, decision)

    def undo(self) -> str:
        """Take back the latest change, and return the id of its event."""
        if not self.history:
            raise InputError("There is nothing to undo.")
        event_id, before = self.history.pop()
        self._set(event_id, before)
        return event_id

    def _set(self, event_id: str, decision: Decision | None) -> None:
        self.revision += 1
        if decision is None:
            self.by_id.pop(event_id, None)
        else:
            self.by_id[event_id] = replace(decision, revision=self.revision)


def load_decisions(folder: Path) -> Decisions:
    """The decisions in a result's folder; none if it has no such file."""
    file = folder / DECISIONS
    try:
        content = file.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return Decisions()
    try:
        stored = json.loads(content)
        if stored["format"] > FORMAT:
            raise InputError(f"{file} was written by a newer statecls: update statecls.")
        return Decisions(
            {decision.id: decision for decision in map(_from_json, stored["decisions"])},
            [(str(s["id"]), s["before"] and _from_json(s["before"])) for s in stored["undo"]],
            int(stored["revision"]),
            hashlib.sha256(content).hexdigest(),
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        raise InputError(
            f"{file} is damaged, and is left as it is: restore it from a backup, "
            "or move it away to review afresh."
        ) from error


@contextmanager
def changing_decisions(folder: Path) -> Iterator[Decisions]:
    """Yield the current decisions under a lock, and save them if the block changed them."""
    with locked(folder, "decisions", _PATIENCE):
        decisions = load_decisions(folder)
        revision = decisions.revision
        yield decisions
        if decisions.revision != revision:
            _save(decisions, folder / DECISIONS)


def mark_applied(folder: Path, decisions: Decisions) -> None:
    """Note that the folder's tables now show these decisions."""
    if not are_applied(folder, decisions):
        write_text(folder / _APPLIED, decisions.digest)


def are_applied(folder: Path, decisions: Decisions) -> bool:
    """Whether the folder's tables show these decisions."""
    file = folder / _APPLIED
    return (file.read_bytes() if file.is_file() else b"") == decisions.digest.encode()


def _save(decisions: Decisions, file: Path) -> None:
    stored = {
        "format": FORMAT,
        "revision": decisions.revision,
        "decisions": [_to_json(decision) for decision in decisions.by_id.values()],
        "undo": [{"id": i, "before": old and _to_json(old)} for i, old in decisions.history],
    }
    with atomic_path(file) as temporary, temporary.open("wb") as stream:
        stream.write(json.dumps(stored, indent=1).encode() + b"\n")
        stream.flush()
        os.fsync(stream.fileno())  # So that a power cut leaves the old file or the new one.


def _to_json(decision: Decision) -> dict[str, Any]:
    nested = {name: getattr(decision, name) for name in ("file", "times", "proposed")}
    return vars(decision) | {name: value and value._asdict() for name, value in nested.items()}


def _from_json(stored: Mapping[str, Any]) -> Decision:
    file = FileKey(**stored["file"])
    is_valid = (
        stored["kind"] in (SEIZURES, SUPPRESSIONS)
        and stored["review"] in (UNREVIEWED, ACCEPTED, CORRECTED, ADDED, REJECTED)
        and stored["origin"] in (DETECTION, NEAR_MISS, REVIEWER)
        and all(isinstance(text, str) for text in (stored["id"], stored["note"], file.name))
    )
    if not is_valid:
        raise ValueError("A decision has an unknown value.")
    return Decision(
        stored["id"],
        stored["kind"],
        file._replace(duration=float(file.duration)),
        stored["review"],
        stored["origin"],
        _times_from_json(stored["times"]),
        None if stored["proposed"] is None else _times_from_json(stored["proposed"]),
        stored["note"],
        int(stored["revision"]),
    )


def _times_from_json(stored: Mapping[str, Any]) -> Times:
    times = Times(*map(float, Times(**stored)))
    if not (math.isfinite(times.end) and times.duration > 0 and times.suppression >= 0):
        raise ValueError("A decision has impossible times.")
    return times
