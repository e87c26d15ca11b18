"""The gamma distribution of durations, fitted by maximum likelihood with censoring."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from statecls._core.checks import check_choice
from statecls._core.types import Array, Interval
from statecls.errors import InputError
from statecls.stats.likelihood import DurationSample
from statecls.stats.patients import degrees_of_freedom, jackknife_error

SMALLEST_SHAPE = 0.01
"""The fit's lower bound. Truncated durations can be likeliest at a shape of zero."""

_SHAPE, _RATE = 0, 1
_BOUNDS = np.array([[np.log(SMALLEST_SHAPE), np.log(1e8)], [-300.0, 40.0]])  # Of the logarithms.
_UNDERFLOW = 1e-280


@dataclass(frozen=True)
class GammaFit:
    """A gamma distribution, with density rate^shape t^(shape - 1) exp(-rate t) / Gamma(shape).

    Attributes
    ----------
    shape, rate, mean
        The rate is per second, and the mean is shape / rate seconds. They describe the whole
        distribution, including the part below any minimum duration.
    shape_ci, rate_ci
        The lower and upper confidence limit; 0 or infinity where the episodes set none.
    n, n_censored
        The durations that were fitted, and the censored ones among them.
    p_exponential
        The likelihood-ratio test of shape = 1. A small value says that the chance of an
        episode ending depends on how long it has lasted. With several patients it is 1 for a
        shape below 1, which differences between patients alone bring about.
    n_patients
        The patients who have a complete episode among them.
    """

    shape: float
    rate: float
    shape_ci: tuple[float, float]
    rate_ci: tuple[float, float]
    mean: float
    n: int
    n_censored: int
    p_exponential: float
    n_patients: int = 1

    def pdf(self, seconds: ArrayLike) -> Array:
        """The probability density at each of `seconds`, without truncation."""
        return stats.gamma.pdf(seconds, self.shape, scale=1 / self.rate)


def fit_gamma(
    durations: ArrayLike,
    censored: ArrayLike | None = None,
    confidence: float = 0.95,
    min_duration: float = 0,
    *,
    step: float | None = None,
    patients: ArrayLike | None = None,
    method: str = "profile",
) -> GammaFit:
    """Fit a gamma distribution to durations, as in Grigorovsky et al. 2020.

    A complete episode adds log f(t) to the log-likelihood, a censored one log(1 - F(t)), and
    each takes off log(1 - F(min_duration)).

    Parameters
    ----------
    durations
        Seconds. At least three must be complete, and those must not all be the same.
    censored
        For each duration, whether the episode lasted at least, not exactly, that long.
    confidence
        The level of the intervals.
    min_duration
        Seconds below which an episode would not have been reported. The fit is left-truncated
        there, and shorter durations are left out.
    step
        Seconds to which the durations were rounded, such as a decoder's window; 0 if they are
        exact. By default 0, or with a `min_duration`, the greatest divisor that all share with it.
    patients
        Each episode's patient. The intervals and the test then allow for the likeness of one
        patient's episodes, by leaving out one patient at a time.
    method
        `"profile"` takes the intervals and the test from the modified profile likelihood, which
        suits small samples. `"wald"` gives the paper's, from MATLAB's `gamfit`: normal in
        log(shape) and log(rate), and too narrow with few episodes. It takes no `patients`.

    Returns
    -------
    GammaFit
        The maximum-likelihood estimates, their intervals, and the test of shape = 1.
    """
    sample = DurationSample.of(durations, censored, min_duration, step, patients)
    if not 0 < confidence < 1:
        raise InputError(f"confidence={confidence!r} is no probability: give one such as 0.95.")
    check_choice("method", method, ("profile", "wald"))
    if method == "wald" and patients is not None:
        raise InputError("method='wald' takes episodes as independent: omit it, or patients.")
    best = maximise_gamma(sample)
    n_patients = np.unique(sample.patients[~sample.censored]).size
    if method == "wald":
        shape_ci, rate_ci, p = _wald(sample, best, confidence)
    else:
        shape_ci, rate_ci, p = _profiled(sample, best, confidence, n_patients)
    shape, rate = np.exp(best).tolist()
    n, n_censored = sample.seconds.size, int(sample.censored.sum())
    return GammaFit(shape, rate, shape_ci, rate_ci, shape / rate, n, n_censored, p, n_patients)


