"""Small jobs on arrays with holes in them, which the higher parts share."""

import numpy as np
from scipy import ndimage

from statecls._core.types import Array


def true_runs(mask: Array) -> Array:
    """Runs x 2: where each run of True starts, and the index after its end."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def ratio(sums: Array, counts: Array) -> Array:
    """`sums / counts`, and NaN where the count is 0."""
    return sums / np.where(counts > 0, counts, np.nan)


def nan_mean(values: Array, axis: int = 0) -> Array:
    """The mean without NaN; NaN, and no warning, where there is nothing else."""
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis))


def moving_mean(values: Array, size: int) -> Array:
    """The mean without NaN of `size` rows around each row; fewer rows at either end."""
    known = np.isfinite(values)
    sums, counts = (
        ndimage.convolve1d(terms, np.ones(size), axis=0, mode="constant")
        for terms in (np.where(known, values, 0), known.astype(values.dtype))
    )
    return ratio(sums, counts)


def nan_median(values: Array, axis: int = 0) -> Array:
    """The median without NaN; NaN, and no warning, where there is nothing else."""
    lower, upper = middle_pair(values, axis)
    return (lower + upper) / 2


def middle_pair(values: Array, axis: int = 0) -> tuple[Array, Array]:
    """The lower and the upper median, without NaN. They are the same for an odd count."""
    ordered, n = np.sort(values, axis=axis), np.isfinite(values).sum(axis=axis, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, i, axis) for i in ((n - 1) // 2, n // 2))
    return lower.squeeze(axis), upper.squeeze(axis)


def interpolate_nans(samples: Array) -> Array:
    """`samples` with a straight line through each run of NaN; zeros if there is nothing else."""
    known = np.isfinite(samples)
    if known.all():
        return samples
    filled, changes = np.where(known, samples, 0.0), np.flatnonzero(np.diff(known))
    if changes.size:
        banks = np.unique(changes + known[changes + 1])
        filled[~known] = np.interp(np.flatnonzero(~known), banks, samples[banks])
    return filled
