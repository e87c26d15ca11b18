"""The page of a cohort's burst suppression, after Westover et al. 2015."""

import pandas as pd

from statecls.analysis.bursts.covariates import OnsetOffset, Results
from statecls.report.bursts.covariates import figures, plot_onset_offset, result_blocks
from statecls.report.page import Column, Page, Picture, Section, Table
from statecls.report.wording import count, p_value, percent, timespan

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
    results: Results, pairs: dict[str, OnsetOffset], name: str, every: float
) -> Section:
    """The pooled results against the covariate `name`, which was sampled `every` seconds."""
    blocks = [*result_blocks(results, name, every), *_pair_pictures(pairs, name)]
    return Section(f"{name} and burst suppression", blocks)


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
