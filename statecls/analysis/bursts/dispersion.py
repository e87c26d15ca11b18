"""How widely BSP scatters at each value of a covariate (Westover et al. 2015, Fig. 4B)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from statecls._core.checks import check_positive
from statecls._core.display import PlottedOnAxes
from statecls._core.types import Array
from statecls.analysis.bursts.covariates import check_bsp
from statecls.stats.curves import complete_cases

MIN_BINS = 5  # To fit the curve, which has three parameters.
MIN_SAMPLES_PER_BIN = 10

_MAX_BINS = 20  # About as many as the paper's bins of 1 °C.
_TARGET_SAMPLES_PER_BIN = 20


@dataclass(frozen=True, eq=False, repr=False)
class DepthDispersion(PlottedOnAxes):
    """The width of the middle 95 % of BSP in bins of a covariate, from `depth_dispersion`.

    The Gaussian curve's values are NaN if there are under five bins, or if the widths have no peak
    within the range of the bins.

    Attributes
    ----------
    bins
        A row per bin: its centre `covariate`, the number of samples `n`, the 2.5th and 97.5th
        percentiles of BSP, `low` and `high`, and their difference, `width`.
    height
        The width at the peak of the Gaussian curve fitted to the widths.
    centre, sd
        The position of that peak and the curve's standard deviation, in the covariate's unit.
    r_squared
        The fraction of the variance of the widths that the curve explains.
    """

    _shown = ("centre", "sd", "r_squared")
    _table = "bins"

    bins: pd.DataFrame
    height: float = np.nan
    centre: float = np.nan
    sd: float = np.nan
    r_squared: float = np.nan

    def curve(self, covariate: ArrayLike) -> Array:
        """Evaluate the fitted Gaussian curve.

        Parameters
        ----------
        covariate
            Values of the covariate.

        Returns
        -------
        numpy.ndarray
            The fitted width of the middle 95 % of BSP at each value.
        """
        return _gaussian(np.asarray(covariate, dtype=float), self.height, self.centre, self.sd)


def depth_dispersion(
    covariate: ArrayLike, bsp: ArrayLike, *, bin_width: float | None = None
) -> DepthDispersion:
    """Fit a Gaussian curve to the scatter of BSP against a covariate, by least squares.

    There is no p value, because samples from one patient are not independent.

    Parameters
    ----------
    covariate, bsp
        The covariate and the burst suppression probability at each sample, pooled over patients.
        Samples with NaN are left out.
    bin_width
        The width of a bin in the covariate's unit; the paper uses 1 °C. By default there are up to
        20 bins, with 20 samples or more on average. Bins with under ten samples are left out.

    Returns
    -------
    DepthDispersion
        The bins and the curve.

    References
    ----------
    Westover et al. (2015), Fig. 4B. https://doi.org/10.1016/j.clinph.2014.12.022
    """
    x, probability = complete_cases(covariate, bsp)
    check_bsp(probability)
    centres = pd.Series(_bin_centres(x, bin_width), name="covariate")
    groups = pd.Series(probability).groupby(centres)
    columns = {"n": groups.size(), "low": groups.quantile(0.025), "high": groups.quantile(0.975)}
    bins = pd.DataFrame(columns).query(f"n >= {MIN_SAMPLES_PER_BIN}").reset_index()
    bins["width"] = bins["high"] - bins["low"]
    fit = _fit_gaussian(bins["covariate"].to_numpy(), bins["width"].to_numpy())
    return DepthDispersion(bins, *fit)


def _bin_centres(x: Array, bin_width: float | None) -> Array:
    """The centre of the bin into which each value falls."""
    if bin_width is not None:
        check_positive("bin_width", bin_width)
        return np.round(x / bin_width) * bin_width
    if not x.size:
        return x
    n_bins = int(np.clip(x.size // _TARGET_SAMPLES_PER_BIN, 1, _MAX_BINS))
    edges = np.histogram_bin_edges(x, n_bins)
    centres = edges[:-1] + np.diff(edges) / 2
    return centres[np.digitize(x, edges[1:-1])]


def _gaussian(x: Array, height: float, centre: float, sd: float) -> Array:
    return height * np.exp(-0.5 * ((x - centre) / sd) ** 2)


def _fit_gaussian(x: Array, widths: Array) -> tuple[float, ...]:
    """The height, centre, SD and R²; an empty tuple if the widths have no peak within `x`."""
    if x.size < MIN_BINS or np.ptp(widths) < 1e-9:
        return ()
    # With x scaled to 0-1, one starting point and one set of bounds suit any unit.
    scaled = (x - x[0]) / np.ptp(x)
    initial = [widths.max(), np.average(scaled, weights=widths), 0.3]
    lower, upper = [0, -1, 0.01], [2, 2, 10]
    fit = optimize.least_squares(
        lambda parameters: _gaussian(scaled, *parameters) - widths, initial, bounds=(lower, upper)
    )
    height, centre, sd = fit.x
    if not 0 < centre < 1:
        return ()
    r_squared = 1 - np.mean(fit.fun**2) / widths.var()
    return float(height), float(x[0] + centre * np.ptp(x)), float(sd * np.ptp(x)), float(r_squared)
