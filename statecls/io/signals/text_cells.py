"""The cells of a text file of samples, as columns of numbers or of words."""

import io
import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from statecls._core.types import Array
from statecls.errors import InputError, warn
from statecls.io.signals.text_layout import (
    CLOCK,
    LINES_INSPECTED,
    MISSING,
    TextLayout,
    find_layout,
    is_value,
    sample_delimiter,
)
from statecls.io.tables.dates import DATE, DAY, UTC_OFFSET, day_counts, utc_offset_seconds
from statecls.io.tables.delimiters import SPACES, split_line
from statecls.io.tables.numbers import NumberStyle
from statecls.io.tables.text import encoding_of

_MAX_BYTES = 1_000_000_000
"""Text is parsed in memory as a whole, so larger files are refused."""

_LONG_ROW_CELLS = 500
"""If a file has only a few rows of at least this many cells, each row is a channel."""

_TIME_OF_DAY = rf"(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?)({UTC_OFFSET})?$"
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SINGLE_QUOTED = re.compile(r"(?<![^\n,;|\t ])'(?:\[([^'\"\n]*)\]|([^'\"\n]*))'(?![^\n,;|\t ])")

_REPLACEMENTS = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\x1a": "", "\u200b": "", "\xa0": " "}
"""Line endings and invisible characters, and what replaces each before parsing."""


class Cells:
    """A parsed text file. `frame` has the columns of `layout`, numbered from 0."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = _transpose_if_needed(_read_text(path))
        self.layout = find_layout(path, _first_lines(text))
        self._inspected = [cell for row in self.layout.rows for cell in row]
        self.frame = self._parse(text.split("\n", self.layout.first_line)[-1])

    def is_numeric(self, column: int) -> bool:
        """Whether every cell of the column is a plain number or missing."""
        return self.frame[column].dtype.kind in "iuf"

    def holds_values(self, column: int) -> bool:
        """Whether at least a quarter of the column's first cells are numbers or clock times."""
        if self.is_numeric(column):
            return True
        cells = self.strings(column).dropna()[:LINES_INSPECTED]
        return 4 * sum(map(is_value, cells)) >= len(cells)

    def holds_clock(self, column: int) -> bool:
        """Whether the column's first value is a clock time."""
        first = self.frame[column].first_valid_index()
        return first is not None and bool(CLOCK.fullmatch(str(self.frame[column][first]).strip()))

    def strings(self, column: int) -> pd.Series:
        """The column as trimmed text, with NaN for missing cells."""
        cells = self.frame[column].astype("str").str.strip()
        return cells.mask(cells.str.lower().isin(MISSING))

    def numbers(self, column: int, name: str) -> Array:
        """The column's values, with NaN for missing ones."""
        if self.is_numeric(column):
            values = self.frame[column].to_numpy(dtype=float, copy=True)
        else:
            cells = self.strings(column)
            distinct = cells.dropna().unique().tolist()
            style = NumberStyle([*self._inspected, *distinct], self.layout.delimiter)
            parsed = {cell: self._number(style, cell, cells, name) for cell in distinct}
            values = cells.map(parsed).to_numpy(dtype=float, copy=True)
        values[np.isinf(values)] = np.nan
        return values

    def clock_seconds(self, column: int, rows: slice) -> Array:
        """Clock times in seconds since the first row's midnight, allowing for UTC offsets."""
        cells = self.strings(column)[rows].str.replace(",", ".")
        parts = cells.str.extract(_TIME_OF_DAY)
        hour, minute, second = (parts[i].astype(float) for i in range(3))
        seconds = 3600 * hour.fillna(0) + 60 * minute + second - self._offset_change(parts[3])
        dates = cells.str.extract(f"^({DATE})")[0]
        return (seconds + DAY * _days(dates[seconds.notna()], seconds.dropna())).to_numpy()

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
            row = int(np.argmax(cells == cell)) + 1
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

    def _parse(self, body: str) -> pd.DataFrame:
        layout, mark = self.layout, self._decimal_mark()
        body = _without_comments(body, layout)
        # One spare column catches the rows that have too many cells.
        width = max(layout.width, len(layout.rows[0])) + 1
        try:
            with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                frame = pd.read_csv(
                    io.BytesIO(body.encode(errors="replace")),
                    sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
                    names=range(width),
                    index_col=False,
                    decimal=mark or ".",
                    dtype=None if mark else str,
                    skipinitialspace=True,
                    low_memory=False,
                )
        except (ValueError, OverflowError, pd.errors.ParserWarning):
            frame = None
        if frame is None or frame.iloc[:, layout.width :].notna().any(axis=None):
            raise InputError(
                f"{self.path} has {_describe_bad_row(body, layout)}: "
                f"give each row {layout.width} cells."
            )
        return frame.iloc[:, : layout.width]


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


def _read_text(path: Path) -> str:
    """Decode the file, and normalise its line endings, minus signs and quotation marks."""
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path} is over 1 GB, too large for text: save it as EDF or NPY.")
    with path.open("rb") as file:
        start = file.read(4096)
        if "\0" in start.decode(encoding_of(start), errors="replace").rstrip("\0"):
            raise InputError(f"{path} is not text: save it as CSV, or give it its format's suffix.")
        content = start + file.read()
    text = content.decode(encoding_of(content), errors="replace").rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path} has zero bytes among its rows: copy or export it again.")
    for written, plain in {**_REPLACEMENTS, "\u2212": "-"}.items():
        text = text.replace(written, plain)
    # PhysioNet's exports put names, units and bracketed clock times in single quotes.
    return _SINGLE_QUOTED.sub(r'"\1\2"', text) if "'" in text[:10_000] else text


def _first_lines(text: str) -> list[str]:
    return text.split("\n", LINES_INSPECTED)[:LINES_INSPECTED]


def _transpose_if_needed(text: str) -> str:
    """Transpose the text if it has one long row per channel. Otherwise return it unchanged."""
    lines = [line for line in _first_lines(text) if line.strip()]
    if not lines or len(lines[-1]) < 2 * _LONG_ROW_CELLS or text.count("\n") >= LINES_INSPECTED:
        return text
    delimiter = sample_delimiter([line[:_LONG_ROW_CELLS] for line in lines])
    rows = [split_line(line, delimiter) for line in lines]
    width = len(rows[-1])
    # Shorter lines at the top are a preamble, which stays as it is.
    start = next(i for i, row in enumerate(rows) if 2 * len(row) > width or row is rows[-1])
    if width < max(_LONG_ROW_CELLS, 10 * len(rows)) or any(
        len(row) != width for row in rows[start:]
    ):
        return text
    return "\n".join([*lines[:start], *map("\t".join, zip(*rows[start:], strict=True))])


def _without_comments(body: str, layout: TextLayout) -> str:
    """Remove comment lines, and rows of empty cells at the end."""
    if "#" in body or "%" in body:
        # Spreadsheet errors such as #N/A and #DIV/0! are missing values, not comments.
        body = re.sub(r"(?m)^ *(?:%|#(?![A-Z/]+[!?0]|N/A)).*\n?", "", body)
    return body.rstrip(f"\n {layout.delimiter}")


def _describe_bad_row(body: str, layout: TextLayout) -> str:
    """Describe why the rows could not be parsed, for an error message."""
    for line in io.StringIO(body):
        if any(split_line(line, layout.delimiter)[layout.width :]):
            return f"a row with too many cells, {line.strip()[:40]!r}"
    return "a stray quotation mark or delimiter"
