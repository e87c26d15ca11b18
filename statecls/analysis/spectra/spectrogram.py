"""Multitaper spectra of windows of a recording, read block by block."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from statecls._core.checks import check_positive
from statecls._core.display import PlottedOverTime
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS, Signal, alike_signals, read_together
from statecls._core.types import Array
from statecls._core.windowing import check_holds_a_sample
from statecls._runtime.progress import track
from statecls._runtime.threads import threaded_map
from statecls.analysis.spans import refuse_long_gaps
from statecls.dsp.arrays import ratio
from statecls.dsp.multitaper_spectrum import Spectrum, multitaper
from statecls.errors import InputError, warn

_BLOCK_SAMPLES = 1 << 18  # Samples that are read or transformed at once, to bound memory.
_MAX_SKIPPED_SAMPLES = 1 << 12  # Between two windows. Reading more takes longer than a new read.
_MAX_WINDOWS_PER_COLUMN = 4  # Bounds the time that a long recording takes.


@dataclass(frozen=True, eq=False, repr=False)
class Spectrogram(PlottedOverTime):
    """Power spectral density over time, averaged over channels.

    Attributes
    ----------
    times
        The middle of each column, in seconds.
    freqs
        The frequencies, in Hz.
    power
        The density (times, freqs), in `unit` squared per Hz. It is NaN where no channel has a
        complete window.
    low, high
        The limits of the density's 95 % jackknife interval.
    window
        The duration of each window, in seconds.
    step
        The time between columns, in seconds.
    resolution
        The spectral resolution 2W, in Hz.
    channels
        The names of the channels that were averaged.
    unit
        The unit of the samples.
    """

    _shown = ("channels", "power", "window", "step")

    times: Array
    freqs: Array
    power: Array
    low: Array
    high: Array
    window: float
    step: float
    resolution: float
    channels: tuple[str, ...]
    unit: str


def spectrogram(
    recording: Recording,
    *,
    window: float = 4.0,
    step: float = 1.0,
    time_bandwidth: float = 3,
    fmax: float = 40.0,
    most_columns: int | None = None,
) -> Spectrogram:
    """Compute the multitaper spectrogram, averaged over channels.

    The default `window` and `time_bandwidth` are those of Westover et al. 2015, whose step is
    0.1 s.

    Parameters
    ----------
    recording
        The EEG. To see one channel alone, `pick` it first.
    window
        The duration of each window, in seconds.
    step
        The time between columns, in seconds.
    time_bandwidth
        The time-half-bandwidth product TW of the tapers.
    fmax
        The highest frequency, in Hz.
    most_columns
        The maximum number of columns. The step is widened as needed, and each column is then the
        mean of up to four evenly spaced windows.

    Returns
    -------
    Spectrogram
        The density with its 95 % interval. It has no columns if the recording is shorter than
        `window`.

    References
    ----------
    Westover et al. (2015). The human burst suppression electroencephalogram of deep hypothermia.
    Clinical Neurophysiology. https://doi.org/10.1016/j.clinph.2014.12.022
    """
    for name, value in (("window", window), ("step", step), ("fmax", fmax)):
        check_positive(name, value)
    per_column = 1
    if most_columns is not None:
        check_positive("most_columns", most_columns)
        if (recording.duration - window) / step >= int(most_columns):
            step = recording.duration / max(int(most_columns), 1)
            per_column = int(np.clip(step // window, 1, _MAX_WINDOWS_PER_COLUMN))
    else:
        refuse_long_gaps(recording, (0.0, recording.duration), "give most_columns=")
    check_holds_a_sample("A step", step, recording)
    width = step if per_column > 1 else window
    times = width / 2 + step * np.arange(int((recording.duration - width) / step + 1 + 1e-9))
    # The onset of each of a column's windows, relative to the middle of the column.
    offsets = width * ((np.arange(per_column) + 0.5) / per_column - 0.5) - window / 2
    signals = comparable_signals(recording)
    freqs = shared_freqs(signals, window, fmax)
    resolution = 2 * time_bandwidth / window
    values = np.empty((3, len(times), len(freqs)), np.float32)
    columns_per_block = ceil(_BLOCK_SAMPLES / (per_column * window * recording.sfreq))
    starts = range(0, len(times), columns_per_block)
    for start in track(starts, "Spectrogram", len(starts)):
        columns = slice(start, start + columns_per_block)
        onsets = times[columns, None] + offsets
        block = mean_spectra(
            recording, signals, onsets, window, time_bandwidth=time_bandwidth, fmax=fmax
        )
        values[:, columns] = block.power, block.low, block.high
    power, low, high = values
    names, unit = tuple(signal.name for signal in signals), signals[0].unit
    return Spectrogram(times, freqs, power, low, high, window, step, resolution, names, unit)


def comparable_signals(recording: Recording) -> list[Signal]:
    """The channels whose power can be averaged: those in microvolts, or else in the first unit."""
    units = [signal.unit for signal in recording.signals]
    unit = MICROVOLTS if MICROVOLTS in units else units[0]
    if others := [signal.name for signal in recording.signals if signal.unit != unit]:
        warn(f"Spectra leave out {', '.join(others)}, whose unit differs from the other channels'.")
    return [signal for signal in recording.signals if signal.unit == unit]


def shared_freqs(signals: Sequence[Signal], window: float, fmax: float, padding: int = 1) -> Array:
    """The frequencies up to `fmax` that a window resolves at each of the channels' rates."""
    slowest = min(signal.sfreq for signal in signals)
    n_samples = padding * round(window * slowest)
    if n_samples < 2:
        raise InputError(f"A window of {window:g} s is too short at {slowest:g} Hz: lengthen it.")
    freqs = np.arange(n_samples // 2 + 1) * slowest / n_samples
    return freqs[freqs <= fmax * (1 + 1e-9)]


def read_windows(
    recording: Recording, signals: Sequence[Signal], onsets: Array, window: float
) -> Array:
    """Read a window at each onset, from signals of one rate: signals x *onsets.shape x samples.

    Each window's first sample is subtracted from it. A window that crosses a gap, or an end of the
    recording, is NaN.
    """
    sfreq, times = signals[0].sfreq, onsets.ravel()
    n, segment_onsets = round(window * sfreq), np.array(recording.segments)[:, 0]
    segment = np.maximum(np.searchsorted(segment_onsets, times + 0.5 / sfreq, "right") - 1, 0)
    first, stop = np.array(recording.sample_spans(signals[0]))[segment].T
    starts = first + np.round((times - segment_onsets[segment]) * sfreq).astype(int)
    complete = np.flatnonzero((starts >= first) & (starts + n <= stop))
    complete = complete[np.argsort(starts[complete])]
    # Windows that lie close together are read at once, up to the size of a block.
    is_far = np.diff(starts[complete]) > n + _MAX_SKIPPED_SAMPLES // len(signals)
    is_far |= np.diff(starts[complete] * len(signals) // _BLOCK_SAMPLES) > 0
    rows = np.full((len(signals), len(times), n), np.nan, np.float32)
    for group in np.split(complete, np.flatnonzero(is_far) + 1) if complete.size else []:
        begin, end = starts[group[[0, -1]]].tolist()
        samples = read_together(signals, begin, end + n)
        cut = sliding_window_view(samples, n, axis=1)[:, starts[group] - begin]
        # Remove the amplifier's offset, which would cost too many digits in single precision.
        with np.errstate(invalid="ignore"):
            rows[:, group] = cut - cut[..., :1]
    return rows.reshape(len(signals), *onsets.shape, n)


def mean_spectra(
    recording: Recording,
    signals: Sequence[Signal],
    onsets: Array,
    window: float,
    *,
    time_bandwidth: float,
    fmax: float,
    padding: int = 1,
) -> Spectrum:
    """One spectrum per row of `onsets` (rows, windows), averaged over `signals` and windows.

    Each window is zero-padded to `padding` times its length. Incomplete windows are left out, and a
    row that has no complete window is NaN.
    """
    freqs = shared_freqs(signals, window, fmax, padding)
    groups = [[signals[i] for i in group] for group in alike_signals(signals)]

    def mean_of(part: Array) -> Array:
        total, count = np.zeros(1), np.zeros(len(part))
        for group in groups:
            rows = read_windows(recording, group, part, window)
            complete = np.isfinite(rows).all(axis=-1)
            rows[~complete] = 0
            spectrum = multitaper(
                rows,
                group[0].sfreq,
                time_bandwidth=time_bandwidth,
                fmax=fmax + 1 / window,
                n_fft=padding * rows.shape[-1],
            )
            total = total + spectrum.estimates[..., : len(freqs)].sum(axis=(0, 2), dtype=float)
            count += complete.sum(axis=(0, 2))
        return ratio(total, count[:, None, None])

    n_samples = onsets.size * padding * window * sum(signal.sfreq for signal in signals)
    parts = np.array_split(onsets, max(min(ceil(n_samples / _BLOCK_SAMPLES), len(onsets)), 1))
    estimates = np.concatenate(list(threaded_map(mean_of, parts, -1)))
    return Spectrum(freqs, estimates, 2 * time_bandwidth / window)
