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

_LEFT, _RIGHT, _TOP, _BOTTOM, _BETWEEN = 1.25, 0.85, 0.34, 0.5, 0.08  # Inches.
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, HOUR, 3 * HOUR, 6 * HOUR)
_MOST_TICKS = 9
GAP_HATCH = "////"


def stacked_panels(heights: Sequence[float], span: Interval) -> tuple[Figure, list[Axes]]:
    """Margins are fixed, so that the traces of a page line up and need no layout pass."""
    total = _TOP + sum(heights) + _BETWEEN * (len(heights) - 1) + _BOTTOM
    figure, top = style.new_figure(total, fitted=False), total - _TOP
    left, width = _LEFT / style.PAGE_WIDTH, 1 - (_LEFT + _RIGHT) / style.PAGE_WIDTH
    for height in heights:
        box = (left, (top - height) / total, width, height / total)
        axes = figure.add_axes(box, sharex=next(iter(figure.axes), None), xlim=span)
        axes.spines[:].set_visible(False)
        axes.xaxis.set_visible(False)
        top -= height + _BETWEEN
    return figure, figure.axes


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Row i spans i to i + 1, from the top down."""
    axes.set_ylim(len(names), 0)
    axes.set_yticks(np.arange(len(names)) + 0.5, names)
    axes.tick_params(axis="y", length=0, pad=6)


def gaps_within(recording: Recording, span: Interval) -> list[Interval]:
    """The parts of `span` in which nothing was recorded."""
    edges = [0.0, *np.ravel(recording.segments)]
    gaps = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=False) if b > a]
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
        least = (span[1] - span[0]) / _MOST_TICKS
        half_days = 12 * HOUR * np.ceil(least / (12 * HOUR))
        step = next((step for step in _CLOCK_STEPS if step >= least), half_days)
        axes.xaxis.set_major_locator(MultipleLocator(step))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(_MOST_TICKS + 1, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter("{x:,g}")


def draw_legend(
    figure: Figure,
    sequences: Iterable[StateSequence],
    palette: Palette,
    span: Interval,
    *,
    gaps: bool,
) -> None:
    """A key above `stacked_panels` to the states that occur within `span`, and to any `gaps`."""
    shown = set()
    for sequence in sequences:
        episodes = [e for e in sequence if e.end > span[0] and e.start < span[1]]
        shown |= {episode.state for episode in episodes}
        covered = seconds_in(intersection([(e.start, e.end) for e in episodes], [span]))
        if covered < 0.999 * seconds_in(intersection(sequence.segments, [span])):
            shown.add(UNSCORED)
    states = sorted(in_cycle_order(shown), key=lambda state: state == UNSCORED)
    keys = [Patch(fc=palette[state], ec=RULE, lw=0.5) for state in states]
    names = [label(state, max(5, 80 // max(len(states), 1))) for state in states]
    if gaps:
        keys.append(Patch(fc="white", ec=RULE, lw=0.5, hatch=GAP_HATCH))
        names.append("not recorded")
    figure.legend(
        keys,
        names,
        loc="upper right",
        bbox_to_anchor=(1 - _RIGHT / style.PAGE_WIDTH, 1 - 0.06 / figure.get_figheight()),
        ncols=len(keys),
        borderpad=0,
        borderaxespad=0,
        handlelength=1.1,
        handletextpad=0.4,
        columnspacing=1.2,
    )
