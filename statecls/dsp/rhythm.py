"""Measures of how rhythmic, stable and spiky the EEG is in the 4 s frame around each window.

The shipped seizure model was trained on these measures: changing one calls for retraining it.
"""

from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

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


def rhythm_measures(block: Block) -> list[Array]:
    """Each of `MEASURES` in every window. `ChannelFeatures` defines them; none depends on gain."""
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
        return sliding_window_view(values, length, axis=-1)[..., starts, :]

    band = _Band.of(length, rate, _RHYTHM_BAND)
    power = band.relative_power(framed(waveform))
    peaks = _spectral_peaks(power, band)
    similarity = _sum_of_products(peaks[..., lag:], peaks[..., :-lag])
    squared_power = power**2
    # Weighting by squared power brings the mean close to the highest peak.
    frequency = _weighted_sums(np.log(band.freqs), squared_power) / (squared_power.sum(0) + _TINY)

    wide, spikes = _Band.of(length, rate, _WHITENED_BAND), _Band.of(length, rate, _SPIKE_RATES)
    whitened = _whitened(wide.relative_power(framed(wideband)[..., measured, :]), wide)

    spike_frames = framed(spike_envelope)[..., measured, :]
    half_seconds = spike_frames.reshape(*spike_frames.shape[:-1], 8, -1)
    half_second_means = np.einsum("...hp->h...", half_seconds, order="C") * (8 / length)
    spike_power = spikes.relative_power(spike_frames, half_second_means.mean(axis=0))
    measures = {
        "periodicity": _periodicity(power, band)[..., measured],
        "whitened_periodicity": _periodicity(whitened, wide),
        "peakedness": np.log(_sum_of_products(whitened, whitened) * len(wide.freqs)),
        "stability": (similarity[..., lag:] + similarity[..., :-lag]) / 2,
        "frequency": frequency[..., measured],
        "kurtosis": np.log(_kurtosis(framed(waveform**2)[..., measured, :]) + _TINY),
        "burstiness": np.log(half_second_means + _TINY).std(axis=0),
        "spike_periodicity": _periodicity(spike_power, spikes),
    }
    return [measures[name] for name in MEASURES]


