"""Trace, segmentation, spectrogram, BSP and covariate on one time axis (Westover's Fig. 1)."""

import textwrap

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
from statecls.analysis.bursts.covariates import covariate_at
from statecls.analysis.bursts.depth import BSP
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.spectra.spectrogram import spectrogram
from statecls.montages import longitudinal_pairs
from statecls.report.common import style
from statecls.report.common.envelope import envelope
from statecls.report.common.panels import (
    GAP_HATCH,
    draw_legend,
    draw_time_axis,
    gaps_within,
    name_rows,
    stacked_panels,
    uses_clock,
)
from statecls.report.common.style import ACCENT, INK, MUTED, RULE
from statecls.report.seizures import trace
from statecls.report.spectra.figures import WIDEST_RANGE, decibels, power_label

COLOURS = {s: style.STATE_COLOURS[s] for s in (BURST, SUPPRESSION, ARTIFACT, UNSCORED)}

_COLUMNS, _POINTS_PER_COLUMN, _SPECTRA = 1400, 32, 700
_HIGHEST = 30.0  # Hz.
_CLOSE_UP = (30.0, 120.0)  # Seconds.


def plot_bursts(
    recording: Recording,
    segmentation: Segmentation,
    bsp: BSP | None = None,
    *,
    covariate: pd.Series | None = None,
    inactivity: pd.DataFrame | None = None,
    span: Interval | None = None,
) -> Figure:
    """The states and up to four channels; with `bsp`, also their spectrogram and the BSP.

    `covariate` is indexed by seconds, and `inactivity` is from `inactive_periods`. `span` is the
    time shown. Where several states share a pixel, their colours mix.
    """
    span, shown = span or (0.0, recording.duration), shown_channels(recording, segmentation)
    heights = {"states": 0.2, "trace": max(0.5 * len(shown.signals), 1.2)}
    heights |= {} if bsp is None else {"spectrogram": 1.3, "bsp": 1.4}
    heights |= {} if covariate is None else {"covariate": 0.9}
    figure, panels = stacked_panels(list(heights.values()), span)
    axes = dict(zip(heights, panels, strict=True))
    _draw_states(axes["states"], segmentation.states, span)
    name_rows(axes["states"], ["State"])
    if bsp is None:
        for row, name in enumerate(shown.channels):
            _draw_states(axes["trace"], _own_states(segmentation, name), span, row, pale=True)
    else:
        _draw_spectrogram(axes["spectrogram"], shown)
        _draw_bsp(axes["bsp"], bsp, inactivity)
    _draw_signals(axes["trace"], shown, segmentation, span)
    if covariate is not None:
        _draw_covariate(axes["covariate"], covariate, span)
    gaps = gaps_within(recording, span)
    for panel in panels:
        hatched = PolyCollection(
            [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in gaps], fc="white", ec=RULE, lw=0, zorder=4
        )
        hatched.set(hatch=GAP_HATCH, transform=panel.get_xaxis_transform())
        panel.add_collection(hatched, autolim=False)
    draw_time_axis(panels[-1], span, as_clock=uses_clock(recording))
    draw_legend(figure, [segmentation.states], COLOURS, span, gaps=bool(gaps))
    return style.styled(figure)


def shown_channels(recording: Recording, segmentation: Segmentation) -> Recording:
    """Up to four of the pairs that were judged, or of the channels that are not mostly artifact."""
    spoilt = {name: s.durations(ARTIFACT).sum() for name, s in segmentation.channels.items()}
    limit = min(spoilt.values()) + recording.duration / 2
    names = [name for name, seconds in spoilt.items() if seconds <= limit]
    if segmentation.pairs and (bipolar := longitudinal_pairs(recording)):
        recording, names = bipolar, bipolar.channels
    rows = np.linspace(0, len(names) - 1, min(len(names), trace.MOST_CHANNELS))
    return recording.pick([names[round(row)] for row in rows])


