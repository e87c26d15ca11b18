"""How rhythmic, steady and spiky the EEG is in the 4 s around each window of a block."""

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
REACH = 8.0
"""Seconds on either side of a window that the measures depend on."""

_RATE = 50.0  # Hz. Every signal is brought to this rate, so that its own rate does not matter.
_FRAME = 4.0  # Seconds: six cycles of the slowest rhythm.
_RHYTHM_BAND = (1.5, 22.0)
_WHITENED_BAND = (1.1, 22.0)
_SPIKE_BAND = (8.0, 40.0)
_SPIKE_RATES = (1.2, 12.0)  # Spikes per second.
_LAGS = np.arange(90) / 100  # Seconds, for the autocorrelation.
_PEAK_WIDTH = 4.0  # Hz. What is narrower than this counts as a spectrum's peaks.
_TINY = np.float32(1e-30)


def rhythm_measures(block: Block) -> Array:
    """Windows x `MEASURES`. None depends on the signal's gain. See `ChannelFeatures`."""
    layout = block.layout
    points = max(round(_RATE * layout.window), 1)
    rate, size = points / layout.window, points * layout.n_total
    spectrum = block.spectrum[:size]
    spectrum = spectrum * block.grid_shift(points, len(spectrum))
    spectrum /= np.abs(spectrum).max() + _TINY  # Fourth powers must fit single precision.
    rhythm_gain, wide_gain, spike_gain = _gains(layout.resolution, len(spectrum))
    waveform, wide = (
        fft.irfft(spectrum * gain, size, norm="forward") for gain in (rhythm_gain, wide_gain)
    )
    spikes = np.abs(fft.ifft(spectrum * spike_gain, size, norm="forward"))

    # Stability compares each frame with the nearest frames that do not overlap it.
    lag, length = max(round(_FRAME / layout.window), 1), 8 * round(_FRAME * rate / 8)
    numbers = np.arange(layout.kept.start - lag, layout.kept.stop + lag)
    starts = numbers * points + (points - length) // 2
    frames = sliding_window_view(waveform, length)[starts]
    spike_frames = sliding_window_view(spikes, length)[starts[lag:-lag]]

    wide_freqs, whitened = _whitened_power(
        sliding_window_view(wide, length)[starts[lag:-lag]], rate
    )
    freqs, power = _power(frames, rate, _RHYTHM_BAND)
    peaks = _spectral_peaks(power, freqs)
    likeness = (peaks[lag:] * peaks[:-lag]).sum(axis=1)
    power, squares = power[lag:-lag], frames[lag:-lag] ** 2
    concentration = (power**2).sum(axis=1) + _TINY
    squares /= squares.mean(axis=1, keepdims=True) + _TINY
    half_seconds = spike_frames.reshape(len(spike_frames), 8, -1).mean(axis=2)
    spike_frames -= spike_frames.mean(axis=1, keepdims=True)
    return np.column_stack(
        [
            _periodicity(freqs, power),
            _periodicity(wide_freqs, whitened),
            np.log((whitened**2).sum(axis=1) * len(wide_freqs)),
            (likeness[lag:] + likeness[:-lag]) / 2,
            power**2 @ np.log(freqs) / concentration,
            np.log((squares**2).mean(axis=1) + _TINY),
            np.log(half_seconds + _TINY).std(axis=1),
            _periodicity(*_power(spike_frames, rate, _SPIKE_RATES)),
        ]
    )


@lru_cache(maxsize=16)
def _gains(resolution: float, n_bins: int) -> tuple[Array, ...]:
    """The filters: for the rhythm, for whitening, and for spikes.

    The first two undo the EEG's fall in power with frequency. The second has no lower edge, which
    would itself look like a peak in the spectrum of slow artifact.
    """
    freqs = np.arange(n_bins) * resolution
    rhythm, spikes = (
        special.ndtr(8 * (freqs / low - 1)) * special.ndtr(16 * (1 - freqs / high))
        for low, high in (_RHYTHM_BAND, _SPIKE_BAND)
    )
    wide = freqs * special.ndtr(_RATE / 2 - 1 - freqs)
    return tuple(gain.astype(np.float32) for gain in (rhythm * np.sqrt(freqs), wide, spikes))


def _power(frames: Array, rate: float, band: tuple[float, float]) -> tuple[Array, Array]:
    """The frequencies in `band`, and each frame's share of its power at each."""
    length = frames.shape[1]
    padded = fft.next_fast_len(length + int(_LAGS[-1] * rate) + 1, real=True)
    freqs = fft.rfftfreq(padded, 1 / rate).astype(np.float32)
    inside = slice(*np.searchsorted(freqs, [0.85 * band[0], band[1]]))
    taper = np.hanning(length + 2)[1:-1].astype(np.float32)
    spectra = fft.rfft(frames * taper, padded)[:, inside]
    power = spectra.real**2 + spectra.imag**2
    return freqs[inside], power / (power.sum(axis=1, keepdims=True) + _TINY)


def _whitened_power(frames: Array, rate: float) -> tuple[Array, Array]:
    """As `_power`, over each spectrum's own trend: noise of any colour comes out flat."""
    freqs, power = _power(frames, rate, _WHITENED_BAND)
    # The trend is a parabola in log power and log frequency. Low frequencies have few bins, so
    # they weigh more.
    basis, weights = np.vander(np.log(freqs), 3), freqs**-0.25
    logs = np.log(power + 1e-12)
    fit = np.linalg.pinv(basis * weights[:, None]) * weights
    trend = logs @ fit.T.astype(np.float32) @ basis.T.astype(np.float32)
    whitened = np.exp(logs - trend)
    return freqs, whitened / whitened.sum(axis=1, keepdims=True)


def _periodicity(freqs: Array, power: Array) -> Array:
    """The highest autocorrelation after its first zero crossing, from normalised spectra."""
    # The taper's own autocorrelation is divided out (Boersma 1993).
    share = _LAGS / _FRAME
    turn = 2 * np.pi * share
    taper = (1 - share) * (2 + np.cos(turn)) / 3 + np.sin(turn) / (2 * np.pi)
    correlation = power @ (np.cos(2 * np.pi * np.outer(freqs, _LAGS)) / taper).astype(np.float32)
    return (correlation * np.maximum.accumulate(correlation < 0, axis=1)).max(axis=1)


def _spectral_peaks(power: Array, freqs: Array) -> Array:
    """Each amplitude spectrum without its broad shape, at unit length."""
    amplitude, width = np.sqrt(power), round(_PEAK_WIDTH / (freqs[1] - freqs[0])) | 1
    peaks = amplitude - ndimage.uniform_filter1d(amplitude, width, axis=1)
    return peaks / (np.linalg.norm(peaks, axis=1, keepdims=True) + _TINY)
