"""The look that all figures share. It is set on each figure, never in matplotlib's rcParams."""

import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from io import BytesIO
from itertools import cycle
from math import ceil
from typing import Any, TypeAlias

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from statecls._core.signals import MICROVOLTS
from statecls._core.states import (
    ARTIFACT,
    BURST,
    ICTAL,
    INTERICTAL,
    ONSET,
    POSTICTAL,
    SUPPRESSION,
    UNSCORED,
)
from statecls.errors import InputError

Palette: TypeAlias = dict[str, str]

PAGE_WIDTH = 10.0
"""The width in inches of a figure that fills the page."""
INK = "#1f2933"  # Text and traces.
MUTED = "#5f6b78"  # Axes and notes.
RULE = "#c9ced6"  # Borders and guide lines.
ACCENT = "#0072b2"  # The first data series.
CONTRAST = "#d55e00"  # The second data series.

_DPI = 150
_FONT_SIZE = 9.5
_SIMULATED_COLOUR = "#6b2c91"  # As in page.css.
_HEADING_HEIGHT = 0.25  # Inches.
_TINT_STRENGTH = 0.27  # The share of the colour in a tint. The rest is white.
_MAX_PANELS_PER_ROW = 3
# From the colour-blind-safe sets of Okabe and Ito, and of Paul Tol.
STATE_COLOURS = {
    INTERICTAL: "#b4bcc6",
    ONSET: "#f0c000",
    ICTAL: CONTRAST,
    POSTICTAL: ACCENT,
    BURST: "#e69f00",
    SUPPRESSION: "#004488",
    ARTIFACT: MUTED,
    UNSCORED: "#ffffff",
}
_OTHER_COLOURS = ("#009e73", "#cc79a7", "#56b4e9", "#332288", "#999933", "#882255")
# Each character comes from the first installed font that has it. The first and the last font ship
# with matplotlib. The last has a placeholder for every script; matplotlib would fall back on it
# anyway, but with a warning.
_FONTS = (
    "DejaVu Sans",
    "Noto Sans CJK JP",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Nirmala UI",
    "Last Resort High-Efficiency",
)


class _NotebookFigure(Figure):
    """Shows itself in a notebook, even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        return to_png(self, dpi=100)


def state_colours(states: Iterable[str]) -> Palette:
    """A colour for each state: fixed for the known states, in alphabetical order for others."""
    others = sorted(set(states) - set(STATE_COLOURS))
    return STATE_COLOURS | dict(zip(others, cycle(_OTHER_COLOURS)))


def tint(colour: str) -> str:
    """A pale but opaque version of a colour, for shading behind a trace."""
    red, green, blue = (1 - _TINT_STRENGTH * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def new_figure(height: float, width: float = PAGE_WIDTH, *, fitted: bool = True) -> Figure:
    """An empty figure, in inches. Draw on it, then pass it through `styled`.

    With `fitted`, the margins adapt to the labels, which costs a second pass when it is drawn.
    """
    layout: Any = "constrained" if fitted else "none"
    return _NotebookFigure((width, height), dpi=_DPI, facecolor="white", layout=layout)


def figure_of(ax: object) -> Figure:
    """The figure that holds the axes which a user gave as `ax`."""
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}: give one.")
    return ax.figure.figure  # The first may be a subfigure.


def panel_grid(n_panels: int) -> tuple[int, int]:
    """The rows and columns of a grid of panels, with the rows about equally full."""
    n_rows = ceil(n_panels / _MAX_PANELS_PER_ROW)
    return n_rows, ceil(n_panels / n_rows)


def single_axes(height: float, width: float, ax: Axes | None) -> tuple[Figure, Axes]:
    """The user's axes `ax` and their figure, or else a `new_figure` with one axes."""
    if ax is not None:
        return figure_of(ax), ax
    figure = new_figure(height, width)
    return figure, figure.subplots()


def message_figure(message: str, ax: Axes | None = None) -> Figure:
    """A placeholder for a figure that has nothing to show, with a `message` that says why."""
    figure = new_figure(0.8, 6) if ax is None else figure_of(ax)
    if ax is None:
        figure.text(0.5, 0.5, message, ha="center", va="center", color=MUTED)
    else:
        ax.text(0.5, 0.5, message, ha="center", va="center", color=MUTED, transform=ax.transAxes)
    return styled(figure, ax)


