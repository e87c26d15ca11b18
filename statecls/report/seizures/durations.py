"""How long each state lasts: histograms with gamma fits, and their table."""

from collections.abc import Iterable, Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy import stats

from statecls._core.states import StateSequence
from statecls.report.common import style
from statecls.report.common.page import Block, Column, Picture, Table
from statecls.report.common.style import INK, MUTED, Palette, label
from statecls.report.common.wording import HOUR, MISSING, count, listed, number, p_value, time_unit
from statecls.report.seizures.distributions import distribution_blocks

_PANELS_ACROSS = 3


def duration_figure(
    sequences: Iterable[StateSequence], table: pd.DataFrame, palette: Palette, window: float
) -> Figure:
    """A histogram for each state that has a gamma fit in `table`, their `duration_table`.

    Durations come in steps of `window` seconds, so no bin is narrower: some would stay empty.
    """
    fits = table.dropna(subset="shape")
    if fits.empty:
        return style.message_figure("Too few complete episodes for a gamma fit.")
    episodes = pd.concat([sequence.episodes for sequence in sequences])
    rows = ceil(len(fits) / _PANELS_ACROSS)
    across = ceil(len(fits) / rows)
    figure = style.new_figure(0.3 + 2.7 * rows, min(style.PAGE_WIDTH, 1.4 + 3.4 * across))
    for i, (state, fit) in enumerate(fits.iterrows()):
        axes = figure.add_subplot(rows, across, i + 1)
        _draw_histogram(axes, episodes[episodes["state"] == state], fit, palette[state], window)
        title = f"{label(state)}, {count(fit['n'], 'episode')}"
        axes.set_title(f"{title}\nshape {number(fit['shape'], 2)} ({_shape_limits(fit)})")
    keys = {"complete": Patch(color=MUTED), "gamma fit": Line2D([], [], color=INK)}
    if fits["n_censored"].any():
        keys["censored"] = Patch(fc="white", ec=MUTED, hatch="////")
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys))
    return style.styled(figure)


def duration_blocks(
    figure: Figure, table: pd.DataFrame, palette: Palette, sequences: Sequence[StateSequence] = ()
) -> list[Block]:
    """The `duration_figure`, the table, and given the `sequences`, the goodness of fit."""
    if table.empty:
        return ["No episode was decoded, so there are no durations."]
    fits, blocks = table.dropna(subset="shape"), list[Block]()
    if len(fits):
        caption = (
            "The fit counts a censored episode as lasting at least that long, so it can lie to "
            "the right of the bars. In brackets, the 95 % interval of the shape."
        )
        alt = f"Histograms of the durations of {listed(fits.index)} episodes, with gamma fits"
        blocks.append(Picture(figure, "Predicted durations with gamma fits", caption, alt))
    complete = table["n"] - table["n_censored"]
    if len(unfitted := complete.drop(fits.index)):
        states = listed(f"{state} ({n} complete)" for state, n in unfitted.items())
        blocks.append(
            "A gamma fit needs three complete episodes that differ in length and reach the "
            f"model's minimum duration. There are too few of {states}."
        )
    blocks.append(_table(table, palette))
    return blocks + (distribution_blocks(sequences, table, palette) if sequences else [])


def _table(table: pd.DataFrame, palette: Palette) -> Table:
    columns = [
        Column("state", "State", colours=palette),
        Column("n", "Episodes"),
        Column("n_censored", "Censored"),
        Column("median", "Median", "s", 1),
        Column("mean", "Mean", "s", 1),
    ]
    caption = (
        "The median (Kaplan-Meier) and the mean allow for censoring; "
        "a dash means that the episodes cannot tell."
    )
    if table["shape"].notna().any():
        columns += [
            Column("min_duration", "Fitted from", "s", format="{:g}".format),
            Column("shape", "Gamma shape", digits=2),
            Column("limits", "95 % interval"),
            Column("rate", "Rate", "1/s", format="{:.3g}".format),
            Column("p_exponential", "p", "against shape 1", format=p_value),
        ]
        caption += (
            " At shape 1 an episode is as likely to end at any age; above 1, older episodes "
            "end sooner. The fit allows for the absence of episodes below the model's minimum "
            "duration, which would otherwise raise the shape. p is from a likelihood-ratio test."
        )
        if (table["n_patients"] > 1).any():
            caption += (
                " Where patients are pooled, the interval and p are from leaving out each in turn, "
                "and only a shape above 1 counts against 1: differences between patients lower it."
            )
    frame = table.assign(limits=[_shape_limits(fit) for _, fit in table.iterrows()])
    return Table(frame.reset_index(), columns, "Predicted durations by state", caption)


def _shape_limits(fit: pd.Series) -> str:
    if pd.isna(fit["shape"]):
        return MISSING
    high = number(fit["shape_high"], 2) if np.isfinite(fit["shape_high"]) else "∞"
    return f"{number(fit['shape_low'], 2)}–{high}"


def _draw_histogram(
    axes: Axes, episodes: pd.DataFrame, fit: pd.Series, colour: str, window: float
) -> None:
    longest = episodes["duration"].max()
    size, unit = time_unit(longest, minutes_above=600, hours_above=5 * HOUR)
    values, censored = episodes["duration"].to_numpy() / size, episodes["censored"].to_numpy()
    bins = ceil(min(np.clip(3 * np.sqrt(values.size), 10, 30), 1.15 * longest / window))
    edges = np.asarray(MaxNLocator(bins, steps=[1, 2, 4, 10]).tick_values(0, 1.15 * values.max()))
    width = edges[1] - edges[0]
    whole, cut = (np.histogram(values[rows], edges)[0] for rows in (~censored, censored))
    axes.bar(edges[:-1], whole, width, align="edge", fc=colour, ec="white", lw=0.6)
    some = cut > 0
    hatched: dict[str, Any] = {"fc": "white", "ec": colour, "hatch": "////", "lw": 0.6}
    axes.bar(edges[:-1][some], cut[some], width, whole[some], align="edge", **hatched)

    gamma = stats.gamma(fit["shape"], scale=1 / fit["rate"] / size)
    shortest = max(fit["min_duration"] - fit["step"] / 2, 0) / size
    times = np.linspace(shortest, edges[-1], 300)[1:]
    curve = fit["n_fitted"] * width * np.exp(gamma.logpdf(times) - gamma.logsf(shortest))
    axes.plot(times, curve, color=INK, linewidth=1.4)
    # Below shape 1 the density has no bound at zero, so the bars limit the height.
    tallest = (whole + cut).max()
    top = 1.08 * np.clip(curve.max(), tallest, 1.5 * tallest)
    axes.set(xlim=(0, edges[-1]), ylim=(0, top), xlabel=f"Duration ({unit})", ylabel="Episodes")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
