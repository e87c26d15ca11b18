"""Channels over any length of time, drawn as their extremes in each pixel column."""

import textwrap
from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np
from matplotlib.axes import Axes

from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.types import Array, Interval
from statecls.report.common import style
from statecls.report.common.envelope import envelopes
from statecls.report.common.panels import MAX_NAME_LENGTH, PIXEL_COLUMNS, name_rows
from statecls.report.common.style import INK, MUTED, label

_PROBE_SECONDS = 10.0  # How much of a channel is read to see whether it has a signal.
# Heights in inches.
_CHANNEL_HEIGHT, _MIN_CHANNEL_HEIGHT = 0.55, 0.22
_SIGNAL_HEIGHT_LIMITS = (1.0, 5.0)  # All channels, as far as their minimum height allows.


def with_signals(recording: Recording, signals: Iterable[Signal]) -> Recording:
    """A copy of the recording with only these of its signals in use."""
    chosen = copy(recording)
    chosen.signals = tuple(signals)
    return chosen


def choose_channels(recording: Recording, most: int, preferred: Sequence[str] = ()) -> Recording:
    """Keep at most `most` channels, in the recording's order.

    The `preferred` ones are taken first. The rest are spread evenly over the montage, and dead
    channels are taken last.
    """
    if len(recording.signals) <= most:
        return recording
    by_name = {signal.name: signal for signal in recording.signals}
    chosen = [by_name[name] for name in dict.fromkeys(preferred) if name in by_name][:most]
    if missing := most - len(chosen):
        others = [signal for signal in recording.signals if signal not in chosen]
        live = [signal for signal in others if _has_signal(signal)]
        # The middle channel of each of `missing` equal groups.
        rows = (np.arange(missing) + 0.5) * len(live) / missing
        spread = [live[int(row)] for row in rows] if len(live) > missing else live
        chosen += [*spread, *(signal for signal in others if signal not in live)][:missing]
    return with_signals(recording, (signal for signal in recording.signals if signal in chosen))


def signals_height(recording: Recording) -> float:
    """The height in inches of a panel with all the recording's channels."""
    n_channels = len(recording.signals)
    height = np.clip(_CHANNEL_HEIGHT * n_channels, *_SIGNAL_HEIGHT_LIMITS)
    return max(float(height), _MIN_CHANNEL_HEIGHT * n_channels)


def draw_signals(axes: Axes, recording: Recording, span: Interval) -> None:
    """Draw each channel in a row of height 1, with a scale bar or a note to its right."""
    margin_transform = axes.get_yaxis_transform()  # x in panel widths, y in rows.
    for row, (times, low, high) in enumerate(envelopes(recording, span, PIXEL_COLUMNS)):
        signal = recording.signals[row]
        centre, half_range = _display_range(low, high)
        gain = 0.48 / half_range if half_range else 0.0  # Under half a row, so rows never touch.
        clipped = np.clip([low - centre, high - centre], -half_range, half_range)
        lower, upper = row + 0.5 - gain * clipped  # The y axis points down.
        axes.fill_between(times, lower, upper, color=INK, linewidth=0.35, zorder=2)
        note = "flat" if np.isfinite(low).any() else "no signal"
        if half_range:
            bar_size = round_down(half_range * 1.2)
            note = textwrap.fill(f"{bar_size:g} {style.unit_label(signal.unit, 'a.u.', 5)}", 9)
            bar = row + 0.5 + gain * bar_size * np.array([-0.5, 0.5])
            axes.plot(
                [1.007] * 2, bar, color=INK, lw=1.2, transform=margin_transform, clip_on=False
            )
        axes.text(1.014, row + 0.5, note, color=MUTED, va="center", transform=margin_transform)
    name_rows(axes, [label(name, MAX_NAME_LENGTH) for name in recording.channels])


def round_down(value: float) -> float:
    """Round down to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** np.floor(np.log10(value))
    return float(power * (5 if value >= 5 * power else 2 if value >= 2 * power else 1))


def _has_signal(signal: Signal) -> bool:
    """Whether the channel varies in the middle of the recording."""
    half = max(round(_PROBE_SECONDS * signal.sfreq / 2), 1)
    middle = signal.n_samples // 2
    samples = signal.read(max(middle - half, 0), min(middle + half, signal.n_samples))
    finite = samples[np.isfinite(samples)]
    return bool(finite.size and np.ptp(finite))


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
