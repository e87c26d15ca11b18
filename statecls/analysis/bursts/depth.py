"""The depth of burst suppression: its probability (BSP), the suppression ratio, and continuity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statecls._core.checks import check_at_least, check_positive
from statecls._core.display import PlottedOverTime
from statecls._core.states import BURST, SUPPRESSION, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array
from statecls.dsp.arrays import ratio
from statecls.errors import InputError
from statecls.stats.bsp import BSPFilter, Posterior, fit_bsp_variance, smooth_bsp

CONTINUITY = ("continuous", "nearly continuous", "discontinuous", "burst suppression", "suppressed")

# The limits of the random walk's variance per second. At the lower one the logit drifts by 0.2 in
# an hour, and at the upper one by 1.7 in a minute.
_VARIANCE_BOUNDS = (1e-5, 0.05)
_DEFAULT_TRIAL = 5.0  # Seconds: the trial length of exponential durations with a mean of 5 s.
_MIN_EPISODES = 5  # Of each state, to estimate the trial length.
_TRIALS_PER_EM_STEP = 8


@dataclass(frozen=True, eq=False, repr=False)
class BSP(PlottedOverTime):
    """The burst suppression probability over time, from `suppression_probability`.

    Attributes
    ----------
    onsets
        The start of each time step, in seconds.
    suppressed
        The seconds of suppression in each step.
    scored
        The seconds of burst or suppression in each step.
    starts
        The index of the first step of each recorded segment.
    ratio
        The suppression ratio: the suppressed fraction of the scored time in the `window` around
        each step. NaN where none of that time is scored.
    step
        The seconds between estimates.
    window
        The seconds over which `ratio` is taken.
    trial
        The seconds of EEG that count as one independent trial.
    variance
        The variance per second of the random walk that the logit of BSP follows.
    """

    _shown = ("overall_ratio", "step", "window")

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
        """The suppressed fraction of all scored time; NaN if no time is scored."""
        return float(self.suppressed.sum() / self.scored.sum()) if self.scored.any() else np.nan

    @cached_property
    def smoothed(self) -> Posterior:
        """The smoother's estimate, which uses the whole segment at each step."""
        counts = self.suppressed / self.trial, self.scored / self.trial
        return smooth_bsp(*counts, self.variance * self.step, starts=self.starts)

    @cached_property
    def causal(self) -> Posterior:
        """The filter's estimate, which uses only the past, given `trial` and `variance`."""
        counts = np.array([self.suppressed, self.scored]) / self.trial
        segments = np.split(counts, self.starts[1:], axis=1)
        estimates = [BSPFilter(self.variance * self.step).update(*each) for each in segments]
        return Posterior(*np.hstack([(each.logit, each.variance) for each in estimates]))

    def to_frame(self, level: float = 0.95, *, causal: bool = True) -> pd.DataFrame:
        """Tabulate the ratio and the estimates of BSP.

        The estimates continue through brief artifacts. Like the ratio, they are NaN where the
        whole `window` is unscored.

        Parameters
        ----------
        level
            The coverage of the intervals, between 0 and 1.
        causal
            Whether to include the filter's estimate, which takes longer to compute.

        Returns
        -------
        pandas.DataFrame
            A row per step: `onset` and `scored` in seconds, `ratio`, its ACNS `continuity` class,
            the smoother's `bsp`, `bsp_low` and `bsp_high`, and the filter's `causal`,
            `causal_low` and `causal_high`.
        """
        table = {"onset": self.onsets, "scored": self.scored, "ratio": self.ratio}
        table["continuity"] = continuity(self.ratio)
        estimates = {"bsp": self.smoothed}
        if causal:
            estimates["causal"] = self.causal
        for name, estimate in estimates.items():
            values = [estimate.probability, *estimate.interval(level)]
            probability, low, high = np.where(np.isnan(self.ratio), np.nan, values)
            table |= {name: probability, f"{name}_low": low, f"{name}_high": high}
        return pd.DataFrame(table)


