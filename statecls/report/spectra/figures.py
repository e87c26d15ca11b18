"""Spectra with their intervals, and spectrograms, in decibels."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from statecls._core.signals import MICROVOLTS
from statecls._core.types import Interval
from statecls.analysis.spectra.spectrogram import Spectrogram
from statecls.dsp.multitaper_spectrum import Spectrum
from statecls.report.common.style import (
    ACCENT,
    PAGE_WIDTH,
    RULE,
    message_figure,
    new_figure,
    single_axes,
    styled,
    unit_label,
)
from statecls.report.common.timelines import checked_span
from statecls.report.common.wording import time_unit

WIDEST_RANGE = 60
"""The widest range of a colour scale, in decibels."""


def decibels(power: Any) -> Any:
    """Convert an array, a Series or a DataFrame of power to decibels. Zero power gives NaN."""
    return 10 * np.log10(power * np.where(power > 0, 1, np.nan))


def power_label(unit: str = MICROVOLTS) -> str:
    """The title of an axis of power, for samples in `unit`."""
    return f"dB re 1 {unit_label(unit, 'unit', 8)}²/Hz"


def draw_spectrum(
    axes: Axes,
    spectrum: Spectrum,
    *,
    name: str | None = None,
    colour: str = ACCENT,
    unit: str = MICROVOLTS,
) -> None:
    """Draw a spectrum with its 95 % interval. Several trials are pooled; `name` is for a legend."""
    pooled = spectrum.pooled() if spectrum.power.ndim > 1 else spectrum
    low, high = decibels(pooled.low), decibels(pooled.high)
    axes.fill_between(pooled.freqs, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(pooled.freqs, decibels(pooled.power), color=colour, linewidth=1.2, label=name)
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power ({power_label(unit)})")
    axes.set_xmargin(0)


def draw_spectrogram(
    axes: Axes, result: Spectrogram, *, seconds_per_unit: float = 1.0
) -> AxesImage:
    """Draw on a time axis that counts in `seconds_per_unit`; returns the image, for a colour bar.

    Colours span the 2nd to the 99.5th percentile. Gaps and flat stretches are grey.
    """
    levels = decibels(result.power).T if len(result.times) else np.full((1, 1), np.nan)
    finite = levels[np.isfinite(levels)]
    low, high = np.percentile(finite, [2, 99.5]) if finite.size else (0.0, 1.0)
    first, last = result.times[[0, -1]] if len(result.times) else (0.0, 0.0)
    left = (first - result.step / 2) / seconds_per_unit
    right = (last + result.step / 2) / seconds_per_unit
    half_bin = 0.5 / result.window
    image = axes.imshow(
        levels,
        cmap=colormaps["viridis"].with_extremes(bad=RULE),
        vmin=max(low, high - WIDEST_RANGE),
        vmax=high,
        origin="lower",
        aspect="auto",
        extent=(left, right, -half_bin, result.freqs[-1] + half_bin),
    )
    axes.set(ylabel="Frequency (Hz)", ylim=(0, max(result.freqs[-1], half_bin)))
    return image


def plot_spectrum(spectrum: Spectrum, unit: str = MICROVOLTS) -> Figure:
    """Plot a power spectrum in decibels.

    Parameters
    ----------
    spectrum
        The result of `statecls.dsp.multitaper`. Several trials are pooled.
    unit
        The unit of the samples, for the label of the axis.

    Returns
    -------
    matplotlib.figure.Figure
        The spectrum as a line, within its 95 % interval.
    """
    figure = new_figure(3.2, 6)
    draw_spectrum(figure.subplots(), spectrum, unit=unit)
    return styled(figure)


def plot_spectrogram(
    result: Spectrogram, *, span: Interval | None = None, ax: Axes | None = None
) -> Figure:
    """Plot a spectrogram in decibels.

    Parameters
    ----------
    result
        The result of `spectrogram`.
    span
        The start and end of the time to show, in seconds. By default all of it.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        Power by time and frequency. Gaps and flat stretches are grey.
    """
    if not len(result.times):
        return message_figure(f"The recording is shorter than a window of {result.window:g} s.", ax)
    size, name = time_unit(result.times[-1])
    figure, axes = single_axes(3.0, PAGE_WIDTH, ax)
    image = draw_spectrogram(axes, result, seconds_per_unit=size)
    axes.set_xlabel(f"Time ({name})")
    if span is not None:
        start, end = checked_span(span, result.times[-1] + result.window / 2)
        axes.set_xlim(start / size, end / size)
    figure.colorbar(image, label=power_label(result.unit), pad=0.015)
    return styled(figure, ax)
