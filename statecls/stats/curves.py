"""Fitting a curve that rises and decays, and correlating two measures."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from statecls._core.types import Array
from statecls.errors import InputError
from statecls.stats.likelihood import patient_codes

_MIN_POINTS = 4


class BetaFit(NamedTuple):
    """The fitted curve f(t) = H β t exp(-β t). All fields are NaN if there is no fit.

    Attributes
    ----------
    height
        H, in the unit of the values. The curve peaks at H / e.
    beta
        β, per second. The curve peaks at 1 / β seconds.
    r_squared
        The fraction of the variance that the curve explains.
    """

    height: float
    beta: float
    r_squared: float

    def at(self, times: ArrayLike) -> Array:
        """Evaluate the curve.

        Parameters
        ----------
        times
            Times in seconds.

        Returns
        -------
        ndarray
            The curve's value at each time.
        """
        return self.height * _unit_curve(np.asarray(times), self.beta)


class Correlation(NamedTuple):
    """A Pearson correlation. It is NaN with fewer than three pairs, or if a measure is constant.

    Attributes
    ----------
    r
        The correlation coefficient.
    p
        The two-sided p value.
    n
        The number of pairs.
    """

    r: float
    p: float
    n: int


def fit_beta(times: ArrayLike, values: ArrayLike) -> BetaFit:
    """Fit equation 7 of Grigorovsky et al. 2020 by least squares, at `times` above zero.

    H has a closed form for each β, so only the peak time 1 / β is searched, from half of the first
    time to twice the last. If the best value lies at either end of that range, the points do not
    both rise and decay, and there is no fit.
    """
    t, y = complete_cases(times, values)
    if t.size < _MIN_POINTS or np.ptp(y) == 0:
        return BetaFit(np.nan, np.nan, np.nan)

    def height_and_error(log_beta: float) -> tuple[float, float]:
        shape = _unit_curve(t, np.exp(log_beta))
        height = shape @ y / (shape @ shape)
        return float(height), float(np.sum((y - height * shape) ** 2))

    # A coarse search finds the deepest minimum, which is then refined between its neighbours.
    grid = np.linspace(-np.log(2 * t.max()), -np.log(t.min() / 2), 200)
    best = int(np.argmin([height_and_error(log_beta)[1] for log_beta in grid]))
    if best in (0, grid.size - 1):
        return BetaFit(np.nan, np.nan, np.nan)
    bounds = grid[[best - 1, best + 1]]
    log_beta = optimize.minimize_scalar(lambda x: height_and_error(x)[1], bounds=bounds).x
    height, error = height_and_error(log_beta)
    return BetaFit(height, float(np.exp(log_beta)), float(1 - error / (y.size * y.var())))


def correlate(x: ArrayLike, y: ArrayLike, patients: ArrayLike | None = None) -> Correlation:
    """Compute Pearson's r and its two-sided p value, over the pairs without a NaN.

    If `patients` names each pair's patient, p is also computed from the patients' means, and the
    larger p is returned. That needs three patients. If there is only one patient, the pairs count
    as independent.
    """
    a, b = complete_cases(x, y)
    if a.size < 3 or any(np.ptp(v) <= 1e-9 * np.abs(v).max() for v in (a, b)):
        return Correlation(np.nan, np.nan, a.size)
    r, p = stats.pearsonr(a, b)
    codes = complete_cases(x, y, patient_codes(patients, np.size(x)))[2]
    if np.ptp(codes):  # There are several patients.
        means = [[v[codes == patient].mean() for patient in np.unique(codes)] for v in (a, b)]
        p = np.maximum(p, correlate(*means).p)
    return Correlation(float(r), float(p), a.size)


def complete_cases(*columns: ArrayLike) -> Array:
    """Stack `columns` as columns x cases, keeping the cases that are finite in every column."""
    arrays = [np.ravel(np.asarray(column, dtype=float)) for column in columns]
    if len({array.size for array in arrays}) > 1:
        sizes = " and ".join(str(array.size) for array in arrays)
        raise InputError(f"Got {sizes} values: give as many of each.")
    return np.array(arrays)[:, np.isfinite(arrays).all(axis=0)]


def _unit_curve(times: Array, beta: float) -> Array:
    return beta * times * np.exp(-beta * times)
