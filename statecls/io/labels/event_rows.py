"""The start and end of each row of a table of labels, in seconds."""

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
    Stamp,
    choose_reading,
    parse_time,
    place,
    since_start,
)
from statecls.io.labels.label_words import BACKGROUND, END, IGNORE, START, Vocabulary
from statecls.io.labels.marks import Mark
from statecls.io.tables.dates import DAY
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import Row, Table

_EMPTY = ("", "n/a", "na", "nan", "none", "no", "-", "–", "\u2014")
_BRIEFEST = 0.05
"""Seconds. No seizure is shorter, but in days, as spreadsheets count, nearly all are."""


class TimeColumns:
    """Reads one set of start, end and duration columns, and collects what is wrong in them."""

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
        moments = [column for role, column in columns.items() if role != DURATION]
        self._hints = {hint for column in moments for hint in column.hints}
        self._unit = next(filter(None, map(self._stated_unit, moments)), None)
        if self._unit:
            self._hints |= {HH_MM} if self._unit == 3600 else {ELAPSED}
        self._reading = ELAPSED

    def marks(
        self,
        named: list[tuple[Row, str]],
        words: Vocabulary,
        layout: Layout,
        ends: dict[int, float],
    ) -> list[Mark]:
        """A mark for each row with times. Without a start column, it starts at `ends[line]`."""
        wanted = [(row, word) for row, word in named if words(word).state != IGNORE]
        times: dict[int, dict[str, Stamp | float]] = {}
        for row, word in wanted:
            with self._collecting(row, words.knows(word) or bool(words.own_state(word))):
                times[row.line] = self._parse(row, row.cells[layout.date] if layout.date else "")
        if not self._place([row for row, _ in wanted if row.line in times], times):
            return []
        marks = []
        for row, word in wanted:
            found = times.get(row.line)
            if found == {DURATION: 0} and START not in self._columns:
                continue
            if found == {} and (
                word not in row.cells.values()
                or words(word).state == BACKGROUND
                or word.casefold() in _EMPTY
            ):
                continue
            marks.append(Mark(0.0, 0.0, word, row.line))
            with self._collecting(row, words.knows(word) and found is not None):
                start, end = self._span(row, found or {}, ends.get(row.line))
                marks[-1] = Mark(start, end, word, row.line)
                if 0 < end - start < _BRIEFEST and words(word).state in (ICTAL, POSTICTAL):
                    self._refuse_days(row, END if END in (found or {}) else DURATION, layout)
        return marks

    @contextmanager
    def _collecting(self, row: Row, matters: bool) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._problems += [(row.line, str(error))] if matters else []

    def _refuse_days(self, row: Row, role: str, layout: Layout) -> None:
        """Refuse a very short event whose length is a plain number, unless BIDS sets its unit."""
        cell, column = self._cell(row, role), self._columns[role]
        has_colons = any(":" in self._cell(row, other) for other in self._columns)
        is_plain = cell[-1].isdigit() and ":" not in cell and not self._stated_unit(column)
        if is_plain and (has_colons or not layout.is_bids):
            raise InputError(
                f"The {role} {cell!r} may be a fraction of a day, as spreadsheets store times: "
                f"format the cell as hh:mm:ss, or add (s) to the name of {column.name!r}."
            )

    def _stated_unit(self, column: Column) -> float | None:
        if SAMPLES not in column.hints:
            return column.unit
        if self._recording is None:
            raise InputError(
                f"{self._path} counts samples, and no recording gives their rate: "
                "use statecls.read(its_file, events=this_file)."
            )
        return 1 / self._recording.sfreq

    def _parse(self, row: Row, date: str) -> dict[str, Stamp | float]:
        found = {}
        for role, column in self._columns.items():
            cell = row.cells[column.name]
            if cell.casefold() not in _EMPTY:
                value = parse_time(cell, role, self._style)
                if isinstance(value, Stamp) and role == START and not value.date:
                    value = value._replace(day=date)
                found[role] = self._number(row, role) if value is None else value
        return found

    def _number(self, row: Row, role: str) -> float:
        column = self._columns[role]
        cell, unit = row.cells[column.name], self._stated_unit(column)
        if ":" in cell:
            raise InputError(f"The {role} {cell!r} is no time: give seconds, mm:ss or hh:mm:ss.")
        number = self._style.parse(cell, role)
        if number < 0:
            raise InputError(f"The {role} {cell!r} is negative: give seconds, zero or more.")
        others = {self._stated_unit(c) for c in self._columns.values()} - {None, 1.0}
        if unit is None and role != DURATION:
            unit = self._unit
        hints = column.hints if role == DURATION else self._hints
        if number and unit is None and (others or hints & {CLOCK, MM_SS, HH_MM, ""}):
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

    def _place(self, rows: list[Row], times: dict[int, dict[str, Stamp | float]]) -> bool:
        """Settle how stamps are read, and turn those that are starts into seconds."""
        moments = [
            (row, role, value)
            for row in rows
            for role, value in times[row.line].items()
            if role != DURATION
        ]
        stamps = [(row, role, value) for row, role, value in moments if isinstance(value, Stamp)]
        if not stamps:
            return True
        bare = [(r, role) for r, role, v in moments if v and self._cell(r, role)[-1].isdigit()]
        bare = [(r, role) for r, role in bare if not isinstance(times[r.line][role], Stamp)]
        starts = [item for item in stamps if item[1] == START] or stamps
        row, role, _ = starts[0]
        try:
            if bare and not self._unit:
                raise InputError(
                    f"is written unlike the {self._cell(*bare[0])!r} on line {bare[0][0].line}: "
                    "write all times one way."
                )
            firsts = [stamp for *_, stamp in starts]
            every = [stamp for *_, stamp in stamps]
            self._reading = choose_reading(every, firsts, self._hints, self._recording)
            for other, part, stamp in stamps:
                if stamp.seconds(self._reading) is None:
                    row, role = other, part
                    raise InputError(f"is no {self._reading} time: write it as hh:mm:ss.")
            placed = place(firsts, self._reading, self._recording)
        except InputError as error:
            self._problems.append((row.line, f"The {role} {self._cell(row, role)!r} {error}"))
            return False
        if self._reading == SHIFTED:
            warn(
                f"The times in {self._path} are read as minutes and seconds, with a last ':00' "
                "that a spreadsheet added: to be sure, give them in seconds."
            )
        for (row, role, _), seconds in zip(starts, placed, strict=True):
            times[row.line][role] = seconds
        return True

    def _cell(self, row: Row, role: str) -> str:
        return row.cells[self._columns[role].name]

    def _span(
        self, row: Row, found: dict[str, Stamp | float], follows: float | None
    ) -> tuple[float, float]:
        start = found.get(START, None if START in self._columns else follows)
        if not isinstance(start, float):
            raise InputError("It has no start: give one.")
        end, duration = found.get(END), found.get(DURATION)
        if isinstance(end, Stamp):
            end = self._end(start, end)
        if isinstance(duration, Stamp):
            column = self._columns[DURATION]
            in_hours = HH_MM in column.hints or column.unit == 3600
            duration = duration.seconds(HH_MM if in_hours else ELAPSED)
        if end is None:
            return start, start + (duration or 0.0)
        if end < start:
            raise InputError(f"The end {self._cell(row, END)!r} is before the start: correct it.")
        if duration is not None and abs(end - start - duration) > max(
            1.0, (self._columns[DURATION].unit or 1.0) / 2
        ):
            raise InputError(
                f"From start to end is {end - start:g} s, but the duration is "
                f"{self._cell(row, DURATION)!r}: correct one, or give the duration's unit."
            )
        return start, end

    def _end(self, start: float, stamp: Stamp) -> float:
        seconds = stamp.seconds(self._reading) or 0.0
        if self._reading != CLOCK or self._recording is None:
            return seconds
        length = (since_start(stamp, self._recording) - start) % DAY
        is_too_long = length > DAY / 2 and start + length > self._recording.duration + 60
        return start + length - DAY * is_too_long
