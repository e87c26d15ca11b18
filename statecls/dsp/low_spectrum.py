"""The first bins of a long real FFT, for a fraction of its cost."""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from statecls._types import Array
from statecls.dsp.sliding import sliding_product

_WAYS = 4  # SciPy transforms this many series side by side, in little more time than one.
_HEADROOM = 3.0  # The decimated rate over the highest bin's frequency, at least.
_FACTORS = range(64, 2, -1)
_STOP_BAND = 110.0  # dB. The ripple in the pass band is as small: 3e-6.
_AT_ONCE = 16  # Decimated samples from one row of the product.


def low_spectrum(samples: Array, n_bins: int) -> Array:
    """`rfft(samples, norm="forward")[:n_bins]` of single-precision `samples`."""
    size = len(samples)
    n_bins = min(n_bins, size // 2 + 1)
    if size % _WAYS:
        return fft.rfft(samples, norm="forward")[:n_bins]
    fitting = (n for n in _FACTORS if not size % (n * _WAYS) and size >= _HEADROOM * n_bins * n)
    if factor := next(fitting, None):
        # The cut-off is rounded up, so that blocks of any length share a few filters.
        matrix, half = _decimator(factor, np.ceil(30 * n_bins * factor / size) / 30)
        count = -(-size // (factor * _AT_ONCE))
        samples = sliding_product(samples, matrix, -half, factor * _AT_ONCE, count)
        samples = samples.ravel()[: size // factor]
    return _interleaved(samples, n_bins)


def _interleaved(samples: Array, n_bins: int) -> Array:
    """Transform every fourth sample by itself, and put the wanted bins together from theirs."""
    period = len(samples) // _WAYS
    half = fft.rfft(samples.reshape(-1, _WAYS).T)
    series = np.empty((_WAYS, max(n_bins, period)), np.complex64)
    series[:, : half.shape[1]] = half
    np.conjugate(half[:, period - half.shape[1] : 0 : -1], out=series[:, half.shape[1] : period])
    for lap in range(period, n_bins, period):
        series[:, lap : lap + period] = series[:, : min(period, n_bins - lap)]
    series = series[:, :n_bins]
    series *= _twiddles(len(samples), n_bins)
    return series.sum(axis=0)


@lru_cache(maxsize=8)
def _twiddles(size: int, n_bins: int) -> Array:
    turns = np.outer(np.arange(_WAYS), np.arange(n_bins)) / size
    return (np.exp(-2j * np.pi * turns) / size).astype(np.complex64)


@lru_cache(maxsize=8)
def _decimator(factor: int, kept: float) -> tuple[Array, int]:
    """A low-pass for `sliding_product`, and its half length.

    It spares the share `kept` of the new rate, and stops only what would fold onto that.
    """
    length, beta = signal.kaiserord(_STOP_BAND, 2 * (1 - 2 * kept) / factor)
    taps = signal.firwin(length | 1, 1 / factor, window=("kaiser", beta))
    matrix = np.zeros((len(taps) + factor * (_AT_ONCE - 1), _AT_ONCE), np.float32)
    for column in range(_AT_ONCE):
        matrix[column * factor : column * factor + len(taps), column] = taps
    return matrix, len(taps) // 2
