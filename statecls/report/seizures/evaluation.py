"""The report on a validation across patients."""

from collections.abc import Sequence
from itertools import islice

import pandas as pd
from matplotlib.figure import Figure

from statecls._core.states import ICTAL, INTERICTAL
from statecls._core.types import PathLike
from statecls._runtime.files import refuse_overwrite
from statecls._runtime.progress import track
from statecls.errors import InputError
from statecls.evaluation.intervals import overlapping
from statecls.evaluation.scores import Scores, exported_states
from statecls.evaluation.seizure_events import TOLERANCE_AFTER, TOLERANCE_BEFORE
from statecls.evaluation.validation import Evaluation
from statecls.models.decoding import Decoding
from statecls.report.common.page import Block, Column, Page, Picture, Section, Table
from statecls.report.common.style import Palette, mark_simulated
from statecls.report.common.wording import count, number, percent, time_of_day, timespan
from statecls.report.seizures import headlines, pages, score_figures, trace
from statecls.report.seizures.durations import duration_blocks, duration_figure
from statecls.report.seizures.score_figures import recording_name

_MAX_TRACES = 12
_MAX_PAGED_RECORDINGS = 4


def evaluation_figures(evaluation: Evaluation, *, simulated: bool = False) -> dict[str, Figure]:
    """Draw the four figures that summarise a validation across patients.

    Parameters
    ----------
    evaluation
        The result of `statecls.evaluate`.
    simulated
        Whether to put the heading "SIMULATED DATA" on each figure.

    Returns
    -------
    dict of Figure
        `confusion` is the confusion matrix, `durations` has the histograms of the predicted
        durations, `agreement` plots predicted against labelled durations, and
        `kappa_per_recording` ranks the recordings. A figure that has nothing to show holds a
        sentence that says why.
    """
    if not isinstance(evaluation, Evaluation):
        raise InputError(
            f"Expected an Evaluation and got a {type(evaluation).__name__}: "
            "pass the result of statecls.evaluate()."
        )
    decodings, scores = evaluation.decodings, evaluation.scores
    palette, window = trace.palette_of(decodings), max(d.window for d in decodings)
    sequences = map(exported_states, decodings)
    figures = {
        "confusion": score_figures.confusion_figure(scores),
        "durations": duration_figure(sequences, evaluation.durations, palette, window),
        "agreement": score_figures.agreement_figure(scores),
        "kappa_per_recording": score_figures.kappa_figure(scores),
    }
    return {name: mark_simulated(f) if simulated else f for name, f in figures.items()}


def evaluation_report(
    evaluation: Evaluation,
    path: PathLike,
    *,
    model: str,
    cohort: str,
    simulated: bool = False,
    notes: Sequence[str] = (),
    figures: bool = False,
) -> None:
    """Write the report on a validation across patients, as a single HTML file.

    It has the scores, the timing of each seizure, the distribution of each state's durations,
    and the traces of up to twelve recordings, worst first. Up to four of them have EEG pages of a
    missed seizure, a false alarm or else a seizure that was found.

    Parameters
    ----------
    evaluation
        The result of `statecls.evaluate`.
    path
        The HTML file to write. It may not be one of the recordings' own files.
    model
        A description of the model for the reader, such as `"default"`.
    cohort
        The name of the cohort, for the title.
    simulated
        Whether to mark the page as showing simulated data.
    notes
        Warnings from the run, which are shown at the top.
    figures
        Whether to also write each figure as a PNG file, in the folder `figures` beside `path`.
    """
    plots = evaluation_figures(evaluation)
    decodings, scores = evaluation.decodings, evaluation.scores
    refuse_overwrite([path], [file for decoding in decodings for file in decoding.recording.files])
    palette = trace.palette_of(decodings)
    method = (
        "Each recording was decoded by a model fitted without its patient. Only labelled time is "
        "scored: a detection elsewhere counts neither for nor against the model."
    )
    durations_note = "These are all predicted episodes, in labelled and unlabelled time alike."
    sequences = [exported_states(decoding) for decoding in decodings]
    durations = duration_blocks(plots["durations"], evaluation.durations, palette, sequences)
    sections = [
        Section("Summary", [method, *headlines.summary(scores), *headlines.intervals(scores)]),
        Section("Recordings", _recording_blocks(scores, plots["kappa_per_recording"])),
        Section("States", _confusion_blocks(scores, plots["confusion"])),
        Section("Seizure timing", _timing_blocks(evaluation, plots["agreement"])),
        Section("Durations", [durations_note, *durations] if durations else []),
        Section("Traces", _trace_blocks(evaluation, palette)),
        Section("EEG pages", _page_blocks(evaluation, palette)),
    ]
    Page(
        title=f"Validation across patients: {cohort}",
        sections=sections,
        facts=_facts(evaluation, model),
        key_figures=headlines.key_figures(scores),
        notices=notes,
        simulated=simulated,
    ).write(path, figures=figures)


