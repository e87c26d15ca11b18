"""Figures of how well predictions agree with labels."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from statecls._core.states import ICTAL
from statecls.evaluation.scores import Scores, confusion_shares, duration_pairs
from statecls.report.common import style
from statecls.report.common.style import ACCENT, INK, MUTED, RULE, label
from statecls.report.common.wording import number, percent

_MAX_NAMED_RECORDINGS = 30  # With more recordings, the kappa figure has no room for their names.
_SHARE_COLOURMAP = LinearSegmentedColormap.from_list("share", ["#f4f6f8", "#00558a"])


def recording_name(patient: str, name: str) -> str:
    """`patient / name`, or just the name if it already starts with the patient's."""
    return name if name.startswith(patient) else f"{patient} / {name}"


def confusion_figure(scores: Scores) -> Figure:
    """Windows by labelled and predicted state, shaded by their share of the row."""
    if scores.confusion.empty:
        return style.message_figure("No labelled window was scored.")
    counts = scores.confusion.to_numpy()
    shares = confusion_shares(scores.confusion).to_numpy()
    rows, columns = counts.shape
    figure = style.new_figure(1.0 + 0.62 * rows, 1.8 + 1.15 * columns)
    axes = figure.add_subplot()
    axes.pcolormesh(
        shares, cmap=_SHARE_COLOURMAP, vmin=0, vmax=1, edgecolors="white", linewidth=1.5
    )
    for (row, column), share in np.ndenumerate(shares):
        text = f"{percent(share)}\n{number(counts[row, column])}"
        colour = "white" if share > 0.6 else INK
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour)
    axes.set_xticks(np.arange(columns) + 0.5, [label(s, 13) for s in scores.confusion.columns])
    axes.set_yticks(np.arange(rows) + 0.5, [label(s, 13) for s in scores.confusion.index])
    axes.set(xlabel="Predicted", ylabel="Labelled", ylim=(rows, 0))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return style.styled(figure)


def kappa_figure(scores: Scores, ax: Axes | None = None) -> Figure:
    """Each recording's kappa, worst first: by name, or by rank if there are many."""
    ranked = scores.recordings.dropna(subset="kappa").sort_values("kappa", kind="stable")
    if ranked.empty:
        return style.message_figure("No recording has a kappa: it needs two labelled states.", ax)
    kappas, named = ranked["kappa"].to_numpy(), len(ranked) <= _MAX_NAMED_RECORDINGS
    ranks = np.arange(len(ranked)) + 1
    figure, axes = style.single_axes(1.0 + 0.24 * len(ranked) if named else 3.6, 7.5, ax)
    axes.hlines(ranks, 0, kappas, color=RULE, linewidth=1.2 if named else 0.4)
    axes.plot(kappas, ranks, "o", color=ACCENT, markersize=6 if named else 2.5, clip_on=False)
    mean_kappa = scores.metrics["mean_kappa"]
    axes.axvline(mean_kappa, color=INK, linewidth=0.9, linestyle="--", zorder=1)
    axes.set_title(f"Dashed: the mean, {number(mean_kappa, 2)}")
    axes.set(xlim=(min(0, kappas.min() - 0.03), 1), ylim=(len(ranked) + 0.6, 0.4))
    axes.set_xlabel("Cohen's kappa (0 is chance, 1 is perfect)")
    if named:
        names = map(recording_name, ranked["patient"], ranked["recording"])
        axes.set_yticks(ranks, [label(name, 30) for name in names])
    else:
        axes.set_ylabel("Recordings, worst first")
    return style.styled(figure, ax)


def plotted_pairs(scores: Scores) -> dict[str, pd.DataFrame]:
    """The labelled and predicted durations of each state that has any to compare."""
    return {state: pairs for state, pairs in duration_pairs(scores.seizures).items() if len(pairs)}


def agreement_figure(scores: Scores) -> Figure:
    """Predicted against labelled durations, of seizures and of suppressions."""
    pairs = plotted_pairs(scores)
    if not pairs:
        return style.message_figure("No labelled episode has a predicted duration to compare.")
    figure = style.new_figure(3.7, 4.0 * len(pairs))
    for i, (state, table) in enumerate(pairs.items()):
        axes = figure.add_subplot(1, len(pairs), i + 1)
        _draw_pairs(axes, table, style.STATE_COLOURS[state])
        r = scores.metrics[f"{state}_duration_r"]
        name = "Seizures" if state == ICTAL else "Suppressions"
        correlation = f", r = {number(r, 2)}" if np.isfinite(r) else ""
        axes.set_title(f"{name}: {number((~table['censored']).sum())} complete{correlation}")
    return style.styled(figure)


def _draw_pairs(axes: Axes, pairs: pd.DataFrame, colour: str) -> None:
    """A scatter plot with the identity line. Censored episodes are hollow."""
    limits = (0, 1.08 * pairs[["labelled", "predicted"]].to_numpy().max())
    axes.plot(limits, limits, color=MUTED, linewidth=0.8, linestyle="--", zorder=1)
    axes.scatter(
        pairs["labelled"],
        pairs["predicted"],
        s=36 if len(pairs) < 100 else 12,
        facecolors=np.where(pairs["censored"], "white", colour).tolist(),
        edgecolors=colour,
        alpha=0.8,
        clip_on=False,
        zorder=3,
    )
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.set(xlabel="Labelled duration (s)", ylabel="Predicted duration (s)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
