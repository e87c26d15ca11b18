"""The page of a cohort's burst suppression, after Westover et al. 2015."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statecls.analysis.bursts.covariates import OnsetOffset, Results
from statecls.analysis.bursts.dispersion import FEWEST_BINS, FEWEST_IN_BIN, DepthDispersion
from statecls.report.bursts.covariates import figures, plot_onset_offset, result_blocks
from statecls.report.common.page import Block, Column, Page, Picture, Section, Table
from statecls.report.common.style import ACCENT, INK, label, new_figure, styled
from statecls.report.common.wording import count, number, p_value, percent, timespan

PERIODS = {"suppression": "burst suppression", "inactivity": "inactivity"}
_NO_COVARIATE = (
    "To set these against temperature or dose, add a 'covariate' column to the cohort table "
    "that names each recording's table of times and values."
)


def cohort_page(
    tables: dict[str, pd.DataFrame], covariate: Section | None, facts: dict[str, str]
) -> Page:
    """The findings, each recording, and the section on the covariate or how to get one."""
    sections = [*_overview(tables), covariate or Section("No covariate", [_NO_COVARIATE])]
    title = f"Burst suppression in {count(len(tables['recordings']), 'recording')}"
    return Page(title, sections, facts)


def covariate_section(
    results: Results,
    pairs: dict[str, OnsetOffset],
    name: str,
    every: float,
    dispersion: DepthDispersion | None = None,
) -> Section:
    """The pooled results against the covariate `name`, which was sampled `every` seconds."""
    blocks = [*result_blocks(results, name, every), *_pair_pictures(pairs, name)]
    if dispersion is not None:
        blocks.insert(1, _dispersion_block(dispersion, name))
    return Section(f"{name} and burst suppression", blocks)


def plot_dispersion(result: DepthDispersion, name: str = "Covariate") -> Figure:
    """The width of BSP's middle 95 % in each bin of the covariate, with its Gaussian curve."""
    figure = new_figure(3.2, 6)
    axes, centres = figure.subplots(), result.bins["covariate"]
    axes.scatter(centres, result.bins["width"], 20, ACCENT)
    x = np.linspace(centres.min(), centres.max(), 200)
    axes.plot(x, result.curve(x), color=INK)
    axes.set(xlabel=label(name, 50), ylabel="Width of the middle 95 % of BSP")
    axes.set_ylim(0, 1.15 * result.bins["width"].max() or 1)
    return styled(figure)


def _dispersion_block(result: DepthDispersion, name: str) -> Block:
    if len(result.bins) < FEWEST_BINS:
        return (
            f"The scatter of BSP is not fitted: that needs {FEWEST_BINS} bins of the covariate "
            f"with {FEWEST_IN_BIN} samples each."
        )
    caption = (
        f"The Gaussian curve peaks at {figures(result.centre)}, with an SD of "
        f"{figures(result.sd)}; R² = {number(result.r_squared, 2)}. This is no test: a "
        "probability scatters most near 0.5 in any cohort."
        if np.isfinite(result.centre)
        else "The widths have no peak within this range, so no Gaussian curve is drawn."
    )
    return Picture(plot_dispersion(result, name), "Scatter", caption, f"Scatter of BSP by {name}")


def _overview(tables: dict[str, pd.DataFrame]) -> list[Section]:
    summary = [
        Column("finding", "Finding"),
        *([Column("paper", "Westover et al. 2015")] if "tests" in tables else []),
        Column("value", "Here", format=figures),
        *([Column("p", "p", format=p_value)] if "tests" in tables else []),
        Column("n", "n"),
        Column("of", "Of"),
    ]
    each = [
        Column("recording", "Recording"),
        Column("scored", "Scored", format=timespan),
        Column("ratio", "Suppressed", format=percent),
        Column("highest_bsp", "Highest BSP", digits=2),
        Column("suppressions", "Suppressions"),
        Column("median_suppression", "Suppression", "s", 1),
        Column("median_burst", "Burst", "s", 1),
        Column("amplitude", "Amplitude", "µV"),
    ]
    pooled = "Episodes and samples are pooled over patients, so long recordings weigh more."
    medians = "Medians from the first suppression to the last, allowing for episodes cut short."
    return [
        Section("Findings", [Table(tables["summary"], summary, "Summary", pooled)]),
        Section("Recordings", [Table(tables["recordings"], each, "Depth and durations", medians)]),
    ]


def _pair_pictures(pairs: dict[str, OnsetOffset], name: str) -> list[Picture]:
    caption = "A line for each patient. The summary gives the paired t test."
    titles = {key: f"Onset and offset of {PERIODS[key]}" for key in pairs}
    return [
        Picture(plot_onset_offset(pair, name), titles[key], caption, f"{name}: {titles[key]}")
        for key, pair in pairs.items()
        if pair.onset.size
    ]
