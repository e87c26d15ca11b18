"""Figures and report sections on the coupling around seizures."""

from collections.abc import Sequence
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statecls._core.states import ICTAL
from statecls.analysis.coupling.global_coupling import BIN_WIDTHS
from statecls.analysis.coupling.postictal import CouplingChange, IctalDynamics
from statecls.analysis.coupling.seizure_coupling import SeizureCoupling
from statecls.analysis.periods import GUARD
from statecls.report.common.page import Block, Column, Picture, Section, Table
from statecls.report.common.style import INK, STATE_COLOURS, label, new_figure, single_axes, styled
from statecls.report.common.wording import count, number
from statecls.report.coupling.comodulogram import GREY_CELLS, draw_comodulogram, measurable_values

_MAX_PICTURES = 8  # Seizures whose change in coupling is drawn.
_MAX_PANELS = 12  # Seizures whose dominant phase frequency is drawn.
_PANELS_PER_ROW = 3
_SEIZURE_COLUMNS = (Column("recording", "Recording"), Column("onset", "Onset", "s", 1))

_CHANGE_METHOD = (
    "The index is biased upward in short stretches, so the end of the baseline and the start of "
    "the suppression are measured at the same length. A loud edge passes for coupling, so "
    f"{GUARD:g} s are left out at each end of both. The area is the number of cells above 0.707 "
    "of the peak of the suppression's global map, as the median over channels. The band ratio "
    "needs no threshold: it is suppression over baseline, in the mean index at 0.5–1.5 × 30–50 Hz."
)
_DYNAMICS_METHOD = (
    "In each 4 s window of a seizure, the phase frequency of the strongest coupling is taken, and "
    "H β t exp(−β t) is fitted to its height above the lowest. The paper uses a fit if the "
    "frequency ranges over 2 Hz or more and the suppression lasts under 20 % of the seizure. "
    "Neither says that the curve fits: see R², which is 0 for a level line."
)


def plot_coupling_change(result: CouplingChange) -> Figure:
    """Plot the coupling in a seizure's baseline and suppression, and their difference.

    Parameters
    ----------
    result
        The result of `coupling_change`.

    Returns
    -------
    matplotlib.figure.Figure
        Both global comodulograms on one colour scale, with their 3 dB regions outlined, and the
        difference in bins of 0.5 Hz by 10 Hz.
    """
    figure = new_figure(3.3)
    *panels, last = figure.subplots(1, 3)
    periods = {"Baseline": result.baseline, "Suppression": result.postictal}
    vmax = max(np.nanmax(coupling.median.values) for coupling in periods.values())
    for axes, (name, coupling), region in zip(panels, periods.items(), result.regions, strict=True):
        grid = coupling.median
        mesh = draw_comodulogram(
            axes,
            measurable_values(grid),
            grid.phase_freqs,
            grid.amp_freqs,
            vmax=vmax,
            outline=region,
        )
        start, end = coupling.spans[0][0], coupling.spans[-1][1]
        axes.set_title(f"{name}, {number(start)}–{number(end)} s", loc="left")
    panels[1].set_ylabel("")
    figure.colorbar(mesh, ax=panels[1], label="Modulation index").outline.set_visible(False)
    draw_bins(figure, last, result.binned())
    return styled(figure)


def draw_bins(figure: Figure, axes: Axes, bins: pd.DataFrame) -> None:
    """Draw the `difference` in each bin. `bins` has one row per `phase_low` and `amp_low`."""
    table = bins.pivot(index="phase_low", columns="amp_low", values="difference")
    # Each bin is drawn as four quarters, so that even a single bin gets its true size.
    values, vmax = np.kron(table, np.ones((2, 2))), table.abs().max(axis=None)
    quarters = np.array([0.25, 0.75])
    phases = np.add.outer(table.index.to_numpy(), BIN_WIDTHS["phase"] * quarters).ravel()
    amplitudes = np.add.outer(table.columns.to_numpy(), BIN_WIDTHS["amp"] * quarters).ravel()
    mesh = draw_comodulogram(axes, values, phases, amplitudes, vmin=-vmax, vmax=vmax, cmap="RdBu_r")
    figure.colorbar(mesh, ax=axes, label="Change in the index").outline.set_visible(False)
    axes.set_title("Suppression − baseline", loc="left")


