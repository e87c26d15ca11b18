"""A Weibull model of durations, whose scale changes exponentially with a covariate."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from statecls._core.types import Array, Interval
from statecls.errors import InputError
from statecls.stats.likelihood import patient_codes
from statecls.stats.patients import degrees_of_freedom, jackknife_error

FEWEST_COMPLETE = 5
"""The minimum number of complete episodes for a fit."""

_Z_95 = float(stats.norm.ppf(0.975))
_MAX_SHAPE = 100.0  # Beyond it, the durations lie on a line and the likelihood has no maximum.


@dataclass(frozen=True)
class WeibullFit:
    """A Weibull distribution of durations t, given a covariate x.

    F(t | x) = 1 - exp(-(t / λ)^shape), with λ = scale · exp(slope · (x - centre)).

    Attributes
    ----------
    shape
        The shape parameter, which is the same for all x.
    scale
        λ at the covariate's mean, in seconds.
    slope
        The change in log(λ) per unit of the covariate.
    centre
        The covariate's mean.
    shape_ci, slope_ci
        The 95 % confidence intervals of the shape and of the slope.
    """

    shape: float
    scale: float
    slope: float
    centre: float
    shape_ci: Interval
    slope_ci: Interval

    def cdf(self, durations: ArrayLike, covariate: ArrayLike) -> Array:
        """Evaluate the distribution function.

        Parameters
        ----------
        durations
            Durations in seconds.
        covariate
            Values of the covariate. They are broadcast against `durations`.

        Returns
        -------
        ndarray
            The fraction of episodes that have ended by each duration.
        """
        return np.asarray(stats.weibull_min.cdf(durations, self.shape, 0, self._scale(covariate)))

    def median(self, covariate: ArrayLike) -> Array:
        """Compute the median duration.

        Parameters
        ----------
        covariate
            Values of the covariate.

        Returns
        -------
        ndarray
            The median at each value, in seconds.
        """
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
    """Fit a Weibull distribution whose scale depends on a covariate, by maximum likelihood.

    This is the model of Westover et al. 2015, section 2.8. The intervals are Wald's.

    Parameters
    ----------
    durations
        The episodes' durations, in seconds. At least five must be complete (not censored).
    covariate
        The covariate's value for each episode, such as the temperature. If it is constant, the
        slope is 0.
    censored
        For each episode, whether it was cut short, so that its duration is only a lower limit.
    patients
        Each episode's patient. The intervals are then widened to those of a jackknife over the
        patients. They are NaN if the fit fails without one of the patients.

    Returns
    -------
    WeibullFit
        The estimates and their 95 % intervals.

    References
    ----------
    Westover et al. 2015, Clinical Neurophysiology. doi:10.1016/j.clinph.2014.12.022

    Examples
    --------
    >>> import numpy as np
    >>> from statecls.stats import fit_weibull
    >>> temperature = np.linspace(18, 30, 500)
    >>> scale = 10 * np.exp(-0.2 * (temperature - 24))
    >>> durations = scale * np.random.default_rng(0).weibull(2, 500)
    >>> round(fit_weibull(durations, temperature).slope, 1)
    -0.2
    """
    t, x = np.asarray(durations, dtype=float), np.asarray(covariate, dtype=float)
    complete = np.ones(t.shape, bool) if censored is None else ~np.asarray(censored, dtype=bool)
    if t.ndim != 1 or not t.shape == x.shape == complete.shape:
        raise InputError("Give one duration, covariate value and censoring flag for each episode.")
    if not (np.isfinite([t, x]).all() and (t > 0).all()):
        raise InputError("Give durations above zero, and a finite covariate value for each.")
    fit, codes = _fit(t, x, complete), patient_codes(patients, t.size)
    if not codes.any():
        return fit
    subsets = codes != np.unique(codes)[:, None]  # Each row leaves one patient out.
    try:
        refits = [_fit(t[rows], x[rows], complete[rows]) for rows in subsets]
    except InputError:
        return replace(fit, shape_ci=(np.nan, np.nan), slope_ci=(np.nan, np.nan))
    # If the covariate is constant in a subset, that refit says nothing about the slope.
    slopes = [np.nan if np.isnan(each.slope_ci[0]) else each.slope for each in refits]
    errors = jackknife_error(np.transpose([np.log([each.shape for each in refits]), slopes]))
    wald = np.log(fit.shape_ci[1] / fit.shape), fit.slope_ci[1] - fit.slope
    jackknife = stats.t.ppf(0.975, degrees_of_freedom(codes)) * errors
    log_margin, margin = np.maximum(wald, jackknife).tolist()
    shape_ci = float(fit.shape * np.exp(-log_margin)), float(fit.shape * np.exp(log_margin))
    return replace(fit, shape_ci=shape_ci, slope_ci=(fit.slope - margin, fit.slope + margin))


def _fit(t: Array, x: Array, complete: Array) -> WeibullFit:
    """Fit the durations `t` against the covariate `x`, treating the episodes as independent."""
    if complete.sum() < FEWEST_COMPLETE:
        raise InputError(f"Got {complete.sum()} complete episodes: a fit needs {FEWEST_COMPLETE}.")
    varies = np.ptp(x) > 0
    if varies and np.ptp(x[complete]) == 0:
        raise InputError("All complete episodes have one covariate value: a slope needs two.")
    centred_logs = np.log(t) - np.log(t).mean()
    design = np.column_stack([centred_logs, *([(x - x.mean()) / x.std()] if varies else [])])
    weights, covariance = _maximise(design, complete)
    shape, shape_error = weights[0], _Z_95 * np.sqrt(covariance[0, 0]) / weights[0]
    slope, error = 0.0, np.nan
    if varies:
        # The slope is a ratio of two weights, so its error comes from the delta method.
        gradient = np.array([weights[1] / shape**2, -1 / shape]) / x.std()
        slope = -weights[1] / shape / x.std()
        error = _Z_95 * np.sqrt(gradient @ covariance @ gradient)
    log_level = special.logsumexp(design @ weights) - np.log(complete.sum())
    return WeibullFit(
        float(shape),
        float(np.exp(np.log(t).mean() + log_level / shape)),
        float(slope),
        float(x.mean()),
        (float(shape * np.exp(-shape_error)), float(shape * np.exp(shape_error))),
        (float(slope - error), float(slope + error)),
    )


def _maximise(design: Array, complete: Array) -> tuple[Array, Array]:
    """Fit the weights w of log H = design · w + c, and return them with their covariance.

    H is the cumulative hazard, and the first weight is the shape. The best c has a closed form, and
    with it the log-likelihood is concave in w.
    """
    mean, shape_axis = design[complete].mean(axis=0), np.eye(design.shape[1])[0]

    def cost(w: Array) -> tuple[float, Array]:
        value = special.logsumexp(design @ w) - mean @ w - np.log(w[0])
        return value, special.softmax(design @ w) @ design - mean - shape_axis / w[0]

    bounds = [(1e-3, _MAX_SHAPE), (None, None)][: design.shape[1]]
    w = optimize.minimize(cost, shape_axis, jac=True, bounds=bounds, tol=1e-13).x
    if w[0] >= _MAX_SHAPE:
        raise InputError("The durations hardly scatter, so no Weibull fits: give more episodes.")
    scatter = np.cov(design.T, aweights=special.softmax(design @ w), ddof=0)
    return w, np.linalg.inv(complete.sum() * (scatter + np.diag(shape_axis) / w[0] ** 2))
