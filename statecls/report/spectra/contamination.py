"""The section on correlation among EEG, EMG and ECG."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statecls.report.common.page import Block, Column, Picture, Section, Table
from statecls.report.common.style import MUTED, label, new_figure, state_colours, styled
from statecls.report.common.wording import p_value

_HEADING = "EEG, EMG and ECG"
_COLUMNS = [
    Column("state", "State"),
    Column("band", "Band"),
    Column("n", "Subjects"),
    Column("r", "Mean |r|", digits=3),
    Column("sd", "SD", digits=3),
    Column("chance", "By chance", digits=3),
    Column("p", "p", format=p_value),
]


def contamination_section(tests: pd.DataFrame) -> Section:
    """The section on the table from `contamination_test`, with a `state` column added."""
    caption = (
        "Spearman's correlation of the filtered signals, without its sign, as the mean over "
        "channels and subjects. Grey dashes mark chance. Borjigin et al. 2013 report about 0.06 "
        "for EEG with either, and 0.62 for EMG with ECG. Muscle far from the EMG lead can still "
        "reach the EEG."
    )
    alt = "Correlation in each band and state, for each pair of signals"
    blocks: list[Block] = [Picture(plot_contamination(tests), "Correlation by band", caption, alt)]
    note = (
        "p is from flipping the sign of 2 s epochs, against the null that no subject has any "
        "correlation. It is not adjusted for the number of bands and states."
    )
    pairs = tests.groupby("pair", sort=False)
    return Section(
        _HEADING, blocks + [Table(rows, _COLUMNS, str(pair), note) for pair, rows in pairs]
    )


def plot_contamination(tests: pd.DataFrame) -> Figure:
    """A panel per `pair`, with a line per `state` through the bands."""
    bands, states = list(tests["band"].unique()), list(tests["state"].unique())
    figure, colours = new_figure(3.2), state_colours(states)
    pairs = tests.groupby("pair", sort=False)
    panels = figure.subplots(1, len(pairs), sharey=True, squeeze=False)[0]
    positions = np.arange(len(bands))
    for axes, (pair, rows) in zip(panels, pairs, strict=True):
        wide = rows.pivot(index="band", columns="state", values="r").reindex(bands, columns=states)
        for state in states:
            axes.plot(positions, wide[state], ".-", color=colours[state], label=label(state, 14))
        axes.plot(
            positions, rows.groupby("band")["chance"].mean().reindex(bands), "--", color=MUTED
        )
        names = [label(band, 14) for band in bands]
        axes.set_xticks(positions, names, rotation=45, ha="right", rotation_mode="anchor")
        axes.set_title(str(pair))
    panels[0].set(ylabel="Mean |r|", ylim=(0, None))
    panels[0].legend(frameon=False)
    return styled(figure)
