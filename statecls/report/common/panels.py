"""Panels stacked on one time axis, with their row names, gaps and legend of states."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import time
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, INTERICTAL, UNSCORED, StateSequence, in_cycle_order
from statecls._core.types import Interval
from statecls.evaluation.intervals import intersection, seconds_in
from statecls.report.common import style
from statecls.report.common.style import INK, RULE, Palette, label
from statecls.report.common.wording import HOUR, clock, number, time_of_day

# Margins around the panels, and the space between two of them, in inches.
LEFT_MARGIN, _RIGHT_MARGIN, _TOP_MARGIN, _BOTTOM_MARGIN = 1.25, 0.85, 0.34, 0.5
PANEL_WIDTH = style.PAGE_WIDTH - LEFT_MARGIN - _RIGHT_MARGIN
_LINE_HEIGHT = 0.16
_PANEL_SPACING = 0.08
# Seconds between ticks that give round times in h:mm:ss.
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, HOUR, 3 * HOUR, 6 * HOUR)
_MAX_TICKS = 9
GAP_HATCH = "////"
PIXEL_COLUMNS = 1200
"""About the width of a panel in pixels."""
MAX_NAME_LENGTH = 13
"""The characters that fit in the left margin."""
STRIP_HEIGHT = 0.2
"""The height in inches of one strip of states."""


def stacked_panels(
    heights: Sequence[float], span: Interval, ax: Axes | None = None, *, axis_lines: int = 1
) -> tuple[Figure, list[Axes]]:
    """A figure with one panel for each of `heights` (inches), which share the time axis `span`.

    The margins are fixed, so that all traces on a page line up and need no layout pass. They have
    room for tick labels of `axis_lines` lines. With `ax`, the panels divide that axes instead.
    """
    inner = sum(heights) + _PANEL_SPACING * (len(heights) - 1)
    bottoms = inner - np.cumsum(heights) - _PANEL_SPACING * np.arange(len(heights))
    panels: list[Axes] = []
    if ax is None:
        below = _BOTTOM_MARGIN + _LINE_HEIGHT * (axis_lines - 1)
        total = _TOP_MARGIN + inner + below
        figure = style.new_figure(total, fitted=False)
        left, width = LEFT_MARGIN / style.PAGE_WIDTH, PANEL_WIDTH / style.PAGE_WIDTH
        for bottom, height in zip(bottoms, heights, strict=True):
            box = (left, (below + bottom) / total, width, height / total)
            panels.append(figure.add_axes(box, sharex=next(iter(panels), None), xlim=span))
    else:
        figure = style.figure_of(ax)
        ax.set(xlim=span, frame_on=False)
        ax.xaxis.set_visible(False)
        ax.yaxis.set_visible(False)
        for bottom, height in zip(bottoms, heights, strict=True):
            # The panels lie behind whatever the user goes on to draw on `ax`.
            box = (0, bottom / inner, 1, height / inner)
            panels.append(ax.inset_axes(box, sharex=ax, zorder=0))
    for axes in panels:
        axes.spines[:].set_visible(False)
        axes.xaxis.set_visible(False)
        axes.set_title("", y=1)  # Otherwise each draw measures the labels, to place a title.
    return figure, panels


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the rows of a panel from the top down. Row i spans y = i to i + 1."""
    axes.set_ylim(len(names), 0)
    axes.yaxis.set_visible(False)  # Plain text is much quicker to draw than ticks.
    transform = axes.get_yaxis_transform()
    for row, name in enumerate(names):
        axes.text(-0.01, row + 0.5, name, color=INK, ha="right", va="center", transform=transform)


def draw_states(
    axes: Axes,
    sequence: StateSequence,
    palette: Palette,
    span: Interval,
    rows: tuple[float, float],
    *,
    shading: bool = False,
) -> None:
    """Draw each episode as a bar, or with `shading` as a pale background for the signal.

    `rows` is the bars' top and height. An outline keeps an episode visible even if it is narrower
    than a pixel. Seizures are drawn last, so that nothing covers them.
    """
    hidden = (UNSCORED, INTERICTAL) if shading else (UNSCORED,)
    for state in sorted(sequence.states, key=lambda state: state == ICTAL):
        if state not in hidden:
            bars = _bars(intersection(sequence.intervals(state), [span]))
            colour = style.tint(palette[state]) if shading else palette[state]
            outline = 0 if state == INTERICTAL else 0.5
            axes.broken_barh(bars, rows, color=colour, linewidth=outline, label=state)


def draw_strips(
    axes: Axes, strips: Mapping[str, StateSequence], palette: Palette, span: Interval
) -> None:
    """Draw each sequence of states as a named row of bars."""
    for row, sequence in enumerate(strips.values()):
        rows = (row + 0.12, 0.76)
        axes.broken_barh(_bars([span]), rows, fc="none", ec=RULE, linewidth=0.5)
        draw_states(axes, sequence, palette, span, rows)
    name_rows(axes, [label(name, MAX_NAME_LENGTH) for name in strips])


