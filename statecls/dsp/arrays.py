"""Helpers for arrays that contain NaN: means, medians, runs and interpolation."""

import numpy as np
from scipy import ndimage

from statecls._core.types import Array


def true_runs(mask: Array) -> Array:
    """Find each run of True. Returns runs x 2: its first index, and the index after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def ratio(sums: Array, counts: Array) -> Array:
    """`sums / counts`, and NaN where the count is 0."""
    return sums / np.where(counts > 0, counts, np.nan)


def nan_mean(values: Array, axis: int = 0) -> Array:
    """The mean, ignoring NaN. Where all values are NaN it is NaN, without a warning."""
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis))


def moving_mean(values: Array, size: int) -> Array:
    """The centred mean of `size` rows, ignoring NaN. Near either end it covers fewer rows."""
    known = np.isfinite(values)
    kernel = np.ones(size)
    sums = ndimage.convolve1d(np.where(known, values, 0), kernel, axis=0, mode="constant")
    counts = ndimage.convolve1d(known.astype(values.dtype), kernel, axis=0, mode="constant")
    return ratio(sums, counts)


def nan_median(values: Array, axis: int = 0) -> Array:
    """The median, ignoring NaN. Where all values are NaN it is NaN, without a warning."""
    lower, upper = middle_pair(values, axis)
    return (lower + upper) / 2


def middle_pair(values: Array, axis: int = 0) -> tuple[Array, Array]:
    """The lower and the upper median, ignoring NaN. They are equal if the count is odd."""
    ordered = np.sort(values, axis=axis)  # NaN sorts last.
    count = np.isfinite(values).sum(axis=axis, keepdims=True)
    lower = np.take_along_axis(ordered, (count - 1) // 2, axis)
    upper = np.take_along_axis(ordered, count // 2, axis)
    return lower.squeeze(axis), upper.squeeze(axis)


def interpolate_nans(samples: Array) -> Array:
    """Fill each run of NaN by linear interpolation. If all samples are NaN, return zeros."""
    known = np.isfinite(samples)
    if known.all():
        return samples
    filled = np.where(known, samples, 0.0)
    changes = np.flatnonzero(np.diff(known))
    if changes.size:
        # Only the known samples next to a run are needed, and using just those is faster.
        neighbours = np.unique(changes + known[changes + 1])
        filled[~known] = np.interp(np.flatnonzero(~known), neighbours, samples[neighbours])
    return filled
