"""Measures of how rhythmic, stable and spiky the EEG is in the 4 s frame around each window.

The shipped seizure model was trained on these measures: changing one calls for retraining it.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, special

from statecls._core.types import Array
from statecls.dsp.blocks import Block

MEASURES = (
    "periodicity",
    "whitened_periodicity",
    "peakedness",
    "stability",
    "frequency",
    "kurtosis",
    "burstiness",
    "spike_periodicity",
)
REACH = 8.0  # Seconds on either side of a window that the measures depend on.

_RATE = 50.0  # Hz. Every signal is resampled to this rate, so that its own rate does not matter.
_FRAME_SECONDS = 4.0  # Six cycles of the slowest rhythm.
_RHYTHM_BAND = (1.5, 22.0)  # Hz: for periodicity, stability, frequency and kurtosis.
_WHITENED_BAND = (1.1, 22.0)  # Hz: for whitened periodicity and peakedness.
_SPIKE_BAND = (8.0, 40.0)  # Hz: its envelope gives burstiness and spike periodicity.
_SPIKE_RATES = (1.2, 12.0)  # Spikes per second that count towards spike periodicity.
_LAGS = np.arange(90) / 100  # Seconds: the lags of the autocorrelation.
_PEAK_WIDTH = 4.0  # Hz. Features of a spectrum that are narrower than this count as peaks.
_TINY = np.float32(1e-30)  # Prevents division by zero and the logarithm of zero.


def rhythm_measures(block: Block) -> Array:
    """Windows x `MEASURES`, which `ChannelFeatures` defines. None depends on the signal's gain."""
    layout = block.layout
    points_per_window = max(round(_RATE * layout.window), 1)
    rate = points_per_window / layout.window
    waveform, wideband, spike_envelope = _filtered_signals(block, points_per_window)

    # Stability compares each frame with the nearest frames that do not overlap it, which lie `lag`
    # windows away. So the waveform is cut into `lag` more frames on either side.
    lag = max(round(_FRAME_SECONDS / layout.window), 1)
    measured = slice(lag, -lag)
    length = 8 * round(_FRAME_SECONDS * rate / 8)  # Divisible into eight half seconds.
    numbers = np.arange(layout.kept.start - lag, layout.kept.stop + lag)
    starts = numbers * points_per_window + (points_per_window - length) // 2
    frames = sliding_window_view(waveform, length)[starts]
    wideband_frames = sliding_window_view(wideband, length)[starts[measured]]
    spike_frames = sliding_window_view(spike_envelope, length)[starts[measured]]

    freqs, power = _relative_power(frames, rate, _RHYTHM_BAND)
    peaks = _spectral_peaks(power, freqs)
    similarity = (peaks[lag:] * peaks[:-lag]).sum(axis=1)
    power = power[measured]
    whitened_freqs, whitened = _whitened_power(wideband_frames, rate)

    squares = frames[measured] ** 2
    squares /= squares.mean(axis=1, keepdims=True) + _TINY
    half_second_means = spike_frames.reshape(len(spike_frames), 8, -1).mean(axis=2)
    spike_frames -= spike_frames.mean(axis=1, keepdims=True)
    measures = {
        "periodicity": _periodicity(freqs, power),
        "whitened_periodicity": _periodicity(whitened_freqs, whitened),
        "peakedness": np.log((whitened**2).sum(axis=1) * len(whitened_freqs)),
        "stability": (similarity[lag:] + similarity[:-lag]) / 2,
        # Weighting by squared power brings the mean close to the highest peak.
        "frequency": power**2 @ np.log(freqs) / ((power**2).sum(axis=1) + _TINY),
        "kurtosis": np.log((squares**2).mean(axis=1) + _TINY),
        "burstiness": np.log(half_second_means + _TINY).std(axis=1),
        "spike_periodicity": _periodicity(*_relative_power(spike_frames, rate, _SPIKE_RATES)),
    }
    return np.column_stack([measures[name] for name in MEASURES])


