"""Labelling a cohort, in which several recordings may share one file of labels."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.states import INTERICTAL, UNSCORED
from statecls.errors import InputError, warn
from statecls.io.labels.events import label
from statecls.io.labels.label_words import BACKGROUND, IGNORE, UNKNOWN, Vocabulary

_NO_EVENT = (BACKGROUND, INTERICTAL, UNSCORED, IGNORE, UNKNOWN)


class Labeller:
    """Labels the recordings of a `cohort`, and notices a row that lands in more than one."""

    def __init__(
        self, cohort: Sequence[Recording], mapping: Mapping[str, str | None] | None
    ) -> None:
        self._cohort, self._mapping = cohort, mapping
        self._takers: dict[tuple[Path, str | None, int], Recording] = {}
        self._sharers: dict[Path, dict[Recording, None]] = defaultdict(dict)

    def label(self, recording: Recording, events: Path | str) -> None:
        """Label one. A row that says whose it is, and yet fits two recordings, is refused."""
        source = label(recording, events, self._mapping, cohort=self._cohort)
        if source is None or not isinstance(events, Path):
            return
        words, file = Vocabulary(self._mapping), events.resolve()
        for mark in source.marks:
            is_inside = mark.end >= 0 and mark.start < recording.duration
            if not mark.line or not is_inside or words(mark.word).state in _NO_EVENT:
                continue
            first = self._takers.setdefault((file, source.sheet, mark.line), recording)
            if first is not recording and source.says_whose:
                raise InputError(
                    f"Line {mark.line} of {events} fits both {_name(first)} and "
                    f"{_name(recording)}: name each row's recording in a 'file' column, with its "
                    "folder if names repeat."
                )
            if first is not recording:
                self._sharers[file] |= dict.fromkeys([first, recording])

    def report_shared(self) -> None:
        """Warn of each file that gave the same events to several recordings."""
        for file, recordings in self._sharers.items():
            people = {recording.patient for recording in recordings}
            whom = "different patients" if len(people) > 1 else "several recordings"
            warn(
                f"{file} gives the same events to {whom} ({listed(list(map(_name, recordings)))}): "
                "unless that is meant, say whose each row is in a 'file' or 'patient' column."
            )


def _name(recording: Recording) -> str:
    return "/".join(recording.files[0].parts[-2:])
