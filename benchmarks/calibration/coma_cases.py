"""Infraslow activity, outcome groups, and measures compared across states."""

import numpy as np
import pandas as pd
from case import Case, Outcome, Outcomes, tested

from statecls import Recording
from statecls.analysis.coupling.vector_coupling import vector_coupling
from statecls.analysis.infraslow.bursts import burst_locking
from statecls.analysis.infraslow.epochs import infraslow_epochs
from statecls.analysis.infraslow.outcome import amplitude_correlations, compare_outcomes
from statecls.simulate.noise import background, rhythm
from statecls.simulate.postanoxic import postanoxic_recording
from statecls.stats import friedman, repeated_anova


def infraslow(rng: np.random.Generator, planted: bool) -> Outcomes:
    recording = postanoxic_recording(600, sfreq=80, coupled=planted, seed=int(rng.integers(2**31)))
    epochs = infraslow_epochs(recording, n_surrogates=100).epochs
    return {
        "Coupling in an epoch (nominal 1 %)": Outcome(epochs["significant"].fillna(False).mean()),
        "Locking of bursts": tested(burst_locking(recording, recording.events).p),
    }


def outcomes(rng: np.random.Generator, planted: bool) -> Outcomes:
    groups = pd.Series(["good"] * 8 + ["poor"] * 12)
    size, other = rng.normal(size=(2, 20))
    logs = {"amplitude": size + 1.5 * planted * (groups == "poor"), "frequency": other}
    logs["mi"] = 0.8 * size + 0.6 * other if planted else other
    maxima = np.exp(0.7 * pd.DataFrame(logs))
    return {
        "Good against poor outcome": tested(compare_outcomes(maxima, groups)["p"][0]),
        "Amplitude against MI": tested(amplitude_correlations(maxima, groups)["p"]),
    }


def states(rng: np.random.Generator, planted: bool) -> Outcomes:
    values = rng.normal(0, 3, (8, 1)) + rng.normal(size=(8, 4)) * [1, 1, 1, 4]
    table = pd.DataFrame(values + np.array([0, 0, 4, 0]) * planted)
    anova, ranks = repeated_anova(table), friedman(table)
    return {
        "ANOVA, Greenhouse-Geisser": tested(anova.p_corrected),
        "Friedman": tested(ranks.p),
        "Any pair, paired t with Bonferroni": tested(anova.pairs["p_paired"].min()),
        "Any pair, Dunn": tested(ranks.pairs["p"].min()),
        "(ANOVA, uncorrected)": tested(anova.p),
        "(Any pair, pooled error)": tested(anova.pairs["p"].min()),
    }


def vectors(rng: np.random.Generator, planted: bool) -> Outcomes:
    n = 30 * 128
    slow, fast = rhythm(rng, n, 128, 6, 0.5), rhythm(rng, n, 128, 40, 8)
    data = background(rng, n, 128, 2) + slow + 0.3 * (1 + 0.8 * planted * np.tanh(slow)) * fast
    data[round(rng.uniform(0.2, 0.8) * n) :] *= 3
    bands = {"phase_bands": {"theta": (5, 9)}, "amp_bands": {"gamma": (30, 46)}}
    summary = vector_coupling(Recording(data, 128), **bands).summary
    return {"Vector coupling (nominal 3.9 %)": Outcome(summary["significant"].mean())}


CASES = [
    Case("10 min of random burst clusters", "locked to the wave", 120, infraslow),
    Case("8 and 12 patients, log-normal", "1.5 SD, and r = 0.8", 1000, outcomes),
    Case("8 subjects in 4 states, one with 4 times the SD", "4 SD in another", 2000, states),
    Case("30 s with a threefold amplitude step", "theta-gamma coupling", 200, vectors),
]