def _filtered_signals(block: Block, points_per_window: int) -> tuple[Array, Array, Array]:
    """The rhythm band, the wideband signal and the spike band's envelope, at the reduced rate."""
    size = points_per_window * block.layout.n_total
    spectrum = block.spectrum[:size]
    spectrum = spectrum * block.grid_shift(points_per_window, len(spectrum))
    spectrum /= np.abs(spectrum).max() + _TINY  # Fourth powers must fit single precision.
    rhythm_gain, wideband_gain, spike_gain = _gains(block.layout.resolution, len(spectrum))
    return (
        fft.irfft(spectrum * rhythm_gain, size, norm="forward"),
        fft.irfft(spectrum * wideband_gain, size, norm="forward"),
        np.abs(fft.ifft(spectrum * spike_gain, size, norm="forward")),
    )


@lru_cache(maxsize=16)
def _gains(resolution: float, n_bins: int) -> tuple[Array, ...]:
    """The gains of three filters: for the rhythm band, the wideband signal and the spike band.

    The first two rise with frequency, to offset the fall of EEG power. The second has no lower
    edge, because an edge would look like a peak in the spectrum of slow artifact.
    """
    freqs = np.arange(n_bins) * resolution
    rhythm, spikes = (
        special.ndtr(8 * (freqs / low - 1)) * special.ndtr(16 * (1 - freqs / high))
        for low, high in (_RHYTHM_BAND, _SPIKE_BAND)
    )
    wideband = freqs * special.ndtr(_RATE / 2 - 1 - freqs)
    return tuple(gain.astype(np.float32) for gain in (rhythm * np.sqrt(freqs), wideband, spikes))


def _relative_power(frames: Array, rate: float, band: tuple[float, float]) -> tuple[Array, Array]:
    """The frequencies in `band`, and the fraction of each frame's power at each of them."""
    length = frames.shape[1]
    # Zero padding keeps the autocorrelation from wrapping around.
    padded = fft.next_fast_len(length + int(_LAGS[-1] * rate) + 1, real=True)
    freqs = fft.rfftfreq(padded, 1 / rate).astype(np.float32)
    inside = slice(*np.searchsorted(freqs, [0.85 * band[0], band[1]]))
    taper = np.hanning(length + 2)[1:-1].astype(np.float32)
    spectra = fft.rfft(frames * taper, padded)[:, inside]
    power = spectra.real**2 + spectra.imag**2
    return freqs[inside], power / (power.sum(axis=1, keepdims=True) + _TINY)


def _whitened_power(frames: Array, rate: float) -> tuple[Array, Array]:
    """The relative power divided by each spectrum's own trend, so that any 1/f noise is flat."""
    freqs, power = _relative_power(frames, rate, _WHITENED_BAND)
    # The trend is a parabola of log power against log frequency. Low frequencies have fewer bins
    # per octave, so they get more weight.
    basis, weights = np.vander(np.log(freqs), 3), freqs**-0.25
    logs = np.log(power + 1e-12)
    fit = np.linalg.pinv(basis * weights[:, None]) * weights
    trend = logs @ fit.T.astype(np.float32) @ basis.T.astype(np.float32)
    whitened = np.exp(logs - trend)
    return freqs, whitened / whitened.sum(axis=1, keepdims=True)


def _periodicity(freqs: Array, power: Array) -> Array:
    """The highest autocorrelation after its first zero crossing, from normalised spectra."""
    # The autocorrelation is the cosine transform of the power. It is divided by the Hann taper's
    # own autocorrelation (Boersma 1993).
    fraction = _LAGS / _FRAME_SECONDS
    angle = 2 * np.pi * fraction
    taper = (1 - fraction) * (2 + np.cos(angle)) / 3 + np.sin(angle) / (2 * np.pi)
    correlation = power @ (np.cos(2 * np.pi * np.outer(freqs, _LAGS)) / taper).astype(np.float32)
    after_crossing = np.maximum.accumulate(correlation < 0, axis=1)
    return (correlation * after_crossing).max(axis=1)


def _spectral_peaks(power: Array, freqs: Array) -> Array:
    """Each amplitude spectrum minus its moving average, scaled to unit length."""
    amplitude = np.sqrt(power)
    width = round(_PEAK_WIDTH / (freqs[1] - freqs[0])) | 1  # An odd number of bins.
    peaks = amplitude - ndimage.uniform_filter1d(amplitude, width, axis=1)
    return peaks / (np.linalg.norm(peaks, axis=1, keepdims=True) + _TINY)
