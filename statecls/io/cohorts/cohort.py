"""Reading and writing cohorts: the recordings of a study, each with its patient."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.types import PathLike
from statecls._core.windowing import as_cohort, identities
from statecls._runtime.files import atomic_path, file_stems, refuse_overwrite, write_table
from statecls._runtime.progress import track
from statecls.errors import InputError, warn
from statecls.io.cohorts.bids_channels import with_channel_table
from statecls.io.cohorts.cohort_folders import FoundRecording, find_recordings
from statecls.io.cohorts.cohort_labels import Labeller
from statecls.io.cohorts.cohort_tables import participant_notes, read_cohort_table
from statecls.io.labels.events import ANNOTATIONS
from statecls.io.paths import input_file, listed_file
from statecls.io.reading import read
from statecls.io.signals.edf_writing import write_edf
from statecls.io.signals.source import ReadOptions
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import Row, Table
from statecls.montages import apply_montage, parse_montage

_NOT_GIVEN = ("", "n/a")
_TABLE_NAMES = ("cohort.csv", "cohort.tsv", "cohort.xlsx")
_SUFFIXES_WITH_VARIABLES = (".mat", ".npz")


def read_cohort(
    path: PathLike,
    *,
    channel: str | Sequence[str] | None = None,
    montage: str | None = None,
    sfreq: float | None = None,
    variable: str | Sequence[str] | None = None,
    unit: str | None = None,
    mapping: Mapping[str, str | None] | None = None,
) -> list[Recording]:
    """Open every recording of a study. One `InputError` reports all bad rows or files.

    All arguments but `path` and `mapping` are defaults, which a row of the table can override.

    Parameters
    ----------
    path
        A table, a folder that holds a `cohort.csv`, a BIDS tree, or a folder of patient folders. A
        table has the columns `path` and `patient`, and optionally `events`, `channel`, `montage`,
        `sfreq`, `variable` and `unit`; other columns become each recording's `notes`. Its paths are
        relative to its folder. Patients stay text, so `007` is not `7`.
    channel
        The name of the channel to keep, or several; by default all but ECG, markers and the like.
    montage
        How to re-reference the brain channels: `"bipolar"`, `"average"`, or `"laplacian:8x8"` with
        the grid's rows and columns.
    sfreq
        The sampling rate in Hz, for files that do not state it.
    variable
        The array to read from MAT and NPZ files, or several of one length.
    unit
        `"nV"`, `"uV"`, `"mV"` or `"V"`, for files that do not state their unit.
    mapping
        The state that each of your own label words stands for, such as `{"fit": "ictal"}`.

    Returns
    -------
    list of Recording
        The recordings with their patients and labels, in the order of the table's rows or of the
        files' names.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import statecls
    >>> samples = np.sin(np.arange(1000))
    >>> recordings = [statecls.Recording(samples, 100, patient=name) for name in "AB"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = statecls.io.write_cohort(recordings, folder)
    ...     [recording.patient for recording in statecls.read_cohort(table)]
    ['A', 'B']
    """
    # Check the arguments first, so that a bad one is reported once and not for every row.
    ReadOptions(sfreq, variable, unit)
    if montage is not None:
        parse_montage(montage)
    defaults = {"channel": channel, "montage": montage, "sfreq": sfreq, "variable": variable}
    reader = _CohortReader({**defaults, "unit": unit}, mapping)
    location = Path(path).expanduser()
    if os.path.isdir(location):  # noqa: PTH112
        tables = [
            file
            for name in _TABLE_NAMES
            for file in location.glob("*")
            if file.name.lower() == name
        ]
        if not tables:
            return _from_folder(location.resolve(), reader)
        if len(tables) > 1:
            raise InputError(
                f"{location} has {listed([t.name for t in tables])}: name one of them."
            )
        location = tables[0]
    return _from_table(*read_cohort_table(input_file(location)), reader)


def write_cohort(recordings: Recording | Iterable[Recording], folder: PathLike) -> Path:
    """Write recordings as EDF files with their labels, and a table that `read_cohort` reads.

    No file appears or is replaced until all are written.

    Parameters
    ----------
    recordings
        One recording or several. Their samples must be finite, without gaps, and fill whole EDF
        records (whole seconds, at a whole sampling rate). They are rounded to 16 bits over each
        channel's range.
    folder
        Where to write `<name>.edf` and `<name>_events.tsv` for each recording, and `cohort.csv`.

    Returns
    -------
    pathlib.Path
        The path of `cohort.csv`.
    """
    cohort, folder = as_cohort(recordings), Path(folder).expanduser()
    table, table_path = _cohort_table(cohort), folder / "cohort.csv"
    outputs = [table_path, *(folder / name for name in [*table["path"], *table["events"]])]
    refuse_overwrite(outputs, [file for recording in cohort for file in recording.files])
    with ExitStack() as stack:
        # The files are renamed into place in reverse order, so the table that lists them is last.
        scratch = {path.name: stack.enter_context(atomic_path(path)) for path in outputs}
        write_table(scratch[table_path.name], table, sep=",")
        for recording, row in zip(cohort, table.itertuples(), strict=True):
            write_edf(recording, scratch[row.path])
            recording.events.to_tsv(scratch[row.events])
    return table_path


class _CohortReader:
    """Opens the recordings of one cohort, and collects all problems instead of stopping at one."""

    def __init__(self, defaults: dict[str, Any], mapping: Mapping[str, str | None] | None) -> None:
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

    def open_row(self, row: Row, table: Table, style: NumberStyle) -> Recording | None:
        """Open the recording of a table's row, or return None. Its labels are read later."""
        if row.fault:
            self.problems.append((row.line, row.fault))
            return None
        patient, events = row.cells["patient"], row.cells["events"]
        if patient.lower() in _NOT_GIVEN:
            self.problems.append((row.line, "The patient is empty: say whose recording it is."))
        recording = None
        with self.collect_problems(row.line):
            if not row.cells["path"]:
                raise InputError("The path is empty: name the recording's file.")
            file = listed_file(row.cells["path"], table.path.parent)
            self._refuse_duplicate(file, f"on line {row.line}")
            recording = read(
                file, patient=patient, **self._options(file) | _row_options(row, style)
            )
        if events.lower() not in _NOT_GIVEN:
            with self.collect_problems(row.line):
                uses_annotations = events.lower() == ANNOTATIONS
                source = ANNOTATIONS if uses_annotations else listed_file(events, table.path.parent)
                if recording is not None:
                    self._pending_labels.append((row.line, recording, source))
        return recording

    def open_found(self, found: FoundRecording, name: str) -> tuple[Recording, bool]:
        """Open a recording found in a folder. Also returns whether it has a label file."""
        if found.path.is_dir():
            raise InputError("It is stored as a folder, which cannot be read: export it as EDF.")
        self._refuse_duplicate(input_file(found.path), str(found.path))
        options = self._options(found.path)
        if (channels := found.channel_table()) is None:
            recording = read(found.path, patient=found.patient, **options)
        else:
            # Bad channels must be removed before a montage mixes them into the others.
            montage, channel = options.pop("montage"), options.pop("channel")
            recording = read(found.path, patient=found.patient, **options)
            recording = with_channel_table(recording, channels)
            recording = recording if montage is None else apply_montage(recording, montage)
            recording = recording if channel is None else recording.pick(channel)
        if labels := found.labels():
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
        return self._defaults | ({} if has_variables else {"variable": None})

    def _refuse_duplicate(self, file: Path, where: str) -> None:
        """Refuse a file that was already listed, under this name or through a link."""
        status = file.stat()
        identity = (status.st_dev, status.st_ino) if status.st_ino else file.resolve()
        if (first := self._first_listed_at.setdefault(identity, where)) != where:
            raise InputError(f"{file} is the same file as {first}: keep it once.")


def _from_table(
    table: Table, notes: list[dict[str, str]], reader: _CohortReader
) -> list[Recording]:
    if not table.rows:
        raise InputError(f"{table.path} lists no recordings: add a row for each.")
    style = NumberStyle((_rate_text(row) for row in table.rows), table.delimiter)
    rows = track(table.rows, "Opening recordings", len(table.rows))
    opened = [reader.open_row(row, table, style) for row in rows]
    cohort = []
    for recording, row_notes in zip(opened, notes, strict=True):
        if recording is not None:
            recording.notes = row_notes
            cohort.append(recording)
    reader.label(cohort)
    table.raise_problems(reader.problems)
    for recording in cohort:
        recording.files += (table.path,)
    _warn_of_spellings((row.cells["patient"] for row in table.rows), table.path)
    return cohort


def _from_folder(folder: Path, reader: _CohortReader) -> list[Recording]:
    files, cohort, unlabelled = find_recordings(folder), [], []
    for found in track(files, "Opening recordings", len(files)):
        name = found.path.relative_to(folder).as_posix()
        with reader.collect_problems(name):
            recording, has_labels = reader.open_found(found, name)
            cohort.append(recording)
            if not has_labels:
                unlabelled.append(name)
    reader.label(cohort)
    if count := len(reader.problems):
        problems = " ".join(f"{name}: {problem}" for name, problem in reader.problems)
        raise InputError(f"{folder} has {count} bad recording{'s' * (count > 1)}. {problems}")
    if unlabelled:
        warn(
            f"No labels were found for {len(unlabelled)} of {len(cohort)} recordings in {folder} "
            f"({listed(unlabelled)}): to label one, put its <name>_events.tsv next to it."
        )
    _warn_of_spellings((found.patient for found in files), folder)
    if (root := files[0].bids_root) and (participants := root / "participants.tsv").is_file():
        notes = participant_notes(participants)
        for recording in cohort:
            recording.notes = dict(notes.get(str(recording.patient), {}))
            recording.files += (participants,)
    return cohort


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


def _warn_of_spellings(patients: Iterable[str], origin: Path) -> None:
    """Warn of patients whose names differ only in letter case."""
    spellings = defaultdict(set)
    for patient in patients:
        spellings[patient.casefold()].add(patient)
    for names in spellings.values():
        if len(names) > 1:
            warn(
                f"{' and '.join(map(repr, sorted(names)))} in {origin} count as different "
                "patients: if they are one, spell them alike."
            )


def _cohort_table(cohort: list[Recording]) -> pd.DataFrame:
    """The cohort table, with file names that are distinct and stay inside the folder."""
    patients, names = zip(*identities(cohort), strict=True)
    stems = file_stems(names)
    return pd.DataFrame(
        {
            "path": [f"{stem}.edf" for stem in stems],
            "patient": patients,
            "events": [f"{stem}_events.tsv" for stem in stems],
        }
    )
