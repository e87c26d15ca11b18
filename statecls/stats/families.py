"""Comparing families of distributions on one sample of durations."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike
from scipy import special

from statecls._core.types import Array
from statecls.stats.gamma import gamma_log_likelihoods, gamma_log_survival, maximise_gamma
from statecls.stats.likelihood import DurationSample

FAMILIES = ("exponential", "gamma", "Weibull", "log-normal")
# The logarithms of a distribution's density and of its survival function.
_Distribution: TypeAlias = tuple[Callable[[Array], Array], Callable[[Array], Array]]

_LOG_BOUNDS = [(-8.0, 8.0), (-60.0, 60.0)]  # Of log(shape) and log(scale).


def compare_distributions(
    durations: ArrayLike,
    censored: ArrayLike | None = None,
    *,
    min_duration: float = 0,
    step: float | None = None,
) -> pd.DataFrame:
    """Fit the exponential, gamma, Weibull and log-normal distributions to the same durations.

    Parameters
    ----------
    durations
        The episodes' durations, in seconds. At least three must be complete (not censored), and
        those must not all be equal.
    censored
        For each episode, whether it was cut short, so that its duration is only a lower limit.
    min_duration
        The duration, in seconds, below which an episode would not have been reported. The fit is
        left-truncated there, and shorter durations are left out.
    step
        The seconds to which the durations were rounded, such as a decoder's window; 0 if they are
        exact. The default is 0, or with a `min_duration`, the greatest common divisor of that
        minimum and the complete durations.

    Returns
    -------
    DataFrame
        One row per `distribution`: its `shape` and `scale` (seconds) as `scipy.stats` defines them,
        the `log_likelihood`, Akaike's information criterion `aic`, and `delta_aic`, the excess over
        the lowest. The AIC treats episodes as independent, and a difference under about 2 is no
        reason to prefer one distribution.
    """
    sample = DurationSample.of(durations, censored, min_duration, step)
    gamma = maximise_gamma(sample)
    exponential = scipy.optimize.minimize_scalar(
        lambda log_rate: -gamma_log_likelihoods(sample, [0, log_rate]).sum(),
        bounds=np.array([-2, 2]) - np.log(sample.mean_excess),
    )
    rows = [
        (1.0, np.exp(-exponential.x), -exponential.fun),
        (np.exp(gamma[0]), np.exp(-gamma[1]), gamma_log_likelihoods(sample, gamma).sum()),
        _fit_family(sample, _weibull),
        _fit_family(sample, _log_normal),
    ]
    index = pd.Index(list(FAMILIES), name="distribution")
    table = pd.DataFrame(rows, index, ["shape", "scale", "log_likelihood"])
    n_parameters = np.array([1, 2, 2, 2])
    aic = 2 * n_parameters - 2 * table["log_likelihood"]
    return table.assign(aic=aic, delta_aic=aic - aic.min())


def fitted_log_survival(name: str, fit: pd.Series, seconds: Array) -> Array:
    """Return the log survival function at `seconds`, for one row of `compare_distributions`."""
    if name in ("exponential", "gamma"):
        return gamma_log_survival(fit["shape"], seconds / fit["scale"])
    family = {"Weibull": _weibull, "log-normal": _log_normal}[name]
    _, log_survival = family(fit["shape"], fit["scale"])
    with np.errstate(divide="ignore"):  # At 0 s.
        return log_survival(seconds)


def _fit_family(
    sample: DurationSample, family: Callable[[float, float], _Distribution]
) -> tuple[float, float, float]:
    """Return the maximum-likelihood shape and scale, and their log-likelihood."""
    start = np.array([0, np.log(sample.mean_excess + sample.truncation)])
    best = scipy.optimize.minimize(
        lambda logs: -sample.log_likelihoods(*family(*np.exp(logs))).sum(),
        start,
        method="Nelder-Mead",
        bounds=_LOG_BOUNDS,
        options={"initial_simplex": start + np.eye(3, 2, -1) / 2, "xatol": 1e-6, "maxiter": 2000},
    )
    shape, scale = np.exp(best.x)
    return shape, scale, -best.fun


def _weibull(shape: float, scale: float) -> _Distribution:
    def log_hazard(t: Array) -> Array:
        """The logarithm of the cumulative hazard, capped so that its exponential stays finite."""
        return np.minimum(shape * np.log(t / scale), 300)

    return (
        lambda t: np.log(shape / t) + log_hazard(t) - np.exp(log_hazard(t)),
        lambda t: -np.exp(log_hazard(t)),
    )


def _log_normal(shape: float, scale: float) -> _Distribution:
    return (
        lambda t: -((np.log(t / scale) / shape) ** 2) / 2 - np.log(t * shape * np.sqrt(2 * np.pi)),
        lambda t: special.log_ndtr(-np.log(t / scale) / shape),
    )
