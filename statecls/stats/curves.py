"""The rise and decay of a curve, and the correlation of two measures."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from statecls._core.types import Array
from statecls.errors import InputError
from statecls.stats.likelihood import patient_codes

_FEWEST_POINTS = 4


class BetaFit(NamedTuple):
    """f(t) = H β t exp(-β t), which peaks at H / e after 1 / β seconds. NaN if there is no fit."""

    height: float
    beta: float
    r_squared: float

    def at(self, times: ArrayLike) -> Array:
        """The curve at each of `times`."""
        return self.height * _shape(np.asarray(times), self.beta)


class Correlation(NamedTuple):
    """Pearson's r of `n` pairs; NaN with fewer than three, or without spread."""

    r: float
    p: float
    n: int


def fit_beta(times: ArrayLike, values: ArrayLike) -> BetaFit:
    """Least squares fit of eq. 7 of Grigorovsky et al. 2020, at `times` above zero.

    H has a closed form for each β, so only 1 / β is searched, from half the first time to twice
    the last. A best value at either end is no fit: the points do not both rise and decay.
    """
    t, y = complete_cases(times, values)
    if t.size < _FEWEST_POINTS or np.ptp(y) == 0:
        return BetaFit(np.nan, np.nan, np.nan)

    def solve(log_beta: float) -> tuple[float, float]:
        shape = _shape(t, np.exp(log_beta))
        height = shape @ y / (shape @ shape)
        return float(height), float(np.sum((y - height * shape) ** 2))

    grid = np.linspace(-np.log(2 * t.max()), -np.log(t.min() / 2), 200)
    best = int(np.argmin([solve(log_beta)[1] for log_beta in grid]))
    if best in (0, grid.size - 1):
        return BetaFit(np.nan, np.nan, np.nan)
    log_beta = optimize.minimize_scalar(lambda x: solve(x)[1], bounds=grid[[best - 1, best + 1]]).x
    height, error = solve(log_beta)
    return BetaFit(height, float(np.exp(log_beta)), float(1 - error / (y.size * y.var())))


def correlate(x: ArrayLike, y: ArrayLike, patients: ArrayLike | None = None) -> Correlation:
    """Pearson's r and its two-sided p, over the pairs without a NaN.

    Given each pair's patient, p is the larger of that and the p of the patients' mean pairs, and
    so needs three patients. All pairs of a single patient count as independent.
    """
    a, b = complete_cases(x, y)
    if a.size < 3 or any(np.ptp(v) <= 1e-9 * np.abs(v).max() for v in (a, b)):
        return Correlation(np.nan, np.nan, a.size)
    r, p = stats.pearsonr(a, b)
    if np.ptp(codes := complete_cases(x, y, patient_codes(patients, np.size(x)))[2]):
        means = [[v[codes == patient].mean() for patient in np.unique(codes)] for v in (a, b)]
        p = np.maximum(p, correlate(*means).p)
    return Correlation(float(r), float(p), a.size)


def complete_cases(*columns: ArrayLike) -> Array:
    """Columns x cases: those that have a finite value in every column."""
    arrays = [np.ravel(np.asarray(column, dtype=float)) for column in columns]
    if len({array.size for array in arrays}) > 1:
        sizes = " and ".join(str(array.size) for array in arrays)
        raise InputError(f"Got {sizes} values: give as many of each.")
    return np.array(arrays)[:, np.isfinite(arrays).all(axis=0)]


def _shape(times: Array, beta: float) -> Array:
    return beta * times * np.exp(-beta * times)
