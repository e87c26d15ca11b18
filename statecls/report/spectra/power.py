"""Figures, sections and tables of band power and coherence."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from statecls._core.recording import Recording
from statecls._core.types import Array, Interval
from statecls.analysis.spectra.coherence import CHANCE_COHERENCE, coherence_by_state
from statecls.analysis.spectra.power import BandMeasures
from statecls.report.common.findings import Findings
from statecls.report.common.page import Block, Column, Page, Picture, Section, Table
from statecls.report.common.style import MUTED, label, new_figure, state_colours, styled, unit_label
from statecls.report.common.wording import HOUR, count, percent, time_unit, timespan
from statecls.report.spectra.figures import decibels

_Parts = tuple[list[Section], dict[str, pd.DataFrame]]

_MOST_COLUMNS = 600
_MOST_NAMED_STATES = 12
_KEYS = [Column("band", "Band"), Column("state", "State"), Column("n_epochs", "Epochs")]
_SPREAD = "The SD is over epochs. Those are not independent subjects, so no test is made."


def spectra_findings(name: str, power: BandMeasures, coherence: BandMeasures | None) -> Findings:
    """The page and tables of `statecls spectra`."""
    sections, tables = _power_parts(power)
    summary = power.by_state
    if coherence is not None:
        more, own = _coherence_parts(coherence)
        sections, tables = sections + more, tables | {"coherence": own["coherence"]}
        summary = summary.merge(coherence.by_state.drop(columns="n_epochs"), on=["state", "band"])
    facts = {
        "Recording": name,
        "Channels": str(len(power.channels)),
        "Epochs": f"{power.epochs['onset'].nunique():,} of {timespan(power.epoch)}",
        "Bands (Hz)": ", ".join(f"{band} {a:g}–{b:g}" for band, (a, b) in power.bands.items()),
    }
    title = "Power" if coherence is None else "Power and coherence"
    return Findings(Page(title, sections, facts), {"states": summary, **tables})


def coherence_findings(recording: Recording, span: Interval | None = None) -> _Parts:
    """A section on coherence within `span`, and the tables `coherence` and `coherence_states`."""
    return _coherence_parts(coherence_by_state(recording, span=span))


def plot_bands(result: BandMeasures) -> Figure:
    """Power or coherence: each band over time, under the states, and each state's spectrum."""
    figure = new_figure(3.6)
    axes = figure.subplot_mosaic(
        [["states", "spectra"], ["time", "spectra"]], width_ratios=[5, 3], height_ratios=[1, 16]
    )
    colours = state_colours(result.spectra.columns)
    edges = _draw_time(figure, axes["time"], result)
    _draw_states(axes["states"], result, edges, colours)
    is_power, spectra = "power" in result.epochs, axes["spectra"]
    for state, values in result.spectra.items():
        spectra.plot(decibels(values) if is_power else values, color=colours[str(state)], lw=1.2)
    spectra.set(xscale="log", xlabel="Frequency (Hz)")
    spectra.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    if is_power:
        spectra.set_ylabel(f"Power (dB re 1 {_unit(result)}/Hz)")
    else:
        spectra.axhline(CHANCE_COHERENCE, color=MUTED, lw=0.8, ls=":")
        spectra.set(ylabel="Coherence", ylim=(0, min(1.1 * spectra.get_ylim()[1], 1.02)))
    if 0 < len(named := result.spectra.columns) <= _MOST_NAMED_STATES:
        handles = [Patch(color=colours[state], label=f" {label(state)}") for state in named]
        figure.legend(handles=handles, loc="outside upper left", ncols=6)
    return styled(figure)


