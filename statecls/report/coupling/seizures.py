"""Figures, sections and tables on the coupling of a recording, and around its seizures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statecls._core.states import ICTAL
from statecls._core.types import Array
from statecls.analysis.coupling.global_coupling import GlobalCoupling
from statecls.analysis.coupling.postictal import CouplingChange, IctalDynamics
from statecls.analysis.coupling.seizure_coupling import SeizureCoupling, seizure_tables
from statecls.analysis.periods import GUARD
from statecls.report.common.findings import Findings
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.style import INK, STATE_COLOURS, label, new_figure, styled
from statecls.report.common.wording import count, number, timespan
from statecls.report.coupling.comodulogram import draw, plot_comodulogram

_MOST_PICTURES = 8
_MOST_PANELS = 12
_KEYS = (Column("recording", "Recording"), Column("onset", "Onset", "s", 1))

_MAP = (
    "Tort's modulation index: how unevenly the fast amplitude is spread over the slow phase. "
    "Chance gives more at slow phases and in short stretches, and sharp waves give it without a "
    "second rhythm. Grey cells could not be measured."
)
_CHANGE = (
    "The index is biased upward in short stretches, so the end of the baseline and the start of "
    "the suppression are measured at the same length. A loud edge passes for coupling, so "
    f"{GUARD:g} s are left out at each end of both. The area is the number of cells above 0.707 "
    "of the peak of the suppression's global map, as the median over channels. The band ratio "
    "needs no threshold: it is suppression over baseline, in the mean index at 0.5–1.5 × 30–50 Hz."
)
_DYNAMICS = (
    "In each 4 s window of a seizure, the phase frequency of the strongest coupling is taken, and "
    "H β t exp(−β t) is fitted to its height above the lowest. The paper uses a fit if the "
    "frequency ranges over 2 Hz or more and the suppression lasts under 20 % of the seizure. "
    "Neither says that the curve fits: see R², which is 0 for a level line."
)


def plot_coupling_change(result: CouplingChange) -> Figure:
    """Both global maps on one scale, their 3 dB regions outlined, and the binned difference."""
    figure = new_figure(3.3)
    *panels, last = figure.subplots(1, 3)
    periods = {"Baseline": result.baseline, "Suppression": result.postictal}
    top = max(np.nanmax(each.median.values) for each in periods.values())
    for axes, (name, each), region in zip(panels, periods.items(), result.regions, strict=True):
        grid = each.median
        mesh = draw(axes, grid.values, grid.phase_freqs, grid.amp_freqs, vmax=top, outline=region)
        start, end = each.spans[0][0], each.spans[-1][1]
        axes.set_title(f"{name}, {number(start)}–{number(end)} s", loc="left")
    panels[1].set_ylabel("")
    figure.colorbar(mesh, ax=panels[1], label="Modulation index").outline.set_visible(False)
    draw_bins(figure, last, result.binned())
    return styled(figure)


def draw_bins(figure: Figure, axes: Axes, bins: pd.DataFrame) -> None:
    """The `difference` in each bin; the median, where a bin has several rows."""
    table = bins.groupby(["phase_low", "amp_low"])["difference"].median().unstack()
    # Each bin is drawn as four quarters, so that a lone one has its true size too.
    values, top = np.kron(table, np.ones((2, 2))), table.abs().max(axis=None)
    phases = np.add.outer(table.index.to_numpy(), [0.125, 0.375]).ravel()
    amplitudes = np.add.outer(table.columns.to_numpy(), [2.5, 7.5]).ravel()
    mesh = draw(axes, values, phases, amplitudes, vmin=-top, vmax=top, cmap="RdBu_r")
    figure.colorbar(mesh, ax=axes, label="Change in the index").outline.set_visible(False)
    axes.set_title("Suppression − baseline", loc="left")


def plot_ictal_dynamics(result: IctalDynamics) -> Figure:
    """The dominant phase frequency through the seizure, with the fitted curve."""
    figure = new_figure(2.8, 6)
    _draw_dynamics(figure.subplots(), result, "")
    return styled(figure)


def coupling_findings(
    name: str, whole: GlobalCoupling, seizures: Sequence[SeizureCoupling], facts: dict[str, str]
) -> Findings:
    """The page and tables on one recording."""
    peaks = pd.DataFrame(
        [(channel, *each.peak, _highest(each.values)) for channel, each in whole.channels.items()],
        columns=["channel", "phase_freq", "amp_freq", "mi"],
    ).sort_values("mi", ascending=False)
    tables = {"peaks": peaks, "comodulogram": whole.median.to_frame()}
    sections = [_map_section(whole, peaks)]
    if seizures:
        tables |= seizure_tables(seizures)
        sections += seizure_sections(seizures, tables["seizures"])
    figures = [
        KeyFigure("Peak", "{:g} × {:g} Hz".format(*whole.median.peak), "phase × amplitude"),
        KeyFigure("Modulation index", f"{_highest(whole.median.values):.2g}", "at the peak"),
        KeyFigure("Measured", timespan(whole.seconds), count(len(peaks), "channel")),
    ]
    return Findings(Page(f"Coupling in {name}", sections, facts, figures), tables)


def seizure_sections(
    seizures: Sequence[SeizureCoupling],
    table: pd.DataFrame,
    pooled: tuple[Sequence[Block], Sequence[Block]] = ((), ()),
) -> list[Section]:
    """The change and the dynamics of each seizure in `table`, after a cohort's `pooled` blocks."""
    return [
        Section("Baseline against suppression", _change_blocks(seizures, table, pooled[0])),
        Section("Through the seizure", _dynamics_blocks(seizures, table, pooled[1])),
    ]


