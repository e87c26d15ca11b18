"""The sheets of an xlsx workbook, with every cell as text."""

import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from statecls.errors import InputError


def is_workbook(path: Path) -> bool:
    """Whether the file is a zip archive, as every xlsx workbook is."""
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def read_sheets(path: Path, max_bytes: int) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet.

    A formula gives its stored result, and is never run. A workbook that unpacks to more than
    `max_bytes` is refused.
    """
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
            if unpacked <= max_bytes:
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                return {s.title: _rows(s) for s in book.worksheets if s.sheet_state == "visible"}
    except MemoryError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path} is an archive or a damaged workbook: save the table as xlsx or CSV."
        ) from None
    raise InputError(f"{path} unpacks to over {max_bytes // 10**6} MB, too large for a table.")


def _rows(sheet: Any) -> list[list[str]]:
    # The size that a sheet declares may be wrong.
    sheet.reset_dimensions()
    return [
        [_cell_text(cell.value, cell.number_format or "") for cell in row] for row in sheet.rows
    ]


def _cell_text(value: object, number_format: str) -> str:
    """A cell's value as text, close to how the spreadsheet shows it."""
    if isinstance(value, datetime):
        # Spreadsheets count days from 1900 or 1904, so a date that early is really just a time.
        if value.year > 1904:
            return str(value if "h" in number_format.lower() else value.date())
        value = value.time()
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        return _time_text(round(value.total_seconds(), 3), number_format.lower())
    # A format such as 000 shows leading zeros, which may be part of an identifier.
    if isinstance(value, int) and re.fullmatch("00+", number_format):
        return str(value).zfill(len(number_format))
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)


def _time_text(total: float, number_format: str) -> str:
    """A time as it was typed: Excel stores `12:30` as hours and minutes, whatever was meant."""
    hours, minutes, seconds = int(total // 3600), int(total % 3600 // 60), total % 60
    if "h" not in number_format and hours == 0:
        return f"{total:.10g} s"
    if "s" not in number_format and seconds == 0:
        return f"{hours}:{minutes:02}"
    return f"{hours}:{minutes:02}:{seconds:06.3f}".removesuffix(".000")
