"""How well the gamma and three other distributions fit each state's durations."""

from collections.abc import Iterable
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from statecls._core.states import StateSequence
from statecls.report.common import style
from statecls.report.common.page import Block, Column, Picture, Table
from statecls.report.common.style import ACCENT, CONTRAST, INK, MUTED, Palette, label
from statecls.report.common.wording import HOUR, time_unit
from statecls.stats.durations import kaplan_meier
from statecls.stats.families import FAMILIES, compare_distributions, fitted_distribution
from statecls.stats.likelihood import DurationSample

_PANELS_ACROSS = 3
_LINES = dict(
    zip(FAMILIES, [(MUTED, ":"), (ACCENT, "-"), (CONTRAST, "--"), ("#009e73", "-.")], strict=True)
)


def distribution_blocks(
    sequences: Iterable[StateSequence], table: pd.DataFrame, palette: Palette
) -> list[Block]:
    """A goodness-of-fit plot and the AICs, for each state with a fit in its `duration_table`."""
    episodes = pd.concat([sequence.episodes for sequence in sequences])
    fitted = {}
    for state, row in table.dropna(subset="shape").iterrows():
        own = episodes[episodes["state"] == state]
        data, limits = (own["duration"], own["censored"]), dict(row[["min_duration", "step"]])
        fitted[state] = DurationSample.of(*data, **limits), compare_distributions(*data, **limits)
    if not fitted:
        return []
    caption = (
        "The share of the fitted episodes that outlast each duration (Kaplan-Meier), on a "
        "logarithmic axis, where an exponential distribution is a straight line."
    )
    alt = "Observed survival curves of the episodes, with four fitted distributions"
    excess = pd.DataFrame([{"state": s, **fits["delta_aic"]} for s, (_, fits) in fitted.items()])
    columns = [Column(name, name.capitalize(), "ΔAIC", 1) for name in FAMILIES]
    note = (
        "The best fit has 0, and differences under about 2 say nothing. The AIC takes episodes as "
        "independent, so it overstates differences where patients are pooled."
    )
    state = Column("state", "State", colours=palette)
    return [
        Picture(_survival_figure(fitted), "Goodness of fit", caption, alt),
        Table(excess, [state, *columns], "Four distributions compared", note),
    ]


def _survival_figure(fitted: dict[str, tuple[DurationSample, pd.DataFrame]]) -> Figure:
    rows = ceil(len(fitted) / _PANELS_ACROSS)
    across = ceil(len(fitted) / rows)
    figure = style.new_figure(0.4 + 2.6 * rows, min(style.PAGE_WIDTH, 3.4 + 3.2 * across))
    for i, (state, (sample, fits)) in enumerate(fitted.items(), 1):
        axes = figure.add_subplot(rows, across, i)
        _draw_survival(axes, sample, fits)
        axes.set_title(label(state))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return style.styled(figure)


def _draw_survival(axes: Axes, sample: DurationSample, fits: pd.DataFrame) -> None:
    end = sample.seconds.max() + sample.step / 2
    size, unit = time_unit(end, minutes_above=600, hours_above=5 * HOUR)
    curve = kaplan_meier(sample.seconds, sample.censored)
    steps, shares = np.r_[sample.truncation, curve.quantiles], np.r_[1, curve.probabilities]
    lowest = min(shares[shares > 0].min() / 2, 0.4)
    shown = np.maximum(shares, lowest / 2)
    axes.step(steps / size, shown, where="post", color=INK, linewidth=1.6, label="observed")
    times = np.linspace(sample.truncation, 1.05 * end, 200)
    for name, fit in fits.iterrows():
        logs = fitted_distribution(name, fit).logsf(times)
        colour, dashes = _LINES[name]
        survival = np.exp(np.maximum(logs - logs[0], np.log(lowest / 10)))
        axes.plot(times / size, survival, color=colour, linestyle=dashes, lw=1.2, label=name)
    axes.set(yscale="log", ylim=(lowest, 1.1), xlim=(0, times[-1] / size))
    axes.set(xlabel=f"Duration ({unit})", ylabel="Share that lasts longer")
    ticks = [t for t in (1, 0.5, 0.2, 0.1, 0.03, 0.01, 1e-3, 1e-4) if t >= lowest]
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
