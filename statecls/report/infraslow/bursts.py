"""The section on identical bursts, their clusters and their locking."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statecls._core.recording import Recording
from statecls.analysis.infraslow.bursts import (
    COMPARED,
    IDENTICAL_ABOVE,
    BurstLocking,
    burst_locking,
)
from statecls.analysis.infraslow.epochs import Infraslow
from statecls.report.common.page import Block, Column, Picture, Section, Table
from statecls.report.common.style import ACCENT, INK, MUTED, message_figure, new_figure, styled
from statecls.report.common.wording import HOUR, clock, count, number, p_clause, p_value, time_unit

_FEW = "Too few bursts between suppressions to compare: it takes ten."
_SLOWEST = 20
_COLUMNS = (
    Column("onset", "From", format=clock),
    Column("end", "To", format=clock),
    Column("bursts", "Bursts"),
    Column("clustered", "Clustered"),
    Column("clusters", "Clusters"),
    Column("strength", "Strength", digits=2),
    Column("phase", "Phase", format=lambda phase: f"{number(np.degrees(phase))}°"),
    Column("p", "p", format=p_value),
)


def locking_findings(
    recording: Recording, infraslow: Infraslow
) -> tuple[list[Section], dict[str, pd.DataFrame]]:
    """A section and tables on the bursts of the channel that `infraslow` was measured on."""
    channel, heading = recording.pick(infraslow.channel), "Bursts and the infraslow wave"
    if channel.sfreq < _SLOWEST:
        return [Section(heading, ["The channel is sampled too slowly to show bursts."])], {}
    result = burst_locking(channel)
    tables = {"burst_runs": result.runs, "clusters": result.clusters, "locking": result.stretches}
    if result.runs.empty:
        return [Section(heading, [_FEW])], tables
    caption = (
        "The start of each burst in the most alike run, aligned; each run's mean correlation, "
        f"with the paper's {IDENTICAL_ABOVE} dashed; and the wave's phase at each cluster."
    )
    method = (
        "Strength runs from 0 to 1, where all clusters share a phase; 0° is the wave's peak and "
        "−90° its upslope. A burst in no cluster counts as one. Each p is against shuffled "
        "intervals between clusters, and is not corrected for the number of rows."
    )
    blocks: list[Block] = [
        f"{_likeness(result)} {_locking(result, infraslow.high_passed)}",
        Picture(plot_locking(result), "Bursts", caption, "Burst shapes, likeness and phases"),
        Table(result.stretches, _COLUMNS, "Locking, hour by hour", method),
    ]
    return [Section(heading, blocks)], tables


def plot_locking(result: BurstLocking) -> Figure:
    """Aligned bursts, their correlation over time, and a histogram of the clusters' phases."""
    if result.runs.empty:
        return message_figure(_FEW)
    figure = new_figure(2.8)
    shapes, likeness, phases = figure.subplots(1, 3)
    times = np.linspace(0, 1000 * COMPARED, result.examples.shape[1], endpoint=False)
    shapes.plot(times, result.examples.T, color=INK, lw=0.5, alpha=0.3)
    shapes.set(xlabel="Time (ms)", ylabel="EEG, 0.5–30 Hz")
    runs = result.runs
    size, unit = time_unit(runs["end"].max(), minutes_above=0, hours_above=2 * HOUR)
    likeness.plot(
        (runs["onset"] + runs["end"]) / 2 / size, runs["correlation"], "o", ms=4, c=ACCENT
    )
    likeness.axhline(IDENTICAL_ABOVE, color=MUTED, ls="--", lw=0.8)
    likeness.set(xlabel=f"Time ({unit})", ylabel="Mean correlation", ylim=(0, 1.05))
    likeness.set_xlim(0, runs["end"].max() / size)
    if len(angles := np.degrees(result.clusters["phase"].dropna())):
        phases.hist(angles, np.linspace(-180, 180, 19), color=ACCENT)
        phases.set(xlabel="Infraslow phase (°)", ylabel="Clusters", xticks=range(-180, 181, 90))
    else:
        phases.text(0.5, 0.5, "Locking was not tested", ha="center", color=MUTED)
        phases.set_axis_off()
    return styled(figure)


def _likeness(result: BurstLocking) -> str:
    runs = result.runs
    return (
        f"Bursts are identical in {runs['identical'].sum()} of {count(len(runs), 'run')} of up to "
        f"50 bursts; the highest mean correlation is {runs['correlation'].max():.2f}."
    )


def _locking(result: BurstLocking, high_passed: bool) -> str:
    if np.isnan(result.p):
        return "Locking was not tested: it takes ten clusters and a wave of 10 µV between bursts."
    verdict = "They are locked" if result.locked else "There is no evidence that they are locked"
    doubt = " After a high-pass filter, the wave may be only the bursts' own tails."
    return (
        f"{verdict} to the infraslow wave (strength {result.strength:.2f}, "
        f"{p_clause(result.p)}).{doubt if high_passed else ''}"
    )
