"""Panels stacked on one time axis, with their row names, gaps and legend of states."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from statecls._core.recording import Recording
from statecls._core.states import UNSCORED, StateSequence, in_cycle_order
from statecls._core.types import Interval
from statecls.evaluation.intervals import intersection, seconds_in
from statecls.report.common import style
from statecls.report.common.style import RULE, Palette, label
from statecls.report.common.wording import HOUR, clock

# Margins around the panels, and the space between two of them, in inches.
_LEFT_MARGIN, _RIGHT_MARGIN, _TOP_MARGIN, _BOTTOM_MARGIN = 1.25, 0.85, 0.34, 0.5
_PANEL_SPACING = 0.08
# Seconds between ticks that give round times in h:mm:ss.
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, HOUR, 3 * HOUR, 6 * HOUR)
_MAX_TICKS = 9
GAP_HATCH = "////"


def stacked_panels(heights: Sequence[float], span: Interval) -> tuple[Figure, list[Axes]]:
    """A figure with one panel for each of `heights` (inches), which share the time axis `span`.

    The margins are fixed, so that all traces on a page line up and need no layout pass.
    """
    total = _TOP_MARGIN + sum(heights) + _PANEL_SPACING * (len(heights) - 1) + _BOTTOM_MARGIN
    figure, top = style.new_figure(total, fitted=False), total - _TOP_MARGIN
    left, width = (
        _LEFT_MARGIN / style.PAGE_WIDTH,
        1 - (_LEFT_MARGIN + _RIGHT_MARGIN) / style.PAGE_WIDTH,
    )
    for height in heights:
        box = (left, (top - height) / total, width, height / total)
        axes = figure.add_axes(box, sharex=next(iter(figure.axes), None), xlim=span)
        axes.spines[:].set_visible(False)
        axes.xaxis.set_visible(False)
        top -= height + _PANEL_SPACING
    return figure, figure.axes


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the rows of a panel from the top down. Row i spans y = i to i + 1."""
    axes.set_ylim(len(names), 0)
    axes.set_yticks(np.arange(len(names)) + 0.5, names)
    axes.tick_params(axis="y", length=0, pad=6)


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


def draw_time_axis(axes: Axes, span: Interval, *, as_clock: bool) -> None:
    """Give the lowest of the `stacked_panels` its axis, in seconds or as h:mm:ss."""
    axes.xaxis.set_visible(True)
    axes.spines["bottom"].set_visible(True)
    axes.set_xlabel(f"Time from the start ({'h:mm:ss' if as_clock else 's'})")
    if as_clock:
        min_step = (span[1] - span[0]) / _MAX_TICKS
        # Beyond the largest of the usual steps, use a multiple of twelve hours.
        half_days = 12 * HOUR * np.ceil(min_step / (12 * HOUR))
        step = next((step for step in _CLOCK_STEPS if step >= min_step), half_days)
        axes.xaxis.set_major_locator(MultipleLocator(step))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(_MAX_TICKS + 1, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter("{x:,g}")


def draw_legend(
    figure: Figure,
    sequences: Iterable[StateSequence],
    palette: Palette,
    span: Interval,
    *,
    gaps: bool,
) -> None:
    """Draw a legend above `stacked_panels`, for the states within `span` and for any `gaps`."""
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
    figure.legend(
        handles,
        names,
        loc="upper right",
        bbox_to_anchor=(1 - _RIGHT_MARGIN / style.PAGE_WIDTH, 1 - 0.06 / figure.get_figheight()),
        ncols=len(handles),
        borderpad=0,
        borderaxespad=0,
        handlelength=1.1,
        handletextpad=0.4,
        columnspacing=1.2,
    )