def gamma_log_likelihoods(sample: DurationSample, logs: ArrayLike) -> Array:
    """Each episode's log-likelihood, at `logs`, the logarithms of shape and rate."""
    shape, rate = np.exp(logs)
    constant = shape * np.log(rate) - special.gammaln(shape)
    return sample.log_likelihoods(
        lambda t: constant + (shape - 1) * np.log(t) - rate * t,
        lambda t: gamma_log_survival(shape, rate * t),
    )


def gamma_log_survival(shape: float, x: Array) -> Array:
    """log Q(shape, x); where Q underflows, from the first term of its continued fraction."""
    survival = special.gammaincc(shape, x)
    logs = np.log(np.maximum(survival, _UNDERFLOW))
    if (far := survival < _UNDERFLOW).any():
        x = x[far]
        logs[far] = shape * np.log(x) - x - np.log(x + 1 - shape) - special.gammaln(shape)
    return logs


def maximise_gamma(sample: DurationSample) -> Array:
    """The logarithms of the likeliest shape and rate."""

    def cost(log_shape: float) -> float:
        return -float(gamma_log_likelihoods(sample, _best_given(sample, _SHAPE, log_shape)).sum())

    return _best_given(sample, _SHAPE, _minimise(cost, 0.0, _BOUNDS[_SHAPE]))


class _Profile:
    """The modified profile likelihood (Severini's empirical form) of log(shape) or log(rate).

    The modification allows for the other parameter's being estimated. Without censoring, it
    approximates the likelihood conditional on that parameter's sufficient statistic.
    """

    def __init__(self, sample: DurationSample, best: Array, axis: int) -> None:
        self.sample, self.axis, self.bounds = sample, axis, _BOUNDS[axis]
        self.estimate = float(best[axis])
        self.scores = self._derivatives(best)[1]
        self.peak = _minimise(self._cost, self.estimate, self.bounds, tolerance=1e-3)
        self.lowest = self._cost(self.peak)
        # Bartlett's factor, exact to first order in the normal limit of large shapes.
        self.bartlett = 1 + 1 / (3 * (sample.n_complete - 1))

    def z(self, value: float) -> float:
        """The signed root of the deviance: standard normal at the true value."""
        deviance = 2 * max(self._cost(value) - self.lowest, 0) / self.bartlett
        return float(np.sign(self.peak - value) * np.sqrt(deviance))

    def interval(self, critical: float) -> Interval:
        """The values whose `z` is within `critical`, no longer as logarithms."""
        low, high = (self._limit(critical, bound) for bound in self.bounds)
        return float(np.exp(min(low, self.estimate))), float(np.exp(max(high, self.estimate)))

    def _limit(self, critical: float, bound: float) -> float:
        direction, inner, stride = 1 if bound == self.bounds[1] else -1, self.peak, 0.5
        while inner != bound:
            outer = float(np.clip(inner + direction * stride, *self.bounds))
            if abs(self.z(outer)) > critical:
                root = optimize.brentq(lambda v: abs(self.z(v)) - critical, inner, outer, xtol=1e-4)
                return float(root)
            inner, stride = outer, 2 * stride
        return direction * np.inf

    def _cost(self, value: float) -> float:
        logs = _best_given(self.sample, self.axis, value)
        total, scores, information = self._derivatives(logs)
        covariance = max(abs(float(scores @ self.scores)), _UNDERFLOW)
        return float(np.log(covariance) - np.log(max(information, _UNDERFLOW)) / 2 - total)

    def _derivatives(self, logs: Array) -> tuple[float, Array, float]:
        """The log-likelihood, and the other parameter's centred scores and its information."""
        size = 0.02 * np.exp(-max(float(logs[_SHAPE]), 0) / 2)
        move = size * np.eye(2)[1 - self.axis]
        below, at, above = (gamma_log_likelihoods(self.sample, logs + k * move) for k in (-1, 0, 1))
        scores = (above - below) / (2 * size)
        # The sum of the scores is zero, unless the other parameter is at its bound.
        information = scores.sum() - np.sum(above - 2 * at + below) / size**2
        return float(at.sum()), scores - scores.mean(), float(information)


