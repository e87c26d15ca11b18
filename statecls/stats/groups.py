"""Whether two groups of values differ, by the test that suits their distribution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from statecls._core.types import Array
from statecls.errors import InputError

_FEWEST = 3  # What the Shapiro-Wilk test needs.
_MOST_FOR_SHAPIRO = 5000  # Its p is not reliable for more.
_NORMAL_ABOVE = 0.05


@dataclass(frozen=True)
class GroupComparison:
    """A two-sided test of two groups, of `n` values each.

    `test` is `"t"`, `"rank-sum"`, or `"none"` where there are too few values. `statistic` is t,
    or Mann and Whitney's U, of the first group against the second.
    """

    test: str
    statistic: float
    p: float
    n: tuple[int, int]


def compare_groups(a: ArrayLike, b: ArrayLike) -> GroupComparison:
    """Student's t test if both groups look normal, else Wilcoxon's rank-sum test.

    This is the rule of Grigorovsky et al. 2020. A group looks normal if Shapiro and Wilk's p is
    above 0.05; one without spread, or of over 5000 values, does not. Values that are not finite
    are left out, and with fewer than three in a group the statistic and p are NaN.
    """
    first, second = _finite(a), _finite(b)
    n = (first.size, second.size)
    if min(n) < _FEWEST:
        return GroupComparison("none", np.nan, np.nan, n)
    if _looks_normal(first) and _looks_normal(second):
        test, (statistic, p) = "t", stats.ttest_ind(first, second)
    elif np.ptp(np.concatenate([first, second])) == 0:
        test, statistic, p = "rank-sum", n[0] * n[1] / 2, 1.0
    else:
        test, (statistic, p) = "rank-sum", stats.mannwhitneyu(first, second)
    return GroupComparison(test, float(statistic), float(p), n)


def _finite(values: ArrayLike) -> Array:
    try:
        numbers = np.asarray(values, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError("Cannot compare these groups: give a list of numbers for each.") from None
    return numbers[np.isfinite(numbers)]


def _looks_normal(values: Array) -> bool:
    spread = np.ptp(values)
    if values.size > _MOST_FOR_SHAPIRO or spread <= 1e-12 * np.abs(values).max():
        return False
    return bool(stats.shapiro((values - values.mean()) / spread).pvalue > _NORMAL_ABOVE)
