"""The Tabak model, as in Figs. 7 to 9 of van Putten et al. 2015."""

import numpy as np
from matplotlib.figure import Figure

from statecls.report.common.style import ACCENT, INK, MUTED, new_figure, styled
from statecls.simulate.tabak import Bifurcation, TabakRun

_SLOW, _ACTIVITY = "Slow depression s", "Activity a"


def plot_tabak(*runs: TabakRun) -> Figure:
    """A row for each run: its activity and input over time, and its hysteresis loop."""
    figure = new_figure(2.2 * len(runs) + 0.3)
    rows = figure.subplots(len(runs), 2, squeeze=False, sharex="col", width_ratios=(2, 1))
    for (course, loop), run in zip(rows, runs, strict=True):
        course.plot(run.time, run.a, color=INK, lw=0.5)
        course.plot(run.time, run.s, color=ACCENT, lw=1.2)
        if strength := np.abs(run.current).max():
            course.plot(run.time, 0.4 + 0.2 * run.current / strength, "--", color=MUTED, lw=1)
        course.set_title(f"Input of {strength:.2g} (dashed)" if strength else "No input")
        course.set(ylabel="a (black), s (blue)", xlim=(0, run.time[-1]), ylim=(0, 1))
        loop.plot(run.s, run.a, color=INK, lw=0.4)
        loop.set(ylabel=_ACTIVITY, ylim=(0, 1))
        loop.set_title(f"s from {run.s.min():.3f} to {run.s.max():.3f}")
    course.set_xlabel("Time (model units)")
    loop.set_xlabel(_SLOW)
    return styled(figure)


def plot_bifurcation(diagram: Bifurcation, run: TabakRun | None = None) -> Figure:
    """The fast subsystem's fixed points and limit cycle against s, with the path of a `run`."""
    figure = new_figure(3.6, 8)
    axes, points, cycle = figure.subplots(), diagram.fixed_points, diagram.cycle
    axes.plot(points["s"], points["a"].where(points["stable"]), color=INK, label="Stable")
    axes.plot(points["s"], points["a"].mask(points["stable"]), "--", color=MUTED, label="Unstable")
    axes.fill_between(
        cycle["s"], cycle["low"], cycle["high"], color=ACCENT, alpha=0.15, label="Limit cycle"
    )
    if run is not None:
        axes.plot(run.s, run.a, color=ACCENT, lw=0.5, label="Full model")
    rest = points[points["a"] < 0.2]
    height = rest["a"].to_numpy()[rest["s"].argmax()]
    axes.plot(diagram.fold, height, "o", color=INK, label=f"Saddle-node, s = {diagram.fold:.3f}")
    axes.set(xlabel=_SLOW, ylabel=_ACTIVITY, xlim=(0.6, 1), ylim=(0, 1))
    figure.legend(loc="outside right upper")
    return styled(figure)
