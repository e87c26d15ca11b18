"""Plots of a recording, and of sequences of states, on a time axis."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statecls._core.recording import Recording
from statecls._core.states import StateSequence
from statecls._core.types import Interval
from statecls.errors import InputError
from statecls.report.common import style
from statecls.report.common.panels import (
    STRIP_HEIGHT,
    draw_gaps,
    draw_legend,
    draw_states,
    draw_strips,
    draw_time_axis,
    gaps_within,
    has_time_of_day,
    stacked_panels,
    uses_clock,
)
from statecls.report.common.signals import choose_channels, draw_signals, signals_height
from statecls.report.common.wording import HOUR

_MOST_CHANNELS = 24  # Of a recording, unless more are asked for.
_ROW_HEIGHT = 0.3  # Inches, for one sequence of states.
_MOST_ROWS = 60


def checked_span(span: object, duration: float) -> Interval:
    """A user's `span`, cut to the time from 0 to `duration`; all of that if it is None."""
    if span is None:
        return 0.0, duration
    edges = list(span) if isinstance(span, tuple | list | np.ndarray) else []
    if len(edges) != 2 or not all(isinstance(edge, Real) for edge in edges):
        raise InputError(f"span={span!r} is not a span: give (start, end) in seconds.")
    start, end = float(max(edges[0], 0)), float(min(edges[1], duration))
    if not start < end:
        raise InputError(
            f"span={span!r} holds no time: give a start before the end, within 0-{duration:g} s."
        )
    return start, end


def plot_recording(
    recording: Recording,
    span: Interval | None = None,
    channels: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The channels, each on its own scale, shaded by the recording's labels."""
    span, labels = checked_span(span, recording.duration), recording.events
    if channels is None:
        shown = choose_channels(recording, _MOST_CHANNELS)
    else:
        shown = recording.pick(channels)
    heights = [*([STRIP_HEIGHT] if len(labels) else []), signals_height(shown)]
    figure, panels = stacked_panels(heights, span, ax, axis_lines=1 + has_time_of_day(recording))
    palette, gaps = style.state_colours(labels.states), gaps_within(recording, span)
    if len(labels):
        draw_strips(panels[0], {"Labelled": labels}, palette, span)
        draw_states(panels[1], labels, palette, span, (0, len(shown.signals)), shading=True)
    draw_signals(panels[-1], shown, span)
    draw_gaps(panels, gaps)
    draw_time_axis(panels[-1], span, as_clock=uses_clock(recording), clock_of=recording)
    draw_legend(figure, [labels] if len(labels) else [], palette, span, gaps=bool(gaps), ax=ax)
    if channels is None and shown is not recording:
        note = f"{len(shown.signals)} of {len(recording.signals)} channels"
        panels[0].text(0, 1.02, note, color=style.MUTED, transform=panels[0].transAxes)
    return style.styled(figure, ax)


def plot_sequences(
    sequences: Mapping[str, StateSequence], span: Interval | None = None, ax: Axes | None = None
) -> Figure:
    """A row of coloured episodes for each named sequence, timed from its own start."""
    ends = [sequence.segments[-1][1] for sequence in sequences.values() if len(sequence)]
    if not ends:
        return style.message_figure("There are no episodes.", ax)
    span, shown = checked_span(span, max(ends)), dict(list(sequences.items())[:_MOST_ROWS])
    figure, (axes,) = stacked_panels([_ROW_HEIGHT * len(shown)], span, ax)
    palette = style.state_colours(state for each in shown.values() for state in each.states)
    draw_strips(axes, shown, palette, span)
    draw_time_axis(axes, span, as_clock=max(ends) > HOUR)
    draw_legend(figure, shown.values(), palette, span, gaps=False, ax=ax)
    if len(shown) < len(sequences):
        note = f"The first {len(shown)} of {len(sequences)}"
        axes.text(0, 1.005, note, color=style.MUTED, transform=axes.transAxes)
    return style.styled(figure, ax)
