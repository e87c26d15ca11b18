"""The page on a cohort's postictal analysis: what is pooled over its seizures and patients."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statecls.analysis.coupling.markers import MARGIN_AFTER, MARGIN_BEFORE, PatientMarkers
from statecls.analysis.coupling.seizure_coupling import SeizureCoupling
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
from statecls.report.coupling.seizures import draw_bins, seizure_sections
from statecls.report.seizures.durations import duration_blocks, duration_figure

NOT_A_RISK_SCORE = (
    "These are research markers, from the paper's one case of sudden unexpected death. They are "
    "not validated, and say nothing of any person's risk."
)
_NO_STATE = (
    "Where the model has no state that is quieter than interictal, it cannot tell suppression from "
    "baseline, and there is no postictal-like share."
)
_MOST_NAMES = 40


def plot_patient_markers(result: PatientMarkers, patient: str | None = None) -> Figure:
    """Each patient's ictal duration and postictal-like share, with `patient` picked out."""
    table = result.table
    rows, named = np.arange(len(table)), len(table) <= _MOST_NAMES
    figure = new_figure(1.0 + 0.24 * min(len(table), _MOST_NAMES), 8)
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
    ticks = rows[chosen | named]
    left.set_yticks(ticks, [label(name) for name in table.index[ticks]])
    left.set_ylim(len(table) - 0.4, -0.6)
    return styled(figure)


def against_rest(markers: PatientMarkers, patient: str) -> list[str]:
    """Sentences on one patient's two markers."""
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
    if np.isnan(share.value) and markers.table.loc[patient, "time_away"] >= 60:
        return [first, _NO_STATE]
    if np.isnan(share.value):
        return [first, f"{patient} has under a minute away from seizures: too little for a share."]
    others = f", against a mean of {percent(share.mean)} in {count(share.n, 'other')}"
    return [
        first,
        f"Away from seizures, {percent(share.value)} is postictal-like{others * (share.n > 0)}.",
    ]


def cohort_page(
    tables: Mapping[str, pd.DataFrame],
    seizures: Sequence[SeizureCoupling],
    markers: PatientMarkers,
    patient: str | None,
    facts: Mapping[str, str],
    case_study: PatientMarkers | None = None,
) -> Page:
    """The report on the tables of the study; `case_study` has the markers, if another model's."""
    each = tables["seizures"]
    pooled = (_pooled_change(tables), _pooled_dynamics(each))
    sections = [
        _summary(tables["summary"]),
        *(seizure_sections(seizures, each, pooled) if seizures else ()),
        _networks(each),
        _durations(tables, markers),
    ]
    sections.insert(
        len(sections) * (patient is None),
        _markers(tables["patients"], case_study or markers, patient),
    )
    figures = [
        KeyFigure("Patients", number(len(markers.table)), count(len(markers.states), "recording")),
        KeyFigure("Seizures", number(len(each))),
        KeyFigure("Suppressions compared", number(each["compared"].count()), "with their baseline"),
    ]
    return Page("Coupling and postictal suppression", sections, facts, figures)


def _summary(summary: pd.DataFrame) -> Section:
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


def _pooled_change(tables: Mapping[str, pd.DataFrame]) -> list[Block]:
    if "bins" not in tables:
        return []
    figure, each = new_figure(3.3, 8), tables["seizures"]
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    bins = tables["bins"].merge(each[["recording", "patient"]].drop_duplicates())
    by_patient = bins.groupby(["patient", "phase_low", "amp_low"])["difference"].median()
    draw_bins(figure, left, by_patient.reset_index())
    areas = each.groupby("patient")[["area_baseline", "area_postictal"]].median().dropna()
    right.plot(areas.to_numpy().T, "o-", color=MUTED, linewidth=0.8, markersize=4)
    right.set_xticks([0, 1], ["Baseline", "Suppression"])
    right.set(ylabel="3 dB area (cells)", xlim=(-0.3, 1.3))
    caption = "Left: the median over patients in each bin. Right: a line for each patient."
    alt = "The change in coupling by frequency, and each patient's area before and after"
    return [Picture(styled(figure), f"Across {count(len(areas), 'patient')}", caption, alt)]


def _pooled_dynamics(each: pd.DataFrame) -> list[Block]:
    fitted = each.dropna(subset=["inverse_beta", "suppression"])
    if fitted.empty:
        return []
    figure = _scatter(fitted["inverse_beta"], fitted["suppression"], fitted["valid"])
    figure.axes[0].set(xlabel="1/β (s)", ylabel="Suppression (s)")
    caption = "Open circles are fits that the paper would not use."
    return [Picture(styled(figure), "1/β and suppression", caption, "Suppression against 1/β")]


def _scatter(x: pd.Series, y: pd.Series, filled: pd.Series) -> Figure:
    figure = new_figure(3.2, 4.5)
    axes = figure.subplots()
    axes.scatter(x, y, c=np.where(filled, ACCENT, "white"), edgecolors=ACCENT, clip_on=False)
    axes.set(xlim=(0, 1.1 * max(x.max(), 1)), ylim=(0, 1.1 * max(y.max(), 1)))
    return figure


def _networks(each: pd.DataFrame) -> Section:
    rows = each.dropna(subset="closeness_ratio")
    if rows.empty:
        return Section("Networks", ["No suppression was measured on three channels or more."])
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


def _durations(tables: Mapping[str, pd.DataFrame], markers: PatientMarkers) -> Section:
    fits, palette = tables["durations"], STATE_COLOURS
    predicted = fits[fits["source"] == "classifier"].drop(columns="source").set_index("state")
    figure = duration_figure(markers.states, predicted, palette, markers.window)
    blocks = duration_blocks(figure, predicted, palette, markers.states)
    if len(timed := tables["suppressions"]):
        figure = _scatter(timed["labelled"], timed["predicted"], ~timed["censored"])
        figure.axes[0].axline((0, 0), slope=1, color=INK, linewidth=0.6, linestyle=":")
        figure.axes[0].set(xlabel="Labelled (s)", ylabel="Predicted (s)")
        caption = (
            "Open circles ran to the end of the signal. Label and prediction stop there alike, "
            "which flatters their agreement."
        )
        title = "Predicted against labelled suppression"
        blocks.append(Picture(styled(figure), title, caption, title))
    return Section("Durations", blocks)


def _markers(table: pd.DataFrame, markers: PatientMarkers, patient: str | None) -> Section:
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
        f"patient. {_NO_STATE}"
    )
    caption = (
        f"Away is over {MARGIN_BEFORE:g} s before and {MARGIN_AFTER:g} s after any seizure, "
        "decoded with free transitions. Quiet background and a loose electrode look postictal too."
    )
    picture = Picture(plot_patient_markers(markers, patient), "Markers", caption, "Dots by patient")
    sentences = [] if patient is None else [" ".join(against_rest(markers, patient))]
    blocks: list[Block] = [NOT_A_RISK_SCORE, *sentences, picture]
    heading = f"{patient or 'Each patient'} against the rest"
    return Section(heading, [*blocks, Table(table, columns, "Markers by patient", bounds)])
