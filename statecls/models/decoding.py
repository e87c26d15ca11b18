"""From a fitted model's per-window answers to each recording's episodes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import POSTICTAL, UNSCORED, StateSequence, in_cycle_order
from statecls._core.types import Array
from statecls._core.windowing import by_source, onsets_of, sequences
from statecls.models.base import long_losses
from statecls.models.pipelines import FeatureTable, extract, final_step, min_durations_of, predict
from statecls.models.seizures.details import seizure_table
from statecls.models.seizures.edges import with_fine_edges


@dataclass(frozen=True)
class Decoding:
    """What a model made of one recording.

    Attributes
    ----------
    patient, name
        The recording's identity in the window table.
    states
        The episodes as decoded, `onset` included; `unscored` where there is no signal for over 4 s.
        `states.merge_onset()` times each seizure from its onset.
    posteriors
        One row per window, indexed by its onset, and one column of probabilities per state.
        It has no columns if the model gives no probabilities.
    window
        The length of a window in seconds.
    min_durations
        By state, the seconds below which the model reports no episode.
    """

    recording: Recording
    patient: str
    name: str
    states: StateSequence
    posteriors: pd.DataFrame
    window: float
    min_durations: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def seizures(self) -> pd.DataFrame:
        """One row per seizure, timed from its `onset` state. The first use reads their EEG.

        ========================  ==========================================================
        `onset`, `duration`       Seconds; `censored` if an edge or unscored time cuts it
        `confidence`              From 0 to 1. It ranks seizures, and is not calibrated
        `channels`                The involved channels, most involved first, joined by commas
        `suppression`             Seconds of suppression after it; 0 if there is none
        `suppression_censored`    Whether the recording or its signal ends too soon to tell
        `suppression_share`       The share of channels under 55 % of baseline at 4-13 Hz
        `suppression_extent`      `generalised` from a share of 0.8, else `regional`; empty
                                  with fewer than eight channels
        `suppression_amplitude`   Their median peak-to-peak µV at 1-30 Hz; NaN in other units
        `suppression_ratio`       Their median amplitude at 4-13 Hz over baseline
        ========================  ==========================================================
        """
        return seizure_table(self.recording, self.states.merge_onset(), self.posteriors)

    def to_frame(self) -> pd.DataFrame:
        """One row per window: `onset`, `duration`, `state`, and `p_<state>` for each state."""
        onsets = self.posteriors.index.to_numpy()
        states = self.states.at(onsets + self.window / 2)
        table = pd.DataFrame({"onset": onsets, "duration": self.window, "state": states})
        return table.join(self.posteriors.add_prefix("p_").reset_index(drop=True))


def decode(model: Any, X: pd.DataFrame) -> list[Decoding]:
    """Apply a fitted pipeline to a window table, and gather the answer by recording."""
    table, rest = extract(getattr(model, "best_estimator_", model), X, fit=False)
    return gather(table, *predict(rest, table.features), rest)


def gather(
    table: FeatureTable, states: Array, posteriors: pd.DataFrame, model: Any = None
) -> list[Decoding]:
    """Join what `model` made of the rows of `table` into each recording's episodes."""
    X, states = table.windows, states.astype(object)
    for run in sequences(X):
        lost = long_losses(table.silent[run], X["duration"].iloc[run[0]], ends=(0, -1))
        states[run[lost]] = UNSCORED
    posteriors = posteriors.rename(columns=str)
    posteriors = posteriors[in_cycle_order(posteriors.columns)].copy()
    posteriors.loc[table.silent] = np.nan
    decodings, minimum = [], min_durations_of(model)
    for recording, rows in by_source(X):
        patient, name, _ = X.index[rows[0]]
        onsets, window = onsets_of(X)[rows], float(X["duration"].iloc[rows[0]])
        episodes = StateSequence.from_windows(onsets, states[rows], window, recording.segments)
        if getattr(final_step(model), "refine_edges", False):
            episodes = with_fine_edges(recording, episodes, window, minimum[POSTICTAL])
        by_onset = posteriors.iloc[rows].set_axis(pd.Index(onsets, name="onset"))
        decodings.append(Decoding(recording, patient, name, episodes, by_onset, window, minimum))
    return decodings
