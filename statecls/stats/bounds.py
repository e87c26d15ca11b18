"""Distribution-free bounds on how unusual one value is among others."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from statecls.errors import InputError

_MIN_VALUES = 3


@dataclass(frozen=True)
class TailBounds:
    """Upper bounds on the probability of a value at least this far from the mean.

    Attributes
    ----------
    value
        The value that was tested.
    mean, sd, n
        The mean, the standard deviation and the number of the other values.
    distance
        λ, the distance of `value` from `mean` in standard deviations.
    chebyshev
        The bound for any distribution: 1 / λ².
    vysochanskij_petunin
        The bound for a unimodal distribution: 4 / (9 λ²) if λ² > 8/3, else 4 / (3 λ²) - 1/3.
    finite_sample
        A bound that, unlike the other two, allows for the error in `mean` and `sd`
        (Saw, Yang and Mo 1984): floor((n + 1)(n² - 1 + n λ²) / (n² λ²)) / (n + 1).
    """

    value: float
    mean: float
    sd: float
    n: int
    distance: float
    chebyshev: float
    vysochanskij_petunin: float
    finite_sample: float


def tail_bounds(value: float, others: ArrayLike) -> TailBounds:
    """Bound the two-sided probability of a value as extreme as `value`, given the `others`.

    Parameters
    ----------
    value
        The value to test, such as one patient's marker.
    others
        The values to compare it with, in the same unit. NaN is left out.

    Returns
    -------
    TailBounds
        Three bounds. They are NaN if there are fewer than three other values, or if those are all
        equal.

    Examples
    --------
    >>> from statecls.stats import tail_bounds
    >>> bounds = tail_bounds(4, [-1, 0, 1])
    >>> bounds.distance, bounds.chebyshev
    (4.0, 0.0625)
    """
    try:
        value, rest = float(value), np.asarray(others, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(
            "Cannot compute tail bounds: give one number, and a list of others."
        ) from None
    rest = rest[np.isfinite(rest)]
    n = rest.size
    mean = float(rest.mean()) if n else np.nan
    sd = float(rest.std(ddof=1)) if n > 1 else np.nan
    if n < _MIN_VALUES or not np.ptp(rest) > 0 or not np.isfinite(value):
        return TailBounds(value, mean, sd, n, np.nan, np.nan, np.nan, np.nan)
    distance = abs(value - mean) / sd
    squared = max(distance**2, 1e-12)
    unimodal = 4 / (9 * squared) if squared > 8 / 3 else 4 / (3 * squared) - 1 / 3
    count = (n + 1) * (n**2 - 1 + n * squared) / (n**2 * squared)
    finite_sample = np.floor(count + 1e-9) / (n + 1)  # Rounding error must not lower the floor.
    bounds = np.minimum([1 / squared, unimodal, finite_sample], 1).tolist()
    return TailBounds(value, mean, sd, n, distance, *bounds)
