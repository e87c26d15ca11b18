"""The page of a cohort's burst suppression, after Westover et al. 2015."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statecls.analysis.bursts.covariates import CovariateResults, OnsetOffset
from statecls.analysis.bursts.dispersion import MIN_BINS, MIN_SAMPLES_PER_BIN, DepthDispersion
from statecls.report.bursts.covariates import covariate_blocks, plot_onset_offset, three_figures
from statecls.report.common.page import Block, Column, Page, Picture, Section, Table
from statecls.report.common.style import ACCENT, INK, label, single_axes, styled
from statecls.report.common.wording import count, number, p_value, percent, timespan

# The two periods whose onset and offset are compared, and what the page calls them.
PERIOD_NAMES = {"suppression": "burst suppression", "inactivity": "inactivity"}
_NO_COVARIATE = (
    "To set these against temperature or dose, add a 'covariate' column to the cohort table "
    "that names each recording's table of times and values."
)


def cohort_page(
    tables: dict[str, pd.DataFrame], covariate: Section | None, facts: dict[str, str]
) -> Page:
    """The summary, a row per recording, and the `covariate` section or how to obtain one."""
    sections, facts = _summary_sections(tables), {"After": "Westover et al. 2015", **facts}
    if covariate is None:
        facts["No covariate"] = _NO_COVARIATE
    else:
        sections.append(covariate)
    title = f"Burst suppression in {count(len(tables['recordings']), 'recording')}"
    return Page(title, sections, facts)


def pooled_covariate_section(
    results: CovariateResults,
    onset_offset: dict[str, OnsetOffset],
    name: str,
    sampling_step: float,
    dispersion: DepthDispersion | None = None,
) -> Section:
    """The section on the whole cohort against the covariate called `name`.

    `onset_offset` has the test of each period in `PERIOD_NAMES`. BSP was sampled every
    `sampling_step` seconds.
    """
    blocks = [
        *covariate_blocks(results, name, sampling_step),
        *_onset_offset_pictures(onset_offset, name),
    ]
    if dispersion is not None:
        blocks.insert(1, _dispersion_block(dispersion, name))
    return Section(f"{name} and burst suppression", blocks)


def plot_dispersion(
    result: DepthDispersion, name: str = "Covariate", *, ax: Axes | None = None
) -> Figure:
    """Plot the width of the middle 95 % of BSP in each bin, with the fitted Gaussian curve."""
    figure, axes = single_axes(3.2, 6, ax)
    centres = result.bins["covariate"]
    axes.scatter(centres, result.bins["width"], 20, ACCENT)
    x = np.linspace(centres.min(), centres.max(), 200)
    axes.plot(x, result.curve(x), color=INK)
    axes.set(xlabel=label(name, 50), ylabel="Width of the middle 95 % of BSP")
    axes.set_ylim(0, 1.15 * result.bins["width"].max() or 1)
    return styled(figure, ax)


def _dispersion_block(result: DepthDispersion, name: str) -> Block:
    if len(result.bins) < MIN_BINS:
        return (
            f"The scatter of BSP is not fitted: that needs {MIN_BINS} bins of the covariate "
            f"with {MIN_SAMPLES_PER_BIN} samples each."
        )
    caption = (
        f"The Gaussian curve peaks at {three_figures(result.centre)}, with an SD of "
        f"{three_figures(result.sd)}; R² = {number(result.r_squared, 2)}. This is no test: a "
        "probability scatters most near 0.5 in any cohort."
        if np.isfinite(result.centre)
        else "The widths have no peak within this range, so no Gaussian curve is drawn."
    )
    return Picture(plot_dispersion(result, name), "Scatter", caption, f"Scatter of BSP by {name}")


def _summary_sections(tables: dict[str, pd.DataFrame]) -> list[Section]:
    summary_columns = [
        Column("finding", "Finding"),
        Column("paper", "Westover et al. 2015"),
        Column("value", "Here", format=three_figures),
        Column("p", "p", format=p_value),
        Column("n", "n"),
        Column("of", "Of"),
    ]
    if "tests" not in tables:  # Without a covariate, both of these columns are empty.
        summary_columns = [each for each in summary_columns if each.key not in ("paper", "p")]
    recording_columns = [
        Column("recording", "Recording"),
        Column("scored", "Scored", format=timespan),
        Column("ratio", "Suppressed", format=percent),
        Column("highest_bsp", "Highest BSP", digits=2),
        Column("suppressions", "Suppressions"),
        Column("median_suppression", "Suppression", "s", 1),
        Column("median_burst", "Burst", "s", 1),
        Column("amplitude", "Amplitude", "µV"),
    ]
    summary = Table(
        tables["summary"],
        summary_columns,
        "Summary",
        "Episodes and samples are pooled over patients, so long recordings weigh more.",
    )
    recordings = Table(
        tables["recordings"],
        recording_columns,
        "Depth and durations",
        "Medians from the first suppression to the last, allowing for episodes cut short.",
    )
    return [Section("Findings", [summary]), Section("Recordings", [recordings])]


def _onset_offset_pictures(onset_offset: dict[str, OnsetOffset], name: str) -> list[Picture]:
    caption = "A line for each patient. The summary gives the paired t test."
    pictures = []
    for period, result in onset_offset.items():
        if result.onset.size:
            title = f"Onset and offset of {PERIOD_NAMES[period]}"
            figure = plot_onset_offset(result, name)
            pictures.append(Picture(figure, title, caption, f"{name}: {title}"))
    return pictures