def _draw_time(figure: Figure, axes: Axes, result: BandMeasures) -> Array:
    """Draw the bands, and return the edges of the columns in seconds."""
    epochs, is_power = result.epochs, "power" in result.epochs
    first, length = epochs["onset"].min(), np.ptp(epochs["onset"].to_numpy()) + result.epoch
    step = result.epoch * np.ceil(length / result.epoch / _MOST_COLUMNS)
    columns = ((epochs["onset"] - first + result.epoch / 2) // step).astype(int)
    means = epochs.groupby(["band", columns])[epochs.columns[3]].mean().unstack()
    image = means.reindex(index=list(result.bands), columns=range(columns.max() + 1))
    edges = first + step * np.arange(image.shape[1] + 1)
    if is_power:
        image = decibels(image).T
        image = (image - image.dropna(how="all").median()).T
    size, unit = time_unit(length, minutes_above=600, hours_above=2 * HOUR)
    colours = colormaps["RdBu_r" if is_power else "viridis"].with_extremes(bad="#d9dde2")
    low, high = (-12, 12) if is_power else (0, np.ceil(10 * image.fillna(0.1).max().max()) / 10)
    rows = np.arange(len(image) + 1) - 0.5
    mesh = axes.pcolormesh(edges / size, rows, image, cmap=colours, vmin=low, vmax=high)
    axes.set_yticks(range(len(image)), [label(band) for band in result.bands])
    axes.set_xlabel(f"Time ({unit})")
    name = "dB from the band's median" if is_power else "Coherence"
    figure.colorbar(mesh, ax=axes, label=name, pad=0.02, extend="both" if is_power else "neither")
    return edges


def _draw_states(axes: Axes, result: BandMeasures, edges: Array, colours: dict[str, str]) -> None:
    epochs = result.epochs.iloc[:: len(result.bands)]
    breaks = (epochs["state"] != epochs["state"].shift()) | (
        epochs["onset"].diff() > 1.01 * result.epoch
    )
    runs = epochs.groupby(breaks.cumsum()).agg(
        state=("state", "first"), onset=("onset", "first"), n=("onset", "size")
    )
    for state in result.spectra:
        own = runs[runs["state"] == state]
        spans = list(zip(own["onset"], own["n"] * result.epoch, strict=True))
        axes.broken_barh(spans, (0, 1), facecolor=colours[str(state)])
    axes.set_xlim(edges[0], edges[-1])
    axes.set_axis_off()


def _unit(result: BandMeasures) -> str:
    return f"{unit_label(result.unit, 'unit')}²"


def _figures(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def _by_band(result: BandMeasures, table: pd.DataFrame) -> pd.DataFrame:
    order = {band: i for i, band in enumerate(result.bands)}
    return table.sort_values("band", key=lambda bands: bands.map(order), kind="stable")


def _power_parts(result: BandMeasures) -> _Parts:
    assert result.by_channel is not None
    ranked = result.by_channel.dropna().sort_values("power", ascending=False)
    largest = ranked.drop_duplicates(["state", "band"]).rename(columns={"power": "largest"})
    table = result.by_state.merge(largest, how="left", on=["state", "band"])
    columns = [
        *_KEYS,
        Column("power", "Power", _unit(result), format=_figures),
        Column("power_sd", "SD", _unit(result), format=_figures),
        Column("relative", "Relative", format=percent),
    ]
    if len(result.channels) > 1:
        columns.append(Column("channel", "Largest in"))
        columns.append(Column("largest", "There", _unit(result), format=_figures))
    caption = (
        f"The median of {count(len(result.channels), 'channel')}. Left: each band over time, grey "
        "without signal. Right: the mean spectrum of each state, broken where mains is removed."
    )
    blocks: list[Block] = [
        Picture(plot_bands(result), "Power", caption, "Band power over time, and spectra."),
        Table(_by_band(result, table), columns, "Power by state", _SPREAD),
    ]
    return [Section("Power", blocks)], {"power": result.epochs, "channels": result.by_channel}


def _coherence_parts(result: BandMeasures) -> _Parts:
    n = len(result.channels)
    caption = (
        f"Magnitude-squared coherence, as the mean of {count(n * (n - 1) // 2, 'pair')} of "
        f"channels. Unrelated channels give about {CHANCE_COHERENCE} (dotted). A shared reference "
        "and volume conduction raise it without any interaction."
    )
    columns = [*_KEYS, Column("coherence", "Coherence", digits=2)]
    columns.append(Column("coherence_sd", "SD", digits=2))
    blocks: list[Block] = [
        Picture(plot_bands(result), "Coherence", caption, "Coherence over time and frequency."),
        Table(_by_band(result, result.by_state), columns, "Coherence by state", _SPREAD),
    ]
    tables = {"coherence": result.epochs, "coherence_states": result.by_state}
    return [Section("Coherence", blocks)], tables
