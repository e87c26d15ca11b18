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
from statecls.io.tables.table import Table, fill_down, find_tables, keep_columns

_MISSING = ("", "n/a", "#n/a", "na", "nan", "null", "none", "-", "–", "\u2014")

_BARE_TIME = re.compile(rf"(t|date_?time|{'|'.join(u for u in UNITS if len(u) > 1)}|s)(_?[(\[].*)?")
"""Headings that name a time column without the word "time", such as `t` or `minutes`."""

_VALUE = re.compile(r"([+-]?[\d.,][\d.,'\u2019\s]*?(?:e[+-]?\d+)?)\s*((?:[^\W\d]|[°%])\D*)?", re.I)
"""A number, optionally followed by a unit, as in `36.5 °C`."""


def read_covariate(
    path: PathLike, column: str | None = None, *, recording: Recording | None = None
) -> pd.Series:
    """Read a covariate, such as temperature or dose, from a table of times and values.

    Parameters
    ----------
    path
        A CSV, TSV or xlsx table. Times are in seconds unless the header says otherwise, as in `time
        (min)`, `time (mm:ss)` or `time (clock)`. Rows without a value are skipped.
    column
        The column of values, if the table has several columns of numbers.
    recording
        The recording that the table belongs to. It is required for clock times, which may pass
        midnight and may start before the recording.

    Returns
    -------
    pandas.Series
        The values in time order, named after their column. The index, `onset`, is in seconds from
        the start of the recording.
    """
    table, time, date = _find_covariate_table(path)
    others = [name for name in table.header if name not in ("", time.name, date)]
    name = _value_column(table, others, column)
    table = keep_columns(table, [time.name, name, *filter(None, [date])])
    table.raise_problems(table.faults)
    dated = fill_down(table.rows, [date])  # A row without a value may still start a new day.
    table = replace(table, rows=[r for r in dated if r.cells[name].casefold() not in _MISSING])
    if len(table.rows) < 2:
        raise InputError(f"{table.path} has under two values of {name!r}: give at least two rows.")
    numbers = [_split_number_and_unit(cell)[0] for row in table.rows for cell in row.cells.values()]
    style = NumberStyle(numbers, table.delimiter)
    values = _parse_values(table, name, style)
    seconds = row_seconds(table, time, date, style, recording).round(6)
    by_time: dict[float, float] = {}
    table.raise_problems(
        [
            (row.line, f"The time {row.cells[time.name]!r} has another value above: keep one.")
            for row, second, value in zip(table.rows, seconds, values, strict=True)
            if by_time.setdefault(second, value) != value
        ]
    )
    if recording and (max(by_time) <= 0 or min(by_time) >= recording.duration):
        raise InputError(
            f"{table.path} covers {min(by_time):g} to {max(by_time):g} s, and the recording 0 to "
            f"{recording.duration:g} s: give times from the recording's start, or clock times."
        )
    title = re.sub("°[cf]", lambda unit: unit[0].upper(), name.replace("_", " "))
    return pd.Series(by_time, name=title).sort_index().rename_axis("onset")


def _find_covariate_table(path: PathLike) -> tuple[Table, Column, str | None]:
    """The table, its column of times, and its column of dates if it has one."""
    file, vocabulary = input_file(path), Vocabulary()

    def with_time_prefix(name: str) -> str:
        return f"time_{name}" if _BARE_TIME.fullmatch(name) else name

    def is_header(names: list[str]) -> bool:
        # A covariate table has a time column like that of a label table, but needs no label column.
        return sum(map(bool, names)) > 1 and is_event_header(
            [*map(with_time_prefix, names), "label"], vocabulary
        )

    tables = find_tables(file, is_header)
    if not tables:
        raise InputError(
            f"{file} has no 'time' column beside a column of values: give it a header row "
            "such as 'time (s),temperature'."
        )
    table = tables[0]
    if len(tables) > 1:
        warn(f"{file} has several such sheets, and only {table.sheet!r} is read: keep one.")
    if not is_event_header([*table.header, "label"], vocabulary):
        rows = [
            r._replace(cells={with_time_prefix(n): c for n, c in r.cells.items()})
            for r in table.rows
        ]
        table = replace(table, header=list(map(with_time_prefix, table.header)), rows=rows)
    table = with_units_row(table, vocabulary)
    layout = layout_of(table, vocabulary)
    # A column headed just `unit` holds the unit of the values, not that of the times.
    if not any(re.fullmatch("units?", name) for name in table.header):
        table, layout = with_stated_units(table, layout)
    if list(layout.times.get("", {})) != [START]:
        raise InputError(f"{file} lists events or periods: give one 'time' and one value a row.")
    return table, layout.times[""][START], layout.date


def _value_column(table: Table, names: Sequence[str], wanted: str | None) -> str:
    """The column that `wanted` names, with or without its unit; else the only numeric one."""

    def key(name: str) -> list[str]:
        return re.findall(r"[^\W_]+", name.casefold())

    numeric = [
        n for n in names if any(_split_number_and_unit(row.cells[n])[0] for row in table.rows)
    ]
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


def _split_number_and_unit(cell: str) -> tuple[str, str]:
    """Split a cell into its number and its unit. Both are empty if it holds anything else."""
    found = _VALUE.fullmatch(cell.replace("−", "-"))
    return (found[1], (found[2] or "").casefold().replace(" ", "")) if found else ("", "")


def _parse_values(table: Table, name: str, style: NumberStyle) -> list[float]:
    """The numbers in column `name`. Rows in a different unit from the others are refused."""
    cells = [_split_number_and_unit(row.cells[name]) for row in table.rows]
    usual_unit = Counter(unit for _, unit in cells).most_common(1)[0][0]
    values, problems = [], []
    for row, (number, unit) in zip(table.rows, cells, strict=True):
        try:
            if not number or (unit not in ("", usual_unit) and f"({unit})" not in name):
                raise InputError(
                    f"The value {row.cells[name]!r} is not a number in the unit of the others: "
                    "correct it, or leave the cell empty."
                )
            values.append(style.parse(number, "value", "correct it"))
        except InputError as error:
            problems.append((row.line, str(error)))
    table.raise_problems(problems)
    return values
