"""Units of time that a table of labels states in its title or in a column of their own."""

import re
from dataclasses import replace

from statecls._core.signals import MICROVOLTS
from statecls.errors import InputError, warn
from statecls.io.labels.event_columns import DURATION, SAMPLES, UNITS, Column, Layout, columns_named
from statecls.io.labels.label_words import END, START
from statecls.io.signals.channels import to_microvolts
from statecls.io.tables.table import Table

_KNOWN = (*UNITS, SAMPLES)
_STATEMENT = re.compile(
    r"(?P<about>[^,;\n]{0,60}?)(?P<link>\bin +|[(\[]|\bunits?\W{1,4}|\btimes?[:=] *)"
    rf"(?P<unit>{'|'.join(_KNOWN)})\b(?![:/]\w|[)\]\s:=,;|\"]*\d)"
    r"(?= *(?:$|[^\w ]|(?:from|since|after|into|and|of|relative)\b))",
    re.MULTILINE,
)
_ABOUT = {START: "start|onset", END: r"\bend|stop|offset", DURATION: "dur|length"}
_UNIT_COLUMNS = r"((time|start|onset|end|duration) ?)?units?( of time)?"
_BARE = re.compile(r"[\d.,]*\d(e[+-]?\d+)?", re.IGNORECASE)


def with_stated_units(table: Table, layout: Layout) -> tuple[Table, Layout]:
    """Give those units to the columns of times that have none in their own name."""
    in_title = _title_units(table)
    unit_columns = [name for name in columns_named(table, _UNIT_COLUMNS) if _has_units(table, name)]
    times = {subject: dict(group) for subject, group in layout.times.items()}
    for group in times.values():
        for role, column in group.items():
            if column.unit or SAMPLES in column.hints:
                continue
            source = next((name for name in unit_columns if role in _roles(name)), None)
            stated = {_unit(row.cells[source]) for row in table.rows if source}
            if source and len(stated) > 1:
                table = _with_units_in_cells(table, column.name, source)
            elif unit := next(iter(stated), None) or in_title.get(role):
                group[role] = _in_unit(table, column, unit)
    return table, replace(layout, times=times)


def _unit(cell: str) -> str:
    return cell.casefold().strip("()[]. ")


def _roles(text: str) -> list[str]:
    """The columns that a statement is about: those it names, else all."""
    named = [role for role, pattern in _ABOUT.items() if re.search(pattern, text)]
    return named or list(_ABOUT)


def _title_units(table: Table) -> dict[str, str]:
    units: dict[str, str] = {}
    for found in _STATEMENT.finditer(table.above.casefold()):
        about, unit = found["about"] + found["link"], found["unit"]
        is_of_times = re.search("|".join(["time|unit", *_ABOUT.values()]), about)
        for role in _roles(about) if is_of_times or len(unit) > 2 else []:
            if UNITS.get(units.setdefault(role, unit)) != UNITS.get(unit):
                raise InputError(
                    f"The title of {table.path} gives times both in {units[role]} and in {unit}: "
                    "remove that, and add (s) or (min) to each column's name."
                )
    return units


def _has_units(table: Table, column: str) -> bool:
    written = {_unit(row.cells[column]) for row in table.rows} - {"", "n/a"}
    if written & set(_KNOWN):
        return True
    if any(to_microvolts(unit)[1] != MICROVOLTS for unit in written):
        warn(
            f"{table.path} has no known unit of time under {column!r}, so that column is not "
            "used: write s, ms, min, h or samples, or rename it."
        )
    return False


def _in_unit(table: Table, column: Column, unit: str) -> Column:
    """The unit is that of plain numbers. Of times with colons, only hours change the reading."""
    if UNITS.get(unit) != 3600 and not any(
        _BARE.fullmatch(row.cells[column.name]) for row in table.rows
    ):
        return column
    if unit == SAMPLES:
        return column._replace(hints=column.hints | {SAMPLES})
    return column._replace(unit=UNITS[unit])


def _with_units_in_cells(table: Table, column: str, source: str) -> Table:
    rows = []
    for row in table.rows:
        cell, unit = row.cells[column], _unit(row.cells[source])
        if not _BARE.fullmatch(cell):
            rows.append(row)
        elif unit in UNITS:
            rows.append(row._replace(cells=row.cells | {column: f"{cell} {unit}"}))
        else:
            rows.append(row._replace(fault=f"Its {source} is {unit!r}: write s, ms, min or h."))
    return replace(table, rows=rows)
