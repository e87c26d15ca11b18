"""Scores of decoded recordings against their labels. docs/methods/scores.md defines each one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.states import (
    ICTAL,
    ONSET,
    POSTICTAL,
    STATES,
    TIME_TOLERANCE,
    UNSCORED,
    StateSequence,
    in_cycle_order,
)
from statecls.analysis.seizures.durations import decoded_durations
from statecls.evaluation.intervals import overlapping, scored_time, seconds_in
from statecls.evaluation.score_intervals import score_intervals
from statecls.evaluation.seizure_events import match_seizures
from statecls.evaluation.timing import false_suppression, time_seizures
from statecls.models.decoding import Decoding
from statecls.stats import cohen_kappa

_SECONDS_PER_DAY = 86400.0
_MIN_PAIRS_FOR_CORRELATION = 3  # With two pairs, Pearson's r is always 1 or -1.
_ERROR_COLUMNS = ["onset_error", "offset_error", "suppression_end_error"]
# Each window's states: with `onset` merged for the scores, and as exported for the confusion table.
_WINDOW_COLUMNS = ["merged_label", "merged_prediction", "labelled", "predicted"]
_ID_DTYPES = {"patient": str, "recording": str}
_RECORDING_DTYPES = _ID_DTYPES | dict.fromkeys(
    [
        "kappa",
        "balanced_accuracy",
        "scored_seconds",
        "seizures",
        "seizures_found",
        "false_alarms",
        "false_alarms_per_day",
        *_ERROR_COLUMNS,
        "false_suppression_seconds",
    ],
    float,
)
_SEIZURE_DTYPES = _ID_DTYPES | {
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
    """How well predictions agree with labels.

    Times are in seconds, and a score that is undefined is NaN.

    Attributes
    ----------
    recordings
        One row per labelled recording: `patient`, `recording`, `kappa`, `balanced_accuracy`,
        `scored_seconds`, `seizures`, `seizures_found`, `false_alarms`, `false_alarms_per_day`,
        `false_suppression_seconds`, and the mean absolute `onset_error`, `offset_error` and
        `suppression_end_error`.
    metrics
        The scores of all recordings together, by name. The main one is `mean_kappa`, the mean
        over recordings of Cohen's kappa.
    confusion
        Numbers of windows, with labelled states as rows and predicted states as columns.
    seizures
        One row per labelled seizure: `patient`, `recording`, `onset`, `duration`, `censored`,
        `found`, `onset_error`, `offset_error` and `predicted_duration`. The suppression after it
        has `suppression_duration`, `predicted_suppression_duration`, `suppression_end_error` and
        `suppression_censored`. Errors are predicted minus labelled time.
    """

    recordings: pd.DataFrame
    metrics: dict[str, float]
    confusion: pd.DataFrame
    seizures: pd.DataFrame

    @cached_property
    def intervals(self) -> dict[str, float]:
        """The 95 % limits of the main `metrics`, such as `mean_kappa_low` and `mean_kappa_high`."""
        return score_intervals(self.recordings, self.seizures)


def exported_states(decoding: Decoding) -> StateSequence:
    """The predicted episodes as they are timed and exported.

    The `onset` state is merged into the seizure, unless the labels have that state too.
    """
    labels_have_onset = ONSET in decoding.recording.events.states
    return decoding.states if labels_have_onset else decoding.states.merge_onset()


def predicted_durations(
    decodings: Sequence[Decoding], sequences: Sequence[StateSequence] | None = None
) -> pd.DataFrame:
    """Summarise the durations of predicted episodes, and fit a gamma distribution to each state.

    This is `statecls.stats.duration_table`, given the models' minimum durations, their window
    length and the patients, so that the fits and their intervals allow for them.

    Parameters
    ----------
    decodings
        The predictions. If their models differ, the longest minimum duration applies to all.
    sequences
        The episodes of each decoding. By default these are its states, with `onset` merged into
        the seizure unless the labels have that state too.

    Returns
    -------
    DataFrame
        One row per state: the counts `n` and `n_censored`, the `median` and `mean` in seconds,
        the gamma `shape` and `rate` (per second) with their 95 % limits, and the other columns
        of `statecls.stats.duration_table`.
    """
    if sequences is None:
        sequences = [exported_states(decoding) for decoding in decodings]
    return decoded_durations(decodings, sequences)


def score_decodings(decodings: Sequence[Decoding]) -> Scores:
    """Score predictions against the labels of their recordings.

    Windows are scored by Cohen's kappa and balanced accuracy, seizures by the event rules of
    SzCORE, and the start and end of each episode by their error in seconds. If the labels have no
    state of the seizure cycle, only windows are scored.

    Parameters
    ----------
    decodings
        The predictions, as `statecls.classify` returns them. The labels are each recording's
        `events`. Recordings without labels are left out.

    Returns
    -------
    Scores
        The scores of each recording, of each labelled seizure, and of all recordings together.

    References
    ----------
    Dan et al. (2024). SzCORE: Seizure Community Open-Source Research Evaluation framework for the
    validation of electroencephalography-based automated seizure detection algorithms. Epilepsia.
    https://doi.org/10.1111/epi.18113

    Examples
    --------
    >>> import statecls
    >>> from statecls.evaluation import score_decodings
    >>> recording = statecls.simulate.seizure_recording(300, n_channels=1)
    >>> scores = score_decodings([statecls.classify(recording)])
    >>> scores.metrics["seizures"], scores.metrics["seizures_found"]
    (1.0, 1.0)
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

    recordings, seizures = (
        _typed_table(rows, _RECORDING_DTYPES),
        _typed_table(seizure_rows, _SEIZURE_DTYPES),
    )
    windows = pd.concat(window_tables or [pd.DataFrame(columns=_WINDOW_COLUMNS)], ignore_index=True)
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
    return Scores(recordings, metrics, _confusion_matrix(windows), seizures)


