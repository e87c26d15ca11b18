"""Selecting the sheet and the rows of a label table that belong to one recording."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls.errors import InputError, warn
from statecls.io.labels.event_columns import Layout, columns_named
from statecls.io.labels.listed_names import entries_for, has_same_stem
from statecls.io.tables.table import Row, Table, fill_down

_ID = "(id|name|no|nr|number|code|initials)"
_PATIENTS = rf"(patient|subject|participant|animal|mouse|rat|case|pt)( ?{_ID})?"
_RECORD_NUMBERS = rf"mrn|(study|hospital|medical record) ?{_ID}"

_MAYBE_PATIENTS = rf"(?!seizure|sz|event|chan|electrode|contact|rater|reader)(\w+ ?)?{_ID}"
"""Headings such as `ID` or `name`, which may or may not identify patients."""

_SESSIONS = rf"(session|ses|visit|admission|run)( ?{_ID})?"


class RowSelector:
    """Selects the labels of `recording`. The `cohort` tells which names belong to others."""

    def __init__(self, recording: Recording | None, cohort: Sequence[Recording] = ()) -> None:
        self.recording, self.cohort = recording, cohort
        self._own_names = _patient_and_name(recording)
        self._cohort_names = {name for other in cohort for name in _patient_and_name(other)}

    def own_sheet(self, path: Path, tables: list[Table]) -> Table | None:
        """The recording's sheet. None, with a warning, if all sheets belong to others."""
        # A sheet named after the recording is preferred to one named after its patient.
        for own in reversed(self._own_names):
            for table in tables:
                if table.sheet and has_same_stem(_normalise(table.sheet), own):
                    return table
        tables = [table for table in tables if table.rows] or tables[:1]
        if all(table.sheet and self._is_other(_normalise(table.sheet)) for table in tables):
            self._report_unlisted(path, "sheet", "add one, or rename the sheet if it is for all")
            return None
        if len(tables) > 1:
            raise InputError(
                f"{path} has labels on several sheets ({listed([t.sheet for t in tables])}): "
                "keep one, or name each after its recording."
            )
        return tables[0]

    def own_rows(self, table: Table, layout: Layout) -> tuple[list[Row], bool]:
        """The recording's rows, and whether the table has a file or a patient column.

        An empty file, patient, session or date cell repeats the one above.
        """
        patient = self._patient_column(table, layout)
        sessions = columns_named(table, _SESSIONS)
        rows = fill_down(table.rows, [layout.file, patient, layout.date, *sessions])
        file = layout.file if _distinct_values(rows, layout.file) else None
        if file:
            table.raise_problems(
                [(row.line, "It names no file.") for row in rows if not row.cells[file]]
            )
            entries = [row.cells[file] for row in rows]
            names = entries_for(self.recording, entries, table.path, self.cohort)
            rows = [row for row in rows if row.cells[file] in names]
        if patient:
            rows = self._rows_of_patient(replace(table, rows=rows), patient)
        for session in sessions:
            rows = self._rows_of_session(replace(table, rows=rows), session)
        return rows, bool(file or patient)

    def is_own(self, name: str | None) -> bool:
        """Whether `name` is that of the recording or of its patient."""
        return _normalise(name or "") in self._own_names

    def _is_other(self, name: str) -> bool:
        """Whether `name` is someone else's: in the cohort, or like `P02` for the patient `P01`."""
        patient = _normalise(self.recording.patient or "") if self.recording else ""
        (letters, numbers), (own_letters, own_numbers) = (
            _letters_and_numbers(name),
            _letters_and_numbers(patient),
        )
        is_alike = any(letters) and letters == own_letters and numbers != own_numbers
        return name not in self._own_names and (name in self._cohort_names or is_alike)

    def _patient_column(self, table: Table, layout: Layout) -> str | None:
        """The column that holds known patients, or else the first that is headed like one.

        Under a heading such as `ID`, numbers of one or two digits may just count the seizures, so
        they are not taken as evidence.
        """
        certain = columns_named(table, _PATIENTS) + columns_named(table, _RECORD_NUMBERS)
        certain = [name for name in certain if _distinct_values(table.rows, name)]
        taken = [*layout.names, *columns_named(table, _SESSIONS)]
        possible = [name for name in columns_named(table, _MAYBE_PATIENTS) if name not in taken]
        for name in [*certain, *possible]:
            values = _distinct_values(table.rows, name)
            informative = (v for v in values if name in certain or not re.fullmatch(r"\d\d?", v))
            if any(value in self._own_names or self._is_other(value) for value in informative):
                return name
        return next(iter(certain), None)

    def _rows_of_patient(self, table: Table, column: str) -> list[Row]:
        """The rows of the recording's patient; all rows if the table has one unknown patient."""
        patients = _distinct_values(table.rows, column)
        if own := next((name for name in self._own_names if name in patients), None):
            return _rows_with(table, column, own)
        if any(map(self._is_other, patients)):
            self._report_unlisted(table.path, "row", "for no seizures, add a 'background' row")
            return []
        if len(patients) > 1:
            raise InputError(
                f"{table.path} has labels of several patients under {column!r}, and the recording "
                "is not known to be from one of them: name its patient, or add a 'file' column."
            )
        patient = self.recording and self.recording.patient
        if patients and patient and column in columns_named(table, _PATIENTS):
            warn(
                f"{table.path} names someone other than {patient} under {column!r}, and is used "
                "all the same: check that it is theirs, and spell the two alike."
            )
        return table.rows

    def _rows_of_session(self, table: Table, column: str) -> list[Row]:
        """The rows of the recording's session, which its notes or else its name give."""
        sessions = _distinct_values(table.rows, column)
        stated = _normalise(self.recording.notes.get(column, "")) if self.recording else ""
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

    def _report_unlisted(self, path: Path, part: str, advice: str) -> None:
        names = [self.recording.name, self.recording.patient] if self.recording else []
        whose = " of ".join(filter(None, names))
        warn(f"{path} has no {part} for {whose}, which is left unscored: {advice}.")


def _normalise(name: str) -> str:
    """A name in the form used for comparison: in lower case, and without a BIDS prefix."""
    return re.sub("^(sub|ses|run)-", "", name.strip().casefold())


def _patient_and_name(recording: Recording | None) -> list[str]:
    names = [recording.patient, recording.name] if recording else []
    return [_normalise(str(name)) for name in names if name]


def _letters_and_numbers(name: str) -> tuple[list[str], list[str]]:
    """The text parts of a name, and its numbers without leading zeros."""
    return re.split(r"\d+", name), [number.lstrip("0") for number in re.findall(r"\d+", name)]


def _sessions_in_name(recording: Recording | None, column: str) -> list[str]:
    """The recording's name, and its BIDS `ses-` or `run-` label."""
    name = (recording.name or "").casefold() if recording else ""
    entity = "run" if column.startswith("run") else "ses"
    return [_normalise(name), *re.findall(rf"(?:^|_){entity}-([^_]+)", name)]


def _distinct_values(rows: list[Row], column: str | None) -> set[str]:
    """The distinct non-empty values in a column, normalised for comparison."""
    return {_normalise(row.cells[column]) for row in rows if column} - {"", "n/a"}


def _rows_with(table: Table, column: str, value: str) -> list[Row]:
    """The rows that have `value` in `column`. If there are several values, each row needs one."""
    if len(_distinct_values(table.rows, column)) == 1:
        return table.rows
    table.raise_problems(
        [(r.line, f"It names no {column}.") for r in table.rows if not r.cells[column]]
    )
    return [row for row in table.rows if _normalise(row.cells[column]) == value]
