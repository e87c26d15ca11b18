"""Opening the recordings that a cohort table or a folder lists, one by one."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from statecls._core.recording import Recording
from statecls._runtime.progress import track
from statecls.errors import InputError
from statecls.io.cohorts.bids_channels import with_channel_table
from statecls.io.cohorts.cohort_folders import FoundRecording
from statecls.io.cohorts.cohort_labels import Labeller
from statecls.io.cohorts.cohort_tables import participant_notes
from statecls.io.labels.events import ANNOTATIONS
from statecls.io.paths import input_recording, listed_file
from statecls.io.reading import read
from statecls.io.signals.source import ReadOptions
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import Row, Table
from statecls.montages import apply_montage, parse_montage

_NOT_GIVEN = ("", "n/a")
_SUFFIXES_WITH_VARIABLES = (".mat", ".npz", ".nwb")


class CohortReader:
    """Opens the recordings of one cohort, and collects all problems instead of stopping at one."""

    def __init__(
        self,
        defaults: dict[str, Any],
        mapping: Mapping[str, str | None] | None,
        *,
        reads_labels: bool = True,
    ) -> None:
        # Check the arguments first, so that a bad one is reported once and not for every row.
        ReadOptions(defaults.get("sfreq"), defaults.get("variable"), defaults.get("unit"))
        if defaults.get("montage") is not None:
            parse_montage(defaults["montage"])
        self._reads_labels = reads_labels
        self.problems: list[tuple[Any, str]] = []
        self._defaults, self._mapping = defaults, mapping
        self._pending_labels: list[tuple[object, Recording, Path | str]] = []
        self._first_listed_at: dict[object, str] = {}

    @contextmanager
    def collect_problems(self, where: object) -> Iterator[None]:
        """Record an `InputError` from the block as a problem at `where`, a line or a file."""
        try:
            yield
        except InputError as error:
            self.problems.append((where, str(error)))

    def open_rows(self, table: Table, notes: list[dict[str, str]]) -> list[Recording]:
        """Open the recordings of a table that can be opened, each with its row's `notes`."""
        if not table.rows:
            raise InputError(f"{table.path} lists no recordings: add a row for each.")
        style = NumberStyle((_rate_text(row) for row in table.rows), table.delimiter)
        cohort = []
        rows = track(table.rows, "Opening recordings", len(table.rows))
        for row, row_notes in zip(rows, notes, strict=True):
            if (recording := self._open_row(row, table, style)) is not None:
                recording.notes = row_notes
                cohort.append(recording)
        return cohort

    def _open_row(self, row: Row, table: Table, style: NumberStyle) -> Recording | None:
        """Open the recording of a table's row, or return None. Its labels are read later."""
        if row.fault:
            self.problems.append((row.line, row.fault))
            return None
        patient, events = row.cells["patient"], row.cells["events"]
        if patient.lower() in _NOT_GIVEN:
            self.problems.append((row.line, "The patient is empty: say whose recording it is."))
            if not self._reads_labels:
                return None
        recording = None
        with self.collect_problems(row.line):
            if not row.cells["path"]:
                raise InputError("The path is empty: name the recording's file.")
            file = listed_file(row.cells["path"], table.path.parent)
            self._refuse_duplicate(file, f"on line {row.line}")
            recording = read(
                file, patient=patient, **self._options(file) | _row_options(row, style)
            )
        if self._reads_labels and events.lower() not in _NOT_GIVEN:
            with self.collect_problems(row.line):
                uses_annotations = events.lower() == ANNOTATIONS
                source = ANNOTATIONS if uses_annotations else listed_file(events, table.path.parent)
                if recording is not None:
                    self._pending_labels.append((row.line, recording, source))
        return recording

    def open_found(self, found: FoundRecording, name: str) -> tuple[Recording, bool]:
        """Open a recording found in a folder. Also returns whether it has a label file."""
        self._refuse_duplicate(input_recording(found.path), str(found.path))
        options = self._options(found.path)
        if (channels := found.channel_table()) is None:
            recording = read(found.path, patient=found.patient, **options)
        else:
            # Bad channels must be removed before a montage mixes them into the others.
            montage, channel = options.pop("montage", None), options.pop("channel", None)
            recording = read(found.path, patient=found.patient, **options)
            recording = with_channel_table(recording, channels)
            recording = recording if montage is None else apply_montage(recording, montage)
            recording = recording if channel is None else recording.pick(channel)
            recording.read_options = {
                **(recording.read_options or {}),
                "channel": recording.channels,
            }
            if montage is not None:
                recording.read_options["montage"] = montage
        labels = found.labels() if self._reads_labels else None
        if labels:
            self._pending_labels.append((name, recording, labels))
        return recording, labels is not None

    def label(self, cohort: list[Recording]) -> None:
        """Read the labels. This comes last, as a label file may list several recordings."""
        labeller = Labeller(cohort, self._mapping)
        pending = track(self._pending_labels, "Reading labels", len(self._pending_labels))
        for where, recording, events in pending:
            with self.collect_problems(where):
                labeller.label(recording, events)
        labeller.report_shared()

    def _options(self, file: Path) -> dict[str, Any]:
        """The default arguments for `read`, without `variable` for formats that have none."""
        has_variables = file.suffix.lower() in _SUFFIXES_WITH_VARIABLES
        # The mapping also decides which of the stretches that a file marks as bad are used.
        options = self._defaults | {"mapping": self._mapping}
        return options if has_variables else options | {"variable": None}

    def _refuse_duplicate(self, file: Path, where: str) -> None:
        """Refuse a file that was already listed, under this name or through a link."""
        status = file.stat()
        identity = (status.st_dev, status.st_ino) if status.st_ino else file.resolve()
        if (first := self._first_listed_at.get(identity)) == where:
            raise InputError(f"{file} is given twice, and counts once.")
        if first is not None:
            raise InputError(f"{file} is the same file as {first}: keep it once.")
        self._first_listed_at[identity] = where


def _row_options(row: Row, style: NumberStyle) -> dict[str, Any]:
    """The arguments for `read` that a row's cells give."""
    cells = {name: cell for name, cell in row.cells.items() if cell.lower() not in _NOT_GIVEN}
    options: dict[str, Any] = {name: cells[name] for name in ("unit", "montage") if name in cells}
    if cells.get("montage", "").lower() == "none":
        options["montage"] = None
    for name in cells.keys() & {"channel", "variable"}:
        parts = [part.strip() for part in re.split("[,;|]", cells[name]) if part.strip()]
        options[name] = parts[0] if len(parts) == 1 else parts
    if "sfreq" in cells:
        if not re.fullmatch(r"\d[\d.,' ]*(e[+-]?\d\d?)?", _rate_text(row)):
            raise InputError(f"The sfreq {cells['sfreq']!r} is no sampling rate: give it in Hz.")
        options["sfreq"] = style.parse(_rate_text(row), "sfreq", "give it in Hz")
    return options


def _rate_text(row: Row) -> str:
    return row.cells["sfreq"].lower().removesuffix("hz").strip()


def add_participant_notes(cohort: Iterable[Recording], root: Path) -> None:
    """Give each recording of a BIDS tree its subject's row of any `participants.tsv`."""
    if (participants := root / "participants.tsv").is_file():
        notes = participant_notes(participants)
        for recording in cohort:
            recording.notes = dict(notes.get(str(recording.patient), {}))
            recording.files += (participants,)
