import numpy as np
import pytest

from statecls.dsp.linear_algebra import invert_sums, solve_positive


@pytest.mark.parametrize("size", [1, 16, 64, 65, 200])
def test_positive_systems_are_solved_from_their_upper_triangles(size):
    rng = np.random.default_rng(size)
    samples, right = rng.normal(size=(3, 2 * size, size)), rng.normal(size=(3, size, 5))
    matrices = samples.swapaxes(1, 2) @ samples
    expected = np.linalg.solve(matrices, right)
    np.testing.assert_allclose(solve_positive(np.triu(matrices), right), expected, atol=1e-9)


@pytest.mark.parametrize("size", [5, 32, 47, 64])
def test_inverses_are_lapacks_even_where_blocks_need_pivoting(size):
    noise = np.random.default_rng(size).normal(size=(2, 4, size, size))
    matrices = np.eye(size) + (noise[0] + 1j * noise[1]) * [[[0.02]], [[0.2]], [[5]], [[1e-9]]]
    matrices[3] = matrices[3, ::-1]  # Its leading blocks are all but singular.
    for stack in (matrices, np.eye(size, dtype=complex)[None, ::-1]):
        expected = np.linalg.inv(np.stack([stack, stack.conj()], axis=1))
        found = invert_sums(np.array([[1, 1j], [1, -1j]]), np.stack([stack.real, stack.imag], 1))
        errors = np.abs(found - expected).max(axis=(2, 3))
        assert np.all(errors < 3e-4 * np.abs(expected).max(axis=(2, 3)))
