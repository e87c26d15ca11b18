"""Reading small tables from text files and workbooks, in the forms that people save them."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from statecls.errors import InputError, warn
from statecls.io.tables.delimiters import TABLE_DELIMITERS, find_delimiter, split_line
from statecls.io.tables.text import encoding_of, report_guessed_encoding, with_plain_brackets
from statecls.io.tables.workbooks import is_workbook, read_sheets

_MAX_HEADER_LINE = 100
"""The header is looked for in this many lines, as titles and comments may precede it."""

_MAX_BYTES = 100_000_000
"""A larger file is probably a recording that was named by mistake."""

_OLD_WORKBOOK_SIGNATURE = b"\xd0\xcf\x11\xe0"
"""The first bytes of an xls workbook, and of a password-protected xlsx one."""

_FORMULA_GUARD = re.compile(r"^'(?= *[=+\-@])")
"""The apostrophe that `write_table` puts before a cell that looks like a formula."""

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a\u202c\x1a]")
"""Byte-order marks, zero-width spaces, text direction marks and DOS's end-of-file mark."""


class Row(NamedTuple):
    """A row's line number, its trimmed cells by column, and its `fault` if it is malformed."""

    line: int
    cells: dict[str, str]
    fault: str | None


@dataclass(frozen=True)
class Table:
    """A table whose cells are text.

    An optional column that is absent has empty cells. `above` is the text above the header, and
    `sheet` the name of the sheet in a workbook.
    """

    path: Path
    delimiter: str
    header: list[str]
    rows: list[Row]
    above: str = ""
    sheet: str | None = None
    encoding: str = "utf-8"

    @property
    def faults(self) -> list[tuple[int, str]]:
        """The line and the fault of each row that has one."""
        return [(row.line, row.fault) for row in self.rows if row.fault]

    def raise_problems(self, problems: Sequence[tuple[int, str]]) -> None:
        """Raise one error that lists all `(line, message)` problems, if there are any."""
        if problems:
            count = len({line for line, _ in problems})
            details = " ".join(f"Line {line}: {problem}" for line, problem in sorted(problems))
            raise InputError(f"{self.path} has {count} bad row{'s' * (count > 1)}. {details}")


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read a text or xlsx table whose header names the `required` columns. Cells stay text.

    The header decides the delimiter. Whatever stands above it, blank rows and repeats of the
    header are skipped. Of a workbook, the first sheet with such a header is read.
    """
    return keep_columns(find_table(path, required), [*required, *optional])


def find_table(
    path: Path, required: Sequence[str], synonyms: Mapping[str, Sequence[str]] | None = None
) -> Table:
    """Like `read_table`, but keeps all columns. Columns headed by a synonym are renamed."""
    synonyms = synonyms or {}
    # The required columns found in each line tried, so that an error can name the missing ones.
    seen: list[list[str]] = [[]]

    def headings(column: str, names: list[str]) -> list[str]:
        return [column] if column in names else [n for n in names if n in synonyms.get(column, ())]

    def is_header(names: list[str]) -> bool:
        seen.append([column for column in required if headings(column, names)])
        return len(seen[-1]) == len(required)

    tables = find_tables(path, is_header)
    if not tables:
        missing = " or ".join(repr(name) for name in required if name not in max(seen, key=len))
        raise InputError(
            f"{path} has no {missing} column: give it a header row with {', '.join(required)}, "
            "separated by tabs, commas or semicolons."
        )
    if len(tables) > 1:
        warn(f"{path} has several such sheets, and only {tables[0].sheet!r} is read: join them.")
    return _rename_columns(
        tables[0], {column: headings(column, tables[0].header) for column in synonyms}
    )


def find_tables(path: Path, is_header: Callable[[list[str]], bool]) -> list[Table]:
    """The table in a text file, or in each sheet of a workbook, with all its columns.

    The header is the first row that `is_header` accepts. It gets the row's cells in lower case,
    with `_` between words. Without such a row, the list is empty.
    """
    return list((_sheet_tables if is_workbook(path) else _text_tables)(path, is_header))


def keep_columns(table: Table, wanted: Sequence[str]) -> Table:
    """The table with only the `wanted` columns. A wanted column that is repeated is refused."""
    if repeated := [name for name in wanted if table.header.count(name) > 1]:
        raise InputError(f"{table.path} has more than one {repeated[0]!r} column: keep one.")
    rows = [row._replace(cells={n: row.cells.get(n, "") for n in wanted}) for row in table.rows]
    cells = (cell for row in rows for cell in row.cells.values())
    report_guessed_encoding(table.path, table.encoding, cells)
    return replace(table, rows=rows)


def fill_down(rows: Iterable[Row], names: Sequence[str | None]) -> list[Row]:
    """The rows, with each empty cell of these columns repeating the one above it."""
    filled = []
    last: dict[str, str] = {}
    for row in rows:
        last |= {name: row.cells[name] for name in names if name and row.cells[name]}
        filled.append(row._replace(cells=row.cells | last))
    return filled


def read_text(path: Path) -> tuple[str, str]:
    """The text of a small file, and the encoding that it was found to have."""
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(
            f"{path} is over {_MAX_BYTES // 10**6} MB, too large for a table: check it."
        )
    content = path.read_bytes()
    if content.startswith(_OLD_WORKBOOK_SIGNATURE):
        raise InputError(f"{path} is an old or a locked workbook: save it as plain xlsx or CSV.")
    encoding = encoding_of(content)
    text = content.decode(encoding, errors="replace").rstrip("\0")
    if "\0" in text:
        raise InputError(
            f"{path} holds zero bytes, so it is not a text table: name a CSV or TSV file."
        )
    return _INVISIBLE.sub("", text), encoding


def _rename_columns(table: Table, headings: Mapping[str, list[str]]) -> Table:
    """Give each column its standard name. `headings` maps that to the synonyms found."""
    names: dict[str, str] = {}
    for column, found in headings.items():
        if len(set(found)) > 1:
            raise InputError(
                f"In {table.path}, {' and '.join(map(repr, found))} could each be the {column} "
                f"column: call the right one {column!r}."
            )
        names |= dict.fromkeys(found, column)
    rows = [
        row._replace(cells={names.get(name, name): cell for name, cell in row.cells.items()})
        for row in table.rows
    ]
    return replace(table, header=[names.get(name, name) for name in table.header], rows=rows)


def _text_tables(path: Path, is_header: Callable[[list[str]], bool]) -> Iterator[Table]:
    text, encoding = read_text(path)
    lines = io.StringIO(text, newline=None).readlines()

    def starts_with_header(rows: list[list[str]]) -> bool:
        return is_header(_column_names(rows[0]))

    for index, whole_line in enumerate(lines[:_MAX_HEADER_LINE]):
        line = whole_line[: csv.field_size_limit()]
        # The header of a single column has no delimiter.
        delimiter = find_delimiter([line], TABLE_DELIMITERS, starts_with_header) or "\t"
        if is_header(header := _column_names(split_line(line, delimiter))):
            rows = _rows(_records(path, lines, index + 1, delimiter), header, delimiter)
            above = with_plain_brackets("".join(lines[:index]))
            yield Table(path, delimiter, header, rows, above, encoding=encoding)
            return


def _sheet_tables(path: Path, is_header: Callable[[list[str]], bool]) -> Iterator[Table]:
    for sheet, stored in read_sheets(path, _MAX_BYTES).items():
        grid = [[_INVISIBLE.sub("", cell) for cell in cells] for cells in stored]
        for line, cells in enumerate(grid[:_MAX_HEADER_LINE], 1):
            if is_header(header := _column_names(cells)):
                records = enumerate((row[: len(header)] for row in grid[line:]), line + 1)
                above = "".join(" ".join(row).strip() + "\n" for row in grid[: line - 1])
                above = with_plain_brackets(above)
                yield Table(path, "\t", header, _rows(records, header, "\t"), above, sheet)
                break


def _column_names(cells: Sequence[str]) -> list[str]:
    """The cells in lower case with `_` between words, without empty ones at the end."""
    names = [
        re.sub(r"[\s_-]+", "_", with_plain_brackets(cell).strip().casefold()) for cell in cells
    ]
    while names and not names[-1]:
        names.pop()
    return names


def _records(
    path: Path, lines: list[str], start: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    """Line number and cells of each record; a quoted cell may span lines."""
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=True)
    line = start + 1
    try:
        for cells in reader:
            yield line, cells
            line = start + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path} has a stray quotation mark or an endless cell on line {line}: remove it."
        ) from None


def _rows(records: Iterable[tuple[int, list[str]]], header: list[str], delimiter: str) -> list[Row]:
    """The records as rows, without blank ones and repeats of the header."""
    rows = []
    for line, cells in records:
        if _column_names(cells) not in ([], header):
            trimmed = (_FORMULA_GUARD.sub("", cell.strip()) for cell in cells)
            by_name = dict.fromkeys(header, "") | dict(zip(header, trimmed, strict=False))
            rows.append(Row(line, by_name, _row_fault(cells, header, delimiter)))
    return rows


def _row_fault(cells: list[str], header: list[str], delimiter: str) -> str | None:
    """A message if the row has too many cells, or if a stray quotation mark swallowed a row."""
    if any(cell.strip() for cell in cells[len(header) :]):
        return (
            f"It has more cells than the header's {len(header)}: name every column, "
            f"and put a cell that holds {delimiter!r} in quotation marks."
        )
    if any("\n" in cell and cell.count(delimiter) >= len(header) - 1 for cell in cells):
        return "A quotation mark joins it to the next row: remove the mark."
    return None
