"""The signal, its states and their probabilities, on one time axis."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, INTERICTAL, ONSET, UNSCORED, StateSequence
from statecls._core.types import Array, Interval
from statecls.errors import InputError
from statecls.evaluation.intervals import intersection
from statecls.evaluation.scores import exported_states
from statecls.models.decoding import Decoding
from statecls.report.common import style
from statecls.report.common.envelope import envelope, window_peaks
from statecls.report.common.panels import (
    GAP_HATCH,
    draw_legend,
    draw_time_axis,
    gaps_within,
    name_rows,
    stacked_panels,
    uses_clock,
)
from statecls.report.common.style import INK, MUTED, RULE, Palette, label
from statecls.report.common.wording import listed, number

MOST_CHANNELS = 4
"""The number of channels that a trace has room for."""

_PIXEL_COLUMNS = 1400  # About the width of a panel in pixels.
_MAX_NAME_LENGTH = 13  # Characters that fit in the left margin.
# Heights in inches.
_STRIP_HEIGHT = 0.2  # One strip of labelled or predicted states.
_PROBABILITY_HEIGHT = 0.23  # The probability of one state.
_CHANNEL_HEIGHT = 0.55
_MIN_SIGNAL_HEIGHT = 1.0  # The panel with all the channels.


def plot_decoding(decoding: Decoding) -> Figure:
    """Plot the EEG shaded by predicted state, with the probability of each state below it.

    Strips above the EEG show the predicted states and, if the recording has any, its labels.
    The first four channels are drawn, each on its own scale, as the minimum and maximum in each
    pixel column. To show other channels, call `recording.pick` before classifying.

    Parameters
    ----------
    decoding
        The prediction for one recording, as `statecls.classify` returns it.

    Returns
    -------
    Figure
        A matplotlib figure, which can be saved with its `savefig` method.
    """
    check_decoding(decoding)
    return trace_figure(decoding, palette_of([decoding]))


def check_decoding(decoding: object) -> None:
    """Refuse anything but one `Decoding`. The usual mistake is to pass a list of them."""
    if not isinstance(decoding, Decoding):
        raise InputError(
            f"Expected one Decoding and got a {type(decoding).__name__}: "
            "pass one item of a list of them, such as evaluation.decodings[0]."
        )


def palette_of(decodings: Iterable[Decoding]) -> Palette:
    """Colours for every state that is predicted, possible or labelled."""
    return style.state_colours(
        state
        for decoding in decodings
        for state in (
            *decoding.states.states,
            *decoding.posteriors.columns,
            *decoding.recording.events.states,
        )
    )


def trace_figure(decoding: Decoding, palette: Palette, span: Interval | None = None) -> Figure:
    """What `plot_decoding` draws, for any `span` of the recording."""
    recording, predicted = decoding.recording, exported_states(decoding)
    span = span or (0.0, recording.duration)
    strips = {"Labelled": recording.events} if len(recording.events) else {}
    strips["Predicted"] = predicted
    channels, n_states = min(len(recording.signals), MOST_CHANNELS), decoding.posteriors.shape[1]
    heights = [_STRIP_HEIGHT * len(strips), max(_CHANNEL_HEIGHT * channels, _MIN_SIGNAL_HEIGHT)]
    figure, panels = stacked_panels(
        [*heights, _PROBABILITY_HEIGHT * n_states] if n_states else heights, span
    )

    _draw_strips(panels[0], strips, palette, span)
    _draw_states(panels[1], predicted, palette, span, (0, channels), shading=True)
    _draw_signals(panels[1], recording, span)
    if n_states:
        _draw_posteriors(panels[2], decoding, palette, span)
    gaps = gaps_within(recording, span)
    for axes in panels:
        rows = (0, max(axes.get_ylim()))
        axes.broken_barh(_bars(gaps), rows, fc="white", ec=RULE, lw=0, hatch=GAP_HATCH, zorder=0.9)
    draw_time_axis(panels[-1], span, as_clock=uses_clock(recording))
    draw_legend(figure, strips.values(), palette, span, gaps=bool(gaps))
    if len(recording.signals) > channels:
        note = f"First {channels} of {len(recording.signals)} channels"
        figure.text(panels[0].get_position().x0, 0.07 / figure.get_figheight(), note, color=MUTED)
    return style.styled(figure)


def trace_legend(decodings: Sequence[Decoding]) -> str:
    """How to read the traces of `decodings`, for a caption."""
    text = (
        "The signal is unfiltered and shaded by the predicted state. Each channel has its own "
        "scale bar, and rare extreme peaks are clipped."
    )
    drawn = (decoding.recording.signals[:MOST_CHANNELS] for decoding in decodings)
    if any(not signal.unit for signals in drawn for signal in signals):
        text += " A scale in a.u. means that the unit is unknown."
    if any(_merges_onset(decoding) for decoding in decodings):
        text += " Onset counts as ictal where it leads into a seizure, and otherwise as interictal."
    if all(decoding.posteriors.columns.empty for decoding in decodings):
        return f"{text} The model gives no probabilities."
    return (
        f"{text} The bottom rows show each state's probability from 0 to 1; "
        "where windows share a pixel, the highest."
    )


def channels_shown(recording: Recording) -> str:
    """Names the channels of a trace, for a caption."""
    names = recording.channels
    if len(names) > MOST_CHANNELS:
        return (
            f"The first {MOST_CHANNELS} of {len(names)} channels: {listed(names[:MOST_CHANNELS])}."
        )
    return f"Channel{'s' if len(names) > 1 else ''} {listed(names)}."


def channels_fact(recording: Recording) -> str:
    """For a page's header: the channels' names if a trace shows them all, else their number."""
    names = recording.channels
    return ", ".join(names) if len(names) <= MOST_CHANNELS else number(len(names))


def _merges_onset(decoding: Decoding) -> bool:
    return ONSET in decoding.states.states and ONSET not in decoding.recording.events.states


def _bars(intervals: Iterable[Interval]) -> list[tuple[float, float]]:
    """The (start, width) pairs that `broken_barh` takes."""
    return [(start, end - start) for start, end in intervals]


def _draw_states(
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


def _draw_strips(
    axes: Axes, strips: Mapping[str, StateSequence], palette: Palette, span: Interval
) -> None:
    for row, sequence in enumerate(strips.values()):
        rows = (row + 0.12, 0.76)
        axes.broken_barh(_bars([span]), rows, fc="none", ec=RULE, linewidth=0.5)
        _draw_states(axes, sequence, palette, span, rows)
    name_rows(axes, list(strips))


def _draw_signals(axes: Axes, recording: Recording, span: Interval) -> None:
    """Draw each channel in a row of height 1, with a scale bar or a note to its right."""
    signals = recording.signals[:MOST_CHANNELS]
    margin_transform = axes.get_yaxis_transform()  # x in panel widths, y in rows.
    for row, signal in enumerate(signals):
        times, low, high = envelope(recording, signal, span, _PIXEL_COLUMNS)
        centre, half_range = _display_range(low, high)
        gain = 0.48 / half_range if half_range else 0.0  # Under half a row, so rows never touch.
        clipped = np.clip([low - centre, high - centre], -half_range, half_range)
        lower, upper = row + 0.5 - gain * clipped  # The y axis points down.
        axes.fill_between(times, lower, upper, color=INK, linewidth=0.35, zorder=2)
        note = "flat" if np.isfinite(low).any() else "no signal"
        if half_range:
            bar_size = _round_down(half_range * 1.2)
            unit = style.unit_label(signal.unit, "a.u.", 5)
            note = textwrap.fill(f"{bar_size:g} {unit}", width=9)
            bar = row + 0.5 + gain * bar_size * np.array([-0.5, 0.5])
            axes.plot(
                [1.007] * 2, bar, color=INK, lw=1.2, transform=margin_transform, clip_on=False
            )
        axes.text(1.014, row + 0.5, note, color=MUTED, va="center", transform=margin_transform)
    name_rows(axes, [label(signal.name, _MAX_NAME_LENGTH) for signal in signals])


def _display_range(low: Array, high: Array) -> tuple[float, float]:
    """The signal value at the middle of a channel's row, and the range shown on each side of it.

    The range is at most twice the 99th percentile of the excursions, so that one artifact cannot
    flatten the rest of the trace.
    """
    finite = np.isfinite(low)
    if not finite.any():
        return 0.0, 0.0
    centre = np.median(low[finite] + high[finite]) / 2
    excursions = np.maximum(high - centre, centre - low)[finite]
    limit = 2 * np.quantile(excursions, 0.99)
    return float(centre), float(min(excursions.max(), limit or np.inf))


def _round_down(value: float) -> float:
    """Round down to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** np.floor(np.log10(value))
    return float(power * (5 if value >= 5 * power else 2 if value >= 2 * power else 1))


def _draw_posteriors(axes: Axes, decoding: Decoding, palette: Palette, span: Interval) -> None:
    """Draw each state's probability as a filled step curve in a row of its own."""
    table = decoding.posteriors
    onsets, values = table.index.to_numpy(dtype=float), table.to_numpy(dtype=float)
    edges, peaks = window_peaks(onsets, decoding.window, values, span, _PIXEL_COLUMNS)
    times = np.repeat(edges, 2)[1:-1]
    for row, state in enumerate(table.columns):
        tops = row + 0.95 - 0.8 * np.repeat(peaks[:, row], 2)
        axes.fill_between(times, row + 0.95, tops, color=palette[state], linewidth=0.4)
    name_rows(axes, [f"P({label(state, _MAX_NAME_LENGTH - 2)})" for state in table.columns])
