"""Coupling through a seizure and in the suppression after it, after Grigorovsky et al. 2020."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.checks import check_at_least, check_positive
from statecls._core.display import Plotted, PlottedOnAxes
from statecls._core.recording import Recording
from statecls._core.states import TIME_TOLERANCE, blind_edges
from statecls._core.types import Array, Interval
from statecls.analysis.coupling.comodulogram import Comodulogram
from statecls.analysis.coupling.global_coupling import (
    GlobalCoupling,
    channel_comodulograms,
    global_coupling,
)
from statecls.analysis.periods import GUARD, SeizurePeriods, matched_spans, warn_of_amplitude_steps
from statecls.dsp.arrays import nan_median
from statecls.errors import InputError, warn
from statecls.stats.curves import BetaFit, fit_beta
from statecls.stats.groups import GroupComparison, compare_groups

# Seconds to compare, without the guards: two cycles at 1 Hz, the middle of the delta band below.
_MIN_COMPARED_DURATION = 2.0
_MAX_SEIZURE_DURATION = 600.0  # Seconds of a seizure that are followed, to bound time and memory.
# The paper's conditions for a valid fit: the phase frequency varies by at least 2 Hz, and the
# suppression lasts under 20 % of the seizure.
_MIN_PHASE_RANGE = 2.0
_MAX_SUPPRESSION_FRACTION = 0.2
# The bands, in Hz, whose coupling the paper finds increased during postictal suppression.
_DELTA_BAND, _GAMMA_BAND = (0.5, 1.5), (30.0, 50.0)


@dataclass(frozen=True, eq=False, repr=False)
class CouplingChange(Plotted):
    """Coupling before a seizure and in the suppression after it.

    Both periods are measured on the same channels, and for the same duration.

    Attributes
    ----------
    baseline
        The coupling at the end of the baseline.
    postictal
        The coupling at the start of the suppression.
    """

    _shown = ("baseline.channels", "band_ratio")

    baseline: GlobalCoupling
    postictal: GlobalCoupling

    @property
    def threshold(self) -> float:
        """The modulation index 3 dB below (0.707 times) the suppression's global peak."""
        return float(np.nanmax(self.postictal.median.values) / np.sqrt(2))

    @property
    def regions(self) -> tuple[Array, Array]:
        """Masks of the global cells above `threshold`: the baseline's, and the suppression's."""
        before, after = self.baseline.median.values, self.postictal.median.values
        return before > self.threshold, after > self.threshold

    @property
    def areas(self) -> pd.DataFrame:
        """The number of cells above `threshold` in `baseline` and `postictal`, by `channel`.

        Only cells that could be measured in both periods are counted.
        """
        maps = np.array([self.baseline.values, self.postictal.values])
        measured = np.isfinite(maps).all(axis=0)
        counts = ((maps > self.threshold) & measured).sum(axis=(2, 3))
        index = pd.Index(list(self.baseline.channels), name="channel")
        return pd.DataFrame(counts.T, index, ["baseline", "postictal"])[measured.any(axis=(1, 2))]

    @property
    def comparison(self) -> GroupComparison:
        """The paper's test of `areas`. Channels are not independent, so its p is too small."""
        areas = self.areas
        return compare_groups(areas["baseline"], areas["postictal"])

    @property
    def band_ratio(self) -> float:
        """The suppression's mean global index at 0.5-1.5 x 30-50 Hz, divided by the baseline's."""
        before, after = (
            _delta_gamma_cells(each.median) for each in (self.baseline, self.postictal)
        )
        measured = np.isfinite(before + after)
        return float(after[measured].sum() / before[measured].sum()) if measured.any() else np.nan

    def binned(self) -> pd.DataFrame:
        """Compare the two global comodulograms in the paper's bins of 0.5 Hz by 10 Hz.

        Returns
        -------
        pandas.DataFrame
            A row per bin: its lower edges `phase_low` and `amp_low` in Hz, the median index in
            `baseline` and `postictal`, and their `difference` (postictal minus baseline).
        """
        bins = self.baseline.binned().rename(columns={"mi": "baseline"})
        after = self.postictal.binned()["mi"]
        return bins.assign(postictal=after, difference=after - bins["baseline"])


@dataclass(frozen=True, eq=False, repr=False)
class IctalDynamics(PlottedOnAxes):
    """The strongest coupling in each window of a seizure.

    Attributes
    ----------
    windows
        A row per window: the `time` of its middle, in seconds since the onset, and the
        `phase_freq` (Hz), `amp_freq` (Hz) and `mi` at the peak of its global comodulogram.
    fit
        The curve H β t exp(-β t), fitted to the phase frequency minus its lowest value.
    objection
        Why the paper would not use the fit; empty if the fit meets the paper's conditions.
    """

    _shown = ("windows", "valid")
    _table = "windows"

    windows: pd.DataFrame
    fit: BetaFit
    objection: str

    @property
    def valid(self) -> bool:
        """Whether there is a fit, and it meets the paper's conditions."""
        return not self.objection


