"""The page that compares measures across states, subject by subject."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from statecls.report.common.page import Block, Column, Picture, Section, Table
from statecls.report.common.style import INK, RULE, label, new_figure, state_colours, styled
from statecls.report.common.wording import p_value

# The title of each measure, and the label of its axis.
_MEASURES = {
    "power": ("Absolute power", "dB"),
    "relative": ("Relative power", "Share"),
    "coherence": ("Coherence", "Coherence"),
    "feedback": ("Feedback, front to back", "NSTE"),
    "feedforward": ("Feedforward, back to front", "NSTE"),
    "coupling": ("Vector coupling", "Vector length"),
}
_PANELS_PER_ROW = 4
_TEST_COLUMNS = [
    Column("n", "Subjects"),
    Column("F", "F", digits=1),
    Column("p_corrected", "p, GG", format=p_value),
    Column("p_friedman", "p, Friedman", format=p_value),
]
_TESTS_CAPTION = (
    "Means over the subjects that have every state. F and p are from repeated-measures ANOVA, "
    "with the Greenhouse-Geisser (GG) correction. No p is adjusted for the number of bands."
)
_PAIR_COLUMNS = [
    Column("band", "Band"),
    Column("first", "From"),
    Column("second", "To"),
    Column("difference", "Change", format="{:+.3g}".format),
    Column("p_paired", "p, paired t", format=p_value),
    Column("p_dunn", "p, Dunn", format=p_value),
]
_COUPLING_KIND_COLUMNS = [
    Column("state", "State"),
    Column("strongest", "Strongest"),
    Column("n", "Subjects"),
    Column("chi2", "χ²", digits=1),
    Column("p", "p", format=p_value),
]


def comparison_sections(tables: Mapping[str, pd.DataFrame], states: list[str]) -> list[Section]:
    """A section for each measure, from the tables of the borjigin2013 study."""
    sections = []
    for measure, (title, unit) in _MEASURES.items():
        of_measure = {
            name: table[table["measure"] == measure]
            for name, table in tables.items()
            if "measure" in table
        }
        if of_measure["subjects"].empty:
            continue
        figure = plot_states(of_measure["subjects"], states, unit)
        caption = "A grey line for each subject, and their mean in black."
        means = [Column(f"mean {state}", state, format="{:.3g}".format) for state in states]
        tests = _TEST_COLUMNS if "p" in of_measure["summary"] else []
        columns = [Column("band", "Band"), *means, *tests]
        blocks: list[Block] = [
            Picture(figure, title, caption, f"{title} in each band and state."),
            Table(of_measure["summary"], columns, "By state", _TESTS_CAPTION if tests else ""),
        ]
        if "pairs" in of_measure and len(differing := of_measure["pairs"].query("p_paired < 0.05")):
            note = "Those with p < 0.05 in paired t tests, Bonferroni-corrected; pairs.tsv has all."
            blocks.append(Table(differing, _PAIR_COLUMNS, "States that differ", note))
        if measure == "coupling" and "coupling_kinds" in tables:
            note = "Friedman's test across pairs of bands; coupling_pairs.tsv has Dunn's."
            blocks.append(
                Table(tables["coupling_kinds"], _COUPLING_KIND_COLUMNS, "Kinds of coupling", note)
            )
        sections.append(Section(title, blocks))
    return sections


def plot_states(values: pd.DataFrame, states: list[str], unit: str) -> Figure:
    """A panel per `band`, with each `patient`'s `value` in each `state`."""
    bands, colours = values.groupby("band", sort=False), state_colours(states)
    n_rows = ceil(len(bands) / _PANELS_PER_ROW)
    figure, positions = new_figure(0.5 + 1.6 * n_rows), range(len(states))
    for i, (band, rows) in enumerate(bands):
        axes: Any = figure.add_subplot(n_rows, _PANELS_PER_ROW, i + 1)
        wide = rows.pivot(index="state", columns="patient", values="value").reindex(states)
        axes.plot(positions, wide.to_numpy(), color=RULE, lw=0.9, marker=".", ms=3)
        axes.plot(positions, wide.mean(axis=1), color=INK, lw=1.2)
        axes.scatter(positions, wide.mean(axis=1), c=[colours[s] for s in states], zorder=3)
        is_lowest_in_column = i + _PANELS_PER_ROW >= len(bands)
        names = [label(state, 14) if is_lowest_in_column else "" for state in states]
        axes.set_xticks(positions, names, rotation=25, ha="right", rotation_mode="anchor")
        axes.set(title=label(str(band)), ylabel="" if i % _PANELS_PER_ROW else unit)
    return styled(figure)
