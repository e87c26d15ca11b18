"""Paired comparison of two methods over the same patients."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from statecls.errors import InputError


@dataclass(frozen=True)
class PairedDifference:
    """The mean of `n` differences, with its interval."""

    mean: float
    ci: tuple[float, float]
    n: int


def paired_difference(
    first: ArrayLike, second: ArrayLike, *, confidence: float = 0.95, seed: int = 0
) -> PairedDifference:
    """Mean of `first - second`, with an interval from resampling the pairs.

    Pairs with a NaN are left out. The percentile interval is too narrow for a handful of pairs,
    so it is widened to Student's wherever that reaches further.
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
