"""The states, signal, spectrogram, BSP and covariate of a recording on one time axis."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import ARTIFACT, BURST, SUPPRESSION, UNSCORED, StateSequence
from statecls._core.types import Interval
from statecls.analysis.bursts.depth import BSP
from statecls.analysis.bursts.interpolation import covariate_at
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.spectra.spectrogram import spectrogram
from statecls.montages import longitudinal_pairs
from statecls.report.common import style
from statecls.report.common.envelope import envelopes
from statecls.report.common.panels import (
    GAP_HATCH,
    PIXEL_COLUMNS,
    draw_legend,
    draw_time_axis,
    gaps_within,
    has_time_of_day,
    name_rows,
    stacked_panels,
    uses_clock,
)
from statecls.report.common.style import ACCENT, INK, MUTED, RULE
from statecls.report.common.timelines import checked_span
from statecls.report.common.wording import HOUR
from statecls.report.seizures import trace
from statecls.report.spectra.figures import WIDEST_RANGE, decibels, power_label

_COLOURS = {state: style.STATE_COLOURS[state] for state in (BURST, SUPPRESSION, ARTIFACT, UNSCORED)}
_SAMPLES_PER_COLUMN = 32  # Times at which the state is looked up, to mix a pixel's colour.
_MAX_SPECTRA = 700  # Columns of the spectrogram.
_FMAX = 30.0  # Hz.
_CLOSE_UP_SECONDS = (30.0, 120.0)  # The shortest and the longest close-up.


def plot_bursts(
    recording: Recording,
    segmentation: Segmentation,
    bsp: BSP | None = None,
    *,
    covariate: pd.Series | None = None,
    inactivity: pd.DataFrame | None = None,
    span: Interval | None = None,
    channels: str | Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot a recording's bursts and suppressions above up to four of its channels.

    Where several states share a pixel, their colours mix.

    Parameters
    ----------
    recording
        The recording.
    segmentation
        The result of `segment_bursts` for that recording.
    bsp
        The result of `suppression_probability`. With it, the figure also has a spectrogram and the
        burst suppression probability. Without it, each channel is shaded by its states.
    covariate
        Values indexed by seconds, such as temperature, for a panel of their own.
    inactivity
        The table from `inactive_periods`, which is drawn as bars in the panel of `bsp`.
    span
        The start and end of the time to show, in seconds; by default the whole recording.
    channels
        The name of a channel to show, or several. By default up to four, spread over the montage.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The panels, on one time axis.

    References
    ----------
    Westover et al. (2015), Fig. 1. https://doi.org/10.1016/j.clinph.2014.12.022
    """
    span = span or (0.0, recording.duration)
    shown = (
        channels_to_plot(recording, segmentation) if channels is None else recording.pick(channels)
    )
    heights = {"states": 0.2, "trace": max(0.5 * len(shown.signals), 1.2)}
    if bsp is not None:
        heights |= {"spectrogram": 1.3, "bsp": 1.4}
    if covariate is not None:
        heights["covariate"] = 0.9
    figure, panels = stacked_panels(
        list(heights.values()), span, ax, axis_lines=1 + has_time_of_day(recording)
    )
    axes = dict(zip(heights, panels, strict=True))
    _draw_states(axes["states"], segmentation.states, span)
    name_rows(axes["states"], ["State"])
    if bsp is None:
        for row, name in enumerate(shown.channels):
            _draw_states(axes["trace"], _channel_states(segmentation, name), span, row, pale=True)
    else:
        _draw_spectrogram(axes["spectrogram"], shown)
        _draw_bsp(axes["bsp"], bsp, inactivity)
    _draw_signals(axes["trace"], shown, segmentation, span)
    if covariate is not None:
        _draw_covariate(axes["covariate"], covariate, span)
    gaps = gaps_within(recording, span)
    gap_boxes = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in gaps]
    for panel in panels:
        hatched = PolyCollection(gap_boxes, fc="white", ec=RULE, lw=0, zorder=4)
        hatched.set(hatch=GAP_HATCH, transform=panel.get_xaxis_transform())
        panel.add_collection(hatched, autolim=False)
    draw_time_axis(panels[-1], span, as_clock=uses_clock(recording), clock_of=recording)
    draw_legend(figure, [segmentation.states], _COLOURS, span, gaps=bool(gaps), ax=ax)
    return style.styled(figure, ax)


