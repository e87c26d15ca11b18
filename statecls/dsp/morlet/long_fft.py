"""Long single-precision FFTs, split into short ones.

SciPy transforms four series side by side in little more time than one, so splitting pays.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from statecls._core.types import Array
from statecls.dsp.morlet.sliding import sliding_product

_WAYS = 4
_HEADROOM = 3  # The decimated rate over the highest bin's frequency, at least.
_FACTORS = range(32, 2, -1)
_STOP_BAND = 120.0  # dB. The highest bin is itself 15 dB down, until that is divided out.
_AT_ONCE = 16  # Decimated samples from one row of the product.


def low_spectrum(samples: Array, n_bins: int) -> Array:
    """`rfft(samples, norm="forward")[:n_bins]` of single-precision `samples`.

    Where the bins are few, the samples are decimated first. The filter only has to stop what would
    fold onto them, since its droop can be divided out of the spectrum; so it is short.
    """
    size = len(samples)
    n_bins = min(n_bins, size // 2 + 1)
    if size % _WAYS:
        return fft.rfft(samples, norm="forward")[:n_bins]
    fitting = (n for n in _FACTORS if not size % (n * _WAYS) and size >= _HEADROOM * n_bins * n)
    factor = next(fitting, 1)
    if factor > 1:
        start, hop = -(len(_low_pass(factor)) // 2), factor * _AT_ONCE
        decimated = sliding_product(samples, _decimator(factor), start, hop, -(-size // hop))
        samples = decimated.ravel()[: size // factor]
    series = _interleaved_spectra(samples, n_bins)
    series *= _twiddles(size, factor, n_bins)
    return series.sum(axis=0)


def from_spectrum(bins: Array, size: int) -> Array:
    """`ifft(bins, size, norm="forward")` along the last axis, as down and then across a table."""
    turns = _table_twiddles(size)
    table = np.zeros((*bins.shape[:-1], size), np.complex64)
    table[..., : bins.shape[-1]] = bins[..., :size]
    table = table.reshape(*bins.shape[:-1], *turns.shape)
    table = fft.ifft(table, axis=-2, norm="forward", overwrite_x=True)
    table *= turns
    return fft.ifft(table.swapaxes(-1, -2), axis=-2, norm="forward").reshape(*bins.shape[:-1], size)


@lru_cache(maxsize=16)
def _table_twiddles(size: int) -> Array:
    rows = max(n for n in range(1, int(np.sqrt(size)) + 1) if not size % n)
    turns = np.outer(np.arange(rows), np.arange(size // rows)) / size
    return np.exp(2j * np.pi * turns).astype(np.complex64)


def _interleaved_spectra(samples: Array, n_bins: int) -> Array:
    """Ways x bins: the FFT of every fourth sample, from each start, continued periodically."""
    period = len(samples) // _WAYS
    half = fft.rfft(samples.reshape(-1, _WAYS).T)
    known = half.shape[1]
    series = np.empty((_WAYS, max(n_bins, period)), np.complex64)
    series[:, :known] = half
    np.conjugate(half[:, period - known : 0 : -1], out=series[:, known:period])
    for lap in range(period, n_bins, period):
        series[:, lap : lap + period] = series[:, : min(period, n_bins - lap)]
    return series[:, :n_bins]


@lru_cache(maxsize=8)
def _twiddles(size: int, factor: int, n_bins: int) -> Array:
    """What lines the four series up in time, and undoes the low-pass."""
    turns = np.arange(n_bins) / size
    factors = np.exp(-2j * np.pi * factor * np.outer(np.arange(_WAYS), turns)) * factor / size
    if factor > 1:
        factors /= np.abs(np.polyval(_low_pass(factor), np.exp(2j * np.pi * turns)))
    return factors.astype(np.complex64)


@lru_cache(maxsize=8)
def _low_pass(factor: int) -> Array:
    """The shortest Dolph-Chebyshev window whose main lobe ends where folding begins."""
    edge = (1 - 1 / _HEADROOM) / factor
    order = np.arccosh(10 ** (_STOP_BAND / 20)) / np.arccosh(1 / np.cos(np.pi * edge))
    taps = signal.windows.chebwin(int(np.ceil(order + 1)) | 1, _STOP_BAND)
    return taps / taps.sum()


@lru_cache(maxsize=8)
def _decimator(factor: int) -> Array:
    taps = _low_pass(factor)
    matrix = np.zeros((len(taps) + factor * (_AT_ONCE - 1), _AT_ONCE), np.float32)
    for column in range(_AT_ONCE):
        matrix[column * factor : column * factor + len(taps), column] = taps
    return matrix
