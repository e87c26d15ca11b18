"""Multitaper spectra of windows of a recording, read block by block."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS, Signal
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.dsp.arrays import ratio
from statecls.dsp.multitaper_spectrum import Spectrum, multitaper
from statecls.errors import InputError, warn

_SAMPLES_AT_ONCE = 1 << 18
_MOST_WINDOWS_PER_COLUMN = 4


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """Power over time, in `unit` squared per Hz, as the mean of `channels`.

    Attributes
    ----------
    times
        The middle of each column, in seconds, `step` apart.
    power, low, high
        (times, freqs): the density and its 95 % jackknife interval. NaN where no channel has a
        whole window.
    resolution
        2W, in Hz.
    """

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
    """The multitaper spectrogram, averaged over channels; `pick` one to see it alone.

    `window` and `time_bandwidth` default to those of Westover et al. 2015, who step by 0.1 s.
    `most_columns` widens the step as needed; a column then is the mean of as many windows as
    fit it, up to four, evenly spread. A recording shorter than `window` has no columns.
    """
    for name, value in (("window", window), ("step", step), ("fmax", fmax)):
        check_positive(name, value)
    per_column = 1
    if most_columns is not None:
        check_positive("most_columns", most_columns)
        if (recording.duration - window) / step >= int(most_columns):
            step = recording.duration / max(int(most_columns), 1)
            per_column = int(np.clip(step // window, 1, _MOST_WINDOWS_PER_COLUMN))
    width = step if per_column > 1 else window
    times = width / 2 + step * np.arange(int((recording.duration - width) / step + 1 + 1e-9))
    offsets = width * ((np.arange(per_column) + 0.5) / per_column - 0.5) - window / 2
    signals = comparable_signals(recording)
    freqs = shared_freqs(signals, window, fmax)
    resolution = 2 * time_bandwidth / window
    values = np.empty((3, len(times), len(freqs)), np.float32)
    at_once = ceil(_SAMPLES_AT_ONCE / (per_column * window * recording.sfreq))
    starts = range(0, len(times), at_once)
    for start in track(starts, "Spectrogram", len(starts)):
        columns = slice(start, start + at_once)
        onsets = times[columns, None] + offsets
        block = mean_spectra(
            recording, signals, onsets, window, time_bandwidth=time_bandwidth, fmax=fmax
        )
        values[:, columns] = block.power, block.low, block.high
    power, low, high = values
    names, unit = tuple(signal.name for signal in signals), signals[0].unit
    return Spectrogram(times, freqs, power, low, high, window, step, resolution, names, unit)


def comparable_signals(recording: Recording) -> list[Signal]:
    """The channels whose power can be averaged: those in microvolts, else in the first's unit."""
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


def read_windows(recording: Recording, signal: Signal, onsets: Array, window: float) -> Array:
    """(*onsets.shape, samples), each less its first sample; NaN if not within one segment."""
    n, times = round(window * signal.sfreq), onsets.ravel()
    begins = np.array(recording.segments)[:, 0]
    segment = np.maximum(np.searchsorted(begins, times + 0.5 / signal.sfreq, "right") - 1, 0)
    first, stop = np.array(recording.sample_spans(signal))[segment].T
    starts = first + np.round((times - begins[segment]) * signal.sfreq).astype(int)
    blocks = np.where((starts >= first) & (starts + n <= stop), starts // _SAMPLES_AT_ONCE, -1)
    rows = np.full((len(times), n), np.nan, np.float32)
    for block in np.unique(blocks[blocks >= 0]):
        chosen = starts[blocks == block]
        samples = signal.read(int(chosen.min()), int(chosen.max()) + n)
        cut = sliding_window_view(samples, n)[chosen - chosen.min()]
        # An amplifier's offset would use up single precision.
        with np.errstate(invalid="ignore"):
            rows[blocks == block] = cut - cut[:, :1]
    return rows.reshape(*onsets.shape, n)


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
    """A spectrum per row of `onsets` (rows, windows): the mean over `signals` and whole windows.

    Each window is padded to `padding` times its length. A row without a whole window is NaN.
    """
    freqs = shared_freqs(signals, window, fmax, padding)
    total, count = np.zeros(1), np.zeros(len(onsets))
    for signal in signals:
        rows = read_windows(recording, signal, onsets, window)
        whole = np.isfinite(rows).all(axis=-1)
        rows[~whole] = 0
        spectrum = multitaper(
            rows,
            signal.sfreq,
            time_bandwidth=time_bandwidth,
            fmax=fmax + 1 / window,
            n_fft=padding * rows.shape[-1],
        )
        total = total + spectrum.estimates[..., : len(freqs)].sum(axis=1)
        count += whole.sum(axis=1)
    estimates = ratio(total, count[:, None, None])
    return Spectrum(freqs, estimates, 2 * time_bandwidth / window)
