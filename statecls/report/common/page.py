"""A report as one self-contained HTML file: key figures, then sections of text, pictures, tables.

Everything given to a page is plain text, and is escaped when the page is rendered.
"""

import re
from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from matplotlib.figure import Figure

from statecls._core.types import PathLike
from statecls._runtime.files import atomic_path
from statecls._runtime.version import version_text
from statecls.report.common.images import to_pngs
from statecls.report.common.style import PAGE_WIDTH
from statecls.report.common.wording import MISSING, number

FIGURES = "figures"
"""The folder beside a report that holds its figures as files."""

_MAX_ROWS = 2000  # Longer tables are truncated, to keep the page small.
_MAX_FILE_NAME = 60  # Characters.


class KeyFigure(NamedTuple):
    """A main result at the top of a page: its `name`, its `value` in large type, and a `detail`."""

    name: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Picture:
    """A figure. `title` opens its caption, and `alt` describes it to those who cannot see it.

    Its file is named after `name`, or else after the title. Give a name if the title holds a result
    or a user's text.
    """

    figure: Figure
    title: str
    caption: str
    alt: str
    name: str = ""

    @property
    def width(self) -> float:
        """The width as a percentage of the page's, so that text has one size in all figures."""
        return min(100, round(100 * self.figure.get_figwidth() / PAGE_WIDTH))


@dataclass(frozen=True)
class Column:
    """How to show the column `key` of a DataFrame.

    Numbers are rounded to `digits`, unless `format` is given, and booleans read yes or no.
    `colours` puts a swatch before each value that it names. `at_least` is the key of a
    boolean column that marks lower bounds, which read ≥.
    """

    key: str
    heading: str
    unit: str = ""
    digits: int = 0
    signed: bool = False
    format: Callable[[Any], str] | None = None
    colours: Mapping[str, str] = field(default_factory=dict)
    at_least: str | None = None

    def cells(self, frame: pd.DataFrame) -> list[str]:
        """The text for each row of `frame`; a dash where the value is missing."""
        bounds = frame[self.at_least] if self.at_least else [False] * len(frame)
        pairs = zip(frame[self.key], bounds, strict=True)
        return [
            f"{'≥ ' if is_lower_bound else ''}{self._text(value)}"
            for value, is_lower_bound in pairs
        ]

    def _text(self, value: Any) -> str:
        if pd.isna(value):
            return MISSING
        if self.format is not None:
            return self.format(value)
        if pd.api.types.is_bool(value):
            return "yes" if value else "no"
        if pd.api.types.is_number(value):
            return number(value, self.digits, signed=self.signed)
        return str(value)


@dataclass(frozen=True)
class Table:
    """Chosen `columns` of a DataFrame. A very long table is truncated, and its caption says so."""

    frame: pd.DataFrame
    columns: Sequence[Column]
    title: str
    caption: str = ""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The text of each cell."""
        shown = self.frame.head(_MAX_ROWS)
        return list(zip(*(column.cells(shown) for column in self.columns), strict=True))

    @property
    def truncation_note(self) -> str:
        """A sentence on the rows that are left out, if any are."""
        total = len(self.frame)
        return f"The first {_MAX_ROWS:,} of {total:,} rows." if total > _MAX_ROWS else ""

    @property
    def css_classes(self) -> list[str]:
        """For each column, `number` (aligned right) or `text`."""
        dtypes = [self.frame[column.key].dtype for column in self.columns]
        return ["number" if dtype.kind in "iuf" else "text" for dtype in dtypes]


Block: TypeAlias = str | Picture | Table
"""A string is a paragraph."""


class Section(NamedTuple):
    """A heading, and the paragraphs, pictures and tables under it."""

    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """A report. It always says that it comes from research software, not a medical device.

    Attributes
    ----------
    title
        The main heading.
    sections
        The body of the page. A section without blocks is left out.
    facts
        What was analysed and how, as names and values under the title.
    key_figures
        The main results, shown in large type.
    notices
        Warnings that change how to read the result.
    simulated
        Whether to mark the data as simulated: in the title, in a banner, in every caption and on
        every printed sheet.
    """

    title: str
    sections: Sequence[Section]
    facts: Mapping[str, str] = field(default_factory=dict)
    key_figures: Sequence[KeyFigure] = ()
    notices: Sequence[str] = ()
    simulated: bool = False

    def render(self) -> str:
        """The whole HTML document."""
        return b"".join(self._html(self._images())).decode()

    def write(self, path: PathLike, *, figures: bool = False) -> None:
        """Write the page atomically; with `figures`, also each as a PNG in `figures/` beside it."""
        images = self._images()
        if figures:
            for name, picture in self.pictures().items():
                with atomic_path(Path(path).parent / FIGURES / f"{name}.png") as file:
                    file.write_bytes(images[id(picture)])
        with atomic_path(path) as temporary, temporary.open("wb") as page:
            page.writelines(self._html(images))

    def pictures(self) -> dict[str, Picture]:
        """The page's pictures by file name: lower-case words, and a number where names repeat."""
        named: dict[str, Picture] = {}
        for block in (block for section in self.sections for block in section.blocks):
            if isinstance(block, Picture):
                words = re.findall("[a-z0-9]+", (block.name or block.title).lower())
                name = stem = "_".join(words)[:_MAX_FILE_NAME] or "figure"
                copies = 1
                while name in named:
                    copies += 1
                    name = f"{stem}_{copies}"
                named[name] = block
        return named

    def _images(self) -> dict[int, bytes]:
        """Each picture as a PNG file, by its `id`."""
        distinct = {id(picture): picture.figure for picture in self.pictures().values()}
        images = to_pngs(list(distinct.values()), simulated=self.simulated)
        return dict(zip(distinct, images, strict=True))

    def _html(self, images: Mapping[int, bytes]) -> Iterator[bytes]:
        """The document in pieces of UTF-8. As one string, its images would be copied many times."""
        notices = [self.notices] if isinstance(self.notices, str) else self.notices
        pieces = _template().generate(
            page=self,
            sections=[section for section in self.sections if section.blocks],
            notices=list(dict.fromkeys(map(str, notices))),
            base64=lambda picture: b64encode(images[id(picture)]).decode(),
            version=version_text(),
        )
        # A file name in another encoding holds surrogates, which UTF-8 cannot write.
        return (piece.encode(errors="replace") for piece in pieces)


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("statecls.report.common"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    return environment.get_template("page.html")
