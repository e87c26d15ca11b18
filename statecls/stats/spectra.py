"""The two-group test for spectra (Bokil et al. 2007), as used by Westover et al. 2015."""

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
    """Two pooled spectra, and the test of their difference at each frequency.

    Attributes
    ----------
    first, second
        The spectrum of each group, pooled over its trials.
    difference
        `first` over `second` in decibels, corrected for the bias of the logarithm.
    p
        The two-sided p value at each frequency, not corrected for multiple comparisons.
    significant
        The mask of the frequencies at which p is below alpha, throughout a band that is at least
        as wide as the spectral resolution. A band that starts at 0 Hz needs half of that width.
    """

    first: Spectrum
    second: Spectrum
    difference: Array
    p: Array
    significant: Array

    @property
    def bands(self) -> list[tuple[float, float]]:
        """The lowest and the highest frequency, in Hz, of each band that differs significantly."""
        freqs = self.first.freqs
        return [(float(freqs[a]), float(freqs[b - 1])) for a, b in true_runs(self.significant)]

    def to_frame(self) -> pd.DataFrame:
        """Return the comparison as a table.

        Returns
        -------
        DataFrame
            One row per `frequency` in Hz: the power of the `first` and the `second` group,
            `difference_db`, `p` and `significant`.
        """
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
    """Test at each frequency whether two groups of trials have the same spectrum.

    For a group with power S from m tapered estimates, ln S - psi(m) + ln m is an unbiased estimate
    of the log power. The statistic is the difference of those, divided by its jackknife standard
    error. It is compared with Student's t at Welch's degrees of freedom, which for large groups
    equals the normal distribution that the paper uses. The trials must be independent.

    Parameters
    ----------
    first, second
        The result of `statecls.dsp.multitaper` on each group's array of trials x samples. The
        groups may differ in size.
    normalise
        Whether to compare only the shapes. Every trial is then scaled to the total power of the
        stronger group's median spectrum, and trials without power are left out.
    alpha
        The significance level at each frequency.
    jackknife
        Whether the jackknife leaves out `"trials"` or `"tapers"`. The paper leaves out tapers,
        which finds false differences if the trials vary in amplitude, as bursts do.

    Returns
    -------
    SpectrumComparison
        The pooled spectra, their difference, and the bands in which it is significant.

    References
    ----------
    Bokil et al. 2007. Comparing spectra and coherences for groups of unequal size. Journal of
    Neuroscience Methods 159:337-345.

    Westover et al. 2015, Clinical Neurophysiology. doi:10.1016/j.clinph.2014.12.022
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
        first, second = _scale_trials(first, total), _scale_trials(second, total)
    groups = first.pooled(jackknife), second.pooled(jackknife)
    sizes = np.array([[len(group.estimates)] for group in groups])
    if sizes.min() < 2:
        raise InputError("A group has a single estimate: give it more trials or more tapers.")
    variances = np.array([group.log_error**2 for group in groups], dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        difference = _unbiased_log(groups[0]) - _unbiased_log(groups[1])
        df = variances.sum(axis=0) ** 2 / (variances**2 / (sizes - 1)).sum(axis=0)
        p = 2 * stats.t.sf(np.abs(difference) / np.sqrt(variances.sum(axis=0)), df)
    significant = np.zeros(len(p), bool)
    for direction in (difference > 0, difference < 0):
        significant |= keep_wide_bands((p < alpha) & direction, first.freqs, first.resolution)
    return SpectrumComparison(*groups, difference * 10 / np.log(10), p, significant)


def keep_wide_bands(rejected: Array, freqs: Array, resolution: float) -> Array:
    """Keep the runs of `rejected` that span the `resolution` (2W), or W if they start at 0 Hz.

    Estimates that lie closer together than 2W are correlated, so a narrower run may be one chance
    result (Westover et al. 2015).
    """
    kept = np.zeros(len(freqs), bool)
    for start, stop in true_runs(rejected):
        low, high = freqs[start], freqs[stop - 1]
        kept[start:stop] = high - low >= (resolution / 2 if low == 0 else resolution) * (1 - 1e-9)
    return kept


def _unbiased_log(spectrum: Spectrum) -> Array:
    m = len(spectrum.estimates) * spectrum.tapers_each
    return np.log(spectrum.power) - special.digamma(m) + np.log(m)


def _median_total(spectrum: Spectrum) -> float:
    """The total power of the median spectrum, over the trials that have any power."""
    trials = spectrum.power.reshape(-1, len(spectrum.freqs))
    trials = trials[trials.sum(axis=1) > 0]
    if not len(trials):
        raise InputError("A group has only flat or missing trials: give it some with a signal.")
    return float(np.median(trials, axis=0).sum())


def _scale_trials(spectrum: Spectrum, total: float) -> Spectrum:
    """Scale each trial to this `total` power. A trial without power becomes NaN."""
    trial_totals = spectrum.power.sum(axis=-1)[..., None, None]
    return replace(
        spectrum,
        estimates=spectrum.estimates * total / np.where(trial_totals > 0, trial_totals, np.nan),
    )
