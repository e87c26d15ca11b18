"""The report of `statecls coupling` on a cohort: results pooled over seizures and patients."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statecls.analysis.coupling.cohort import CohortCouplingAnalysis
from statecls.analysis.coupling.markers import (
    MARGIN_AFTER,
    MARGIN_BEFORE,
    MIN_TIME_AWAY,
    PatientMarkers,
)
from statecls.report.common.findings import Findings
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.style import (
    ACCENT,
    INK,
    MUTED,
    RULE,
    STATE_COLOURS,
    label,
    new_figure,
    styled,
)
from statecls.report.common.wording import count, number, p_value, percent
from statecls.report.coupling.seizures import draw_bins, seizure_sections, suppression_facts
from statecls.report.seizures.durations import duration_blocks, duration_figure

_NOT_A_RISK_SCORE = (
    "These are research markers, from the paper's one case of sudden unexpected death. They are "
    "not validated, and say nothing of any person's risk."
)
_NO_POSTICTAL_STATE = (
    "Where the model has no state that is quieter than interictal, it cannot tell suppression from "
    "baseline, and there is no postictal-like share."
)
_MAX_LABELLED_PATIENTS = 40  # In a larger cohort, the figure names only the chosen patient.


def plot_patient_markers(result: PatientMarkers, patient: str | None = None) -> Figure:
    """Plot each patient's ictal duration and postictal-like share.

    Parameters
    ----------
    result
        The result of `patient_markers` or `published_markers`.
    patient
        The patient to highlight.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each marker, with a row for each patient.
    """
    table = result.table
    rows, label_all = np.arange(len(table)), len(table) <= _MAX_LABELLED_PATIENTS
    figure = new_figure(1.0 + 0.24 * min(len(table), _MAX_LABELLED_PATIENTS), 8)
    left, right = figure.subplots(1, 2, sharey=True)
    chosen = table.index == patient
    colours = np.where(chosen, ACCENT, MUTED)
    for axes, values, title in (
        (left, table["ictal_duration"], "Classified ictal, per seizure (s)"),
        (right, 100 * table["postictal_share"], "Postictal-like, away from seizures (%)"),
    ):
        axes.hlines(rows, 0, values, color=RULE, linewidth=0.8)
        axes.scatter(values, rows, s=22 + 30 * chosen, c=colours, zorder=3, clip_on=False)
        axes.set(xlabel=title, xlim=(0, 1.08 * values.fillna(0).clip(lower=1).max()))
    ticks = rows[chosen | label_all]
    left.set_yticks(ticks, [label(name) for name in table.index[ticks]])
    left.set_ylim(len(table) - 0.4, -0.6)
    return styled(figure)


def _compare_with_others(markers: PatientMarkers, patient: str) -> list[str]:
    """Two sentences that compare one patient's markers with those of the other patients."""
    ictal, share = (markers.against_rest(patient, m) for m in ("ictal_duration", "postictal_share"))
    if np.isnan(ictal.value):
        first = f"{patient} has no seizure, and so no ictal duration."
    elif np.isnan(ictal.distance):
        first = (
            f"{patient} is classified ictal for {number(ictal.value, 1)} s per seizure. Bounds "
            "need three other patients whose seizures differ in length."
        )
    else:
        first = (
            f"{patient} is classified ictal for {number(ictal.value, 1)} s per seizure, against "
            f"{number(ictal.mean, 1)} s (SD {number(ictal.sd, 1)}) in {ictal.n} others. The chance "
            f"of lying so far out is at most {ictal.finite_sample:.2g}, by Chebyshev's inequality "
            "for a sample of this size."
        )
    if np.isnan(share.value) and markers.table.loc[patient, "time_away"] >= MIN_TIME_AWAY:
        return [first, _NO_POSTICTAL_STATE]
    if np.isnan(share.value):
        return [first, f"{patient} has under a minute away from seizures: too little for a share."]
    others = f", against a mean of {percent(share.mean)} in {count(share.n, 'other')}"
    comparison = others if share.n else ""
    return [first, f"Away from seizures, {percent(share.value)} is postictal-like{comparison}."]


