"""Labelling a cohort, in which several recordings may share one label file."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.states import INTERICTAL, UNSCORED
from statecls.errors import InputError, warn
from statecls.io.labels.events import label
from statecls.io.labels.label_words import BACKGROUND, IGNORE, UNKNOWN, Vocabulary

_NON_EVENT_STATES = (BACKGROUND, INTERICTAL, UNSCORED, IGNORE, UNKNOWN)


class Labeller:
    """Labels the recordings of a `cohort`, and detects rows that apply to more than one."""

    def __init__(
        self, cohort: Sequence[Recording], mapping: Mapping[str, str | None] | None
    ) -> None:
        self._cohort, self._mapping = cohort, mapping
        # The first recording that each (file, sheet, line) applied to.
        self._first_recording: dict[tuple[Path, str | None, int], Recording] = {}
        # For each file, the recordings that got the same row, as an ordered set.
        self._recordings_sharing: dict[Path, dict[Recording, None]] = defaultdict(dict)

    def label(self, recording: Recording, events: Path | str) -> None:
        """Label one recording. A row that names its file or patient must fit no other one."""
        source = label(recording, events, self._mapping, cohort=self._cohort)
        if source is None or not isinstance(events, Path):
            return
        vocabulary, file = Vocabulary(self._mapping), events.resolve()
        for mark in source.marks:
            is_inside = mark.end >= 0 and mark.start < recording.duration
            if not mark.line or not is_inside or vocabulary(mark.word).state in _NON_EVENT_STATES:
                continue
            first = self._first_recording.setdefault((file, source.sheet, mark.line), recording)
            if first is not recording and source.names_recording:
                raise InputError(
                    f"Line {mark.line} of {events} fits both {_short_path(first)} and "
                    f"{_short_path(recording)}: name each row's recording in a 'file' column, "
                    "with its folder if names repeat."
                )
            if first is not recording:
                self._recordings_sharing[file] |= dict.fromkeys([first, recording])

    def report_shared(self) -> None:
        """Warn of each file that gave the same events to several recordings."""
        for file, recordings in self._recordings_sharing.items():
            patients = {recording.patient for recording in recordings}
            whom = "different patients" if len(patients) > 1 else "several recordings"
            names = listed([_short_path(recording) for recording in recordings])
            cause = f"{file} gives the same events to {whom}"
            advice = "unless that is meant, say whose each row is in a 'file' or 'patient' column."
            warn(f"{cause} ({names}): {advice}", public=f"{cause}: {advice}")


def _short_path(recording: Recording) -> str:
    return "/".join(recording.files[0].parts[-2:])
