"""Student's t for one value per patient."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats


class MeanTest(NamedTuple):
    """The `mean` of `n` values, and the two-sided `p` against zero."""

    n: int
    mean: float
    p: float


def mean_test(values: ArrayLike) -> MeanTest:
    """The one-sample t test.

    Parameters
    ----------
    values
        One per patient. NaN is left out.

    Returns
    -------
    MeanTest
        Its p is NaN unless two values differ.
    """
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    if not known.size:
        return MeanTest(0, np.nan, np.nan)
    if np.ptp(known) <= 1e-9 * np.abs(known).max():
        return MeanTest(known.size, float(known.mean()), np.nan)
    return MeanTest(known.size, float(known.mean()), float(stats.ttest_1samp(known, 0).pvalue))
