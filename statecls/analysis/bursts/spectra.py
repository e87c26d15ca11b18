"""Spectra at burst onset, their comparison between groups, and the slowing of alpha in a burst."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.states import BURST, SUPPRESSION, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array, Interval
from statecls._runtime.progress import track
from statecls.analysis.bursts.covariates import covariate_at
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.spectra.spectrogram import comparable_signals, mean_spectra
from statecls.dsp.multitaper_spectrum import Spectrum
from statecls.errors import InputError
from statecls.stats.spectra import SpectrumComparison, two_group_test

ALPHA, THETA = (8.0, 14.0), (4.0, 7.0)
PART = 1.5
"""Seconds in the early part of a burst, and in the late one."""
MOST_BURSTS = 500
FEWEST_PAIRS = 6
"""With fewer, a two-sided signed-rank test cannot reach p < 0.05."""
FEWEST_IN_GROUP = 5

_FMAX = 30.0
_PADDING = 6
_TOUCHING = 0.02
"""Seconds between two labels that rounding in an events file can explain."""


@dataclass(frozen=True)
class PeakShift:
    """Mean early and late peak, in Hz, of `n` pairs, and the two-sided signed-rank test's `p`."""

    n: int
    early: float
    late: float
    p: float


@dataclass(frozen=True, eq=False)
class AlphaSlowing:
    """The alpha peak in the first 1.5 s of bursts against the next 1.5 s.

    Attributes
    ----------
    channels
        Per `channel`: the `bursts` used, `alpha_peak` (whether it has one), whether it is `used`,
        and the `early` and `late` peak of its mean spectra.
    over_channels
        The paper's test. It takes the channels for independent, which neighbours are not.
    over_bursts
        The test on the recording's bursts, each the mean of the channels used.
    early, late
        Those bursts' spectra, (bursts, freqs); of all channels, if none is used.
    """

    channels: pd.DataFrame
    over_channels: PeakShift
    over_bursts: PeakShift
    early: Spectrum
    late: Spectrum
    unit: str


@dataclass(frozen=True, eq=False)
class BurstComparison:
    """Bursts in the `low` range of a covariate, or of time, against those in the `high` one.

    `power` compares their spectra as they are, and `shape` at one total power. Both are None if
    either of the `sizes` is under five.
    """

    low: Interval
    high: Interval
    sizes: tuple[int, int]
    power: SpectrumComparison | None
    shape: SpectrumComparison | None


def burst_onsets(
    states: StateSequence, *, shortest: float = 2 * PART, most: int | None = None
) -> Array:
    """When each burst began that ends a suppression and lasts `shortest` seconds or more.

    Activity that resumes after a gap or an artifact has no known onset, and is left out.
    `most` keeps only so many, evenly spread.
    """
    onsets = [
        burst.start
        for before, burst in pairwise(states)
        if (before.state, burst.state) == (SUPPRESSION, BURST)
        and burst.start - before.end <= _TOUCHING
        and burst.end - burst.start >= shortest - TIME_TOLERANCE
    ]
    return evenly_spaced(np.array(onsets), most)


def evenly_spaced(values: Array, most: int | None) -> Array:
    """At most `most` of `values`, evenly spread."""
    if most is None or len(values) <= most:
        return values
    return values[np.linspace(0, len(values) - 1, most).round().astype(int)]


def triggered_spectra(
    recording: Recording,
    onsets: ArrayLike,
    *,
    window: float = 2.0,
    time_bandwidth: float = 3,
    fmax: float = _FMAX,
) -> Spectrum:
    """The spectrum of the `window` seconds from each of `onsets`, as the mean over channels.

    The defaults are those of Lewis et al. 2013. The result is (onsets, freqs), with NaN where a
    window is not whole: average it with `.pooled()`, or give two to `two_group_test`.
    """
    check_positive("window", window)
    check_positive("fmax", fmax)
    times = np.asarray(onsets, dtype=float).reshape(-1, 1)
    if not np.isfinite(times).all():
        raise InputError("An onset is not a number: give each in seconds from the start.")
    signals = comparable_signals(recording)
    return mean_spectra(recording, signals, times, window, time_bandwidth=time_bandwidth, fmax=fmax)


def compare_burst_spectra(
    recording: Recording,
    states: StateSequence,
    covariate: pd.Series | None = None,
    *,
    low: Interval | None = None,
    high: Interval | None = None,
    most_bursts: int | None = MOST_BURSTS,
) -> BurstComparison:
    """Test the triggered spectra of two groups of bursts (Westover et al. 2015, section 2.6).

    `low` and `high` are ranges of `covariate`, a Series indexed by seconds, or else of time. They
    default to the lowest and highest third of the range that the bursts cover.
    """
    onsets = burst_onsets(states)
    values = onsets if covariate is None else covariate_at(covariate, onsets)
    known = values[np.isfinite(values)]
    varies = len(known) and np.ptp(known) > 0
    thirds = (np.linspace(known.min(), known.max(), 4) if varies else np.full(4, np.nan)).tolist()
    low, high = low or (thirds[0], thirds[1]), high or (thirds[2], thirds[3])
    if low[0] > low[1] or low[1] >= high[0] or high[0] > high[1]:
        raise InputError(f"Got low={low} and high={high}: give rising ranges that are apart.")
    groups = []
    for least, most in (low, high):
        inside = evenly_spaced(onsets[(values >= least) & (values <= most)], most_bursts)
        groups.append(with_signal(triggered_spectra(recording, inside)))
    sizes = len(groups[0].power), len(groups[1].power)
    if min(sizes) < FEWEST_IN_GROUP:
        return BurstComparison(low, high, sizes, None, None)
    # Bursts vary in amplitude, so at 0.05 the test of power finds a false band too often.
    tests = two_group_test(*groups, alpha=0.01), two_group_test(*groups, normalise=True)
    return BurstComparison(low, high, sizes, *tests)


