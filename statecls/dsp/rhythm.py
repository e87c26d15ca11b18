"""Measures of how rhythmic, stable and spiky the EEG is in the 4 s frame around each window.

The shipped seizure model was trained on these measures: changing one calls for retraining it.
"""

from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, special

from statecls._core.types import Array
from statecls.dsp.blocks import Block
from statecls.dsp.morlet.long_fft import from_spectrum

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
    first = (layout.kept.start - lag) * points_per_window + (points_per_window - length) // 2
    starts = slice(first, first + (layout.n_kept + 2 * lag) * points_per_window, points_per_window)

    def framed(values: Array) -> Array:
        return sliding_window_view(values, length)[starts]

    frames, wideband_frames = framed(waveform), framed(wideband)[measured]
    spike_frames, squares = framed(spike_envelope)[measured], framed(waveform**2)[measured]

    band = _Band.of(length, rate, _RHYTHM_BAND)
    power = band.relative_power(frames)
    peaks = _spectral_peaks(power, band)
    similarity = _row_products(peaks[lag:], peaks[:-lag])
    power = power[measured]
    wide, spikes = _Band.of(length, rate, _WHITENED_BAND), _Band.of(length, rate, _SPIKE_RATES)
    whitened = _whitened(wide.relative_power(wideband_frames), wide)

    squares = squares / (_row_sums(squares)[:, None] / length + _TINY)
    half_second_means = _row_sums(spike_frames.reshape(len(spike_frames), 8, -1)) * (8 / length)
    spike_frames = spike_frames - half_second_means.mean(axis=1, keepdims=True)
    squared_power = power**2
    measures = {
        "periodicity": _periodicity(power, band),
        "whitened_periodicity": _periodicity(whitened, wide),
        "peakedness": np.log(_row_products(whitened, whitened) * len(wide.freqs)),
        "stability": (similarity[lag:] + similarity[:-lag]) / 2,
        # Weighting by squared power brings the mean close to the highest peak.
        "frequency": squared_power @ np.log(band.freqs) / (_row_sums(squared_power) + _TINY),
        "kurtosis": np.log(_row_products(squares, squares) / length + _TINY),
        "burstiness": np.log(half_second_means + _TINY).std(axis=1),
        "spike_periodicity": _periodicity(spikes.relative_power(spike_frames), spikes),
    }
    return np.column_stack([measures[name] for name in MEASURES])


def _filtered_signals(block: Block, points_per_window: int) -> tuple[Array, Array, Array]:
    """The rhythm band, the wideband signal and the spike band's envelope, at the reduced rate."""
    size = points_per_window * block.layout.n_total
    spectrum = block.spectrum_below(size)
    spectrum = spectrum * block.grid_shift(points_per_window, len(spectrum))
    # Fourth powers must fit single precision.
    spectrum *= 1 / (np.abs(spectrum.view(np.float32)).max() + _TINY)
    rhythm_gain, wideband_gain, spike_gain = _gains(block.layout.resolution, len(spectrum))
    # One complex FFT gives two real signals, as its real and its imaginary part.
    half, bins = (size - 1) // 2 + 1, np.zeros((2, size), np.complex64)
    gain = rhythm_gain[:half] + 1j * wideband_gain[:half]
    bins[0, : len(gain)] = spectrum[:half] * gain
    bins[0, : -len(gain) : -1] = spectrum[1:half].conj() * gain[1:]
    bins[1, : len(spectrum)] = spectrum * spike_gain
    both, spikes = from_spectrum(bins, size)
    return both.real.copy(), both.imag.copy(), np.abs(spikes)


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


class _Band:
    """The bins of a frame's spectrum within `limits` Hz, and the matrices that act on them."""

    def __init__(self, length: int, rate: float, limits: tuple[float, float]) -> None:
        # Zero padding keeps the autocorrelation from wrapping around.
        self._padded = fft.next_fast_len(length + int(_LAGS[-1] * rate) + 1, real=True)
        freqs = fft.rfftfreq(self._padded, 1 / rate).astype(np.float32)
        self._bins = slice(*np.searchsorted(freqs, [0.85 * limits[0], limits[1]]))
        self._taper = np.hanning(length + 2)[1:-1].astype(np.float32)
        self.freqs = freqs[self._bins]

    @classmethod
    @lru_cache(maxsize=16)
    def of(cls, length: int, rate: float, limits: tuple[float, float]) -> "_Band":
        return cls(length, rate, limits)

    def relative_power(self, frames: Array) -> Array:
        """The fraction of each frame's power in the band that lies at each of `freqs`."""
        tapered = np.zeros((len(frames), self._padded), np.float32)
        np.multiply(frames, self._taper, out=tapered[:, : len(self._taper)])
        power = np.abs(fft.rfft(tapered)[:, self._bins])
        np.square(power, out=power)
        power /= _row_sums(power)[:, None] + _TINY
        return power

    @cached_property
    def detrending(self) -> Array:
        """Takes the trend off log power: a parabola against log frequency.

        Low frequencies have fewer bins per octave, so they get more weight in the fit.
        """
        freqs = self.freqs.astype(float)
        basis, weights = np.vander(np.log(freqs), 3), freqs**-0.25
        fit = np.linalg.pinv(basis * weights[:, None]) * weights
        return (np.eye(len(freqs)) - basis @ fit).T.astype(np.float32)

    @cached_property
    def cosines(self) -> Array:
        """Lags x bins: turns power into autocorrelation, over the taper's own (Boersma 1993)."""
        fraction = _LAGS / _FRAME_SECONDS
        angle = 2 * np.pi * fraction
        taper = (1 - fraction) * (2 + np.cos(angle)) / 3 + np.sin(angle) / (2 * np.pi)
        return (np.cos(2 * np.pi * np.outer(_LAGS, self.freqs)) / taper[:, None]).astype(np.float32)

    @cached_property
    def sharpening(self) -> Array:
        """Takes the moving average over `_PEAK_WIDTH` off a spectrum."""
        width = round(_PEAK_WIDTH / (self.freqs[1] - self.freqs[0])) | 1  # An odd number of bins.
        identity = np.eye(len(self.freqs), dtype=np.float32)
        return identity - ndimage.uniform_filter1d(identity, width, axis=1)


def _whitened(power: Array, band: _Band) -> Array:
    """The relative power divided by each spectrum's own trend, so that any 1/f noise is flat."""
    whitened = np.exp(np.log(power + 1e-12) @ band.detrending)
    return whitened / _row_sums(whitened)[:, None]


def _periodicity(power: Array, band: _Band) -> Array:
    """The highest autocorrelation after its first zero crossing, from normalised spectra."""
    correlation = band.cosines @ power.T
    is_negative = correlation < 0
    crossing = np.where(is_negative.any(axis=0), is_negative.argmax(axis=0), len(_LAGS))
    correlation *= np.arange(len(_LAGS))[:, None] >= crossing
    return correlation.max(axis=0)


def _spectral_peaks(power: Array, band: _Band) -> Array:
    """Each amplitude spectrum minus its moving average, scaled to unit length."""
    peaks = np.sqrt(power) @ band.sharpening
    return peaks / (np.sqrt(_row_products(peaks, peaks))[:, None] + _TINY)


def _row_sums(values: Array) -> Array:
    """The sums along the last axis. For short rows, einsum is several times as fast as `sum`."""
    return np.einsum("...i->...", values)


def _row_products(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)