def coupling_change(
    recording: Recording,
    periods: SeizurePeriods,
    *,
    longest: float = 60.0,
    guard: float = GUARD,
    **options: Any,
) -> CouplingChange:
    """Compare global coupling at the end of a seizure's baseline and the start of its suppression.

    The modulation index is biased upward in short signals, so both periods are cut to the duration
    of the shorter one. A sudden change of amplitude within a period falls into a few phase bins and
    looks like coupling, so it gives a warning.

    Parameters
    ----------
    recording
        The EEG.
    periods
        The seizure's baseline and suppression, from `seizure_periods`.
    longest
        The maximum duration to measure in each period, in seconds.
    guard
        Seconds left out at each end of both periods, which may still hold seizure activity.
    **options
        Passed to `comodulogram`, for example `phase_freqs` or `n_surrogates`.

    Returns
    -------
    CouplingChange
        The comodulograms of both periods, with their 3 dB areas and delta-gamma ratio.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182
    """
    check_positive("longest", longest)
    check_at_least("guard", guard, 0, "s")
    seizure, needed = f"The seizure at {periods.ictal[0]:g} s", _MIN_COMPARED_DURATION + 2 * guard
    _, (start, end) = matched_spans(periods, longest + 2 * guard, guard=0)
    if end - start < needed - TIME_TOLERANCE:
        raise InputError(
            f"{seizure} has only {end - start:.3g} s to compare: {needed:g} s are needed, of which "
            f"{guard:g} s at each end are left out."
        )
    spans = matched_spans(periods, longest, guard)
    change = CouplingChange(*(global_coupling(recording, span, **options) for span in spans))
    if np.isnan(change.baseline.values + change.postictal.values).all():
        raise InputError(f"{seizure} has no cell that both periods measure: check the signal.")
    warn_of_amplitude_steps(recording, periods, spans)
    return change


def ictal_dynamics(
    recording: Recording, periods: SeizurePeriods, *, window: float = 4.0, **options: Any
) -> IctalDynamics:
    """Follow the phase frequency of the strongest coupling through a seizure, and fit its course.

    The curve is equation 7 of the paper. The fit is valid if the phase frequency varies by at least
    2 Hz, and the suppression lasts under 20 % of the seizure.

    Parameters
    ----------
    recording
        The EEG. The paper uses the electrode of seizure onset: `pick` it first, or else the median
        over the channels is followed.
    periods
        The seizure and its suppression, from `seizure_periods`.
    window
        The duration of each window, in seconds.
    **options
        Passed to `comodulogram`, for example `phase_freqs`.

    Returns
    -------
    IctalDynamics
        The peak of each window's comodulogram, and the fitted curve.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. https://doi.org/10.1093/braincomms/fcaa182
    """
    check_positive("window", window)
    onset, end = periods.ictal
    if end - onset < window:
        raise InputError(f"The seizure at {onset:g} s is shorter than a window of {window:g} s.")
    if end - onset > _MAX_SEIZURE_DURATION:
        warn(
            f"The seizure at {onset:g} s is followed for its first "
            f"{_MAX_SEIZURE_DURATION:g} s only."
        )
    span, maps = (onset, min(end, onset + _MAX_SEIZURE_DURATION)), []
    for _, result in channel_comodulograms(recording, [span], window=window, **options):
        maps.append(result.values.astype(np.float32))
    peaks = [_strongest_cell(each, result) for each in nan_median(np.array(maps))]
    windows = pd.DataFrame(peaks, columns=["phase_freq", "amp_freq", "mi"])
    windows.insert(0, "time", window * (np.arange(len(windows)) + 0.5))
    above_lowest = windows["phase_freq"] - windows["phase_freq"].min()
    fit = fit_beta(windows["time"], above_lowest)
    return IctalDynamics(windows, fit, _reason_invalid(recording, periods, above_lowest.max(), fit))


def _delta_gamma_cells(result: Comodulogram) -> Array:
    rows = pd.Series(result.phase_freqs).round(9).between(*_DELTA_BAND)
    return result.values[np.ix_(rows, pd.Series(result.amp_freqs).between(*_GAMMA_BAND))]


def _strongest_cell(values: Array, grid: Comodulogram) -> tuple[float, float, float]:
    """The phase frequency, amplitude frequency and value at the maximum of `values`."""
    if np.isnan(values).all():
        return np.nan, np.nan, np.nan
    row, column = np.unravel_index(np.nanargmax(values), values.shape)
    return grid.phase_freqs[row], grid.amp_freqs[column], float(values[row, column])


def _reason_invalid(
    recording: Recording, periods: SeizurePeriods, phase_range: float, fit: BetaFit
) -> str:
    """The first of the paper's conditions that the fit fails; empty if it meets them all."""
    if periods.postictal is None:
        return "no suppression"
    seizure, suppression = (end - start for start, end in (periods.ictal, periods.postictal))
    objections = {
        "suppression too long": suppression >= _MAX_SUPPRESSION_FRACTION * seizure,
        "seizure or suppression cut short": _is_censored(recording, periods.ictal)
        or _is_censored(recording, periods.postictal),
        "range under 2 Hz": not phase_range >= _MIN_PHASE_RANGE - 1e-9,
        "no rise and decay": np.isnan(fit.beta),
    }
    return next((objection for objection, holds in objections.items() if holds), "")


def _is_censored(recording: Recording, span: Interval) -> bool:
    """Whether `span` starts or ends where the signal or its labels do, so that it may be longer."""
    edges = blind_edges(recording.events)
    return bool((np.abs(np.subtract.outer(edges, span)) <= TIME_TOLERANCE).any())