def plot_bsp(bsp: BSP, span: Interval | None = None, ax: Axes | None = None) -> Figure:
    """The burst suppression probability with its 95 % interval, over the suppression ratio."""
    if not len(bsp.onsets):
        return style.message_figure("No time could be scored.", ax)
    end = bsp.onsets[-1] + bsp.step
    span = checked_span(span, end)
    figure, axes = style.single_axes(2.2, style.PAGE_WIDTH, ax)
    _draw_bsp(axes, bsp, None)
    axes.set_xlim(span)
    draw_time_axis(axes, span, as_clock=end > HOUR)
    return style.styled(figure, ax)


def channels_to_plot(recording: Recording, segmentation: Segmentation) -> Recording:
    """Pick up to four channels, evenly spaced.

    They are the bipolar pairs on which the recording was segmented, if there are any. Otherwise
    they are the channels as given, without those that have far more artifact than the cleanest.
    """
    artifact = {
        name: states.durations(ARTIFACT).sum() for name, states in segmentation.channels.items()
    }
    limit = min(artifact.values()) + recording.duration / 2
    names = [name for name, seconds in artifact.items() if seconds <= limit]
    if segmentation.pairs and (bipolar := longitudinal_pairs(recording)):
        recording, names = bipolar, bipolar.channels
    rows = np.linspace(0, len(names) - 1, min(len(names), trace.MOST_CHANNELS))
    return recording.pick([names[round(row)] for row in rows])


def close_up_span(states: StateSequence) -> Interval:
    """The start and end of about six bursts around the middle suppression, within one segment."""
    suppressions = np.reshape(states.intervals(SUPPRESSION), (-1, 2))
    length, middle = _CLOSE_UP_SECONDS[0], np.mean(states.segments[len(states.segments) // 2])
    if len(suppressions):
        middle = suppressions[len(suppressions) // 2, 0]
    if len(suppressions) > 1:
        length = np.clip(6 * np.median(np.diff(suppressions[:, 0])), *_CLOSE_UP_SECONDS)
    segment_start, segment_end = next(segment for segment in states.segments if middle < segment[1])
    start = max(segment_start, min(round(middle - length / 2), segment_end - round(length)))
    return start, min(start + round(length), segment_end)


def _channel_states(segmentation: Segmentation, name: str) -> StateSequence:
    """One channel's states, or the recording's if it was not segmented on its own."""
    own = None if name in segmentation.pairs else segmentation.channels.get(name)
    return segmentation.states if own is None else own


def _draw_states(
    axes: Axes, states: StateSequence, span: Interval, row: int = 0, *, pale: bool = False
) -> None:
    """Draw the states as a strip of colours, one pixel high, in a row of the axes."""
    edges = np.linspace(*span, PIXEL_COLUMNS * _SAMPLES_PER_COLUMN + 1)
    names = states.at((edges[:-1] + edges[1:]) / 2).reshape(PIXEL_COLUMNS, -1)
    pixels = sum(
        np.outer((names == state).mean(axis=1), to_rgb(style.tint(colour) if pale else colour))
        for state, colour in _COLOURS.items()
    )
    axes.imshow(np.clip([pixels], 0, 1), extent=(*span, row + 1, row), aspect="auto")


def _draw_signals(
    axes: Axes, recording: Recording, segmentation: Segmentation, span: Interval
) -> None:
    """Draw each channel in its own row, scaled to its typical burst rather than to artifact."""
    row_transform = axes.get_yaxis_transform()
    for row, (times, *extremes) in enumerate(envelopes(recording, span, PIXEL_COLUMNS)):
        signal = recording.signals[row]
        has_signal, scale_label = np.isfinite(extremes[0]), "no signal"
        in_burst = has_signal & (_channel_states(segmentation, signal.name).at(times) == BURST)
        if has_signal.any():
            centred = np.array(extremes) - np.median(np.mean(extremes, axis=0)[has_signal])
            amplitudes = np.abs(centred).max(axis=0)
            typical = np.quantile(amplitudes[in_burst if in_burst.any() else has_signal], 0.75)
            # Clip at three typical bursts, unless that is zero or the signal never reaches it.
            limit = min(3 * typical or np.inf, amplitudes[has_signal].max())
            lower, upper = row + 0.5 - 0.48 * np.clip(centred / (limit or 1), -1, 1)
            axes.fill_between(times, lower, upper, color=INK, linewidth=0.35, zorder=2)
            unit = style.unit_label(signal.unit, "a.u.", 5)
            rounded = float(f"{limit:.2g}")
            scale_label = textwrap.fill(f"±{rounded:g} {unit}", 9) if limit else "flat"
        axes.text(1.007, row + 0.5, scale_label, color=MUTED, va="center", transform=row_transform)
    name_rows(axes, [style.label(name, 13) for name in recording.channels])


def _draw_spectrogram(axes: Axes, recording: Recording) -> None:
    result = spectrogram(recording, fmax=_FMAX, most_columns=_MAX_SPECTRA)
    levels = decibels(result.power).T
    _label_y_axis(axes, "Frequency\n(Hz)")
    axes.set(ylim=(0, result.freqs[-1]), yticks=np.arange(0, result.freqs[-1] - 1, 10))
    if np.isnan(levels).all():
        axes.text(0.5, 0.5, "No spectrum", color=MUTED, ha="center", transform=axes.transAxes)
        return
    low, high = np.nanpercentile(levels, [3, 98])
    half_step, half_bin = result.step / 2, result.freqs[1] / 2  # Centre each pixel on its value.
    left, right = result.times[0] - half_step, result.times[-1] + half_step
    extent = (left, right, -half_bin, result.freqs[-1] + half_bin)
    image = axes.imshow(levels, "magma", origin="lower", extent=extent, aspect="auto")
    image.set_clim(max(low, high - WIDEST_RANGE), high)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.007, 0.04, 0.012, 0.92)))
    bar.set_label(power_label() if result.unit == MICROVOLTS else "dB", labelpad=2)
    bar.ax.spines[:].set_visible(False)


