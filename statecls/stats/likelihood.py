"""The likelihood of durations that are censored, left-truncated and rounded to a grid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import check_at_least
from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Array
from statecls.errors import InputError

_MIN_COMPLETE = 3
_MIN_VARIATION = 1e-3  # SD over mean. Below it, the durations count as all equal.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)  # To integrate over one step.

LogFunction = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class DurationSample:
    """A sample of durations, with what is needed to compute their likelihood.

    Attributes
    ----------
    seconds
        The durations.
    censored
        The mask of the episodes that were cut short.
    patients
        A number for each episode's patient.
    truncation
        Only episodes that last longer than this many seconds could be observed.
    step
        If above zero, each complete duration stands for an interval of this width around it.
    """

    seconds: Array
    censored: Array
    patients: Array
    truncation: float
    step: float

    @classmethod
    def of(
        cls,
        durations: ArrayLike,
        censored: ArrayLike | None = None,
        min_duration: float = 0,
        step: float | None = None,
        patients: ArrayLike | None = None,
    ) -> Self:
        """Check the arguments of `fit_gamma`, and keep the durations of at least the minimum."""
        seconds, is_censored = _checked_durations(durations, censored)
        check_at_least("min_duration", min_duration, 0, "s")
        complete = seconds[~is_censored]
        if step is None:
            step = _common_step(np.append(complete, min_duration)) if min_duration else 0.0
        check_at_least("step", step, 0, "s")
        if step and not on_grid(complete, step):
            raise InputError(f"The durations are no multiples of step={step:g} s: give step=0.")
        truncation = float(min_duration)
        if step:  # The shortest duration on the grid stands for those from half a step below it.
            truncation = step * (max(np.ceil((min_duration - TIME_TOLERANCE) / step), 1) - 0.5)
        # An episode that was censored before the truncation point carries no information.
        uninformative = is_censored & (seconds <= truncation)
        kept = (seconds >= min_duration - TIME_TOLERANCE) & ~uninformative
        codes = patient_codes(patients, seconds.size)
        sample = cls(seconds, is_censored, codes, truncation, step).take(kept)
        _check_enough(sample.seconds[~sample.censored], min_duration)
        return sample

    def take(self, rows: Array) -> Self:
        """Return the sample with only these episodes."""
        seconds, censored, patients = self.seconds[rows], self.censored[rows], self.patients[rows]
        return replace(self, seconds=seconds, censored=censored, patients=patients)

    @property
    def n_complete(self) -> int:
        """The number of episodes that are not censored."""
        return int(np.sum(~self.censored))

    @property
    def mean_excess(self) -> float:
        """The time beyond the truncation per complete episode: an exponential fit's mean."""
        return float(np.sum(self.seconds - self.truncation) / max(self.n_complete, 1))

    def log_likelihoods(self, log_density: LogFunction, log_survival: LogFunction) -> Array:
        """Return each episode's log-likelihood: the complete ones first, then the censored."""
        points, limits = self._points
        complete = log_density(points)
        if self.step:  # Gauss-Legendre quadrature over each step.
            peak = complete.max(axis=1)
            complete = peak + np.log(np.exp(complete - peak[:, None]) @ _WEIGHTS * self.step / 2)
        if not limits.size:
            return complete
        survival = log_survival(limits)
        if self.truncation:  # The last limit is the truncation point.
            return np.concatenate([complete, survival[:-1]]) - survival[-1]
        return np.concatenate([complete, survival])

    @cached_property
    def _points(self) -> tuple[Array, Array]:
        """The times at which the density is evaluated, and those for the survival function."""
        complete, limits = self.seconds[~self.censored], self.seconds[self.censored]
        return (
            complete[:, None] + _NODES * self.step / 2 if self.step else complete,
            np.append(limits, self.truncation) if self.truncation else limits,
        )


def on_grid(seconds: Array, step: float) -> bool:
    """Tell whether all of `seconds` are whole multiples of `step`."""
    return bool(np.all(np.abs(seconds - step * np.round(seconds / step)) <= TIME_TOLERANCE))


def patient_codes(patients: ArrayLike | None, size: int) -> Array:
    """Number the patients of `size` observations from 0. Without `patients`, all are 0."""
    if patients is None:
        return np.zeros(size, dtype=int)
    names = np.asarray(patients, dtype=object)
    if names.shape != (size,):
        raise InputError(f"patients does not match the data: give {size} names, one for each.")
    return np.asarray(pd.factorize(names, use_na_sentinel=False)[0])


def _common_step(seconds: Array) -> float:
    """The greatest common divisor of `seconds`; 0 unless all are whole hundredths."""
    if not on_grid(seconds, 0.01):
        return 0.0
    return float(np.gcd.reduce(np.round(100 * seconds).astype(np.int64)) / 100)


def _checked_durations(durations: ArrayLike, censored: ArrayLike | None) -> tuple[Array, Array]:
    seconds = np.asarray(durations)
    if seconds.dtype.kind == "O":
        seconds = np.asarray(seconds.tolist())
    numeric = seconds.ndim == 1 and seconds.dtype.kind in "iuf"
    if not numeric or not np.all(np.isfinite(seconds) & (seconds > 0)):
        raise InputError("Cannot fit these durations: give a flat list of seconds, all above zero.")
    flags = np.zeros(seconds.size) if censored is None else np.asarray(censored)
    if flags.shape != seconds.shape or not np.isin(flags, [0, 1]).all():
        raise InputError(f"censored does not match the durations: give {seconds.size} booleans.")
    return seconds.astype(float), flags.astype(bool)


def _check_enough(complete: Array, min_duration: float) -> None:
    if complete.size < _MIN_COMPLETE:
        which = f" of min_duration={min_duration:g} s or more" if min_duration else ""
        raise InputError(
            f"A gamma fit needs {_MIN_COMPLETE} complete episodes{which} and got "
            f"{complete.size}: pool more recordings."
        )
    if complete.std() < _MIN_VARIATION * complete.mean():
        raise InputError(
            f"Every complete episode lasts {complete.mean():.3g} s, which no gamma distribution "
            "fits: pool more recordings."
        )
