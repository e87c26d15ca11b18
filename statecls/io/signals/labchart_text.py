"""LabChart's text export.

Each block starts with header lines such as `Interval=`, `ChannelTitle=` and `Range=`. A row holds
the time and perhaps the date, if those were exported, then a value per channel, and then any
comments, as in `#* seizure`. Tabs separate the cells.
"""

import io
import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import groupby, islice, pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from statecls._core.recording import Annotation
from statecls._core.signals import ArraySignal, Signal
from statecls._core.types import Array
from statecls.errors import InputError, warn
from statecls.io.signals.channels import distinct_names
from statecls.io.signals.labchart_blocks import Block, join_blocks
from statecls.io.signals.source import GIVE_SFREQ, FileContents, ReadOptions
from statecls.io.signals.timestamps import seconds_per_unit
from statecls.io.signals.tracks import rate_from_interval
from statecls.io.tables.dates import DAY
from statecls.io.tables.text import encoding_of

_Header = dict[str, list[str]]

_BYTES_INSPECTED = 1 << 16
_ROWS_AT_ONCE = 50_000

_TITLE_LINE = re.compile(r'(?m)^\ufeff?"?ChannelTitle="? *([\t;,])')
_HEADER_LINE = re.compile(r"[A-Za-z]+=")
_COMMENT_MARK = re.compile(r"#(?:\*|-?\d+)(?: |$)")
"""What starts a comment: `#*` if it is on all channels, or else `#` and the channel's number."""

_QUANTITY = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)")
_EXCEL_EPOCH = datetime(1899, 12, 30)

_MIN_PAUSE = 0.5
"""Seconds. A smaller jump in the time column may be due to rounding."""


def is_labchart_text(path: Path) -> bool:
    """Whether a text file has LabChart's header."""
    return bool(_TITLE_LINE.search(_start_of(path)[0]))


def read_labchart_text(path: Path, options: ReadOptions) -> FileContents:
    """Read all blocks, each as a segment, and the comments as annotations."""
    start, encoding = _start_of(path)
    delimiter = match[1] if (match := _TITLE_LINE.search(start)) else "\t"
    blocks: list[Block] = []
    header: _Header = {}
    # Latin-1 keeps every byte, so that a comment far down the file can be decoded by itself.
    is_wide = encoding.startswith(("utf-16", "utf-32"))
    with path.open(encoding=encoding if is_wide else "latin-1", errors="replace") as file:
        lines = _lines(file, delimiter, decode=not is_wide)
        for is_header, group in groupby(lines, key=lambda line: bool(_HEADER_LINE.match(line))):
            if is_header:
                entries = dict(_header_entry(line, delimiter) for line in group)
                # Until the first samples, other lines may interrupt the header.
                header = entries if blocks else header | entries
            elif "ChannelTitle" in header:
                blocks += _blocks(path, header, group, delimiter, options)
    signals = (signal for block in blocks for signal in block.signals)
    if count := sum(int(np.isnan(signal.peek(0, signal.n_samples)).sum()) for signal in signals):
        warn(f"{path} lacks {count} of its values: they are read as NaN.")
    return join_blocks(path, blocks)


def _start_of(path: Path) -> tuple[str, str]:
    """The first lines of a file, and their encoding."""
    with path.open("rb") as file:
        content = file.read(_BYTES_INSPECTED)
    encoding = encoding_of(content)
    text = content.removeprefix(b"\xef\xbb\xbf").decode(encoding, errors="replace")
    return text.replace("\r", "\n"), encoding


def _lines(file: Iterable[str], delimiter: str, *, decode: bool) -> Iterator[str]:
    """The lines that are not empty, without empty cells at their ends."""
    for line in file:
        if not line.isascii():
            if decode:
                content = line.encode("latin-1")
                line = content.decode(encoding_of(content), errors="replace")
            line = line.lstrip("\ufeff").replace("\u2212", "-").replace("\xa0", " ")
        if line.startswith('"'):  # A spreadsheet has quoted every cell.
            line = line.replace('"', "")
        if line := line.rstrip(f"\n\x1a\0 {delimiter}").lstrip(" "):
            yield line