def _facts(evaluation: Evaluation, model: str) -> dict[str, str]:
    facts = {
        "Model": model,
        "Patients": number(len({decoding.patient for decoding in evaluation.decodings})),
        "Recordings": number(len(evaluation.decodings)),
        "Folds": number(len(evaluation.folds)),
        "Scored time": timespan(evaluation.scores.recordings["scored_seconds"].sum()),
    }
    if evaluation.scores.recordings["seizures"].notna().any():
        facts["After"] = "Grigorovsky et al. 2020 (the four states); Dan et al. 2024 (SzCORE)"
    return facts | ({"MLflow run": evaluation.run_id} if evaluation.run_id else {})


def _table_by_recording(
    frame: pd.DataFrame, columns: Sequence[Column], title: str, caption: str
) -> Table:
    """A table that starts with the recording's name, and leaves out the columns that are empty."""
    names = list(map(recording_name, frame["patient"], frame["recording"]))
    filled = [column for column in columns if frame[column.key].notna().any()]
    return Table(frame.assign(name=names), [Column("name", "Recording"), *filled], title, caption)


def _recording_blocks(scores: Scores, figure: Figure) -> list[Block]:
    if scores.recordings.empty:
        return []
    columns = [
        Column("minutes", "Scored", "min", 1),
        Column("kappa", "Kappa", digits=2),
        Column("balanced_accuracy", "Balanced accuracy", format=percent),
        Column("seizures", "Seizures"),
        Column("seizures_found", "Found"),
        Column("false_alarms", "False alarms"),
        Column("onset_error", "Onset error", "s", 1),
        Column("offset_error", "Offset error", "s", 1),
        Column("suppression_end_error", "Suppression end error", "s", 1),
    ]
    frame = scores.recordings.assign(minutes=scores.recordings["scored_seconds"] / 60)
    caption = "A dash means not defined."
    if frame["seizures"].notna().any():
        caption += (
            " Errors are means of absolute values. By SzCORE's rules, seizures less than 90 s "
            "apart count as one, and a detection up to 30 s before or 60 s after finds it."
        )
    blocks: list[Block] = [_table_by_recording(frame, columns, "Scores by recording", caption)]
    if frame["kappa"].notna().any():
        lowest, highest = (number(kappa, 2) for kappa in frame["kappa"].agg(["min", "max"]))
        alt = f"Dot plot of each recording's kappa, from {lowest} to {highest}"
        blocks.append(
            Picture(
                figure, "Kappa by recording", "The worst is at the top.", alt, "kappa_per_recording"
            )
        )
    return blocks


def _confusion_blocks(scores: Scores, figure: Figure) -> list[Block]:
    if scores.confusion.empty:
        return []
    caption = "Each cell gives its share of the labelled state's windows, and their number."
    rows = "; ".join(
        f"{state}, {number(row[state])} of {number(row.sum())}"
        for state, row in scores.confusion.iterrows()
    )
    return [
        Picture(
            figure,
            "Confusion matrix",
            caption,
            f"Confusion matrix. Windows right: {rows}",
            "confusion",
        )
    ]


def _timing_blocks(evaluation: Evaluation, figure: Figure) -> list[Block]:
    scores = evaluation.scores
    if scores.seizures.empty:
        return []
    columns = [
        Column("onset", "Onset", "s", 1),
        Column("clock_time", "Clock"),
        Column("found", "Found", format=lambda found: "yes" if found else "missed"),
        Column("duration", "Labelled seizure", "s", 1, at_least="censored"),
        Column("predicted_duration", "Predicted seizure", "s", 1),
        Column("onset_error", "Onset error", "s", 1, signed=True),
        Column("offset_error", "Offset error", "s", 1, signed=True),
        Column(
            "suppression_duration", "Labelled suppression", "s", 1, at_least="suppression_censored"
        ),
        Column("predicted_suppression_duration", "Predicted suppression", "s", 1),
        Column("suppression_end_error", "End error", "s", 1, signed=True),
    ]
    caption = (
        "Errors are predicted minus labelled time, so + is late. ≥ marks a censored label, cut "
        "short by the edge of the recording, a gap or unscored time."
    )
    recordings = {(d.patient, d.name): d.recording for d in evaluation.decodings}
    clock_times = [
        time_of_day(recordings[row.patient, row.recording], row.onset) or None
        for row in scores.seizures.itertuples()
    ]
    frame = scores.seizures.assign(clock_time=clock_times)
    blocks: list[Block] = [_table_by_recording(frame, columns, "Each labelled seizure", caption)]
    if score_figures.plotted_pairs(scores):
        caption = (
            "On the dashed line they are equal. Hollow points are censored and left out of "
            "Pearson's r, which needs three complete episodes that differ in length. A seizure "
            "that no prediction overlaps is not shown; a missed suppression lies at zero."
        )
        alt = "Scatter plot of predicted against labelled durations"
        blocks.append(
            Picture(figure, "Predicted against labelled durations", caption, alt, "agreement")
        )
    return blocks


