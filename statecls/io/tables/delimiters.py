"""Finding the delimiter of a text file, for tables and for files of samples alike."""

import csv
from collections.abc import Callable, Sequence

SPACES = " "
"""As a delimiter: one or more spaces."""

TABLE_DELIMITERS = ("\t", ",", ";", "|")
"""Candidates for tables. Spaces are not among them, because they occur in names and labels."""

SAMPLE_DELIMITERS = ("\t", ";", "|", ",", SPACES)
"""Candidates for rows of numbers. The comma comes late, because it may be a decimal mark."""


def find_delimiter(
    lines: Sequence[str], candidates: Sequence[str], score: Callable[[list[list[str]]], float]
) -> str | None:
    """The candidate that splits `lines` best, or None if none scores above zero.

    `score` gets the cells of each line, and says how much they look like what the caller expects.
    A candidate must occur in more than half of the lines. The earlier candidate wins a tie.
    """
    best, best_score = None, 0.0
    for delimiter in candidates:
        if 2 * sum(delimiter in line.strip(" ") for line in lines) <= len(lines):
            continue
        if (value := score([split_line(line, delimiter) for line in lines])) > best_score:
            best, best_score = delimiter, value
    return best


def split_line(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of a line. A line that is not valid CSV is one cell."""
    line = line.strip() if delimiter == SPACES else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]
