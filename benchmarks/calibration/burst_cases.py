"""Burst suppression: covariates, spectra, timing across channels, and depth."""

from functools import partial

import numpy as np
import pandas as pd
from case import Case, Outcome, Outcomes, excluding_zero, tested
from scipy import signal

from statecls import Recording
from statecls._core.states import BURST, SUPPRESSION, StateSequence
from statecls.analysis.bursts import covariates, geometry, spectra
from statecls.analysis.bursts.depth import suppression_probability
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.dsp.multitaper_spectrum import multitaper
from statecls.simulate.bursts import burst_grid_states
from statecls.stats import fit_weibull

SFREQ, POLE = 64, 0.8


def drift(rng: np.random.Generator, n: int) -> np.ndarray:
    """AR(1) with a standard deviation of 1, and a memory of ten values."""
    return signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.normal(size=n + 50))[50:]


def cooling(n_patients: int, rng: np.random.Generator, planted: bool) -> Outcomes:
    """Each patient has their own level and drift; in a cohort, their own slope too."""
    tables = []
    for patient in range(n_patients):
        n = rng.integers(80, 200)
        x = np.linspace(rng.uniform(31, 35), rng.uniform(16, 21), n)
        slopes = -0.06 * planted + rng.normal(0, 0.02, 2) * (n_patients > 1)
        logs = rng.normal(0, 0.4, (2, 1)) + np.outer(slopes, x - 25)
        logs += 0.2 * np.array([drift(rng, n), drift(rng, n)])
        columns = {"duration": 8 * np.exp(logs[0]) * rng.weibull(1.6, n), "censored": False}
        columns |= {"amplitude": 40 * np.exp(rng.normal(logs[1], 0.3)), "state": SUPPRESSION}
        tables.append(pd.DataFrame({"patient": patient, "covariate": x, "bsp": 0.5, **columns}))
    table = pd.concat(tables, ignore_index=True)
    results = covariates.Observations(table, table, table).results()
    pooled = fit_weibull(table["duration"], table["covariate"])
    paper = covariates.compare_amplitudes(table["covariate"], table["amplitude"])
    outcomes = {
        "Weibull slope": excluding_zero(results.surfaces[SUPPRESSION].fit.slope_ci),
        "(Slope, episodes independent)": excluding_zero(pooled.slope_ci),
    }
    if n_patients > 1:
        outcomes["Amplitudes, exchanged within patients"] = tested(results.amplitudes.p)
    return outcomes | {"(Kolmogorov-Smirnov, as in the paper)": tested(paper.p)}


def onset_and_offset(rng: np.random.Generator, planted: bool) -> Outcomes:
    onset, offset = rng.normal(27, 3, 8) + rng.standard_t(4, (2, 8))
    return {
        "Onset against offset": tested(
            covariates.compare_onset_offset(onset + 2 * planted, offset).p
        )
    }


def burst_states(n: int) -> StateSequence:
    """Suppressions and bursts of 4 s in turn."""
    return StateSequence((4 * i, 4, BURST if i % 2 else SUPPRESSION) for i in range(2 * n))


def burst_spectra(sizes: tuple[int, int], rng: np.random.Generator, planted: bool) -> Outcomes:
    """AR(1) bursts whose log amplitude has an SD of 0.5; the effect is a larger, slower group."""
    groups = []
    for size, changed in zip(sizes, (False, planted), strict=True):
        noise = rng.normal(size=(size, 8 * SFREQ)) * rng.lognormal(0.5 * changed, 0.5, (size, 1))
        groups.append(signal.lfilter([1], [1, -POLE - 0.1 * changed], noise))
    recording, n = Recording(np.concatenate(groups).ravel(), SFREQ), sum(sizes)
    ranges = {"low": (0, 8 * sizes[0]), "high": (8 * sizes[0] + 1, 8 * n)}
    result = spectra.compare_burst_spectra(recording, burst_states(n), **ranges)
    mean = multitaper(groups[0][:, -2 * SFREQ :], SFREQ).pooled()
    response = np.abs(1 - POLE * np.exp(-2j * np.pi * mean.freqs / SFREQ)) ** -2
    truth, inner = 2 / SFREQ * np.exp(0.5) * response, (mean.freqs >= 4) & (mean.freqs <= 28)
    return {
        "Power differs in any band": Outcome(bool(result.power.bands)),
        "Shape differs in any band": Outcome(bool(result.shape.bands)),
        "Band of the first spectrum": Outcome(
            covers=np.mean(((mean.low <= truth) & (truth <= mean.high))[inner])
        ),
    }


