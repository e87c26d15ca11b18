"""Morlet wavelets as short filters at a low rate, reduced to the few shapes that they share.

Neighbours in frequency and time overlap so much that they are sums of fewer shapes: the 21
wavelets from 30 to 50 Hz, at four moments running, need 16.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from statecls._core.types import Array
from statecls.dsp.morlet.transform import TAIL, gain, reach

_TOLERANCE = 8e-6  # Of the peak gain of 2: as much as cutting the Gaussians' tails costs.
_WIDEST = 2.0  # A group's highest frequency over its lowest. Wider ones share too little.
_MOMENTS = (4, 32)  # The fewest and most points that share their shapes; more for long filters.


@dataclass(frozen=True)
class FilterGroup:
    """Wavelets for a signal whose band, from `low` to `high` Hz, has been moved down to 0 Hz.

    `shapes` takes the points from `lead` before a run of `moments` to `lead` after it, and `mixing`
    turns its result into moments x wavelets. Both work on real and imaginary parts in turn.
    """

    low: float
    high: float
    lead: int
    moments: int
    shapes: Array
    mixing: Array


@lru_cache(maxsize=16)
def filter_groups(
    freqs: tuple[float, ...], cycles: float, window: float, points: int
) -> list[FilterGroup]:
    """Rising `freqs` in groups whose bands fit into the rate of `points` per `window`."""
    rate, runs = points / window, [[freqs[0]]]
    for freq in freqs[1:]:
        low, high = _band([runs[-1][0], freq], cycles, window)
        if high - low <= rate and freq <= _WIDEST * runs[-1][0]:
            runs[-1].append(freq)
        else:
            runs.append([freq])
    return [_group(run, cycles, window, rate) for run in runs]


def _band(freqs: list[float], cycles: float, window: float) -> tuple[float, float]:
    """The lower edge is a whole number of cycles per window, and so a bin of every block."""
    low = min(freq * (1 - TAIL / cycles) for freq in freqs)
    return np.floor(low * window) / window, freqs[-1] * (1 + TAIL / cycles)


def _group(freqs: list[float], cycles: float, window: float, rate: float) -> FilterGroup:
    low, high = _band(freqs, cycles, window)
    low = max(low, 0.0)
    high, lead = min(high, low + rate), int(reach(freqs[0], cycles) * rate)
    moments = int(np.clip(lead // 4, *_MOMENTS))
    centres, times = np.array(freqs)[:, None], np.arange(moments)[:, None, None] / rate

    # The mixing comes from the filters' gains, which are smooth enough for a coarse grid.
    hertz = np.linspace(low, high, int(4 * (high - low) * (2 * lead + moments) / rate) + 2)
    gains = gain(hertz, centres, cycles) * np.exp(2j * np.pi * (hertz - low) * times)
    mixing = _fewest_columns(gains.reshape(-1, len(hertz)))

    ago = times - np.arange(-lead, moments + lead) / rate
    sigmas = cycles / (2 * np.pi * centres)
    bells = 2 * np.exp(-0.5 * (ago / sigmas) ** 2) / (np.sqrt(2 * np.pi) * sigmas * rate)
    filters = bells * np.exp(2j * np.pi * (centres - low) * ago)
    shapes = mixing.conj().T @ filters.reshape(len(mixing), -1)
    return FilterGroup(low, high, lead, moments, _real(shapes.T), _real(mixing.T))


def _fewest_columns(gains: Array) -> Array:
    """The fewest orthonormal columns whose sums give `gains` to within the tolerance."""
    columns, sizes, rows = np.linalg.svd(gains, full_matrices=False)

    def suffices(rank: int) -> bool:
        return np.abs(columns[:, rank:] * sizes[rank:] @ rows[rank:]).max() < _TOLERANCE

    return columns[:, : bisect_left(range(len(sizes)), True, key=suffices)]


def _real(matrix: Array) -> Array:
    """The real matrix that does to real and imaginary parts in turn what complex `matrix` does."""
    real = np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, [[0, 1], [-1, 0]])
    return np.ascontiguousarray(real, np.float32)
