"""Window means from few points, as close to the integral as a sum at the full rate."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from statecls._core.types import Array

_TINY = 1e-30
_STEEP = 0.3  # A change of sin(φ) in one step. A steady phase at 32 points per cycle makes 0.2.
_PARTS = (np.arange(16, dtype=np.float32) + 0.5) / 16  # The middles of a steep step's parts.
_HATS = np.stack([1 - _PARTS, _PARTS])  # How a step's two ends share each part.


def modulus(real: Array, imag: Array) -> Array:
    """|z| of values up to about 1, and never 0."""
    squares = np.square(real)
    squares += np.square(imag)
    squares += _TINY
    return np.sqrt(squares, out=squares)


def rectified_sine(real: Array, imag: Array) -> Array:
    """|sin(φ)| of phasors (rows x points), as weights that make up for what lies between points.

    A spike has φ = 0 at its very peak, so the corner falls where the amplitude is largest and a
    plain sum is off by percents. A corner at fraction t of a step of height h is short by
    h (t² - t + 1/6) (Euler-Maclaurin), which its two neighbours share.

    Where a phasor passes close to 0, φ slips by half a turn within a step or two. The phasor itself
    runs straight there, so those steps are summed in parts.
    """
    shape, real, imag = real.shape, real.ravel(), imag.ravel()
    weights = modulus(real, imag)
    sine = np.divide(imag, weights, out=weights)
    change, negative = sine[1:] - sine[:-1], np.signbit(sine)
    steep = np.abs(change, out=change) > _STEEP
    steps = np.flatnonzero(steep | (negative[:-1] != negative[1:]))
    corners, slips = steps[~steep[steps]], steps[steep[steps]]
    np.abs(sine, out=weights)

    before = weights[corners]
    height = before + weights[corners + 1] + _TINY
    t = before / height
    shortfall = height * (t * t - t + 1 / 6)

    ends = slips[:, None] + (0, 1)
    x, y, straight = (values[ends] @ _HATS for values in (real, imag, weights))
    missed = (np.abs(y) / modulus(x, y) - straight) @ _HATS.T / len(_PARTS)

    weights[corners] += shortfall * (1 - t)
    weights[corners + 1] += shortfall * t
    weights[slips] += missed[:, 0]
    weights[slips + 1] += missed[:, 1]
    return weights.reshape(shape)


def window_means(values: Array, weights: Array, points: int) -> Array:
    """Windows x columns x rows: the means of each column of `values` times each row of `weights`.

    Both run through time, with one window more at either end. It is the midpoint rule with its end
    correction (step / 24 times the change in slope), which matters for a spike on a window's edge.
    """
    rule = np.full(points + 2, 1 / points, np.float32)
    rule[[0, 1, -2, -1]] *= np.array([1, 23, 23, 1]) / 24
    weighted = _with_neighbours(weights.T, points) * rule
    return (weighted @ _with_neighbours(values, points).swapaxes(1, 2)).swapaxes(1, 2)


def _with_neighbours(series: Array, points: int) -> Array:
    """A view of the inner windows x columns x their points, with one more on either side."""
    return sliding_window_view(series[points - 1 : 1 - points], points + 2, axis=0)[::points]
