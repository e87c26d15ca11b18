"""Comparing two independent groups, with the test that suits their distribution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from statecls._core.types import Array
from statecls.errors import InputError

_MIN_VALUES = 3  # The Shapiro-Wilk test needs this many.
_MAX_SHAPIRO_VALUES = 5000  # With more, its p value is not reliable.
_NORMALITY_ALPHA = 0.05


@dataclass(frozen=True)
class GroupComparison:
    """The result of a two-sided test of two groups.

    Attributes
    ----------
    test
        `"t"`, `"rank-sum"`, or `"none"` if there are too few values.
    statistic
        Student's t, or the Mann-Whitney U, of the first group against the second.
    p
        The two-sided p value.
    n
        The number of values in each group.
    """

    test: str
    statistic: float
    p: float
    n: tuple[int, int]


def compare_groups(a: ArrayLike, b: ArrayLike) -> GroupComparison:
    """Compare two groups by Student's t test if both look normal, or else by the rank-sum test.

    This is the rule of Grigorovsky et al. 2020. A group looks normal if the Shapiro-Wilk test gives
    a p value above 0.05. A constant group, or one of over 5000 values, does not count as normal.

    Parameters
    ----------
    a, b
        The values of the two groups. Values that are not finite are left out.

    Returns
    -------
    GroupComparison
        The test that was used, and its result. If a group has fewer than three values, the
        statistic and the p value are NaN.

    References
    ----------
    Grigorovsky et al. 2020. Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications.

    Examples
    --------
    >>> from statecls.stats import compare_groups
    >>> result = compare_groups([1, 2, 3, 4], [6, 7, 8, 9])
    >>> result.test, round(result.p, 4)
    ('t', 0.0015)
    """
    first, second = _finite(a), _finite(b)
    n = (first.size, second.size)
    if min(n) < _MIN_VALUES:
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
    value_range = np.ptp(values)
    if values.size > _MAX_SHAPIRO_VALUES or value_range <= 1e-12 * np.abs(values).max():
        return False
    return bool(stats.shapiro((values - values.mean()) / value_range).pvalue > _NORMALITY_ALPHA)
