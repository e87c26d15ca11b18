"""Figures and report sections on band power and coherence."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from statecls._core.checks import Bands
from statecls._core.types import Array
from statecls.analysis.spectra.coherence import CHANCE_COHERENCE
from statecls.analysis.spectra.power import BandMeasures
from statecls.report.common.page import Block, Column, Picture, Section, Table
from statecls.report.common.style import MUTED, label, new_figure, state_colours, styled, unit_label
from statecls.report.common.wording import HOUR, count, percent, time_unit
from statecls.report.spectra.figures import decibels

_MAX_TIME_COLUMNS = 600  # A longer recording has several epochs averaged into each column.
_MAX_LEGEND_STATES = 12
_COLOUR_RANGE = 12  # Decibels on each side of a band's median.
_SD_NOTE = "The SD is over epochs. Those are not independent subjects, so no test is made."


def plot_bands(result: BandMeasures) -> Figure:
    """Plot band power or coherence over time, and the spectrum of each state.

    Parameters
    ----------
    result
        The result of `power_by_state` or `coherence_by_state`.

    Returns
    -------
    matplotlib.figure.Figure
        Each band over time, under a strip that shows the states, and each state's mean spectrum.
    """
    figure = new_figure(3.6)
    axes = figure.subplot_mosaic(
        [["states", "spectra"], ["time", "spectra"]], width_ratios=[5, 3], height_ratios=[1, 16]
    )
    colours = state_colours(result.spectra.columns)
    edges = _draw_time_course(figure, axes["time"], result)
    _draw_states(axes["states"], result, edges, colours)
    is_power, spectra = "power" in result.epochs, axes["spectra"]
    for state, values in result.spectra.items():
        spectra.plot(decibels(values) if is_power else values, color=colours[str(state)], lw=1.2)
    spectra.set(xscale="log", xlabel="Frequency (Hz)")
    spectra.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    if is_power:
        spectra.set_ylabel(f"Power (dB re 1 {_power_unit(result)}/Hz)")
    else:
        spectra.axhline(CHANCE_COHERENCE, color=MUTED, lw=0.8, ls=":")
        spectra.set(ylabel="Coherence", ylim=(0, min(1.1 * spectra.get_ylim()[1], 1.02)))
    if 0 < len(states := result.spectra.columns) <= _MAX_LEGEND_STATES:
        handles = [Patch(color=colours[state], label=f" {label(state)}") for state in states]
        figure.legend(handles=handles, loc="outside upper left", ncols=6)
    return styled(figure)


def _draw_time_course(figure: Figure, axes: Axes, result: BandMeasures) -> Array:
    """Draw the bands, and return the edges of the columns in seconds."""
    epochs, is_power = result.epochs, "power" in result.epochs
    first, length = epochs["onset"].min(), np.ptp(epochs["onset"].to_numpy()) + result.epoch
    step = result.epoch * np.ceil(length / result.epoch / _MAX_TIME_COLUMNS)
    columns = ((epochs["onset"] - first + result.epoch / 2) // step).astype(int)
    means = epochs.groupby(["band", columns])["power" if is_power else "coherence"].mean().unstack()
    image = means.reindex(index=list(result.bands), columns=range(columns.max() + 1))
    edges = first + step * np.arange(image.shape[1] + 1)
    if is_power:
        image = decibels(image).T
        image = (image - image.dropna(how="all").median()).T
    size, unit = time_unit(length, minutes_above=600, hours_above=2 * HOUR)
    colours = colormaps["RdBu_r" if is_power else "viridis"].with_extremes(bad="#d9dde2")
    low, high = -_COLOUR_RANGE, _COLOUR_RANGE
    if not is_power:  # From 0 to the highest coherence, rounded up to a tenth.
        low, high = 0, np.ceil(10 * image.fillna(0.1).max().max()) / 10
    rows = np.arange(len(image) + 1) - 0.5
    mesh = axes.pcolormesh(edges / size, rows, image, cmap=colours, vmin=low, vmax=high)
    axes.set_yticks(range(len(image)), [_band_label(result, band) for band in result.bands])
    axes.set_xlabel(f"Time ({unit})")
    name = "dB from the band's median" if is_power else "Coherence"
    figure.colorbar(mesh, ax=axes, label=name, pad=0.02, extend="both" if is_power else "neither")
    return edges


def _draw_states(axes: Axes, result: BandMeasures, edges: Array, colours: dict[str, str]) -> None:
    """Draw a bar for each run of consecutive epochs that share a state."""
    epochs = result.epochs.iloc[:: len(result.bands)]
    breaks = (epochs["state"] != epochs["state"].shift()) | (
        epochs["onset"].diff() > 1.01 * result.epoch
    )
    runs = epochs.groupby(breaks.cumsum()).agg(
        state=("state", "first"), onset=("onset", "first"), n=("onset", "size")
    )
    for state in result.spectra:
        state_runs = runs[runs["state"] == state]
        spans = list(zip(state_runs["onset"], state_runs["n"] * result.epoch, strict=True))
        axes.broken_barh(spans, (0, 1), facecolor=colours[str(state)])
    axes.set_xlim(edges[0], edges[-1])
    axes.set_axis_off()


def describe_bands(bands: Bands) -> str:
    """Each band with its edges in Hz: `delta 0.5–4, theta 4–8`."""
    return ", ".join(f"{name} {low:g}–{high:g}" for name, (low, high) in bands.items())


def _band_label(result: BandMeasures, band: str) -> str:
    low, high = result.bands[band]
    return f"{label(band)}, {low:g}–{high:g} Hz"


def _key_columns(result: BandMeasures) -> list[Column]:
    band = Column("band", "Band", "Hz", format=lambda b: describe_bands({b: result.bands[b]}))
    return [band, Column("state", "State"), Column("n_epochs", "Epochs")]


def _power_unit(result: BandMeasures) -> str:
    return f"{unit_label(result.unit, 'unit')}²"


def _format_power(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def _sorted_by_band(result: BandMeasures, table: pd.DataFrame) -> pd.DataFrame:
    order = {band: i for i, band in enumerate(result.bands)}
    return table.sort_values("band", key=lambda bands: bands.map(order), kind="stable")


def power_section(result: BandMeasures, strongest_channels: pd.DataFrame) -> Section:
    """The section on band power, which names the strongest channel of each state and band."""
    strongest = strongest_channels.rename(columns={"power": "largest"})
    table = result.by_state.merge(strongest, how="left", on=["state", "band"])
    columns = [
        *_key_columns(result),
        Column("power", "Power", _power_unit(result), format=_format_power),
        Column("power_sd", "SD", _power_unit(result), format=_format_power),
        Column("relative", "Relative", format=percent),
    ]
    if len(result.channels) > 1:
        columns.append(Column("channel", "Largest in"))
        columns.append(Column("largest", "Power there", _power_unit(result), format=_format_power))
    caption = (
        f"The median of {count(len(result.channels), 'channel')}. Left: each band over time, grey "
        "without signal. Right: the mean spectrum of each state, broken where mains is removed."
    )
    blocks: list[Block] = [
        Picture(plot_bands(result), "Power", caption, "Band power over time, and spectra."),
        Table(_sorted_by_band(result, table), columns, "Power by state", _SD_NOTE),
    ]
    return Section("Power", blocks)


def coherence_section(result: BandMeasures) -> Section:
    """The section on the mean coherence between channels."""
    n = len(result.channels)
    caption = (
        f"Magnitude-squared coherence, as the mean of {count(n * (n - 1) // 2, 'pair')} of "
        f"channels. Unrelated channels give about {CHANCE_COHERENCE} (dotted). A shared reference "
        "and volume conduction raise it without any interaction."
    )
    columns = [*_key_columns(result), Column("coherence", "Coherence", digits=2)]
    columns.append(Column("coherence_sd", "SD", digits=2))
    blocks: list[Block] = [
        Picture(plot_bands(result), "Coherence", caption, "Coherence over time and frequency."),
        Table(_sorted_by_band(result, result.by_state), columns, "Coherence by state", _SD_NOTE),
    ]
    return Section("Coherence", blocks)
