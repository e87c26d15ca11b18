"""Scores of decoded recordings against their labels. docs/scores.md defines each one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.states import (
    ICTAL,
    ONSET,
    STATES,
    TIME_TOLERANCE,
    UNSCORED,
    StateSequence,
    in_cycle_order,
)
from statecls.analysis.periods import shortest_episodes
from statecls.evaluation.intervals import overlapping, scored_time, seconds_in
from statecls.evaluation.score_intervals import score_intervals
from statecls.evaluation.seizure_events import match_seizures
from statecls.evaluation.timing import false_suppression, time_seizures
from statecls.models.decoding import Decoding
from statecls.stats import cohen_kappa, duration_table

_DAY = 86400.0
_FEWEST_TO_CORRELATE = 3
_ERRORS = ["onset_error", "offset_error", "suppression_end_error"]
_WINDOWS = ["merged_label", "merged_prediction", "labelled", "predicted"]
_IDENTITY = {"patient": str, "recording": str}
_RECORDINGS = _IDENTITY | dict.fromkeys(
    [
        "kappa",
        "balanced_accuracy",
        "scored_seconds",
        "seizures",
        "seizures_found",
        "false_alarms",
        "false_alarms_per_day",
        *_ERRORS,
        "false_suppression_seconds",
    ],
    float,
)
_SEIZURES = _IDENTITY | {
    "onset": float,
    "duration": float,
    "censored": bool,
    "found": bool,
    "onset_error": float,
    "offset_error": float,
    "predicted_duration": float,
    "suppression_duration": float,
    "predicted_suppression_duration": float,
    "suppression_end_error": float,
    "suppression_censored": bool,
}


@dataclass(frozen=True, eq=False)
class Scores:
    """How well predictions agree with labels. Times are seconds; what is undefined is NaN.

    Attributes
    ----------
    recordings
        One row per labelled recording. Its errors are means of absolute values.
    metrics
        The figures for all recordings together; `mean_kappa` is the headline.
    confusion
        Numbers of windows, with labelled states as rows and predicted states as columns.
    seizures
        One row per labelled seizure. Its errors are predicted minus labelled time.
    """

    recordings: pd.DataFrame
    metrics: dict[str, float]
    confusion: pd.DataFrame
    seizures: pd.DataFrame

    @cached_property
    def intervals(self) -> dict[str, float]:
        """The 95 % limits of the main `metrics`, such as `mean_kappa_low` and `mean_kappa_high`."""
        return score_intervals(self.recordings, self.seizures)


def timed_states(decoding: Decoding) -> StateSequence:
    """The prediction as it is timed and exported: `onset` is merged unless the labels mark it."""
    marked = ONSET in decoding.recording.events.states
    return decoding.states if marked else decoding.states.merge_onset()


def predicted_durations(
    decodings: Sequence[Decoding], sequences: Sequence[StateSequence] | None = None
) -> pd.DataFrame:
    """The `duration_table` of predictions, allowing for their minimum durations and patients.

    Parameters
    ----------
    decodings
        The predictions. Where their models differ, the longest minimum holds for all.
    sequences
        Each one's episodes; by default with `onset` merged, unless the labels mark it.

    Returns
    -------
    DataFrame
        A row for each state.
    """
    sequences = [timed_states(d) for d in decodings] if sequences is None else sequences
    minimums: dict[str, float] = {}
    for decoding, sequence in zip(decodings, sequences, strict=True):
        own = shortest_episodes(decoding, sequence)
        minimums |= {state: max(own[state], minimums.get(state, 0)) for state in own}
    window = max((decoding.window for decoding in decodings), default=0)
    patients = [decoding.patient for decoding in decodings]
    return duration_table(sequences, min_durations=minimums, window=window, patients=patients)


def score_decodings(decodings: Sequence[Decoding]) -> Scores:
    """Score each decoding against its recording's `events`, and all of them together.

    Recordings without labels are left out. Where the labels name no state of the seizure
    cycle, only windows are scored.
    """
    rows, seizure_rows, window_tables = [], [], []
    for decoding in decodings:
        truth, predicted = decoding.recording.events.merge_onset(), decoding.states.merge_onset()
        if not scored_time(truth):
            continue
        identity = {"patient": decoding.patient, "recording": decoding.name}
        windows = _scored_windows(decoding, truth, predicted)
        row = _window_scores(windows) | {"scored_seconds": seconds_in(scored_time(truth))}
        if set(truth.states) & set(STATES):
            totals, timings = _seizure_scores(truth, predicted)
            row |= totals
            seizure_rows += [identity | timing for timing in timings]
        rows.append(identity | row)
        window_tables.append(windows)

    recordings, seizures = _table(rows, _RECORDINGS), _table(seizure_rows, _SEIZURES)
    windows = pd.concat(window_tables or [pd.DataFrame(columns=_WINDOWS)], ignore_index=True)
    pooled = _window_scores(windows)
    metrics = {
        "mean_kappa": recordings["kappa"].mean(),
        "min_kappa": recordings["kappa"].min(),
        "pooled_kappa": pooled["kappa"],
        "balanced_accuracy": pooled["balanced_accuracy"],
        **_detection_metrics(recordings),
        **_timing_metrics(recordings, seizures),
    }
    metrics = {name: float(value) for name, value in metrics.items()}
    return Scores(recordings, metrics, _confusion(windows), seizures)


def _scored_windows(
    decoding: Decoding, truth: StateSequence, predicted: StateSequence
) -> pd.DataFrame:
    middles = decoding.posteriors.index.to_numpy(dtype=float) + decoding.window / 2
    middles = middles[truth.at(middles) != UNSCORED]
    sequences = [truth, predicted, decoding.recording.events, timed_states(decoding)]
    return pd.DataFrame(np.transpose([s.at(middles) for s in sequences]), columns=_WINDOWS)


def _window_scores(windows: pd.DataFrame) -> dict[str, float]:
    truth, predicted = windows["merged_label"], windows["merged_prediction"]
    return {
        "kappa": cohen_kappa(truth, predicted),
        "balanced_accuracy": (truth == predicted).groupby(truth).mean().mean(),
    }


def _confusion(windows: pd.DataFrame) -> pd.DataFrame:
    counts = pd.crosstab(windows["labelled"], windows["predicted"])
    columns = sorted(in_cycle_order([*counts.index, *counts]), key=lambda state: state == UNSCORED)
    return counts.reindex(index=in_cycle_order(counts.index), columns=columns, fill_value=0)


def _seizure_scores(
    truth: StateSequence, predicted: StateSequence
) -> tuple[dict[str, float], list[dict[str, Any]]]:
    """A recording's totals, and a row for each of its labelled seizures."""
    labelled, scored = truth.intervals(ICTAL), scored_time(truth)
    events = match_seizures(labelled, predicted.intervals(ICTAL), scored)
    timings = [
        timing | {"found": bool(overlapping(events.found, seizure))}
        for seizure, timing in zip(labelled, time_seizures(truth, predicted), strict=True)
    ]
    totals = {
        "seizures": len(events.found) + len(events.missed),
        "seizures_found": len(events.found),
        "false_alarms": len(events.false_alarms),
        "false_alarms_per_day": len(events.false_alarms) * _DAY / seconds_in(scored),
        "false_suppression_seconds": false_suppression(truth, predicted),
    }
    return totals | _mean_errors(_table(timings, _SEIZURES)), timings