def with_signal(spectra: Spectrum) -> Spectrum:
    """The trials that are neither missing nor flat."""
    return replace(spectra, estimates=spectra.estimates[spectra.power.sum(axis=1) > 0])


def alpha_slowing(
    recording: Recording,
    segmentation: Segmentation,
    *,
    time_bandwidth: float = 4,
    require_peak: bool = True,
    most_bursts: int | None = MOST_BURSTS,
) -> AlphaSlowing:
    """Compare the 8-14 Hz peak early and late in bursts of 3 s or more (Lewis et al. 2013).

    Parameters
    ----------
    time_bandwidth
        The paper's 4 smooths over 5.3 Hz, nearly the whole band; 1.5 places a peak better.
    require_peak
        Use only channels whose highest power at 8-14 Hz exceeds that at 4-7 Hz.
    most_bursts
        How many bursts to use, evenly spread, in each channel and in the recording as a whole.
    """
    signals = comparable_signals(recording)
    if unknown := [s.name for s in signals if s.name not in segmentation.channels]:
        raise InputError(f"The segmentation lacks {', '.join(unknown)}: segment this recording.")

    def parts(chosen: Sequence[Signal], onsets: Array) -> list[Spectrum]:
        return _early_and_late(recording, chosen, onsets, time_bandwidth)

    rows = []
    for signal in track(signals, "Alpha in bursts", len(signals)):
        onsets = burst_onsets(segmentation.channels[signal.name], most=most_bursts)
        rows.append((signal.name, *_channel_peaks(*parts([signal], onsets))))
    table = pd.DataFrame(rows, columns=["channel", "bursts", "alpha_peak", "early", "late"])
    table["used"] = table["alpha_peak"] if require_peak else table["early"].notna()
    used = [signal for signal, use in zip(signals, table["used"], strict=True) if use]
    early, late = parts(used or signals, burst_onsets(segmentation.states, most=most_bursts))
    over_channels = peak_shift(*table.loc[table["used"], ["early", "late"]].to_numpy().T)
    peaks = [_peak(part.freqs, part.power) if used else np.empty(0) for part in (early, late)]
    over_bursts = peak_shift(*peaks)
    return AlphaSlowing(table, over_channels, over_bursts, early, late, signals[0].unit)


def _early_and_late(
    recording: Recording, signals: Sequence[Signal], onsets: Array, time_bandwidth: float
) -> list[Spectrum]:
    """The spectra of both parts, for the bursts that have a signal in both."""
    starts = np.concatenate([onsets, onsets + PART])[:, None]
    both = mean_spectra(
        recording,
        signals,
        starts,
        PART,
        time_bandwidth=time_bandwidth,
        fmax=_FMAX,
        padding=_PADDING,
    )
    whole = np.all(np.split(both.power.sum(axis=1) > 0, 2), axis=0)
    return [replace(both, estimates=part[whole]) for part in np.split(both.estimates, 2)]


def _channel_peaks(early: Spectrum, late: Spectrum) -> tuple[int, bool, float, float]:
    freqs, n = early.freqs, len(early.power)
    if n == 0 or freqs[-1] < ALPHA[1]:
        return n, False, np.nan, np.nan
    means = np.array([early.power.mean(axis=0), late.power.mean(axis=0)])
    alpha, theta = (means.sum(axis=0)[_within(freqs, band)].max() for band in (ALPHA, THETA))
    first, second = _peak(freqs, means)
    return n, bool(alpha > theta), first, second


def _within(freqs: Array, band: tuple[float, float]) -> Array:
    return (freqs >= band[0] - 1e-9) & (freqs <= band[1] + 1e-9)


def _peak(freqs: Array, power: Array) -> Array:
    inside = _within(freqs, ALPHA)
    return freqs[inside][power[:, inside].argmax(axis=1)]


def peak_shift(early: Array, late: Array) -> PeakShift:
    """The mean of paired peaks, and Wilcoxon's p if they are enough."""
    if not len(early):
        return PeakShift(0, np.nan, np.nan, np.nan)
    # Peaks lie on a grid, and equal steps along it must tie.
    change, p = np.round(late - early, 6), np.nan
    if len(change) >= FEWEST_PAIRS:
        p = float(stats.wilcoxon(change).pvalue) if change.any() else 1.0
    return PeakShift(len(change), float(early.mean()), float(late.mean()), p)
