"""Helpers for arrays that contain NaN: means, medians, runs and interpolation."""

import numpy as np

from statecls._core.types import Array


def true_runs(mask: Array) -> Array:
    """Find each run of True. Returns runs x 2: its first index, and the index after its last."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def reduce_short_rows(operation: np.ufunc, values: Array) -> Array:
    """`operation.reduce` along a last axis of a few values, which numpy itself does slowly."""
    result = values[..., 0].copy()
    for i in range(1, values.shape[-1]):
        operation(result, values[..., i], out=result)
    return result


def ratio(sums: Array, counts: Array) -> Array:
    """`sums / counts`, and NaN where the count is 0."""
    return sums / np.where(counts > 0, counts, np.nan)


def nan_mean(values: Array, axis: int = 0) -> Array:
    """The mean, ignoring NaN. Where all values are NaN it is NaN, without a warning."""
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis))


def moving_mean(values: Array, size: int) -> Array:
    """The centred mean of `size` rows, ignoring NaN. Near either end it covers fewer rows."""
    known = np.isfinite(values)
    sums = _moving_sum(np.where(known, values, 0), size)
    return ratio(sums, _moving_sum(known.astype(values.dtype), size))


def _moving_sum(values: Array, size: int) -> Array:
    """The centred sum of `size` rows, from the sums of 1, 2, 4 and more consecutive rows."""
    n_rows = len(values)
    size = min(size, 2 * n_rows + 1)
    partial = np.zeros((n_rows + size - 1, *values.shape[1:]), values.dtype)
    partial[(size - 1) // 2 :][:n_rows] = values
    total, covered, span = np.zeros_like(values), 0, 1
    while True:
        if size & span:
            total += partial[covered : covered + n_rows]
            covered += span
        if covered == size:
            return total
        partial, span = partial[:-span] + partial[span:], 2 * span


def moving_max(values: Array, size: int) -> Array:
    """`ndimage.maximum_filter1d` along the last axis, but several times as fast. NaN spreads."""
    return _moving_extreme(np.maximum, values, size // 2, (size - 1) // 2)


def moving_min(values: Array, size: int) -> Array:
    """The counterpart of `moving_max`."""
    return _moving_extreme(np.minimum, values, size // 2, (size - 1) // 2)


def without_short_peaks(values: Array, size: int) -> Array:
    """A morphological opening along the last axis: it levels the peaks narrower than `size`."""
    return _moving_extreme(np.maximum, moving_min(values, size), (size - 1) // 2, size // 2)


def running_extreme(operation: np.ufunc, values: Array, size: int) -> Array:
    """The minimum or maximum of every `size` consecutive values, along the last axis.

    Each pass doubles the span that a value covers, so the time grows with the logarithm of `size`.
    """
    covered = 1
    while covered < size:
        step = min(covered, size - covered)
        values, covered = operation(values[..., step:], values[..., :-step]), covered + step
    return values


def _moving_extreme(operation: np.ufunc, values: Array, before: int, after: int) -> Array:
    ends = np.repeat(values[..., :1], before, -1), np.repeat(values[..., -1:], after, -1)
    padded = np.concatenate([ends[0], values, ends[1]], axis=-1)
    return running_extreme(operation, padded, before + after + 1)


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
