"""A fast bank of Morlet wavelets, evaluated at a reduced rate.

A group of neighbouring wavelets covers a narrow band, so one short inverse FFT shifts that band to
0 Hz and decimates it. One matrix product then applies the few basis filters that the wavelets share
(see `filters`), and a second combines their outputs into the wavelet coefficients.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from statecls._core.types import Array
from statecls.dsp.blocks import Block
from statecls.dsp.morlet.filters import FilterGroup, filter_groups
from statecls.dsp.morlet.long_fft import from_spectrum
from statecls.dsp.morlet.sliding import rows_per_product, sliding_product
from statecls.dsp.morlet.transform import TAIL, wavelet_gain

_PRODUCTS_AT_ONCE = 24  # Few enough that their results stay in the processor's cache.
# The interpolation of the phase wavelets: the coarse rate over their highest frequency, the taps on
# either side, and the Kaiser window's beta. Together they give an error of about 1e-4.
_OVERSAMPLING, _TAPS, _KAISER_BETA = 3.25, 7, 9.0


class LowRateMorlet:
    """A block's wavelet coefficients up to `highest` Hz, at `points` times in each of `windows`.

    The times are the middles of equal parts of a window. For a wavelet at f Hz, there must be over
    10 f / `cycles` of them per second.
    """

    def __init__(
        self, block: Block, highest: float, cycles: float, points: int, windows: range
    ) -> None:
        self._block, self._cycles, self.points, self._windows = block, cycles, points, windows
        self._spectrum = block.spectrum_below(self._n_bins(highest))

    def amplitudes(self, freqs: tuple[float, ...]) -> Array:
        """The modulus of one channel's coefficients, as points x `freqs`, which must ascend."""
        layout, points, moduli = self._block.layout, self.points, []
        for group in filter_groups(freqs, self._cycles, layout.window, points):
            first = round(group.low / layout.resolution)
            last = min(int(group.high / layout.resolution), len(self._spectrum))
            # The band is moved down to 0 Hz, which leaves the modulus as it is.
            bins = self._spectrum[first:last] * self._block.grid_shift(points, last)[first:]
            band = from_spectrum(bins, points * layout.n_total)
            start, count = points * self._windows.start, points * len(self._windows)
            moduli.append(_moduli(band, group, start, count))
        return moduli[0] if len(moduli) == 1 else np.hstack(moduli)

    def summed_amplitude(self, freqs: tuple[float, ...]) -> Array:
        """The sum of `amplitudes` over a few `freqs`, each through its own FFT: ... x points.

        The points may be half as many as `amplitudes` needs. The bins beyond their rate are then
        folded back, which gives the same values at those points.
        """
        layout, total = self._block.layout, np.zeros(0)
        size = self.points * layout.n_total
        for freq in freqs:
            first = max(int(freq * (1 - TAIL / self._cycles) / layout.resolution), 0)
            last = min(self._n_bins(freq), self._spectrum.shape[-1])
            gain = _gains((freq,), self._cycles, layout.resolution, last)[0, first:]
            shift = self._block.grid_shift(self.points, last)[first:]
            bins = self._spectrum[..., first:last] * (gain * shift)
            bins[..., : max(last - first - size, 0)] += bins[..., size:]
            amplitude = np.abs(from_spectrum(bins, size))
            total = np.add(total, amplitude, out=total) if total.size else amplitude
        return total[..., self.points * self._windows.start : self.points * self._windows.stop]

    def phasors(self, freqs: tuple[float, ...]) -> Array:
        """The coefficients at low `freqs`, as (real, imaginary) x ... x freqs x points.

        They are computed at a few points per cycle and then interpolated. Only their phase is
        needed, so they are scaled to a maximum of about 1.
        """
        layout, spectrum = self._block.layout, self._spectrum[..., : self._n_bins(max(freqs))]
        min_points = _OVERSAMPLING * max(freqs) * (1 + TAIL / self._cycles) * layout.window
        n_coarse = fft.next_fast_len(int(np.ceil(min_points)), real=True)
        gains = _gains(freqs, self._cycles, layout.resolution, spectrum.shape[-1])
        shifted = spectrum * self._block.grid_shift(n_coarse, spectrum.shape[-1])
        coarse = from_spectrum(shifted[..., None, :] * gains, n_coarse * layout.n_total)
        parts = np.stack([coarse.real, coarse.imag])
        largest = np.abs(parts).max(axis=(0, -2, -1), keepdims=True)
        parts /= np.where(largest > 0, largest, 1)
        matrix, start = (
            _interpolation_matrix(n_coarse, self.points),
            n_coarse * self._windows.start - _TAPS,
        )
        fine = sliding_product(parts, matrix, start, n_coarse, len(self._windows))
        return fine.reshape(*parts.shape[:-1], -1)

    def _n_bins(self, freq: float) -> int:
        """The number of FFT bins from 0 Hz to the upper end of the wavelet at `freq`."""
        return int(freq * (1 + TAIL / self._cycles) / self._block.layout.resolution) + 1


def _moduli(band: Array, group: FilterGroup, start: int, count: int) -> Array:
    """Filter a frequency-shifted band. Return the moduli at `count` points x the wavelets."""
    rows, (rank, width) = rows_per_product(group.mixing), group.mixing.shape
    n_products = -(-count // (group.n_outputs * rows))  # Rounded up.
    # Real and imaginary parts alternate in the float view, so positions are doubled.
    basis_outputs = sliding_product(
        band.view(np.float32),
        group.basis,
        2 * (start - group.half_length),
        2 * group.n_outputs,
        n_products * rows,
    ).reshape(n_products, rows, rank)
    result = np.empty((n_products, rows, width // 2), np.float32)
    for first in range(0, n_products, _PRODUCTS_AT_ONCE):
        batch = slice(first, first + _PRODUCTS_AT_ONCE)
        np.abs((basis_outputs[batch] @ group.mixing).view(np.complex64), out=result[batch])
    return result.reshape(n_products * rows * group.n_outputs, -1)[:count]


@lru_cache(maxsize=16)
def _interpolation_matrix(n_coarse: int, points: int) -> Array:
    """A Kaiser-windowed sinc matrix that interpolates one window from coarse to fine points."""
    taps = np.arange(-_TAPS, n_coarse + _TAPS)
    distance = (np.arange(points) + 0.5) * n_coarse / points - 0.5 - taps[:, None]
    inside = np.maximum(1 - (distance / _TAPS) ** 2, 0)
    weights = (
        np.sinc(distance)
        * np.i0(_KAISER_BETA * np.sqrt(inside))
        / np.i0(_KAISER_BETA)
        * (inside > 0)
    )
    return weights.astype(np.float32)


@lru_cache(maxsize=16)
def _gains(freqs: tuple[float, ...], cycles: float, resolution: float, n_bins: int) -> Array:
    bin_freqs = resolution * np.arange(n_bins)
    return wavelet_gain(bin_freqs, np.array(freqs)[:, None], cycles).astype(np.float32)