def alpha(rng: np.random.Generator, planted: bool) -> Outcomes:
    """Each half of a burst has its own alpha frequency, which all channels see."""
    freqs = rng.normal(10.5, 0.7, (30, 2)) - [0, 0.7 * planted]
    rate = np.repeat(freqs[:, [0, 1]], np.array([5.5 * SFREQ, 2.5 * SFREQ], int), axis=1).ravel()
    data = np.sin(2 * np.pi * np.cumsum(rate) / SFREQ) + 0.3 * rng.normal(size=(8, rate.size))
    recording, states = Recording(data, SFREQ), burst_states(30)
    channels = dict.fromkeys(recording.channels, states)
    result = spectra.alpha_slowing(recording, Segmentation(states, channels, {}, np.nan))
    return {
        "Alpha slowing, over bursts": tested(result.over_bursts.p),
        "(Over channels, as in the paper)": tested(result.over_channels.p),
    }


def spreading(rng: np.random.Generator, planted: bool) -> Outcomes:
    channels = burst_grid_states(150, shape=(4, 4), seed=int(rng.integers(2**31)))
    places = np.argwhere(np.ones((4, 4)))
    positions = dict(zip(channels, places if planted else rng.permutation(places), strict=True))
    pairs = geometry.channel_pairs(channels, positions)
    effects = [geometry.distance_effect(pairs, m, n_shuffles=199) for m in geometry.MEASURES]
    components = geometry.burst_components(channels, positions, n_shuffles=199)
    return {
        "Timing against distance, shuffled": tested([each.p_shuffle for each in effects]),
        "Adjacent against far, rank-sum": tested([each.p_rank_sum for each in effects]),
        "Each distance, rank-sum": tested(geometry.by_distance(pairs)["p"].dropna()),
        "Components clustered in space": tested(components.p),
    }


def depth(rng: np.random.Generator, planted: bool) -> Outcomes:
    """Exponential episodes; the true share moves from 0.2 to 0.8 and back."""
    truth, rows, now = 0.5 - 0.3 * np.cos(2 * np.pi * np.arange(1800) / 1800), [], 0.0
    while now < truth.size:
        share = truth[int(now)]
        for state, mean in ((BURST, 15 * (1 - share)), (SUPPRESSION, 15 * share)):
            rows.append((now, max(rng.exponential(mean) + rng.uniform(-1, 1), 0.1), state))
            now += rows[-1][1]
    low, high = suppression_probability(StateSequence(rows, [(0, truth.size)])).smoothed.interval()
    return {"Band of the BSP": Outcome(covers=np.mean((low <= truth) & (truth <= high)))}


SLOPE, GROUP = "6 % per °C", "larger, slower bursts"
CASES = [
    Case("8 cooled patients who differ in level and slope", SLOPE, 400, partial(cooling, 8)),
    Case("One patient, whose bursts drift", SLOPE, 400, partial(cooling, 1)),
    Case("8 patients' temperatures, heavy-tailed", "2 °C", 2000, onset_and_offset),
    Case("30 and 30 bursts of varying amplitude", GROUP, 600, partial(burst_spectra, (30, 30))),
    Case("8 and 60 such bursts", GROUP, 600, partial(burst_spectra, (8, 60))),
    Case("30 bursts on 8 channels, alpha varying", "0.7 Hz slower", 400, alpha),
    Case("Bursts on a 4 x 4 grid, positions shuffled", "true positions", 200, spreading),
    Case("30 min of changing depth, durations off by up to 1 s", "", 60, depth),
]
