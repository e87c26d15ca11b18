"""Turning a fitted model's predictions for windows into each recording's episodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.display import PlottedByChannel
from statecls._core.recording import Recording
from statecls._core.states import ICTAL, POSTICTAL, UNSCORED, StateSequence, in_cycle_order
from statecls._core.types import Array
from statecls._core.windowing import by_source, onsets_of, sequences
from statecls.models.dropouts import lost_signal
from statecls.models.pipelines import (
    FeatureTable,
    extract_features,
    final_step,
    min_durations_of,
    predict,
)
from statecls.models.seizures.details import seizure_table
from statecls.models.seizures.edges import refine_suppression_edges
from statecls.models.seizures.near_misses import near_miss_table
from statecls.stats.durations import survival_median

_HOUR = 3600.0


@dataclass(frozen=True, repr=False)
class Decoding(PlottedByChannel):
    """The states that a model found in one recording.

    Attributes
    ----------
    recording
        The recording that was classified.
    patient, name
        The patient and the recording's name, as in the index of the window table.
    states
        The decoded episodes, including `onset`. Time without signal is `unscored` if it lasts over
        4 s or lies at an end. In `episodes`, each onset is part of its seizure.
    posteriors
        One row per window, indexed by its onset in seconds, and one column of probabilities per
        state. It has no columns if the model gives no probabilities.
    window
        The length of a window, in seconds.
    min_durations
        The model's minimum durations, in seconds by state.
    """

    _shown = ("name", "recording.duration")
    _table = "episodes"

    recording: Recording
    patient: str
    name: str
    states: StateSequence
    posteriors: pd.DataFrame
    window: float
    min_durations: Mapping[str, float] = field(default_factory=dict)

    def _facts(self) -> dict[str, str]:
        # Seizures are counted in the states, because the table `seizures` reads the EEG.
        n_seizures = len(self.states.merge_onset().intervals(ICTAL))
        return super()._facts() | {"seizures": str(n_seizures)}

    @property
    def episodes(self) -> pd.DataFrame:
        """A table of the episodes as the command reports them, with each seizure's onset merged.

        It has `onset` and `duration` in seconds, `state`, and `censored`: whether an edge, a gap or
        unscored time cuts the episode short.
        """
        return self.states.merge_onset().episodes

    @cached_property
    def seizures(self) -> pd.DataFrame:
        """A table with one row per seizure, timed from the start of its `onset` state.

        The first use reads the EEG around each seizure. The columns are:

        ========================  ==========================================================
        `onset`, `duration`       In seconds
        `censored`                Whether an edge or unscored time cuts the seizure short
        `confidence`              From 0 to 1. It ranks seizures, and is not calibrated
        `channels`                The involved channels, most involved first, joined by commas
        `suppression`             Seconds of suppression after it; 0 if there is none
        `suppression_censored`    Whether the recording or its signal ends too soon to tell
        `suppression_share`       The fraction of channels under 55 % of baseline at 4-13 Hz
        `suppression_extent`      `generalised` if that is at least 0.8, else `regional`; empty
                                  with fewer than eight channels
        `suppression_amplitude`   Those channels' median peak-to-peak µV at 1-30 Hz; NaN if the
                                  unit is unknown
        `suppression_ratio`       Their median amplitude at 4-13 Hz, divided by baseline
        ========================  ==========================================================
        """
        return seizure_table(self.recording, self.states.merge_onset(), self.posteriors)

    @cached_property
    def near_misses(self) -> pd.DataFrame:
        """A table of the strongest stretches that were not reported as seizures, best first.

        It has `onset` and `duration` in seconds, and `confidence`, the highest 1 - p(interictal) in
        the stretch. For a candidate that the default model rejected, this is on the same scale as
        in `seizures`. A stretch lasts while its confidence is at least half its peak.

        Stretches with a confidence under 0.01 are left out, and so are those that touch a reported
        seizure or suppression. The table is empty if the model gives no probability of a seizure.
        No EEG is read.
        """
        return near_miss_table(self.states.merge_onset(), self.posteriors, self.window)

    def summary(self) -> dict[str, float]:
        """Sum up the recording, as the command does in `patients.tsv`.

        Returns
        -------
        dict
            `hours` is the time with signal. `seizures` and `suppressions` are counts, and
            `seizures_per_day` is a rate. `seizure_seconds` is the time in seizure, and `burden` is
            that per hour. `median_duration` and `median_suppression` are Kaplan-Meier medians in
            seconds, or NaN if they cannot be estimated.
        """
        return seizure_statistics([self])

    def to_frame(self) -> pd.DataFrame:
        """Return the states and probabilities as a table.

        Returns
        -------
        DataFrame
            One row per window: `onset` and `duration` in seconds, `state`, and the probability
            `p_<state>` of each state.
        """
        onsets = self.posteriors.index.to_numpy()
        states = self.states.at(onsets + self.window / 2)
        table = pd.DataFrame({"onset": onsets, "duration": self.window, "state": states})
        return table.join(self.posteriors.add_prefix("p_").reset_index(drop=True))


def seizure_statistics(decodings: Sequence[Decoding]) -> dict[str, float]:
    """The numbers of `Decoding.summary`, for several decodings together."""
    seizures = pd.concat([decoding.seizures for decoding in decodings])
    suppressed = seizures[seizures["suppression"] > 0]
    scored = (b - a for each in decodings for a, b, state in each.states if state != UNSCORED)
    hours, seconds = sum(scored) / _HOUR, float(seizures["duration"].sum())
    return {
        "hours": hours,
        "seizures": len(seizures),
        "seizures_per_day": 24 * len(seizures) / hours if hours else np.nan,
        "seizure_seconds": seconds,
        "burden": seconds / hours if hours else np.nan,
        "median_duration": _median(seizures["duration"], seizures["censored"]),
        "suppressions": len(suppressed),
        "median_suppression": _median(
            suppressed["suppression"], suppressed["suppression_censored"]
        ),
    }


def _median(seconds: pd.Series, censored: pd.Series) -> float:
    return survival_median(seconds.to_numpy(), censored.to_numpy()) if len(seconds) else np.nan


def decode(model: Any, X: pd.DataFrame) -> list[Decoding]:
    """Apply a fitted pipeline to the window table `X`, and return a result per recording."""
    table, rest = extract_features(getattr(model, "best_estimator_", model), X, fit=False)
    return decodings_from_windows(table, *predict(rest, table.features), rest)


def decodings_from_windows(
    table: FeatureTable, states: Array, posteriors: pd.DataFrame, model: Any = None
) -> list[Decoding]:
    """Join the `states` that `model` predicted for `table` into each recording's episodes."""
    X, states = table.windows, states.astype(object)
    for run in sequences(X):
        lost = lost_signal(table.no_signal[run], X["duration"].iloc[run[0]])
        states[run[lost]] = UNSCORED
    posteriors = posteriors.rename(columns=str)
    posteriors = posteriors[in_cycle_order(posteriors.columns)].copy()
    posteriors.loc[table.no_signal] = np.nan
    decodings, minimum = [], min_durations_of(model)
    for recording, rows in by_source(X):
        patient, name, _ = X.index[rows[0]]
        onsets, window = onsets_of(X)[rows], float(X["duration"].iloc[rows[0]])
        episodes = StateSequence.from_windows(onsets, states[rows], window, recording.segments)
        if getattr(final_step(model), "refine_edges", False):
            episodes = refine_suppression_edges(recording, episodes, window, minimum[POSTICTAL])
        by_onset = posteriors.iloc[rows].set_axis(pd.Index(onsets, name="onset"))
        decodings.append(Decoding(recording, patient, name, episodes, by_onset, window, minimum))
    return decodings
