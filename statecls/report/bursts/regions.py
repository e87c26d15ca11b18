"""The section on frontal and posterior spectra of bursts, compared with waking."""

import pandas as pd
from matplotlib.figure import Figure

from statecls._core.states import BURST
from statecls.analysis.bursts.regions import AWAKE, FRONTAL, POSTERIOR, UNASSIGNED
from statecls.report.common.page import Block, Picture, Section
from statecls.report.common.style import ACCENT, CONTRAST, INK, new_figure, styled

_HEADING = "Bursts against waking, by region"
_COLOURS = {FRONTAL: CONTRAST, POSTERIOR: ACCENT, UNASSIGNED: INK}


def regional_section(spectra: pd.DataFrame) -> Section:
    """The section for a cohort's concatenated `regional_spectra`, with a `patient` column."""
    if spectra.empty:
        return Section(_HEADING, ["No burst of 3 s or more follows a suppression."])
    caption = (
        "The first 2 s of bursts that last 3 s or more, and up to as many windows of waking, 4 s "
        "apart. Lines are means in dB over channels, then patients. Bands are one standard error "
        "over patients, where there are several."
    )
    alt = "Power against frequency in frontal and posterior channels, in bursts and awake"
    blocks: list[Block] = [Picture(plot_regional_spectra(spectra), "Spectra", caption, alt)]
    if not spectra["state"].eq(AWAKE).any():
        blocks.append(
            "There is no awake baseline. Give its seconds in the cohort table's 'awake' column, "
            "such as 0-120, or label it 'awake' and run with --map '*=keep'."
        )
    if spectra["region"].eq(UNASSIGNED).any():
        blocks.append(
            "Channels without a scalp name have no region. List the frontal ones in the cohort "
            "table's 'frontal' column."
        )
    return Section(_HEADING, blocks)


def plot_regional_spectra(spectra: pd.DataFrame) -> Figure:
    """Plot each region's mean spectrum over patients: solid in bursts, and dashed while awake."""
    figure = new_figure(3.4, 6.5)
    axes = figure.subplots()
    for (region, state), rows in spectra.groupby(["region", "state"]):
        by_patient = rows.groupby(["frequency", "patient"])["db"].mean().unstack()
        mean, sem, colour = by_patient.mean(axis=1), by_patient.sem(axis=1), _COLOURS[str(region)]
        name, line_style = ("bursts", "-") if state == BURST else (AWAKE, "--")
        axes.fill_between(mean.index, mean - sem, mean + sem, color=colour, alpha=0.2, lw=0)
        axes.plot(
            mean, line_style, color=colour, lw=1.2, label=f"{str(region).capitalize()}, {name}"
        )
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB)", xmargin=0)
    axes.legend(frameon=False)
    return styled(figure)
