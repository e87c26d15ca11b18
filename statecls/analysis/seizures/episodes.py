"""The episodes of one decoded recording, and the time that it spends in each state."""

from dataclasses import dataclass

import pandas as pd

from statecls._core.states import ICTAL, POSTICTAL, STATES, TIME_TOLERANCE, UNSCORED
from statecls.models.decoding import Decoding


@dataclass(frozen=True, eq=False)
class EpisodeSummary:
    """What a model found in one recording. Seizures include their `onset` state.

    Attributes
    ----------
    episodes
        One row per episode, in time order: `onset` and `duration` in seconds, `state` and
        `censored`.
    recorded_seconds
        The duration of the recording, without its gaps.
    looked_for_seizures
        False if nothing was decoded, or if the model has no state of the seizure cycle. In both
        cases, an absence of seizures means nothing.
    """

    episodes: pd.DataFrame
    recorded_seconds: float
    looked_for_seizures: bool

    def of_state(self, state: str) -> pd.DataFrame:
        """The rows of `episodes` that have this state, numbered from 0."""
        return self.episodes[self.episodes["state"] == state].reset_index(drop=True)

    def seconds_in(self, state: str) -> float:
        """The total duration of this state."""
        return float(self.of_state(state)["duration"].sum())

    def share_in(self, state: str) -> float:
        """The share of the recorded time that is spent in this state, from 0 to 1."""
        return self.seconds_in(state) / self.recorded_seconds

    def longest_seizures(self, n: int) -> pd.DataFrame:
        """The `n` longest seizures in time order, indexed by their position among all seizures."""
        return self.of_state(ICTAL).nlargest(n, "duration").sort_index()

    def suppression_after(self, seizure: pd.Series) -> pd.Series | None:
        """The postictal episode that starts where `seizure` ends, if there is one."""
        suppressions = self.of_state(POSTICTAL)
        delays = suppressions["onset"] - (seizure["onset"] + seizure["duration"])
        adjacent = suppressions[delays.abs() <= TIME_TOLERANCE]
        return None if adjacent.empty else adjacent.iloc[0]


def summarise_episodes(decoding: Decoding) -> EpisodeSummary:
    """Collect the episodes of a decoding, with each seizure timed from its onset."""
    episodes = decoding.episodes
    decoded_states = set(episodes["state"]) - {UNSCORED}
    model_states = {*decoded_states, *decoding.posteriors.columns}
    return EpisodeSummary(
        episodes,
        recorded_seconds=float(sum(end - start for start, end in decoding.recording.segments)),
        looked_for_seizures=bool(decoded_states and model_states & set(STATES)),
    )