def _filtered_signals(block: Block, points_per_window: int) -> tuple[Array, Array, Array]:
    """The rhythm band, the wideband signal and the spike band's envelope, at the reduced rate."""
    size = points_per_window * block.layout.n_total
    spectrum = block.spectrum_below(size)
    n_bins = spectrum.shape[-1]
    # Fourth powers must fit single precision.
    parts = spectrum.view(np.float32)
    largest = np.maximum(parts.max(axis=-1), -parts.min(axis=-1))[..., None]
    spectrum = (parts / (largest + _TINY)).view(np.complex64)
    spectrum *= block.grid_shift(points_per_window, n_bins)
    *real_gains, spike_gain = _gains(block.layout.resolution, n_bins)
    half = min((size + 1) // 2, n_bins)
    waveform, wideband = (
        fft.irfft(spectrum[..., :half] * gain[:half], size, norm="forward") for gain in real_gains
    )
    spectrum *= spike_gain
    return waveform, wideband, np.abs(from_spectrum(spectrum, size))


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
    return tuple(gain.astype(np.complex64) for gain in (rhythm * np.sqrt(freqs), wideband, spikes))


class _Band:
    """The bins of a frame's spectrum within `limits` Hz, and the matrices that act on them.

    Spectra have their bins on the first axis, because numpy reduces a short last axis slowly.
    """

    def __init__(self, length: int, rate: float, limits: tuple[float, float]) -> None:
        # Zero padding keeps the autocorrelation from wrapping around.
        padded = fft.next_fast_len(length + int(_LAGS[-1] * rate) + 1, real=True)
        freqs = fft.rfftfreq(padded, 1 / rate)
        bins = slice(*np.searchsorted(freqs.astype(np.float32), [0.85 * limits[0], limits[1]]))
        self.freqs = freqs[bins].astype(np.float32)
        # The Fourier transform of the first half of a tapered frame, timed from the frame's middle.
        phases = 2 * np.pi * np.outer(freqs[bins], np.arange(length // 2) - (length - 1) / 2) / rate
        taper = np.hanning(length + 2)[1 : length // 2 + 1]
        self._cosines, self._sines = (
            (f(phases) * taper).astype(np.float32) for f in (np.cos, np.sin)
        )

    @classmethod
    @lru_cache(maxsize=16)
    def of(cls, length: int, rate: float, limits: tuple[float, float]) -> "_Band":
        return cls(length, rate, limits)

    def relative_power(self, frames: Array, means: Array | None = None) -> Array:
        """The fraction of each frame's power in the band that lies at each of `freqs`.

        `frames` is ... x points, and any `means` are subtracted from them. At this size a matrix
        product is faster than an FFT. The real part of a spectrum comes from the frame's even part
        and the imaginary part from its odd one, which halves the work.
        """
        half = frames.shape[-1] // 2
        head, mirrored_tail = frames[..., :half], frames[..., : half - 1 : -1].copy()
        even = head + mirrored_tail
        odd = np.subtract(head, mirrored_tail, out=mirrored_tail)
        if means is not None:
            even -= 2 * means[..., None]
        power, imaginary = (
            self._cosines @ even.reshape(-1, half).T,
            self._sines @ odd.reshape(-1, half).T,
        )
        np.square(power, out=power)
        power += np.square(imaginary, out=imaginary)
        power /= power.sum(axis=0) + _TINY
        return power.reshape(-1, *frames.shape[:-1])

    @cached_property
    def trend(self) -> tuple[Array, Array]:
        """Two matrices: from log power to a parabola against log frequency, and to its values.

        Low frequencies have fewer bins per octave, so they get more weight in the fit.
        """
        freqs = self.freqs.astype(float)
        # Centring keeps the three terms from cancelling, which would cost digits.
        basis, weights = np.vander(np.log(freqs) - np.log(freqs).mean(), 3), freqs**-0.25
        fit = np.linalg.pinv(basis * weights[:, None]) * weights
        return fit.astype(np.float32), basis.astype(np.float32)

    @cached_property
    def autocorrelation(self) -> Array:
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
        mirrored = np.pad(identity, ((width // 2, width // 2), (0, 0)), "symmetric")
        return identity - sliding_window_view(mirrored, width, axis=0).mean(axis=-1)


def _whitened(power: Array, band: _Band) -> Array:
    """The relative power divided by each spectrum's own trend, so that any 1/f noise is flat."""
    fit, basis = band.trend
    whitened = np.log(power + 1e-12)
    whitened -= _weighted_sums(basis, _weighted_sums(fit, whitened))
    np.exp(whitened, out=whitened)
    whitened /= whitened.sum(axis=0)
    return whitened


def _periodicity(power: Array, band: _Band) -> Array:
    """The highest autocorrelation after its first zero crossing, from normalised spectra."""
    correlation = band.autocorrelation @ power.reshape(len(power), -1)
    # The first negative lag is the one with the most lags left. `argmax` would be slower.
    lags_left = np.arange(len(_LAGS), 0, -1, dtype=np.uint8)[:, None]
    left_at_crossing = ((correlation < 0).view(np.uint8) * lags_left).max(axis=0)
    correlation *= lags_left <= left_at_crossing
    return correlation.max(axis=0).reshape(power.shape[1:])


def _spectral_peaks(power: Array, band: _Band) -> Array:
    """Each amplitude spectrum minus its moving average, scaled to unit length."""
    peaks = _weighted_sums(band.sharpening, np.sqrt(power))
    peaks /= np.sqrt(_sum_of_products(peaks, peaks)) + _TINY
    return peaks


def _kurtosis(squares: Array) -> Array:
    """The kurtosis of frames without a mean, from their squares (... x points)."""
    energy = np.einsum("...i->...", squares) + _TINY  # For short rows, faster than `sum`.
    return np.einsum("...i,...i->...", squares, squares) / energy / energy * squares.shape[-1]


def _weighted_sums(weights: Array, spectra: Array) -> Array:
    """`weights @ spectra`, along the first axis of the spectra."""
    sums = weights @ spectra.reshape(len(spectra), -1)
    return sums.reshape(*weights.shape[:-1], *spectra.shape[1:])


def _sum_of_products(first: Array, second: Array) -> Array:
    return np.einsum("i...,i...->...", first, second)
