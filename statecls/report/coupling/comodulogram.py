"""The comodulogram as a figure: phase frequency across, amplitude frequency up."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.figure import Figure

from statecls._core.types import Array
from statecls.analysis.coupling.comodulogram import Comodulogram
from statecls.report.common.style import INK, RULE, message_figure, single_axes, styled

GREY_CELLS = (
    "Grey cells cannot be measured: the amplitude filter is too narrow to pass the side bands of "
    "that phase frequency, or there are too few cycles of it."
)
"""A sentence for the caption of any comodulogram."""


def plot_comodulogram(result: Comodulogram, *, ax: Axes | None = None) -> Figure:
    """Plot a comodulogram, with significant cells outlined and unmeasurable cells grey.

    A cell is grey if it is NaN, or if its amplitude filter is too narrow to pass the side bands of
    its phase frequency.

    Parameters
    ----------
    result
        The result of `comodulogram`. If it has windows, their mean is shown, without an outline.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The modulation index, with phase frequency across and amplitude frequency up.
    """
    values = measurable_values(result)
    if np.isnan(values).all():
        return message_figure("No cell of the comodulogram could be measured.", ax)
    figure, axes = single_axes(4.2, 6, ax)
    significant = result.significant if result.onsets is None else None
    mesh = draw_comodulogram(
        axes, values, result.phase_freqs, result.amp_freqs, outline=significant
    )
    figure.colorbar(mesh, label="Modulation index").outline.set_visible(False)
    title = "Peak at {:g} × {:g} Hz".format(*result.peak)
    if np.nanmax(values) < np.nanmax(result.mean):
        title += " (a grey cell)"
    if result.onsets is not None:
        title += f", in the mean of {len(result.onsets)} windows"
    elif significant is not None:
        cells = "outlined:" if significant.any() else "no cell has"
        title += f"; {cells} p ≤ {result.alpha:g}, corrected"
    axes.set_title(title, loc="left")
    return styled(figure, ax)


def measurable_values(result: Comodulogram) -> Array:
    """The mean modulation index, with NaN also where the amplitude filter is too narrow."""
    if result.too_narrow is None:
        return result.mean
    return np.where(result.too_narrow, np.nan, result.mean)


def draw_comodulogram(
    axes: Axes,
    values: Array,
    phase_freqs: Array,
    amp_freqs: Array,
    *,
    vmin: float = 0.0,
    vmax: float | None = None,
    cmap: str = "viridis",
    outline: Array | None = None,
) -> QuadMesh:
    """Draw `values` (phase x amplitude), with a line around the cells where `outline` is true.

    Maps drawn with the same `vmin` and `vmax` share a colour scale. The result is for
    `Figure.colorbar`.
    """
    cells = np.ix_(np.argsort(phase_freqs), np.argsort(amp_freqs))
    x, y = _cell_edges(phase_freqs), _cell_edges(amp_freqs)
    colours = colormaps[cmap].with_extremes(bad=RULE)
    mesh = axes.pcolormesh(x, y, values[cells].T, vmin=vmin, vmax=vmax, cmap=colours)
    if outline is not None:
        borders = _outline_segments(outline[cells], x, y)
        for colour, width in ((INK, 1.7), ("white", 0.9)):
            lines = LineCollection(borders, colors=colour, linewidths=width, capstyle="projecting")
            axes.add_collection(lines, autolim=False)
    axes.set(xlabel="Phase frequency (Hz)", ylabel="Amplitude frequency (Hz)")
    return mesh


def _cell_edges(freqs: Array) -> Array:
    """The edges of the cells around `freqs`, halfway between neighbours."""
    centres = np.sort(freqs)
    if len(centres) == 1:
        return centres * np.array([0.95, 1.05])
    extended = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    return np.maximum((extended[:-1] + extended[1:]) / 2, 0)


def _outline_segments(inside: Array, x: Array, y: Array) -> list[list[tuple[float, float]]]:
    """The sides that lie between a cell that is `inside` and one that is not."""
    padded = np.pad(inside.astype(bool), 1)
    vertical = np.argwhere(np.diff(padded[:, 1:-1], axis=0))
    horizontal = np.argwhere(np.diff(padded[1:-1], axis=1))
    return [[(x[i], y[j]), (x[i], y[j + 1])] for i, j in vertical] + [
        [(x[i], y[j]), (x[i + 1], y[j])] for i, j in horizontal
    ]
