"""Small helpers that the modules of burst segmentation share."""

import numpy as np

from statecls._core.types import Array


def windows_in(seconds: float, step: float) -> int:
    """Return how many windows of `step` seconds it takes to cover `seconds`; at least one."""
    return max(int(np.ceil(seconds / step - 1e-6)), 1)


def group_middles(values: Array, sizes: Array) -> tuple[Array, Array]:
    """The lower and the upper median of each group of consecutive values, of `sizes` each."""
    groups = np.repeat(np.arange(len(sizes), dtype=np.min_scalar_type(len(sizes))), sizes)
    order = np.argsort(values)
    ordered = values[order[np.argsort(groups[order], kind="stable")]]  # Faster than `np.lexsort`.
    offsets = np.cumsum(sizes) - sizes
    return ordered[offsets + (sizes - 1) // 2], ordered[offsets + sizes // 2]


def lower_quantile(values: Array, fraction: float) -> float:
    """Return the quantile at `fraction`, rounded down to one of the values."""
    position = int(fraction * (len(values) - 1))
    return float(np.partition(values, position)[position])