def marker_paragraphs(result: CohortCouplingAnalysis) -> list[str]:
    """The caution about the markers, and how the chosen patient compares with the others."""
    if result.patient is None:
        return [_NOT_A_RISK_SCORE]
    return [_NOT_A_RISK_SCORE, " ".join(_compare_with_others(result.markers, result.patient))]


def cohort_coupling_findings(result: CohortCouplingAnalysis) -> Findings:
    """The page, the tables and the metrics on the coupling of a cohort."""
    tables, seizures = result.tables(), result.seizure_table
    sections = [_summary_section(result.summary)] if result.summary["n"].any() else []
    if result.seizures:
        pooled = (_pooled_change(result), _pooled_dynamics(seizures))
        sections += seizure_sections(result.seizures, seizures, pooled)
    if seizures["closeness_ratio"].notna().any():
        sections.append(_network_section(seizures))
    if (result.durations["source"] == "classifier").any() or len(result.suppressions):
        sections.append(_duration_section(result))
    # If a patient was chosen, the page opens with that patient.
    markers = _marker_section(result, tables["patients"])
    sections = [*sections, markers] if result.patient is None else [markers, *sections]
    n_patients, n_compared = len(result.classified.table), seizures["compared"].count()
    key_figures = [
        KeyFigure("Patients", number(n_patients), count(len(result.recordings), "recording")),
        KeyFigure("Seizures", number(len(seizures))),
        KeyFigure("Suppressions compared", number(n_compared), "with their baseline"),
    ]
    title = "Coupling and postictal suppression"
    page = Page(title, sections, _facts(result), key_figures, result.warnings)
    return Findings(page, tables, result.summary["value"].dropna().to_dict())


def _facts(result: CohortCouplingAnalysis) -> dict[str, str]:
    if result.model is None:
        classifier, seizures = "the default, as shipped", "From labels, else from the classifier"
    else:
        classifier = result.model_file.name if result.model_file else "the given model"
        seizures = "From the classifier"
    return {
        "After": "Grigorovsky et al. 2020",
        "Classifier": classifier,
        "Seizures": seizures,
        "Global coupling": "All brain channels" if result.all_channels else "The channels in use",
        "Patients' markers": result.marker_source,
        **suppression_facts(result.seizures),
    }


def _summary_section(summary: pd.DataFrame) -> Section:
    columns = [
        Column("finding", "Finding"),
        Column("paper", "Grigorovsky et al. 2020"),
        Column("value", "Here", format=lambda v: number(v, 0 if abs(v) >= 100 else 2)),
        Column("p", "p", format=p_value),
        Column("n", "n"),
        Column("of", "Counted"),
    ]
    caption = (
        "Areas and ratios are medians, of one value per patient. The areas are tested by the "
        "paper's t or rank-sum rule, the ratios by signed ranks, which cannot reach p < 0.05 with "
        "fewer than six patients. Correlations, and gamma shapes against 1, are tested across "
        "patients too. A dash means too few values."
    )
    return Section("Against the paper", [Table(summary, columns, "Summary", caption)])


def _pooled_change(result: CohortCouplingAnalysis) -> list[Block]:
    bins, areas = result.pooled_bins, result.patient_areas
    if bins is None:
        return []
    figure = new_figure(3.3, 8)
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    draw_bins(figure, left, bins)
    right.plot(areas.to_numpy().T, "o-", color=MUTED, linewidth=0.8, markersize=4)
    right.set_xticks([0, 1], ["Baseline", "Suppression"])
    right.set(ylabel="3 dB area (cells)", xlim=(-0.3, 1.3))
    caption = "Left: the median over patients in each bin. Right: a line for each patient."
    alt = "The change in coupling by frequency, and each patient's area before and after"
    return [
        Picture(
            styled(figure),
            f"Across {count(len(areas), 'patient')}",
            caption,
            alt,
            "across_patients",
        )
    ]


