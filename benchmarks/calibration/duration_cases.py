"""The gamma shape: in small samples, behind a decoder, and over a cohort."""

from functools import cache, partial

import numpy as np
import pandas as pd
from case import Case, Outcome, Outcomes, covered
from scipy import stats

import statecls
from statecls._core.states import ICTAL, POSTICTAL, StateSequence
from statecls.evaluation import predicted_durations
from statecls.simulate import waveforms
from statecls.stats import GammaFit, duration_table, fit_gamma

PLANTED_SHAPE, MEAN, SFREQ = 3.5, 30.0, 128


def judged(fit: GammaFit | pd.Series) -> Outcome:
    limits = (
        fit.shape_ci if isinstance(fit, GammaFit) else fit[["shape_low", "shape_high"]].tolist()
    )
    return Outcome(fit.p_exponential < 0.05, covered(limits, 1).covers)


def draw(rng: np.random.Generator, planted: bool, n: int) -> np.ndarray:
    shape = PLANTED_SHAPE if planted else 1
    return rng.gamma(shape, MEAN / shape, n)


def few(n: int, cut: bool, rng: np.random.Generator, planted: bool) -> Outcomes:
    seconds = draw(rng, planted, n)
    limit = rng.exponential(4 * MEAN, n) if cut else np.inf
    data = np.minimum(seconds, limit), limit < seconds
    fit = fit_gamma(*data)
    return {
        "Shape": judged(fit),
        "Rate": covered(fit.rate_ci, 1 / MEAN),
        "(Shape, as in the paper)": judged(fit_gamma(*data, method="wald")),
    }


def by_windows(fine: bool, minimum: float, rng: np.random.Generator, planted: bool) -> Outcomes:
    """An episode is found if it covers the middles of enough 2 s windows."""
    seconds = draw(rng, planted, 200)
    rounded = 2 * np.floor(seconds / 2 + rng.random(seconds.size))
    seen = (seconds if fine else rounded)[rounded >= minimum][:30]
    rows = [(1000 * (i + 1), length, ICTAL) for i, length in enumerate(seen)]
    states = StateSequence(rows, [(0, 1e5)])
    table = duration_table([states], min_durations={ICTAL: minimum}, window=2)
    return {
        "Shape": judged(table.loc[ICTAL]),
        "(Shape, not truncated)": judged(fit_gamma(seen, method="wald")),
    }


def decoded(rng: np.random.Generator, planted: bool) -> Outcomes:
    """From simulated EEG through the untrained default model."""
    lengths = [rng.uniform(80, 120, 30), draw(rng, planted, 30), draw(rng, planted, 30)]
    times = np.cumsum(np.transpose(lengths))
    data = waveforms.interictal(rng, 1, round(times[-1] + 100) * SFREQ, SFREQ)
    for onset, offset, end in times.reshape(-1, 3):
        if offset - onset > 0.5:
            waveforms.add_seizure(rng, data, SFREQ, (onset, offset), np.array([6.0]))
        if end - offset > 0.5:
            waveforms.add_suppression(rng, data, SFREQ, (offset, end))
    decoding = statecls.classify(statecls.Recording(40 * data, SFREQ))
    table, states = predicted_durations([decoding]), decoding.states.merge_onset()
    outcomes = {}
    for state, name in {ICTAL: "seizures", POSTICTAL: "suppressions"}.items():
        outcomes[f"Shape of {name}"] = judged(table.loc[state])
        plain = fit_gamma(states.durations(state), method="wald")
        outcomes[f"(Shape of {name}, not truncated)"] = judged(plain)
    return outcomes


@cache
def cohort_of_eight() -> np.ndarray:
    return np.repeat(np.arange(8), [2, 3, 4, 6, 8, 12, 20, 40])


def alike_within_patients(rng: np.random.Generator, planted: bool) -> Outcomes:
    """The population's durations are gamma, and half of their normal scores' variance is shared."""
    patients, shape = cohort_of_eight(), PLANTED_SHAPE if planted else 1
    scores = (rng.normal(size=8)[patients] + rng.normal(size=patients.size)) / np.sqrt(2)
    seconds = stats.gamma.ppf(stats.norm.cdf(scores), shape, scale=MEAN / shape)
    return {
        "Shape": judged(fit_gamma(seconds, patients=patients)),
        "(Shape, episodes pooled)": judged(fit_gamma(seconds, method="wald")),
    }


def own_means(rng: np.random.Generator, planted: bool) -> Outcomes:
    patients = cohort_of_eight()
    seconds = draw(rng, planted, patients.size) * rng.lognormal(0, 0.5, 8)[patients]
    return {
        "Shape above 1": Outcome(fit_gamma(seconds, patients=patients).p_exponential < 0.05),
        "(Shape, episodes pooled)": Outcome(fit_gamma(seconds, method="wald").p_exponential < 0.05),
    }


EFFECT = f"shape {PLANTED_SHAPE}"
CASES = [
    Case("5 exponential durations", EFFECT, 600, partial(few, 5, False)),
    Case("11, a fifth censored", EFFECT, 600, partial(few, 11, True)),
    Case("30 on the 2 s grid, from 10 s", EFFECT, 600, partial(by_windows, False, 10)),
    Case("30 found in two windows, timed finely", EFFECT, 600, partial(by_windows, True, 4)),
    Case("EEG with 30 seizures, classified", EFFECT, 400, decoded),
    Case("8 patients of 2-40 episodes, correlated 0.5", EFFECT, 400, alike_within_patients),
    Case("Those, each exponential with their own mean (log SD 0.5)", EFFECT, 200, own_means),
]
