"""Two ways from a spectrum to analytic signals around centre frequencies, at any rate."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import fft

from statecls._core.types import Array
from statecls.dsp.morlet import transform as morlet

_ORDER = 4
_SKIRT = 5.0  # Standard deviations, or Butterworth widths, at which a band is cut.
_DECAYS = 12.0  # Time constants after which it has stopped ringing.


@dataclass(frozen=True)
class MorletBank:
    """Complex Morlet wavelets of `cycles` cycles, for a signal sampled at `sfreq`."""

    sfreq: float
    cycles: float

    def fits(self, centres: Array) -> Array:
        """Whether each band lies between 0 Hz and Nyquist."""
        return centres <= morlet.highest_frequency(self.sfreq, self.cycles)

    def reach(self, centres: Array) -> float:
        """Seconds on either side of a moment that the slowest filter sees."""
        return morlet.reach(centres.min(), self.cycles)

    def envelope_rate(self, centres: Array) -> Array:
        """Points per second that each band's envelope needs."""
        return 16 * centres / self.cycles

    def gain(self, centres: Array, freqs: Array) -> Array:
        """The response at `freqs`, which is 1 at the centre."""
        return morlet.gain(freqs, centres, self.cycles) / 2

    def skirt(self, centre: float) -> float:
        """Hz on either side of the centre beyond which the gain is a few millionths."""
        return _SKIRT * centre / self.cycles


@dataclass(frozen=True)
class ButterworthBank:
    """Fourth-order Butterworth band-passes, run both ways, and the Hilbert transform.

    Bands are `width` Hz wide, or half their centre frequency if that is None. The methods are
    those of `MorletBank`.
    """

    sfreq: float
    width: float | None

    def fits(self, centres: Array) -> Array:
        low, high = self._edges(centres)
        return (low > 0) & (high < self.sfreq / 2)

    def reach(self, centres: Array) -> float:
        low, high = map(self._warped, self._edges(centres))
        half = np.exp(0.5j * np.pi * (1 + 1 / _ORDER)) * (high - low) / 2
        poles = half + np.sqrt(half**2 - low * high) * np.array([[1], [-1]])
        return float(-_DECAYS / np.log(np.abs((1 + poles) / (1 - poles)).max()) / self.sfreq)

    def envelope_rate(self, centres: Array) -> Array:
        low, high = self._edges(centres)
        return 8 * (high - low)

    def gain(self, centres: Array, freqs: Array) -> Array:
        low, high = map(self._warped, self._edges(centres))
        warped = self._warped(np.clip(freqs, 1e-9, self.sfreq / 2 - 1e-9))
        distance = (warped - low * high / warped) / (high - low)
        return 1 / (1 + distance ** (2 * _ORDER))

    def skirt(self, centre: float) -> float:
        return _SKIRT * (self.width or centre / 2)

    def _edges(self, centres: Array) -> tuple[Array, Array]:
        half = centres / 4 if self.width is None else self.width / 2
        return centres - half, centres + half

    def _warped(self, freqs: Array) -> Array:
        return np.tan(np.pi * freqs / self.sfreq)


FilterBank: TypeAlias = MorletBank | ButterworthBank


def analytic(
    bank: FilterBank, spectrum: Array, resolution: float, centres: Array, n_points: int
) -> Array:
    """Analytic signals at `n_points` even steps through a block, centres x points.

    `spectrum` is the block's `rfft(..., norm="forward")`, with bins `resolution` Hz apart.
    Sampling at a low rate sends bin k to k modulo `n_points`, so the values are exact at any rate.
    """
    bands = np.zeros((len(centres), n_points), spectrum.dtype)
    for band, centre in zip(bands, centres, strict=True):
        first = max(int((centre - bank.skirt(centre)) / resolution), 1)
        stop = min(int((centre + bank.skirt(centre)) / resolution) + 2, len(spectrum))
        gain = 2 * bank.gain(centre, np.arange(first, stop) * resolution)
        passed = spectrum[first:stop] * gain.astype(np.float32)
        head, *turns = np.split(passed, range(n_points - first % n_points, len(passed), n_points))
        band[first % n_points :][: len(head)] = head
        for turn in turns:
            band[: len(turn)] += turn
    return fft.ifft(bands, norm="forward", overwrite_x=True)