def _header_entry(line: str, delimiter: str) -> tuple[str, list[str]]:
    key, *cells = (cell.strip('" ') for cell in line.split(delimiter))
    key, _, attached = key.partition("=")
    return key, [attached.strip(), *cells] if attached.strip() else cells


def _blocks(
    path: Path, header: _Header, rows: Iterator[str], delimiter: str, options: ReadOptions
) -> Iterator[Block]:
    """The rows under one header. They are several blocks if the time column jumps."""
    names = distinct_names(header["ChannelTitle"])
    sfreq = _sampling_rate(path, header, options)
    times, columns, comments = _parse_rows(path, rows, delimiter, len(names), sfreq)
    start = _start_time(header)
    bounds, onsets = _split_at_jumps(path, times, columns.shape[1], sfreq)
    for (first, last), onset in zip(pairwise(bounds), onsets, strict=True):
        signals: list[Signal] = [
            ArraySignal(name, sfreq, last - first, _unit(header, position), column[first:last])
            for position, (name, column) in enumerate(zip(names, columns, strict=True))
            if not np.isnan(column[first:last]).all()  # A channel that was switched off.
        ]
        notes = [
            Annotation((row - first) / sfreq, 0.0, text)
            for row, text in comments
            if first <= row < last
        ]
        block_start = start + timedelta(seconds=onset) if start and onset is not None else None
        yield Block(block_start, signals, notes)


def _quantity(cell: str) -> tuple[float, str] | None:
    """The number and the unit in a cell such as `2,000 mV`."""
    match = _QUANTITY.fullmatch(cell)
    try:
        return (float(match[1].replace(",", ".")), match[2]) if match else None
    except ValueError:
        return None


def _sampling_rate(path: Path, header: _Header, options: ReadOptions) -> float:
    stated = []
    if quantity := _quantity("".join(header.get("Interval", [])[:1])):
        value, unit = quantity
        if seconds := seconds_per_unit(f"time {unit or 's'}"):
            stated.append(rate_from_interval(value * seconds))
    if not (sfreq := options.resolve_sfreq(path, [rate for rate in stated if rate])):
        raise InputError(f"{path} is a LabChart export without an Interval= line: {GIVE_SFREQ}.")
    return sfreq


def _start_time(header: _Header) -> datetime | None:
    """When the block started, from a count of days. The date next to it depends on the locale."""
    quantity = _quantity("".join(header.get("ExcelDateTime", [])[:1]))
    if quantity is None or not 0 < quantity[0] < 100_000:
        return None
    return _EXCEL_EPOCH + timedelta(seconds=round(quantity[0] * DAY, 3))


def _unit(header: _Header, position: int) -> str:
    """A channel's unit: the one that it was converted to, or else that of its input range."""
    name, input_range = (
        "".join(header.get(key, [])[position : position + 1]) for key in ("UnitName", "Range")
    )
    if name not in ("", "*"):
        return name
    return quantity[1] if (quantity := _quantity(input_range)) else ""


