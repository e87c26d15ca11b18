"""A covariate, such as temperature or dose, from a table of times and values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from statecls._core.recording import Recording
from statecls._core.types import PathLike
from statecls.errors import InputError, warn
from statecls.io.labels.event_columns import (
    UNITS,
    Column,
    is_event_header,
    layout_of,
    with_units_row,
)
from statecls.io.labels.event_units import with_stated_units
from statecls.io.labels.label_words import START, Vocabulary
from statecls.io.paths import input_file
from statecls.io.tables.covariate_times import row_seconds
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import Table, filled_down, find_tables, keep_columns

_EMPTY = ("", "n/a", "#n/a", "na", "nan", "null", "none", "-", "–", "\u2014")
_BARE_TIME = re.compile(rf"(t|date_?time|{'|'.join(u for u in UNITS if len(u) > 1)}|s)(_?[(\[].*)?")
_VALUE = re.compile(r"([+-]?[\d.,][\d.,'\u2019\s]*?(?:e[+-]?\d+)?)\s*((?:[^\W\d]|[°%])\D*)?", re.I)


def read_covariate(
    path: PathLike, column: str | None = None, *, recording: Recording | None = None
) -> pd.Series:
    """Read a CSV, TSV or xlsx table of times and values as a Series indexed by seconds.

    Times are seconds, or what the header says: `time (min)`, `time (mm:ss)`, `time (clock)`.
    Clock times need the `recording`; they may pass midnight, and start before it. `column` names
    the values if there are several columns of numbers. Rows without a value are skipped.
    """
    table, time, date = _timed_table(path)
    others = [name for name in table.header if name not in ("", time.name, date)]
    name = _value_column(table, others, column)
    table = keep_columns(table, [time.name, name, *filter(None, [date])])
    table.refuse(table.faults)
    dated = filled_down(table.rows, [date])  # A row without a value may still start a new day.
    table = replace(table, rows=[r for r in dated if r.cells[name].casefold() not in _EMPTY])
    if len(table.rows) < 2:
        raise InputError(f"{table.path} has under two values of {name!r}: give at least two rows.")
    numbers = [_split(cell)[0] for row in table.rows for cell in row.cells.values()]
    style = NumberStyle(numbers, table.delimiter)
    values = _values(table, name, style)
    seconds = row_seconds(table, time, date, style, recording).round(6)
    seen: dict[float, float] = {}
    table.refuse(
        [
            (row.line, f"The time {row.cells[time.name]!r} has another value above: keep one.")
            for row, at, value in zip(table.rows, seconds, values, strict=True)
            if seen.setdefault(at, value) != value
        ]
    )
    if recording and (max(seen) <= 0 or min(seen) >= recording.duration):
        raise InputError(
            f"{table.path} covers {min(seen):g} to {max(seen):g} s, and the recording 0 to "
            f"{recording.duration:g} s: give times from the recording's start, or clock times."
        )
    title = re.sub("°[cf]", lambda unit: unit[0].upper(), name.replace("_", " "))
    return pd.Series(seen, name=title).sort_index().rename_axis("onset")


def _timed_table(path: PathLike) -> tuple[Table, Column, str | None]:
    """The table, its column of times, and that of dates."""
    file, words = input_file(path), Vocabulary()

    def plain(name: str) -> str:
        return f"time_{name}" if _BARE_TIME.fullmatch(name) else name

    def is_header(names: list[str]) -> bool:
        return sum(map(bool, names)) > 1 and is_event_header([*map(plain, names), "label"], words)

    tables = find_tables(file, is_header)
    if not tables:
        raise InputError(
            f"{file} has no 'time' column beside a column of values: give it a header row "
            "such as 'time (s),temperature'."
        )
    table = tables[0]
    if len(tables) > 1:
        warn(f"{file} has several such sheets, and only {table.sheet!r} is read: keep one.")
    if not is_event_header([*table.header, "label"], words):
        rows = [r._replace(cells={plain(n): c for n, c in r.cells.items()}) for r in table.rows]
        table = replace(table, header=list(map(plain, table.header)), rows=rows)
    table = with_units_row(table, words)
    layout = layout_of(table, words)
    if not any(re.fullmatch("units?", name) for name in table.header):  # those of the values
        table, layout = with_stated_units(table, layout)
    if list(layout.times.get("", {})) != [START]:
        raise InputError(f"{file} lists events or periods: give one 'time' and one value a row.")
    return table, layout.times[""][START], layout.date


def _value_column(table: Table, names: Sequence[str], wanted: str | None) -> str:
    def key(name: str) -> list[str]:
        return re.findall(r"[^\W_]+", name.casefold())

    numeric = [n for n in names if any(_split(row.cells[n])[0] for row in table.rows)]
    found = numeric
    if wanted is not None:
        found = [n for n in names if key(n) == key(wanted)]
        found = found or [n for n in names if key(n)[: len(key(wanted))] == key(wanted)]
    if len(set(found)) == 1:
        return found[0]
    if not numeric:
        raise InputError(f"{table.path} has no column of numbers beside its times: add one.")
    cause = "several columns of numbers" if found else f"no column {wanted!r}"
    raise InputError(f"{table.path} has {cause}: name one of {', '.join(map(repr, numeric))}.")


def _split(cell: str) -> tuple[str, str]:
    """The number in a cell and the unit after it; both empty if it holds something else."""
    found = _VALUE.fullmatch(cell.replace("−", "-"))
    return (found[1], (found[2] or "").casefold().replace(" ", "")) if found else ("", "")


def _values(table: Table, name: str, style: NumberStyle) -> list[float]:
    cells = [_split(row.cells[name]) for row in table.rows]
    usual = Counter(unit for _, unit in cells).most_common(1)[0][0]
    values, problems = [], []
    for row, (number, unit) in zip(table.rows, cells, strict=True):
        try:
            if not number or (unit not in ("", usual) and f"({unit})" not in name):
                raise InputError(
                    f"The value {row.cells[name]!r} is not a number in the unit of the others: "
                    "correct it, or leave the cell empty."
                )
            values.append(style.parse(number, "value", "correct it"))
        except InputError as error:
            problems.append((row.line, str(error)))
    table.refuse(problems)
    return values
