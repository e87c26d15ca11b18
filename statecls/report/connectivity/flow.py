"""Figures and report sections on information flow and on vector coupling."""

from math import ceil

import numpy as np
from matplotlib.figure import Figure

from statecls.analysis.connectivity.flow import InformationFlow
from statecls.analysis.coupling.vector_coupling import VectorCoupling
from statecls.features.flow import DIRECTIONS
from statecls.report.common.page import Column, Picture, Section, Table
from statecls.report.common.style import ACCENT, CONTRAST, INK, MUTED, label, new_figure, styled
from statecls.report.common.wording import number, percent

_COLOURS = dict(zip(DIRECTIONS, (ACCENT, CONTRAST), strict=True))
_FLOW_METHOD = (
    "Normalised symbolic transfer entropy (NSTE) is the share of what a channel's own past leaves "
    "open about its future that another channel's past explains. Feedback runs from front to back, "
    "and feedforward from back to front. Each value is the largest over a search of delays, so "
    "unrelated channels score above zero, most in the slow bands: compare directions or states "
    "within a band. A shared reference, or a difference in noise, can also pass for flow."
)


def plot_information_flow(result: InformationFlow) -> Figure:
    """Plot feedback and feedforward information flow over time.

    Parameters
    ----------
    result
        The result of `information_flow`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each band, with a line for each direction.
    """
    n_rows, n_columns = ceil(len(result.bands) / 3), min(len(result.bands), 3)
    figure, first = new_figure(2.2 * n_rows + 0.5), None
    for i, (band, rows) in enumerate(result.epochs.groupby("band", sort=False), 1):
        axes = figure.add_subplot(n_rows, n_columns, i, sharex=first, sharey=first)
        first, length = first or axes, rows["duration"].iloc[0]
        middles = rows["onset"].to_numpy() + length / 2
        # A NaN at each gap in the recording breaks the line there.
        gaps = np.flatnonzero(np.diff(middles) > 1.001 * length) + 1
        for direction, colour in _COLOURS.items():
            x, y = (np.insert(v, gaps, np.nan) for v in (middles, rows[direction].to_numpy()))
            axes.plot(x, y, ".-", color=colour, linewidth=1, label=direction if i == 1 else None)
        axes.axhline(0, color=MUTED, linewidth=0.6, linestyle=":")
        low, high = result.bands[str(band)]
        axes.set_title(f"{_band_label(str(band))}, {low:g}–{high:g} Hz", loc="left")
        axes.set(xlabel="Time (s)", ylabel="" if (i - 1) % n_columns else "NSTE")
    figure.legend(loc="outside upper right", ncols=2)
    return styled(figure)


def plot_vector_coupling(result: VectorCoupling) -> Figure:
    """Plot the mean-vector-length coupling of each pair of bands.

    Parameters
    ----------
    result
        The result of `vector_coupling`.

    Returns
    -------
    matplotlib.figure.Figure
        Bars for the normalised vector length, and for the percentage of frequency pairs that are
        significant, with the chance level dotted.
    """
    summary, figure = result.summary, new_figure(1.2 + 0.28 * len(result.summary))
    names = [
        f"{_band_label(a)} × {_band_label(b)}"
        for a, b in summary[["phase_band", "amp_band"]].values
    ]
    length, fraction = figure.subplots(1, 2, sharey=True)
    length.barh(names, summary["normalised"], color=ACCENT)
    length.set_xlabel("Vector length over mean amplitude")
    length.locator_params(axis="x", nbins=4)
    length.invert_yaxis()
    fraction.barh(names, 100 * summary["significant"], color=ACCENT)
    fraction.axvline(100 * result.chance, color=INK, linewidth=0.8, linestyle=":")
    fraction.set_xlabel("Significant (%); dotted: by chance")
    return styled(figure)


def flow_section(result: InformationFlow) -> Section:
    """The section on feedback and feedforward."""
    columns = [
        Column("band", "Band", format=_band_label),
        *(Column(direction, direction.capitalize(), digits=4) for direction in DIRECTIONS),
        Column("difference", "Difference", digits=4, signed=True),
    ]
    caption = "The mean over all pairs of a front and a back channel, in each epoch."
    picture = Picture(plot_information_flow(result), "Flow over time", caption, "NSTE by band.")
    table = Table(result.summary, columns, "Mean NSTE", "Every epoch is in flow.tsv.")
    return Section("Information flow", [_FLOW_METHOD, picture, table])


def vector_coupling_section(result: VectorCoupling) -> Section:
    """The section on mean-vector-length coupling."""
    method = (
        "The mean vector length says how much a fast rhythm's amplitude follows a slow rhythm's "
        "phase, within a channel. Each pair of frequencies is tested in each epoch against "
        f"{result.n_surrogates} surrogates with shuffled sections of the amplitude, and counts as "
        f"zero unless it is significant. About {percent(result.chance)} pass by chance. Spikes "
        "and other sharp waves also couple."
    )
    columns = [
        Column("phase_band", "Phase", format=_band_label),
        Column("amp_band", "Amplitude", format=_band_label),
        Column("normalised", "Vector length over mean amplitude", digits=4),
        Column(
            "significant", "Significant", "%", format=lambda fraction: number(100 * fraction, 1)
        ),
    ]
    caption = "The mean over frequencies, epochs and channels."
    picture = Picture(plot_vector_coupling(result), "Coupling", caption, "Bars by pair of bands.")
    caption = "Every channel and epoch is in vector_coupling.tsv."
    table = Table(result.summary, columns, "Coupling by pair of bands", caption)
    return Section("Vector coupling", [method, picture, table])


def _band_label(band: str) -> str:
    return label(band.replace("_", " "))
