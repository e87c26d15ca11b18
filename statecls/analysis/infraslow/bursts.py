"""Identical bursts, their clusters, and their locking to the infraslow wave.

The rule for identical bursts is that of van Putten et al. 2015. The paper has no rule for clusters
or for locking, so those two are this package's own.
"""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from statecls._core.checks import check_integer
from statecls._core.display import Plotted
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.states import BURST, StateSequence
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.analysis.bursts.segmentation import segment_bursts
from statecls.analysis.bursts.table import episode_table
from statecls.analysis.infraslow.epochs import PRESENT_ABOVE
from statecls.dsp.arrays import interpolate_nans
from statecls.dsp.infraslow import BAND, RATE
from statecls.errors import InputError, warn

IDENTICAL_ABOVE = 0.75  # The paper's limit on the mean correlation of bursts.
COMPARED_SECONDS = 0.6  # The length of each burst that the paper correlates.
SIGNIFICANCE_LEVEL = 0.05
MIN_SFREQ = 20  # Hz. A slower channel does not show the shape of a burst.

_MAX_BURST_SECONDS = 30.0  # Activity that lasts longer is continuous EEG.
_MAX_RUN_LENGTH = 50  # Consecutive bursts that are all compared with each other.
_MIN_COUNT = 10  # Of bursts in a run, of intervals to find clusters, and of clusters in a test.

# Aligning the bursts, in seconds.
_PEAK_SEARCH = 0.8  # After the segmented onset, in which the burst's first peak is sought.
_MAX_LAG = 0.1  # By which one burst may be shifted against another.
_FILTER_MARGIN = 1.0  # Read on each side, for the filter to settle.

# Testing the locking.
_MAX_STRETCH_SECONDS = 3600.0
_MAX_PAUSE_SECONDS = 300.0  # A longer time without a burst ends a stretch.
_WAVE_MARGIN = 100.0  # Seconds read on each side of a stretch: one cycle of 0.01 Hz.
_MIN_BETWEEN_BURSTS = 0.25  # The fraction of a stretch from which the wave must be measured.
_N_SHUFFLES = 499
_TIE_TOLERANCE = 0.005  # What rounding the onsets of periodic bursts can add to the strength.

_RUN_COLUMNS = ["onset", "end", "bursts", "correlation", "identical"]
_CLUSTER_COLUMNS = ["onset", "end", "bursts", "phase"]
_STRETCH_COLUMNS = [
    *("onset", "end", "bursts", "clusters", "clustered"),
    *("amplitude", "strength", "phase", "p"),
]


@dataclass(frozen=True, repr=False)
class BurstLocking(Plotted):
    """How alike one channel's bursts are, and if they lock to the wave, from `burst_locking`.

    Times are in seconds. Phases are in radians: 0 at the positive peak of the infraslow wave, and
    -π/2 on its upslope.

    Attributes
    ----------
    runs
        A row per run of 10 to 50 consecutive bursts: the onsets of its first and last burst
        (`onset`, `end`), the number of `bursts`, their mean `correlation`, and whether they are
        `identical`.
    examples
        The compared 600 ms of each burst in the run with the highest correlation, aligned, with
        shape (bursts, samples).
    clusters
        A row per cluster: the onsets of its first and last burst (`onset`, `end`), the number of
        `bursts`, and the `phase` at their mean onset, which is NaN where locking was not tested.
        A burst that is in no cluster counts as a cluster of one.
    stretches
        A row per hour, or per part of one between gaps and long pauses: `onset`, `end`, the number
        of `bursts` and of `clusters`, whether the bursts are `clustered`, and the wave's median
        `amplitude` at the clusters. Where locking was tested, also its `strength`, the clusters'
        mean `phase`, and `p`.
    strength
        The mean resultant length of the clusters' phases, from 0 to 1. It is averaged over the
        stretches, weighted by their number of clusters. NaN if no stretch could be tested.
    p
        The p value of `strength`, or NaN.
    """

    _shown = ("runs", "clusters", "strength", "p")
    _table = "stretches"

    runs: pd.DataFrame
    examples: Array
    clusters: pd.DataFrame
    stretches: pd.DataFrame
    strength: float
    p: float

    @property
    def identical(self) -> bool:
        """Whether the bursts of any run are identical."""
        return bool(self.runs["identical"].any())

    @property
    def locked(self) -> bool:
        """Whether the locking is significant, with p below 0.05."""
        return self.p < SIGNIFICANCE_LEVEL


