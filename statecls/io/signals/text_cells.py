"""The cells of a text file of samples, as columns of numbers or of words."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from statecls._core.types import Array
from statecls.errors import InputError, warn
from statecls.io.signals.text_blocks import TextBlocks
from statecls.io.signals.text_layout import (
    CLOCK,
    LINES_INSPECTED,
    MISSING,
    TextLayout,
    find_layout,
    is_value,
)
from statecls.io.tables.dates import DATE, DAY, UTC_OFFSET, day_counts, utc_offset_seconds
from statecls.io.tables.delimiters import SPACES, split_line
from statecls.io.tables.numbers import NumberStyle

_TIME_OF_DAY = rf"(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?)({UTC_OFFSET})?$"
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_MISGROUPED = re.compile(r"[+-]?\d+(?: \d+)+(?:[.,]\d+)?")

_COMMENT_LINE = re.compile(r"(?m)^ *(?:%|#(?![A-Z/]+[!?0]|N/A)).*\n?")
"""Spreadsheet errors such as #N/A and #DIV/0! are missing values, not comments."""

_ROWS_AT_ONCE = 1 << 16
"""Cells of text take far more memory while they are converted, so that is done in batches."""


class Cells:
    """A parsed text file, with the columns of `layout` numbered from 0."""

    def __init__(self, path: Path) -> None:
        self.path, self._text = path, TextBlocks(path)
        self.encoding, self.layout = self._text.encoding, find_layout(path, self._text.head)
        self._inspected = [cell for row in self.layout.rows for cell in row]
        self._mark = self._decimal_mark()
        self._numeric: dict[int, Array] = {}
        self._words: dict[int, pd.Series] = {}
        self._misgrouped: list[str] = []
        self.n_rows = 0
        # Text may first show far down a column. All of that column is then read again, as text.
        text_columns = set() if self._mark else set(range(self.layout.width))
        while late := self._read_columns(text_columns):
            text_columns |= late

    def is_numeric(self, column: int) -> bool:
        """Whether every cell of the column is a plain number or missing."""
        return column in self._numeric

    def filled(self, column: int) -> Array:
        """Mask of the rows that have something in the column."""
        if self.is_numeric(column):
            return ~np.isnan(self._numeric[column])
        return self._words[column].notna().to_numpy()

    def holds_values(self, column: int) -> bool:
        """Whether at least a quarter of the column's first cells are numbers or clock times."""
        if self.is_numeric(column):
            return True
        present = chain.from_iterable(batch.dropna() for batch in self._batches(column))
        cells = list(islice(present, LINES_INSPECTED))
        return 4 * sum(map(is_value, cells)) >= len(cells)

    def holds_clock(self, column: int) -> bool:
        """Whether the column's first value is a clock time."""
        return not self.is_numeric(column) and bool(CLOCK.fullmatch(self.first_string(column)))

    def first_string(self, column: int) -> str:
        """The first value in a column of text; empty if there is none."""
        return next(chain.from_iterable(batch.dropna() for batch in self._batches(column)), "")

    def strings(self, column: int) -> pd.Series:
        """A column of text, trimmed, with NaN for missing cells."""
        return pd.concat(self._batches(column))

    def numbers(self, column: int, name: str) -> Array:
        """The column's values, with NaN for missing ones. They are not copied."""
        if self.is_numeric(column):
            return self._numeric[column]
        distinct = chain.from_iterable(b.dropna().unique().tolist() for b in self._batches(column))
        style = NumberStyle(chain(self._inspected, distinct), self.layout.delimiter)
        values = np.empty(self.n_rows)
        for cells in self._batches(column):
            parsed = {c: self._number(style, c, cells, name) for c in cells.dropna().unique()}
            values[cells.index] = cells.map(parsed).to_numpy(dtype=float)
        if self._misgrouped:
            warn(
                f"In {self.path}, {name} has numbers with a misplaced space, such as "
                f"{self._misgrouped[0]!r}, which count as missing: correct them."
            )
            self._misgrouped.clear()
        values[np.isinf(values)] = np.nan
        return values

    def clock_seconds(self, column: int, rows: slice) -> Array:
        """Clock times in seconds since the first row's midnight, allowing for UTC offsets."""
        times, offsets, dates = [], [], []
        for batch in self._batches(column, rows):
            cells = batch.str.replace(",", ".")
            parts = cells.str.extract(_TIME_OF_DAY)
            hour, minute, second = (parts[i].astype(float) for i in range(3))
            times.append(3600 * hour.fillna(0) + 60 * minute + second)
            offsets.append(parts[3].astype("string").astype("category"))
            dates.append(cells.str.extract(f"^({DATE})")[0].astype("string").astype("category"))
        seconds = pd.concat(times) - self._offset_change(pd.Series(union_categoricals(offsets)))
        known_dates = pd.Series(union_categoricals(dates))[seconds.notna()]
        return (seconds + DAY * _days(known_dates, seconds.dropna()).astype(float)).to_numpy()

    def _batches(self, column: int, rows: slice = slice(None)) -> Iterator[pd.Series]:
        """A column of text in batches of rows, trimmed, with NaN for missing cells."""
        words = self._words[column].iloc[rows]
        for start in range(0, len(words), _ROWS_AT_ONCE):
            cells = words.iloc[start : start + _ROWS_AT_ONCE].str.strip()
            yield cells.mask(cells.str.lower().isin(MISSING))

    def _offset_change(self, offsets: pd.Series) -> pd.Series | float:
        """The change in UTC offset since the first row, in seconds, for each row.

        A row without an offset keeps the previous one.
        """
        offset_seconds = {
            offset: utc_offset_seconds(offset) for offset in offsets.dropna().unique()
        }
        if len(set(offset_seconds.values())) < 2:
            return 0.0
        warn(
            f"The clock in {self.path} changes its UTC offset. Samples keep their true times, but "
            "clock times in labels and covariates would not: give those as time since the start."
        )
        seconds = offsets.map(offset_seconds).astype(float).ffill().bfill()
        return seconds - seconds.iloc[0]

    def _number(self, style: NumberStyle, cell: str, cells: pd.Series, name: str) -> float:
        try:
            return style.parse(cell, "value")
        except InputError as error:
            if _MISGROUPED.fullmatch(cell):  # Digits may be missing, so it is not guessed at.
                self._misgrouped.append(cell)
                return np.nan
            row = int((cells == cell).idxmax()) + 1
            cause = f"{cell[:40]!r} is not a number: correct it, or leave the cell empty."
            raise InputError(
                f"In {self.path}, sample {row} of {name}: "
                f"{error if 'thousands' in str(error) else cause}"
            ) from None

    def _decimal_mark(self) -> str | None:
        """The file's decimal mark, or None if its numbers must be parsed one by one."""
        style = NumberStyle(self._inspected, self.layout.delimiter)
        for mark in ".,":
            with suppress(InputError):
                if mark != self.layout.delimiter and style.parse(f"1{mark}500", "value") == 1.5:
                    return mark
        return None

    def _read_columns(self, text_columns: set[int]) -> set[int]:
        """Read all rows. Returns the columns other than `text_columns` that proved to hold text."""
        n_lines, late = self._text.count_lines(), set()
        others = (column for column in range(self.layout.width) if column not in text_columns)
        self._numeric, self.n_rows = {column: np.empty(n_lines) for column in others}, 0
        words = defaultdict(list)
        for block in self._row_blocks():
            frame = self._parse(block, text_columns)
            late |= {column for column in self._numeric if frame[column].dtype.kind not in "iuf"}
            if late and not self.n_rows:  # Most show in the first block, so start again at once.
                return late
            for column in text_columns:
                words[column].append(frame[column])
            for column in self._numeric.keys() - late:
                values = frame[column].to_numpy(dtype=float)
                rows = slice(self.n_rows, self.n_rows + len(frame))
                self._numeric[column][rows] = np.where(np.isinf(values), np.nan, values)
            self.n_rows += len(frame)
        self._numeric = {column: values[: self.n_rows] for column, values in self._numeric.items()}
        self._words = {c: pd.concat(words.pop(c), ignore_index=True) for c in text_columns}
        return late

    def _row_blocks(self) -> Iterator[str]:
        """Blocks of rows, without comments, and without rows of empty cells at the file's end."""
        blank_rows = ""
        for text in self._text.from_line(self.layout.first_line):
            block = _COMMENT_LINE.sub("", text) if "#" in text or "%" in text else text
            block = blank_rows + self._without_cut_row(block)
            rows = block.rstrip(f"\n {self.layout.delimiter}")
            blank_rows = block[len(rows) :].partition("\n")[2] if rows else block
            if rows:
                yield rows

    def _without_cut_row(self, block: str) -> str:
        """Leave out a last row that breaks off, as it does when a recorder is stopped abruptly."""
        before, _, last = block.rpartition("\n")
        delimiter, complete = self.layout.delimiter, self.layout.rows[:-1]
        if not last.strip() or len(split_line(last, delimiter)) >= min(
            map(len, complete), default=0
        ):
            return block
        warn(f"{self.path} breaks off in its last row, which is left out.")
        return before

    def _parse(self, block: str, text_columns: set[int]) -> pd.DataFrame:
        layout = self.layout
        # One spare column catches the rows that have too many cells.
        width = max(layout.width, len(layout.rows[0])) + 1
        try:
            with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                frame = pd.read_csv(
                    io.BytesIO(block.encode(errors="replace")),
                    sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
                    names=range(width),
                    index_col=False,
                    decimal=self._mark or ".",
                    dtype=dict.fromkeys(text_columns, "str"),
                    skipinitialspace=True,
                    low_memory=False,
                )
        except (ValueError, OverflowError, pd.errors.ParserWarning) as error:
            if "out of memory" in str(error):  # pandas reports that as an error in the text.
                raise MemoryError from None
            frame = None
        if frame is None or frame.iloc[:, layout.width :].notna().any(axis=None):
            raise InputError(
                f"{self.path} has {_describe_bad_row(block, layout)}: "
                f"give each row {layout.width} cells."
            )
        return frame


def _days(dates: pd.Series, seconds: pd.Series) -> pd.Series:
    """The day of each row, counted from the first.

    Dates are read in the order of day and month that gives the shortest span. Without dates, a new
    day starts when the clock goes back by over 12 h. A date that never changes may be a
    placeholder, and is ignored unless it is in ISO 8601 form.
    """
    distinct = dates.dropna().unique().tolist()
    is_dated = dates.notna().all() and (len(distinct) > 1 or any(map(_ISO_DATE.match, distinct)))
    if is_dated and (candidates := day_counts(distinct)):
        return dates.map(
            dict(zip(distinct, min(candidates, key=lambda days: np.ptp(days)), strict=True))
        )
    return (seconds.diff() < -DAY / 2).cumsum()


def _describe_bad_row(body: str, layout: TextLayout) -> str:
    """Describe why the rows could not be parsed, for an error message."""
    for line in io.StringIO(body):
        if any(split_line(line, layout.delimiter)[layout.width :]):
            return f"a row with too many cells, {line.strip()[:40]!r}"
    return "a stray quotation mark or delimiter"
