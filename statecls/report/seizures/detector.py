"""The page of the study of the default seizure detector."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from statecls.report.common.page import Block, Column, Page, Picture, Section, Table
from statecls.report.common.style import ACCENT, MUTED, new_figure, styled

_FOLDER = Column("folder", "Folder")
_SCORES = (
    Column("found", "Found"),
    Column("seizures", "Of"),
    Column("mean_kappa", "Mean kappa", digits=2),
    Column("min_kappa", "Lowest", digits=2),
    Column("median_onset_error", "Median onset error", "s", 1),
    Column("false_seizures", "False"),
    Column("hours", "In", "h", 1),
    Column("false_per_day", "False a day", digits=1),
    Column("false_suppression", "False suppression", "s"),
)
_LIMITS = tuple(
    Column(f"{key}_{side}", heading, digits=digits)
    for key, name, digits in [
        ("found_share", "Share found", 2),
        ("mean_kappa", "Mean kappa", 2),
        ("false_per_day", "False a day", 1),
    ]
    for side, heading in [("low", f"{name}, from"), ("high", "to")]
)


def detector_page(tables: Mapping[str, pd.DataFrame], folds: int) -> Page:
    """The study's `summary`, `sensitivity` and `sources`, and its `ablation` if there is one."""
    validation = Column("validation", "Validation")
    method = (
        f"For new patients, the network is refitted in each of {folds} folds of patients. For new "
        "sources, it is refitted without each source. The shipped network is not refitted, so its "
        "rows flatter it wherever it was fitted to these recordings. Kappa is the mean over the "
        "recordings that have a seizure."
    )
    resampled = "From resampling patients. That of false seizures is Poisson, widened likewise."
    curve = Picture(
        _sensitivity_figure(tables["sensitivity"]),
        "Misses against false alarms",
        "Each point is one setting of the sensitivity. False alarms are counted in the folders "
        "without a seizure, if there are any.",
        "The share of seizures found against false seizures a day",
    )
    by_source = [validation, _FOLDER, Column("source", "Source"), *_SCORES]
    blocks: dict[str, list[Block]] = {
        "Summary": [
            Table(tables["summary"], [validation, _FOLDER, *_SCORES], "Scores", method),
            Table(
                tables["intervals"], [validation, _FOLDER, *_LIMITS], "95 % intervals", resampled
            ),
        ],
        "Sensitivity": [curve],
        "Sources": [Table(tables["sources"], by_source, "Scores by source")],
    }
    columns = [Column("variant", "Variant"), _FOLDER, *_SCORES]
    if "own_patient" in tables:
        caption = "Both start from a network that was not fitted to the patient."
        blocks["Training"] = [Table(tables["own_patient"], columns, "Later seizures", caption)]
    if "ablation" in tables:
        caption = "On new patients, in the same folds and at the same sensitivity."
        blocks["Ablation"] = [Table(tables["ablation"], columns, "One part left out", caption)]
    return Page("The default seizure detector", [Section(*item) for item in blocks.items()])


def _sensitivity_figure(curve: pd.DataFrame) -> Figure:
    figure = new_figure(3.4, 6.0)
    axes = figure.subplots()
    validations = curve.groupby("validation", sort=False)
    for (name, rows), colour in zip(validations, (ACCENT, MUTED), strict=False):
        free = rows[rows["seizures"] == 0] if (rows["seizures"] == 0).any() else rows
        hits, alarms = (part.groupby("sensitivity").sum(numeric_only=True) for part in (rows, free))
        x, y = (
            24 * alarms["false_seizures"] / alarms["hours"],
            100 * hits["found"] / hits["seizures"],
        )
        axes.plot(x, y, "o-", color=colour, ms=4, label=name.capitalize(), clip_on=False)
        # Settings with one and the same result share a label.
        for point, settings in x.groupby([x, y]).groups.items():
            text = ", ".join(f"{value:g}" for value in settings)
            axes.annotate(text, point, (6, -10), textcoords="offset points", color=colour)
    axes.set(xlabel="False seizures a day", ylabel="Seizures found (%)", ylim=(None, 100))
    axes.set_xlim(0, 1.2 * axes.get_xlim()[1])
    axes.locator_params(axis="x", prune="upper")
    axes.legend(loc="lower right", frameon=False)
    return styled(figure)