def _pooled_dynamics(seizures: pd.DataFrame) -> list[Block]:
    fitted = seizures.dropna(subset=["inverse_beta", "suppression"])
    if fitted.empty:
        return []
    figure = _scatter(fitted["inverse_beta"], fitted["suppression"], fitted["valid"])
    figure.axes[0].set(xlabel="1/β (s)", ylabel="Suppression (s)")
    caption = "Open circles are fits that the paper would not use."
    return [
        Picture(
            styled(figure),
            "1/β and suppression",
            caption,
            "Suppression against 1/β",
            "beta_and_suppression",
        )
    ]


def _scatter(x: pd.Series, y: pd.Series, filled: pd.Series) -> Figure:
    """A scatter plot from the origin, with open circles where `filled` is false."""
    figure = new_figure(3.2, 4.5)
    axes = figure.subplots()
    axes.scatter(x, y, c=np.where(filled, ACCENT, "white"), edgecolors=ACCENT, clip_on=False)
    axes.set(xlim=(0, 1.1 * max(x.max(), 1)), ylim=(0, 1.1 * max(y.max(), 1)))
    return figure


def _network_section(seizures: pd.DataFrame) -> Section:
    rows = seizures.dropna(subset="closeness_ratio")
    columns = [
        Column("recording", "Recording"),
        Column("onset", "Onset", "s", 1),
        Column("nodes", "Channels"),
        Column("closeness_ratio", "Closeness ratio", digits=2),
    ]
    caption = (
        "Closeness centrality in the suppression over that in the baseline, from the directed "
        "transfer function. The connectivity command draws a recording's networks."
    )
    return Section("Networks", [Table(rows, columns, "Change in closeness", caption)])


def _duration_section(result: CohortCouplingAnalysis) -> Section:
    fits, classified, palette = result.durations, result.classified, STATE_COLOURS
    predicted = fits[fits["source"] == "classifier"].drop(columns="source").set_index("state")
    figure = duration_figure(classified.states, predicted, palette, classified.window)
    blocks = duration_blocks(figure, predicted, palette, classified.states)
    if len(suppressions := result.suppressions):
        figure = _scatter(
            suppressions["labelled"], suppressions["predicted"], ~suppressions["censored"]
        )
        figure.axes[0].axline((0, 0), slope=1, color=INK, linewidth=0.6, linestyle=":")
        figure.axes[0].set(xlabel="Labelled (s)", ylabel="Predicted (s)")
        caption = (
            "Open circles ran to the end of the signal. Label and prediction stop there alike, "
            "which flatters their agreement."
        )
        title = "Predicted against labelled suppression"
        blocks.append(Picture(styled(figure), title, caption, title))
    return Section("Durations", blocks)


def _marker_section(result: CohortCouplingAnalysis, table: pd.DataFrame) -> Section:
    columns = [
        Column("patient", "Patient"),
        Column("seizures", "Seizures"),
        Column("ictal_duration", "Ictal", "s", 1),
        Column("distance", "From the others", "SD", 1),
        Column("finite_sample", "Chebyshev bound", digits=3),
        Column("time_away", "Time away", "s"),
        Column("postictal_share", "Postictal-like", format=percent),
    ]
    bounds = (
        "An upper bound on the chance of an ictal duration so far from the others' mean, for any "
        "distribution and allowing for the cohort's size. It is not corrected for looking at every "
        f"patient. {_NO_POSTICTAL_STATE}"
    )
    caption = (
        f"Away is over {MARGIN_BEFORE:g} s before and {MARGIN_AFTER:g} s after any seizure, "
        "decoded with free transitions. Quiet background and a loose electrode look postictal too."
    )
    figure = plot_patient_markers(result.markers, result.patient)
    blocks: list[Block] = [
        *marker_paragraphs(result),
        Picture(figure, "Markers", caption, "Dots by patient"),
        Table(table, columns, "Markers by patient", bounds),
    ]
    return Section(f"{result.patient or 'Each patient'} against the rest", blocks)
