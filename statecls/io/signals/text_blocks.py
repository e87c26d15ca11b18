"""A text file of samples, read a block of lines at a time so that it is never in memory whole."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from statecls.errors import InputError
from statecls.io.signals.text_layout import LINES_INSPECTED, sample_delimiter
from statecls.io.tables.delimiters import SPACES, split_line
from statecls.io.tables.text import encoding_of, file_encoding, with_plain_brackets

_MAX_BYTES = 1_000_000_000
"""The samples of a text file are held in memory, so larger files are refused."""

_BLOCK_CHARACTERS = 1 << 20
_PIECE_CHARACTERS = 1 << 14  # How much of one long row is split into cells at a time.
_MAX_LINES_IN_CELL = 100

_LONG_ROW_CELLS = 500
"""If a file has only a few rows of at least this many cells, each row is a channel."""

_SINGLE_QUOTED = re.compile(r"(?<![^\n,;|\t ])'(?:\[([^'\"\n]*)\]|([^'\"\n]*))'(?![^\n,;|\t ])")

_FIXED_SPACES = "\xa0\u2009\u202f"
_SPACED_THOUSANDS = re.compile(rf"(?<![\w.,:])[1-9]\d{{0,2}}(?:[{_FIXED_SPACES}]\d{{3}})+(?!\d)")
"""A number whose thousands are set off by no-break or thin spaces, as French spreadsheets do."""

_REPLACEMENTS = {
    **dict.fromkeys("\ufeff\x1a\u200b", ""),
    **dict.fromkeys(_FIXED_SPACES, " "),
    "\u2212": "-",
    "\uff1a": ":",
}
"""Invisible and typographic characters, and what replaces each before parsing."""


class TextBlocks:
    """The lines of a file with plain line endings, signs and quotation marks, a sample in each.

    A file with one long row per channel is transposed. `head` holds the first lines.
    """

    def __init__(self, path: Path) -> None:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path} is over 1 GB, too large for text: save it as EDF or NPY.")
        with path.open("rb") as file:
            start = file.read(10_000)
        text = start.decode(encoding_of(start), errors="replace")
        if "\0" in text[:4096].rstrip("\0"):
            raise InputError(f"{path} is not text: save it as CSV, or give it its format's suffix.")
        self.path, self.encoding = path, file_encoding(path)
        # PhysioNet's exports put names, units and bracketed clock times in single quotes.
        self._has_single_quotes = "'" in text
        self._long_rows: _LongRows | None = None
        self.head = self._first_lines()
        if long_rows := _LongRows.among(self.head):
            self._long_rows = long_rows
            self.head = self._first_lines()
        self.head = [with_plain_brackets(line) for line in self.head]

    def from_line(self, first: int) -> Iterator[str]:
        """Blocks of whole lines, from line number `first` (counted from 0) to the end."""
        for block in self._long_rows.transposed() if self._long_rows else self._read():
            *skipped, rest = block.split("\n", first)
            first -= len(skipped)
            if not first:
                yield rest

    def count_lines(self) -> int:
        """The number of lines, or one more."""
        if self._long_rows:
            return len(self._long_rows.preamble) + self._long_rows.width
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            return 1 + sum(b.count("\n") for b in iter(lambda: file.read(_BLOCK_CHARACTERS), ""))

    def _first_lines(self) -> list[str]:
        blocks = (b.removesuffix("\n").split("\n", LINES_INSPECTED) for b in self.from_line(0))
        return list(islice(chain.from_iterable(blocks), LINES_INSPECTED))

    def _read(self) -> Iterator[str]:
        has_ended = False  # Zero bytes may pad the end of the file.
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            while block := file.read(_BLOCK_CHARACTERS):
                block += file.readline()
                if block.count('"') % 2:  # The block ends inside a quoted cell.
                    block += "".join(_until_quotation_mark(file))
                text = block.rstrip("\0")
                if "\0" in text or (text and has_ended):
                    raise InputError(
                        f"{self.path} has zero bytes among its rows: copy or export it again."
                    )
                has_ended = len(text) < len(block)
                yield self._normalised(text)

    def _normalised(self, text: str) -> str:
        if any(space in text for space in _FIXED_SPACES):
            text = _SPACED_THOUSANDS.sub(lambda number: "".join(number[0].split()), text)
        for written, plain in _REPLACEMENTS.items():
            text = text.replace(written, plain)
        return _SINGLE_QUOTED.sub(r'"\1\2"', text) if self._has_single_quotes else text


def _until_quotation_mark(lines: Iterator[str]) -> Iterator[str]:
    for line in islice(lines, _MAX_LINES_IN_CELL):
        yield line
        if line.count('"') % 2:
            return


class _LongRows:
    """The lines of a file that has a row of `width` cells for each channel."""

    def __init__(self, preamble: list[str], rows: list[str], delimiter: str, width: int) -> None:
        self.preamble, self.width, self._rows, self._delimiter = preamble, width, rows, delimiter

    @classmethod
    def among(cls, head: list[str]) -> "_LongRows | None":
        """The long rows, if the file whose first lines are `head` is laid out that way."""
        lines = [line for line in head if line and not line.isspace()]
        if not lines or len(lines[-1]) < 2 * _LONG_ROW_CELLS or len(head) >= LINES_INSPECTED:
            return None
        delimiter = sample_delimiter([line[:_LONG_ROW_CELLS] for line in lines])
        widths = [sum(map(len, _pieces(line, delimiter))) for line in lines]
        width = widths[-1]
        # Shorter lines at the top are a preamble, which stays as it is.
        start = next(i for i, n_cells in enumerate(widths) if 2 * n_cells > width)
        if width < max(_LONG_ROW_CELLS, 10 * len(lines)) or set(widths[start:]) != {width}:
            return None
        return cls(lines[:start], lines[start:], delimiter, width)

    def transposed(self) -> Iterator[str]:
        """Blocks of lines: the preamble, and then a line of tab-separated cells for each sample."""
        cells = (chain.from_iterable(_pieces(row, self._delimiter)) for row in self._rows)
        lines = chain(self.preamble, map("\t".join, zip(*cells, strict=True)))
        n_lines = max(_BLOCK_CHARACTERS // (8 * len(self._rows)), 1)
        while block := list(islice(lines, n_lines)):
            yield "\n".join(block) + "\n"


def _pieces(line: str, delimiter: str) -> Iterator[list[str]]:
    """The cells of a long line, a few thousand at a time."""
    line, start = line.strip() if delimiter == SPACES else line, 0
    while (stop := line.find(delimiter, start + _PIECE_CHARACTERS)) >= 0:
        yield split_line(line[start:stop], delimiter)
        start = stop + 1
    yield split_line(line[start:], delimiter) or [""]