def _detection_metrics(recordings: pd.DataFrame) -> dict[str, float]:
    counted = recordings.dropna(subset="seizures")
    columns = ["seizures", "seizures_found", "false_alarms", "scored_seconds"]
    seizures, found, false_alarms, seconds = counted[columns].sum(min_count=1)
    return {
        "seizures": seizures,
        "seizures_found": found,
        "false_alarms": false_alarms,
        "sensitivity": _ratio(found, seizures),
        "precision": _ratio(found, found + false_alarms),
        "f1": _ratio(2 * found, seizures + found + false_alarms),
        "false_alarms_per_day": _ratio(false_alarms * _DAY, seconds),
    }


def _timing_metrics(recordings: pd.DataFrame, seizures: pd.DataFrame) -> dict[str, float]:
    end_errors = seizures["suppression_end_error"].dropna().abs()
    whole = seizures[~seizures["censored"]]
    suppressed = seizures[
        (seizures["suppression_duration"] > 0) & ~seizures["suppression_censored"]
    ]
    return _mean_errors(seizures) | {
        "median_onset_error": seizures.loc[seizures["found"], "onset_error"]
        .dropna()
        .abs()
        .median(),
        "suppression_end_within_5s": (end_errors <= 5 + TIME_TOLERANCE).mean(),
        "suppression_end_within_10s": (end_errors <= 10 + TIME_TOLERANCE).mean(),
        "false_suppression_seconds": recordings["false_suppression_seconds"].sum(min_count=1),
        "ictal_duration_r": _pearson(whole[["duration", "predicted_duration"]]),
        "postictal_duration_r": _pearson(
            suppressed[["suppression_duration", "predicted_suppression_duration"]]
        ),
    }


def _mean_errors(seizures: pd.DataFrame) -> dict[str, float]:
    return seizures[_ERRORS].abs().mean().to_dict()


def _pearson(pairs: pd.DataFrame) -> float:
    values = pairs.dropna().to_numpy().T
    if values.shape[1] < _FEWEST_TO_CORRELATE or np.ptp(values, axis=1).min() <= TIME_TOLERANCE:
        return np.nan
    return np.corrcoef(values)[0, 1]


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else np.nan


def _table(rows: Sequence[dict[str, Any]], dtypes: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes)
