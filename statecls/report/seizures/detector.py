"""The report on the validation of the default seizure detector."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from statecls.evaluation.operating_points import operating_points
from statecls.report.common.page import Block, Column, Page, Picture, Section, Table
from statecls.report.common.style import ACCENT, MUTED, new_figure, styled

_FOLDER_COLUMN = Column("folder", "Folder")
_SCORE_COLUMNS = (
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
_INTERVAL_COLUMNS = tuple(
    Column(f"{key}_{side}", heading, digits=digits)
    for key, name, digits in [
        ("found_share", "Share found", 2),
        ("mean_kappa", "Mean kappa", 2),
        ("false_per_day", "False a day", 1),
    ]
    for side, heading in [("low", f"{name}, from"), ("high", "to")]
)


def detector_page(tables: Mapping[str, pd.DataFrame], folds: int) -> Page:
    """Lay out the study's tables.

    `summary`, `intervals`, `sensitivity` and `sources` are required. `own_patient` and `ablation`
    each add a section.
    """
    validation = Column("validation", "Validation")
    method = (
        f"For new patients, the network is refitted in each of {folds} folds of patients. For new "
        "sources, it is refitted without each source. The shipped network is not refitted, so its "
        "scores are too high for any recordings that it was fitted to. Kappa is the mean over the "
        "recordings that have a seizure."
    )
    interval_caption = (
        "From resampling patients. False seizures have a Poisson interval, which is widened if "
        "the patients differ."
    )
    curve = Picture(
        _sensitivity_figure(tables["sensitivity"]),
        "Misses against false alarms",
        "Each point is one setting of the sensitivity. False alarms are counted in the folders "
        "without a seizure, if there are any.",
        "The share of seizures found against false seizures a day",
    )
    by_source = [validation, _FOLDER_COLUMN, Column("source", "Source"), *_SCORE_COLUMNS]
    blocks: dict[str, list[Block]] = {
        "Summary": [
            Table(
                tables["summary"], [validation, _FOLDER_COLUMN, *_SCORE_COLUMNS], "Scores", method
            ),
            Table(
                tables["intervals"],
                [validation, _FOLDER_COLUMN, *_INTERVAL_COLUMNS],
                "95 % intervals",
                interval_caption,
            ),
        ],
        "Sensitivity": [curve],
        "Sources": [Table(tables["sources"], by_source, "Scores by source")],
    }
    columns = [Column("variant", "Variant"), _FOLDER_COLUMN, *_SCORE_COLUMNS]
    if "own_patient" in tables:
        caption = "Both start from a network that was not fitted to the patient."
        blocks["Training"] = [Table(tables["own_patient"], columns, "Later seizures", caption)]
    if "ablation" in tables:
        caption = "On new patients, in the same folds and at the same sensitivity."
        blocks["Ablation"] = [Table(tables["ablation"], columns, "One part left out", caption)]
    return Page("The default seizure detector", [Section(*item) for item in blocks.items()])


def _sensitivity_figure(totals: pd.DataFrame) -> Figure:
    """Seizures found against false alarms, with one curve for each kind of validation."""
    figure = new_figure(3.4, 6.0)
    axes = figure.subplots()
    validations = totals.groupby("validation", sort=False)
    for (name, rows), colour in zip(validations, (ACCENT, MUTED), strict=False):
        points = operating_points(rows)
        x, y = points["false_per_day"], 100 * points["found_share"]
        axes.plot(x, y, "o-", color=colour, ms=4, label=name.capitalize(), clip_on=False)
        # Settings with the same result share a label.
        for point, settings in x.groupby([x, y]).groups.items():
            text = ", ".join(f"{value:g}" for value in settings)
            axes.annotate(text, point, (6, -10), textcoords="offset points", color=colour)
    axes.set(xlabel="False seizures a day", ylabel="Seizures found (%)", ylim=(None, 100))
    axes.set_xlim(0, 1.2 * axes.get_xlim()[1])
    axes.locator_params(axis="x", prune="upper")
    axes.legend(loc="lower right", frameon=False)
    return styled(figure)
