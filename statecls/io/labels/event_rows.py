"""The start and end of each row of a label table, in seconds."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, POSTICTAL
from statecls.errors import InputError, warn
from statecls.io.labels.event_columns import (
    CLOCK,
    DURATION,
    ELAPSED,
    HH_MM,
    MM_SS,
    SAMPLES,
    Column,
    Layout,
)
from statecls.io.labels.event_times import (
    SHIFTED,
    WITHOUT_COLONS,
    Timestamp,
    choose_time_format,
    parse_time,
    refuse_unknown_pause,
    seconds_since_start,
    to_recording_seconds,
)
from statecls.io.labels.label_words import BACKGROUND, END, IGNORE, START, Vocabulary
from statecls.io.labels.marks import MIN_SEIZURE_DURATION, Mark
from statecls.io.tables.dates import DAY
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import Row, Table

_MISSING = ("", "n/a", "na", "nan", "none", "no", "-", "–", "\u2014")


class TimeColumns:
    """Reads one set of start, end and duration columns.

    Errors are appended to `problems` as `(line, message)`, so that all bad rows can be reported
    together.
    """

    def __init__(
        self,
        table: Table,
        columns: dict[str, Column],
        style: NumberStyle,
        recording: Recording | None,
        problems: list[tuple[int, str]],
    ) -> None:
        self._path, self._columns, self._style = table.path, columns, style
        self._recording, self._problems = recording, problems
        edge_columns = [column for role, column in columns.items() if role != DURATION]
        self._hints = {hint for column in edge_columns for hint in column.hints}
        self._unit = next(filter(None, map(self._stated_unit, edge_columns)), None)
        if self._unit:
            # A stated unit rules out clock times. In hours, `1:30` means hours and minutes.
            self._hints |= {HH_MM} if self._unit == 3600 else {ELAPSED}
        self._time_format = ELAPSED

    def marks(
        self,
        labelled_rows: list[tuple[Row, str]],
        vocabulary: Vocabulary,
        layout: Layout,
        ends: dict[int, float],
    ) -> list[Mark]:
        """A mark for each `(row, label word)` that has times.

        Without a start column, a mark starts at `ends[line]`: a suppression starts where the
        seizure in the same row ends.
        """
        wanted = [(row, word) for row, word in labelled_rows if vocabulary(word).state != IGNORE]
        times: dict[int, dict[str, Timestamp | float]] = {}
        for row, word in wanted:
            is_used = vocabulary.knows(word) or bool(vocabulary.own_state(word))
            with self._collect_problems(row, is_used):
                times[row.line] = self._parse(row, row.cells[layout.date] if layout.date else "")
        if not self._resolve_stamps([row for row, _ in wanted if row.line in times], times):
            return []
        marks = []
        for row, word in wanted:
            found = times.get(row.line)
            # A suppression that lasted 0 s did not occur.
            if found == {DURATION: 0} and START not in self._columns:
                continue
            # A row without any times is skipped, unless its own label names an event.
            if found == {} and (
                word not in row.cells.values()
                or vocabulary(word).state == BACKGROUND
                or word.casefold() in _MISSING
            ):
                continue
            # The placeholder stays if the times are bad, so that an unknown word is still reported.
            marks.append(Mark(0.0, 0.0, word, row.line))
            with self._collect_problems(row, vocabulary.knows(word) and found is not None):
                start, end = self._span(row, found or {}, ends.get(row.line))
                marks[-1] = Mark(start, end, word, row.line)
                state, edge = vocabulary(word)
                if state in (ICTAL, POSTICTAL) and not edge and self._is_too_short(end - start):
                    role = END if END in (found or {}) else DURATION
                    self._refuse_fraction_of_day(row, role, layout)
        return marks

    @contextmanager
    def _collect_problems(self, row: Row, matters: bool) -> Iterator[None]:
        """Catch an `InputError` in the block, and record it if the row `matters`."""
        try:
            yield
        except InputError as error:
            if matters:
                self._problems.append((row.line, str(error)))

    def _is_too_short(self, seconds: float) -> bool:
        """Whether this is too short for a seizure, and not the one sample of a point marker."""
        samples = seconds * self._recording.sfreq if self._recording else 0.0
        return 0 < seconds < MIN_SEIZURE_DURATION and not math.isclose(samples, 1, rel_tol=1e-3)

    def _refuse_fraction_of_day(self, row: Row, role: str, layout: Layout) -> None:
        """Refuse a very short event whose length has no unit, unless BIDS makes it seconds."""
        cell, column = self._cell(row, role), self._columns[role]
        has_colons = any(":" in self._cell(row, other) for other in self._columns)
        is_plain = cell[-1].isdigit() and ":" not in cell and not self._stated_unit(column)
        if is_plain and (has_colons or not layout.is_bids):
            raise InputError(
                f"The {role} {cell!r} may be a fraction of a day, as spreadsheets store times: "
                f"format the cell as hh:mm:ss, or add (s) to the name of {column.name!r}."
            )

    def _stated_unit(self, column: Column) -> float | None:
        """The seconds in the column's unit, or None if it states none."""
        if SAMPLES not in column.hints:
            return column.unit
        if self._recording is None:
            raise InputError(
                f"{self._path} counts samples, and no recording gives their rate: "
                "use statecls.read(its_file, events=this_file)."
            )
        return 1 / self._recording.sfreq

    def _parse(self, row: Row, date: str) -> dict[str, Timestamp | float]:
        """The row's non-empty times by role, each as seconds or as a `Timestamp`."""
        found = {}
        for role, column in self._columns.items():
            cell = row.cells[column.name]
            if cell.casefold() not in _MISSING:
                value = parse_time(cell, role, self._style)
                if isinstance(value, Timestamp) and role == START and not value.date:
                    value = value._replace(day=date)
                found[role] = self._plain_number(row, role) if value is None else value
        return found

    def _plain_number(self, row: Row, role: str) -> float:
        """A plain number in seconds. It is refused if the table suggests some other unit."""
        column = self._columns[role]
        cell, unit = row.cells[column.name], self._stated_unit(column)
        if ":" in cell:
            raise InputError(f"The {role} {cell!r} is no time: give seconds, mm:ss or hh:mm:ss.")
        number = self._style.parse(cell, role)
        # In BIDS, an event that began before the recording has a negative onset.
        if number < 0 and column.name != "onset":
            raise InputError(f"The {role} {cell!r} is negative: give seconds, zero or more.")
        other_units = {self._stated_unit(c) for c in self._columns.values()} - {None, 1.0}
        if unit is None and role != DURATION:
            unit = self._unit
        hints = column.hints if role == DURATION else self._hints
        if number and unit is None and (other_units or hints & {CLOCK, MM_SS, HH_MM, ""}):
            raise InputError(
                f"The {role} {cell!r} has no clear unit: write it with colons, "
                f"or add (s) or (min) to the name of the column {column.name!r}."
            )
        if number and unit is None and WITHOUT_COLONS.fullmatch(cell):
            raise InputError(
                f"The {role} {cell!r} may be seconds or a time without its colons: write it as "
                f"hh:mm:ss, or add (s) to the name of the column {column.name!r}."
            )
        return number * (unit or 1.0)

    def _resolve_stamps(
        self, rows: list[Row], times: dict[int, dict[str, Timestamp | float]]
    ) -> bool:
        """Choose the format of the stamps, and replace the starts in `times` by seconds.

        Returns False, after recording the problem, if the stamps cannot be interpreted.
        """
        edges = [
            (row, role, value)
            for row in rows
            for role, value in times[row.line].items()
            if role != DURATION
        ]
        stamps = [(row, role, value) for row, role, value in edges if isinstance(value, Timestamp)]
        if not stamps:
            return True
        # Plain numbers other than 0, among times with colons, are ambiguous.
        plain_numbers = [
            (row, role)
            for row, role, value in edges
            if value and not isinstance(value, Timestamp) and self._cell(row, role)[-1].isdigit()
        ]
        starts = [item for item in stamps if item[1] == START] or stamps
        row, role, _ = starts[0]
        try:
            if plain_numbers and not self._unit:
                plain_row, plain_role = plain_numbers[0]
                raise InputError(
                    f"is written unlike the {self._cell(plain_row, plain_role)!r} on line "
                    f"{plain_row.line}: write all times one way."
                )
            start_stamps = [stamp for *_, stamp in starts]
            all_stamps = [stamp for *_, stamp in stamps]
            self._time_format = choose_time_format(
                all_stamps, start_stamps, self._hints, self._recording
            )
            for other_row, other_role, stamp in stamps:
                if stamp.seconds(self._time_format) is None:
                    row, role = other_row, other_role
                    raise InputError(f"is no {self._time_format} time: write it as hh:mm:ss.")
            start_seconds = to_recording_seconds(start_stamps, self._time_format, self._recording)
            if self._time_format == CLOCK and self._recording:
                placed = dict(zip((item[0].line for item in starts), start_seconds, strict=True))
                ends = [
                    self._end_seconds(placed[end_row.line], stamp)
                    for end_row, end_role, stamp in stamps
                    if end_role == END and end_row.line in placed
                ]
                refuse_unknown_pause(max([*start_seconds, *ends]), self._recording)
        except InputError as error:
            self._problems.append((row.line, f"The {role} {self._cell(row, role)!r} {error}"))
            return False
        if self._time_format == SHIFTED:
            warn(
                f"The times in {self._path} are read as minutes and seconds, with a last ':00' "
                "that a spreadsheet added: to be sure, give them in seconds."
            )
        for (row, role, _), seconds in zip(starts, start_seconds, strict=True):
            times[row.line][role] = seconds
        return True

    def _cell(self, row: Row, role: str) -> str:
        return row.cells[self._columns[role].name]

    def _span(
        self, row: Row, found: dict[str, Timestamp | float], default_start: float | None
    ) -> tuple[float, float]:
        """A row's start and end in seconds. `default_start` applies without a start column."""
        start = found.get(START, None if START in self._columns else default_start)
        if not isinstance(start, float):
            raise InputError("It has no start: give one.")
        end, duration = found.get(END), found.get(DURATION)
        if isinstance(end, Timestamp):
            end = self._end_seconds(start, end)
        if isinstance(duration, Timestamp):
            column = self._columns[DURATION]
            in_hours = HH_MM in column.hints or column.unit == 3600
            duration = duration.seconds(HH_MM if in_hours else ELAPSED)
        if end is None:
            return start, start + (duration or 0.0)
        if end < start:
            raise InputError(f"The end {self._cell(row, END)!r} is before the start: correct it.")
        if duration is None:
            return start, end
        # A typed duration may be rounded to its unit.
        tolerance = max(1.0, (self._columns[DURATION].unit or 1.0) / 2)
        if abs(end - start - duration) > tolerance:
            raise InputError(
                f"From start to end is {end - start:g} s, but the duration is "
                f"{self._cell(row, DURATION)!r}: correct one, or give the duration's unit."
            )
        return start, end

    def _end_seconds(self, start: float, stamp: Timestamp) -> float:
        """An end stamp in seconds. A clock time is taken as its next occurrence after `start`."""
        seconds = stamp.seconds(self._time_format) or 0.0
        if self._time_format != CLOCK or self._recording is None:
            return seconds
        length = (seconds_since_start(stamp, self._recording) - start) % DAY
        # If that gives over 12 h and runs past the recording, the end is really before the start.
        is_too_long = length > DAY / 2 and start + length > self._recording.duration + 60
        return start + length - DAY * is_too_long