def styled(figure: Figure, only: Axes | None = None) -> Figure:
    """Give a finished figure the shared look, and keep `$` in its text from starting maths.

    In a figure of the user's, `only` is the axes that were drawn on. The rest is left alone.
    """
    legends: list[Legend] = figure.legends
    all_axes = figure.axes
    if only is not None:
        legends = [legend for legend in [only.get_legend()] if legend is not None]
        all_axes = [only, *only.child_axes]  # type: ignore[list-item]
    for axes in all_axes:
        axes.set_facecolor("white")
        axes.grid(False)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set(color=MUTED, linewidth=0.6)
        axes.tick_params(color=MUTED, labelcolor=INK, labelsize=_FONT_SIZE, width=0.6)
        for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
            text.set_color(INK)
    for legend in legends:
        legend.set_frame_on(False)
        for text in legend.get_texts():
            text.set_color(INK)
    for text, is_on_axis in _texts_in(only or figure):
        text.set_parse_math(False)
        text.set_usetex(False)
        # Fallback fonts slow the layout down. A tick's text may still change, so it keeps them.
        needs_fallback = is_on_axis or not text.get_text().isascii()
        text.set_fontfamily(_installed_fonts() if needs_fallback else _FONTS[0])
        text.set_fontsize(_FONT_SIZE)
    return figure


def mark_simulated(figure: Figure) -> Figure:
    """Add the heading "SIMULATED DATA" above a figure that is used outside a page."""
    figure.set_figheight(figure.get_figheight() + _HEADING_HEIGHT)
    figure.suptitle("SIMULATED DATA", color=_SIMULATED_COLOUR)
    return styled(figure)


def label(text: str, longest: int = 24) -> str:
    """A user's name for something, on one line and shortened in the middle to fit a figure."""
    # Control characters (Cc) and surrogates (Cs) cannot be drawn.
    line = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(text))
    # East Asian wide (W) and full-width (F) characters take more room.
    if any(unicodedata.east_asian_width(c) in ("W", "F") for c in line):
        longest = max(3, longest * 2 // 3)
    if len(line) <= longest:
        return line
    tail = (longest - 1) // 2
    return f"{line[: longest - 1 - tail]}…{line[-tail:]}"


def unit_label(unit: str, unknown: str, longest: int = 24) -> str:
    """A signal's unit as a figure shows it, or the word for an `unknown` one."""
    return "µV" if unit == MICROVOLTS else label(unit, longest) or unknown


def spaced_ticks(n: int, most: int) -> range:
    """Evenly spaced indices of `n` rows, for an axis with room for `most` labels."""
    return range(0, n, max(1, ceil(n / most)))


def to_png(figure: Figure, dpi: float | None = None, *, simulated: bool = False) -> bytes:
    """The figure as a PNG file; if `simulated`, under the heading "SIMULATED DATA"."""
    buffer, box, heading = BytesIO(), None, None
    if simulated:
        width, height = figure.get_size_inches()
        box = Bbox.from_bounds(0, 0, width, height + _HEADING_HEIGHT)
        heading = figure.text(width / 2, height + 0.06, "SIMULATED DATA", ha="center")
        heading.set(color=_SIMULATED_COLOUR, size=_FONT_SIZE, transform=figure.dpi_scale_trans)
    figure.savefig(
        buffer,
        format="png",
        dpi=dpi or figure.dpi,
        facecolor="white",
        bbox_inches=box,
        metadata={"Software": None},
        pil_kwargs={"compress_level": 3},  # Quicker than the default, and no larger for plots.
    )
    if heading is not None:
        heading.remove()
    return buffer.getvalue()


def _texts_in(artist: Artist, is_on_axis: bool = False) -> Iterator[tuple[Text, bool]]:
    """All text in an artist, and whether it belongs to an axis.

    A hidden axis is skipped, because its ticks are slow to build.
    """
    if isinstance(artist, Text):
        yield artist, is_on_axis
    is_axis = isinstance(artist, Axis)
    if artist.get_visible() or not is_axis:
        for child in artist.get_children():
            yield from _texts_in(child, is_on_axis or is_axis)


@cache
def _installed_fonts() -> list[str]:
    installed = set(fontManager.get_font_names())
    return [font for font in _FONTS if font in installed]
