"""Figures, sections and tables on information flow and on vector coupling."""

import numpy as np
from matplotlib.figure import Figure

from statecls._core.picking import listed
from statecls.analysis.connectivity.flow import InformationFlow
from statecls.analysis.coupling.vector_coupling import VectorCoupling
from statecls.features.flow import DIRECTIONS
from statecls.report.common.findings import Findings
from statecls.report.common.page import Column, Page, Picture, Section, Table
from statecls.report.common.style import ACCENT, CONTRAST, INK, MUTED, label, new_figure, styled
from statecls.report.common.wording import number, percent

_COLOURS = dict(zip(DIRECTIONS, (ACCENT, CONTRAST), strict=True))
_FLOW = (
    "Normalised symbolic transfer entropy (NSTE) is the share of what a channel's own past leaves "
    "open about its future that another channel's past explains. Feedback runs from front to back, "
    "and feedforward from back to front. Each value is the largest over a search of delays, so "
    "unrelated channels score above zero, most in the slow bands: compare directions or states "
    "within a band. A shared reference, or a difference in noise, can also pass for flow."
)


def plot_information_flow(result: InformationFlow) -> Figure:
    """Feedback and feedforward in each epoch, with a panel for each band."""
    n_rows, n_columns = -(-len(result.bands) // 3), min(len(result.bands), 3)
    figure, first = new_figure(2.2 * n_rows + 0.5), None
    for i, (band, rows) in enumerate(result.epochs.groupby("band", sort=False), 1):
        axes = figure.add_subplot(n_rows, n_columns, i, sharex=first, sharey=first)
        first, length = first or axes, rows["duration"].iloc[0]
        middles = rows["onset"].to_numpy() + length / 2
        gaps = np.flatnonzero(np.diff(middles) > 1.001 * length) + 1
        for way, colour in _COLOURS.items():
            x, y = (np.insert(v, gaps, np.nan) for v in (middles, rows[way].to_numpy()))
            axes.plot(x, y, ".-", color=colour, linewidth=1, label=way if i == 1 else None)
        axes.axhline(0, color=MUTED, linewidth=0.6, linestyle=":")
        low, high = result.bands[str(band)]
        axes.set_title(f"{_spoken(str(band))}, {low:g}–{high:g} Hz", loc="left")
        axes.set(xlabel="Time (s)", ylabel="" if (i - 1) % n_columns else "NSTE")
    figure.legend(loc="outside upper right", ncols=2)
    return styled(figure)


def plot_vector_coupling(result: VectorCoupling) -> Figure:
    """For each pair of bands, the normalised vector length and the share that is significant."""
    summary, figure = result.summary, new_figure(1.2 + 0.28 * len(result.summary))
    names = [f"{_spoken(a)} × {_spoken(b)}" for a, b in summary[["phase_band", "amp_band"]].values]
    length, share = figure.subplots(1, 2, sharey=True)
    length.barh(names, summary["normalised"], color=ACCENT)
    length.set_xlabel("Vector length over mean amplitude")
    length.locator_params(axis="x", nbins=4)
    length.invert_yaxis()
    share.barh(names, 100 * summary["significant"], color=ACCENT)
    share.axvline(100 * result.chance, color=INK, linewidth=0.8, linestyle=":")
    share.set_xlabel("Significant (%); dotted: by chance")
    return styled(figure)


def flow_findings(name: str, result: InformationFlow) -> Findings:
    """The page and table on feedback and feedforward."""
    columns = [
        Column("band", "Band", format=_spoken),
        *(Column(way, way.capitalize(), digits=4) for way in DIRECTIONS),
        Column("difference", "Difference", digits=4, signed=True),
    ]
    caption = "The mean over all pairs of a front and a back channel, in each epoch."
    picture = Picture(plot_information_flow(result), "Flow over time", caption, "NSTE by band.")
    table = Table(result.summary, columns, "Mean NSTE", "Every epoch is in flow.tsv.")
    facts = {"Front": listed(result.front), "Back": listed(result.back)}
    section = Section("Information flow", [_FLOW, picture, table])
    return Findings(Page(f"Information flow in {name}", [section], facts), {"flow": result.epochs})


def vector_findings(name: str, result: VectorCoupling) -> Findings:
    """The page and table on mean-vector-length coupling."""
    method = (
        "The mean vector length says how much a fast rhythm's amplitude follows a slow rhythm's "
        "phase, within a channel. Each pair of frequencies is tested in each epoch against "
        f"{result.n_surrogates} surrogates with shuffled sections of the amplitude, and counts as "
        f"zero unless it is significant. About {percent(result.chance)} pass by chance. Spikes "
        "and other sharp waves also couple."
    )
    columns = [
        Column("phase_band", "Phase", format=_spoken),
        Column("amp_band", "Amplitude", format=_spoken),
        Column("normalised", "Vector length over mean amplitude", digits=4),
        Column("significant", "Significant", "%", format=lambda share: number(100 * share, 1)),
    ]
    caption = "The mean over frequencies, epochs and channels."
    picture = Picture(plot_vector_coupling(result), "Coupling", caption, "Bars by pair of bands.")
    caption = "Every channel and epoch is in vector_coupling.tsv."
    table = Table(result.summary, columns, "Coupling by pair of bands", caption)
    page = Page(
        f"Vector coupling in {name}", [Section("Vector coupling", [method, picture, table])]
    )
    return Findings(page, {"vector_coupling": result.epochs})


def _spoken(band: str) -> str:
    return label(band.replace("_", " "))
