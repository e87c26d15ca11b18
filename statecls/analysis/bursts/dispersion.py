"""How widely BSP scatters at each value of a covariate (Westover et al. 2015, Fig. 4B)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from statecls._core.checks import check_positive
from statecls._core.types import Array
from statecls.errors import InputError
from statecls.stats.curves import complete_cases

FEWEST_BINS = 5
FEWEST_IN_BIN = 10

_MOST_BINS = 20  # The paper's 1 degree, over its range of temperatures.
_USUAL_IN_BIN = 20


@dataclass(frozen=True, eq=False)
class DepthDispersion:
    """The width of the middle 95 % of BSP in each bin, and a Gaussian curve through the widths.

    Attributes
    ----------
    bins
        `covariate` (the bin's centre), `n`, the percentiles `low` and `high`, and their `width`.
    height, centre, sd, r_squared
        The curve's peak, its place and its standard deviation, and the share of the widths'
        variance that it explains. NaN with under five bins, or without a peak among them.
    """

    bins: pd.DataFrame
    height: float = np.nan
    centre: float = np.nan
    sd: float = np.nan
    r_squared: float = np.nan

    def curve(self, covariate: ArrayLike) -> Array:
        """The fitted width at each value of `covariate`."""
        return _gaussian(np.asarray(covariate, dtype=float), self.height, self.centre, self.sd)


def depth_dispersion(
    covariate: ArrayLike, bsp: ArrayLike, *, bin_width: float | None = None
) -> DepthDispersion:
    """Fit a Gaussian curve to the scatter of BSP against a covariate, by least squares.

    It has no p value: samples of one patient are not independent.

    Parameters
    ----------
    covariate, bsp
        Samples, pooled over patients. NaN is left out.
    bin_width
        In the covariate's unit; the paper's is 1 °C. By default there are up to 20 bins, of 20
        samples or more on average. Bins with under ten are left out.

    Returns
    -------
    DepthDispersion
        The bins and the curve.
    """
    x, p = complete_cases(covariate, bsp)
    if ((p < 0) | (p > 1)).any():
        raise InputError("A BSP lies between 0 and 1: give the covariate first, and no per cent.")
    if bin_width is not None:
        check_positive("bin_width", bin_width)
        centres = np.round(x / bin_width) * bin_width
    elif x.size:
        edges = np.histogram_bin_edges(x, int(np.clip(x.size // _USUAL_IN_BIN, 1, _MOST_BINS)))
        centres = (edges[:-1] + np.diff(edges) / 2)[np.digitize(x, edges[1:-1])]
    else:
        centres = x
    groups = pd.Series(p).groupby(pd.Series(centres, name="covariate"))
    columns = {"n": groups.size(), "low": groups.quantile(0.025), "high": groups.quantile(0.975)}
    bins = pd.DataFrame(columns).query(f"n >= {FEWEST_IN_BIN}").reset_index()
    bins["width"] = bins["high"] - bins["low"]
    return DepthDispersion(bins, *_fit(bins["covariate"].to_numpy(), bins["width"].to_numpy()))


def _gaussian(x: Array, height: float, centre: float, sd: float) -> Array:
    return height * np.exp(-0.5 * ((x - centre) / sd) ** 2)


def _fit(x: Array, widths: Array) -> tuple[float, ...]:
    """Height, centre, SD and R squared; nothing if the widths have no peak within their range."""
    if x.size < FEWEST_BINS or np.ptp(widths) < 1e-9:
        return ()
    scaled = (x - x[0]) / np.ptp(x)
    start = [widths.max(), np.average(scaled, weights=widths), 0.3]
    bounds = [0, -1, 0.01], [2, 2, 10]
    fit = optimize.least_squares(lambda p: _gaussian(scaled, *p) - widths, start, bounds=bounds)
    height, centre, sd = fit.x
    if not 0 < centre < 1:
        return ()
    r_squared = 1 - np.mean(fit.fun**2) / widths.var()
    return tuple(map(float, (height, x[0] + centre * np.ptp(x), sd * np.ptp(x), r_squared)))
