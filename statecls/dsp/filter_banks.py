"""Morlet and Butterworth filter banks, which turn a spectrum into analytic signals at any rate."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import fft

from statecls._core.types import Array
from statecls.dsp.morlet.transform import highest_frequency, wavelet_gain, wavelet_reach

_ORDER = 4  # Of the Butterworth filters.
# The distance from a band's centre beyond which its gain counts as zero: in standard deviations for
# a wavelet, and in bandwidths for a Butterworth filter.
_SKIRT = 5.0
_TIME_CONSTANTS = 12.0  # After this many, a Butterworth filter's impulse response counts as zero.


@dataclass(frozen=True)
class MorletBank:
    """Complex Morlet wavelets of `cycles` cycles, for a signal sampled at `sfreq`."""

    sfreq: float
    cycles: float

    def fits(self, centres: Array) -> Array:
        """Whether each band lies between 0 Hz and Nyquist."""
        return centres <= highest_frequency(self.sfreq, self.cycles)

    def reach(self, centres: Array) -> float:
        """Seconds on either side of an impulse until the slowest filter's response has ended."""
        return wavelet_reach(centres.min(), self.cycles)

    def envelope_rate(self, centres: Array) -> Array:
        """The sampling rate in Hz that each band's envelope needs."""
        return 16 * centres / self.cycles

    def gain(self, centres: Array, freqs: Array) -> Array:
        """The gain at `freqs`, which is 1 at the centre."""
        return wavelet_gain(freqs, centres, self.cycles) / 2

    def skirt(self, centre: float) -> float:
        """Hz on either side of the centre beyond which the gain is a few millionths."""
        return _SKIRT * centre / self.cycles


@dataclass(frozen=True)
class ButterworthBank:
    """Fourth-order Butterworth band-passes, run forwards and backwards, with a Hilbert transform.

    Bands are `width` Hz wide, or half their centre frequency if that is None. The methods have the
    same meaning as those of `MorletBank`.
    """

    sfreq: float
    width: float | None

    def fits(self, centres: Array) -> Array:
        low, high = self._edges(centres)
        return (low > 0) & (high < self.sfreq / 2)

    def reach(self, centres: Array) -> float:
        low, high = map(self._warped, self._edges(centres))
        # The low-pass prototype's least damped pole gives two poles of each band-pass.
        half = np.exp(0.5j * np.pi * (1 + 1 / _ORDER)) * (high - low) / 2
        poles = half + np.sqrt(half**2 - low * high) * np.array([[1], [-1]])
        # After the bilinear transform, the pole nearest the unit circle decays most slowly.
        radius = np.abs((1 + poles) / (1 - poles)).max()
        return float(-_TIME_CONSTANTS / np.log(radius) / self.sfreq)

    def envelope_rate(self, centres: Array) -> Array:
        low, high = self._edges(centres)
        return 8 * (high - low)

    def gain(self, centres: Array, freqs: Array) -> Array:
        low, high = map(self._warped, self._edges(centres))
        warped = self._warped(np.clip(freqs, 1e-9, self.sfreq / 2 - 1e-9))
        # The matching frequency of the low-pass prototype, whose cut-off is 1.
        prototype_freq = (warped - low * high / warped) / (high - low)
        return 1 / (1 + prototype_freq ** (2 * _ORDER))

    def skirt(self, centre: float) -> float:
        return _SKIRT * (self.width or centre / 2)

    def _edges(self, centres: Array) -> tuple[Array, Array]:
        half = centres / 4 if self.width is None else self.width / 2
        return centres - half, centres + half

    def _warped(self, freqs: Array) -> Array:
        """Frequencies pre-warped for the bilinear transform."""
        return np.tan(np.pi * freqs / self.sfreq)


FilterBank: TypeAlias = MorletBank | ButterworthBank


def analytic(
    bank: FilterBank, spectrum: Array, resolution: float, centres: Array, n_points: int
) -> Array:
    """The analytic signal of each band, as centres x `n_points` evenly spaced through a block.

    `spectrum` is the block's `rfft(..., norm="forward")`, with bins `resolution` Hz apart. Sampling
    at a lower rate aliases bin k to bin k modulo `n_points`. The bins are folded in that way before
    the inverse FFT, so the values are exact at any rate.
    """
    bands = np.zeros((len(centres), n_points), spectrum.dtype)
    for band, centre in zip(bands, centres, strict=True):
        first = max(int((centre - bank.skirt(centre)) / resolution), 1)
        stop = min(int((centre + bank.skirt(centre)) / resolution) + 2, len(spectrum))
        gain = 2 * bank.gain(centre, np.arange(first, stop) * resolution)
        filtered = spectrum[first:stop] * gain.astype(np.float32)
        wrap_points = range(n_points - first % n_points, len(filtered), n_points)
        head, *folds = np.split(filtered, wrap_points)
        band[first % n_points :][: len(head)] = head
        for fold in folds:
            band[: len(fold)] += fold
    return fft.ifft(bands, norm="forward", overwrite_x=True)
