"""Solvers built on matrix products, which beat LAPACK at the sizes of a 64-channel DTF.

They use NumPy alone, which releases the interpreter lock, so they also run well in threads.
"""

import numpy as np

from statecls._core.types import Array

_BLOCK = 64  # Rows that `solve_positive` eliminates at a time.
_SMALLEST_SPLIT = 32  # Smaller matrices are inverted by LAPACK, in double precision.
_LEAF = 8  # The size at which the recursion of `invert` ends.
_MAX_RESIDUAL = 1e-4  # Relative. An inverse that is worse is computed again by LAPACK.


def solve_positive(matrices: Array, right: Array) -> Array:
    """Solve a stack of positive definite systems by a block Cholesky factorisation.

    Only the upper triangles of `matrices` are read. Both arguments are overwritten.
    """
    starts, inverses = range(0, matrices.shape[-1], _BLOCK), []
    for start in starts:
        # With matrices = RᵀR, these rows become those of R, and `right` becomes R⁻ᵀ right.
        rows, above = slice(start, start + _BLOCK), slice(start)
        done = matrices[:, above, rows].swapaxes(1, 2)
        matrices[:, rows, start:] -= done @ matrices[:, above, start:]
        lower = np.linalg.cholesky(matrices[:, rows, rows].swapaxes(1, 2))
        inverses.append(np.linalg.inv(lower))
        matrices[:, rows, rows.stop :] = inverses[-1] @ matrices[:, rows, rows.stop :]
        right[:, rows] = inverses[-1] @ (right[:, rows] - done @ right[:, above])
    for start, inverse in zip(reversed(starts), reversed(inverses), strict=True):
        rows, below = slice(start, start + _BLOCK), slice(start + _BLOCK, None)
        remainder = right[:, rows] - matrices[:, rows, below] @ right[:, below]
        right[:, rows] = inverse.swapaxes(1, 2) @ remainder
    return right


def invert(matrices: Array) -> Array:
    """The inverses of a stack of complex matrices; large ones to a relative error near 1e-4.

    Large matrices are inverted by blocks in single precision. That does not pivot, so each result
    is checked on a fixed vector, and those that fail are inverted again by LAPACK.
    """
    size = matrices.shape[-1]
    if size < _SMALLEST_SPLIT:
        return np.linalg.inv(matrices)
    single = matrices.astype(np.complex64)
    probe = np.exp(1j * np.arange(size) ** 2).astype(np.complex64)[:, None]  # Like random phases.
    try:
        with np.errstate(all="ignore"):
            inverses = _invert_by_blocks(single)
            residuals = np.abs(inverses @ (single @ probe) - probe).max(axis=(1, 2))
    except np.linalg.LinAlgError:
        return np.linalg.inv(matrices)
    if (failed := ~(residuals < _MAX_RESIDUAL)).any():
        inverses[failed] = np.linalg.inv(matrices[failed])
    return inverses


def _invert_by_blocks(matrices: Array) -> Array:
    """Invert [[A, B], [C, D]] from the inverses of A and of its Schur complement D - C A⁻¹ B."""
    if (size := matrices.shape[-1]) <= _LEAF:
        return np.linalg.inv(matrices)
    first, second = slice(size // 2), slice(size // 2, None)
    a_inverse, c = _invert_by_blocks(matrices[:, first, first]), matrices[:, second, first]
    a_inverse_b = a_inverse @ matrices[:, first, second]
    complement_inverse = _invert_by_blocks(matrices[:, second, second] - c @ a_inverse_b)
    lower_left = -(complement_inverse @ (c @ a_inverse))
    result = np.empty_like(matrices)
    result[:, first, first] = a_inverse - a_inverse_b @ lower_left
    result[:, first, second] = -(a_inverse_b @ complement_inverse)
    result[:, second, first], result[:, second, second] = lower_left, complement_inverse
    return result
