"""Whether two groups of trials have the same spectrum (Bokil et al. 2007; Westover et al. 2015)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special, stats

from statecls._core.types import Array
from statecls.dsp.arrays import true_runs
from statecls.dsp.multitaper_spectrum import Spectrum
from statecls.errors import InputError


@dataclass(frozen=True, eq=False)
class SpectrumComparison:
    """Two pooled spectra and, at each frequency, the test of their difference.

    Attributes
    ----------
    difference
        `first` over `second` in decibels, corrected for the bias of the logarithm.
    p
        Two-sided, for that frequency alone.
    significant
        Where p is below alpha throughout a band that is wide enough to count.
    """

    first: Spectrum
    second: Spectrum
    difference: Array
    p: Array
    significant: Array

    @property
    def bands(self) -> list[tuple[float, float]]:
        """The lowest and highest frequency of each stretch that differs."""
        freqs = self.first.freqs
        return [(float(freqs[a]), float(freqs[b - 1])) for a, b in true_runs(self.significant)]

    def to_frame(self) -> pd.DataFrame:
        """One row per frequency."""
        columns = {"frequency": self.first.freqs}
        columns |= {"first": self.first.power, "second": self.second.power}
        columns |= {"difference_db": self.difference, "p": self.p, "significant": self.significant}
        return pd.DataFrame(columns)


def two_group_test(
    first: Spectrum,
    second: Spectrum,
    *,
    normalise: bool = False,
    alpha: float = 0.05,
    jackknife: Literal["trials", "tapers"] = "trials",
) -> SpectrumComparison:
    """Compare two results of `multitaper` on (trials, samples). The groups may differ in size.

    The statistic is the difference of ln S - psi(m) + ln m, for m tapered estimates in a group,
    over its jackknife standard error. It is referred to Student's t with Welch's degrees of
    freedom, which is the paper's normal for large groups. Trials must be independent.

    Parameters
    ----------
    normalise
        Compare shapes alone: scale each trial to one total power, that of the median spectrum of
        the stronger group. Trials without power are then left out.
    jackknife
        What is left out at a time. The paper's `"tapers"` finds false differences if trials vary
        in amplitude, as bursts do.
    """
    if not 0 < alpha < 1:
        raise InputError(f"alpha={alpha!r} is no significance level: give one between 0 and 1.")
    if not (
        first.freqs.shape == second.freqs.shape
        and np.allclose(first.freqs, second.freqs)
        and np.isclose(first.resolution, second.resolution)
    ):
        raise InputError("The spectra differ in frequencies or resolution: estimate both alike.")
    if normalise:
        total = max(_median_total(first), _median_total(second))
        first, second = _scaled(first, total), _scaled(second, total)
    groups = first.pooled(jackknife), second.pooled(jackknife)
    sizes = np.array([[len(group.estimates)] for group in groups])
    if sizes.min() < 2:
        raise InputError("A group has a single estimate: give it more trials or more tapers.")
    variances = np.array([group.log_error**2 for group in groups], dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        difference = _unbiased_log(groups[0]) - _unbiased_log(groups[1])
        freedom = variances.sum(axis=0) ** 2 / (variances**2 / (sizes - 1)).sum(axis=0)
        p = 2 * stats.t.sf(np.abs(difference) / np.sqrt(variances.sum(axis=0)), freedom)
    significant = np.zeros(len(p), bool)
    for direction in (difference > 0, difference < 0):
        significant |= wide_enough((p < alpha) & direction, first.freqs, first.resolution)
    return SpectrumComparison(*groups, difference * 10 / np.log(10), p, significant)


def wide_enough(rejected: Array, freqs: Array, resolution: float) -> Array:
    """Keep the runs of `rejected` that span `resolution` (2W), or W if they start at 0 Hz."""
    kept = np.zeros(len(freqs), bool)
    for start, stop in true_runs(rejected):
        low, high = freqs[start], freqs[stop - 1]
        kept[start:stop] = high - low >= (resolution / 2 if low == 0 else resolution) * (1 - 1e-9)
    return kept


def _unbiased_log(spectrum: Spectrum) -> Array:
    m = len(spectrum.estimates) * spectrum.tapers_each
    return np.log(spectrum.power) - special.digamma(m) + np.log(m)


def _median_total(spectrum: Spectrum) -> float:
    trials = spectrum.power.reshape(-1, len(spectrum.freqs))
    trials = trials[trials.sum(axis=1) > 0]
    if not len(trials):
        raise InputError("A group has only flat or missing trials: give it some with a signal.")
    return float(np.median(trials, axis=0).sum())


def _scaled(spectrum: Spectrum, total: float) -> Spectrum:
    own = spectrum.power.sum(axis=-1)[..., None, None]
    return replace(spectrum, estimates=spectrum.estimates * total / np.where(own > 0, own, np.nan))
