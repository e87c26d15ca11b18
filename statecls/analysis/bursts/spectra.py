"""Spectra at burst onset, their comparison between groups, and the slowing of alpha in a burst."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from statecls._core.checks import check_positive
from statecls._core.display import Plotted, PlottedOnAxes
from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.states import BURST, SUPPRESSION, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array, Interval
from statecls._runtime.progress import track
from statecls.analysis.bursts.interpolation import covariate_at
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.spectra.spectrogram import comparable_signals, mean_spectra
from statecls.dsp.multitaper_spectrum import Spectrum
from statecls.errors import InputError
from statecls.stats.spectra import SpectrumComparison, two_group_test

ALPHA_BAND, THETA_BAND = (8.0, 14.0), (4.0, 7.0)  # Hz, as in Lewis et al. 2013.
SPECTRUM_WINDOW = 2.0  # Seconds from the onset of a burst, as in Lewis et al. 2013.
FMAX = 30.0  # Hz.
MAX_BURSTS = 500  # In one spectrum or test, to bound the time that a long recording takes.
MIN_PAIRS = 6  # With fewer, a two-sided signed-rank test cannot reach p < 0.05.
MIN_GROUP_SIZE = 5  # Bursts in each group of a two-group test.

_PART_SECONDS = 1.5  # The length of the early part of a burst, and of the late part.
_ZERO_PADDING = 6  # Times the window's length, which puts the frequencies 1/9 Hz apart.
_LABEL_TOLERANCE = 0.02  # Seconds between two labels that rounding in an events file can explain.


@dataclass(frozen=True)
class PeakShift:
    """The alpha peak early and late in bursts, averaged over channels or over bursts.

    Attributes
    ----------
    n
        The number of channels or bursts.
    early, late
        The mean peak frequency in each part, in Hz.
    p
        The p value of the two-sided Wilcoxon signed-rank test; NaN if `n` is under six.
    """

    n: int
    early: float
    late: float
    p: float


@dataclass(frozen=True, eq=False, repr=False)
class AlphaSlowing(PlottedOnAxes):
    """The alpha peak in the first 1.5 s of bursts and in the next 1.5 s, from `alpha_slowing`.

    Attributes
    ----------
    channels
        A row per `channel`: the number of `bursts` measured, whether it has an `alpha_peak`, the
        `early` and `late` peak of its mean spectra in Hz, and whether it is `used` in the tests.
    over_channels
        The paper's test over the channels used: their number `n`, the mean `early` and `late`
        peak in Hz, and the signed-rank `p`. It treats channels as independent, although
        neighbours are not.
    over_bursts
        The same test over the recording's bursts, each averaged over the channels used.
    early, late
        The spectra of those bursts, with shape (bursts, frequencies). If no channel is used, they
        are averaged over all channels.
    unit
        The unit of the signal.
    """

    _shown = ("over_bursts.n", "over_bursts.early", "over_bursts.late", "over_bursts.p")
    _table = "channels"

    channels: pd.DataFrame
    over_channels: PeakShift
    over_bursts: PeakShift
    early: Spectrum
    late: Spectrum
    unit: str


@dataclass(frozen=True, eq=False, repr=False)
class BurstComparison(Plotted):
    """The spectra of two groups of bursts, compared by `compare_burst_spectra`.

    Attributes
    ----------
    low, high
        The range that defines each group, in the covariate's unit or in seconds.
    sizes
        The number of bursts in the low and in the high group.
    power
        The two-group test of the spectra as recorded, at p < 0.01. None if either group has under
        five bursts.
    shape
        The test of the spectra normalised to the same total power, at p < 0.05. None if `power`
        is None.
    """

    _shown = ("low", "high", "sizes")

    low: Interval
    high: Interval
    sizes: tuple[int, int]
    power: SpectrumComparison | None
    shape: SpectrumComparison | None


def burst_onsets(
    states: StateSequence, *, shortest: float = 2 * _PART_SECONDS, most: int | None = None
) -> Array:
    """Find the onsets of the bursts that directly follow a suppression.

    Activity that resumes after a gap or an artifact has no known onset, and is left out.

    Parameters
    ----------
    states
        Bursts and suppressions, such as `segment_bursts(recording).states`.
    shortest
        The minimum duration of a burst, in seconds.
    most
        The largest number of onsets to return. If there are more, evenly spaced ones are kept.

    Returns
    -------
    numpy.ndarray
        The onsets in seconds, in ascending order.

    Examples
    --------
    >>> from statecls import StateSequence, analysis
    >>> states = StateSequence([(0, 4, "burst"), (4, 6, "suppression"), (10, 5, "burst")])
    >>> analysis.burst_onsets(states).tolist()
    [10.0]
    """
    onsets = [
        burst.start
        for before, burst in pairwise(states)
        if (before.state, burst.state) == (SUPPRESSION, BURST)
        and burst.start - before.end <= _LABEL_TOLERANCE
        and burst.end - burst.start >= shortest - TIME_TOLERANCE
    ]
    return evenly_spaced(np.array(onsets), most)


def triggered_spectra(
    recording: Recording,
    onsets: ArrayLike,
    *,
    window: float = SPECTRUM_WINDOW,
    time_bandwidth: float = 3,
    fmax: float = FMAX,
) -> Spectrum:
    """Compute the multitaper spectrum of a window at each onset, averaged over the channels.

    The default window and time-bandwidth product are those of Lewis et al.

    Parameters
    ----------
    recording
        The recording.
    onsets
        The start of each window in seconds, such as the result of `burst_onsets`.
    window
        The length of a window, in seconds.
    time_bandwidth
        The time-bandwidth product TW. The spectrum is smoothed over 2 TW / `window` Hz.
    fmax
        The highest frequency, in Hz.

    Returns
    -------
    Spectrum
        Power with shape (onsets, frequencies), which is NaN for an incomplete window. Average it
        with its `pooled` method, or compare two with `two_group_test`.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174

    Examples
    --------
    >>> from statecls import analysis, simulate
    >>> recording = simulate.burst_recording(60, sfreq=128)
    >>> analysis.triggered_spectra(recording, [10, 20, 30]).power.shape
    (3, 61)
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
    most_bursts: int | None = MAX_BURSTS,
) -> BurstComparison:
    """Compare the spectra of the bursts in a low and a high range of a covariate, or of time.

    Each spectrum is that of the first 2 s of a burst that lasts 3 s or more.

    Parameters
    ----------
    recording
        The recording.
    states
        Its bursts and suppressions, such as `segment_bursts(recording).states`.
    covariate
        Values indexed by seconds, as from `read_covariate`. Without it, bursts are grouped by time.
    low, high
        The lower and upper limit of each group, in the covariate's unit or in seconds. By default
        they are the lowest and the highest third of the range that the bursts cover.
    most_bursts
        The largest number of bursts in each group, evenly spaced; None for all of them.

    Returns
    -------
    BurstComparison
        The tests of the spectra's power and of their shape.

    References
    ----------
    Westover et al. (2015), section 2.6. https://doi.org/10.1016/j.clinph.2014.12.022
    """
    onsets = burst_onsets(states)
    values = onsets if covariate is None else covariate_at(covariate, onsets)
    known = values[np.isfinite(values)]
    thirds = [np.nan] * 4
    if len(known) and np.ptp(known) > 0:
        thirds = np.linspace(known.min(), known.max(), 4).tolist()
    low, high = low or (thirds[0], thirds[1]), high or (thirds[2], thirds[3])
    if low[0] > low[1] or low[1] >= high[0] or high[0] > high[1]:
        raise InputError(
            f"Got low={low} and high={high}: give each range with its lower limit first, and keep "
            "the two apart, with low below high."
        )
    groups = []
    for lower, upper in (low, high):
        in_range = evenly_spaced(onsets[(values >= lower) & (values <= upper)], most_bursts)
        groups.append(drop_empty_trials(triggered_spectra(recording, in_range)))
    sizes = len(groups[0].power), len(groups[1].power)
    if min(sizes) < MIN_GROUP_SIZE:
        return BurstComparison(low, high, sizes, None, None)
    # Bursts vary in amplitude, so at 0.05 the test of power finds a false band too often.
    power = two_group_test(*groups, alpha=0.01)
    shape = two_group_test(*groups, normalise=True)
    return BurstComparison(low, high, sizes, power, shape)


