"""How deep burst suppression is: its probability over time, the plain ratio, and ACNS classes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import check_positive
from statecls._core.states import BURST, SUPPRESSION, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array
from statecls.dsp.arrays import ratio
from statecls.errors import InputError
from statecls.stats.bsp import BSPFilter, Posterior, fit_bsp_variance, smooth_bsp

CONTINUITY = ("continuous", "nearly continuous", "discontinuous", "burst suppression", "suppressed")

_VARIANCES = (1e-5, 0.05)  # Per second: the logit drifts by 0.2 in an hour, up to 1.7 in a minute.
_USUAL_TRIAL = 5.0  # Seconds; as for exponential bursts and suppressions of that mean.
_LEAST_EPISODES = 5
_TRIALS_POOLED = 8


@dataclass(frozen=True, eq=False)
class BSP:
    """Burst suppression probability, step by step.

    Attributes
    ----------
    onsets, suppressed, scored
        Each step's start, its seconds of suppression, and its seconds of burst or suppression.
    starts
        The first step of each recorded segment.
    ratio
        The suppressed share of the scored time in the `window` around each step.
    trial
        The seconds of EEG that count as one independent trial.
    variance
        Of the logit's random walk, per second.
    """

    onsets: Array
    suppressed: Array
    scored: Array
    starts: Array
    ratio: Array
    step: float
    window: float
    trial: float
    variance: float

    @property
    def overall_ratio(self) -> float:
        """The suppressed share of all scored time; NaN if there is none."""
        return float(self.suppressed.sum() / self.scored.sum()) if self.scored.any() else np.nan

    @cached_property
    def smoothed(self) -> Posterior:
        """The estimate from the whole segment."""
        counts = self.suppressed / self.trial, self.scored / self.trial
        return smooth_bsp(*counts, self.variance * self.step, starts=self.starts)

    @cached_property
    def causal(self) -> Posterior:
        """The estimate from the past alone, given `trial` and `variance`."""
        counts = np.array([self.suppressed, self.scored]) / self.trial
        pieces = np.split(counts, self.starts[1:], axis=1)
        parts = [BSPFilter(self.variance * self.step).update(*piece) for piece in pieces]
        return Posterior(*np.hstack([(part.logit, part.variance) for part in parts]))

    def to_frame(self, level: float = 0.95, *, causal: bool = True) -> pd.DataFrame:
        """One row per step: `onset`, `scored` (s), `ratio`, its `continuity` class, and estimates.

        `bsp`, `bsp_low` and `bsp_high` are the smoother's; `causal`, `causal_low` and
        `causal_high` the filter's, which takes longer. They bridge brief artifacts, and are NaN,
        like the ratio, where the whole `window` is unscored.
        """
        table = {"onset": self.onsets, "scored": self.scored, "ratio": self.ratio}
        table["continuity"] = continuity(self.ratio)
        estimates = {"bsp": self.smoothed} | ({"causal": self.causal} if causal else {})
        for name, each in estimates.items():
            values = np.where(
                np.isnan(self.ratio), np.nan, [each.probability, *each.interval(level)]
            )
            table |= dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
        return pd.DataFrame(table)


def suppression_probability(
    states: StateSequence,
    *,
    step: float = 1.0,
    window: float = 60.0,
    trial: float | None = None,
    variance: float | None = None,
) -> BSP:
    """The probability of suppression over time (Chemali et al. 2013), and the plain ratio.

    Time that is neither burst nor suppression is missing, and each segment starts afresh.

    Parameters
    ----------
    step, window
        Seconds between estimates, and over which the ratio is taken.
    trial
        The seconds that count as one trial; by default `trial_length(states)`. The paper counts
        every sample, which makes the estimate follow single bursts, with narrow intervals.
    variance
        Of the logit's random walk, per second; by default found by EM. Larger follows faster.
    """
    if not isinstance(states, StateSequence) or not states.segments:
        raise InputError("Expected bursts and suppressions: pass segment_bursts(recording).states.")
    trial = trial_length(states) if trial is None else trial
    for name, value in {"step": step, "window": window, "trial": trial}.items():
        check_positive(name, value)
    grids = [np.arange(a, max(b - TIME_TOLERANCE, a + 1e-9), step) for a, b in states.segments]
    sizes, onsets = [len(grid) for grid in grids], np.concatenate(grids)
    first, last = np.repeat(states.segments, sizes, axis=0).T
    starts = np.cumsum([0, *sizes[:-1]])
    suppressed, scored = _seconds(states, onsets, np.minimum(onsets + step, last))
    around = np.clip(onsets + step / 2 + np.array([[-window], [window]]) / 2, first, last)
    share = ratio(*_seconds(states, *around))
    if variance is None:
        variance = _fitted_variance(suppressed / trial, scored / trial, starts, step, trial)
    check_positive("variance", variance)
    return BSP(onsets, suppressed, scored, starts, share, step, window, trial, variance)


def trial_length(states: StateSequence) -> float:
    """The seconds of alternating bursts and suppressions that tell as much as one coin toss.

    With mean durations b and s, and coefficients of variation c_b and c_s, the suppressed share
    of T seconds has variance p (1 - p) τ / T, where τ = (c_b² + c_s²) b s / (b + s). Each c² is
    taken from successive durations, so that a change of depth does not inflate it: for gamma
    durations it is 2m / (1 - m), m being the mean of ((d - d') / (d + d'))². Their sum counts as
    at least 0.5, and a duration as at most ten medians. With few episodes, τ is 5 s.
    """
    both = [states.durations(state) for state in (BURST, SUPPRESSION)]
    if min(map(len, both)) < _LEAST_EPISODES:
        return _USUAL_TRIAL
    b, s = (np.minimum(d, 10 * np.median(d)).mean() for d in both)
    m = np.array([np.mean((np.diff(d) / (d[1:] + d[:-1])) ** 2) for d in both])
    return float(np.clip(np.sum(2 * m / (1 - m)), 0.5, 6) * b * s / (b + s))


def continuity(ratio: ArrayLike) -> Array:
    """The class of each suppressed share in the ACNS terminology of 2021; None for NaN.

    Under 1 % is continuous, under 10 % nearly continuous, under 50 % discontinuous, up to 99 %
    burst suppression, and more is suppressed.
    """
    shares = np.round(np.asarray(ratio, dtype=float), 9)
    index = np.digitize(shares, (0.01, 0.1, 0.5)) + (shares > 0.99)
    return np.array([*CONTINUITY, None], dtype=object)[np.where(np.isnan(shares), -1, index)]


def _seconds(states: StateSequence, starts: Array, ends: Array) -> tuple[Array, Array]:
    """The suppressed and the scored seconds of each span."""
    totals = []
    for state in (SUPPRESSION, BURST):
        edges = np.array([(-2.0, -1.0), *states.intervals(state)])
        elapsed = np.repeat(np.cumsum([0, *np.diff(edges).ravel()]), 2)[1:-1]
        before, after = np.interp([starts, ends], edges.ravel(), elapsed)
        totals.append(np.round(after - before, 7).clip(0))
    return totals[0], totals[0] + totals[1]


def _fitted_variance(k: Array, n: Array, starts: Array, step: float, trial: float) -> float:
    """By EM on steps of several trials, in which it cannot mistake single bursts for drift."""
    size = max(round(_TRIALS_POOLED * trial / step), 1)
    ends = [*starts[1:], len(k)]
    cuts = np.concatenate([np.arange(a, b, size) for a, b in zip(starts, ends, strict=True)])
    seconds = size * step
    pooled = np.add.reduceat(k, cuts), np.add.reduceat(n, cuts)
    bounds = _VARIANCES[0] * seconds, _VARIANCES[1] * seconds
    return fit_bsp_variance(*pooled, starts=cuts.searchsorted(starts), bounds=bounds) / seconds
