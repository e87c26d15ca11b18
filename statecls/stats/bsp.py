"""Burst suppression probability from counts (Chemali et al. 2013, J Neural Eng 10:056017).

Of the n_t trials of step t, k_t are suppressed: k_t ~ Binomial(n_t, p_t), p_t = logistic(x_t),
and x is a Gaussian random walk. Counts may be fractions, and a step without trials is missing.
Posteriors are approximated by a Gaussian at their mode.
"""

from dataclasses import dataclass
from math import exp

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.optimize import brentq
from scipy.special import expit, ndtri

from statecls._core.checks import check_positive
from statecls._core.types import Array, Interval
from statecls.errors import InputError

FLOOR = 0.001
"""The share of trials counted for the other side. Without it, hours of one state would drive x
towards infinity, where the interval spans 0 to 1 and the filter is slow to come back."""
START_VARIANCE = 9.0
"""Of x at the first step of a sequence, around 0."""

_TOLERANCE = 1e-8
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class Posterior:
    """The mode and variance of x at each step."""

    logit: Array
    variance: Array

    @property
    def probability(self) -> Array:
        """logistic(x), which stays between `FLOOR` and 1 - `FLOOR`."""
        return expit(self.logit)

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Pointwise bounds on p, with the pull of `FLOOR` undone so that they reach 0 and 1."""
        if not 0 < level < 1:
            raise InputError(f"level={level!r} is no probability: give one such as 0.95.")
        reach = ndtri((1 + level) / 2) * np.sqrt(self.variance)
        low, high = expit(self.logit - reach), expit(self.logit + reach)
        return (low - FLOOR * (1 - low)).clip(0), (high + FLOOR * high).clip(max=1)


class BSPFilter:
    """The causal filter. Counts may come in pieces of any size, with the same result.

    Each step predicts v = v + `variance`, solves x = x' + v (k - n p(x)) for the mode, and sets
    1/v = 1/v + n p (1 - p). After a gap, start a new filter.
    """

    def __init__(self, variance: float) -> None:
        check_positive("variance", variance)
        self.variance = variance
        self._logit, self._spread = 0.0, START_VARIANCE

    def update(self, suppressed: ArrayLike, trials: ArrayLike) -> Posterior:
        """The posterior of each of these steps, given the counts up to and including it."""
        counts, totals = _counts(suppressed, trials)
        x, v, rows = self._logit, self._spread, []
        for k, n in zip(counts.tolist(), totals.tolist(), strict=True):
            if n:
                x, p = _filter_mode(x, v, k, n)
                v /= 1 + v * n * p * (1 - p)
            rows.append((x, v))
            v += self.variance
        self._logit, self._spread = x, v
        return Posterior(*np.reshape(rows, (-1, 2)).T)


def smooth_bsp(
    suppressed: ArrayLike, trials: ArrayLike, variance: float, *, starts: ArrayLike = ()
) -> Posterior:
    """The posterior of each step given all counts of its sequence.

    The joint mode is found by Newton's method, whose Hessian is tridiagonal. `variance` is the
    walk's per step, and `starts` are the steps at which a new, independent sequence begins.
    """
    check_positive("variance", variance)
    return _Walk(suppressed, trials, starts).fit(variance)[0]


def fit_bsp_variance(
    suppressed: ArrayLike,
    trials: ArrayLike,
    *,
    starts: ArrayLike = (),
    bounds: Interval = (1e-6, 10.0),
) -> float:
    """The walk's variance per step by EM, within `bounds`.

    EM replaces the variance by the mean of E[(x_t - x_{t-1})²]. Repeating that takes thousands
    of rounds when steps hold few trials, so its fixed point is found by Brent's method.
    """
    walk = _Walk(suppressed, trials, starts)

    def growth(log_variance: float) -> float:
        return walk.fit(exp(log_variance))[1] / exp(log_variance) - 1

    low, high = np.log(bounds)
    if not (walk.linked.any() and walk.trials.any()):
        return exp((low + high) / 2)
    if growth(low) <= 0:
        return bounds[0]
    return bounds[1] if growth(high) >= 0 else exp(brentq(growth, low, high, xtol=0.01))


class _Walk:
    """Counts, which steps follow from the one before, and the last mode as the next start."""

    def __init__(self, suppressed: ArrayLike, trials: ArrayLike, starts: ArrayLike) -> None:
        self.counts, self.trials = _counts(suppressed, trials)
        first = np.isin(np.arange(len(self.counts)), np.append(starts, 0))
        self.linked, self.anchors = ~first[1:], first / START_VARIANCE
        self.x = np.zeros(len(self.counts))

    def fit(self, variance: float) -> tuple[Posterior, float]:
        """The posterior, and the mean expected square of the walk's steps."""
        links = self.linked / variance
        prior = self.anchors.copy()
        prior[1:] += links
        prior[:-1] += links
        diagonal = self._newton_mode(prior, links)
        # The diagonal of a tridiagonal inverse follows from the pivots in both directions.
        forward = _factor(diagonal, links)[0]
        backward = _factor(diagonal[::-1], links[::-1])[0][::-1]
        spread = 1 / (forward + backward - diagonal)
        covariance = spread[1:] * links / forward[:-1]
        squares = np.diff(self.x) ** 2 + spread[1:] + spread[:-1] - 2 * covariance
        mean_square = squares[self.linked].sum() / max(self.linked.sum(), 1)
        return Posterior(self.x, spread), float(mean_square)

    def _newton_mode(self, prior: Array, links: Array) -> Array:
        """Move `x` to the mode, and return the diagonal of the negative Hessian there."""
        for _ in range(_MOST_STEPS):
            p, pull = expit(self.x), links * np.diff(self.x)
            slope = self.counts - self.trials * p - self.anchors * self.x
            slope[:-1] += pull
            slope[1:] -= pull
            diagonal = prior + self.trials * p * (1 - p)
            step = dpttrs(*_factor(diagonal, links), slope)[0] if links.size else slope / diagonal
            # Curvature changes at most e-fold per unit of x, so a step of up to 1 always climbs.
            longest = np.abs(step).max(initial=0)
            self.x = self.x + step / max(longest, 1)
            if longest < 1e-6:
                break
        return diagonal


def _factor(diagonal: Array, links: Array) -> tuple[Array, Array]:
    """D and L of the matrix LDL' with this diagonal, and -`links` beside it."""
    return dpttrf(diagonal, -links)[:2] if links.size else (diagonal, links)


def _filter_mode(mean: float, variance: float, k: float, n: float) -> tuple[float, float]:
    x = mean
    for _ in range(_MOST_STEPS):
        p = 1 / (1 + exp(-x))
        step = (mean - x + variance * (k - n * p)) / (1 + variance * n * p * (1 - p))
        if abs(step) < _TOLERANCE:
            break
        x += step / max(abs(step), 1)
    return x, p


def _counts(suppressed: ArrayLike, trials: ArrayLike) -> tuple[Array, Array]:
    """Checked counts, held off 0 and n by `FLOOR`. NaN is missing."""
    k, n = np.atleast_1d(np.asarray(suppressed, dtype=float)), np.asarray(trials, dtype=float)
    if k.ndim > 1 or n.shape not in ((), k.shape):
        raise InputError(f"Got counts of shape {k.shape} and trials {n.shape}: give one per step.")
    k, n = np.where(np.isnan(k + n), 0.0, np.broadcast_arrays(k, n))
    if not np.all((k >= 0) & (k <= n) & np.isfinite(n)):
        raise InputError("A count is out of range: give from 0 to as many as there are trials.")
    return k + FLOOR * (n - 2 * k), n
