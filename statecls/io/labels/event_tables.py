"""Labels in a table: BIDS, SzCORE, TUSZ, or a sheet that someone typed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from statecls._core.recording import Recording
from statecls.errors import InputError, warn
from statecls.io.labels.event_columns import (
    DURATION,
    Layout,
    is_event_header,
    layout_of,
    with_units_row,
)
from statecls.io.labels.event_rows import TimeColumns
from statecls.io.labels.event_units import with_stated_units
from statecls.io.labels.label_words import START, Vocabulary
from statecls.io.labels.marks import Mark, Source
from statecls.io.labels.own_rows import Owner
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import Row, Table, find_tables, keep_columns

_TUSZ_DURATION = re.compile(r"#\s*duration\s*=\s*(\d+(?:\.\d+)?)\s*sec", re.IGNORECASE)
_SZCORE_DURATION = re.compile(r"recording_?duration(_\(s\))?")


def read_event_table(
    path: Path, words: Vocabulary, recording: Recording | None, cohort: Sequence[Recording] = ()
) -> Source:
    """The marks that a table has for `recording`. One error reports all bad rows."""
    tables = find_tables(path, lambda names: is_event_header(names, words))
    if not tables:
        raise InputError(
            f"{path} holds no labels that can be read: give it a header row with onset, duration "
            "(or end) and label, separated by tabs, commas or semicolons."
        )
    owner = Owner(recording, cohort)
    if (sheet := owner.own_sheet(path, tables)) is None:
        return Source(str(path))
    whole = with_units_row(sheet, words)
    whole, layout = with_stated_units(whole, layout_of(whole, words))
    rows, is_listed = owner.own_rows(whole, layout)
    table = keep_columns(replace(whole, rows=rows), layout.names)
    cells = (
        row.cells[c.name] for row in whole.rows for g in layout.times.values() for c in g.values()
    )
    style = NumberStyle((re.sub(r"[a-z ]+$", "", cell) for cell in cells), table.delimiter)
    duration = _stated_duration(replace(whole, rows=rows), style)
    source = Source(str(path), duration=duration, sheet=whole.sheet)
    source.says_whose = is_listed or owner.is_own(whole.sheet)
    source.by_channel = bool({"channel", "channels"} & set(whole.header))
    source.marks = _marks(table, layout, style, words, recording)
    if source.marks and not layout.label and "" in layout.times:
        warn(f"{path} has no 'label' column, so every row is taken for a seizure.")
    if not whole.rows and "trial_type" not in whole.header and source.duration is None:
        warn(f"{path} has no rows, so all is unscored: for no seizures, add a 'background' row.")
    listed = is_listed and bool(table.rows) and not source.marks
    source.lists_seizures = listed or source.duration is not None
    if source.duration and recording and abs(source.duration - recording.duration) > 1:
        warn(
            f"{path} is for a recording of {source.duration:g} s, but this one lasts "
            f"{recording.duration:g} s: check that they belong together."
        )
    return source


def _marks(
    table: Table, layout: Layout, style: NumberStyle, words: Vocabulary, recording: Recording | None
) -> list[Mark]:
    problems = table.faults
    marks: list[Mark] = []
    ends: dict[int, float] = {}
    for subject, columns in sorted(layout.times.items(), key=lambda item: START not in item[1]):
        reader = TimeColumns(table, columns, style, recording, problems)
        named = [(row, _word(row, layout, subject, words)) for row in table.rows if not row.fault]
        found = reader.marks(named, words, layout, ends)
        ends = ends or {mark.line or 0: mark.end for mark in found}
        marks += found
    table.refuse(problems)
    return marks


def _stated_duration(table: Table, style: NumberStyle) -> float | None:
    if stated := _TUSZ_DURATION.search(table.above):
        return float(stated[1])
    is_szcore = any(name.replace("_", "").startswith("eventtype") for name in table.header)
    for name in filter(_SZCORE_DURATION.fullmatch, table.header if is_szcore else []):
        for row in table.rows:
            with suppress(InputError):
                return max(style.parse(row.cells[name], DURATION), 0.0) or None
    return None


def _word(row: Row, layout: Layout, subject: str, words: Vocabulary) -> str:
    """What a row's times are the times of. `Seizure start` settles it, unless the label differs."""
    if layout.label is None:
        return subject or "seizure"
    label = row.cells[layout.label]
    is_main = subject == next(iter(layout.times))
    if not subject:
        return label if words.knows(label) or "seizure" not in layout.label else "seizure"
    return label if is_main and words.knows(label) else subject