def _parse_rows(
    path: Path, rows: Iterator[str], delimiter: str, n_channels: int, sfreq: float
) -> tuple[Array | None, Array, list[tuple[int, str]]]:
    """The times in seconds if there are any, channels × samples, and each comment with its row."""
    times: list[Array] = []
    values: list[Array] = []
    comments: list[tuple[int, str]] = []
    n_rows, n_leading = 0, None
    while lines := list(islice(rows, _ROWS_AT_ONCE)):
        for index, line in enumerate(lines):
            if "#" in line and (mark := _COMMENT_MARK.search(line)):
                texts = (text.strip(f'" {delimiter}') for text in _COMMENT_MARK.split(line)[1:])
                comments += [(n_rows + index, text) for text in texts if text]
                lines[index] = line[: mark.start()].rstrip(f'" {delimiter}')
        width = 1 + max(line.count(delimiter) for line in lines)
        frame = _frame(path, lines, delimiter, max(width, (n_leading or 0) + n_channels) + 1)
        if n_leading is None:
            n_leading = _count_leading_columns(path, frame, width, n_channels, sfreq)
        if width > n_leading + n_channels:
            raise _width_error(path, width, n_channels)
        channels = range(n_leading, n_leading + n_channels)
        values.append(np.array([_numbers(path, frame[column]) for column in channels]))
        if n_leading and frame[0].dtype.kind in "iuf":
            times.append(frame[0].to_numpy(dtype=float))
        n_rows += len(lines)
    is_timed = sum(map(len, times)) == n_rows
    return np.concatenate(times) if is_timed else None, np.concatenate(values, axis=1), comments


def _frame(path: Path, lines: list[str], delimiter: str, width: int) -> pd.DataFrame:
    text = "\n".join(lines)
    if delimiter != ",":  # LabChart writes no thousands separators, so a comma is a decimal mark.
        text = text.replace(",", ".")
    try:
        return pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            names=range(width),
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError:
        raise InputError(f"{path} has a stray quotation mark: export it again.") from None


def _count_leading_columns(
    path: Path, frame: pd.DataFrame, width: int, n_channels: int, sfreq: float
) -> int:
    """The number of columns of time and date. The last channels may be empty, and so not count."""
    first = frame[0]
    is_time = first.dtype.kind in "iuf" and abs(first.diff().median() * sfreq - 1) < 0.01
    count = max(width - n_channels, int(is_time))
    # A second column of plain numbers is no date: it is a channel that has no title.
    if count > 1 and all(frame[column].dtype.kind in "iuf" for column in range(count)):
        raise _width_error(path, width, n_channels)
    return count


def _width_error(path: Path, width: int, n_channels: int) -> InputError:
    return InputError(
        f"{path} has a row of {width} cells, but {n_channels} channel titles: export it again."
    )


def _numbers(path: Path, cells: pd.Series) -> Array:
    values = pd.to_numeric(cells, errors="coerce")
    if (wrong := cells[values.isna() & cells.notna()]).size:
        raise InputError(
            f"In {path}, {str(wrong.iloc[0])[:40]!r} is not a number: "
            "correct it, or leave the cell empty."
        )
    return values.where(np.isfinite(values)).to_numpy(dtype=float)


def _split_at_jumps(
    path: Path, times: Array | None, n_rows: int, sfreq: float
) -> tuple[list[int], list[float | None]]:
    """The rows at which blocks start and end, and each block's seconds from the first, if known."""
    if times is None or n_rows < 2:
        return [0, n_rows], [0.0]
    steps = np.diff(times)
    steps[np.abs(steps + DAY) < _MIN_PAUSE + 1 / sfreq] += DAY  # A time of day, at midnight.
    is_jump = (steps < 0) | (steps > 1 / sfreq + _MIN_PAUSE)
    mean_step = steps[~is_jump].mean() if not is_jump.all() else np.median(steps)
    if abs(mean_step * sfreq - 1) > 0.01 + 1 / n_rows:
        raise InputError(
            f"The times in {path} rise by {mean_step:.4g}, but its interval is {1 / sfreq:.4g} s: "
            "export it again, with the time in seconds."
        )
    jumps = np.flatnonzero(is_jump)
    # Once the time has gone back, it no longer counts from the first block.
    elapsed = np.cumsum(np.where(steps < 0, np.nan, steps))[jumps]
    onsets = [None if np.isnan(seconds) else float(seconds) for seconds in elapsed]
    return [0, *(jumps + 1).tolist(), n_rows], [0.0, *onsets]
