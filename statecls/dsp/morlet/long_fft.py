"""Long single-precision FFTs, split into several short ones for speed.

SciPy transforms four series at once in little more time than one. So fewer than four are split,
and more are transformed as they are.
"""

from functools import lru_cache
from math import isqrt

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import fft

from statecls._core.types import Array
from statecls.dsp.morlet.sliding import sliding_product

_N_SERIES = 4  # A forward FFT is split into this many interleaved series.
_MIN_OVERSAMPLING = 3  # The decimated rate, over the frequency of the highest bin.
_DECIMATION_FACTORS = range(32, 2, -1)  # The largest that fits is used.
# The attenuation of the anti-alias filter. It also lowers the highest bin by 15 dB, which is
# corrected afterwards.
_STOP_BAND_DB = 120.0
_OUTPUTS_PER_ROW = 16  # Decimated samples that one row of the matrix product gives.


def low_spectrum(samples: Array, n_bins: int) -> Array:
    """Compute `rfft(samples, norm="forward")[..., :n_bins]` of single-precision `samples`.

    If few bins are needed, the samples are decimated first. The anti-alias filter can be short: it
    only has to stop what would alias onto those bins, and its passband droop is divided out of the
    spectrum.
    """
    size = samples.shape[-1]
    n_bins = min(n_bins, size // 2 + 1)
    fitting = (
        n
        for n in _DECIMATION_FACTORS
        if not size % (n * _N_SERIES) and size >= _MIN_OVERSAMPLING * n_bins * n
    )
    factor = next(fitting, 1)
    if factor == 1 and (size % _N_SERIES or _has_enough_series(samples)):
        return fft.rfft(samples, norm="forward")[..., :n_bins]
    if factor > 1:
        start, hop = -(len(_low_pass(factor)) // 2), factor * _OUTPUTS_PER_ROW
        decimated = sliding_product(
            samples, _decimation_matrix(factor), start, hop, -(-size // hop)
        )
        samples = decimated.reshape(*samples.shape[:-1], -1)[..., : size // factor]
    twiddles = _twiddles(size, factor, n_bins)
    if _has_enough_series(samples):
        return fft.rfft(samples)[..., :n_bins] * twiddles[0]
    series = _interleaved_spectra(samples, n_bins)
    series *= twiddles
    return series.sum(axis=-2)


def from_spectrum(bins: Array, size: int) -> Array:
    """Compute `ifft(bins, size, norm="forward")` along the last axis, by the four-step algorithm.

    The bins are arranged as a matrix, transformed along its columns, multiplied by twiddle factors,
    and transformed along its rows.
    """
    table = np.empty((*bins.shape[:-1], size), np.complex64)
    table[..., : bins.shape[-1]], table[..., bins.shape[-1] :] = bins[..., :size], 0
    if _has_enough_series(table):
        return fft.ifft(table, norm="forward", overwrite_x=True)
    twiddles = _table_twiddles(size)
    table = table.reshape(*bins.shape[:-1], *twiddles.shape)
    table = fft.ifft(table, axis=-2, norm="forward", overwrite_x=True)
    table *= twiddles
    return fft.ifft(table.swapaxes(-1, -2), axis=-2, norm="forward").reshape(*bins.shape[:-1], size)


def phase_ramps(cycles_per_step: ArrayLike, n_steps: int) -> Array:
    """`exp(2πi c k)` for each c of `cycles_per_step`, with k from 0 to `n_steps` on a last axis.

    The exponential is slow, so this multiplies a coarse ramp by a fine one.
    """
    angles, n_fine = 2j * np.pi * np.asarray(cycles_per_step)[..., None], isqrt(n_steps) + 1
    coarse, fine = (np.exp(angles * step * np.arange(n_fine)) for step in (n_fine, 1))
    ramps = coarse[..., :, None] * fine[..., None, :]
    return ramps.reshape(*angles.shape[:-1], -1)[..., :n_steps]


def _has_enough_series(values: Array) -> bool:
    return values.size >= _N_SERIES * values.shape[-1]


@lru_cache(maxsize=16)
def _table_twiddles(size: int) -> Array:
    """The twiddle factors of the four-step algorithm, for the squarest matrix of `size` entries."""
    rows = max(n for n in range(1, int(np.sqrt(size)) + 1) if not size % n)
    return phase_ramps(np.arange(rows) / size, size // rows).astype(np.complex64)


def _interleaved_spectra(samples: Array, n_bins: int) -> Array:
    """Series x bins: the FFT of every fourth sample, from each offset, extended periodically."""
    *channels, size = samples.shape
    period = size // _N_SERIES
    half = fft.rfft(samples.reshape(*channels, period, _N_SERIES).swapaxes(-1, -2))
    n_half = half.shape[-1]
    series = np.empty((*channels, _N_SERIES, max(n_bins, period)), np.complex64)
    series[..., :n_half] = half
    np.conjugate(half[..., period - n_half : 0 : -1], out=series[..., n_half:period])
    for start in range(period, n_bins, period):
        series[..., start : start + period] = series[..., : min(period, n_bins - start)]
    return series[..., :n_bins]


@lru_cache(maxsize=8)
def _twiddles(size: int, factor: int, n_bins: int) -> Array:
    """The factors that align the four series in time and correct the anti-alias filter's droop."""
    factors = phase_ramps(-factor * np.arange(_N_SERIES) / size, n_bins)
    factors *= factor / size
    if factor > 1:
        factors /= np.abs(np.polyval(_low_pass(factor), phase_ramps(1 / size, n_bins)))
    return factors.astype(np.complex64)


@lru_cache(maxsize=8)
def _low_pass(factor: int) -> Array:
    """The shortest Dolph-Chebyshev window whose main lobe ends where aliasing begins."""
    edge = (1 - 1 / _MIN_OVERSAMPLING) / factor
    order = np.arccosh(10 ** (_STOP_BAND_DB / 20)) / np.arccosh(1 / np.cos(np.pi * edge))
    taps = scipy.signal.windows.chebwin(int(np.ceil(order + 1)) | 1, _STOP_BAND_DB)
    return taps / taps.sum()


@lru_cache(maxsize=8)
def _decimation_matrix(factor: int) -> Array:
    """The matrix that filters and decimates a frame: each column holds the taps, shifted."""
    taps = _low_pass(factor)
    matrix = np.zeros((len(taps) + factor * (_OUTPUTS_PER_ROW - 1), _OUTPUTS_PER_ROW), np.float32)
    for column in range(_OUTPUTS_PER_ROW):
        matrix[column * factor : column * factor + len(taps), column] = taps
    return matrix