def _worst_first(evaluation: Evaluation) -> list[tuple[Decoding, pd.Series]]:
    """Each decoding with its row of `Scores.recordings`, from the lowest kappa up."""
    decodings = {(d.patient, d.name): d for d in evaluation.decodings}
    scores = evaluation.scores.recordings.set_index(["patient", "recording"])
    # Recordings without a kappa come last, those with the most false alarms first.
    ranked = scores.reindex(list(decodings)).sort_values(
        ["kappa", "false_alarms"], ascending=[True, False]
    )
    return [(decodings[key], row) for key, row in ranked.iterrows()]


def _trace_blocks(evaluation: Evaluation, palette: Palette) -> list[Block]:
    ranked = _worst_first(evaluation)
    order = "The recordings are in order of kappa, worst first."
    if len(ranked) > _MAX_TRACES:
        order = f"Shown are {_MAX_TRACES} of the {len(ranked):,} recordings, worst kappa first."
    shown = ranked[:_MAX_TRACES]
    pictures = [_trace_picture(*item, palette) for item in track(shown, "Traces", len(shown))]
    return [f"{order} {trace.trace_legend(evaluation.decodings)}", *pictures]


def _trace_picture(decoding: Decoding, scores: pd.Series, palette: Palette) -> Picture:
    """The trace of one recording, captioned with its row of `Scores.recordings`."""
    name = recording_name(decoding.patient, decoding.name)
    parts = [f"Kappa {number(scores['kappa'], 2)}" if pd.notna(scores["kappa"]) else "No kappa"]
    if pd.isna(scores["scored_seconds"]):
        parts = ["No labels, so not scored"]
    if scores["seizures"] > 0:
        found = number(scores["seizures_found"])
        parts.append(f"{found} of {count(scores['seizures'], 'seizure')} found")
    if scores["false_alarms"] > 0:
        parts.append(count(scores["false_alarms"], "false alarm"))
    alt = f"The EEG of {name} over time, with labelled and predicted states"
    figure = trace.trace_figure(decoding, palette)
    return Picture(figure, name, f"{'; '.join(parts)}.", alt, f"trace_{name}")


def _page_blocks(evaluation: Evaluation, palette: Palette) -> list[Block]:
    """Pages of one event in each of a few recordings. Those with a wrong event come first."""
    ranked = _worst_first(evaluation)
    ranked.sort(key=lambda item: not _has_wrong_event(item[1]))
    candidates = (_event_pages(evaluation, *item, palette) for item in ranked)
    pictures = list(islice(filter(None, candidates), _MAX_PAGED_RECORDINGS))
    choice = (
        f"Up to {_MAX_PAGED_RECORDINGS} recordings are shown, first those with a missed seizure or "
        "a false alarm."
    )
    return [f"{choice} {pages.HOW_TO_READ}", *pictures] if pictures else []


def _has_wrong_event(scores: pd.Series) -> bool:
    return bool(scores["seizures_found"] < scores["seizures"] or scores["false_alarms"] > 0)


def _event_pages(
    evaluation: Evaluation, decoding: Decoding, scores: pd.Series, palette: Palette
) -> Picture | None:
    """Pages of the first that there is: a missed seizure, a false alarm, a seizure, a near miss."""
    labelled, predicted = decoding.recording.events.merge_onset(), decoding.states.merge_onset()
    timing = evaluation.scores.seizures
    own = timing[(timing["patient"] == decoding.patient) & (timing["recording"] == decoding.name)]
    missed = [(row.onset, row.onset + row.duration) for row in own.itertuples() if not row.found]
    seizures, interictal = predicted.intervals(ICTAL), labelled.intervals(INTERICTAL)
    # Detections that SzCORE forgives, because they are near a labelled seizure, do not count.
    near_labels = labelled.intervals(ICTAL)
    false_alarms = [
        (start, end)
        for start, end in (seizures if scores["false_alarms"] > 0 else [])
        if overlapping(interictal, (start, end))
        and not overlapping(near_labels, (start - TOLERANCE_AFTER, end + TOLERANCE_BEFORE))
    ]
    recording = recording_name(decoding.patient, decoding.name)
    name = f"pages_{recording}"
    for kind, states, events in [
        ("a missed seizure, as labelled", labelled, missed),
        ("a false alarm", predicted, false_alarms),
        ("a detected seizure", predicted, seizures),
    ]:
        if events:
            title = f"{recording}: {kind}"
            return pages.seizure_pages(decoding, states, events[0], palette, title=title, name=name)
    if decoding.near_misses.empty:
        return None
    miss, title = decoding.near_misses.iloc[0], f"{recording}: the strongest near miss"
    return pages.near_miss_page(decoding, miss, palette, title=title, name=name)
