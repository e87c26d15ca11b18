"""The distribution of each state's durations: the fitted density, and the goodness of fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.states import StateSequence
from statecls._core.types import Array
from statecls.analysis.periods import shortest_episodes
from statecls.models.decoding import Decoding
from statecls.stats.durations import duration_table, kaplan_meier
from statecls.stats.families import compare_distributions, fitted_log_survival
from statecls.stats.gamma import gamma_log_density, gamma_log_survival
from statecls.stats.likelihood import DurationSample

_CURVE_POINTS = 300  # Enough for a smooth line.


@dataclass(frozen=True, eq=False)
class GoodnessOfFit:
    """The observed and the fitted survival curves of one state's durations.

    Each curve is the share of episodes that outlast a duration, indexed by that duration in
    seconds. Shorter episodes than the minimum duration cannot be observed, so all curves start
    at 1 there.

    Attributes
    ----------
    observed
        The Kaplan-Meier estimate, at each of its steps.
    fitted
        One column per family of distributions, up to a little beyond the longest episode.
    delta_aic
        Each family's AIC, minus the lowest AIC.
    """

    observed: pd.Series
    fitted: pd.DataFrame
    delta_aic: pd.Series


def decoded_durations(
    decodings: Sequence[Decoding], sequences: Sequence[StateSequence]
) -> pd.DataFrame:
    """The `duration_table` of these episodes, allowing for the models' minimum durations."""
    minimums: dict[str, float] = {}
    for decoding, sequence in zip(decodings, sequences, strict=True):
        for state, seconds in shortest_episodes(decoding, sequence).items():
            minimums[state] = max(seconds, minimums.get(state, 0))
    window = max((decoding.window for decoding in decodings), default=0)
    patients = [decoding.patient for decoding in decodings]
    return duration_table(sequences, min_durations=minimums, window=window, patients=patients)


def fitted_episodes(
    sequences: Iterable[StateSequence], table: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The episodes of each state that has a gamma fit in `table`, their `duration_table`."""
    states = table.dropna(subset="shape").index
    if states.empty:
        return {}
    episodes = pd.concat([sequence.episodes for sequence in sequences])
    return {state: episodes[episodes["state"] == state] for state in states}


def episode_density(fit: pd.Series, max_seconds: float) -> tuple[Array, Array]:
    """Durations up to `max_seconds`, and the episodes per second of duration that a fit expects.

    `fit` is a row of a `duration_table`. The gamma density is left-truncated as in the fit, and
    its integral over all durations is the number of episodes that were fitted.
    """
    shape, rate = fit["shape"], fit["rate"]
    # A duration on the windows' grid stands for those up to half a step below it.
    truncation = max(fit["min_duration"] - fit["step"] / 2, 0)
    # The first point is dropped: below shape 1, the density is infinite at zero.
    seconds = np.linspace(truncation, max_seconds, _CURVE_POINTS)[1:]
    log_observable = gamma_log_survival(shape, np.array([rate * truncation]))
    log_density = gamma_log_density(shape, rate, seconds) - log_observable
    return seconds, fit["n_fitted"] * np.exp(log_density)


def goodness_of_fit(episodes: pd.DataFrame, fit: pd.Series) -> GoodnessOfFit:
    """Fit four families to one state's `episodes`, truncated as in its row of `duration_table`."""
    durations, censored = episodes["duration"], episodes["censored"]
    truncation = {"min_duration": fit["min_duration"], "step": fit["step"]}
    sample = DurationSample.of(durations, censored, **truncation)
    families = compare_distributions(durations, censored, **truncation)

    steps, survival = kaplan_meier(sample.seconds, sample.censored)
    observed = pd.Series(np.r_[1, survival], np.r_[sample.truncation, steps])

    longest = sample.seconds.max() + sample.step / 2
    seconds = np.linspace(sample.truncation, 1.05 * longest, _CURVE_POINTS)
    fitted = {}
    for name, parameters in families.iterrows():
        log_survival = fitted_log_survival(name, parameters, seconds)
        fitted[name] = np.exp(log_survival - log_survival[0])
    return GoodnessOfFit(observed, pd.DataFrame(fitted, index=seconds), families["delta_aic"])
