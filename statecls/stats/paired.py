"""Paired comparison of two methods over the same patients."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from statecls.errors import InputError


@dataclass(frozen=True)
class PairedDifference:
    """The mean difference between paired values.

    Attributes
    ----------
    mean
        The mean of the differences.
    ci
        Its lower and upper confidence limit; NaN with fewer than two pairs.
    n
        The number of pairs.
    """

    mean: float
    ci: tuple[float, float]
    n: int


def paired_difference(
    first: ArrayLike, second: ArrayLike, *, confidence: float = 0.95, seed: int = 0
) -> PairedDifference:
    """Estimate the mean of `first - second`, with a bootstrap confidence interval.

    The percentile interval is too narrow for a handful of pairs. So each limit is moved out to that
    of Student's t interval, if that one is wider.

    Parameters
    ----------
    first, second
        One value per patient for each method, in the same order. Pairs with a NaN are left out.
    confidence
        The confidence level of the interval.
    seed
        The seed of the resampling.

    Returns
    -------
    PairedDifference
        The mean difference and its interval.

    Examples
    --------
    >>> from statecls.stats import paired_difference
    >>> result = paired_difference([5, 7, 9], [4, 5, 6])
    >>> result.mean, result.n
    (2.0, 3)
    """
    a, b = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if a.shape != b.shape or a.ndim != 1:
        raise InputError(f"Got shapes {a.shape} and {b.shape}: give one value each per patient.")
    differences = (a - b)[np.isfinite(a - b)]
    if len(differences) < 2:
        mean = float(differences[0]) if len(differences) else np.nan
        return PairedDifference(mean, (np.nan, np.nan), len(differences))
    low, high = stats.bootstrap(
        (differences,), np.mean, confidence_level=confidence, method="percentile", rng=seed
    ).confidence_interval
    mean, n = float(differences.mean()), len(differences)
    margin = stats.t.ppf((1 + confidence) / 2, n - 1) * differences.std(ddof=1) / np.sqrt(n)
    low, high = np.fmin(low, mean - margin), np.fmax(high, mean + margin)
    return PairedDifference(mean, (float(low), float(high)), n)
