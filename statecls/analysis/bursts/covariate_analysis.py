"""Pairing a recording's bursts and suppressions with a covariate, for the tests in `covariates`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import SUPPRESSION, StateSequence
from statecls._core.types import Interval
from statecls.analysis.bursts.covariates import (
    AmplitudeComparison,
    CovariateResults,
    DepthRegression,
    DurationSurface,
    Observations,
)
from statecls.analysis.bursts.depth import BSP
from statecls.analysis.bursts.interpolation import covariate_at, resolve_interpolation
from statecls.analysis.bursts.table import episode_table

_DISCONTINUOUS_BSP = 0.1  # ACNS calls the EEG discontinuous from 10 % suppression on.


@dataclass(frozen=True, eq=False)
class CovariateAnalysis:
    """One recording's burst suppression against a covariate: `BurstAnalysis.covariate`.

    Attributes
    ----------
    values
        The covariate, indexed by seconds.
    interpolation
        How it was read between its rows: `"linear"` or `"step"`.
    coverage
        The fraction of the recording in which it has a value.
    sampling_step
        The seconds between the samples of BSP in the regression.
    at_onset, at_offset
        The covariate when BSP first reached 0.1, and when it was last that high. NaN if BSP
        never was, or if that time is the start or the end of the recording.
    regression
        BSP against the covariate.
    surfaces
        The durations of each state, `"suppression"` and `"burst"`, against the covariate.
    amplitudes
        Burst amplitudes in the lowest against the highest third of the covariate's range.
    """

    values: pd.Series
    interpolation: str
    coverage: float
    sampling_step: float
    at_onset: float
    at_offset: float
    regression: DepthRegression
    surfaces: dict[str, DurationSurface]
    amplitudes: AmplitudeComparison

    def tables(self) -> dict[str, pd.DataFrame]:
        """Collect the results as tables.

        Returns
        -------
        dict of pandas.DataFrame
            `covariate_tests` has the regression and the comparison of amplitudes in one row.
            `covariate_durations` has a row for each state's Weibull fit.
        """
        results = CovariateResults(self.regression, self.surfaces, self.amplitudes)
        tests = results.test_table().assign(at_onset=self.at_onset, at_offset=self.at_offset)
        return {"covariate_tests": tests, "covariate_durations": results.duration_table()}


def analyse_covariate(
    recording: Recording,
    states: StateSequence,
    bsp: BSP,
    bursts: pd.DataFrame,
    covariate: pd.Series,
) -> CovariateAnalysis:
    """Relate one recording's depth, durations and `burst_table` to a covariate."""
    depth = bsp.to_frame(causal=False)
    interpolation, step = resolve_interpolation(covariate), bsp_sampling_step(recording.duration)
    results = collect_observations(states, depth, bursts, covariate, step, interpolation).results()
    at_onset, at_offset = covariate_at(covariate, suppressed_period(depth), interpolation)
    coverage = float(np.isfinite(covariate_at(covariate, depth["onset"], interpolation)).mean())
    return CovariateAnalysis(
        covariate, interpolation, coverage, step, float(at_onset), float(at_offset), *results
    )


def bsp_sampling_step(duration: float) -> float:
    """The seconds between samples of BSP in a recording of `duration` seconds.

    Westover et al. 2015 sample every 3 min. A recording under an hour is sampled more often, to
    give 20 samples, but at most every 10 s.
    """
    return float(np.clip(duration // 20, 10, 180))


def suppressed_period(depth: pd.DataFrame) -> Interval:
    """The first and the last `onset` in a table of BSP at which `bsp` is 0.1 or more.

    Either is NaN if it is the first or last estimate, since the true time was then not recorded.
    """
    estimates = depth.dropna(subset="bsp")
    rows = np.flatnonzero(estimates["bsp"] >= _DISCONTINUOUS_BSP)
    if not rows.size:
        return np.nan, np.nan
    first, last = estimates["onset"].iloc[rows[[0, -1]]]
    return first if rows[0] > 0 else np.nan, last if rows[-1] < len(estimates) - 1 else np.nan


def collect_observations(
    states: StateSequence,
    depth: pd.DataFrame,
    bursts: pd.DataFrame,
    covariate: pd.Series,
    sampling_step: float,
    interpolation: str = "auto",
) -> Observations:
    """Add the covariate to a sample of BSP every `sampling_step` seconds, and to each episode.

    An episode takes the value at its onset. Activity before the first suppression and after the
    last is continuous EEG rather than a burst, and is left out.
    """
    episodes = episode_table(states)
    is_first_in_step = ~(depth["onset"] // sampling_step).duplicated()
    samples = depth.loc[is_first_in_step, ["onset", "bsp"]]
    # Leave out samples in artifact. The offset keeps each time clear of an episode's edge.
    samples = samples[np.isin(states.at(samples["onset"] + 1e-3), episodes["state"].unique())]
    suppression_onsets = episodes.loc[episodes["state"] == SUPPRESSION, "onset"]
    first, last = suppression_onsets.min(), suppression_onsets.max()

    def with_covariate(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(covariate=covariate_at(covariate, table["onset"], interpolation))

    return Observations(
        depth=with_covariate(samples),
        episodes=with_covariate(episodes[episodes["onset"].between(first, last)]),
        bursts=with_covariate(bursts[bursts["onset"].between(first, last)]),
    )
