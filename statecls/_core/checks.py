"""Checks of arguments. Each raises an `InputError` that names the argument."""

from collections.abc import Collection, Mapping, Sequence
from math import inf
from numbers import Integral, Real
from typing import TypeAlias

from statecls.errors import InputError

Bands: TypeAlias = Mapping[str, Sequence[float]]

MAX_SURROGATES = 10_000
"""Each surrogate signal costs about as much as the analysis itself."""

MAX_SHUFFLES = 100_000
"""For permutation tests on a table of results, which cost far less than surrogates."""


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse an argument that is not one of `choices`."""
    if not any(value is choice or value == choice for choice in choices):
        raise InputError(f"{name}={value!r} is unknown: use {', '.join(map(repr, choices))}.")


def check_positive(name: str, value: object) -> None:
    """Refuse an argument that is not a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < inf:
        raise InputError(f"{name}={value!r} must be a number above zero.")


def check_integer(name: str, value: object, minimum: int, maximum: float = inf) -> None:
    """Refuse an argument that is not a whole number from `minimum` to `maximum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name}={value!r} must be a whole number, {minimum} or more.")
    if int(value) > maximum:
        raise InputError(
            f"{name}={value!r} would take too much time and memory: give {maximum} or fewer."
        )


def check_at_least(name: str, value: object, minimum: float, unit: str) -> None:
    """Refuse an argument that is not a finite number of at least `minimum`."""
    if not isinstance(value, Real) or not minimum <= float(value) < inf:
        raise InputError(f"{name}={value!r} cannot be used: give {minimum} {unit} or more.")


def checked_band(band: Sequence[float]) -> tuple[float, float]:
    """Check a frequency band, and return its lower and upper edge in Hz."""
    import numpy as np  # Here, so that `statecls --help` does not load it.

    edges = np.asarray(band)
    if edges.shape != (2,) or edges.dtype.kind not in "iuf" or not 0 < edges[0] < edges[1] < inf:
        raise InputError(f"{band!r} is no band: give a lower and a higher frequency above 0 Hz.")
    return float(edges[0]), float(edges[1])


def checked_bands(bands: Bands) -> dict[str, tuple[float, float]]:
    """Check a mapping of named frequency bands, and return each one's edges in Hz."""
    if not isinstance(bands, Mapping) or not bands:
        raise InputError(f"bands={bands!r} must name each band, as in {{'delta': (1, 4)}}.")
    return {str(name): checked_band(band) for name, band in bands.items()}
