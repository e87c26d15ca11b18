"""The gamma distribution of durations, fitted by maximum likelihood with censoring."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from statecls._core.checks import check_choice
from statecls._core.types import Array, Interval
from statecls.errors import InputError
from statecls.stats.likelihood import DurationSample
from statecls.stats.patients import degrees_of_freedom, jackknife_error

MIN_SHAPE = 0.01
"""The lower bound of the shape. With truncation, the likelihood can peak at a shape of zero."""

# The fit works on log(shape) and log(rate). These are their positions in a parameter vector.
_SHAPE, _RATE = 0, 1
_LOG_BOUNDS = np.array([[np.log(MIN_SHAPE), np.log(1e8)], [-300.0, 40.0]])
_UNDERFLOW = 1e-280  # Smaller numbers are too close to the limit of floating point.


@dataclass(frozen=True)
class GammaFit:
    """A gamma distribution, with density rate^shape t^(shape - 1) exp(-rate t) / Gamma(shape).

    Attributes
    ----------
    shape, rate
        The maximum-likelihood estimates. The rate is per second. They describe the whole
        distribution, including the part below any minimum duration.
    shape_ci, rate_ci
        The lower and upper confidence limits; 0 or infinity if the data set no limit.
    mean
        The mean of the distribution, shape / rate, in seconds.
    n, n_censored
        The number of durations that were fitted, and the number of censored ones among them.
    p_exponential
        The p value of the likelihood-ratio test of shape = 1. A small value means that an episode's
        chance of ending depends on how long it has lasted. With several patients it is 1 for a
        shape below 1, because differences between patients are enough to cause such a shape.
    n_patients
        The number of patients with at least one complete episode in the fit.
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
        """Evaluate the probability density, without truncation.

        Parameters
        ----------
        seconds
            Durations in seconds.

        Returns
        -------
        ndarray
            The density at each duration, per second.
        """
        return scipy.stats.gamma.pdf(seconds, self.shape, scale=1 / self.rate)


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

    A complete episode adds log f(t) to the log-likelihood, and a censored one adds log(1 - F(t)).
    Truncation subtracts log(1 - F(min_duration)) for each episode.

    Parameters
    ----------
    durations
        The episodes' durations, in seconds. At least three must be complete (not censored), and
        those must not all be equal.
    censored
        For each episode, whether it was cut short, so that its duration is only a lower limit.
    confidence
        The confidence level of the intervals.
    min_duration
        The duration, in seconds, below which an episode would not have been reported. The fit is
        left-truncated there, and shorter durations are left out.
    step
        The seconds to which the durations were rounded, such as a decoder's window; 0 if they are
        exact. The default is 0, or with a `min_duration`, the greatest common divisor of that
        minimum and the complete durations.
    patients
        Each episode's patient. The intervals and the test then allow for the correlation between
        one patient's episodes, by a jackknife over the patients.
    method
        `"profile"` takes the intervals and the test from the modified profile likelihood, which
        suits small samples. `"wald"` gives the paper's intervals, those of MATLAB's `gamfit`. They
        are normal in log(shape) and log(rate), are too narrow with few episodes, and cannot be
        combined with `patients`.

    Returns
    -------
    GammaFit
        The maximum-likelihood estimates, their intervals, and the test of shape = 1.

    References
    ----------
    Grigorovsky et al. 2020. Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications.

    Examples
    --------
    >>> import numpy as np
    >>> from statecls.stats import fit_gamma
    >>> durations = np.random.default_rng(0).gamma(shape=3, scale=10, size=200)
    >>> fit = fit_gamma(durations)
    >>> fit.shape_ci[0] < 3 < fit.shape_ci[1], fit.p_exponential < 0.001
    (True, True)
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
        shape_ci, rate_ci, p = _wald_inference(sample, best, confidence)
    else:
        shape_ci, rate_ci, p = _profile_inference(sample, best, confidence, n_patients)
    shape, rate = np.exp(best).tolist()
    n, n_censored = sample.seconds.size, int(sample.censored.sum())
    return GammaFit(shape, rate, shape_ci, rate_ci, shape / rate, n, n_censored, p, n_patients)


def gamma_log_likelihoods(sample: DurationSample, log_parameters: ArrayLike) -> Array:
    """Return each episode's log-likelihood at the given log(shape) and log(rate)."""
    shape, rate = np.exp(log_parameters)
    return sample.log_likelihoods(
        lambda t: gamma_log_density(shape, rate, t),
        lambda t: gamma_log_survival(shape, rate * t),
    )


