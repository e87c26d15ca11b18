"""Burst suppression against a covariate such as temperature or dose (Westover et al. 2015).

The tests take plain numbers, of one recording or pooled over many, and leave out NaN.
What the numbers cannot tell is NaN in the result.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from statecls._core.checks import check_choice
from statecls._core.states import BURST, SUPPRESSION, StateSequence
from statecls._core.types import Array, Interval
from statecls.analysis.bursts.table import episode_table
from statecls.errors import InputError
from statecls.stats.curves import complete_cases, correlate
from statecls.stats.durations import kaplan_meier
from statecls.stats.likelihood import patient_codes
from statecls.stats.weibull import FEWEST_COMPLETE, WeibullFit, fit_weibull

INTERPOLATIONS = ("auto", "linear", "step")
_DOSE = re.compile(r"dos(e|age|is)|infusion|pump|target|([mµμu]g|mcg|ml)[ /_]+(kg|h|min)", re.I)
_SUREST = 1e-3
"""How near to 0 or 1 a BSP may be, so that its logit is finite."""
_DISCONTINUOUS = 0.1
_BINS = 50
_BLOCKS = 6
"""Stretches of one patient's episodes that are resampled in place of patients."""
_MOST_EXCHANGES = 2048


@dataclass(frozen=True)
class DepthRegression:
    """logit(BSP) = intercept + slope · covariate.

    `r` is Pearson's correlation of the covariate with BSP, and `r_logit` that with its logit.
    """

    covariate: Array
    bsp: Array
    slope: float
    intercept: float
    r: float
    r_logit: float


@dataclass(frozen=True)
class DurationSurface:
    """The share of episodes that have ended, as `covariate` x `durations`, and its Weibull `fit`.

    `r_squared` is the share of the `empirical` surface's variance that the fit explains.
    """

    covariate: Array
    durations: Array
    empirical: Array
    fit: WeibullFit | None
    r_squared: float
    n: int
    n_censored: int


@dataclass(frozen=True)
class AmplitudeComparison:
    """The amplitudes in a `low` and a `high` range, and the Kolmogorov-Smirnov test of them.

    `n_patients` have bursts in both ranges, and are what `p` rests on. It is 0 if no patients
    were named, and `p` then takes the bursts as independent.
    """

    low_range: Interval
    high_range: Interval
    low: Array
    high: Array
    statistic: float
    p: float
    n_patients: int = 0


@dataclass(frozen=True)
class OnsetOffset:
    """The complete pairs, their mean of onset less offset, and the paired t test."""

    onset: Array
    offset: Array
    difference: float
    t: float
    p: float


class Observations(NamedTuple):
    """Tables with a `covariate` column: sampled BSP, episodes, and bursts.

    Those of a cohort also have a `patient` column; without it, each `recording` is a patient.
    """

    depth: pd.DataFrame
    episodes: pd.DataFrame
    bursts: pd.DataFrame

    def results(
        self, low: Sequence[float] | None = None, high: Sequence[float] | None = None
    ) -> "Results":
        """The regression, both states' surfaces over one span, and the amplitudes' test."""
        known = self.episodes["covariate"].dropna().to_numpy()
        span = _extent(known) if known.size else None
        surfaces = {}
        for state in (SUPPRESSION, BURST):
            own = self.episodes[self.episodes["state"] == state]
            columns = own["covariate"], own["duration"], own["censored"]
            groups = _patients_of(own)
            if not groups.any():  # Durations drift, so neighbouring episodes are alike.
                groups = np.arange(len(own)) * _BLOCKS // max(len(own), 1)
            surfaces[state] = duration_surface(*columns, span=span, patients=groups)
        sizes = self.bursts["covariate"], self.bursts["amplitude"]
        regression = regress_depth(self.depth["covariate"], self.depth["bsp"])
        amplitudes = compare_amplitudes(
            *sizes, low=low, high=high, patients=_patients_of(self.bursts)
        )
        return Results(regression, surfaces, amplitudes)


class Results(NamedTuple):
    """What `Observations` show; `surfaces` by state."""

    regression: DepthRegression
    surfaces: dict[str, DurationSurface]
    amplitudes: AmplitudeComparison


def interpolation_of(covariate: pd.Series, interpolation: str = "auto") -> str:
    """`auto` is `step` for a covariate named like a dose or an infusion rate, else `linear`."""
    check_choice("interpolation", interpolation, INTERPOLATIONS)
    if interpolation != "auto":
        return interpolation
    return "step" if _DOSE.search(str(covariate.name)) else "linear"


