"""Short filters as matrix products, which BLAS does several times faster than an FFT would."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from statecls._core.types import Array

_SMALL = 2**18  # Multiplications in a product. Larger ones wake BLAS's threads, which then spin.


def rows_per_product(matrix: Array) -> int:
    """How many rows to multiply by `matrix` at once."""
    return max(_SMALL // matrix.size, 1)


def sliding_product(values: Array, matrix: Array, start: int, hop: int, count: int) -> Array:
    """(..., count, columns): row j is `values[..., start + j * hop :][..., :taps] @ matrix`.

    `matrix` is taps x columns, and `values` repeats beyond its ends. BLAS cannot read rows that
    overlap, so each product takes frames that lie apart, and the next one those beside them.
    """
    taps, columns = matrix.shape
    apart = -(-taps // hop)
    tiles = -(-count // (apart * rows_per_product(matrix)))
    rows = -(-count // (apart * tiles))
    # Exactly as far as the last frame of the view below reaches.
    values = _repeating(values, start, start + (tiles * rows * apart - 1) * hop + taps)
    outer, step = values.shape[:-1], values.itemsize
    strides = (
        *values.strides[:-1],
        rows * apart * hop * step,
        hop * step,
        apart * hop * step,
        step,
    )
    frames = as_strided(values, (*outer, tiles, apart, rows, taps), strides, writeable=False)
    result = np.empty((*outer, tiles, rows, apart, columns), values.dtype)
    np.matmul(frames, matrix, out=result.swapaxes(-2, -3))
    return result.reshape(*outer, -1, columns)[..., :count, :]


def _repeating(values: Array, start: int, stop: int) -> Array:
    """`values[..., start:stop]` as if the last axis went round, and without gaps in memory."""
    size = values.shape[-1]
    laps = range(start // size * size, stop, size)
    pieces = [values[..., max(start - lap, 0) : stop - lap] for lap in laps]
    return np.ascontiguousarray(pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1))