def plot_ictal_dynamics(result: IctalDynamics, *, ax: Axes | None = None) -> Figure:
    """Plot the phase frequency of the strongest coupling through a seizure.

    Parameters
    ----------
    result
        The result of `ictal_dynamics`.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        A dot for each window, and the fitted curve, which is dashed if the fit is not valid.
    """
    figure, axes = single_axes(2.8, 6, ax)
    _draw_dynamics(axes, result, "")
    return styled(figure, ax)


def seizure_sections(
    seizures: Sequence[SeizureCoupling],
    table: pd.DataFrame,
    pooled: tuple[Sequence[Block], Sequence[Block]] = ((), ()),
) -> list[Section]:
    """The sections on each seizure's change in coupling, and on its dynamics.

    `table` has a row per seizure. For a cohort, `pooled` has the blocks that open each section.
    A section is left out if no seizure could be measured for it.
    """
    sections = []
    if any(seizure.change for seizure in seizures):
        blocks = _change_blocks(seizures, table, pooled[0])
        sections.append(Section("Baseline against suppression", blocks))
    if any(seizure.dynamics for seizure in seizures):
        blocks = _dynamics_blocks(seizures, table, pooled[1])
        sections.append(Section("Through the seizure", blocks))
    return sections


def suppression_facts(seizures: Sequence[SeizureCoupling]) -> dict[str, str]:
    """A line for the top of the page, if there are seizures but none could be compared."""
    if not seizures or any(seizure.change for seizure in seizures):
        return {}
    return {
        "Suppression": "No seizure has a baseline and 5 s of suppression. If the labels mark only "
        "seizures, leave them out or give a model, so that the classifier looks for suppression."
    }


def _change_blocks(
    seizures: Sequence[SeizureCoupling], table: pd.DataFrame, pooled: Sequence[Block]
) -> list[Block]:
    compared = [(seizure, seizure.change) for seizure in seizures if seizure.change]
    columns = [
        *_SEIZURE_COLUMNS,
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
    caption = (
        f"The 3 dB region is outlined. {GREY_CELLS} Right: the difference of the medians in bins "
        "of 0.5 × 10 Hz."
    )
    alt = "Comodulograms of baseline and suppression, and their difference"
    pictures = [
        Picture(plot_coupling_change(change), _title(seizure), caption, alt, "coupling_change")
        for seizure, change in compared[:_MAX_PICTURES]
    ]
    rows = Table(table.dropna(subset="compared"), columns, "Change in coupling", note)
    return [
        _CHANGE_METHOD,
        *pooled,
        rows,
        *pictures,
        *_not_drawn_note(len(compared), _MAX_PICTURES),
    ]


def _dynamics_blocks(
    seizures: Sequence[SeizureCoupling], table: pd.DataFrame, pooled: Sequence[Block]
) -> list[Block]:
    columns = [
        *_SEIZURE_COLUMNS,
        Column("duration", "Seizure", "s", 1),
        Column("suppression", "Suppression", "s", 1),
        Column("phase_range", "Range", "Hz", 1),
        Column("inverse_beta", "1/β", "s", 1),
        Column("r_squared", "R²", digits=2),
        Column("objection", "Objection", format=lambda reason: reason or "none: valid"),
    ]
    blocks: list[Block] = [
        _DYNAMICS_METHOD,
        *pooled,
        Table(table, columns, "The fit of each seizure"),
    ]
    measured = [(seizure, seizure.dynamics) for seizure in seizures if seizure.dynamics]
    if shown := measured[:_MAX_PANELS]:
        n_rows, n_columns = ceil(len(shown) / _PANELS_PER_ROW), min(len(shown), _PANELS_PER_ROW)
        figure = new_figure(2.5 * n_rows, min(10, 2.4 + 3.3 * n_columns))
        for i, (seizure, dynamics) in enumerate(shown, 1):
            _draw_dynamics(figure.add_subplot(n_rows, n_columns, i), dynamics, _title(seizure))
        caption = "The line is the fit, dashed where the paper would not use it."
        alt = "The dominant phase frequency against time in each seizure"
        blocks.append(Picture(styled(figure), "Dominant phase frequency", caption, alt))
    return blocks + _not_drawn_note(len(measured), len(shown))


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


def _not_drawn_note(total: int, shown: int) -> list[Block]:
    return (
        [f"The first {shown} of {total} are drawn; the tables hold all."] if total > shown else []
    )