class _StretchResult(NamedTuple):
    row: tuple[object, ...]  # The values of `_STRETCH_COLUMNS`.
    clusters: Array  # A row of `_CLUSTER_COLUMNS` per cluster.
    strengths: Array | None  # The observed strength, then each shuffle's. None if not tested.


def burst_locking(
    recording: Recording, states: StateSequence | None = None, *, seed: int = 0
) -> BurstLocking:
    """Test whether bursts are identical, and whether they lock to the phase of the infraslow wave.

    The bursts of a run are identical if the mean Pearson correlation of all their pairs is above
    0.75. Each pair is compared over 600 ms, at the best lag within 100 ms.

    The strength of locking is the mean resultant length of the phases at which clusters of bursts
    occur. It is tested against the same intervals between clusters in shuffled order. Shuffling
    does not change periodic bursts, so these are never called locked.

    The wave is measured between the bursts, because a burst's own slow part would always appear
    locked to it. The test needs ten clusters, and a wave of over 10 µV peak to peak.

    Parameters
    ----------
    recording
        A DC-coupled recording of one channel, sampled at 20 Hz or more.
    states
        Its bursts and suppressions; by default from `segment_bursts`. Bursts that are cut short,
        or last over 30 s, are left out.
    seed
        The seed of the shuffles.

    Returns
    -------
    BurstLocking
        The correlation of each run of bursts, the clusters, and the test of locking.

    References
    ----------
    van Putten et al. (2015). https://doi.org/10.1152/jn.00714.2014

    Examples
    --------
    >>> from statecls import analysis, simulate
    >>> result = analysis.burst_locking(simulate.postanoxic_recording(sfreq=64))
    >>> result.identical, result.locked
    (True, True)
    """
    if not isinstance(recording, Recording) or len(recording.channels) != 1:
        raise InputError("Expected a recording of one channel: choose it with recording.pick().")
    if recording.sfreq < MIN_SFREQ:
        raise InputError(
            f"A sampling rate of {recording.sfreq:g} Hz is too slow for bursts: "
            f"use a channel with {MIN_SFREQ} Hz or more."
        )
    check_integer("seed", seed, 0)
    episodes = episode_table(segment_bursts(recording).states if states is None else states)
    is_complete_burst = (episodes["state"] == BURST) & ~episodes["censored"]
    kept = episodes[is_complete_burst & (episodes["duration"] <= _MAX_BURST_SECONDS)]
    onsets = kept["onset"].to_numpy(float)
    bursts = np.column_stack([onsets, onsets + kept["duration"].to_numpy(float)])
    runs, examples = _correlate_runs(recording, onsets)

    if bursts.size and recording.signals[0].unit != MICROVOLTS:
        warn("The channel is not in microvolts: locking is tested however small the wave is.")
    rng, stretches = np.random.default_rng(seed), _split_into_stretches(recording, bursts)
    results = [
        _test_stretch(recording, stretch, rng)
        for stretch in track(stretches, "Locking", len(stretches))
    ]
    cluster_rows = np.concatenate([np.empty((0, 4)), *(result.clusters for result in results)])
    strength, p = _pool_stretches(results)
    return BurstLocking(
        runs=runs,
        examples=examples,
        clusters=pd.DataFrame(cluster_rows, columns=_CLUSTER_COLUMNS).astype({"bursts": int}),
        stretches=pd.DataFrame([result.row for result in results], columns=_STRETCH_COLUMNS),
        strength=strength,
        p=p,
    )


def cluster_numbers(onsets: Array) -> Array:
    """Number the clusters from 0, and return the number of each burst's cluster.

    Otsu's method splits the log intervals between bursts into short and long ones. The long ones
    separate clusters if the split explains over 3/4 of the variance, which no bell-shaped
    distribution reaches, and if they are over 2.5 times as long as the short ones. Otherwise each
    burst is a cluster of its own.
    """
    log_intervals = np.log(np.diff(onsets))
    ordered, n = np.sort(log_intervals), log_intervals.size
    if n >= _MIN_COUNT:
        # Try every split of the ordered intervals.
        n_short, sums = np.arange(1, n), np.cumsum(ordered)
        mean_short, mean_long = sums[:-1] / n_short, (sums[-1] - sums[:-1]) / (n - n_short)
        separation = mean_long - mean_short
        between_variance = n_short * (n - n_short) * separation**2 / n**2
        best = int(np.argmax(between_variance))
        if between_variance[best] > 0.75 * ordered.var() and separation[best] > np.log(2.5):
            return np.r_[0, np.cumsum(log_intervals > ordered[best])]
    return np.arange(len(onsets))