def close_up_span(states: StateSequence) -> Interval:
    """About six bursts around the middle suppression."""
    suppressions = np.reshape(states.intervals(SUPPRESSION), (-1, 2))
    length, middle = _CLOSE_UP[0], np.mean(states.segments[len(states.segments) // 2])
    if len(suppressions):
        middle = suppressions[len(suppressions) // 2, 0]
    if len(suppressions) > 1:
        length = np.clip(6 * np.median(np.diff(suppressions[:, 0])), *_CLOSE_UP)
    first, last = next(segment for segment in states.segments if middle < segment[1])
    start = max(first, min(round(middle - length / 2), last - round(length)))
    return start, min(start + round(length), last)


def _own_states(segmentation: Segmentation, name: str) -> StateSequence:
    """The pairs are judged together, and so share the recording's states."""
    return segmentation.states if name in segmentation.pairs else segmentation.channels[name]


def _draw_states(
    axes: Axes, states: StateSequence, span: Interval, row: int = 0, *, pale: bool = False
) -> None:
    edges = np.linspace(*span, _COLUMNS * _POINTS_PER_COLUMN + 1)
    names = states.at((edges[:-1] + edges[1:]) / 2).reshape(_COLUMNS, -1)
    pixels = sum(
        np.outer((names == state).mean(axis=1), to_rgb(style.tint(colour) if pale else colour))
        for state, colour in COLOURS.items()
    )
    axes.imshow(np.clip([pixels], 0, 1), extent=(*span, row + 1, row), aspect="auto")


def _draw_signals(
    axes: Axes, recording: Recording, segmentation: Segmentation, span: Interval
) -> None:
    """Each channel is scaled to its usual burst, which artifact would otherwise dwarf."""
    beside = axes.get_yaxis_transform()
    for row, signal in enumerate(recording.signals):
        times, *extremes = envelope(recording, signal, span, _COLUMNS)
        known, note = np.isfinite(extremes[0]), "no signal"
        bursts = known & (_own_states(segmentation, signal.name).at(times) == BURST)
        if known.any():
            centred = np.array(extremes) - np.median(np.mean(extremes, axis=0)[known])
            sizes = np.abs(centred).max(axis=0)
            usual = np.quantile(sizes[bursts if bursts.any() else known], 0.75)
            reach = min(3 * usual or np.inf, sizes[known].max())
            lower, upper = row + 0.5 - 0.48 * np.clip(centred / (reach or 1), -1, 1)
            axes.fill_between(times, lower, upper, color=INK, linewidth=0.35, zorder=2)
            unit = style.unit_label(signal.unit, "a.u.", 5)
            note = textwrap.fill(f"±{float(f'{reach:.2g}'):g} {unit}", 9) if reach else "flat"
        axes.text(1.007, row + 0.5, note, color=MUTED, va="center", transform=beside)
    name_rows(axes, [style.label(name, 13) for name in recording.channels])


def _draw_spectrogram(axes: Axes, recording: Recording) -> None:
    found = spectrogram(recording, fmax=_HIGHEST, most_columns=_SPECTRA)
    levels = decibels(found.power).T
    _draw_scale(axes, "Frequency\n(Hz)")
    axes.set(ylim=(0, found.freqs[-1]), yticks=np.arange(0, found.freqs[-1] - 1, 10))
    if np.isnan(levels).all():
        axes.text(0.5, 0.5, "No spectrum", color=MUTED, ha="center", transform=axes.transAxes)
        return
    low, high = np.nanpercentile(levels, [3, 98])
    across, up = found.step / 2, found.freqs[1] / 2
    extent = (found.times[0] - across, found.times[-1] + across, -up, found.freqs[-1] + up)
    image = axes.imshow(levels, "magma", origin="lower", extent=extent, aspect="auto")
    image.set_clim(max(low, high - WIDEST_RANGE), high)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.007, 0.04, 0.012, 0.92)))
    bar.set_label(power_label() if found.unit == MICROVOLTS else "dB", labelpad=2)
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
    _draw_scale(axes, "Burst\nsuppression\nprobability")
    axes.set(ylim=(-0.04, 1.1), yticks=[0, 0.5, 1])


def _draw_covariate(axes: Axes, covariate: pd.Series, span: Interval) -> None:
    times = np.linspace(*span, 2 * _COLUMNS)
    axes.plot(times, covariate_at(covariate, times), color=INK, lw=1.2)
    axes.set(xlim=span, ymargin=0.12)
    _draw_scale(axes, textwrap.fill(style.label(str(covariate.name or "Covariate")), 12))


def _draw_scale(axes: Axes, name: str) -> None:
    axes.spines["left"].set_visible(True)
    axes.set_ylabel(name)
