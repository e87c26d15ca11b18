"""Numerical integration that gives window means from few points as accurately as the full rate."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from statecls._core.types import Array

_TINY = 1e-30
# A larger change of sin(φ) in one step counts as a phase slip. A steady rhythm at 32 points per
# cycle changes by at most 0.2.
_SLIP_THRESHOLD = 0.3
# A step with a slip is divided into 16 substeps: their midpoints, and the weights that interpolate
# linearly to them from the step's two ends.
_SUBSTEPS = (np.arange(16, dtype=np.float32) + 0.5) / 16
_LINEAR_WEIGHTS = np.stack([1 - _SUBSTEPS, _SUBSTEPS])


def modulus(real: Array, imag: Array) -> Array:
    """The modulus of complex values no larger than about 1. It is never 0, so it can divide."""
    squares = np.square(real)
    squares += np.square(imag)
    squares += _TINY
    return np.sqrt(squares, out=squares)


def rectified_sine(real: Array, imag: Array) -> Array:
    """`|sin(φ)|` of phasors (... x points), corrected so that its sum approximates its integral.

    Two things between the points need a correction:

    - `|sin(φ)|` has a corner at φ = 0. A spike has that phase at its peak, where the amplitude is
      largest, so a plain sum is off by several percent. For a corner at fraction t of a step in
      which sin(φ) changes by h, the sum is too small by h (t² - t + 1/6) (Euler-Maclaurin). That
      amount is shared between the two neighbouring points.
    - Where a phasor passes close to 0, φ slips by half a cycle within a step or two. The phasor
      itself is nearly linear there, so it is interpolated and summed over substeps.
    """
    shape, real, imag = real.shape, real.ravel(), imag.ravel()
    weights = modulus(real, imag)
    sine = np.divide(imag, weights, out=weights)
    change, negative = sine[1:] - sine[:-1], np.signbit(sine)
    steep = np.abs(change, out=change) > _SLIP_THRESHOLD
    steps = np.flatnonzero(steep | (negative[:-1] != negative[1:]))
    corners, slips = steps[~steep[steps]], steps[steep[steps]]
    np.abs(sine, out=weights)

    # The correction at corners.
    before = weights[corners]
    height = before + weights[corners + 1] + _TINY
    t = before / height
    shortfall = height * (t * t - t + 1 / 6)

    # The correction at slips: the sum over substeps, minus what linear interpolation gives.
    ends = slips[:, None] + (0, 1)
    x, y, linear = (values[ends] @ _LINEAR_WEIGHTS for values in (real, imag, weights))
    correction = (np.abs(y) / modulus(x, y) - linear) @ _LINEAR_WEIGHTS.T / len(_SUBSTEPS)

    weights[corners] += shortfall * (1 - t)
    weights[corners + 1] += shortfall * t
    weights[slips] += correction[:, 0]
    weights[slips + 1] += correction[:, 1]
    return weights.reshape(shape)


def window_means(values: Array, weights: Array, points: int) -> Array:
    """The window means of each column of `values` times each row of `weights`.

    Both are time series with `points` per window, and one extra window at either end. The result is
    windows x columns x rows.
    """
    weighted = _with_neighbours(weights.T, points) * _midpoint_rule(points)
    return (weighted @ _with_neighbours(values, points).swapaxes(1, 2)).swapaxes(1, 2)


def series_means(series: Array, points: int) -> Array:
    """`window_means` of a single series, or of each row of an array, without weights."""
    frames = _with_neighbours(series[..., None], points)[..., 0, :]
    return np.einsum("...p,p->...", frames, _midpoint_rule(points))


@lru_cache(maxsize=16)
def _midpoint_rule(points: int) -> Array:
    """The weights of a window's points, and of one more on either side.

    They include the rule's end correction (step / 24 times the change in slope), which matters for
    a spike at the edge of a window.
    """
    rule = np.full(points + 2, 1 / points, np.float32)
    rule[[0, 1, -2, -1]] *= np.array([1, 23, 23, 1]) / 24
    return rule


def _with_neighbours(series: Array, points: int) -> Array:
    """A view as inner windows x columns x points, with one extra point on either side."""
    inner = series[..., points - 1 : 1 - points, :]
    return sliding_window_view(inner, points + 2, axis=-2)[..., ::points, :, :]
