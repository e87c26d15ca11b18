"""The layout of a text file of samples: its delimiter, preamble, header and first row."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import compress, zip_longest
from pathlib import Path

from statecls._core.signals import MICROVOLTS
from statecls._core.units import to_microvolts
from statecls.errors import InputError
from statecls.io.signals.source import MAX_CHANNELS
from statecls.io.signals.timestamps import UNIX_TIME, is_time_name, seconds_per_unit
from statecls.io.tables.dates import UTC_OFFSET
from statecls.io.tables.delimiters import SAMPLE_DELIMITERS, SPACES, find_delimiter, split_line

LINES_INSPECTED = 400
"""The layout is worked out from this many lines at the top of the file."""

_LINES_SAMPLED = 20
"""This many of the last inspected lines are taken to be typical rows of samples."""

_FORMULA_ERRORS = ("#n/a", "#value!", "#div/0!", "#num!", "#ref!", "#name?", "#null!")
MISSING = ("", "nan", "-nan", "na", "n/a", "null", "none", "-", "inf", "-inf", *_FORMULA_ERRORS)
COMMENT_MARKS = ("#", "%")
CLOCK = re.compile(rf"(?:\d+[-./]\d+[-./]\d+[ T]+)?\d+:\d\d(?::\d\d)?(?:[.,]\d+)?(?:{UTC_OFFSET})?")

_NUMBER = re.compile(r"[+-]?(?:\d[\d.,'\u2019]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_SPACED_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?")
_ZERO = re.compile(r"-?0(?:[.,]0*)?")
_FRACTION = re.compile(r"[+-]?\d*[.,]\d+(?:[eE][+-]?\d+)?")
_COMMA_NUMBER = re.compile(r"[+-]?\d+(?:,\d+)?")

_NO_UNIT = re.compile(r"(?i)[-\u2013\u2014?]*|n/?a|none|a\.? ?u\.?|counts?|adc|lsb|raw")
"""What a row of units holds under a column that has no physical unit."""


@dataclass(frozen=True)
class TextLayout:
    """How a text file of samples is laid out.

    `preamble` holds the lines above the header, and `names` is empty if there is no header. The
    samples start at line `first_line`, counted from 0. `rows` holds the cells of their first rows.
    """

    delimiter: str
    preamble: list[str]
    names: list[str]
    first_line: int
    rows: list[list[str]]

    @property
    def width(self) -> int:
        return len(self.names or self.rows[0])


def is_value(cell: str) -> bool:
    """Whether `cell` is a number or a clock time."""
    return bool(_NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell) or _SPACED_NUMBER.fullmatch(cell))


def sample_delimiter(lines: list[str]) -> str:
    """The delimiter that splits the last of `lines` into the largest fraction of numbers."""
    body = _body(lines)[-_LINES_SAMPLED:]
    if delimiter := find_delimiter(body, SAMPLE_DELIMITERS, _fraction_of_values):
        return delimiter
    # A single column. A comma in it is then a decimal mark, as in files with semicolons.
    return ";" if body and "," in body[-1] else "\t"


def find_layout(path: Path, lines: list[str]) -> TextLayout:
    """Work out the layout from the first `lines` of a file."""
    delimiter = sample_delimiter(lines)
    layout = _layout(path, lines, delimiter)
    last = _body(lines)[-len(layout.rows) :]
    # A line such as `1,5` is two integers or one decimal. Only a header can tell which.
    if delimiter == "," and all(_COMMA_NUMBER.fullmatch(line.strip()) for line in last):
        if not layout.names and layout.first_line == 0:
            raise InputError(
                f"In {path}, {last[-1].strip()!r} may be one number or two: "
                "add a header row that names the columns."
            )
        if len(layout.names) != 2:
            layout = _layout(path, lines, "\t")
    if layout.width > MAX_CHANNELS:
        raise InputError(f"{path} has {layout.width} columns: save one column per channel.")
    if layout.names and len(_trimmed(layout.rows[0])) > len(layout.names):
        raise InputError(
            f"{path} has {len(layout.names)} names above {len(layout.rows[0])} columns: name "
            "each column, and with decimal commas, separate columns by semicolons or tabs."
        )
    return layout


def _fraction_of_values(rows: list[list[str]]) -> float:
    """The fraction of the non-empty cells that are numbers or clock times."""
    cells = [cell for row in rows for cell in row if cell]
    # `1 206` counts for a little less than a plain number, because it may also be two.
    n_spaced = sum(bool(_SPACED_NUMBER.fullmatch(cell)) for cell in cells)
    return (sum(map(is_value, cells)) - 0.1 * n_spaced) / max(len(cells), 1)


def _body(lines: list[str]) -> list[str]:
    """The lines that are neither blank nor comments."""
    return [line for line in lines if _has_content(line) and not _is_comment(line)]


def _has_content(line: str) -> bool:
    return bool(line.strip('\t;|, "'))


def _is_comment(line: str) -> bool:
    start = line.lstrip(' "')[:10].casefold()
    return start.startswith(COMMENT_MARKS) and not start.startswith(_FORMULA_ERRORS)


def _trimmed(cells: list[str]) -> list[str]:
    """The cells without the empty ones at the end."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _layout(path: Path, lines: list[str], delimiter: str) -> TextLayout:
    """The layout that results from splitting `lines` at `delimiter`."""
    rows = {
        number: split_line(line, delimiter)
        for number, line in enumerate(lines)
        if _has_content(line) and not _is_comment(line)
    }
    line_numbers = _sample_lines(rows)
    if not line_numbers:
        raise InputError(f"{path} holds no columns of numbers: name a file of samples.")
    if len(line_numbers) > 1 and _is_numbered_header(rows[line_numbers[0]], rows[line_numbers[1]]):
        header, line_numbers = line_numbers[0], line_numbers[1:]
        samples = [rows[number] for number in line_numbers]
        return TextLayout(delimiter, lines[:header], rows[header], line_numbers[0], samples)
    samples = [rows[number] for number in line_numbers]
    above = [line for line in lines[: line_numbers[0]] if _has_content(line)]
    if len(samples) > 1 and _is_placeholder(*samples[:2]):
        samples, line_numbers = samples[1:], line_numbers[1:]
    names, used = _header(path, above, delimiter, samples[0])
    first = line_numbers[0]
    while first and lines[first - 1].strip() and not _has_content(lines[first - 1]) and names:
        first -= 1  # Rows of empty cells under the header.
    return TextLayout(delimiter, above[: len(above) - used], names, first, samples)


