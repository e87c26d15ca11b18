"""How long each state lasts, over one recording or many."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from statecls._core.checks import check_at_least
from statecls._core.states import TIME_TOLERANCE, UNSCORED, StateSequence, in_cycle_order
from statecls._core.types import Array
from statecls.errors import InputError
from statecls.stats.gamma import GammaFit, fit_gamma, gamma_log_survival
from statecls.stats.likelihood import on_grid, patient_codes

_FIT = ["shape", "shape_low", "shape_high", "rate", "rate_low", "rate_high", "p_exponential"]
_FITTED = ["n_fitted", "n_patients", "min_duration", "step"]
_DTYPES = {"n": int, "n_censored": int} | dict.fromkeys(["median", "mean", *_FIT, *_FITTED], float)


def duration_table(
    sequences: Iterable[StateSequence],
    *,
    min_durations: Mapping[str, float] | None = None,
    window: float = 0,
    patients: Sequence[str] | None = None,
) -> pd.DataFrame:
    """The durations of each state, pooled over `sequences`, in a table indexed by `state`.

    Parameters
    ----------
    sequences
        Labels or predictions.
    min_durations
        By state, the seconds below which no episode is reported.
    window
        The seconds per window in which the sequences were decoded; 0 for labels.
    patients
        Each sequence's patient. Without them, all episodes count as independent.

    Returns
    -------
    DataFrame
        `n` counts the episodes and `n_censored` those among them that were cut short. `median`
        (Kaplan-Meier) and `mean` allow for censoring. `shape`, `rate`, their 95 % limits (`_low`,
        `_high`) and `p_exponential` come from `fit_gamma`, with the `min_duration` and `step`
        shown, for `n_fitted` episodes of `n_patients`. What the episodes cannot tell is NaN.
    """
    given = [sequences] if isinstance(sequences, StateSequence) else list(sequences)
    if not all(isinstance(sequence, StateSequence) for sequence in given):
        raise InputError("Expected state sequences: pass a list such as [recording.events].")
    check_at_least("window", window, 0, "s")
    for state, seconds in (min_durations := min_durations or {}).items():
        check_at_least(f"min_durations[{state!r}]", seconds, 0, "s")
    episodes = pd.concat([sequence.episodes for sequence in given or [StateSequence()]])
    episodes["patient"] = patient_codes(patients, len(given)).repeat([len(s) for s in given])
    states = in_cycle_order(set(episodes["state"]) - {UNSCORED})
    rows = [
        _summary(episodes[episodes["state"] == state], min_durations.get(state, 0), window)
        for state in states
    ]
    index = pd.Index(states, name="state", dtype=str)
    return pd.DataFrame(rows, index=index, columns=list(_DTYPES)).astype(_DTYPES)


def _summary(episodes: pd.DataFrame, minimum: float, window: float) -> dict[str, float]:
    seconds, censored = episodes["duration"].to_numpy(), episodes["censored"].to_numpy()
    row = {
        "n": seconds.size,
        "n_censored": censored.sum(),
        "median": survival_median(seconds, censored),
    }
    minimum, step = _truncation(seconds[~censored], minimum, window)
    try:
        fit = fit_gamma(
            seconds, censored, min_duration=minimum, step=step, patients=episodes["patient"]
        )
    except InputError:
        return row | {"mean": np.nan if censored.any() else seconds.mean()}
    mean = (seconds[~censored].sum() + _expected(fit, seconds[censored]).sum()) / seconds.size
    values = [fit.shape, *fit.shape_ci, fit.rate, *fit.rate_ci, fit.p_exponential]
    values += [fit.n, fit.n_patients, minimum, step]
    return row | {"mean": mean} | dict(zip(_FIT + _FITTED, values, strict=True))


def _truncation(complete: Array, minimum: float, window: float) -> tuple[float, float]:
    """The `min_duration` and `step` for `fit_gamma`."""
    if not window:
        return minimum, 0.0
    minimum = window * max(np.ceil((minimum - TIME_TOLERANCE) / window), 1)
    if on_grid(complete, window):
        return minimum, window
    # Episodes are found by whole windows, so of those timed more finely, only some near the
    # minimum are seen. A cut between two grid points also suits any that kept to the grid.
    return minimum + window / 2, 0.0


def _expected(fit: GammaFit, at_least: Array) -> Array:
    """The mean duration of episodes that outlast each of `at_least`."""
    x = fit.rate * at_least
    return fit.mean * np.exp(
        gamma_log_survival(fit.shape + 1, x) - gamma_log_survival(fit.shape, x)
    )


def kaplan_meier(seconds: Array, censored: Array) -> Any:
    """The share of episodes that outlast each duration, as the `sf` of `scipy.stats.ecdf`."""
    return stats.ecdf(stats.CensoredData.right_censored(seconds, censored)).sf


def survival_median(seconds: Array, censored: Array) -> float:
    """Where the Kaplan-Meier curve passes one half; the middle, if it stays there a while."""
    curve = kaplan_meier(seconds, censored)
    reached = curve.quantiles[curve.probabilities < 0.5 + 1e-9]
    passed = curve.quantiles[curve.probabilities < 0.5 - 1e-9]
    return float(np.mean([reached[0], *passed[:1]])) if reached.size else np.nan