def alpha_slowing(
    recording: Recording,
    segmentation: Segmentation,
    *,
    time_bandwidth: float = 4,
    require_peak: bool = True,
    most_bursts: int | None = MAX_BURSTS,
) -> AlphaSlowing:
    """Compare the 8-14 Hz peak in the first 1.5 s of bursts with that in the next 1.5 s.

    Parameters
    ----------
    recording
        The recording.
    segmentation
        The result of `segment_bursts` for that recording. Bursts under 3 s are left out.
    time_bandwidth
        The time-bandwidth product of the multitaper spectra. The paper's 4 smooths over 5.3 Hz,
        which is nearly the whole band; 1.5 locates a peak better.
    require_peak
        Whether to use only channels whose highest power at 8-14 Hz exceeds that at 4-7 Hz.
    most_bursts
        The largest number of bursts to use, evenly spaced, in each channel and in the recording as
        a whole; None for all of them.

    Returns
    -------
    AlphaSlowing
        Each channel's peaks, and the tests over channels and over bursts.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    signals = segmented_signals(recording, segmentation)
    rows = []
    for signal in track(signals, "Alpha in bursts", len(signals)):
        onsets = burst_onsets(segmentation.channels[signal.name], most=most_bursts)
        early, late = _early_and_late_spectra(recording, [signal], onsets, time_bandwidth)
        rows.append((signal.name, *_channel_peaks(early, late)))
    table = pd.DataFrame(rows, columns=["channel", "bursts", "alpha_peak", "early", "late"])
    table["used"] = table["alpha_peak"] if require_peak else table["early"].notna()
    over_channels = peak_shift(*table.loc[table["used"], ["early", "late"]].to_numpy().T)

    used = [signal for signal, is_used in zip(signals, table["used"], strict=True) if is_used]
    onsets = burst_onsets(segmentation.states, most=most_bursts)
    early, late = _early_and_late_spectra(recording, used or signals, onsets, time_bandwidth)
    peaks = [
        _alpha_peaks(part.freqs, part.power) if used else np.empty(0) for part in (early, late)
    ]
    return AlphaSlowing(table, over_channels, peak_shift(*peaks), early, late, signals[0].unit)


def peak_shift(early: Array, late: Array) -> PeakShift:
    """Average paired peak frequencies, and test their difference if there are enough pairs."""
    if not len(early):
        return PeakShift(0, np.nan, np.nan, np.nan)
    # Peaks lie on a frequency grid. Rounding makes equal steps along it tie exactly.
    change, p = np.round(late - early, 6), np.nan
    if len(change) >= MIN_PAIRS:
        p = float(stats.wilcoxon(change).pvalue) if change.any() else 1.0
    return PeakShift(len(change), float(early.mean()), float(late.mean()), p)


def evenly_spaced(values: Array, limit: int | None) -> Array:
    """Keep at most `limit` of the values, at evenly spaced positions."""
    if limit is None or len(values) <= limit:
        return values
    return values[np.linspace(0, len(values) - 1, limit).round().astype(int)]


def drop_empty_trials(spectra: Spectrum) -> Spectrum:
    """Leave out the trials whose signal is missing or flat."""
    return replace(spectra, estimates=spectra.estimates[spectra.power.sum(axis=1) > 0])


def segmented_signals(recording: Recording, segmentation: Segmentation) -> list[Signal]:
    """The channels whose spectra can be compared. Each must have states in the segmentation."""
    signals = comparable_signals(recording)
    if missing := [signal.name for signal in signals if signal.name not in segmentation.channels]:
        raise InputError(f"The segmentation lacks {', '.join(missing)}: segment this recording.")
    return signals


def _early_and_late_spectra(
    recording: Recording, signals: Sequence[Signal], onsets: Array, time_bandwidth: float
) -> list[Spectrum]:
    """The spectra of the early and the late part, for the bursts that have a signal in both."""
    starts = np.column_stack([onsets, onsets + _PART_SECONDS]).reshape(-1, 1)  # In time order.
    spectra = mean_spectra(
        recording,
        signals,
        starts,
        _PART_SECONDS,
        time_bandwidth=time_bandwidth,
        fmax=FMAX,
        padding=_ZERO_PADDING,
    )
    complete = (spectra.power.sum(axis=1) > 0).reshape(-1, 2).all(axis=1)
    return [replace(spectra, estimates=spectra.estimates[part::2][complete]) for part in range(2)]


def _channel_peaks(early: Spectrum, late: Spectrum) -> tuple[int, bool, float, float]:
    """A channel's number of bursts, whether it has an alpha peak, and its early and late peak."""
    freqs, n_bursts = early.freqs, len(early.power)
    if n_bursts == 0 or freqs[-1] < ALPHA_BAND[1]:
        return n_bursts, False, np.nan, np.nan
    means = np.array([early.power.mean(axis=0), late.power.mean(axis=0)])
    both_parts = means.sum(axis=0)
    alpha, theta = (both_parts[_in_band(freqs, band)].max() for band in (ALPHA_BAND, THETA_BAND))
    early_peak, late_peak = _alpha_peaks(freqs, means)
    return n_bursts, bool(alpha > theta), early_peak, late_peak


def _in_band(freqs: Array, band: tuple[float, float]) -> Array:
    """Mask of the frequencies in a band, with both limits included despite rounding error."""
    return (freqs >= band[0] - 1e-9) & (freqs <= band[1] + 1e-9)


def _alpha_peaks(freqs: Array, power: Array) -> Array:
    """The frequency of the highest power within the alpha band, for each row of `power`."""
    in_alpha = _in_band(freqs, ALPHA_BAND)
    return freqs[in_alpha][power[:, in_alpha].argmax(axis=1)]
