"""Labels in a table: BIDS, SzCORE, TUSZ, or a sheet that someone typed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from statecls._core.annotations import CHANNEL_LINK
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
from statecls.io.labels.marks import LabelSource, Mark
from statecls.io.labels.own_rows import RowSelector
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.table import Row, Table, find_tables, keep_columns

_TUSZ_DURATION = re.compile(r"#\s*duration\s*=\s*(\d+(?:\.\d+)?)\s*sec", re.IGNORECASE)
_SZCORE_DURATION = re.compile(r"recording_?duration(_\(s\))?")


def read_event_table(
    path: Path,
    vocabulary: Vocabulary,
    recording: Recording | None,
    cohort: Sequence[Recording] = (),
) -> LabelSource:
    """Read the marks that a table has for `recording`. One error reports all bad rows."""
    tables = find_tables(path, lambda names: is_event_header(names, vocabulary))
    if not tables:
        raise InputError(
            f"{path} holds no labels that can be read: give it a header row with onset, duration "
            "(or end) and label, separated by tabs, commas or semicolons."
        )
    selector = RowSelector(recording, cohort)
    if (sheet := selector.own_sheet(path, tables)) is None:
        return LabelSource(str(path))
    full_table = with_units_row(sheet, vocabulary)
    full_table, layout = with_stated_units(full_table, layout_of(full_table, vocabulary))
    rows, names_recording = selector.own_rows(full_table, layout)
    table = keep_columns(replace(full_table, rows=rows), layout.names)
    # The decimal mark is learnt from all rows, including those of other recordings.
    time_columns = [column.name for group in layout.times.values() for column in group.values()]
    cells = (row.cells[name] for row in full_table.rows for name in time_columns)
    style = NumberStyle((re.sub(r"[a-z ]+$", "", cell) for cell in cells), table.delimiter)
    duration = _stated_duration(replace(full_table, rows=rows), style)
    source = LabelSource(str(path), duration=duration, sheet=full_table.sheet)
    source.names_recording = names_recording or selector.is_own(full_table.sheet)
    source.by_channel = bool({"channel", "channels"} & set(full_table.header))
    source.only_starts = all(list(columns) == [START] for columns in layout.times.values())
    source.marks = _read_marks(table, layout, style, vocabulary, recording)
    source.by_channel |= any(CHANNEL_LINK in mark.word for mark in source.marks)
    if source.marks and not layout.label and "" in layout.times:
        warn(f"{path} has no 'label' column, so every row is taken for a seizure.")
    if not full_table.rows and "trial_type" not in full_table.header and source.duration is None:
        warn(f"{path} has no rows, so all is unscored: for no seizures, add a 'background' row.")
    # A recording that is listed without any times has no seizures.
    listed_without_events = names_recording and bool(table.rows) and not source.marks
    source.lists_seizures = listed_without_events or source.duration is not None
    if source.duration and recording and abs(source.duration - recording.duration) > 1:
        warn(
            f"{path} is for a recording of {source.duration:g} s, but this one lasts "
            f"{recording.duration:g} s: check that they belong together."
        )
    return source


def _read_marks(
    table: Table,
    layout: Layout,
    style: NumberStyle,
    vocabulary: Vocabulary,
    recording: Recording | None,
) -> list[Mark]:
    """The marks from every set of time columns."""
    problems = table.faults
    marks: list[Mark] = []
    ends: dict[int, float] = {}
    # Sets with a start column come first, as the others start where those end.
    for subject, columns in sorted(layout.times.items(), key=lambda item: START not in item[1]):
        reader = TimeColumns(table, columns, style, recording, problems)
        labelled_rows = [
            (row, _label_word(row, layout, subject, vocabulary))
            for row in table.rows
            if not row.fault
        ]
        found = reader.marks(labelled_rows, vocabulary, layout, ends)
        ends = ends or {mark.line or 0: mark.end for mark in found}
        marks += found
    table.raise_problems(problems)
    return marks


def _stated_duration(table: Table, style: NumberStyle) -> float | None:
    """The recording's duration in seconds, which TUSZ and SzCORE files state."""
    if stated := _TUSZ_DURATION.search(table.above):
        return float(stated[1])
    is_szcore = any(name.replace("_", "").startswith("eventtype") for name in table.header)
    for name in filter(_SZCORE_DURATION.fullmatch, table.header if is_szcore else []):
        for row in table.rows:
            with suppress(InputError):
                return max(style.parse(row.cells[name], DURATION), 0.0) or None
    return None


def _label_word(row: Row, layout: Layout, subject: str, vocabulary: Vocabulary) -> str:
    """The label for a row's times.

    A heading such as `Seizure start` gives it, unless the row has a known label of its own.
    """
    if layout.label is None:
        return subject or "seizure"
    label = row.cells[layout.label]
    is_main = subject == next(iter(layout.times))
    if not subject:
        return label if vocabulary.knows(label) or "seizure" not in layout.label else "seizure"
    return label if is_main and vocabulary.knows(label) else subject