def _sample_lines(rows: dict[int, list[str]]) -> list[int]:
    """The numbers of the lines that hold samples.

    The last rows show which columns are numeric. The samples start at the first row that has no
    words in those columns.
    """
    last = list(rows.values())[-_LINES_SAMPLED:]
    values = Counter(i for row in last for i, cell in enumerate(row) if is_value(cell))
    most = max(values.values(), default=0)
    numeric = [i for i, count in values.items() if 2 * count > most]
    for position, row in enumerate(rows.values()):
        cells = [row[i] for i in numeric if i < len(row)]
        fits = all(is_value(cell) or cell.casefold() in MISSING for cell in cells)
        if fits and any(cells) and 2 * len(cells) > len(numeric):
            return list(rows)[position:]
    return []


def _is_placeholder(row: list[str], following: list[str]) -> bool:
    """Whether `row` is all zeros, even where `following` has a time stamp.

    Version 5 of the OpenBCI GUI writes such a row before the first sample.
    """
    if not all(_ZERO.fullmatch(cell) or CLOCK.fullmatch(cell) or not cell for cell in row):
        return False
    return any(
        not CLOCK.fullmatch(zero) and (CLOCK.fullmatch(cell) or _is_unix_time(cell))
        for zero, cell in zip_longest(row, following, fillvalue="")
    )


def _is_unix_time(cell: str) -> bool:
    """Whether `cell` could be a Unix time in seconds or milliseconds."""
    try:
        return any(UNIX_TIME[0] < float(cell) * unit < UNIX_TIME[1] for unit in (1, 1e-3))
    except ValueError:
        return False


def _is_numbered_header(row: list[str], following: list[str]) -> bool:
    """Whether `row` is a header of column numbers: 0, 1, 2, ... or 1, 2, 3, ..."""
    cells = row[1:] if not row[0] else row
    counts = cells in ([str(i + first) for i in range(len(cells))] for first in (0, 1))
    fractions = any(map(_FRACTION.fullmatch, following))
    return counts and (len(cells) > 2 or (fractions and cells[0] == "0"))


def _header(path: Path, above: list[str], delimiter: str, row: list[str]) -> tuple[list[str], int]:
    """The column names, and how many of the lines `above` the first `row` they take up."""
    if not above:
        return [], 0
    names = split_line(above[-1].lstrip("".join(COMMENT_MARKS)).lstrip(" "), delimiter)
    width, n_names = len(_trimmed(row)), len(_trimmed(names))
    if _is_comment(above[-1]):
        # A comment is the header only if it has one name per column and is no `key: value` line.
        if not all(map(str.strip, names)) or len(names) != len(row) or re.search("[=:]", above[-1]):
            plain = [line for line in above if not _is_comment(line)]
            return _header(path, plain, delimiter, row)[0], 0
    elif re.search(r"[=:]\s*\S", names[0]) and n_names == 1:  # A setting, such as `fs = 256`.
        return [], 0
    elif any(map(_FRACTION.fullmatch, names)) or all(map(CLOCK.fullmatch, names[:1] + row[:1])):
        raise InputError(f"In {path}, {above[-1][:40]!r} mixes words and samples: correct it.")
    elif n_names < width and (n_names == 1 or delimiter == SPACES):
        return (names, 1) if _COMMA_NUMBER.fullmatch(",".join(row)) else ([], 0)
    # A row of units may lie between the names and the samples.
    if len(above) > 1:
        upper = split_line(above[-2].lstrip("".join(COMMENT_MARKS)), delimiter)
        units = ["" if _NO_UNIT.fullmatch(unit := cell.strip("()[]")) else unit for cell in names]
        if len(upper) == len(units) and _are_units(units, upper):
            pairs = zip(upper, units, strict=True)
            return [_with_unit(name, unit) for name, unit in pairs], 2
    return names, 1


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit and not name.endswith(f"({unit})") else name


def _are_units(cells: list[str], names: list[str]) -> bool:
    """Whether a row holds the units of the columns `names`.

    It does if it gives the time column a unit of time, if it gives no column any unit, or if it has
    a voltage and mostly units or empty cells.
    """
    of_time = ["mm:ss" in cell or bool(seconds_per_unit(f"time {cell}")) for cell in cells]
    if not any(cells) or any(map(is_time_name, compress(names, of_time))):
        return True
    voltages = sum(to_microvolts(cell)[1] == MICROVOLTS for cell in cells)
    return voltages > 0 and 2 * (voltages + sum(of_time) + cells.count("")) > len(cells)
