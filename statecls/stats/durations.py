"""Summary statistics of each state's durations, over one recording or many."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from statecls._core.checks import check_at_least
from statecls._core.states import TIME_TOLERANCE, UNSCORED, StateSequence, in_cycle_order
from statecls._core.types import Array
from statecls.errors import InputError
from statecls.stats.gamma import GammaFit, fit_gamma, gamma_log_survival
from statecls.stats.likelihood import on_grid, patient_codes

_ESTIMATE_COLUMNS = [
    "shape",
    "shape_low",
    "shape_high",
    "rate",
    "rate_low",
    "rate_high",
    "p_exponential",
]
_SAMPLE_COLUMNS = ["n_fitted", "n_patients", "min_duration", "step"]
_DTYPES = {"n": int, "n_censored": int} | dict.fromkeys(
    ["median", "mean", *_ESTIMATE_COLUMNS, *_SAMPLE_COLUMNS], float
)


def duration_table(
    sequences: Iterable[StateSequence],
    *,
    min_durations: Mapping[str, float] | None = None,
    window: float = 0,
    patients: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Summarise the durations of each state's episodes, pooled over several recordings.

    Parameters
    ----------
    sequences
        The states of each recording, either labelled or predicted.
    min_durations
        The minimum duration below which no episode was reported, in seconds by state.
    window
        The length in seconds of the windows in which the sequences were decoded; 0 for labels.
    patients
        Each sequence's patient. Without them, all episodes count as independent.

    Returns
    -------
    DataFrame
        One row per `state`, with times in seconds. `n` counts the episodes, and `n_censored` those
        that were cut short. `median` (Kaplan-Meier) and `mean` allow for censoring. `shape`,
        `rate`, their 95 % limits (`_low`, `_high`) and `p_exponential` come from `fit_gamma`. That
        fit used `n_fitted` episodes of `n_patients`, with the `min_duration` and `step` shown. A
        value is NaN if there are too few episodes to estimate it.

    Examples
    --------
    >>> from statecls import StateSequence
    >>> from statecls.stats import duration_table
    >>> states = StateSequence([(0, 60, "interictal"), (60, 30, "ictal"), (90, 60, "interictal")])
    >>> float(duration_table([states]).loc["ictal", "median"])
    30.0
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
        _summary_row(episodes[episodes["state"] == state], min_durations.get(state, 0), window)
        for state in states
    ]
    index = pd.Index(states, name="state", dtype=str)
    return pd.DataFrame(rows, index=index, columns=list(_DTYPES)).astype(_DTYPES)


def _summary_row(episodes: pd.DataFrame, minimum: float, window: float) -> dict[str, float]:
    seconds, censored = episodes["duration"].to_numpy(), episodes["censored"].to_numpy()
    row = {
        "n": seconds.size,
        "n_censored": censored.sum(),
        "median": survival_median(seconds, censored),
    }
    minimum, step = _minimum_and_step(seconds[~censored], minimum, window)
    try:
        fit = fit_gamma(
            seconds, censored, min_duration=minimum, step=step, patients=episodes["patient"]
        )
    except InputError:  # There are too few complete episodes, or they are all equal.
        return row | {"mean": np.nan if censored.any() else seconds.mean()}
    # Each censored episode counts with the duration that the fit expects for it.
    total = seconds[~censored].sum() + _expected_durations(fit, seconds[censored]).sum()
    mean = total / seconds.size
    values = [fit.shape, *fit.shape_ci, fit.rate, *fit.rate_ci, fit.p_exponential]
    values += [fit.n, fit.n_patients, minimum, step]
    return (
        row | {"mean": mean} | dict(zip(_ESTIMATE_COLUMNS + _SAMPLE_COLUMNS, values, strict=True))
    )


def _minimum_and_step(complete: Array, minimum: float, window: float) -> tuple[float, float]:
    """Choose `min_duration` and `step` for `fit_gamma`, given the `complete` durations."""
    if not window:
        return minimum, 0.0
    minimum = window * max(np.ceil((minimum - TIME_TOLERANCE) / window), 1)
    if on_grid(complete, window):
        return minimum, window
    # These episodes were detected in whole windows, and then timed more finely. Near the minimum,
    # only some of them are detected, so the fit starts half a window higher. That limit also suits
    # any durations that stayed on the grid, because it lies between two grid points.
    return minimum + window / 2, 0.0


def _expected_durations(fit: GammaFit, at_least: Array) -> Array:
    """The expected duration of an episode that is known to last `at_least` seconds."""
    x = fit.rate * at_least
    return fit.mean * np.exp(
        gamma_log_survival(fit.shape + 1, x) - gamma_log_survival(fit.shape, x)
    )


def kaplan_meier(seconds: Array, censored: Array) -> tuple[Array, Array]:
    """Return each distinct duration, and the Kaplan-Meier share of episodes that outlast it."""
    durations, rank, counts = np.unique(seconds, return_inverse=True, return_counts=True)
    at_risk = counts[::-1].cumsum()[::-1]
    n_ended = np.bincount(rank, np.logical_not(censored))
    return durations.astype(float), np.cumprod(1 - n_ended / at_risk)


def survival_median(seconds: Array, censored: Array) -> float:
    """Return the duration at which the Kaplan-Meier curve falls to one half; NaN if it never does.

    If the curve stays at exactly one half for a while, the middle of that stretch is returned.
    """
    durations, survival = kaplan_meier(seconds, censored)
    reached, passed = durations[survival < 0.5 + 1e-9], durations[survival < 0.5 - 1e-9]
    return float(np.mean([reached[0], *passed[:1]])) if reached.size else np.nan