def covariate_at(covariate: pd.Series, times: ArrayLike, interpolation: str = "auto") -> Array:
    """The values, at `times`, of a Series indexed by seconds; NaN outside its first and last row.

    `linear` joins the rows by straight lines; `step` holds each value until the next row.
    """
    if not isinstance(covariate, pd.Series) or covariate.index.dtype.kind not in "iuf":
        raise InputError("A covariate is a Series indexed by seconds: see read_covariate.")
    known, at = covariate.dropna().sort_index(kind="stable"), np.asarray(times, dtype=float)
    if known.empty:
        return np.full(at.shape, np.nan)
    seconds, values = known.index.to_numpy(float), known.to_numpy(float)
    if interpolation_of(covariate, interpolation) == "step":
        found = values[np.searchsorted(seconds, at, side="right") - 1]
    else:
        found = np.interp(at, seconds, values)
    return np.where((at >= seconds[0]) & (at <= seconds[-1]), found, np.nan)


def regress_depth(covariate: ArrayLike, bsp: ArrayLike) -> DepthRegression:
    """Least squares line through logit(BSP), with BSP held within 0.001-0.999 (section 2.7).

    It has no p value: successive samples of one patient are not independent.
    """
    x, p = complete_cases(covariate, bsp)
    if ((p < 0) | (p > 1)).any():
        raise InputError("A BSP lies between 0 and 1: give the covariate first, and no per cent.")
    logit = special.logit(np.clip(p, _SUREST, 1 - _SUREST))
    r_logit = correlate(x, logit).r
    slope, intercept = stats.linregress(x, logit)[:2] if np.isfinite(r_logit) else (np.nan, np.nan)
    return DepthRegression(x, p, float(slope), float(intercept), correlate(x, p).r, r_logit)


def duration_surface(
    covariate: ArrayLike,
    durations: ArrayLike,
    censored: ArrayLike | None = None,
    *,
    span: Interval | None = None,
    patients: ArrayLike | None = None,
) -> DurationSurface:
    """The distribution of one state's durations at 50 values of the covariate (section 2.8).

    Each row is the Kaplan-Meier curve of the episodes within 1/30 of the `span` of its value (the
    paper: 0.5 of 15 °C), or NaN with fewer than five. The span is by default that of the data;
    episodes outside it are left out. Durations run to their 95th percentile. Given each episode's
    patient, the fit's intervals allow for patients who differ.
    """
    flags = np.zeros(np.shape(durations)) if censored is None else censored
    x, t, cut, who = complete_cases(
        covariate, durations, flags, patient_codes(patients, np.size(durations))
    )
    low, high = _extent(x) if span is None else checked_range("span", span)
    x, t, cut, who = (values[(x >= low) & (x <= high)] for values in (x, t, cut > 0, who))
    if (t <= 0).any():
        raise InputError("A duration is zero or less: give the covariate first, then seconds.")
    centres = np.linspace(low, high, _BINS)
    grid = np.linspace(0, np.percentile(t, 95) if t.size else np.nan, 101)[1:]
    nearby = np.abs(x - centres[:, None]) <= (high - low) / 30
    empirical = np.array([_ended(t[near], cut[near], grid) for near in nearby])
    fit, r_squared, seen = None, np.nan, np.isfinite(empirical)
    with suppress(InputError):
        fit = fit_weibull(t, x, cut, patients=who) if _extent(x)[0] < _extent(x)[1] else None
    if fit and seen.any() and (variance := empirical[seen].var()):
        r_squared = 1 - np.mean((empirical - fit.cdf(grid, centres[:, None]))[seen] ** 2) / variance
    return DurationSurface(centres, grid, empirical, fit, float(r_squared), t.size, int(cut.sum()))


def compare_amplitudes(
    covariate: ArrayLike,
    amplitudes: ArrayLike,
    *,
    low: Sequence[float] | None = None,
    high: Sequence[float] | None = None,
    patients: ArrayLike | None = None,
) -> AmplitudeComparison:
    """Two-sample Kolmogorov-Smirnov test of bursts in two ranges of the covariate (section 2.9).

    These default to the lowest and highest third of its range. The paper's are 15-22 and 27-34 °C.

    Without `patients`, p takes the bursts as independent, as the paper does, and is far too small
    for pooled or drifting amplitudes. With each burst's patient, p is from exchanging the two
    ranges within patients. It is NaN for one patient, and needs six to fall below 0.05.
    """
    x, sizes = complete_cases(covariate, amplitudes)
    least, most = _extent(x)
    third = (most - least) / 3 or np.nan
    low = (least, least + third) if low is None else checked_range("low", low)
    high = (most - third, most) if high is None else checked_range("high", high)
    if low[1] >= high[0]:
        raise InputError(
            f"The low range ends at {low[1]:g} and the high one starts at {high[0]:g}: "
            "give two ranges, the low one wholly below the high one."
        )
    in_low, in_high = ((x >= start) & (x <= end) for start, end in (low, high))
    a, b = sizes[in_low], sizes[in_high]
    statistic, p = np.nan, np.nan
    if min(a.size, b.size) >= 2:
        statistic, p = stats.ks_2samp(a, b, method="asymp" if a.size + b.size > 500 else "exact")
    if patients is None:
        return AmplitudeComparison(low, high, a, b, float(statistic), float(p))
    who = complete_cases(covariate, amplitudes, patient_codes(patients, np.size(amplitudes)))[2]
    both = np.intersect1d(who[in_low], who[in_high])
    p = _exchange_test([(a[who[in_low] == i], b[who[in_high] == i]) for i in both])
    return AmplitudeComparison(low, high, a, b, float(statistic), p, both.size)


