"""Tests of burst suppression against a covariate such as temperature (Westover et al. 2015).

The tests take plain numbers, from one recording or pooled over many, and leave out NaN.
A result that the data cannot determine is NaN.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from statecls._core.display import Plotted, PlottedOnAxes
from statecls._core.states import BURST, SUPPRESSION
from statecls._core.types import Array, Interval
from statecls.errors import InputError
from statecls.stats.curves import complete_cases, correlate
from statecls.stats.durations import kaplan_meier
from statecls.stats.likelihood import patient_codes
from statecls.stats.weibull import FEWEST_COMPLETE, WeibullFit, fit_weibull

_BSP_MARGIN = 1e-3  # BSP is kept this far from 0 and 1, so that its logit is finite.
_N_COVARIATE_VALUES, _N_DURATIONS = 50, 100  # The grid of a duration surface.
_N_JACKKNIFE_BLOCKS = 6  # Blocks of one patient's episodes, which are left out in turn.
_MAX_EXACT_KS = 500  # With more bursts, the Kolmogorov-Smirnov p value is the asymptotic one.
_MAX_PERMUTATIONS = 2048  # All the permutations of 11 patients.
_WEIBULL_COLUMNS = [
    *("shape", "shape_low", "shape_high", "slope", "slope_low", "slope_high"),
    *("median_lowest", "median_highest"),
]


@dataclass(frozen=True, repr=False)
class DepthRegression(PlottedOnAxes):
    """The line logit(BSP) = intercept + slope · covariate, from `regress_depth`.

    Attributes
    ----------
    covariate, bsp
        The samples to which the line was fitted.
    slope
        The change in logit(BSP) per unit of the covariate.
    intercept
        The value of logit(BSP) where the covariate is 0.
    r
        Pearson's correlation of the covariate with BSP.
    r_logit
        Pearson's correlation of the covariate with logit(BSP).
    """

    _shown = ("slope", "intercept", "r")

    covariate: Array
    bsp: Array
    slope: float
    intercept: float
    r: float
    r_logit: float


@dataclass(frozen=True, repr=False)
class DurationSurface(Plotted):
    """The distribution of episode durations at each covariate value, from `duration_surface`.

    Attributes
    ----------
    covariate
        The 50 covariate values at which the distribution was estimated.
    durations
        The 100 durations at which it was evaluated, in seconds.
    empirical
        The fraction of episodes that have ended, with shape (covariate, durations). NaN where too
        few episodes were seen.
    fit
        The Weibull regression. None if there are too few complete episodes, or if the covariate
        is constant.
    r_squared
        The fraction of the variance of `empirical` that the fit explains.
    n
        The number of episodes.
    n_censored
        The number of them that were cut short.
    """

    _shown = ("n", "n_censored", "r_squared")

    covariate: Array
    durations: Array
    empirical: Array
    fit: WeibullFit | None
    r_squared: float
    n: int
    n_censored: int


@dataclass(frozen=True, repr=False)
class AmplitudeComparison(PlottedOnAxes):
    """Burst amplitudes in a low and a high range of a covariate, from `compare_amplitudes`.

    Attributes
    ----------
    low_range, high_range
        The lower and upper limit of each range, in the covariate's unit.
    low, high
        The amplitudes of the bursts in each range.
    statistic
        The Kolmogorov-Smirnov statistic D.
    p
        The p value of the permutation test within patients. If no patients were named, it is that
        of the Kolmogorov-Smirnov test, which treats bursts as independent.
    n_patients
        The number of patients with bursts in both ranges; 0 if no patients were named.
    """

    _shown = ("low_range", "high_range", "statistic", "p")

    low_range: Interval
    high_range: Interval
    low: Array
    high: Array
    statistic: float
    p: float
    n_patients: int = 0


@dataclass(frozen=True, repr=False)
class OnsetOffset(PlottedOnAxes):
    """The covariate at the onset and at the offset of a state, from `compare_onset_offset`.

    Attributes
    ----------
    onset, offset
        The values of the patients who have both.
    difference
        The mean of onset minus offset, in the covariate's unit.
    t, p
        The statistic and the two-sided p value of the paired t test.
    """

    _shown = ("difference", "t", "p")

    onset: Array
    offset: Array
    difference: float
    t: float
    p: float


class CovariateResults(NamedTuple):
    """Depth, the durations of each state, and burst amplitudes, all against one covariate."""

    regression: DepthRegression
    surfaces: dict[str, DurationSurface]
    amplitudes: AmplitudeComparison

    def test_table(self) -> pd.DataFrame:
        """The regression and the comparison of amplitudes, in one row."""
        regression, comparison = self.regression, self.amplitudes
        row = {
            "n_bsp": regression.bsp.size,
            "r": regression.r,
            "r_logit": regression.r_logit,
            "slope": regression.slope,
            "intercept": regression.intercept,
        }
        for side, (start, end), amplitudes in (
            ("low", comparison.low_range, comparison.low),
            ("high", comparison.high_range, comparison.high),
        ):
            row |= {f"{side}_from": start, f"{side}_to": end, f"{side}_bursts": amplitudes.size}
            row[f"{side}_amplitude"] = np.median(amplitudes) if amplitudes.size else np.nan
        return pd.DataFrame([row | {"ks_statistic": comparison.statistic, "ks_p": comparison.p}])

    def duration_table(self) -> pd.DataFrame:
        """Each state's Weibull fit, with its median at the lowest and highest covariate value."""
        rows = []
        for state, surface in self.surfaces.items():
            extremes = surface.covariate[[0, -1]]
            fitted = [np.nan] * len(_WEIBULL_COLUMNS)
            if fit := surface.fit:
                fitted = [fit.shape, *fit.shape_ci, fit.slope, *fit.slope_ci, *fit.median(extremes)]
            rows.append(
                [state, surface.n, surface.n_censored, surface.r_squared, *extremes, *fitted]
            )
        columns = ["state", "n", "n_censored", "r_squared", "lowest", "highest", *_WEIBULL_COLUMNS]
        return pd.DataFrame(rows, columns=columns)


