"""95 % confidence intervals for a cohort, where patients are independent but episodes are not.

Every function takes either one value per patient, or each observation's patient.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from statecls._core.types import Array, Interval

_TAILS = np.array([0.025, 0.975])
_N_RESAMPLES = 2000
_NO_INTERVAL = (np.nan, np.nan)


def jackknife_error(estimates: ArrayLike) -> Array:
    """Return the standard error from `estimates` (first axis) that each leave one patient out."""
    values = np.asarray(estimates, dtype=float)
    return np.asarray(np.sqrt((len(values) - 1) * values.var(axis=0)))


def degrees_of_freedom(patients: Array) -> float:
    """Return Kish's effective number of patients minus one, given each observation's patient.

    It is low if a few patients contribute most of the observations, but never below 1.
    """
    sizes = np.bincount(patients)
    return max(float(sizes.sum() ** 2 / np.sum(sizes**2)) - 1, 1.0)


def proportion_interval(successes: Array, trials: Array) -> Interval:
    """Return the Clopper-Pearson interval of a proportion, given each patient's counts.

    The number of trials is reduced to an effective number (Korn and Graubard), according to how
    much the patients differ in a bootstrap.
    """
    successes, trials = successes[trials > 0], trials[trials > 0]
    if not trials.size:
        return _NO_INTERVAL
    proportion, n = successes.sum() / trials.sum(), trials.sum()
    if 0 < proportion < 1:
        n /= _design_effect(successes, trials, proportion * (1 - proportion) / n)
    k = proportion * n
    low = scipy.stats.beta.ppf(_TAILS[0], k, n - k + 1) if proportion > 0 else 0.0
    high = scipy.stats.beta.ppf(_TAILS[1], k + 1, n - k) if proportion < 1 else 1.0
    return float(low), float(high)


def rate_interval(counts: Array, exposures: Array) -> Interval:
    """Return the exact Poisson interval of a rate, widened by how much the patients differ."""
    counts, exposures = counts[exposures > 0], exposures[exposures > 0]
    if not exposures.size:
        return _NO_INTERVAL
    k, exposure = counts.sum(), exposures.sum()
    effect = _design_effect(counts, exposures, k / exposure**2) if k else 1.0
    low = scipy.stats.gamma.ppf(_TAILS[0], k / effect) if k else 0.0
    high = scipy.stats.gamma.ppf(_TAILS[1], k / effect + 1)
    return float(low * effect / exposure), float(high * effect / exposure)


def mean_interval(values: Array, patients: Array) -> Interval:
    """Return the interval of the mean of non-negative values; NaN with under two patients."""
    return _bootstrap_interval(values, patients, lambda x, w: w @ x / w.sum(axis=1))


def median_interval(values: Array, patients: Array) -> Interval:
    """Return the interval of the median of non-negative values; NaN with under two patients."""

    def weighted_median(ordered: Array, weights: Array) -> Array:
        below = weights.cumsum(axis=1)
        half = below[:, -1:] / 2
        return (ordered[(below < half).sum(axis=1)] + ordered[(below <= half).sum(axis=1)]) / 2

    return _bootstrap_interval(values, patients, weighted_median)


def _bootstrap_interval(
    values: Array, patients: Array, statistic: Callable[[Array, Array], Array]
) -> Interval:
    """Resample the patients, and combine the percentile interval with Student's on a log scale.

    Each limit is the wider of the two, because the percentile interval alone is too narrow for a
    handful of patients and for skewed values. `statistic` takes the sorted values, and their
    weights as resamples x values.
    """
    finite = np.flatnonzero(np.isfinite(values))
    finite = finite[np.argsort(values[finite])]
    names, codes = np.unique(patients[finite], return_inverse=True)
    if (n := len(names)) < 2:
        return _NO_INTERVAL
    (estimate,) = statistic(values[finite], np.ones((1, len(finite))))
    parts = np.array_split(_bootstrap_counts(n), 1 + len(finite) // 500)  # To limit memory.
    resampled = np.concatenate([statistic(values[finite], part[:, codes]) for part in parts])
    low, high = np.quantile(resampled, _TAILS)
    if estimate > 0:
        factor = np.exp(min(_margin(resampled, n) / estimate, 50))
        low, high = min(low, estimate / factor), max(high, estimate * factor)
    return float(low), float(high)


def _design_effect(totals: Array, sizes: Array, independent_variance: float) -> float:
    """The variance of sum(totals) / sum(sizes), over its variance under independence."""
    if len(sizes) < 2:
        return 1.0
    draws = _bootstrap_counts(len(sizes))
    error = _margin(draws @ totals / (draws @ sizes), len(sizes)) / scipy.stats.norm.ppf(_TAILS[1])
    return max(1.0, error**2 / independent_variance)


def _margin(resampled: Array, n: int) -> float:
    """Student's t times the bootstrap's standard error, corrected for its bias at `n` patients."""
    return float(scipy.stats.t.ppf(_TAILS[1], n - 1) * resampled.std() * np.sqrt(n / (n - 1)))


def _bootstrap_counts(n: int) -> Array:
    """How often each patient is drawn, as resamples x patients. The seed is fixed."""
    return np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), _N_RESAMPLES)
