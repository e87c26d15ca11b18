"""The figures of the report on a classified cohort."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from statecls.report.common import style
from statecls.report.common.style import ACCENT, INK, MUTED, label

MEASURE_NAMES = {
    "seizures_per_day": "Seizures per day",
    "burden": "Burden (s/h)",
    "median_duration": "Median seizure (s)",
    "median_suppression": "Median suppression (s)",
}

_MOST_NAMED = 40  # Patients whose names fit beside their bars.


def rates(patients: pd.DataFrame) -> Figure:
    """Each patient's seizures per day and burden, the highest rate first."""
    rows = patients.sort_values("seizures_per_day", ascending=False, kind="stable")
    figure = style.new_figure(0.9 + 0.22 * min(len(rows), _MOST_NAMED))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, measure in zip(panels, ("seizures_per_day", "burden"), strict=True):
        axes.barh(np.arange(len(rows)), rows[measure], color=ACCENT)
        axes.set(xlabel=MEASURE_NAMES[measure], ylim=(len(rows) - 0.4, -0.6))
    named = style.spaced_ticks(len(rows), _MOST_NAMED)
    panels[0].set_yticks(named, [label(rows["patient"].iloc[i]) for i in named])
    return style.styled(figure)


def time_of_day(table: pd.DataFrame) -> Figure:
    """The rate in each hour of the clock, above the time that it rests on."""
    figure = style.new_figure(3.4)
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=[2.5, 1])
    middles = table["hour"] + 0.5
    bars = upper.bar(middles, table["seizures_per_hour"].fillna(0), 0.9, color=ACCENT)
    upper.bar_label(bars, [str(n) if n else "" for n in table["seizures"]], padding=2)
    upper.set(ylabel="Seizures per hour")
    upper.margins(y=0.15)
    lower.bar(middles, table["hours"], 0.9, color=MUTED)
    lower.set(ylabel="Analysed (h)", xlabel="Time of day", xlim=(0, 24))
    lower.set_xticks(range(0, 25, 3), [f"{hour:02d}:00" for hour in range(0, 25, 3)])
    return style.styled(figure)


def groups(patients: pd.DataFrame, comparison: pd.DataFrame) -> Figure:
    """A panel for each measure, with a dot for each patient and a line at each group's median."""
    names, measures = list(comparison["group"].unique()), comparison["measure"].unique()
    figure = style.new_figure(3.0, min(style.PAGE_WIDTH, 1 + 2.3 * len(measures)))
    (panels,) = figure.subplots(1, len(measures), squeeze=False)
    for axes, measure in zip(panels, measures, strict=True):
        for row in comparison[comparison["measure"] == measure].itertuples():
            place = names.index(row.group)
            values = patients.loc[patients["group"] == row.group, measure].dropna()
            spread = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
            axes.plot(place + spread, values, "o", color=ACCENT, ms=4, alpha=0.8, clip_on=False)
            axes.hlines(row.median, place - 0.3, place + 0.3, color=INK)
        slant = {"rotation": 30, "ha": "right"} if len(names) > 2 else {}
        axes.set_xticks(range(len(names)), [label(name, 12) for name in names], **slant)
        axes.set(ylabel=MEASURE_NAMES[measure], xlim=(-0.6, len(names) - 0.4), ylim=(0, None))
    return style.styled(figure)


def suppression_against_length(seizures: pd.DataFrame) -> Figure:
    """Each seizure whose end was seen: with a suppression, with a censored one, or with none."""
    ended = seizures[~seizures["censored"]]
    is_suppressed, is_censored = ended["suppression"] > 0, ended["suppression_censored"]
    kinds = [
        ("suppression", is_suppressed & ~is_censored, {"marker": "o", "color": ACCENT}),
        ("at least this long", is_suppressed & is_censored, {"marker": "^", "color": ACCENT}),
        ("no suppression", ~is_suppressed & ~is_censored, {"marker": "|", "color": MUTED}),
    ]
    figure = style.new_figure(3.6, 6.5)
    axes = figure.add_subplot()
    for name, rows, look in kinds:
        if rows.any():
            x, y = ended.loc[rows, "duration"], ended.loc[rows, "suppression"]
            axes.scatter(x, y, s=22, alpha=0.75, label=name, clip_on=False, **look)  # type: ignore[arg-type]
    axes.set(xlabel="Seizure (s)", ylabel="Suppression (s)", xlim=(0, None), ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(6))
    figure.legend(loc="outside lower center", ncols=3)
    return style.styled(figure)