class Observations(NamedTuple):
    """Tables of BSP samples, episodes and bursts, each with a `covariate` column.

    A cohort's tables also have a `patient` column. Without one, each `recording` is a patient.
    """

    depth: pd.DataFrame
    episodes: pd.DataFrame
    bursts: pd.DataFrame

    def results(
        self, low: Sequence[float] | None = None, high: Sequence[float] | None = None
    ) -> CovariateResults:
        """Run the three analyses. Amplitudes are compared between the ranges `low` and `high`."""
        values = self.episodes["covariate"].dropna().to_numpy()
        span = _min_max(values) if values.size else None  # The same for both states.
        surfaces = {}
        for state in (SUPPRESSION, BURST):
            episodes = self.episodes[self.episodes["state"] == state]
            groups = _patient_codes_of(episodes)
            if not groups.any():
                # There is one patient. Durations drift, so neighbouring episodes are not
                # independent, and blocks of consecutive episodes take the place of patients.
                groups = np.arange(len(episodes)) * _N_JACKKNIFE_BLOCKS // max(len(episodes), 1)
            columns = episodes["covariate"], episodes["duration"], episodes["censored"]
            surfaces[state] = duration_surface(*columns, span=span, patients=groups)
        regression = regress_depth(self.depth["covariate"], self.depth["bsp"])
        amplitudes = compare_amplitudes(
            self.bursts["covariate"],
            self.bursts["amplitude"],
            low=low,
            high=high,
            patients=_patient_codes_of(self.bursts),
        )
        return CovariateResults(regression, surfaces, amplitudes)


def regress_depth(covariate: ArrayLike, bsp: ArrayLike) -> DepthRegression:
    """Fit a least-squares line to the logit of the burst suppression probability (BSP).

    There is no p value, because successive samples from one patient are not independent.

    Parameters
    ----------
    covariate
        The covariate at each sample, in any unit.
    bsp
        The BSP at each sample, from 0 to 1. It is clipped to 0.001-0.999 for the logit.

    Returns
    -------
    DepthRegression
        The line, and the correlations of the covariate with BSP and with its logit.

    References
    ----------
    Westover et al. (2015), section 2.7. https://doi.org/10.1016/j.clinph.2014.12.022

    Examples
    --------
    >>> from statecls.analysis import regress_depth
    >>> round(regress_depth([20, 25, 30], [0.9, 0.5, 0.1]).slope, 2)
    -0.44
    """
    x, probability = complete_cases(covariate, bsp)
    check_bsp(probability)
    logit = special.logit(np.clip(probability, _BSP_MARGIN, 1 - _BSP_MARGIN))
    r, r_logit = correlate(x, probability).r, correlate(x, logit).r
    slope, intercept = stats.linregress(x, logit)[:2] if np.isfinite(r_logit) else (np.nan, np.nan)
    return DepthRegression(x, probability, float(slope), float(intercept), r, r_logit)