def draw_gaps(panels: Iterable[Axes], gaps: Sequence[Interval]) -> None:
    """Hatch the time that was not recorded, in panels of named rows."""
    for axes in panels if gaps else ():
        rows = (0, max(axes.get_ylim()))
        axes.broken_barh(_bars(gaps), rows, fc="white", ec=RULE, lw=0, hatch=GAP_HATCH, zorder=0.9)


def _bars(intervals: Iterable[Interval]) -> list[tuple[float, float]]:
    """The (start, width) pairs that `broken_barh` takes."""
    return [(start, end - start) for start, end in intervals]


def gaps_within(recording: Recording, span: Interval) -> list[Interval]:
    """The parts of `span` in which nothing was recorded."""
    # A gap runs from the end of one segment, or from time 0, to the start of the next.
    edges = [0.0, *np.ravel(recording.segments)]
    gaps = [
        (start, end) for start, end in zip(edges[::2], edges[1::2], strict=False) if end > start
    ]
    return intersection(gaps, [span])


def uses_clock(recording: Recording) -> bool:
    """Whether times read better as h:mm:ss than as seconds."""
    return recording.duration > HOUR


def has_time_of_day(recording: Recording) -> bool:
    """Whether the clock time is known, and differs from the time since the start."""
    return recording.start_time not in (None, time(0))


def moment_text(recording: Recording, seconds: float) -> str:
    """A moment as the time from the start, followed by the clock time if that says more."""
    text = clock(seconds) if uses_clock(recording) else f"{number(seconds, 1).removesuffix('.0')} s"
    if has_time_of_day(recording):
        return f"{text} ({time_of_day(recording, seconds)} by the clock)"
    return text


def draw_time_axis(
    axes: Axes, span: Interval, *, as_clock: bool, clock_of: Recording | None = None
) -> None:
    """Give the lowest of the `stacked_panels` its axis, in seconds or as h:mm:ss.

    If the recording `clock_of` has a time of day, that goes on a second line.
    """
    axes.xaxis.set_visible(True)
    axes.spines["bottom"].set_visible(True)
    if as_clock:
        min_step = (span[1] - span[0]) / _MAX_TICKS
        # Beyond the largest of the usual steps, use a multiple of twelve hours.
        half_days = 12 * HOUR * np.ceil(min_step / (12 * HOUR))
        step = next((step for step in _CLOCK_STEPS if step >= min_step), half_days)
        axes.xaxis.set_major_locator(MultipleLocator(step))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(_MAX_TICKS + 1, steps=[1, 2, 5, 10]))
    if clock_of is not None and not has_time_of_day(clock_of):
        clock_of = None
    axes.xaxis.set_major_formatter(FuncFormatter(partial(_tick_label, as_clock, clock_of)))
    name = f"Time from the start ({'h:mm:ss' if as_clock else 's'})"
    axes.set_xlabel(name if clock_of is None else f"{name}, and time of day")


def _tick_label(as_clock: bool, clock_of: Recording | None, seconds: float, _: int) -> str:
    text = clock(seconds) if as_clock else f"{seconds:,g}"
    return text if clock_of is None else f"{text}\n{time_of_day(clock_of, seconds)}"


def draw_legend(
    figure: Figure,
    sequences: Iterable[StateSequence],
    palette: Palette,
    span: Interval,
    *,
    gaps: bool,
    ax: Axes | None = None,
) -> None:
    """Draw a legend above `stacked_panels`, for the states within `span` and for any `gaps`.

    `ax` is the axes that the panels divide, if they do.
    """
    shown = set()
    for sequence in sequences:
        episodes = [e for e in sequence if e.end > span[0] and e.start < span[1]]
        shown |= {episode.state for episode in episodes}
        covered = seconds_in(intersection([(e.start, e.end) for e in episodes], [span]))
        # Recorded time without an episode is white, which the legend calls unscored.
        if covered < 0.999 * seconds_in(intersection(sequence.segments, [span])):
            shown.add(UNSCORED)
    states = sorted(in_cycle_order(shown), key=lambda state: state == UNSCORED)
    handles = [Patch(fc=palette[state], ec=RULE, lw=0.5) for state in states]
    max_name_length = max(5, 80 // max(len(states), 1))  # About 80 characters fit on the line.
    names = [label(state, max_name_length) for state in states]
    if gaps:
        handles.append(Patch(fc="white", ec=RULE, lw=0.5, hatch=GAP_HATCH))
        names.append("not recorded")
    if not handles:
        return
    spacing: dict[str, Any] = {
        "ncols": len(handles),
        "borderpad": 0,
        "borderaxespad": 0,
        "handlelength": 1.1,
        "handletextpad": 0.4,
        "columnspacing": 1.2,
    }
    if ax is None:
        corner = (1 - _RIGHT_MARGIN / style.PAGE_WIDTH, 1 - 0.06 / figure.get_figheight())
        figure.legend(handles, names, loc="upper right", bbox_to_anchor=corner, **spacing)
    else:
        ax.legend(handles, names, loc="lower right", bbox_to_anchor=(1, 1.02), **spacing)
