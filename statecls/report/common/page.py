"""A report as one self-contained HTML file: key figures, then sections of text, pictures, tables.

Everything given to a page is plain text, and is escaped when the page is rendered.
"""

from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from statecls._core.types import PathLike
from statecls._runtime.files import write_text
from statecls._runtime.version import version_text
from statecls.report.common.style import PAGE_WIDTH, to_png
from statecls.report.common.wording import MISSING, number

_MAX_ROWS = 2000  # Longer tables are truncated, to keep the page small.


class KeyFigure(NamedTuple):
    """A main result at the top of a page: its `name`, its `value` in large type, and a `detail`."""

    name: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Picture:
    """A figure. `title` opens its caption, and `alt` describes it to those who cannot see it."""

    figure: Figure
    title: str
    caption: str
    alt: str

    @property
    def source(self) -> str:
        """The image as a data URL."""
        return f"data:image/png;base64,{b64encode(to_png(self.figure)).decode()}"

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
        The body of the page.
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
        environment = Environment(
            loader=PackageLoader("statecls.report.common"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.tests["picture"] = lambda block: isinstance(block, Picture)
        notices = [self.notices] if isinstance(self.notices, str) else self.notices
        distinct_notices = list(dict.fromkeys(map(str, notices)))
        html = environment.get_template("page.html").render(
            page=self, notices=distinct_notices, version=version_text()
        )
        # A file name in another encoding holds surrogates, which UTF-8 cannot write.
        return html.encode(errors="replace").decode()

    def write(self, path: PathLike) -> None:
        """Write the page atomically."""
        write_text(path, self.render())
