"""Reading a cohort table under any of the usual column names, and adding rows to it."""

import csv
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from statecls._core.picking import listed
from statecls._runtime.files import atomic_path
from statecls.errors import InputError, warn
from statecls.io.paths import input_file, listed_file
from statecls.io.tables.table import Table, find_table, keep_columns
from statecls.io.tables.text import report_guessed_encoding

_SYNONYMS = {
    "path": "file filename file_name filepath file_path edf edf_file recording_file recording_path",
    "patient": "subject subject_id patient_id participant participant_id",
    "events": "event events_file event_file labels label_file labels_file annotations",
    "channel": "channels",
    "sfreq": "fs sampling_rate sample_rate sampling_frequency",
    "variable": "variables",
    "unit": "units",
    "montage": "",
}
_REQUIRED = ("path", "patient")
_NEW_TABLE_COLUMNS = (*_REQUIRED, "events")
_TABLE_NAMES = ("cohort.csv", "cohort.tsv", "cohort.xlsx")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_LARGEST_TABLE = 1 << 23  # Bytes. A larger text file holds samples.


def table_in(folder: Path) -> Path | None:
    """The folder's cohort table, if it has one."""
    tables = [file for file in sorted(folder.glob("*")) if file.name.lower() in _TABLE_NAMES]
    if len(tables) > 1:
        raise InputError(f"{folder} has {listed([t.name for t in tables])}: name one of them.")
    return tables[0] if tables else None


def has_path_column(file: Path) -> bool:
    """Whether `file` is a table that lists files, and so is meant as a cohort table."""
    try:
        if file.suffix.lower() not in _TABLE_SUFFIXES or file.stat().st_size > _LARGEST_TABLE:
            return False
        find_table(file, ["path"], {"path": _SYNONYMS["path"].split()})
    except (InputError, OSError):
        return False
    return True


def read_cohort_table(path: Path) -> tuple[Table, list[dict[str, str]]]:
    """The columns that `read_cohort` knows, and the other cells of each row as notes."""
    synonyms = {column: names.split() for column, names in _SYNONYMS.items()}
    table = find_table(input_file(path), _REQUIRED, synonyms)
    return keep_columns(table, list(_SYNONYMS)), _notes(table, list(_SYNONYMS))


def participant_notes(path: Path) -> dict[str, dict[str, str]]:
    """The other columns of a BIDS `participants.tsv`, by `sub-` label.

    A malformed table gives a warning and no notes.
    """
    try:
        table = find_table(input_file(path), ["participant_id"])
        participants = [
            f"sub-{row.cells['participant_id'].removeprefix('sub-')}" for row in table.rows
        ]
        counts = Counter(participants)
        faults = [
            row.fault or ("Its participant is listed twice." if counts[participant] > 1 else "")
            for row, participant in zip(table.rows, participants, strict=True)
        ]
        table.raise_problems(
            [(r.line, fault) for r, fault in zip(table.rows, faults, strict=True) if fault]
        )
    except InputError as error:
        warn(f"{error} Until that is corrected, the recordings have no notes.")
        return {}
    return dict(zip(participants, _notes(table, ["participant_id"]), strict=True))


def listed_patients(path: Path) -> dict[Path, str]:
    """The patient of each file that the table lists, whether or not the file is there."""
    if not path.exists():
        return {}
    table, patients = read_cohort_table(path)[0], {}
    if table.sheet is not None:
        raise InputError(f"{path} is a workbook, and rows are added to text only: save it as CSV.")
    for row in table.rows:
        try:
            file = listed_file(row.cells["path"], table.path.parent)
        except InputError:
            file = table.path.parent / row.cells["path"].replace("\\", "/")
        patients[file.resolve()] = row.cells["patient"]
    return patients


def add_rows(path: Path, rows: Sequence[Mapping[str, str]]) -> None:
    """Append rows in the table's own columns, delimiter and encoding. Creates it if necessary."""
    if not rows:
        return
    if path.exists():
        table = read_cohort_table(path)[0]
        text = path.read_bytes().decode(table.encoding, errors="surrogateescape")
    else:
        table, text = Table(path, ",", list(_NEW_TABLE_COLUMNS), []), ",".join(_NEW_TABLE_COLUMNS)
    if "events" not in table.header:
        warn(f"{path} has no 'events' column, so the new rows have no labels: add one.")
    newline = "\r\n" if "\r\n" in text else "\n"
    added = io.StringIO()
    writer = csv.writer(added, delimiter=table.delimiter, lineterminator=newline)
    writer.writerows([row.get(column, "") for column in table.header] for row in rows)
    text += newline * (not text.endswith("\n")) + added.getvalue()
    with atomic_path(path) as scratch:
        scratch.write_bytes(text.encode(table.encoding, errors="surrogateescape"))


def _notes(table: Table, known: Sequence[str]) -> list[dict[str, str]]:
    """Each row's cells in the columns that are not `known`."""
    others = [name for name in dict.fromkeys(table.header) if name and name not in known]
    if repeated := [name for name in others if table.header.count(name) > 1]:
        warn(f"{table.path} has more than one {repeated[0]!r} column, and none is kept: keep one.")
    notes = [{n: row.cells[n] for n in others if n not in repeated} for row in table.rows]
    cells = [cell for row in notes for cell in row.values()]
    report_guessed_encoding(table.path, table.encoding, [*cells, *others])
    return notes
