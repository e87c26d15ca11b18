"""Burst suppression probability (BSP) from counts (Chemali et al. 2013, J Neural Eng 10:056017).

At time step t, k_t of n_t trials are suppressed. The model is k_t ~ Binomial(n_t, p_t), where
p_t = logistic(x_t) and x is a Gaussian random walk. Counts may be fractions, and a step without
trials is missing data. Each posterior is approximated by a Gaussian at its mode.
"""

from dataclasses import dataclass
from math import exp

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.special import expit, ndtri

from statecls._core.checks import check_positive
from statecls._core.types import Array, Interval
from statecls.errors import InputError

FLOOR = 0.001
"""The fraction of the trials that is counted as the opposite state.

Without it, hours of one state would drive x towards infinity. The interval would then span 0 to 1,
and the filter would be slow to return.
"""
START_VARIANCE = 9.0
"""The prior variance of x at the first step of a sequence. The prior mean is 0."""

# Limits of Newton's method.
_TOLERANCE = 1e-8
_MAX_ITERATIONS = 200


@dataclass(frozen=True, eq=False)
class Posterior:
    """The Gaussian posterior of the burst suppression probability's logit, at each time step.

    Attributes
    ----------
    logit
        The posterior mode.
    variance
        The posterior variance of the logit.
    """

    logit: Array
    variance: Array

    @property
    def probability(self) -> Array:
        """The burst suppression probability at each step, between 0.001 and 0.999."""
        return expit(self.logit)

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Compute a pointwise credible interval for the probability.

        The limits are widened slightly, so that they can reach 0 and 1, unlike the estimate.

        Parameters
        ----------
        level
            The probability that the interval covers.

        Returns
        -------
        low, high
            The lower and the upper limit at each step.
        """
        if not 0 < level < 1:
            raise InputError(f"level={level!r} is no probability: give one such as 0.95.")
        margin = ndtri((1 + level) / 2) * np.sqrt(self.variance)
        low, high = expit(self.logit - margin), expit(self.logit + margin)
        return (low - FLOOR * (1 - low)).clip(0), (high + FLOOR * high).clip(max=1)


class BSPFilter:
    """The causal filter for the burst suppression probability.

    The logit x of the probability p follows a random walk. At each step, the filter adds `variance`
    to the posterior variance v, solves x = x' + v (k - n p(x)) for the new mode, and then adds
    n p (1 - p) to 1/v. Here k of n trials are suppressed, and x' is the previous mode.

    The counts may arrive in pieces of any size, with the same result. After a gap in the recording,
    start a new filter.

    Parameters
    ----------
    variance
        The variance of the random walk per step. Higher values follow changes faster.

    References
    ----------
    Chemali et al. 2013. Burst suppression probability algorithms: state-space methods for
    tracking EEG burst suppression. Journal of Neural Engineering 10:056017.

    Examples
    --------
    >>> from statecls.stats import BSPFilter
    >>> posterior = BSPFilter(variance=0.01).update([7] * 100, trials=10)
    >>> round(float(posterior.probability[-1]), 2)
    0.7
    """

    def __init__(self, variance: float) -> None:
        check_positive("variance", variance)
        self.variance = variance
        self._logit, self._next_variance = 0.0, START_VARIANCE

    def update(self, suppressed: ArrayLike, trials: ArrayLike) -> Posterior:
        """Advance the filter by some time steps.

        Parameters
        ----------
        suppressed
            The number of suppressed trials in each step. It may be a fraction, or NaN if missing.
        trials
            The number of trials in each step, or one number for all steps.

        Returns
        -------
        Posterior
            The posterior at each of these steps, given all counts up to and including it.
        """
        counts, totals = _checked_counts(suppressed, trials)
        x, v, rows = self._logit, self._next_variance, []
        for k, n in zip(counts.tolist(), totals.tolist(), strict=True):
            if n:
                x, p = _filter_mode(x, v, k, n)
                v /= 1 + v * n * p * (1 - p)
            rows.append((x, v))
            v += self.variance
        self._logit, self._next_variance = x, v
        return Posterior(*np.reshape(rows, (-1, 2)).T)


def smooth_bsp(
    suppressed: ArrayLike, trials: ArrayLike, variance: float, *, starts: ArrayLike = ()
) -> Posterior:
    """Return the posterior at each step, given all counts of its sequence.

    The joint mode is found by Newton's method, with a tridiagonal Hessian. `variance` is that of
    the random walk per step. `starts` lists the steps at which a new, independent sequence begins.
    """
    check_positive("variance", variance)
    return _RandomWalk(suppressed, trials, starts).fit(variance)[0]


def fit_bsp_variance(
    suppressed: ArrayLike,
    trials: ArrayLike,
    *,
    starts: ArrayLike = (),
    bounds: Interval = (1e-6, 10.0),
) -> float:
    """Estimate the random walk's variance per step by expectation-maximisation, within `bounds`.

    An EM iteration replaces the variance by the mean of E[(x_t - x_{t-1})²]. With few trials per
    step, that takes thousands of iterations. So its fixed point is found by Brent's method instead.
    """
    walk = _RandomWalk(suppressed, trials, starts)

    def relative_update(log_variance: float) -> float:
        return walk.fit(exp(log_variance))[1] / exp(log_variance) - 1

    low, high = np.log(bounds)
    if not (walk.linked.any() and walk.trials.any()):
        return exp((low + high) / 2)  # The data say nothing about the variance.
    if relative_update(low) <= 0:
        return bounds[0]
    if relative_update(high) >= 0:
        return bounds[1]
    return exp(scipy.optimize.brentq(relative_update, low, high, xtol=0.01))


class _RandomWalk:
    """The smoother for one set of counts.

    `linked` masks the steps that continue the sequence of the step before. `x` keeps the mode of
    the last fit, which is a good starting point for the next one.
    """

    def __init__(self, suppressed: ArrayLike, trials: ArrayLike, starts: ArrayLike) -> None:
        self.counts, self.trials = _checked_counts(suppressed, trials)
        first = np.isin(np.arange(len(self.counts)), np.append(starts, 0))
        self.linked, self.start_precision = ~first[1:], first / START_VARIANCE
        self.x = np.zeros(len(self.counts))

    def fit(self, variance: float) -> tuple[Posterior, float]:
        """Return the posterior, and the expected mean square of the walk's increments."""
        link_precision = self.linked / variance
        prior = self.start_precision.copy()
        prior[1:] += link_precision
        prior[:-1] += link_precision
        diagonal = self._newton_mode(prior, link_precision)
        # The variances are the diagonal of the inverse of a tridiagonal matrix. That diagonal
        # follows from the pivots of its factorisations from the first row and from the last.
        forward = _ldl_factors(diagonal, link_precision)[0]
        backward = _ldl_factors(diagonal[::-1], link_precision[::-1])[0][::-1]
        variances = 1 / (forward + backward - diagonal)
        covariance = variances[1:] * link_precision / forward[:-1]
        squares = np.diff(self.x) ** 2 + variances[1:] + variances[:-1] - 2 * covariance
        mean_square = squares[self.linked].sum() / max(self.linked.sum(), 1)
        return Posterior(self.x, variances), float(mean_square)

    def _newton_mode(self, prior: Array, link_precision: Array) -> Array:
        """Move `x` to the mode, and return the diagonal of the negative Hessian there."""
        for _ in range(_MAX_ITERATIONS):
            p, tension = expit(self.x), link_precision * np.diff(self.x)
            gradient = self.counts - self.trials * p - self.start_precision * self.x
            gradient[:-1] += tension
            gradient[1:] -= tension
            diagonal = prior + self.trials * p * (1 - p)
            if link_precision.size:
                step = dpttrs(*_ldl_factors(diagonal, link_precision), gradient)[0]
            else:  # A single time step.
                step = gradient / diagonal
            # The curvature changes at most e-fold per unit of x, so a step that is limited to 1
            # always raises the posterior.
            largest = np.abs(step).max(initial=0)
            self.x = self.x + step / max(largest, 1)
            if largest < 1e-6:
                break
        return diagonal


