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

from statecls._core.states import StateSequence
from statecls.analysis.seizures.durations import episode_density, fitted_episodes
from statecls.report.common import style
from statecls.report.common.page import Block, Column, Picture, Table
from statecls.report.common.style import INK, MUTED, Palette, label
from statecls.report.common.wording import MISSING, count, listed, number, p_value
from statecls.report.seizures.distributions import distribution_blocks, duration_unit


def duration_figure(
    sequences: Iterable[StateSequence], table: pd.DataFrame, palette: Palette, window: float
) -> Figure:
    """A histogram for each state that has a gamma fit in `table`, their `duration_table`.

    Durations come in steps of `window` seconds, so no bin is narrower than that. Narrower bins
    would be empty at regular intervals.
    """
    fits = table.dropna(subset="shape")
    if fits.empty:
        return style.message_figure("Too few complete episodes for a gamma fit.")
    n_rows, n_columns = style.panel_grid(len(fits))
    figure = style.new_figure(0.3 + 2.7 * n_rows, min(style.PAGE_WIDTH, 1.4 + 3.4 * n_columns))
    for position, (state, episodes) in enumerate(fitted_episodes(sequences, fits).items(), start=1):
        axes, fit = figure.add_subplot(n_rows, n_columns, position), fits.loc[state]
        _draw_histogram(axes, episodes, fit, palette[state], window)
        title = f"{label(state)}, {count(fit['n'], 'episode')}"
        axes.set_title(f"{title}\nshape {number(fit['shape'], 2)} ({_shape_interval_text(fit)})")
    keys = {"complete": Patch(color=MUTED), "gamma fit": Line2D([], [], color=INK)}
    if fits["n_censored"].any():
        keys["censored"] = Patch(fc="white", ec=MUTED, hatch="////")
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys))
    return style.styled(figure)


def duration_blocks(
    figure: Figure, table: pd.DataFrame, palette: Palette, sequences: Sequence[StateSequence] = ()
) -> list[Block]:
    """The `duration_figure` and its table, followed by the goodness of fit to any `sequences`."""
    if table.empty:
        return []
    fits, blocks = table.dropna(subset="shape"), list[Block]()
    if len(fits):
        caption = (
            "The fit counts a censored episode as lasting at least that long, so it can lie to "
            "the right of the bars. In brackets, the 95 % interval of the shape."
        )
        alt = f"Histograms of the durations of {listed(fits.index)} episodes, with gamma fits"
        blocks.append(
            Picture(figure, "Predicted durations with gamma fits", caption, alt, "durations")
        )
    complete = table["n"] - table["n_censored"]
    if len(unfitted := complete.drop(fits.index)):
        states = listed(f"{state} ({n} complete)" for state, n in unfitted.items())
        blocks.append(
            "A gamma fit needs three complete episodes that differ in length and reach the "
            f"model's minimum duration. There are too few of {states}."
        )
    blocks.append(_statistics_table(table, palette))
    return blocks + (distribution_blocks(sequences, table, palette) if sequences else [])


def _statistics_table(table: pd.DataFrame, palette: Palette) -> Table:
    columns = [
        Column("state", "State", colours=palette),
        Column("n", "Episodes"),
        Column("n_censored", "Censored"),
        Column("median", "Median", "s", 1),
        Column("mean", "Mean", "s", 1),
    ]
    caption = (
        "The median (Kaplan-Meier) and the mean allow for censoring; "
        "a dash means that it cannot be estimated."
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
                " Where patients are pooled, the interval and p come from a jackknife over "
                "patients. Only a shape above 1 then counts as evidence against shape 1, since "
                "differences between patients lower the pooled shape."
            )
    frame = table.assign(limits=[_shape_interval_text(fit) for _, fit in table.iterrows()])
    return Table(frame.reset_index(), columns, "Predicted durations by state", caption)


def _shape_interval_text(fit: pd.Series) -> str:
    if pd.isna(fit["shape"]):
        return MISSING
    high = number(fit["shape_high"], 2) if np.isfinite(fit["shape_high"]) else "∞"
    return f"{number(fit['shape_low'], 2)}–{high}"


def _draw_histogram(
    axes: Axes, episodes: pd.DataFrame, fit: pd.Series, colour: str, window: float
) -> None:
    """Bars of the complete episodes, the censored ones hatched on top, and the gamma fit."""
    longest = episodes["duration"].max()
    unit_seconds, unit = duration_unit(longest)
    durations = episodes["duration"].to_numpy() / unit_seconds
    censored = episodes["censored"].to_numpy()

    # From 10 to 30 bins with round edges, reaching 15 % beyond the longest episode.
    axis_seconds = 1.15 * longest
    n_bins = ceil(min(np.clip(3 * np.sqrt(durations.size), 10, 30), axis_seconds / window))
    locator = MaxNLocator(n_bins, steps=[1, 2, 4, 10])
    edges = np.asarray(locator.tick_values(0, axis_seconds / unit_seconds))
    starts, width = edges[:-1], edges[1] - edges[0]

    n_complete, _ = np.histogram(durations[~censored], edges)
    n_censored, _ = np.histogram(durations[censored], edges)
    axes.bar(starts, n_complete, width, align="edge", fc=colour, ec="white", lw=0.6)
    used = n_censored > 0
    hatched: dict[str, Any] = {"fc": "white", "ec": colour, "hatch": "////", "lw": 0.6}
    axes.bar(starts[used], n_censored[used], width, n_complete[used], align="edge", **hatched)

    seconds, density = episode_density(fit, edges[-1] * unit_seconds)
    episodes_per_bin = density * width * unit_seconds
    axes.plot(seconds / unit_seconds, episodes_per_bin, color=INK, linewidth=1.4)
    # Below shape 1 the density has no bound at zero, so the bars limit the height of the axis.
    tallest_bar = (n_complete + n_censored).max()
    top = 1.08 * np.clip(episodes_per_bin.max(), tallest_bar, 1.5 * tallest_bar)
    axes.set(xlim=(0, edges[-1]), ylim=(0, top), xlabel=f"Duration ({unit})", ylabel="Episodes")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
