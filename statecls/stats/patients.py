"""Intervals for a cohort, in which the patients are independent and their episodes are not.

Every function takes one value per patient, or each observation's patient. Intervals are 95 %.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from statecls._core.types import Array, Interval

_TAILS = np.array([0.025, 0.975])
_RESAMPLES = 2000
_UNKNOWN = (np.nan, np.nan)


def jackknife_error(estimates: ArrayLike) -> Array:
    """The standard error, from the estimates (first axis) that each leave one patient out."""
    values = np.asarray(estimates, dtype=float)
    return np.asarray(np.sqrt((len(values) - 1) * values.var(axis=0)))


def degrees_of_freedom(patients: Array) -> float:
    """One less than the effective number of patients (Kish), given each observation's patient.

    It is low where a few patients hold most observations, and at least 1.
    """
    sizes = np.bincount(patients)
    return max(float(sizes.sum() ** 2 / np.sum(sizes**2)) - 1, 1.0)


def proportion_interval(successes: Array, trials: Array) -> Interval:
    """Clopper and Pearson's interval, at the effective number of trials (Korn and Graubard).

    That number is lower than the true one as far as resampling shows the patients to differ.
    """
    successes, trials = successes[trials > 0], trials[trials > 0]
    if not trials.size:
        return _UNKNOWN
    share, n = successes.sum() / trials.sum(), trials.sum()
    if 0 < share < 1:
        n /= _design_effect(successes, trials, share * (1 - share) / n)
    k = share * n
    low = stats.beta.ppf(_TAILS[0], k, n - k + 1) if share > 0 else 0.0
    high = stats.beta.ppf(_TAILS[1], k + 1, n - k) if share < 1 else 1.0
    return float(low), float(high)


def rate_interval(counts: Array, exposures: Array) -> Interval:
    """The exact Poisson interval of events per exposure, widened as far as the patients differ."""
    counts, exposures = counts[exposures > 0], exposures[exposures > 0]
    if not exposures.size:
        return _UNKNOWN
    k, exposure = counts.sum(), exposures.sum()
    effect = _design_effect(counts, exposures, k / exposure**2) if k else 1.0
    low = stats.gamma.ppf(_TAILS[0], k / effect) if k else 0.0
    high = stats.gamma.ppf(_TAILS[1], k / effect + 1)
    return float(low * effect / exposure), float(high * effect / exposure)


def mean_interval(values: Array, patients: Array) -> Interval:
    """For the mean of values that are zero or more; NaN with fewer than two patients."""
    return _bootstrap_interval(values, patients, lambda x, w: w @ x / w.sum(axis=1))


def median_interval(values: Array, patients: Array) -> Interval:
    """For the median of values that are zero or more; NaN with fewer than two patients."""

    def weighted_median(ordered: Array, weights: Array) -> Array:
        below = weights.cumsum(axis=1)
        half = below[:, -1:] / 2
        return (ordered[(below < half).sum(axis=1)] + ordered[(below <= half).sum(axis=1)]) / 2

    return _bootstrap_interval(values, patients, weighted_median)


def _bootstrap_interval(
    values: Array, patients: Array, statistic: Callable[[Array, Array], Array]
) -> Interval:
    """The wider, at each end, of the percentile interval and Student's on the log scale.

    The percentile interval alone is too narrow for a handful of patients and for skewed values.
    `statistic` takes the sorted values, and resamples x values of weights.
    """
    known = np.flatnonzero(np.isfinite(values))
    known = known[np.argsort(values[known])]
    names, codes = np.unique(patients[known], return_inverse=True)
    if (n := len(names)) < 2:
        return _UNKNOWN
    (estimate,) = statistic(values[known], np.ones((1, len(known))))
    parts = np.array_split(_draws(n), 1 + len(known) // 500)  # Bounds the memory.
    resampled = np.concatenate([statistic(values[known], part[:, codes]) for part in parts])
    low, high = np.quantile(resampled, _TAILS)
    if estimate > 0:
        factor = np.exp(min(_margin(resampled, n) / estimate, 50))
        low, high = min(low, estimate / factor), max(high, estimate * factor)
    return float(low), float(high)


def _design_effect(totals: Array, sizes: Array, independent_variance: float) -> float:
    """How many times the variance of sum(totals) / sum(sizes) exceeds that under independence."""
    if len(sizes) < 2:
        return 1.0
    draws = _draws(len(sizes))
    error = _margin(draws @ totals / (draws @ sizes), len(sizes)) / stats.norm.ppf(_TAILS[1])
    return max(1.0, error**2 / independent_variance)


def _margin(resampled: Array, n: int) -> float:
    """Student's t times the bootstrap's standard error, corrected for its bias at `n` patients."""
    return float(stats.t.ppf(_TAILS[1], n - 1) * resampled.std() * np.sqrt(n / (n - 1)))


def _draws(n: int) -> Array:
    """Resamples x patients: how often each is drawn. Seeded, so that a report can be repeated."""
    return np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), _RESAMPLES)