def _highest(values: Array) -> float:
    return float(np.fmax.reduce(values, axis=None))


def _map_section(whole: GlobalCoupling, peaks: pd.DataFrame) -> Section:
    several, caption = len(peaks) > 1, _MAP
    if whole.median.p_values is None:
        caption += " Without surrogates, no cell is tested: every map has a peak."
    elif several:
        caption += " A cell is outlined if it is significant in more than half of the channels."
    title = f"The median of {len(peaks)} channels" if several else peaks["channel"].iloc[0]
    alt = "The modulation index by phase frequency and amplitude frequency"
    columns = [
        Column("channel", "Channel"),
        Column("phase_freq", "Phase", "Hz", format="{:g}".format),
        Column("amp_freq", "Amplitude", "Hz", format="{:g}".format),
        Column("mi", "Modulation index", format="{:.2g}".format),
    ]
    picture = Picture(plot_comodulogram(whole.median), title, caption, alt)
    return Section(
        "Comodulogram", [picture, *[Table(peaks, columns, "Each channel's peak")] * several]
    )


def _change_blocks(
    seizures: Sequence[SeizureCoupling], table: pd.DataFrame, pooled: Sequence[Block]
) -> list[Block]:
    compared = [(seizure, seizure.change) for seizure in seizures if seizure.change]
    if not compared:
        return [
            "No seizure has a baseline and 5 s of suppression. Where labels mark seizures only, "
            "leave them out or give a model, and the classifier looks for suppression."
        ]
    columns = [
        *_KEYS,
        Column("compared", "Length of each", "s", 1),
        Column("channels", "Channels"),
        Column("area_baseline", "Baseline area", "cells"),
        Column("area_postictal", "Suppression area", "cells"),
        Column("band_ratio", "Band ratio", digits=2),
    ]
    if table["significant_postictal"].notna().any():
        columns.append(Column("significant_baseline", "Significant", "before"))
        columns.append(Column("significant_postictal", "Significant", "after"))
    note = (
        f"{len(compared)} of {count(len(seizures), 'seizure')} can be compared. Channels are not "
        "independent, so one seizure has no p: a cohort's band ratios are tested across patients."
    )
    caption = "The 3 dB region is outlined. Right: the difference of the medians in 0.5 × 10 Hz."
    alt = "Comodulograms of baseline and suppression, and their difference"
    pictures = [
        Picture(plot_coupling_change(change), _title(seizure), caption, alt)
        for seizure, change in compared[:_MOST_PICTURES]
    ]
    rows = Table(table.dropna(subset="compared"), columns, "Change in coupling", note)
    return [_CHANGE, *pooled, rows, *pictures, *_left_out(len(compared), _MOST_PICTURES)]


def _dynamics_blocks(
    seizures: Sequence[SeizureCoupling], table: pd.DataFrame, pooled: Sequence[Block]
) -> list[Block]:
    columns = [
        *_KEYS,
        Column("duration", "Seizure", "s", 1),
        Column("suppression", "Suppression", "s", 1),
        Column("phase_range", "Range", "Hz", 1),
        Column("inverse_beta", "1/β", "s", 1),
        Column("r_squared", "R²", digits=2),
        Column("objection", "Objection", format=lambda reason: reason or "none: valid"),
    ]
    blocks: list[Block] = [_DYNAMICS, *pooled, Table(table, columns, "The fit of each seizure")]
    followed = [(seizure, seizure.dynamics) for seizure in seizures if seizure.dynamics]
    if shown := followed[:_MOST_PANELS]:
        across, rows = min(len(shown), 3), -(-len(shown) // 3)
        figure = new_figure(2.5 * rows, min(10, 2.4 + 3.3 * across))
        for i, (seizure, dynamics) in enumerate(shown, 1):
            _draw_dynamics(figure.add_subplot(rows, across, i), dynamics, _title(seizure))
        caption = "The line is the fit, dashed where the paper would not use it."
        alt = "The dominant phase frequency against time in each seizure"
        blocks.append(Picture(styled(figure), "Dominant phase frequency", caption, alt))
    return blocks + _left_out(len(followed), len(shown))


def _draw_dynamics(axes: Axes, result: IctalDynamics, title: str) -> None:
    time, freqs = result.windows["time"], result.windows["phase_freq"]
    times = np.linspace(0, time.iloc[0] + time.iloc[-1], 200)
    axes.plot(time, freqs, "o", color=STATE_COLOURS[ICTAL], markersize=4)
    curve = freqs.min() + result.fit.at(times)
    axes.plot(times, curve, color=INK, linewidth=1.2, linestyle="-" if result.valid else "--")
    axes.set(xlabel="Time since onset (s)", ylabel="Phase frequency (Hz)", xlim=times[[0, -1]])
    axes.set_ylim(bottom=0)
    axes.set_title(title, loc="left")


def _title(seizure: SeizureCoupling) -> str:
    return f"{label(seizure.name)}, seizure at {number(seizure.periods.ictal[0])} s"


def _left_out(total: int, shown: int) -> list[Block]:
    return [f"The first {shown} of {total} are drawn; the tables hold all."] * (total > shown)