def duration_surface(
    covariate: ArrayLike,
    durations: ArrayLike,
    censored: ArrayLike | None = None,
    *,
    span: Interval | None = None,
    patients: ArrayLike | None = None,
) -> DurationSurface:
    """Estimate how the durations of bursts, or of suppressions, depend on a covariate.

    At each of 50 covariate values, a Kaplan-Meier curve is estimated from the episodes within
    1/30 of `span` of that value (the paper uses 0.5 °C of 15 °C), if there are five or more. The
    curves run to the 95th percentile of the durations. A Weibull regression is fitted as well.

    Parameters
    ----------
    covariate
        The covariate at the onset of each episode.
    durations
        The duration of each episode, in seconds.
    censored
        Whether each episode was cut short. By default none was.
    span
        The lowest and highest covariate value to include; by default those of the data.
    patients
        The patient of each episode. With it, the confidence intervals of the fit allow for
        differences between patients.

    Returns
    -------
    DurationSurface
        The empirical distributions and the Weibull fit.

    References
    ----------
    Westover et al. (2015), section 2.8. https://doi.org/10.1016/j.clinph.2014.12.022
    """
    censored = np.zeros(np.shape(durations)) if censored is None else censored
    x, seconds, is_censored, groups = complete_cases(
        covariate, durations, censored, patient_codes(patients, np.size(durations))
    )
    low, high = _min_max(x) if span is None else _checked_range("span", span)
    inside = (x >= low) & (x <= high)
    x, seconds, groups = x[inside], seconds[inside], groups[inside]
    is_censored = is_censored[inside] > 0
    if (seconds <= 0).any():
        raise InputError("A duration is zero or less: give the covariate first, then seconds.")

    centres = np.linspace(low, high, _N_COVARIATE_VALUES)
    longest = np.percentile(seconds, 95) if seconds.size else np.nan
    grid = np.linspace(0, longest, _N_DURATIONS + 1)[1:]
    nearby = np.abs(x - centres[:, None]) <= (high - low) / 30
    empirical = np.array(
        [_kaplan_meier_cdf(seconds[near], is_censored[near], grid) for near in nearby]
    )

    fit, r_squared = None, np.nan
    if x.size and x.min() < x.max():
        with suppress(InputError):  # Too few complete episodes.
            fit = fit_weibull(seconds, x, is_censored, patients=groups)
    estimated = np.isfinite(empirical)
    if fit and estimated.any() and (variance := empirical[estimated].var()):
        residuals = (empirical - fit.cdf(grid, centres[:, None]))[estimated]
        r_squared = 1 - np.mean(residuals**2) / variance
    n_censored = int(is_censored.sum())
    return DurationSurface(centres, grid, empirical, fit, float(r_squared), x.size, n_censored)


def compare_amplitudes(
    covariate: ArrayLike,
    amplitudes: ArrayLike,
    *,
    low: Sequence[float] | None = None,
    high: Sequence[float] | None = None,
    patients: ArrayLike | None = None,
) -> AmplitudeComparison:
    """Compare burst amplitudes between two ranges of a covariate (Kolmogorov-Smirnov test).

    Parameters
    ----------
    covariate
        The covariate at the onset of each burst.
    amplitudes
        The amplitude of each burst, in any unit.
    low, high
        The lower and upper limit of each range; by default the lowest and the highest third of
        the covariate's range. The paper uses 15-22 °C and 27-34 °C.
    patients
        The patient of each burst. With it, p comes from exchanging the two ranges within
        patients: it is NaN for one patient, and needs six to fall below 0.05. Without it, bursts
        are treated as independent, as in the paper, and p is far too small if amplitudes drift or
        are pooled over patients.

    Returns
    -------
    AmplitudeComparison
        The amplitudes in each range, and the test.

    References
    ----------
    Westover et al. (2015), section 2.9. https://doi.org/10.1016/j.clinph.2014.12.022

    Examples
    --------
    >>> from statecls.analysis import compare_amplitudes
    >>> result = compare_amplitudes([18, 19, 20, 30, 31, 32], [12, 15, 11, 70, 80, 75])
    >>> result.statistic, round(result.p, 2)
    (1.0, 0.1)
    """
    x, values = complete_cases(covariate, amplitudes)
    lowest, highest = _min_max(x)
    third = (highest - lowest) / 3 or np.nan  # A constant covariate has no ranges.
    low = (lowest, lowest + third) if low is None else _checked_range("low", low)
    high = (highest - third, highest) if high is None else _checked_range("high", high)
    if low[1] >= high[0]:
        raise InputError(
            f"The low range ends at {low[1]:g} and the high one starts at {high[0]:g}: "
            "give two ranges, the low one wholly below the high one."
        )
    in_low, in_high = ((x >= start) & (x <= end) for start, end in (low, high))
    low_values, high_values = values[in_low], values[in_high]
    statistic, p, n_patients = np.nan, np.nan, 0
    if min(low_values.size, high_values.size) >= 2:
        method = "asymp" if low_values.size + high_values.size > _MAX_EXACT_KS else "exact"
        statistic, p = stats.ks_2samp(low_values, high_values, method=method)
    if patients is not None:
        codes = patient_codes(patients, np.size(amplitudes))
        _, _, codes = complete_cases(covariate, amplitudes, codes)
        samples = [
            (values[in_low & (codes == patient)], values[in_high & (codes == patient)])
            for patient in np.intersect1d(codes[in_low], codes[in_high])
        ]
        p, n_patients = _permutation_p(samples), len(samples)
    return AmplitudeComparison(
        low, high, low_values, high_values, float(statistic), float(p), n_patients
    )


