"""Units of time that a label table states in its title or in a column of units."""

import re
from dataclasses import replace

from statecls._core.signals import MICROVOLTS
from statecls._core.units import to_microvolts
from statecls.errors import InputError, warn
from statecls.io.labels.event_columns import DURATION, SAMPLES, UNITS, Column, Layout, columns_named
from statecls.io.labels.label_words import END, START
from statecls.io.tables.table import Table

_KNOWN_UNITS = (*UNITS, SAMPLES)

_UNIT_IN_TITLE = re.compile(
    r"(?P<about>[^,;\n]{0,60}?)(?P<link>\bin +|[(\[]|\bunits?\W{1,4}|\btimes?[:=] *)"
    rf"(?P<unit>{'|'.join(_KNOWN_UNITS)})\b(?![:/]\w|[)\]\s:=,;|\"]*\d)"
    r"(?= *(?:$|[^\w ]|(?:from|since|after|into|and|of|relative)\b))",
    re.MULTILINE,
)
"""A unit in a title, as in `onsets in minutes`, `Times (s)` or `unit: ms`.

`about` is the text before it, which may say which columns it applies to.
"""

_ROLE_WORDS = {START: "start|onset", END: r"\bend|stop|offset", DURATION: "dur|length"}
_UNIT_COLUMNS = r"((time|start|onset|end|duration) ?)?units?( of time)?"
_PLAIN_NUMBER = re.compile(r"[\d.,]*\d(e[+-]?\d+)?", re.IGNORECASE)


def with_stated_units(table: Table, layout: Layout) -> tuple[Table, Layout]:
    """Apply those units to the time columns that have no unit in their own name."""
    in_title = _title_units(table)
    unit_columns = [name for name in columns_named(table, _UNIT_COLUMNS) if _has_units(table, name)]
    times = {subject: dict(group) for subject, group in layout.times.items()}
    for group in times.values():
        for role, column in group.items():
            if column.unit or SAMPLES in column.hints:
                continue
            unit_column = next(
                (name for name in unit_columns if role in _mentioned_roles(name)), None
            )
            stated = {_normalise_unit(row.cells[unit_column]) for row in table.rows if unit_column}
            # If the rows differ in unit, each cell gets its own.
            if unit_column and len(stated) > 1:
                table = _with_units_in_cells(table, column.name, unit_column)
            elif unit := next(iter(stated), None) or in_title.get(role):
                group[role] = _with_unit(table, column, unit)
    return table, replace(layout, times=times)


def _normalise_unit(cell: str) -> str:
    return cell.casefold().strip("()[]. ")


def _mentioned_roles(text: str) -> list[str]:
    """The roles (start, end, duration) that `text` mentions; all of them if it mentions none."""
    named = [role for role, pattern in _ROLE_WORDS.items() if re.search(pattern, text)]
    return named or list(_ROLE_WORDS)


def _title_units(table: Table) -> dict[str, str]:
    """The unit that the text above the header gives for each role."""
    units: dict[str, str] = {}
    for found in _UNIT_IN_TITLE.finditer(table.above.casefold()):
        about, unit = found["about"] + found["link"], found["unit"]
        is_of_times = re.search("|".join(["time|unit", *_ROLE_WORDS.values()]), about)
        # A short unit such as `(m)` may mean something else, so it counts only next to a time word.
        for role in _mentioned_roles(about) if is_of_times or len(unit) > 2 else []:
            if UNITS.get(units.setdefault(role, unit)) != UNITS.get(unit):
                raise InputError(
                    f"The title of {table.path} gives times both in {units[role]} and in {unit}: "
                    "remove that, and add (s) or (min) to each column's name."
                )
    return units


def _has_units(table: Table, column: str) -> bool:
    """Whether a column holds units of time. Warns if it holds neither those nor voltages."""
    written = {_normalise_unit(row.cells[column]) for row in table.rows} - {"", "n/a"}
    if written & set(_KNOWN_UNITS):
        return True
    if any(to_microvolts(unit)[1] != MICROVOLTS for unit in written):
        warn(
            f"{table.path} has no known unit of time under {column!r}, so that column is not "
            "used: write s, ms, min, h or samples, or rename it."
        )
    return False


def _with_unit(table: Table, column: Column, unit: str) -> Column:
    """The column with `unit` applied.

    A unit applies to plain numbers. For times with colons, only hours make a difference: `1:30` is
    then hours and minutes.
    """
    if UNITS.get(unit) != 3600 and not any(
        _PLAIN_NUMBER.fullmatch(row.cells[column.name]) for row in table.rows
    ):
        return column
    if unit == SAMPLES:
        return column._replace(hints=column.hints | {SAMPLES})
    return column._replace(unit=UNITS[unit])


def _with_units_in_cells(table: Table, column: str, unit_column: str) -> Table:
    """Append each row's unit, from `unit_column`, to its plain number in `column`."""
    rows = []
    for row in table.rows:
        cell, unit = row.cells[column], _normalise_unit(row.cells[unit_column])
        if not _PLAIN_NUMBER.fullmatch(cell):
            rows.append(row)
        elif unit in UNITS:
            rows.append(row._replace(cells=row.cells | {column: f"{cell} {unit}"}))
        else:
            rows.append(
                row._replace(fault=f"Its {unit_column} is {unit!r}: write s, ms, min or h.")
            )
    return replace(table, rows=rows)
