"""Which sheet and which rows of a table of labels are about the recording at hand."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls.errors import InputError, warn
from statecls.io.labels.event_columns import Layout, columns_named
from statecls.io.labels.listed_names import is_named, names_of
from statecls.io.tables.table import Row, Table, filled_down

_ID = "(id|name|no|nr|number|code|initials)"
_PATIENTS = rf"(patient|subject|participant|animal|mouse|rat|case|pt)( ?{_ID})?"
_REGISTERS = rf"mrn|(study|hospital|medical record) ?{_ID}"
_MAYBE_PATIENTS = rf"(?!seizure|sz|event|chan|electrode|contact|rater|reader)(\w+ ?)?{_ID}"
_SESSIONS = rf"(session|ses|visit|admission|run)( ?{_ID})?"


class Owner:
    """A recording, and the `cohort` that tells which names are those of others."""

    def __init__(self, recording: Recording | None, cohort: Sequence[Recording] = ()) -> None:
        self.recording, self.cohort = recording, cohort
        self._own = _names(recording)
        self._others = {name for other in cohort for name in _names(other)}

    def own_sheet(self, path: Path, tables: list[Table]) -> Table | None:
        """The recording's table. If all are those of others, that is reported."""
        for own in reversed(self._own):
            for table in tables:
                if table.sheet and is_named(_key(table.sheet), own):
                    return table
        tables = [table for table in tables if table.rows] or tables[:1]
        if all(table.sheet and self._is_other(_key(table.sheet)) for table in tables):
            self._report_unlisted(path, "sheet", "add one, or rename the sheet if it is for all")
            return None
        if len(tables) > 1:
            raise InputError(
                f"{path} has labels on several sheets ({listed([t.sheet for t in tables])}): "
                "keep one, or name each after its recording."
            )
        return tables[0]

    def own_rows(self, table: Table, layout: Layout) -> tuple[list[Row], bool]:
        """The recording's rows, and whether the table says whose they are.

        An empty file, patient, session or date cell repeats the one above.
        """
        patient = self._patient_column(table, layout)
        sessions = columns_named(table, _SESSIONS)
        rows = filled_down(table.rows, [layout.file, patient, layout.date, *sessions])
        file = layout.file if _values(rows, layout.file) else None
        if file:
            table.refuse([(row.line, "It names no file.") for row in rows if not row.cells[file]])
            entries = [row.cells[file] for row in rows]
            names = names_of(self.recording, entries, table.path, self.cohort)
            rows = [row for row in rows if row.cells[file] in names]
        if patient:
            rows = self._of_patient(replace(table, rows=rows), patient)
        for session in sessions:
            rows = self._of_session(replace(table, rows=rows), session)
        return rows, bool(file or patient)

    def is_own(self, name: str | None) -> bool:
        """Whether `name` is that of the recording or of its patient."""
        return _key(name or "") in self._own

    def _is_other(self, name: str) -> bool:
        """Someone else's name in the cohort, or the patient's with another number."""
        patient = _key(self.recording.patient or "") if self.recording else ""
        (letters, numbers), (own_letters, own_numbers) = _pattern(name), _pattern(patient)
        is_alike = any(letters) and letters == own_letters and numbers != own_numbers
        return name not in self._own and (name in self._others or is_alike)

    def _patient_column(self, table: Table, layout: Layout) -> str | None:
        """The column that holds known names, else the first that is headed like one of patients.

        Under a heading such as `ID`, short numbers may count the seizures, and prove nothing.
        """
        sure = columns_named(table, _PATIENTS) + columns_named(table, _REGISTERS)
        sure = [name for name in sure if _values(table.rows, name)]
        taken = [*layout.names, *columns_named(table, _SESSIONS)]
        maybe = [name for name in columns_named(table, _MAYBE_PATIENTS) if name not in taken]
        for name in [*sure, *maybe]:
            values = _values(table.rows, name)
            telling = (v for v in values if name in sure or not re.fullmatch(r"\d\d?", v))
            if any(value in self._own or self._is_other(value) for value in telling):
                return name
        return next(iter(sure), None)

    def _of_patient(self, table: Table, column: str) -> list[Row]:
        people = _values(table.rows, column)
        if own := next((name for name in self._own if name in people), None):
            return _rows_with(table, column, own)
        if any(map(self._is_other, people)):
            self._report_unlisted(table.path, "row", "for no seizures, add a 'background' row")
            return []
        if len(people) > 1:
            raise InputError(
                f"{table.path} has labels of several patients under {column!r}, and the recording "
                "is not known to be from one of them: name its patient, or add a 'file' column."
            )
        patient = self.recording and self.recording.patient
        if people and patient and column in columns_named(table, _PATIENTS):
            warn(
                f"{table.path} names someone other than {patient} under {column!r}, and is used "
                "all the same: check that it is theirs, and spell the two alike."
            )
        return table.rows

    def _of_session(self, table: Table, column: str) -> list[Row]:
        sessions = _values(table.rows, column)
        stated = _key(self.recording.notes.get(column, "")) if self.recording else ""
        for own in [stated] if stated else _sessions_in_name(self.recording, column):
            if own in sessions:
                return _rows_with(table, column, own)
        if stated and sessions:
            self._report_unlisted(table.path, "row", f"spell its {column} as the cohort does")
            return []
        if len(sessions) > 1:
            raise InputError(
                f"{table.path} has several values under {column!r}, and the recording is not known "
                f"to be one of them: use a 'file' column instead, add {column!r} to the cohort "
                "table, or remove the column if all rows are about one recording."
            )
        return table.rows

    def _report_unlisted(self, path: Path, part: str, cure: str) -> None:
        names = [self.recording.name, self.recording.patient] if self.recording else []
        whose = " of ".join(filter(None, names))
        warn(f"{path} has no {part} for {whose}, which is left unscored: {cure}.")


def _key(name: str) -> str:
    return re.sub("^(sub|ses|run)-", "", name.strip().casefold())


def _names(recording: Recording | None) -> list[str]:
    names = [recording.patient, recording.name] if recording else []
    return [_key(str(name)) for name in names if name]


def _pattern(name: str) -> tuple[list[str], list[str]]:
    return re.split(r"\d+", name), [number.lstrip("0") for number in re.findall(r"\d+", name)]


def _sessions_in_name(recording: Recording | None, column: str) -> list[str]:
    """The recording's name, and its BIDS `ses-` or `run-` label."""
    name = (recording.name or "").casefold() if recording else ""
    entity = "run" if column.startswith("run") else "ses"
    return [_key(name), *re.findall(rf"(?:^|_){entity}-([^_]+)", name)]


def _values(rows: list[Row], column: str | None) -> set[str]:
    return {_key(row.cells[column]) for row in rows if column} - {"", "n/a"}


def _rows_with(table: Table, column: str, value: str) -> list[Row]:
    if len(_values(table.rows, column)) == 1:
        return table.rows
    table.refuse([(r.line, f"It names no {column}.") for r in table.rows if not r.cells[column]])
    return [row for row in table.rows if _key(row.cells[column]) == value]