def _correlate_runs(recording: Recording, onsets: Array) -> tuple[pd.DataFrame, Array]:
    """The `runs` and `examples` of `BurstLocking`."""
    rows, examples, highest = [], np.empty((0, 0)), -np.inf
    runs = np.array_split(onsets, ceil(onsets.size / _MAX_RUN_LENGTH)) if onsets.size else []
    for run in track(runs, "Comparing bursts", len(runs)):
        waveforms = _lagged_waveforms(recording, run)
        n_bursts, n_lags, _ = waveforms.shape
        if n_bursts < _MIN_COUNT:
            continue
        centred = waveforms - waveforms.mean(axis=2, keepdims=True)
        normalised = centred / np.linalg.norm(centred, axis=2, keepdims=True)
        # Each burst at each lag against each burst at lag 0, with shape (bursts, lags, bursts).
        correlations = normalised @ normalised[:, n_lags // 2].T
        at_best_lag = correlations.max(axis=1)
        mean = at_best_lag[~np.eye(n_bursts, dtype=bool)].mean()
        rows.append((run[0], run[-1], n_bursts, mean, mean > IDENTICAL_ABOVE))
        if mean > highest:
            # Align the examples with the burst that is most like the others.
            template = at_best_lag.sum(axis=0).argmax()
            best_lags = correlations[..., template].argmax(axis=1)
            highest, examples = mean, centred[np.arange(n_bursts), best_lags]
    return pd.DataFrame(rows, columns=_RUN_COLUMNS), examples


def _lagged_waveforms(recording: Recording, onsets: Array) -> Array:
    """The start of each usable burst at 0.5-30 Hz, with shape (bursts, lags, samples).

    The segmented onset is too coarse to align bursts. Lag 0 is therefore where the burst first
    reaches half of its early peak.
    """
    sfreq = recording.sfreq
    margin, search, max_lag, length = (
        round(seconds * sfreq)
        for seconds in (_FILTER_MARGIN, _PEAK_SEARCH, _MAX_LAG, COMPARED_SECONDS)
    )
    n_samples, lead = 2 * margin + search + length, margin / sfreq
    usable = []
    for onset in onsets[onsets >= lead]:
        samples = recording.get_data(onset - lead, onset + n_samples / sfreq)[0, :n_samples]
        is_complete = samples.size == n_samples and np.isfinite(samples).all()
        if is_complete and np.ptp(samples[margin:]) > 0:
            usable.append(samples)
    if not usable:
        return np.empty((0, 0, 0))
    low_pass = signal.butter(4, min(30, 0.4 * sfreq), fs=sfreq, output="sos")
    high_pass = signal.butter(1, 0.5, "high", fs=sfreq, output="sos")
    filtered = signal.sosfiltfilt(np.vstack([low_pass, high_pass]), usable)
    baseline = filtered[:, margin - max_lag : margin].mean(axis=1, keepdims=True)
    deflection = np.abs(filtered[:, margin : margin + search] - baseline)
    half_peak = deflection.max(axis=1, keepdims=True) / 2
    starts = margin + np.argmax(deflection >= half_peak, axis=1)
    lagged_starts = starts[:, None] + np.arange(-max_lag, max_lag + 1)
    windows = sliding_window_view(filtered, length, axis=1)
    return windows[np.arange(len(filtered))[:, None], lagged_starts]


def _split_into_stretches(recording: Recording, bursts: Array) -> list[Array]:
    """Split the (start, end) rows of the bursts at each hour, each gap and each long pause."""
    onsets = bursts[:, 0]
    segment = np.searchsorted([start for start, _ in recording.segments], onsets, "right")
    new_hour = np.diff(onsets // _MAX_STRETCH_SECONDS) > 0
    splits = new_hour | (np.diff(segment) > 0) | (np.diff(onsets) > _MAX_PAUSE_SECONDS)
    return np.split(bursts, np.flatnonzero(splits) + 1) if onsets.size else []


def _test_stretch(recording: Recording, bursts: Array, rng: np.random.Generator) -> _StretchResult:
    """Group one stretch's bursts into clusters, and test their locking if that is possible."""
    onsets = bursts[:, 0]
    numbers = cluster_numbers(onsets)
    sizes = np.bincount(numbers)
    centres = np.bincount(numbers, onsets) / sizes
    phases, strengths = np.full(sizes.size, np.nan), None
    amplitude = strength = mean_phase = p = np.nan
    if sizes.size >= _MIN_COUNT and (measured := _wave_between_bursts(recording, bursts)):
        times, wave = measured
        amplitude = float(np.median(np.abs(np.interp(centres, times, wave))))
        min_peak_to_peak = PRESENT_ABOVE if recording.signals[0].unit == MICROVOLTS else 0
        if 2 * amplitude > min_peak_to_peak:
            # Row 0 has the observed intervals between clusters, and each other row a shuffle.
            intervals = np.tile(np.diff(centres, prepend=centres[0]), (_N_SHUFFLES + 1, 1))
            intervals[1:, 1:] = rng.permuted(intervals[1:, 1:], axis=1)
            angles = np.angle(np.interp(centres[0] + intervals.cumsum(axis=1), times, wave))
            mean_vectors = np.exp(1j * angles).mean(axis=1)
            phases, strengths = angles[0], np.abs(mean_vectors)
            strength, mean_phase = strengths[0], np.angle(mean_vectors[0])
            p = _shuffle_p(strengths)
    counts = onsets.size, sizes.size, bool(np.median(sizes) > 1)
    row = (onsets[0], bursts[-1, 1], *counts, amplitude, strength, mean_phase, p)
    last_bursts = np.cumsum(sizes) - 1
    first_bursts = last_bursts - sizes + 1
    clusters = np.column_stack([onsets[first_bursts], onsets[last_bursts], sizes, phases])
    return _StretchResult(row, clusters, strengths)


def _pool_stretches(results: list[_StretchResult]) -> tuple[float, float]:
    """The strength over all tested stretches, weighted by their clusters, and its p value."""
    tested = [
        (each.strengths, len(each.clusters)) for each in results if each.strengths is not None
    ]
    if not tested:
        return np.nan, np.nan
    n_clusters = sum(n for _, n in tested)
    pooled = np.sum([strengths * n for strengths, n in tested], axis=0) / n_clusters
    return float(pooled[0]), _shuffle_p(pooled)


def _wave_between_bursts(recording: Recording, bursts: Array) -> tuple[Array, Array] | None:
    """Times and the analytic signal at 0.01-0.1 Hz, with each burst replaced by a straight line.

    None if too little of the signal lies between the bursts.
    """
    first_onset, last_end = bursts[0, 0], bursts[-1, 1]
    start, end = next(each for each in reversed(recording.segments) if each[0] <= first_onset)
    start, end = max(start, first_onset - _WAVE_MARGIN), min(end, last_end + _WAVE_MARGIN)
    # Decimate to about `RATE` by averaging blocks of samples.
    samples, factor = recording.get_data(start, end)[0], round(recording.sfreq / RATE)
    decimated = samples[: samples.size // factor * factor].reshape(-1, factor).mean(axis=1)
    rate = recording.sfreq / factor
    times = start + (np.arange(decimated.size) + 0.5) / rate
    # A time lies between bursts, each widened by one step, if as many have ended as have begun.
    n_begun = np.searchsorted(bursts[:, 0] - 1 / rate, times)
    n_ended = np.searchsorted(bursts[:, 1] + 1 / rate, times)
    usable = np.isfinite(decimated) & (n_begun == n_ended)
    if usable.mean() < _MIN_BETWEEN_BURSTS:
        return None
    filled = interpolate_nans(np.where(usable, decimated, np.nan))
    sos = signal.butter(1, BAND, "bandpass", fs=rate, output="sos")
    padding = min(round(_WAVE_MARGIN * rate), times.size - 1)
    return times, signal.hilbert(signal.sosfiltfilt(sos, filled, padtype="even", padlen=padding))


def _shuffle_p(strengths: Array) -> float:
    """The fraction of the strengths that reach the first, which is the observed one."""
    return float(np.mean(strengths >= strengths[0] - _TIE_TOLERANCE))