def gamma_log_density(shape: float, rate: float, seconds: Array) -> Array:
    """Return the logarithm of the density at `seconds`, which must be positive."""
    constant = shape * np.log(rate) - special.gammaln(shape)
    return constant + (shape - 1) * np.log(seconds) - rate * seconds


def gamma_log_survival(shape: float, x: Array) -> Array:
    """Return the logarithm of the survival function at `x`, for a rate of 1.

    Where that function underflows, the first term of its continued fraction is used.
    """
    survival = special.gammaincc(shape, x)
    log_survival = np.log(np.maximum(survival, _UNDERFLOW))
    if (underflows := survival < _UNDERFLOW).any():
        x = x[underflows]
        log_survival[underflows] = (
            shape * np.log(x) - x - np.log(x + 1 - shape) - special.gammaln(shape)
        )
    return log_survival


def maximise_gamma(sample: DurationSample) -> Array:
    """Return the maximum-likelihood log(shape) and log(rate)."""

    def cost(log_shape: float) -> float:
        log_parameters = _conditional_maximum(sample, _SHAPE, log_shape)
        return -float(gamma_log_likelihoods(sample, log_parameters).sum())

    return _conditional_maximum(sample, _SHAPE, _minimise(cost, 0.0, _LOG_BOUNDS[_SHAPE]))


class _Profile:
    """The modified profile likelihood of log(shape) or log(rate), in Severini's empirical form.

    `axis` selects the parameter of interest, and the other one is the nuisance parameter. The
    modification allows for the error in the nuisance parameter's estimate. Without censoring, it
    approximates the likelihood conditional on that parameter's sufficient statistic.
    """

    def __init__(self, sample: DurationSample, best: Array, axis: int) -> None:
        self.sample, self.axis, self.bounds = sample, axis, _LOG_BOUNDS[axis]
        self.estimate = float(best[axis])
        self.scores = self._derivatives(best)[1]
        self.peak = _minimise(self._cost, self.estimate, self.bounds, tolerance=1e-3)
        self.min_cost = self._cost(self.peak)
        # Bartlett's factor, exact to first order in the normal limit of large shapes.
        self.bartlett = 1 + 1 / (3 * (sample.n_complete - 1))

    def z(self, value: float) -> float:
        """Return the signed root of the deviance, which is standard normal at the true value."""
        deviance = 2 * max(self._cost(value) - self.min_cost, 0) / self.bartlett
        return float(np.sign(self.peak - value) * np.sqrt(deviance))

    def interval(self, critical: float) -> Interval:
        """Return the range of the parameter, not of its logarithm, in which abs(z) <= critical."""
        low, high = (self._limit(critical, bound) for bound in self.bounds)
        return float(np.exp(min(low, self.estimate))), float(np.exp(max(high, self.estimate)))

    def _limit(self, critical: float, bound: float) -> float:
        """Step from the peak towards `bound` in doubling strides, until abs(z) is `critical`."""
        direction = 1 if bound == self.bounds[1] else -1
        inner, stride = self.peak, 0.5
        while inner != bound:
            outer = float(np.clip(inner + direction * stride, *self.bounds))
            if abs(self.z(outer)) > critical:
                root = scipy.optimize.brentq(
                    lambda v: abs(self.z(v)) - critical, inner, outer, xtol=1e-4
                )
                return float(root)
            inner, stride = outer, 2 * stride
        return direction * np.inf

    def _cost(self, value: float) -> float:
        """The negative modified profile log-likelihood at `value`."""
        log_parameters = _conditional_maximum(self.sample, self.axis, value)
        total, scores, information = self._derivatives(log_parameters)
        covariance = max(abs(float(scores @ self.scores)), _UNDERFLOW)
        return float(np.log(covariance) - np.log(max(information, _UNDERFLOW)) / 2 - total)

    def _derivatives(self, log_parameters: Array) -> tuple[float, Array, float]:
        """The log-likelihood, and the nuisance parameter's centred scores and information."""
        # Central differences. The likelihood narrows as the shape grows, and so does their step.
        size = 0.02 * np.exp(-max(float(log_parameters[_SHAPE]), 0) / 2)
        increment = size * np.eye(2)[1 - self.axis]
        below, at, above = (
            gamma_log_likelihoods(self.sample, log_parameters + k * increment) for k in (-1, 0, 1)
        )
        scores = (above - below) / (2 * size)
        # The sum of the scores is zero, unless the nuisance parameter is at its bound.
        information = scores.sum() - np.sum(above - 2 * at + below) / size**2
        return float(at.sum()), scores - scores.mean(), float(information)