def _draw_bsp(axes: Axes, bsp: BSP, inactivity: pd.DataFrame | None) -> None:
    table = bsp.to_frame(causal=False)
    table["ratio"] = table["ratio"].where(table["scored"] > 0)
    # A row of NaN before each segment keeps lines from crossing the gap.
    columns = table[["onset", "ratio", "bsp", "bsp_low", "bsp_high"]].to_numpy()
    onsets, ratio, value, low, high = np.insert(columns, bsp.starts, np.nan, axis=0).T
    times = onsets + bsp.step / 2
    axes.plot(
        times, ratio, color=MUTED, alpha=0.6, lw=0.5, zorder=1, label=f"ratio over {bsp.window:g} s"
    )
    axes.fill_between(times, low, high, color=ACCENT, alpha=0.25, lw=0, zorder=2)
    axes.plot(times, value, color=ACCENT, lw=1.4, zorder=3, label="BSP")
    if inactivity is not None and len(inactivity):
        bars = inactivity[["onset", "duration"]].to_numpy().tolist()
        axes.broken_barh(bars, (1.04, 0.05), color=INK, lw=0.5, label="inactivity")
        axes.text(1.007, 1, "inactivity", color=INK, va="top", transform=axes.transAxes)
    _label_y_axis(axes, "Burst\nsuppression\nprobability")
    axes.set(ylim=(-0.04, 1.1), yticks=[0, 0.5, 1])


def _draw_covariate(axes: Axes, covariate: pd.Series, span: Interval) -> None:
    times = np.linspace(*span, 2 * PIXEL_COLUMNS)
    axes.plot(times, covariate_at(covariate, times), color=INK, lw=1.2)
    axes.set(xlim=span, ymargin=0.12)
    _label_y_axis(axes, textwrap.fill(style.label(str(covariate.name or "Covariate")), 12))


def _label_y_axis(axes: Axes, name: str) -> None:
    axes.spines["left"].set_visible(True)
    axes.set_ylabel(name)
