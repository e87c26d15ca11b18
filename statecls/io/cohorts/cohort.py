"""Cohorts: which recordings belong to a study, and whose they are."""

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
from statecls.io.cohorts.cohort_folders import Found, find_recordings
from statecls.io.cohorts.cohort_labels import Labeller
from statecls.io.cohorts.cohort_tables import participant_notes, read_cohort_table
from statecls.io.labels.events import ANNOTATIONS
from statecls.io.paths import input_file, listed_file
from statecls.io.reading import read
from statecls.io.signals.edf_writing import write_edf
from statecls.io.signals.source import Given
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import Row, Table
from statecls.montages import apply_montage, parse_montage

_NOT_GIVEN = ("", "n/a")
_TABLES = ("cohort.csv", "cohort.tsv", "cohort.xlsx")
_WITH_VARIABLES = (".mat", ".npz")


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

    Parameters
    ----------
    path
        A table, a folder that holds a `cohort.csv`, a BIDS tree, or a folder of patient folders.
        A table has the columns `path` and `patient`, and optionally `events`, `channel`,
        `montage`, `sfreq`, `variable` and `unit`; others become each recording's `notes`. Its
        paths count from its folder. Patients stay text, so `007` is not `7`.
    channel, montage, sfreq, variable, unit, mapping
        As for `read`, for each recording whose row does not say otherwise.
    """
    Given(sfreq, variable, unit)
    if montage is not None:
        parse_montage(montage)
    defaults = {"channel": channel, "montage": montage, "sfreq": sfreq, "variable": variable}
    opener = _Opener({**defaults, "unit": unit}, mapping)
    place = Path(path).expanduser()
    if os.path.isdir(place):  # noqa: PTH112
        tables = [file for name in _TABLES for file in place.glob("*") if file.name.lower() == name]
        if not tables:
            return _from_folder(place.resolve(), opener)
        if len(tables) > 1:
            raise InputError(f"{place} has {listed([t.name for t in tables])}: name one of them.")
        place = tables[0]
    return _from_table(*read_cohort_table(input_file(place)), opener)


def write_cohort(recordings: Recording | Iterable[Recording], folder: PathLike) -> Path:
    """Write `<name>.edf` and `<name>_events.tsv` for each recording, and `cohort.csv`.

    Samples are rounded to 16 bits over each channel's range. They must be finite, without
    gaps, and fill whole EDF records (whole seconds, at a whole rate). No file appears or is
    replaced until all are written. Returns the path of the table.
    """
    cohort, folder = as_cohort(recordings), Path(folder).expanduser()
    table, table_path = _listing(cohort), folder / "cohort.csv"
    outputs = [table_path, *(folder / name for name in [*table["path"], *table["events"]])]
    refuse_overwrite(outputs, [file for recording in cohort for file in recording.files])
    with ExitStack() as stack:
        # Files take their places in reverse order: the table, which lists the rest, comes last.
        scratch = {path.name: stack.enter_context(atomic_path(path)) for path in outputs}
        write_table(scratch[table_path.name], table, sep=",")
        for recording, row in zip(cohort, table.itertuples(), strict=True):
            write_edf(recording, scratch[row.path])
            recording.events.to_tsv(scratch[row.events])
    return table_path


class _Opener:
    """Opens the recordings of one cohort, and collects every problem instead of stopping at it."""

    def __init__(self, defaults: dict[str, Any], mapping: Mapping[str, str | None] | None) -> None:
        self.problems: list[tuple[Any, str]] = []
        self._defaults, self._mapping = defaults, mapping
        self._unlabelled: list[tuple[object, Recording, Path | str]] = []
        self._places: dict[object, str] = {}

    @contextmanager
    def collecting(self, where: object) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.append((where, str(error)))

    def open_row(self, row: Row, table: Table, style: NumberStyle) -> Recording | None:
        if row.fault:
            self.problems.append((row.line, row.fault))
            return None
        patient, events = row.cells["patient"], row.cells["events"]
        if patient.lower() in _NOT_GIVEN:
            self.problems.append((row.line, "The patient is empty: say whose recording it is."))
        recording = None
        with self.collecting(row.line):
            if not row.cells["path"]:
                raise InputError("The path is empty: name the recording's file.")
            file = listed_file(row.cells["path"], table.path.parent)
            self._claim(file, f"on line {row.line}")
            recording = read(file, patient=patient, **self._options(file) | _stated(row, style))
        if events.lower() not in _NOT_GIVEN:
            with self.collecting(row.line):
                is_own = events.lower() == ANNOTATIONS
                source = ANNOTATIONS if is_own else listed_file(events, table.path.parent)
                if recording is not None:
                    self._unlabelled.append((row.line, recording, source))
        return recording

    def open_found(self, found: Found, name: str) -> tuple[Recording, bool]:
        """The recording, and whether a file of labels was found for it."""
        if found.path.is_dir():
            raise InputError("It is stored as a folder, which cannot be read: export it as EDF.")
        self._claim(input_file(found.path), str(found.path))
        options = self._options(found.path)
        if (channels := found.channel_table()) is None:
            recording = read(found.path, patient=found.patient, **options)
        else:
            # Bad channels must be out before a montage mixes them into the others.
            montage, channel = options.pop("montage"), options.pop("channel")
            recording = read(found.path, patient=found.patient, **options)
            recording = with_channel_table(recording, channels)
            recording = recording if montage is None else apply_montage(recording, montage)
            recording = recording if channel is None else recording.pick(channel)
        if labels := found.labels():
            self._unlabelled.append((name, recording, labels))
        return recording, labels is not None

    def label(self, cohort: list[Recording]) -> None:
        """Read the labels, now that it is known who else is in the cohort."""
        labeller = Labeller(cohort, self._mapping)
        waiting = track(self._unlabelled, "Reading labels", len(self._unlabelled))
        for where, recording, events in waiting:
            with self.collecting(where):
                labeller.label(recording, events)
        labeller.report_shared()

    def _options(self, file: Path) -> dict[str, Any]:
        has_variables = file.suffix.lower() in _WITH_VARIABLES
        return self._defaults | ({} if has_variables else {"variable": None})

    def _claim(self, file: Path, place: str) -> None:
        status = file.stat()
        identity = (status.st_dev, status.st_ino) if status.st_ino else file.resolve()
        if (first := self._places.setdefault(identity, place)) != place:
            raise InputError(f"{file} is the same file as {first}: keep it once.")


def _from_table(table: Table, notes: list[dict[str, str]], opener: _Opener) -> list[Recording]:
    if not table.rows:
        raise InputError(f"{table.path} lists no recordings: add a row for each.")
    style = NumberStyle((_rate_text(row) for row in table.rows), table.delimiter)
    rows = track(table.rows, "Opening recordings", len(table.rows))
    opened = [opener.open_row(row, table, style) for row in rows]
    cohort = []
    for recording, own_notes in zip(opened, notes, strict=True):
        if recording is not None:
            recording.notes = own_notes
            cohort.append(recording)
    opener.label(cohort)
    table.refuse(opener.problems)
    for recording in cohort:
        recording.files += (table.path,)
    _warn_of_spellings((row.cells["patient"] for row in table.rows), table.path)
    return cohort


def _from_folder(folder: Path, opener: _Opener) -> list[Recording]:
    files, cohort, unlabelled = find_recordings(folder), [], []
    for found in track(files, "Opening recordings", len(files)):
        name = found.path.relative_to(folder).as_posix()
        with opener.collecting(name):
            recording, has_labels = opener.open_found(found, name)
            cohort.append(recording)
            unlabelled += [name] * (not has_labels)
    opener.label(cohort)
    if count := len(opener.problems):
        problems = " ".join(f"{name}: {problem}" for name, problem in opener.problems)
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


def _stated(row: Row, style: NumberStyle) -> dict[str, Any]:
    """The arguments for `read` that a row's cells give."""
    cells = {name: cell for name, cell in row.cells.items() if cell.lower() not in _NOT_GIVEN}
    stated: dict[str, Any] = {name: cells[name] for name in ("unit", "montage") if name in cells}
    if cells.get("montage", "").lower() == "none":
        stated["montage"] = None
    for name in cells.keys() & {"channel", "variable"}:
        parts = [part.strip() for part in re.split("[,;|]", cells[name]) if part.strip()]
        stated[name] = parts[0] if len(parts) == 1 else parts
    if "sfreq" in cells:
        if not re.fullmatch(r"\d[\d.,' ]*(e[+-]?\d\d?)?", _rate_text(row)):
            raise InputError(f"The sfreq {cells['sfreq']!r} is no sampling rate: give it in Hz.")
        stated["sfreq"] = style.parse(_rate_text(row), "sfreq", "give it in Hz")
    return stated


def _rate_text(row: Row) -> str:
    return row.cells["sfreq"].lower().removesuffix("hz").strip()


def _warn_of_spellings(patients: Iterable[str], origin: Path) -> None:
    spellings = defaultdict(set)
    for patient in patients:
        spellings[patient.casefold()].add(patient)
    for names in spellings.values():
        if len(names) > 1:
            warn(
                f"{' and '.join(map(repr, sorted(names)))} in {origin} count as different "
                "patients: if they are one, spell them alike."
            )


def _listing(cohort: list[Recording]) -> pd.DataFrame:
    """The cohort table, with file names that are distinct and stay inside the folder."""
    people, names = zip(*identities(cohort), strict=True)
    stems = file_stems(names)
    return pd.DataFrame(
        {
            "path": [f"{stem}.edf" for stem in stems],
            "patient": people,
            "events": [f"{stem}_events.tsv" for stem in stems],
        }
    )