def _ldl_factors(diagonal: Array, link_precision: Array) -> tuple[Array, Array]:
    """D and L of the LDL' factorisation. The off-diagonal elements are `-link_precision`."""
    return (
        dpttrf(diagonal, -link_precision)[:2] if link_precision.size else (diagonal, link_precision)
    )


def _filter_mode(mean: float, variance: float, k: float, n: float) -> tuple[float, float]:
    """Solve for one step's posterior mode by Newton's method. Return x and logistic(x)."""
    x = mean
    for _ in range(_MAX_ITERATIONS):
        p = 1 / (1 + exp(-x))
        step = (mean - x + variance * (k - n * p)) / (1 + variance * n * p * (1 - p))
        if abs(step) < _TOLERANCE:
            break
        x += step / max(abs(step), 1)
    return x, p


def _checked_counts(suppressed: ArrayLike, trials: ArrayLike) -> tuple[Array, Array]:
    """Check the counts, and move them away from 0 and n by `FLOOR`. A NaN becomes 0 of 0 trials."""
    k, n = np.atleast_1d(np.asarray(suppressed, dtype=float)), np.asarray(trials, dtype=float)
    if k.ndim > 1 or n.shape not in ((), k.shape):
        raise InputError(f"Got counts of shape {k.shape} and trials {n.shape}: give one per step.")
    k, n = np.where(np.isnan(k + n), 0.0, np.broadcast_arrays(k, n))
    if not np.all((k >= 0) & (k <= n) & np.isfinite(n)):
        raise InputError("A count is out of range: give from 0 to as many as there are trials.")
    return k + FLOOR * (n - 2 * k), n