def suppression_probability(
    states: StateSequence,
    *,
    step: float = 1.0,
    window: float = 60.0,
    trial: float | None = None,
    variance: float | None = None,
) -> BSP:
    """Estimate the burst suppression probability (BSP) and the suppression ratio over time.

    Time that is neither burst nor suppression is treated as missing. Each recorded segment is
    estimated on its own.

    Parameters
    ----------
    states
        Bursts and suppressions, such as `segment_bursts(recording).states`.
    step
        The seconds between estimates.
    window
        The seconds over which the suppression ratio is taken.
    trial
        The seconds that count as one independent trial. By default it is estimated from the
        durations of the bursts and suppressions. The paper counts every sample as a trial, which
        makes the estimate follow single bursts and its intervals too narrow.
    variance
        The variance per second of the random walk that the logit of BSP follows. A larger one
        follows changes faster. By default it is estimated by expectation-maximisation (EM).

    Returns
    -------
    BSP
        The estimates at each step. Its `to_frame` method gives them as a table.

    References
    ----------
    Chemali et al. (2013). Burst suppression probability algorithms: state-space methods for
    tracking EEG burst suppression. Journal of Neural Engineering 10:056017.

    Westover et al. (2015). https://doi.org/10.1016/j.clinph.2014.12.022

    Examples
    --------
    >>> from statecls import StateSequence, analysis
    >>> states = StateSequence([(0, 15, "burst"), (15, 45, "suppression")])
    >>> analysis.suppression_probability(states).overall_ratio
    0.75
    """
    if not isinstance(states, StateSequence) or not states.segments:
        raise InputError("Expected bursts and suppressions: pass segment_bursts(recording).states.")
    trial = trial_length(states) if trial is None else trial
    for name, value in {"step": step, "window": window, "trial": trial}.items():
        check_positive(name, value)
    check_at_least("step", step, 0.001, "s")
    # Every segment gets at least one step, however short it is.
    segment_onsets = [
        np.arange(start, max(end - TIME_TOLERANCE, start + 1e-9), step)
        for start, end in states.segments
    ]
    n_steps, onsets = [len(each) for each in segment_onsets], np.concatenate(segment_onsets)
    starts = np.cumsum([0, *n_steps[:-1]])
    segment_start, segment_end = np.repeat(states.segments, n_steps, axis=0).T
    step_ends = np.minimum(onsets + step, segment_end)
    suppressed, scored = _suppressed_and_scored(states, onsets, step_ends)
    # The ratio's window is centred on the step, and stays within the step's segment.
    window_edges = onsets + step / 2 + np.array([[-window], [window]]) / 2
    window_edges = np.clip(window_edges, segment_start, segment_end)
    ratios = ratio(*_suppressed_and_scored(states, *window_edges))
    if variance is None:
        variance = _fit_variance(suppressed / trial, scored / trial, starts, step, trial)
    check_positive("variance", variance)
    return BSP(onsets, suppressed, scored, starts, ratios, step, window, trial, variance)


def trial_length(states: StateSequence) -> float:
    """The seconds of alternating bursts and suppressions that equal one Bernoulli trial.

    Let bursts and suppressions have mean durations b and s, and coefficients of variation c_b and
    c_s. The suppressed fraction p of T seconds then has the variance p (1 - p) τ / T, where
    τ = (c_b² + c_s²) b s / (b + s) is the trial length. With too few episodes, τ is 5 s.
    """
    durations = [states.durations(state) for state in (BURST, SUPPRESSION)]
    if min(map(len, durations)) < _MIN_EPISODES:
        return _DEFAULT_TRIAL
    # Durations are capped at ten medians, so that a stretch of continuous EEG cannot dominate.
    burst, suppression = (np.minimum(each, 10 * np.median(each)).mean() for each in durations)
    # Each c² comes from successive durations d and d', so that a change of depth does not inflate
    # it. For gamma durations c² = 2m / (1 - m), where m is the mean of ((d - d') / (d + d'))².
    m = np.array([np.mean((np.diff(each) / (each[1:] + each[:-1])) ** 2) for each in durations])
    summed_squared_cv = np.clip(np.sum(2 * m / (1 - m)), 0.5, 6)
    return float(summed_squared_cv * burst * suppression / (burst + suppression))


def continuity(ratio: ArrayLike) -> Array:
    """The class of each suppression ratio in the ACNS terminology of 2021; None for NaN.

    Under 1 % is continuous, under 10 % nearly continuous, under 50 % discontinuous, up to 99 %
    burst suppression, and over 99 % suppressed.
    """
    ratios = np.round(np.asarray(ratio, dtype=float), 9)  # Rounding error must not cross a limit.
    index = np.digitize(ratios, (0.01, 0.1, 0.5)) + (ratios > 0.99)
    return np.array([*CONTINUITY, None], dtype=object)[np.where(np.isnan(ratios), -1, index)]


def _suppressed_and_scored(
    states: StateSequence, starts: Array, ends: Array
) -> tuple[Array, Array]:
    """The seconds of suppression, and of burst or suppression, from each start to its end."""
    seconds = {}
    for state in (SUPPRESSION, BURST):
        # The time spent in the state so far is linear between the edges of its episodes. A dummy
        # episode before the recording gives np.interp points even if the state never occurs.
        edges = np.array([(-2.0, -1.0), *states.intervals(state)])
        cumulative = np.repeat(np.cumsum([0, *np.diff(edges).ravel()]), 2)[1:-1]
        at_start, at_end = np.interp([starts, ends], edges.ravel(), cumulative)
        seconds[state] = np.round(at_end - at_start, 7).clip(0)
    return seconds[SUPPRESSION], seconds[SUPPRESSION] + seconds[BURST]


def _fit_variance(
    suppressed_trials: Array, scored_trials: Array, starts: Array, step: float, trial: float
) -> float:
    """Estimate the random walk's variance per second by EM.

    Steps are first pooled into blocks of several trials. On shorter steps, EM would mistake single
    bursts for changes of depth.
    """
    block_size = max(round(_TRIALS_PER_EM_STEP * trial / step), 1)
    ends = [*starts[1:], len(scored_trials)]
    block_starts = np.concatenate(
        [np.arange(start, end, block_size) for start, end in zip(starts, ends, strict=True)]
    )
    block_seconds = block_size * step
    lowest, highest = _VARIANCE_BOUNDS
    variance_per_block = fit_bsp_variance(
        np.add.reduceat(suppressed_trials, block_starts),
        np.add.reduceat(scored_trials, block_starts),
        starts=block_starts.searchsorted(starts),
        bounds=(lowest * block_seconds, highest * block_seconds),
    )
    return variance_per_block / block_seconds
