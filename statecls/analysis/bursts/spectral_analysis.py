"""All the spectral analyses of one recording's bursts, run together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import BURST, SUPPRESSION
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.bursts.spectra import (
    MAX_BURSTS,
    SPECTRUM_WINDOW,
    AlphaSlowing,
    BurstComparison,
    alpha_slowing,
    burst_onsets,
    compare_burst_spectra,
    drop_empty_trials,
    evenly_spaced,
    triggered_spectra,
)
from statecls.dsp.multitaper_spectrum import Spectrum
from statecls.stats.spectra import SpectrumComparison


@dataclass(frozen=True, eq=False)
class BurstSpectra:
    """The spectra of one recording's bursts: `BurstAnalysis.spectra`.

    Attributes
    ----------
    by_state
        The spectra of the first 2 s of bursts, under `"burst"`, and of the middle 2 s of
        suppressions, under `"suppression"`, if any lasts that long. Each holds at most 500 trials.
    n_bursts
        The number of bursts that follow a suppression and last 3 s or more.
    comparison
        The bursts in the lowest third of the covariate's range against those in the highest third.
        Without a covariate, the first third of the time against the last.
    alpha
        The alpha peak early and late in bursts.
    """

    by_state: dict[str, Spectrum]
    n_bursts: int
    comparison: BurstComparison
    alpha: AlphaSlowing

    def tables(self) -> dict[str, pd.DataFrame]:
        """Collect the results as tables.

        Returns
        -------
        dict of pandas.DataFrame
            `burst_spectra` has each state's mean spectrum with its 95 % interval, and
            `alpha_peaks` each channel's peaks. If both groups have enough bursts,
            `spectral_comparison` has their tests at each frequency.
        """
        spectra = [_spectrum_table(state, trials) for state, trials in self.by_state.items()]
        tables = {
            "burst_spectra": pd.concat(spectra, ignore_index=True),
            "alpha_peaks": self.alpha.channels,
        }
        power, shape = self.comparison.power, self.comparison.shape
        if power is not None and shape is not None:
            tests = [_comparison_table("power", power), _comparison_table("shape", shape)]
            tables["spectral_comparison"] = pd.concat(tests, ignore_index=True)
        return tables


def analyse_burst_spectra(
    recording: Recording, segmentation: Segmentation, covariate: pd.Series | None = None
) -> BurstSpectra | None:
    """Run the spectral analyses; None if no burst of 3 s or more follows a suppression."""
    states = segmentation.states
    midpoints = [
        (start + end) / 2
        for start, end in states.intervals(SUPPRESSION)
        if end - start >= SPECTRUM_WINDOW
    ]
    onsets = {BURST: burst_onsets(states), SUPPRESSION: np.array(midpoints) - SPECTRUM_WINDOW / 2}
    by_state = {}
    for state, starts in onsets.items():
        trials = drop_empty_trials(triggered_spectra(recording, evenly_spaced(starts, MAX_BURSTS)))
        if len(trials.power):
            by_state[state] = trials
    if BURST not in by_state:
        return None
    return BurstSpectra(
        by_state=by_state,
        n_bursts=len(onsets[BURST]),
        comparison=compare_burst_spectra(recording, states, covariate),
        alpha=alpha_slowing(recording, segmentation),
    )


def _spectrum_table(state: str, trials: Spectrum) -> pd.DataFrame:
    mean = trials.pooled()
    columns = {"frequency": mean.freqs, "power": mean.power, "low": mean.low, "high": mean.high}
    return pd.DataFrame({"state": state, "n": len(trials.power), **columns})


def _comparison_table(name: str, test: SpectrumComparison) -> pd.DataFrame:
    return test.to_frame().rename(columns={"first": "low", "second": "high"}).assign(test=name)