def duration_pairs(seizures: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The `labelled` and `predicted` seconds of each episode, and whether it is `censored`.

    `seizures` is the table of `Scores`. The result has a table for `ictal`, without the seizures
    that no prediction overlaps, and one for `postictal`, with every labelled suppression.
    """
    suppressions = seizures[seizures["suppression_duration"] > 0]
    tables = {
        ICTAL: seizures[["duration", "predicted_duration", "censored"]],
        POSTICTAL: suppressions[
            ["suppression_duration", "predicted_suppression_duration", "suppression_censored"]
        ],
    }
    names = ["labelled", "predicted", "censored"]
    return {state: table.set_axis(names, axis=1).dropna() for state, table in tables.items()}


def confusion_shares(confusion: pd.DataFrame) -> pd.DataFrame:
    """The confusion matrix, as shares of the windows of each labelled state."""
    return confusion.div(confusion.sum(axis=1), axis=0)


def _scored_windows(
    decoding: Decoding, truth: StateSequence, predicted: StateSequence
) -> pd.DataFrame:
    """The labelled and predicted state at the midpoint of each window that has a label."""
    midpoints = decoding.posteriors.index.to_numpy(dtype=float) + decoding.window / 2
    midpoints = midpoints[truth.at(midpoints) != UNSCORED]
    sequences = [truth, predicted, decoding.recording.events, exported_states(decoding)]
    states = [sequence.at(midpoints) for sequence in sequences]
    return pd.DataFrame(np.transpose(states), columns=_WINDOW_COLUMNS)


def _window_scores(windows: pd.DataFrame) -> dict[str, float]:
    truth, predicted = windows["merged_label"], windows["merged_prediction"]
    recall_by_state = (truth == predicted).groupby(truth).mean()
    return {"kappa": cohen_kappa(truth, predicted), "balanced_accuracy": recall_by_state.mean()}


def _confusion_matrix(windows: pd.DataFrame) -> pd.DataFrame:
    counts = pd.crosstab(windows["labelled"], windows["predicted"])
    # Every labelled state gets a column, even if it is never predicted. `unscored` comes last.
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
        "false_alarms_per_day": len(events.false_alarms) * _SECONDS_PER_DAY / seconds_in(scored),
        "false_suppression_seconds": false_suppression(truth, predicted),
    }
    return totals | _mean_absolute_errors(_typed_table(timings, _SEIZURE_DTYPES)), timings


def _detection_metrics(recordings: pd.DataFrame) -> dict[str, float]:
    """The event scores. Counts are summed over recordings before any ratio is taken."""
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
        "false_alarms_per_day": _ratio(false_alarms * _SECONDS_PER_DAY, seconds),
    }


def _timing_metrics(recordings: pd.DataFrame, seizures: pd.DataFrame) -> dict[str, float]:
    end_errors = seizures["suppression_end_error"].dropna().abs()
    onset_errors = seizures.loc[seizures["found"], "onset_error"].dropna().abs()
    pairs = duration_pairs(seizures)
    return _mean_absolute_errors(seizures) | {
        "median_onset_error": onset_errors.median(),
        "suppression_end_within_5s": (end_errors <= 5 + TIME_TOLERANCE).mean(),
        "suppression_end_within_10s": (end_errors <= 10 + TIME_TOLERANCE).mean(),
        "false_suppression_seconds": recordings["false_suppression_seconds"].sum(min_count=1),
        "ictal_duration_r": _duration_correlation(pairs[ICTAL]),
        "postictal_duration_r": _duration_correlation(pairs[POSTICTAL]),
    }


def _mean_absolute_errors(seizures: pd.DataFrame) -> dict[str, float]:
    return seizures[_ERROR_COLUMNS].abs().mean().to_dict()


def _duration_correlation(pairs: pd.DataFrame) -> float:
    """Pearson's r of the uncensored `duration_pairs`; NaN if they are too few or do not vary."""
    durations = pairs.loc[~pairs["censored"], ["labelled", "predicted"]].to_numpy().T
    too_few = durations.shape[1] < _MIN_PAIRS_FOR_CORRELATION
    if too_few or np.ptp(durations, axis=1).min() <= TIME_TOLERANCE:
        return np.nan
    return np.corrcoef(durations)[0, 1]


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else np.nan


def _typed_table(rows: Sequence[dict[str, Any]], dtypes: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes)
