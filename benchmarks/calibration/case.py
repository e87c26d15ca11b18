"""A simulated experiment, and what one run of it gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np


class Outcome(NamedTuple):
    """Whether a test rejected at 5 %, and whether an interval held the truth; or shares of that."""

    rejects: float | None = None
    covers: float | None = None


Outcomes = dict[str, Outcome]


class Case(NamedTuple):
    """`run(rng, planted)` simulates `data`, with the `effect` if it is planted."""

    data: str
    effect: str
    runs: int
    run: Callable[[np.random.Generator, bool], Outcomes]


def tested(p: float | np.ndarray) -> Outcome:
    """A p value, or several; a missing one does not reject."""
    return Outcome(rejects=np.mean(np.less(p, 0.05)))


def covered(limits: Sequence[float], truth: float) -> Outcome:
    """An interval; a missing one is not counted."""
    return Outcome() if np.isnan(limits).any() else Outcome(covers=limits[0] <= truth <= limits[1])


def excluding_zero(limits: Sequence[float]) -> Outcome:
    """An interval of an effect whose null value is zero, which is also a test."""
    holds = covered(limits, 0).covers
    return Outcome(None if holds is None else not holds, holds)