def _profile_inference(
    sample: DurationSample, best: Array, confidence: float, n_patients: int
) -> tuple[Interval, Interval, float]:
    """The intervals of shape and rate, and the p value of shape = 1, by profile likelihood."""
    profiles = [_Profile(sample, best, axis) for axis in (_SHAPE, _RATE)]
    level, z = (1 + confidence) / 2, profiles[_SHAPE].z(0.0)
    critical = np.full(2, special.ndtri(level))
    # With several patients, only a shape above 1 counts against the exponential.
    tail = special.ndtr(-abs(z) if n_patients == 1 else -z)
    if 1 < n_patients < sample.n_complete:
        # Jackknife the patients on the scale of z, where independent episodes would have a
        # standard error of 1. The result may only widen the intervals and raise the p value.
        refits = [
            maximise_gamma(sample.take(sample.patients != patient))
            for patient in np.unique(sample.patients)
        ]
        errors = jackknife_error(
            [[each.z(log_parameters[each.axis]) for each in profiles] for log_parameters in refits]
        )
        null = scipy.stats.t(degrees_of_freedom(sample.patients))
        critical = np.maximum(critical, null.ppf(level) * errors)
        tail = max(tail, null.sf(z / max(errors[_SHAPE], 1e-9)))
    shape_ci, rate_ci = (each.interval(c) for each, c in zip(profiles, critical, strict=True))
    return shape_ci, rate_ci, min(2 * float(tail), 1.0)


def _wald_inference(
    sample: DurationSample, best: Array, confidence: float
) -> tuple[Interval, Interval, float]:
    """Wald's intervals of shape and rate, and the likelihood-ratio p value of shape = 1."""

    def cost(log_parameters: Array) -> float:
        return -float(gamma_log_likelihoods(sample, log_parameters).sum())

    def second_difference(a: Array, b: Array) -> float:
        return cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b)

    # The Hessian is taken along log(shape) at a fixed mean, and along log(mean). Those two
    # directions are almost uncorrelated, which keeps the finite differences accurate.
    increments = 3e-3 * np.array([[1, 1], [0, min(1, np.exp(-best[_SHAPE] / 2))]])
    hessian = np.array([[second_difference(a, b) for a in increments] for b in increments]) / 4
    variances = np.abs(np.diag(increments.T @ np.linalg.inv(hessian) @ increments))
    margins = np.outer(np.sqrt(variances), [-1, 1]) * scipy.stats.norm.ppf((1 + confidence) / 2)
    with np.errstate(over="ignore"):
        shape_ci, rate_ci = map(tuple, np.exp(best[:, None] + margins).tolist())
    deviance = 2 * (cost(_conditional_maximum(sample, _SHAPE, 0.0)) - cost(best))
    return shape_ci, rate_ci, float(scipy.stats.chi2.sf(deviance, df=1))


def _conditional_maximum(sample: DurationSample, axis: int, value: float) -> Array:
    """Fix the log parameter at `axis` to `value`, maximise over the other, and return both."""

    def with_other(other: float) -> Array:
        return np.array([value, other] if axis == _SHAPE else [other, value])

    def cost(other: float) -> float:
        return -gamma_log_likelihoods(sample, with_other(other)).sum()

    log_mean = np.log(sample.mean_excess + sample.truncation)
    start = max(value, 0) - log_mean if axis == _SHAPE else value + log_mean
    return with_other(_minimise(cost, start, _LOG_BOUNDS[1 - axis]))


def _minimise(
    cost: Callable[[float], float], start: float, bounds: Array, tolerance: float = 1e-7
) -> float:
    """Find the minimum of a unimodal function within `bounds`, searching from `start`."""
    low, high = bounds.tolist()
    middle = min(max(start, low + 0.5), high - 0.5)
    points = [middle - 0.5, middle, middle + 0.5]
    costs = [cost(x) for x in points]
    # Walk downhill in doubling steps, until three points bracket the minimum or reach a bound.
    while costs[0] < costs[1] and points[0] > low:
        points = [max(3 * points[0] - 2 * points[1], low), *points[:2]]
        costs = [cost(points[0]), *costs[:2]]
    while costs[2] < costs[1] and points[2] < high:
        points = [*points[1:], min(3 * points[2] - 2 * points[1], high)]
        costs = [*costs[1:], cost(points[2])]
    # fminbound never returns a bound itself, so test for a minimum there first.
    for bound, end, inward in ((low, 0, 1e-3), (high, 2, -1e-3)):
        if points[end] == bound and costs[end] <= min(costs[1], cost(bound + inward)):
            return float(bound)
    return float(scipy.optimize.fminbound(cost, points[0], points[2], xtol=tolerance))
