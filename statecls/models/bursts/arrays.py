"""Small helpers that the modules of burst segmentation share."""

import numpy as np

from statecls._core.types import Array


def windows_in(seconds: float, step: float) -> int:
    """Return how many windows of `step` seconds it takes to cover `seconds`; at least one."""
    return max(int(np.ceil(seconds / step - 1e-6)), 1)


def sorted_within_groups(values: Array, sizes: Array) -> Array:
    """Sort each group of consecutive values. `sizes` has the number of values in each."""
    groups = np.repeat(np.arange(len(sizes), dtype=np.min_scalar_type(len(sizes))), sizes)
    order = np.argsort(values)
    return values[order[np.argsort(groups[order], kind="stable")]]  # Faster than `np.lexsort`.


def lower_quantile(values: Array, fraction: float) -> float:
    """Return the quantile at `fraction`, rounded down to one of the values."""
    position = int(fraction * (len(values) - 1))
    return float(np.partition(values, position)[position])
