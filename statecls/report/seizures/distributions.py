"""The figure and table of how well four distributions fit each state's durations."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from statecls._core.states import StateSequence
from statecls.analysis.seizures.durations import GoodnessOfFit, fitted_episodes, goodness_of_fit
from statecls.report.common import style
from statecls.report.common.page import Block, Column, Picture, Table
from statecls.report.common.style import ACCENT, CONTRAST, INK, MUTED, Palette, label
from statecls.report.common.wording import HOUR, time_unit

# The colour and dash pattern of each family's curve.
_LINE_STYLES = {
    "exponential": (MUTED, ":"),
    "gamma": (ACCENT, "-"),
    "Weibull": (CONTRAST, "--"),
    "log-normal": ("#009e73", "-."),
}
_SURVIVAL_TICKS = (1, 0.5, 0.2, 0.1, 0.03, 0.01, 1e-3, 1e-4)


def distribution_blocks(
    sequences: Iterable[StateSequence], table: pd.DataFrame, palette: Palette
) -> list[Block]:
    """A goodness-of-fit plot and the AICs, for each state with a fit in its `duration_table`."""
    fits = {
        state: goodness_of_fit(episodes, table.loc[state])
        for state, episodes in fitted_episodes(sequences, table).items()
    }
    if not fits:
        return []
    caption = (
        "The share of the fitted episodes that outlast each duration (Kaplan-Meier), on a "
        "logarithmic axis, where an exponential distribution is a straight line."
    )
    alt = "Observed survival curves of the episodes, with four fitted distributions"
    delta_aic = pd.DataFrame([{"state": state, **fit.delta_aic} for state, fit in fits.items()])
    columns = [
        Column("state", "State", colours=palette),
        *(Column(name, name.capitalize(), "ΔAIC", 1) for name in _LINE_STYLES),
    ]
    note = (
        "The best fit has 0, and differences under about 2 say nothing. The AIC takes episodes as "
        "independent, so it overstates differences where patients are pooled."
    )
    return [
        Picture(_survival_figure(fits), "Goodness of fit", caption, alt),
        Table(delta_aic, columns, "Four distributions compared", note),
    ]


def duration_unit(max_seconds: float) -> tuple[int, str]:
    """The unit of an axis of episode durations: its length in seconds, and its symbol."""
    return time_unit(max_seconds, minutes_above=600, hours_above=5 * HOUR)


def _survival_figure(fits: dict[str, GoodnessOfFit]) -> Figure:
    n_rows, n_columns = style.panel_grid(len(fits))
    figure = style.new_figure(0.4 + 2.6 * n_rows, min(style.PAGE_WIDTH, 3.4 + 3.2 * n_columns))
    for position, (state, fit) in enumerate(fits.items(), start=1):
        axes = figure.add_subplot(n_rows, n_columns, position)
        _draw_survival(axes, fit)
        axes.set_title(label(state))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return style.styled(figure)


def _draw_survival(axes: Axes, fit: GoodnessOfFit) -> None:
    unit_seconds, unit = duration_unit(fit.observed.index.max())
    # A logarithmic axis cannot show zero, so curves are clipped somewhat below its bottom.
    bottom = min(fit.observed[fit.observed > 0].min() / 2, 0.4)
    axes.step(
        fit.observed.index / unit_seconds,
        np.maximum(fit.observed, bottom / 2),
        where="post",
        color=INK,
        linewidth=1.6,
        label="observed",
    )
    durations = fit.fitted.index / unit_seconds
    for name, (colour, dashes) in _LINE_STYLES.items():
        survival = np.maximum(fit.fitted[name], bottom / 10)
        axes.plot(durations, survival, color=colour, linestyle=dashes, lw=1.2, label=name)
    axes.set(yscale="log", ylim=(bottom, 1.1), xlim=(0, durations[-1]))
    axes.set(xlabel=f"Duration ({unit})", ylabel="Share that lasts longer")
    ticks = [tick for tick in _SURVIVAL_TICKS if tick >= bottom]
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
