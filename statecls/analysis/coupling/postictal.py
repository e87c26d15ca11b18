"""Coupling through a seizure and in the suppression after it, after Grigorovsky et al. 2020."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.checks import check_at_least, check_positive
from statecls._core.recording import Recording
from statecls._core.states import TIME_TOLERANCE, blind_edges
from statecls._core.types import Array, Interval
from statecls.analysis.coupling.comodulogram import Comodulogram
from statecls.analysis.coupling.global_coupling import GlobalCoupling, channel_maps, global_coupling
from statecls.analysis.periods import GUARD, SeizurePeriods, matched_spans, warn_of_steps
from statecls.dsp.arrays import nan_median
from statecls.errors import InputError, warn
from statecls.stats.curves import BetaFit, fit_beta
from statecls.stats.groups import GroupComparison, compare_groups

_SHORTEST = 2.0  # Seconds between the guards: two cycles at 1 Hz, the middle of the phase band.
_LONGEST_SEIZURE = 600.0
_LEAST_RANGE = 2.0
_LONGEST_SHARE = 0.2
_BAND_PHASE, _BAND_AMPLITUDE = (0.5, 1.5), (30.0, 50.0)


@dataclass(frozen=True, eq=False)
class CouplingChange:
    """The coupling of a baseline and of a suppression, on the same channels and at equal length."""

    baseline: GlobalCoupling
    postictal: GlobalCoupling

    @property
    def threshold(self) -> float:
        """3 dB below the peak of the suppression's global map: 0.707 of it."""
        return float(np.nanmax(self.postictal.median.values) / np.sqrt(2))

    @property
    def regions(self) -> tuple[Array, Array]:
        """Where the global map of the baseline, and of the suppression, is above `threshold`."""
        before, after = self.baseline.median.values, self.postictal.median.values
        return before > self.threshold, after > self.threshold

    @property
    def areas(self) -> pd.DataFrame:
        """By `channel`, the cells above `threshold`, of those that both states could measure."""
        maps = np.array([self.baseline.values, self.postictal.values])
        known = np.isfinite(maps).all(axis=0)
        counts = ((maps > self.threshold) & known).sum(axis=(2, 3))
        index = pd.Index(list(self.baseline.channels), name="channel")
        return pd.DataFrame(counts.T, index, ["baseline", "postictal"])[known.any(axis=(1, 2))]

    @property
    def comparison(self) -> GroupComparison:
        """The paper's test of `areas`. Channels are not independent, so its p is too small."""
        areas = self.areas
        return compare_groups(areas["baseline"], areas["postictal"])

    @property
    def band_ratio(self) -> float:
        """Suppression over baseline, in the mean global index at 0.5-1.5 x 30-50 Hz."""
        before, after = (_in_band(each.median) for each in (self.baseline, self.postictal))
        known = np.isfinite(before + after)
        return float(after[known].sum() / before[known].sum()) if known.any() else np.nan

    def binned(self) -> pd.DataFrame:
        """The paper's 63 bins: the index in `baseline` and `postictal`, and its `difference`."""
        bins = self.baseline.binned().rename(columns={"mi": "baseline"})
        after = self.postictal.binned()["mi"]
        return bins.assign(postictal=after, difference=after - bins["baseline"])


@dataclass(frozen=True, eq=False)
class IctalDynamics:
    """The strongest coupling in each window of a seizure.

    Attributes
    ----------
    windows
        `time` of each window's middle since the onset; `phase_freq`, `amp_freq` and `mi` at the
        peak of its global map.
    fit
        H β t exp(-β t), fitted to the phase frequency above its lowest.
    objection
        Why the paper would not use the fit; empty if it meets the paper's conditions.
    """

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
    """Global coupling at the end of a seizure's baseline and at the start of its suppression.

    The index is biased upward in short stretches, so both last as long as the shorter period, and
    at most `longest` seconds. `guard` seconds are left out at each end of both, since a loud edge
    falls into a few phase bins and passes for coupling. A step in amplitude within either does the
    same, and is warned of. `options` are those of `comodulogram`.
    """
    check_positive("longest", longest)
    check_at_least("guard", guard, 0, "s")
    seizure, needed = f"The seizure at {periods.ictal[0]:g} s", _SHORTEST + 2 * guard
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
    warn_of_steps(recording, periods, spans)
    return change


def ictal_dynamics(
    recording: Recording, periods: SeizurePeriods, *, window: float = 4.0, **options: Any
) -> IctalDynamics:
    """Follow the phase frequency of the strongest coupling through a seizure, and fit eq. 7.

    The paper takes the onset electrode: `pick` it first, or the channels' median is followed. A
    fit is valid if the frequency ranges over 2 Hz or more, and the suppression lasts under 20 % of
    the seizure. `options` are those of `comodulogram`.
    """
    check_positive("window", window)
    onset, end = periods.ictal
    if end - onset < window:
        raise InputError(f"The seizure at {onset:g} s is shorter than a window of {window:g} s.")
    if end - onset > _LONGEST_SEIZURE:
        warn(f"The seizure at {onset:g} s is followed for its first {_LONGEST_SEIZURE:g} s only.")
    span, maps = (onset, min(end, onset + _LONGEST_SEIZURE)), []
    for _, result in channel_maps(recording, [span], window=window, **options):
        maps.append(result.values.astype(np.float32))
    peaks = [_peak(each, result) for each in nan_median(np.array(maps))]
    windows = pd.DataFrame(peaks, columns=["phase_freq", "amp_freq", "mi"])
    windows.insert(0, "time", window * (np.arange(len(windows)) + 0.5))
    raised = windows["phase_freq"] - windows["phase_freq"].min()
    fit = fit_beta(windows["time"], raised)
    return IctalDynamics(windows, fit, _objection(recording, periods, raised.max(), fit))


def _in_band(result: Comodulogram) -> Array:
    rows = pd.Series(result.phase_freqs).round(9).between(*_BAND_PHASE)
    return result.values[np.ix_(rows, pd.Series(result.amp_freqs).between(*_BAND_AMPLITUDE))]


def _peak(values: Array, grid: Comodulogram) -> tuple[float, float, float]:
    if np.isnan(values).all():
        return np.nan, np.nan, np.nan
    row, column = np.unravel_index(np.nanargmax(values), values.shape)
    return grid.phase_freqs[row], grid.amp_freqs[column], float(values[row, column])


def _objection(recording: Recording, periods: SeizurePeriods, extent: float, fit: BetaFit) -> str:
    if periods.postictal is None:
        return "no suppression"
    seizure, suppression = (end - start for start, end in (periods.ictal, periods.postictal))
    objections = {
        "suppression too long": suppression >= _LONGEST_SHARE * seizure,
        "seizure or suppression cut short": _is_cut(recording, periods.ictal)
        or _is_cut(recording, periods.postictal),
        "range under 2 Hz": not extent >= _LEAST_RANGE - 1e-9,
        "no rise and decay": np.isnan(fit.beta),
    }
    return next((objection for objection, holds in objections.items() if holds), "")


def _is_cut(recording: Recording, span: Interval) -> bool:
    edges = blind_edges(recording.events)
    return bool((np.abs(np.subtract.outer(edges, span)) <= TIME_TOLERANCE).any())
