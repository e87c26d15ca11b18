"""The Tabak model, as in Figs. 7 to 9 of van Putten et al. 2015."""

import numpy as np
from matplotlib.figure import Figure

from statecls.report.common.style import ACCENT, INK, MUTED, new_figure, styled
from statecls.simulate.tabak import Bifurcation, TabakRun

_DEPRESSION_LABEL, _ACTIVITY_LABEL = "Slow depression s", "Activity a"


def plot_tabak(*runs: TabakRun) -> Figure:
    """Plot runs of the Tabak model of bursting.

    Parameters
    ----------
    *runs
        One or more results of `tabak_model`.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each run: its activity, slow depression and input over time on the left, and its
        hysteresis loop on the right.

    References
    ----------
    van Putten et al. (2015). https://doi.org/10.1152/jn.00714.2014
    """
    figure = new_figure(2.2 * len(runs) + 0.3)
    rows = figure.subplots(len(runs), 2, squeeze=False, sharex="col", width_ratios=(2, 1))
    for (time_course, loop), run in zip(rows, runs, strict=True):
        time_course.plot(run.time, run.a, color=INK, lw=0.5)
        time_course.plot(run.time, run.s, color=ACCENT, lw=1.2)
        if strength := np.abs(run.current).max():
            scaled_input = 0.4 + 0.2 * run.current / strength  # To fit the axis from 0 to 1.
            time_course.plot(run.time, scaled_input, "--", color=MUTED, lw=1)
        time_course.set_title(f"Input of {strength:.2g} (dashed)" if strength else "No input")
        time_course.set(ylabel="a (black), s (blue)", xlim=(0, run.time[-1]), ylim=(0, 1))
        loop.plot(run.s, run.a, color=INK, lw=0.4)
        loop.set(ylabel=_ACTIVITY_LABEL, ylim=(0, 1))
        loop.set_title(f"s from {run.s.min():.3f} to {run.s.max():.3f}")
    time_course.set_xlabel("Time (model units)")
    loop.set_xlabel(_DEPRESSION_LABEL)
    return styled(figure)


def plot_bifurcation(diagram: Bifurcation, run: TabakRun | None = None) -> Figure:
    """Plot the bifurcation diagram of the Tabak model's fast subsystem.

    Parameters
    ----------
    diagram
        The result of `tabak_bifurcation`.
    run
        A result of `tabak_model`, whose trajectory is drawn over the diagram.

    Returns
    -------
    matplotlib.figure.Figure
        The fixed points and the limit cycle against the slow depression s.

    References
    ----------
    van Putten et al. (2015). https://doi.org/10.1152/jn.00714.2014
    """
    figure = new_figure(3.6, 8)
    axes, points, cycle = figure.subplots(), diagram.fixed_points, diagram.cycle
    axes.plot(points["s"], points["a"].where(points["stable"]), color=INK, label="Stable")
    axes.plot(points["s"], points["a"].mask(points["stable"]), "--", color=MUTED, label="Unstable")
    axes.fill_between(
        cycle["s"], cycle["low"], cycle["high"], color=ACCENT, alpha=0.15, label="Limit cycle"
    )
    if run is not None:
        axes.plot(run.s, run.a, color=ACCENT, lw=0.5, label="Full model")
    # The saddle-node is where the branch of low activity reaches its largest s.
    lower_branch = points[points["a"] < 0.2]
    fold_activity = lower_branch["a"].to_numpy()[lower_branch["s"].argmax()]
    axes.plot(
        diagram.fold, fold_activity, "o", color=INK, label=f"Saddle-node, s = {diagram.fold:.3f}"
    )
    axes.set(xlabel=_DEPRESSION_LABEL, ylabel=_ACTIVITY_LABEL, xlim=(0.6, 1), ylim=(0, 1))
    figure.legend(loc="outside right upper")
    return styled(figure)
