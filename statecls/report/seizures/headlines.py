"""The summary scores of an evaluation, as key figures and in plain words."""

from collections.abc import Mapping
from math import isnan

import pandas as pd

from statecls.evaluation.scores import Scores
from statecls.report.common.page import Block, Column, KeyFigure, Table
from statecls.report.common.wording import count, number, percent, timespan
from statecls.report.seizures.score_figures import recording_name

_SCORES_WITH_INTERVALS = {  # The name of each in the table, and its number of decimals.
    "mean_kappa": ("Mean kappa", 2),
    "sensitivity": ("Sensitivity", 2),
    "precision": ("Precision", 2),
    "f1": ("F1", 2),
    "false_alarms_per_day": ("False alarms per 24 h", 1),
    "median_onset_error": ("Median onset error (s)", 1),
    "onset_error": ("Mean onset error (s)", 1),
    "offset_error": ("Mean offset error (s)", 1),
    "suppression_end_error": ("Mean suppression end error (s)", 1),
}


def key_figures(scores: Scores) -> list[KeyFigure]:
    """Kappa, and the other main scores that are defined."""
    metrics, n_with_kappa = scores.metrics, scores.recordings["kappa"].count()
    detail = f"over {count(n_with_kappa, 'recording')}" if n_with_kappa else "not defined"
    figures = [KeyFigure("Mean kappa", number(metrics["mean_kappa"], 2), detail)]
    if metrics["seizures"] > 0:
        detail = f"of {number(metrics['seizures'])} labelled"
        figures.append(KeyFigure("Seizures found", number(metrics["seizures_found"]), detail))
    if not isnan(metrics["false_alarms"]):
        rate = f"{number(metrics['false_alarms_per_day'], 1)} per 24 h"
        figures.append(KeyFigure("False alarms", number(metrics["false_alarms"]), rate))
    errors = {"onset_error": "Seizure onset", "suppression_end_error": "Suppression end"}
    return figures + [
        KeyFigure(name, timespan(metrics[key]), "mean absolute error")
        for key, name in errors.items()
        if not isnan(metrics[key])
    ]


def summary(scores: Scores) -> list[str]:
    """A paragraph each on windows, seizures and suppression, where there is something to say."""
    if scores.recordings.empty:
        return ["No held-out recording has labels, so nothing was scored."]
    paragraphs = [
        _window_sentences(scores),
        _seizure_sentences(scores.metrics),
        _suppression_sentences(scores),
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def intervals(scores: Scores) -> list[Block]:
    """A table of the main scores that are defined, with their 95 % intervals."""
    values = scores.metrics | scores.intervals
    rows = [
        [name, *(number(values[key + end], digits) for end in ("", "_low", "_high"))]
        for key, (name, digits) in _SCORES_WITH_INTERVALS.items()
        if not isnan(values[key])
    ]
    frame = pd.DataFrame(rows, columns=["Score", "Value", "95 % from", "to"])
    caption = (
        f"From resampling {count(scores.recordings['patient'].nunique(), 'patient')}. Shares have "
        "a binomial interval and false alarms a Poisson interval, both widened if the patients "
        "differ. They show what the same models would score on more patients like these."
    )
    columns = [Column(name, name) for name in frame]
    return [Table(frame, columns, "Scores with their intervals", caption)] if rows else []


def _window_sentences(scores: Scores) -> list[str]:
    metrics, kappas = scores.metrics, scores.recordings["kappa"]
    sentences = []
    if kappas.count():
        worst = scores.recordings.loc[kappas.idxmin()]
        name = recording_name(worst["patient"], worst["recording"])
        sentences.append(
            "Window by window, predictions agree with the labels at a mean Cohen's kappa of "
            f"{number(metrics['mean_kappa'], 2)}, where 1 is perfect and 0 is chance. "
            f"The lowest is {number(metrics['min_kappa'], 2)}, for {name}."
        )
    if undefined := kappas.isna().sum():
        sentences.append(
            f"Kappa is not defined for {count(undefined, 'recording')} with fewer than two "
            "labelled states."
        )
    if not isnan(metrics["balanced_accuracy"]):
        sentences.append(
            f"Averaged over the states, {percent(metrics['balanced_accuracy'])} of a state's "
            "windows are right (balanced accuracy)."
        )
    return sentences


def _seizure_sentences(metrics: Mapping[str, float]) -> list[str]:
    if isnan(metrics["seizures"]):
        return ["The labels name no seizure state, so only windows are scored."]
    alarms = (
        count(metrics["false_alarms"], "false alarm")
        if metrics["false_alarms"]
        else "no false alarm"
    )
    if not metrics["seizures"]:
        return [f"The labels hold no seizure, and the model raised {alarms}."]
    sentences = [
        f"The model found {number(metrics['seizures_found'])} of "
        f"{count(metrics['seizures'], 'labelled seizure')} and raised {alarms} "
        f"(sensitivity {percent(metrics['sensitivity'])}, F1 {number(metrics['f1'], 2)}, "
        "by SzCORE's rules)."
    ]
    if not isnan(metrics["onset_error"]):
        sentences.append(
            f"Where a prediction overlaps a seizure, its start is off by "
            f"{timespan(metrics['onset_error'])} on average and its end by "
            f"{timespan(metrics['offset_error'])}."
        )
    return sentences


def _suppression_sentences(scores: Scores) -> list[str]:
    metrics, timed = scores.metrics, scores.seizures.dropna(subset="suppression_end_error")
    sentences = []
    if len(timed):
        sentences.append(
            f"Over {count(len(timed), 'labelled suppression')}, the predicted end is off by "
            f"{timespan(metrics['suppression_end_error'])} on average: "
            f"{percent(metrics['suppression_end_within_5s'])} are within 5 s and "
            f"{percent(metrics['suppression_end_within_10s'])} within 10 s."
        )
    if censored := timed["suppression_censored"].sum():
        sentences.append(f"With {number(censored)} of them censored, that error is a lower bound.")
    if metrics["false_suppression_seconds"] > 0:
        sentences.append(
            f"For {timespan(metrics['false_suppression_seconds'])} in all, the model predicted "
            "suppression where the labels have none."
        )
    return sentences
