"""Solvers built on matrix products, which beat LAPACK at the sizes of a 64-channel DTF.

Their products use NumPy, which releases the interpreter lock, so they also run well in threads.
"""

import numpy as np
from scipy.linalg import lapack

from statecls._core.types import Array

_BLOCK = 32  # Rows that `solve_positive` eliminates at a time.
_SMALLEST_SPLIT = 32  # Smaller matrices are inverted by LAPACK, in double precision.
_LEAF = 8  # The size at which the recursion of `_invert_in_place` ends.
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
        inverses.append(_invert_lower(lower))
        matrices[:, rows, rows.stop :] = inverses[-1] @ matrices[:, rows, rows.stop :]
        right[:, rows] = inverses[-1] @ (right[:, rows] - done @ right[:, above])
    for start, inverse in zip(reversed(starts), reversed(inverses), strict=True):
        rows, below = slice(start, start + _BLOCK), slice(start + _BLOCK, None)
        remainder = right[:, rows] - matrices[:, rows, below] @ right[:, below]
        right[:, rows] = inverse.swapaxes(1, 2) @ remainder
    return right


def _invert_lower(matrices: Array) -> Array:
    """The inverses of a stack of lower triangular matrices."""
    if matrices.shape[-1] < _SMALLEST_SPLIT:
        return np.linalg.inv(matrices)
    return np.array([lapack.dtrtri(matrix.T)[0].T for matrix in matrices])


def invert_sums(weights: Array, terms: Array) -> Array:
    """Invert the complex matrices Σₖ weights[i, k] terms[j, k], as j x i x rows x columns.

    Large matrices are inverted by blocks in single precision, to a relative error near 1e-4. That
    does not pivot, so each result is checked on a fixed vector, and those that fail are inverted
    again by LAPACK.
    """
    count, n_terms, size, _ = terms.shape
    flat, shape = terms.reshape(count, n_terms, -1), (count, len(weights), size, size)
    if size < _SMALLEST_SPLIT:
        return np.linalg.inv((weights @ flat).reshape(shape))
    inverses = (weights.astype(np.complex64) @ flat.astype(np.complex64)).reshape(shape)
    probe = np.exp(1j * np.arange(size) ** 2)  # Like random phases.
    images = (weights @ (terms @ probe)).astype(np.complex64)
    try:
        with np.errstate(all="ignore"):
            _invert_in_place(inverses)
            residuals = np.abs((inverses @ images[..., None])[..., 0] - probe).max(axis=-1)
    except np.linalg.LinAlgError:
        residuals = np.full(shape[:2], np.inf)
    for j, failed in enumerate(~(residuals < _MAX_RESIDUAL)):
        if failed.any():
            inverses[j, failed] = np.linalg.inv((weights[failed] @ flat[j]).reshape(-1, size, size))
    return inverses


def _invert_in_place(matrices: Array) -> None:
    """Invert [[A, B], [C, D]] from the inverses of A and of its Schur complement D - C A⁻¹ B."""
    if (size := matrices.shape[-1]) <= _LEAF:
        matrices[:] = np.linalg.inv(matrices)
        return
    halves = slice(size // 2), slice(size // 2, None)
    a, b, c, d = (matrices[..., rows, columns] for rows in halves for columns in halves)
    _invert_in_place(a)
    negated = -a
    right, left = negated @ b, c @ negated
    d += c @ right
    _invert_in_place(d)
    np.matmul(right, d, out=b)
    np.matmul(d, left, out=c)
    a += b @ left