def compare_onset_offset(onset: ArrayLike, offset: ArrayLike) -> OnsetOffset:
    """Compare the covariate at the onset of a state with that at its offset (paired t test).

    Parameters
    ----------
    onset, offset
        For each patient, the covariate when the state began and when it ended. A patient who
        lacks either value is left out.

    Returns
    -------
    OnsetOffset
        The pairs, their mean difference, and the test.

    References
    ----------
    Westover et al. (2015). https://doi.org/10.1016/j.clinph.2014.12.022

    Examples
    --------
    >>> from statecls.analysis import compare_onset_offset
    >>> compare_onset_offset([31, 22, 36], [30, 20, 33]).difference
    2.0
    """
    at_onset, at_offset = complete_cases(onset, offset)
    differences = at_onset - at_offset
    t, p = np.nan, np.nan
    # The test is undefined if the differences vary by no more than rounding error.
    if differences.size > 1 and np.ptp(differences) > 1e-9 * np.abs([at_onset, at_offset]).max():
        t, p = stats.ttest_rel(at_onset, at_offset)
    mean = float(np.mean(differences)) if differences.size else np.nan
    return OnsetOffset(at_onset, at_offset, mean, float(t), float(p))


def check_bsp(values: Array) -> None:
    """Refuse values that cannot be probabilities."""
    if ((values < 0) | (values > 1)).any():
        raise InputError(
            "BSP must lie between 0 and 1: give the covariate first, and then BSP as a fraction, "
            "not in per cent."
        )


def _checked_range(name: str, bounds: Sequence[float]) -> Interval:
    with suppress(TypeError, ValueError):
        low, high = np.asarray(bounds, dtype=float)
        if -np.inf < low <= high < np.inf:
            return float(low), float(high)
    raise InputError(f"{name}={bounds!r} is not a range: give two numbers, the lower first.")


def _patient_codes_of(table: pd.DataFrame) -> Array:
    return patient_codes(table.get("patient", table.get("recording")), len(table))


def _permutation_p(samples: list[tuple[Array, Array]]) -> float:
    """The p value from exchanging the two samples within patients, who have one pair each.

    The statistic is the largest difference between the two cumulative distributions, summed over
    patients. Each patient's distributions are compared at the percentiles of that patient's own
    bursts, so differences in gain between patients do not matter.
    """
    n_patients = len(samples)
    if n_patients < 2:
        return np.nan
    differences = []
    for low, high in samples:
        # Both samples weigh the same in the percentiles, whatever their sizes.
        weights = np.r_[np.full(low.size, high.size), np.full(high.size, low.size)]
        pooled = np.r_[low, high]
        levels = np.percentile(pooled, range(1, 100), method="inverted_cdf", weights=weights)
        low_cdf, high_cdf = ((sample[:, None] <= levels).mean(axis=0) for sample in (low, high))
        differences.append(low_cdf - high_cdf)
    # Exchanging a patient's samples flips the sign of the difference. Row 0 is the observed data.
    if 2**n_patients <= _MAX_PERMUTATIONS:
        signs = np.array(list(product([1, -1], repeat=n_patients)))
    else:
        signs = np.random.default_rng(0).choice([1, -1], (_MAX_PERMUTATIONS, n_patients))
        signs[0] = 1
    statistics = np.abs(signs @ differences).max(axis=1)
    return float(np.mean(statistics >= statistics[0] - 1e-9))


def _min_max(values: Array) -> Interval:
    return (float(values.min()), float(values.max())) if values.size else (np.nan, np.nan)


def _kaplan_meier_cdf(durations: Array, censored: Array, grid: Array) -> Array:
    """The fraction of episodes that have ended by each duration in `grid`."""
    if durations.size < FEWEST_COMPLETE:
        return np.full(grid.size, np.nan)
    steps, survival = kaplan_meier(durations, censored)
    # Beyond the longest episode, the curve is known only if it has already reached zero.
    known = (grid <= durations.max()) | (survival[-1] == 0)
    return np.where(known, 1 - np.r_[1, survival][np.searchsorted(steps, grid, "right")], np.nan)
