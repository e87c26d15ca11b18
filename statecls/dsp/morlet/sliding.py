"""Short FIR filters as matrix products, which BLAS computes several times faster than by FFT."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from statecls._core.types import Array

# The limit for one matrix product. A larger one starts BLAS's threads, which then busy-wait.
_MAX_MULTIPLICATIONS = 2**18


def rows_per_product(matrix: Array) -> int:
    """How many rows to multiply by `matrix` at once."""
    return max(_MAX_MULTIPLICATIONS // matrix.size, 1)


def sliding_product(values: Array, matrix: Array, start: int, hop: int, count: int) -> Array:
    """Multiply overlapping frames of `values` by `matrix` (taps x columns).

    The result has shape (..., count, columns), and its row j is `values[..., start + j * hop
    :][..., :taps] @ matrix`. `values` is treated as periodic.
    """
    taps, columns = matrix.shape
    # BLAS cannot read a matrix whose rows overlap in memory. So each product takes every n-th
    # frame, with n large enough to avoid overlap. `-(-a // b)` divides and rounds up.
    n_interleaved = -(-taps // hop)
    n_batches = -(-count // (n_interleaved * rows_per_product(matrix)))
    rows = -(-count // (n_interleaved * n_batches))
    # The strided view is not bounds-checked, so this must reach the end of its last frame.
    values = _periodic_slice(
        values, start, start + (n_batches * rows * n_interleaved - 1) * hop + taps
    )
    outer, itemsize = values.shape[:-1], values.itemsize
    strides = (
        *values.strides[:-1],
        rows * n_interleaved * hop * itemsize,
        hop * itemsize,
        n_interleaved * hop * itemsize,
        itemsize,
    )
    frames = as_strided(
        values, (*outer, n_batches, n_interleaved, rows, taps), strides, writeable=False
    )
    result = np.empty((*outer, n_batches, rows, n_interleaved, columns), values.dtype)
    np.matmul(frames, matrix, out=result.swapaxes(-2, -3))
    return result.reshape(*outer, -1, columns)[..., :count, :]


def _periodic_slice(values: Array, start: int, stop: int) -> Array:
    """`values[..., start:stop]` with the last axis treated as periodic, as a contiguous array."""
    size = values.shape[-1]
    period_starts = range(start // size * size, stop, size)
    pieces = [values[..., max(start - offset, 0) : stop - offset] for offset in period_starts]
    return np.ascontiguousarray(pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1))