def compare_onset_offset(onset: ArrayLike, offset: ArrayLike) -> OnsetOffset:
    """Paired t test of the covariate where a state began and where it ended; a pair a patient."""
    a, b = complete_cases(onset, offset)
    scatters = a.size > 1 and np.ptp(a - b) > 1e-9 * np.abs([a, b]).max()
    t, p = stats.ttest_rel(a, b) if scatters else (np.nan, np.nan)
    return OnsetOffset(a, b, float(np.mean(a - b)) if a.size else np.nan, float(t), float(p))


def suppressed_period(depth: pd.DataFrame) -> Interval:
    """The first and last `onset` with a `bsp` of 0.1 or more; NaN if that is the record's edge."""
    known = depth.dropna(subset="bsp")
    deep = np.flatnonzero(known["bsp"] >= _DISCONTINUOUS)
    if not deep.size:
        return np.nan, np.nan
    first, last = known["onset"].iloc[deep[[0, -1]]]
    return first if deep[0] else np.nan, last if deep[-1] < len(known) - 1 else np.nan


def observe(
    states: StateSequence,
    depth: pd.DataFrame,
    bursts: pd.DataFrame,
    covariate: pd.Series,
    every: float,
    interpolation: str = "auto",
) -> Observations:
    """Set the covariate beside BSP, taken `every` so many seconds, and each episode's onset.

    Activity before the first suppression and after the last is continuous EEG, and is left out.
    """
    episodes = episode_table(states)
    suppressed = episodes.loc[episodes["state"] == SUPPRESSION, "onset"]
    sampled = depth.loc[~(depth["onset"] // every).duplicated(), ["onset", "bsp"]]
    sampled = sampled[np.isin(states.at(sampled["onset"] + 1e-3), episodes["state"].unique())]
    inside = (t[t["onset"].between(suppressed.min(), suppressed.max())] for t in (episodes, bursts))
    return Observations(
        *(
            table.assign(covariate=covariate_at(covariate, table["onset"], interpolation))
            for table in (sampled, *inside)
        )
    )


def checked_range(name: str, bounds: Sequence[float]) -> Interval:
    """Two numbers, the lower first."""
    with suppress(TypeError, ValueError):
        low, high = np.asarray(bounds, dtype=float)
        if -np.inf < low <= high < np.inf:
            return float(low), float(high)
    raise InputError(f"{name}={bounds!r} is no range: give two numbers, the lower first.")


def _patients_of(table: pd.DataFrame) -> Array:
    return patient_codes(table.get("patient", table.get("recording")), len(table))


def _exchange_test(pairs: list[tuple[Array, Array]]) -> float:
    """The p of the largest mean gap between each patient's two cumulative distributions.

    Each patient's are compared at the percentiles of their own bursts, so gain does not matter.
    """
    if (n := len(pairs)) < 2:
        return np.nan
    gaps = []
    for a, b in pairs:
        weights = np.r_[np.full(a.size, b.size), np.full(b.size, a.size)]
        levels = np.percentile(np.r_[a, b], range(1, 100), method="inverted_cdf", weights=weights)
        gaps.append((a[:, None] <= levels).mean(axis=0) - (b[:, None] <= levels).mean(axis=0))
    if 2**n <= _MOST_EXCHANGES:
        signs = np.array(list(product([1, -1], repeat=n)))
    else:
        signs = np.random.default_rng(0).choice([1, -1], (_MOST_EXCHANGES, n))
        signs[0] = 1
    distances = np.abs(signs @ gaps).max(axis=1)
    return float(np.mean(distances >= distances[0] - 1e-9))


def _extent(values: Array) -> Interval:
    return (float(values.min()), float(values.max())) if values.size else (np.nan, np.nan)


def _ended(durations: Array, censored: Array, grid: Array) -> Array:
    if durations.size < FEWEST_COMPLETE:
        return np.full(grid.size, np.nan)
    curve = kaplan_meier(durations, censored)
    known = (grid <= durations.max()) | (curve.probabilities[-1] == 0)
    return np.where(known, 1 - curve.evaluate(grid), np.nan)
