"""Morlet wavelets as short FIR filters at a reduced rate, in a low-rank factorisation.

Wavelets that are neighbours in frequency and time overlap so much that they are linear combinations
of far fewer basis filters. The 21 wavelets from 30 to 50 Hz, at four consecutive points, need only
16.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from statecls._core.types import Array
from statecls.dsp.morlet.transform import TAIL, wavelet_gain, wavelet_reach

# The largest error in gain, where the peak gain is 2. Cutting the Gaussians' tails costs as much.
_TOLERANCE = 8e-6
# The largest ratio of a group's highest to its lowest frequency. Wider groups overlap too little.
_MAX_FREQ_RATIO = 2.0
# The minimum and maximum number of consecutive points that share a basis. Long filters get more.
_OUTPUT_LIMITS = (4, 32)


@dataclass(frozen=True)
class FilterGroup:
    """The factorised filters of a group of wavelets, for a band that was shifted to 0 Hz.

    Both matrices are real, and act on alternating real and imaginary parts.

    Attributes
    ----------
    low, high
        The edges of the band before the shift, in Hz.
    half_length
        The number of input points that a filter needs on either side of an output point.
    n_outputs
        The number of consecutive output points that are computed together.
    basis
        The matrix from those points, with `half_length` more on either side, to the outputs of the
        basis filters.
    mixing
        The matrix from those outputs to the coefficients, as points x wavelets.
    """

    low: float
    high: float
    half_length: int
    n_outputs: int
    basis: Array
    mixing: Array


@lru_cache(maxsize=16)
def filter_groups(
    freqs: tuple[float, ...], cycles: float, window: float, points: int
) -> list[FilterGroup]:
    """Group ascending `freqs` so that each group's band fits a rate of `points` per `window`."""
    rate, groups = points / window, [[freqs[0]]]
    for freq in freqs[1:]:
        low, high = _band([groups[-1][0], freq], cycles, window)
        if high - low <= rate and freq <= _MAX_FREQ_RATIO * groups[-1][0]:
            groups[-1].append(freq)
        else:
            groups.append([freq])
    return [_factorise(group, cycles, window, rate) for group in groups]


def _band(freqs: list[float], cycles: float, window: float) -> tuple[float, float]:
    """The band in Hz that the wavelets cover.

    Its lower edge is a whole number of cycles per window, and so is an FFT bin of every block.
    """
    low = min(freq * (1 - TAIL / cycles) for freq in freqs)
    return np.floor(low * window) / window, freqs[-1] * (1 + TAIL / cycles)


def _factorise(freqs: list[float], cycles: float, window: float, rate: float) -> FilterGroup:
    low, high = _band(freqs, cycles, window)
    low = max(low, 0.0)
    high = min(high, low + rate)
    half_length = int(wavelet_reach(freqs[0], cycles) * rate)
    n_outputs = int(np.clip(half_length // 4, *_OUTPUT_LIMITS))
    centres, times = np.array(freqs)[:, None], np.arange(n_outputs)[:, None, None] / rate

    # The mixing matrix comes from the filters' gains, which are smooth enough for a coarse grid.
    grid = np.linspace(low, high, int(4 * (high - low) * (2 * half_length + n_outputs) / rate) + 2)
    gains = wavelet_gain(grid, centres, cycles) * np.exp(2j * np.pi * (grid - low) * times)
    mixing = _low_rank_basis(gains.reshape(-1, len(grid)))

    # The basis filters are the wavelets' impulse responses, projected onto that matrix.
    lags = times - np.arange(-half_length, n_outputs + half_length) / rate
    sigmas = cycles / (2 * np.pi * centres)
    gaussians = 2 * np.exp(-0.5 * (lags / sigmas) ** 2) / (np.sqrt(2 * np.pi) * sigmas * rate)
    filters = gaussians * np.exp(2j * np.pi * (centres - low) * lags)
    basis = mixing.conj().T @ filters.reshape(len(mixing), -1)
    return FilterGroup(
        low, high, half_length, n_outputs, _as_real_matrix(basis.T), _as_real_matrix(mixing.T)
    )


def _low_rank_basis(gains: Array) -> Array:
    """The fewest left singular vectors that reproduce `gains` to within the tolerance."""
    columns, singular_values, rows = np.linalg.svd(gains, full_matrices=False)

    def suffices(rank: int) -> bool:
        return np.abs(columns[:, rank:] * singular_values[rank:] @ rows[rank:]).max() < _TOLERANCE

    return columns[:, : bisect_left(range(len(singular_values)), True, key=suffices)]


def _as_real_matrix(matrix: Array) -> Array:
    """The real form of a complex matrix, which acts on alternating real and imaginary parts."""
    real = np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, [[0, 1], [-1, 0]])
    return np.ascontiguousarray(real, np.float32)