def _profiled(
    sample: DurationSample, best: Array, confidence: float, n_patients: int
) -> tuple[Interval, Interval, float]:
    profiles = [_Profile(sample, best, axis) for axis in (_SHAPE, _RATE)]
    level, z = (1 + confidence) / 2, profiles[_SHAPE].z(0.0)
    critical = np.full(2, stats.norm.ppf(level))
    tail = stats.norm.sf(abs(z) if n_patients == 1 else z)
    if 1 < n_patients < sample.n_complete:
        # On the scale of z, independent episodes would have a standard error of 1.
        refits = [
            maximise_gamma(sample.take(sample.patients != patient))
            for patient in np.unique(sample.patients)
        ]
        errors = jackknife_error(
            [[each.z(logs[each.axis]) for each in profiles] for logs in refits]
        )
        null = stats.t(degrees_of_freedom(sample.patients))
        critical = np.maximum(critical, null.ppf(level) * errors)
        tail = max(tail, null.sf(z / max(errors[_SHAPE], 1e-9)))
    shape_ci, rate_ci = (each.interval(c) for each, c in zip(profiles, critical, strict=True))
    return shape_ci, rate_ci, min(2 * float(tail), 1.0)


def _wald(
    sample: DurationSample, best: Array, confidence: float
) -> tuple[Interval, Interval, float]:
    def cost(logs: Array) -> float:
        return -float(gamma_log_likelihoods(sample, logs).sum())

    def across(a: Array, b: Array) -> float:
        return cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b)

    # Along log(shape) at a fixed mean, and along log(mean): those are all but uncorrelated.
    moves = 3e-3 * np.array([[1, 1], [0, min(1, np.exp(-best[_SHAPE] / 2))]])
    hessian = np.array([[across(a, b) for a in moves] for b in moves]) / 4
    variances = np.abs(np.diag(moves.T @ np.linalg.inv(hessian) @ moves))
    margins = np.outer(np.sqrt(variances), [-1, 1]) * stats.norm.ppf((1 + confidence) / 2)
    with np.errstate(over="ignore"):
        shape_ci, rate_ci = map(tuple, np.exp(best[:, None] + margins).tolist())
    deviance = 2 * (cost(_best_given(sample, _SHAPE, 0.0)) - cost(best))
    return shape_ci, rate_ci, float(stats.chi2.sf(deviance, df=1))


def _best_given(sample: DurationSample, axis: int, value: float) -> Array:
    """log(shape) and log(rate): `value` at `axis`, and the other at its likeliest."""

    def both(other: float) -> Array:
        return np.array([value, other] if axis == _SHAPE else [other, value])

    log_mean = np.log(sample.mean_excess + sample.truncation)
    start = max(value, 0) - log_mean if axis == _SHAPE else value + log_mean
    return both(
        _minimise(lambda x: -gamma_log_likelihoods(sample, both(x)).sum(), start, _BOUNDS[1 - axis])
    )


def _minimise(
    cost: Callable[[float], float], start: float, bounds: Array, tolerance: float = 1e-7
) -> float:
    """The lowest point within `bounds` of a function with one valley, searched from `start`."""
    low, high = bounds.tolist()
    middle = min(max(start, low + 0.5), high - 0.5)
    points = [middle - 0.5, middle, middle + 0.5]
    costs = [cost(x) for x in points]
    while costs[0] < costs[1] and points[0] > low:
        points = [max(3 * points[0] - 2 * points[1], low), *points[:2]]
        costs = [cost(points[0]), *costs[:2]]
    while costs[2] < costs[1] and points[2] < high:
        points = [*points[1:], min(3 * points[2] - 2 * points[1], high)]
        costs = [*costs[1:], cost(points[2])]
    for bound, end, inward in ((low, 0, 1e-3), (high, 2, -1e-3)):
        if points[end] == bound and costs[end] <= min(costs[1], cost(bound + inward)):
            return float(bound)
    return float(optimize.fminbound(cost, points[0], points[2], xtol=tolerance))
