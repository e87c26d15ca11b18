"""Which family of distributions suits a sample of durations."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from statecls._core.types import Array
from statecls.stats.gamma import gamma_log_likelihoods, maximise_gamma
from statecls.stats.likelihood import DurationSample

FAMILIES = {
    "exponential": stats.gamma,  # At shape 1.
    "gamma": stats.gamma,
    "Weibull": stats.weibull_min,
    "log-normal": stats.lognorm,
}
_BOUNDS = [(-8.0, 8.0), (-60.0, 60.0)]  # Of log(shape) and log(scale).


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
    durations, censored, min_duration, step
        As for `fit_gamma`.

    Returns
    -------
    DataFrame
        By `distribution`: its `shape` and `scale` (seconds) as `scipy.stats` defines them, the
        `log_likelihood`, Akaike's `aic`, and `delta_aic`, the excess over the lowest. The AIC
        takes episodes as independent, and differences under about 2 say nothing.
    """
    sample = DurationSample.of(durations, censored, min_duration, step)
    gamma = maximise_gamma(sample)
    exponential = optimize.minimize_scalar(
        lambda log_rate: -gamma_log_likelihoods(sample, [0, log_rate]).sum(),
        bounds=np.array([-2, 2]) - np.log(sample.mean_excess),
    )
    rows = [
        (1.0, np.exp(-exponential.x), -exponential.fun),
        (np.exp(gamma[0]), np.exp(-gamma[1]), gamma_log_likelihoods(sample, gamma).sum()),
        _maximise(sample, _weibull),
        _maximise(sample, _log_normal),
    ]
    index = pd.Index(list(FAMILIES), name="distribution")
    table = pd.DataFrame(rows, index, ["shape", "scale", "log_likelihood"])
    aic = 2 * np.array([1, 2, 2, 2]) - 2 * table["log_likelihood"]
    return table.assign(aic=aic, delta_aic=aic - aic.min())


def fitted_distribution(name: str, fit: pd.Series) -> Any:
    """The `scipy.stats` distribution of a row of `compare_distributions`."""
    return FAMILIES[name](fit["shape"], scale=fit["scale"])


def _maximise(
    sample: DurationSample, family: Callable[[DurationSample, float, float], Array]
) -> tuple[float, float, float]:
    """The likeliest shape and scale, and their log-likelihood."""
    start = np.array([0, np.log(sample.mean_excess + sample.truncation)])
    best = optimize.minimize(
        lambda logs: -family(sample, *np.exp(logs)).sum(),
        start,
        method="Nelder-Mead",
        bounds=_BOUNDS,
        options={"initial_simplex": start + np.eye(3, 2, -1) / 2, "xatol": 1e-6, "maxiter": 2000},
    )
    shape, scale = np.exp(best.x)
    return shape, scale, -best.fun


def _weibull(sample: DurationSample, shape: float, scale: float) -> Array:
    def log_hazard(t: Array) -> Array:
        """Of the cumulative hazard, held below overflow."""
        return np.minimum(shape * np.log(t / scale), 300)

    return sample.log_likelihoods(
        lambda t: np.log(shape / t) + log_hazard(t) - np.exp(log_hazard(t)),
        lambda t: -np.exp(log_hazard(t)),
    )


def _log_normal(sample: DurationSample, shape: float, scale: float) -> Array:
    return sample.log_likelihoods(
        lambda t: -((np.log(t / scale) / shape) ** 2) / 2 - np.log(t * shape * np.sqrt(2 * np.pi)),
        lambda t: special.log_ndtr(-np.log(t / scale) / shape),
    )
