"""Weibull durations whose scale changes exponentially with a covariate."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from statecls._core.types import Array, Interval
from statecls.errors import InputError
from statecls.stats.likelihood import patient_codes
from statecls.stats.patients import degrees_of_freedom, jackknife_error

FEWEST_COMPLETE = 5
_Z = float(stats.norm.ppf(0.975))
_STEEPEST = 100.0
"""A larger shape means that the durations lie on a line, where the likelihood has no peak."""


@dataclass(frozen=True)
class WeibullFit:
    """F(t | x) = 1 - exp(-(t / λ)^shape), with λ = scale · exp(slope · (x - centre)).

    `centre` is the covariate's mean. The intervals are 95 %.
    """

    shape: float
    scale: float
    slope: float
    centre: float
    shape_ci: Interval
    slope_ci: Interval

    def cdf(self, durations: ArrayLike, covariate: ArrayLike) -> Array:
        """The share of episodes that have ended by `durations`. The arguments broadcast."""
        return np.asarray(stats.weibull_min.cdf(durations, self.shape, 0, self._scale(covariate)))

    def median(self, covariate: ArrayLike) -> Array:
        """The median duration at each value of the covariate."""
        return np.asarray(self._scale(covariate) * np.log(2) ** (1 / self.shape))

    def _scale(self, covariate: ArrayLike) -> Array:
        return np.asarray(self.scale * np.exp(self.slope * (np.asarray(covariate) - self.centre)))


def fit_weibull(
    durations: ArrayLike,
    covariate: ArrayLike,
    censored: ArrayLike | None = None,
    *,
    patients: ArrayLike | None = None,
) -> WeibullFit:
    """Maximum likelihood fit of the model of Westover et al. 2015, section 2.8.

    A `censored` episode lasted at least its duration. A constant covariate gives a slope of 0.
    The intervals are Wald's. Given each episode's patient, they are widened to those from leaving
    out one patient at a time; or NaN, if there is no fit without one of them.
    """
    t, x = np.asarray(durations, dtype=float), np.asarray(covariate, dtype=float)
    ended = np.ones(t.shape, bool) if censored is None else ~np.asarray(censored, dtype=bool)
    if t.ndim != 1 or not t.shape == x.shape == ended.shape:
        raise InputError("Give one duration, covariate value and censoring flag for each episode.")
    if not (np.isfinite([t, x]).all() and (t > 0).all()):
        raise InputError("Give durations above zero, and a finite covariate value for each.")
    fit, codes = _fit(t, x, ended), patient_codes(patients, t.size)
    if not codes.any():
        return fit
    try:
        refits = [
            _fit(t[rows], x[rows], ended[rows]) for rows in codes != np.unique(codes)[:, None]
        ]
    except InputError:
        return replace(fit, shape_ci=(np.nan, np.nan), slope_ci=(np.nan, np.nan))
    # Without a slope of its own, a refit has no interval for it.
    slopes = [np.nan if np.isnan(each.slope_ci[0]) else each.slope for each in refits]
    errors = jackknife_error(np.transpose([np.log([each.shape for each in refits]), slopes]))
    wald = np.log(fit.shape_ci[1] / fit.shape), fit.slope_ci[1] - fit.slope
    log_margin, margin = np.maximum(
        wald, stats.t.ppf(0.975, degrees_of_freedom(codes)) * errors
    ).tolist()
    shape_ci = float(fit.shape * np.exp(-log_margin)), float(fit.shape * np.exp(log_margin))
    return replace(fit, shape_ci=shape_ci, slope_ci=(fit.slope - margin, fit.slope + margin))


def _fit(t: Array, x: Array, ended: Array) -> WeibullFit:
    if ended.sum() < FEWEST_COMPLETE:
        raise InputError(f"Got {ended.sum()} complete episodes: a fit needs {FEWEST_COMPLETE}.")
    varies = np.ptp(x) > 0
    if varies and np.ptp(x[ended]) == 0:
        raise InputError("All complete episodes have one covariate value: a slope needs two.")
    logs = np.log(t) - np.log(t).mean()
    design = np.column_stack([logs, *([(x - x.mean()) / x.std()] if varies else [])])
    weights, covariance = _maximise(design, ended)
    shape, shape_error = weights[0], _Z * np.sqrt(covariance[0, 0]) / weights[0]
    slope, error = 0.0, np.nan
    if varies:
        gradient = np.array([weights[1] / shape**2, -1 / shape]) / x.std()
        slope, error = -weights[1] / shape / x.std(), _Z * np.sqrt(gradient @ covariance @ gradient)
    level = special.logsumexp(design @ weights) - np.log(ended.sum())
    return WeibullFit(
        float(shape),
        float(np.exp(np.log(t).mean() + level / shape)),
        float(slope),
        float(x.mean()),
        (float(shape * np.exp(-shape_error)), float(shape * np.exp(shape_error))),
        (float(slope - error), float(slope + error)),
    )


def _maximise(design: Array, ended: Array) -> tuple[Array, Array]:
    """The weights w of log H = design · w + c, and their covariance. The first is the shape.

    H is the cumulative hazard. With c at its closed-form best, the likelihood is concave in w.
    """
    mean, first = design[ended].mean(axis=0), np.eye(design.shape[1])[0]

    def cost(w: Array) -> tuple[float, Array]:
        value = special.logsumexp(design @ w) - mean @ w - np.log(w[0])
        return value, special.softmax(design @ w) @ design - mean - first / w[0]

    bounds = [(1e-3, _STEEPEST), (None, None)][: design.shape[1]]
    w = optimize.minimize(cost, first, jac=True, bounds=bounds, tol=1e-13).x
    if w[0] >= _STEEPEST:
        raise InputError("The durations hardly scatter, so no Weibull fits: give more episodes.")
    spread = np.cov(design.T, aweights=special.softmax(design @ w), ddof=0)
    return w, np.linalg.inv(ended.sum() * (spread + np.diag(first) / w[0] ** 2))
