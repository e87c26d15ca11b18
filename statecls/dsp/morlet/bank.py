"""Many Morlet wavelets at a low rate, for little more than the price of a few.

A group of wavelets is narrow in frequency, so one short inverse FFT moves its whole band down to a
low rate. There one matrix product applies the few shapes that they share, and another mixes those.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from statecls._core.types import Array
from statecls.dsp.blocks import Block
from statecls.dsp.morlet.filters import FilterGroup, filter_groups
from statecls.dsp.morlet.long_fft import from_spectrum
from statecls.dsp.morlet.sliding import rows_per_product, sliding_product
from statecls.dsp.morlet.transform import TAIL, gain

_CACHED = 24  # Products mixed at once, so that their coefficients stay in the processor's cache.
_OVERSAMPLING, _TAPS, _BETA = 3.25, 7, 9.0  # Together they interpolate to about 1e-4.


class LowRateMorlet:
    """A block's wavelet coefficients up to `highest` Hz, at `points` in each of `windows`.

    The points are the middles of equal parts of a window. Their rate must exceed 10 f / cycles.
    """

    def __init__(
        self, block: Block, highest: float, cycles: float, points: int, windows: range
    ) -> None:
        self._block, self._cycles, self._points, self._windows = block, cycles, points, windows
        self._spectrum = block.spectrum_below(self._n_bins(highest))

    def amplitudes(self, freqs: tuple[float, ...]) -> Array:
        """The modulus: points x rising `freqs`."""
        layout, points, moduli = self._block.layout, self._points, []
        for group in filter_groups(freqs, self._cycles, layout.window, points):
            first = round(group.low / layout.resolution)
            last = min(int(group.high / layout.resolution), len(self._spectrum))
            # The band is moved down to 0 Hz, which leaves the modulus as it is.
            bins = self._spectrum[first:last] * self._block.grid_shift(points, last)[first:]
            band = from_spectrum(bins, points * layout.n_total)
            start, count = points * self._windows.start, points * len(self._windows)
            moduli.append(_moduli(band, group, start, count))
        return moduli[0] if len(moduli) == 1 else np.hstack(moduli)

    def phasors(self, freqs: tuple[float, ...]) -> Array:
        """Real and imaginary parts x slow `freqs` x points, scaled so that the largest is about 1.

        They are transformed at a few points per cycle, and interpolated from there.
        """
        layout, spectrum = self._block.layout, self._spectrum[: self._n_bins(max(freqs))]
        least = _OVERSAMPLING * max(freqs) * (1 + TAIL / self._cycles) * layout.window
        few = fft.next_fast_len(int(np.ceil(least)), real=True)
        gains = _gains(freqs, self._cycles, layout.resolution, len(spectrum))
        shifted = spectrum * self._block.grid_shift(few, len(spectrum))
        coarse = from_spectrum(shifted * gains, few * layout.n_total)
        parts = np.stack([coarse.real, coarse.imag])
        parts /= np.abs(parts).max() or 1.0
        matrix, start = _interpolation(few, self._points), few * self._windows.start - _TAPS
        fine = sliding_product(parts, matrix, start, few, len(self._windows))
        return fine.reshape(2, len(freqs), -1)

    def _n_bins(self, freq: float) -> int:
        """How many bins the wavelet at `freq` reaches."""
        return int(freq * (1 + TAIL / self._cycles) / self._block.layout.resolution) + 1


def _moduli(band: Array, group: FilterGroup, start: int, count: int) -> Array:
    """`count` points from `start` on x the group's wavelets."""
    rows, (rank, width) = rows_per_product(group.mixing), group.mixing.shape
    products = -(-count // (group.moments * rows))
    shaped = sliding_product(
        band.view(np.float32),
        group.shapes,
        2 * (start - group.lead),
        2 * group.moments,
        products * rows,
    ).reshape(products, rows, rank)
    result = np.empty((products, rows, width // 2), np.float32)
    for at in range(0, products, _CACHED):
        some = slice(at, at + _CACHED)
        np.abs((shaped[some] @ group.mixing).view(np.complex64), out=result[some])
    return result.reshape(products * rows * group.moments, -1)[:count]


@lru_cache(maxsize=16)
def _interpolation(few: int, points: int) -> Array:
    """A Kaiser-windowed sinc from a window's coarse points, with their neighbours, to its fine."""
    taps = np.arange(-_TAPS, few + _TAPS)
    distance = (np.arange(points) + 0.5) * few / points - 0.5 - taps[:, None]
    inside = np.maximum(1 - (distance / _TAPS) ** 2, 0)
    weights = np.sinc(distance) * np.i0(_BETA * np.sqrt(inside)) / np.i0(_BETA) * (inside > 0)
    return weights.astype(np.float32)


@lru_cache(maxsize=16)
def _gains(freqs: tuple[float, ...], cycles: float, resolution: float, n_bins: int) -> Array:
    hertz = resolution * np.arange(n_bins)
    return gain(hertz, np.array(freqs)[:, None], cycles).astype(np.float32)
