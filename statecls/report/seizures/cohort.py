"""The report on a classified cohort."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from statecls.analysis.seizures.cohort import ACCEPTED, ADDED, CORRECTED, UNREVIEWED, CohortDecoding
from statecls.analysis.seizures.groups import suppression_against_length
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.style import state_colours
from statecls.report.common.wording import (
    HOUR,
    count,
    first_channels,
    listed,
    number,
    p_clause,
    p_value,
    timespan,
)
from statecls.report.seizures import cohort_figures
from statecls.report.seizures.durations import duration_blocks, duration_figure

_MOST_NOTICES = 8
_MOST_SEIZURES = 200
_MOST_CHANNELS = 3


def cohort_page(result: CohortDecoding) -> Page:
    """Rates, time of day, durations, groups and the seizures themselves."""
    sections = [
        Section("Files left out", _problems(result)),
        Section("Patients", _patients(result.patients)),
        Section("Review", _review(result)),
        Section("Groups", _groups(result)),
        Section("Time of day", _time_of_day(result)),
        Section("Durations", _durations(result)),
        Section("Suppression against seizure length", _suppression(result.seizures)),
        Section("Seizures", _seizures(result.seizures)),
    ]
    files = count(result.patients["recordings"].sum(), "file")
    return Page(
        "Seizures in the cohort",
        [section for section in sections if section.blocks],
        {
            "After": "Grigorovsky et al. 2020",
            "Model": result.model,
            "Cohort": f"{files} in {count(len(result.decodings), 'timeline')}",
        },
        _key_figures(result),
        _notices(result),
    )


def review_summary(result: CohortDecoding) -> str:
    """A few sentences on how much was reviewed; empty if nothing was."""
    counts = result.seizures["review"].value_counts().to_dict()
    counts["rejected"], unreviewed = len(result.rejected), counts.pop(UNREVIEWED, 0)
    sentences = []
    if decided := sum(counts.values()):
        verdicts = (ACCEPTED, CORRECTED, ADDED, "rejected")
        outcome = listed(f"{counts[name]:,} {name}" for name in verdicts if counts.get(name))
        total = count(decided + unreviewed, "event")
        sentences.append(f"Reviewed by hand: {decided:,} of {total} ({outcome}).")
        if unreviewed:
            sentences.append("Detections that are not yet reviewed count as seizures.")
    if result.absent_decisions:
        absent = count(result.absent_decisions, "decision")
        sentences.append(f"Kept but not applied, as this result lacks their files: {absent}.")
    return " ".join(sentences)


def _review(result: CohortDecoding) -> list[Block]:
    if not (summary := review_summary(result)):
        return []
    if result.rejected.empty:
        return [summary]
    columns = [
        Column("patient", "Patient"),
        Column("recording", "File"),
        Column("onset", "Onset", "s"),
        Column("duration", "Duration", "s"),
        Column("confidence", "Confidence", digits=2),
        *([Column("note", "Note")] if result.rejected["note"].any() else []),
    ]
    caption = "They count in no other table or figure."
    if len(result.rejected) > _MOST_SEIZURES:
        caption += f" These are the first {_MOST_SEIZURES}; rejected.tsv has all."
    rejected = result.rejected.head(_MOST_SEIZURES)
    return [summary, Table(rejected, columns, "Rejected detections", caption)]


def _notices(result: CohortDecoding) -> Sequence[str]:
    left_out = tuple(f"{name} is left out." for name in result.problems)
    notes = [note for note in result.notes if not note.startswith(left_out)]
    if len(notes) > _MOST_NOTICES:
        more = count(len(notes) - _MOST_NOTICES, "further warning")
        notes = [*notes[:_MOST_NOTICES], f"The command printed {more}."]
    if result.problems:
        notes.insert(0, f"{count(len(result.problems), 'file')} could not be used: see below.")
    return notes


def _key_figures(result: CohortDecoding) -> list[KeyFigure]:
    patients = result.patients
    seizures, affected = patients["seizures"].sum(), (patients["seizures"] > 0).sum()
    figures = [
        KeyFigure(
            "Analysed", timespan(HOUR * patients["hours"].sum()), count(len(patients), "patient")
        ),
        KeyFigure("Seizures", number(seizures), f"in {count(affected, 'patient')}"),
        KeyFigure(
            "Seizures per day",
            number(patients["seizures_per_day"].median(), 1),
            "median over patients" if len(patients) > 1 else "",
        ),
    ]
    if seizures:
        suppressions = number(patients["suppressions"].sum())
        figures.append(KeyFigure("With suppression", suppressions, f"of {number(seizures)}"))
    if events := seizures + patients["rejected"].sum():
        reviewed = number(events - patients[UNREVIEWED].sum())
        figures.append(KeyFigure("Reviewed", reviewed, f"of {count(events, 'event')}"))
    return figures


def _problems(result: CohortDecoding) -> list[Block]:
    if not result.problems:
        return []
    frame = pd.DataFrame(result.problems.items(), columns=["file", "cause"])
    return [
        Table(frame, [Column("file", "File"), Column("cause", "Cause")], "Files not classified")
    ]


def _patients(patients: pd.DataFrame) -> list[Block]:
    columns = [
        Column("patient", "Patient"),
        *([Column("group", "Group")] if "group" in patients else []),
        Column("recordings", "Files"),
        Column("hours", "Analysed", "h", 1),
        Column("seizures", "Seizures"),
        Column("seizures_per_day", "Per day", digits=1),
        Column("burden", "Burden", "s/h", 1),
        Column("median_duration", "Median seizure", "s"),
        Column("suppressions", "Suppressions"),
        Column("median_suppression", "Median suppression", "s"),
    ]
    caption = (
        "Gaps and time without signal do not count as analysed. Burden is the time in seizure per "
        "hour. Medians (Kaplan-Meier) allow for censored episodes."
    )
    blocks: list[Block] = [Table(patients, columns, "Seizures by patient", caption)]
    if len(patients) > 1 and patients["seizures"].any():
        caption = "Each bar is one patient. A rate from a few hours of EEG is a rough estimate."
        alt = "Bar charts of each patient's seizures per day and seizure burden"
        blocks.insert(0, Picture(cohort_figures.rates(patients), "Rate and burden", caption, alt))
    return blocks


def _groups(result: CohortDecoding) -> list[Block]:
    comparison = result.group_comparison
    if comparison.empty:
        return []
    is_first = ~comparison["measure"].duplicated()
    frame = comparison.assign(
        measure=comparison["measure"].map(cohort_figures.MEASURE_NAMES).where(is_first, ""),
        test=comparison["test"].where(is_first, ""),
        p=comparison["p"].map(p_value).where(is_first, ""),
    )
    columns = [
        Column("measure", "Measure"),
        Column("group", "Group"),
        Column("patients", "Patients"),
        Column("median", "Median", digits=1),
        Column("q1", "Lower quartile", digits=1),
        Column("q3", "Upper quartile", digits=1),
        Column("test", "Test"),
        Column("p", "p"),
    ]
    caption = (
        "Each patient gives one value. Groups of fewer than three patients are not tested. "
        "The p values are two-sided, and not corrected for the number of measures."
    )
    figure = cohort_figures.groups(result.patients, comparison)
    alt = "Each patient's values, side by side for the groups"
    return [
        Picture(figure, "The groups", "Dots are patients, and lines the groups' medians.", alt),
        Table(frame, columns, "Comparison of the groups", caption),
    ]


def _time_of_day(result: CohortDecoding) -> list[Block]:
    table = result.time_of_day
    if not table["seizures"].any():
        return []
    caption = (
        f"The onsets of {count(table['seizures'].sum(), 'seizure')}, by the clock in the files' "
        "headers. Patients are pooled, so those with many seizures weigh more."
    )
    alt = "Seizures per analysed hour, and the hours analysed, for each hour of the day"
    return [Picture(cohort_figures.time_of_day(table), "Seizures by time of day", caption, alt)]


def _durations(result: CohortDecoding) -> list[Block]:
    if result.seizures.empty:
        return []
    table, sequences = result.durations, result.sequences
    palette = state_colours(table.index)
    figure = duration_figure(sequences, table, palette, result.decodings[0].window)
    return duration_blocks(figure, table, palette, sequences)


def _suppression(seizures: pd.DataFrame) -> list[Block]:
    correlation = suppression_against_length(seizures)
    if np.isnan(correlation.rho):
        return []
    caption = (
        f"Over the {count(len(correlation.pairs), 'seizure')} with a complete suppression, "
        f"Spearman's rho is {number(correlation.rho, 2)}. "
    )
    if np.isnan(correlation.p):
        caption += "A patient's seizures are not independent, so a test needs six patients."
    else:
        caption += (
            f"Over the patients' medians it is {number(correlation.patient_rho, 2)}, "
            f"{p_clause(correlation.p)}."
        )
    alt = "A scatter plot of the duration of each suppression against that of its seizure"
    figure = cohort_figures.suppression_against_length(seizures)
    return [Picture(figure, "Suppression against seizure length", caption, alt)]


def _seizures(seizures: pd.DataFrame) -> list[Block]:
    if seizures.empty:
        return ["No seizure was found. A higher --sensitivity also reports weaker candidates."]
    is_unknown = seizures["suppression_censored"] & (seizures["suppression"] == 0)
    frame = seizures.assign(
        suppression=seizures["suppression"].mask(is_unknown),
        suppression_censored=seizures["suppression_censored"] & ~is_unknown,
        channels=seizures["channels"].map(lambda names: first_channels(names, _MOST_CHANNELS)),
    )
    columns = [
        Column("patient", "Patient"),
        Column("recording", "File"),
        Column("onset", "Onset", "s"),
        *([Column("clock_time", "Clock")] if seizures["clock_time"].notna().any() else []),
        Column("duration", "Duration", "s", at_least="censored"),
        Column("confidence", "Confidence", digits=2),
        Column("channels", "Channels"),
        Column("suppression", "Suppression", "s", at_least="suppression_censored"),
        *([Column("review", "Review")] if (seizures["review"] != UNREVIEWED).any() else []),
        *([Column("note", "Note")] if seizures["note"].any() else []),
    ]
    caption = "Confidence ranks the seizures, and is no calibrated probability."
    if len(frame) > _MOST_SEIZURES:
        caption += f" These are the first {_MOST_SEIZURES}; seizures.tsv has all {len(frame):,}."
    return [Table(frame.head(_MOST_SEIZURES), columns, "The seizures", caption)]
