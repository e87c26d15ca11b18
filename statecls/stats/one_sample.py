"""The one-sample t test, for one value per patient."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats


class MeanTest(NamedTuple):
    """The result of a one-sample t test.

    Attributes
    ----------
    n
        The number of values.
    mean
        Their mean.
    p
        The two-sided p value of the test against a mean of zero.
    """

    n: int
    mean: float
    p: float


def mean_test(values: ArrayLike) -> MeanTest:
    """Test whether the mean of `values` differs from zero.

    Parameters
    ----------
    values
        One value per patient. NaN is left out.

    Returns
    -------
    MeanTest
        The mean and its p value. The p value is NaN unless at least two values differ.
    """
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    if not finite.size:
        return MeanTest(0, np.nan, np.nan)
    if np.ptp(finite) <= 1e-9 * np.abs(finite).max():
        return MeanTest(finite.size, float(finite.mean()), np.nan)
    return MeanTest(finite.size, float(finite.mean()), float(stats.ttest_1samp(finite, 0).pvalue))
