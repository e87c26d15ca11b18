"""The section on identical bursts, their clusters, and their locking to the infraslow wave."""

import numpy as np
from matplotlib.figure import Figure

from statecls.analysis.infraslow.bursts import (
    COMPARED_SECONDS,
    IDENTICAL_ABOVE,
    BurstLocking,
)
from statecls.report.common.page import Block, Column, Picture, Section, Table
from statecls.report.common.style import ACCENT, INK, MUTED, message_figure, new_figure, styled
from statecls.report.common.wording import HOUR, clock, count, number, p_clause, p_value, time_unit

_TOO_FEW_BURSTS = "Too few bursts between suppressions to compare: it takes ten."
_HEADING = "Bursts and the infraslow wave"
_STRETCH_COLUMNS = (
    Column("onset", "From", format=clock),
    Column("end", "To", format=clock),
    Column("bursts", "Bursts"),
    Column("clustered", "Clustered"),
    Column("clusters", "Clusters"),
    Column("strength", "Strength", digits=2),
    Column("phase", "Phase", format=lambda phase: f"{number(np.degrees(phase))}°"),
    Column("p", "p", format=p_value),
)


def locking_section(result: BurstLocking, high_passed: bool) -> Section:
    """The section on one channel's bursts, if they were enough for a run."""
    caption = (
        "The start of each burst in the most alike run, aligned; each run's mean correlation, "
        f"with the paper's {IDENTICAL_ABOVE} dashed; and the wave's phase at each cluster."
    )
    table_caption = (
        "Strength runs from 0 to 1, where all clusters share a phase; 0° is the wave's peak and "
        "−90° its upslope. A burst in no cluster counts as one. Each p is against shuffled "
        "intervals between clusters, and is not corrected for the number of rows."
    )
    blocks: list[Block] = [
        f"{_correlation_text(result)} {_locking_text(result, high_passed)}",
        Picture(plot_locking(result), "Bursts", caption, "Burst shapes, likeness and phases"),
        Table(result.stretches, _STRETCH_COLUMNS, "Locking, hour by hour", table_caption),
    ]
    return Section(_HEADING, blocks)


def plot_locking(result: BurstLocking) -> Figure:
    """Plot how alike a channel's bursts are, and the infraslow phase at which they occur.

    Parameters
    ----------
    result
        The result of `burst_locking`.

    Returns
    -------
    matplotlib.figure.Figure
        Three panels: the aligned bursts of the run with the highest correlation, each run's mean
        correlation over time, and a histogram of the clusters' phases.

    References
    ----------
    van Putten et al. (2015). https://doi.org/10.1152/jn.00714.2014
    """
    if result.runs.empty:
        return message_figure(_TOO_FEW_BURSTS)
    figure = new_figure(2.8)
    waveforms, correlations, phases = figure.subplots(1, 3)
    times = np.linspace(0, 1000 * COMPARED_SECONDS, result.examples.shape[1], endpoint=False)
    waveforms.plot(times, result.examples.T, color=INK, lw=0.5, alpha=0.3)
    waveforms.set(xlabel="Time (ms)", ylabel="EEG, 0.5–30 Hz")
    runs = result.runs
    seconds_per_unit, unit = time_unit(runs["end"].max(), minutes_above=0, hours_above=2 * HOUR)
    midpoints = (runs["onset"] + runs["end"]) / 2
    correlations.plot(midpoints / seconds_per_unit, runs["correlation"], "o", ms=4, c=ACCENT)
    correlations.axhline(IDENTICAL_ABOVE, color=MUTED, ls="--", lw=0.8)
    correlations.set(xlabel=f"Time ({unit})", ylabel="Mean correlation", ylim=(0, 1.05))
    correlations.set_xlim(0, runs["end"].max() / seconds_per_unit)
    if len(angles := np.degrees(result.clusters["phase"].dropna())):
        phases.hist(angles, np.linspace(-180, 180, 19), color=ACCENT)
        phases.set(xlabel="Infraslow phase (°)", ylabel="Clusters", xticks=range(-180, 181, 90))
    else:
        phases.text(0.5, 0.5, "Locking was not tested", ha="center", color=MUTED)
        phases.set_axis_off()
    return styled(figure)


def _correlation_text(result: BurstLocking) -> str:
    runs = result.runs
    return (
        f"Bursts are identical in {runs['identical'].sum()} of {count(len(runs), 'run')} of up to "
        f"50 bursts; the highest mean correlation is {runs['correlation'].max():.2f}."
    )


def _locking_text(result: BurstLocking, high_passed: bool) -> str:
    if np.isnan(result.p):
        return "Locking was not tested: it takes ten clusters and a wave of 10 µV between bursts."
    verdict = "They are locked" if result.locked else "There is no evidence that they are locked"
    caveat = " After a high-pass filter, the wave may be only the bursts' own tails."
    return (
        f"{verdict} to the infraslow wave (strength {result.strength:.2f}, "
        f"{p_clause(result.p)}).{caveat if high_passed else ''}"
    )
