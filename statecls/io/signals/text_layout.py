"""Where the numbers start in a text file of samples, and what stands above them."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from statecls._core.signals import MICROVOLTS
from statecls.errors import InputError
from statecls.io.signals.channels import to_microvolts
from statecls.io.signals.source import MOST_CHANNELS
from statecls.io.signals.timestamps import seconds_in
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
_FRACTION = re.compile(r"[+-]?\d*[.,]\d+(?:[eE][+-]?\d+)?")
_COMMA_NUMBER = re.compile(r"[+-]?\d+(?:,\d+)?")


@dataclass(frozen=True)
class TextLayout:
    """`names` is empty without a header. `rows` are the first rows of samples, as text."""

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
    return bool(_NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def sample_delimiter(lines: list[str]) -> str:
    """The delimiter that splits the last of `lines` into the largest fraction of numbers."""
    body = _body(lines)[-_LINES_SAMPLED:]
    if delimiter := find_delimiter(body, SAMPLE_DELIMITERS, _fraction_of_values):
        return delimiter
    # A single column. A comma in it is then a decimal mark, as in files with semicolons.
    return ";" if body and "," in body[-1] else "\t"


def find_layout(path: Path, lines: list[str]) -> TextLayout:
    """Make sense of the first `lines` of a file."""
    delimiter = sample_delimiter(lines)
    layout = _layout(path, lines, delimiter)
    last = _body(lines)[-len(layout.rows) :]
    if delimiter == "," and all(_COMMA_NUMBER.fullmatch(line.strip()) for line in last):
        if not layout.names and layout.first_line == 0:
            raise InputError(
                f"In {path}, {last[-1].strip()!r} may be one number or two: "
                "add a header row that names the columns."
            )
        if len(layout.names) != 2:
            layout = _layout(path, lines, "\t")
    if layout.width > MOST_CHANNELS:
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
    return sum(map(is_value, cells)) / max(len(cells), 1)


def _body(lines: list[str]) -> list[str]:
    return [line for line in lines if _has_content(line) and not _is_comment(line)]


def _has_content(line: str) -> bool:
    return bool(line.strip('\t;|, "'))


def _is_comment(line: str) -> bool:
    start = line.lstrip(' "')[:10].casefold()
    return start.startswith(COMMENT_MARKS) and not start.startswith(_FORMULA_ERRORS)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _layout(path: Path, lines: list[str], delimiter: str) -> TextLayout:
    rows = {
        number: split_line(line, delimiter)
        for number, line in enumerate(lines)
        if _has_content(line) and not _is_comment(line)
    }
    numbers = _sample_lines(rows)
    if not numbers:
        raise InputError(f"{path} holds no columns of numbers: name a file of samples.")
    if len(numbers) > 1 and _counts_columns(rows[numbers[0]], rows[numbers[1]]):
        header, numbers = numbers[0], numbers[1:]
        samples = [rows[number] for number in numbers]
        return TextLayout(delimiter, lines[:header], rows[header], numbers[0], samples)
    samples = [rows[number] for number in numbers]
    above = [line for line in lines[: numbers[0]] if _has_content(line)]
    names, used = _header(path, above, delimiter, samples[0])
    first = numbers[0]
    while first and lines[first - 1].strip() and not _has_content(lines[first - 1]) and names:
        first -= 1  # Rows of empty cells under the header.
    return TextLayout(delimiter, above[: len(above) - used], names, first, samples)


def _sample_lines(rows: dict[int, list[str]]) -> list[int]:
    """The lines from the first that has no word where the last lines have numbers."""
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


def _counts_columns(row: list[str], following: list[str]) -> bool:
    """Whether `row` is 0, 1, 2, ... or 1, 2, 3, ..., as tables without names are headed."""
    cells = row[1:] if not row[0] else row
    counts = cells in ([str(i + first) for i in range(len(cells))] for first in (0, 1))
    fractions = any(map(_FRACTION.fullmatch, following))
    return counts and (len(cells) > 2 or (fractions and cells[0] == "0"))


def _header(path: Path, above: list[str], delimiter: str, row: list[str]) -> tuple[list[str], int]:
    """The columns' names, and how many of the lines `above` the first `row` they take up."""
    if not above:
        return [], 0
    names = split_line(above[-1].lstrip("".join(COMMENT_MARKS)).lstrip(" "), delimiter)
    width, named = len(_trimmed(row)), len(_trimmed(names))
    if _is_comment(above[-1]):
        if not all(map(str.strip, names)) or len(names) != len(row) or re.search("[=:]", above[-1]):
            plain = [line for line in above if not _is_comment(line)]
            return _header(path, plain, delimiter, row)[0], 0
    elif re.search(r"[=:]\s*\S", names[0]) and named == 1:
        return [], 0
    elif any(map(_FRACTION.fullmatch, names)) or all(map(CLOCK.fullmatch, names[:1] + row[:1])):
        raise InputError(f"In {path}, {above[-1][:40]!r} mixes words and samples: correct it.")
    elif named < width and (named == 1 or delimiter == SPACES):
        return (names, 1) if _COMMA_NUMBER.fullmatch(",".join(row)) else ([], 0)
    if len(above) > 1 and _are_units(names):
        upper = split_line(above[-2].lstrip("".join(COMMENT_MARKS)), delimiter)
        if len(upper) == len(names):
            pairs = zip(upper, (unit.strip("()[]") for unit in names), strict=True)
            return [f"{name} ({unit})" if unit else name for name, unit in pairs], 2
    return names, 1


def _are_units(cells: list[str]) -> bool:
    voltages = sum(to_microvolts(cell)[1] == MICROVOLTS for cell in cells)
    others = sum(not cell or "mm:ss" in cell or bool(seconds_in(f"time {cell}")) for cell in cells)
    return voltages > 0 and 2 * (voltages + others) > len(cells)
