"""The postictal study: coupling, networks, correlations and one patient against the rest."""

import numpy as np
from case import Case, Outcome, Outcomes, tested
from scipy import stats

from statecls import Recording
from statecls.analysis import SeizurePeriods, comodulogram, coupling_change, network_change
from statecls.simulate.noise import background, rhythm
from statecls.stats import compare_groups, tail_bounds
from statecls.stats.curves import correlate

SFREQ, PATIENTS = 128, 8
GRID = {"phase_freqs": [0.5, 1, 1.5, 2, 3], "amp_freqs": [30, 35, 40]}


def patient(
    rng: np.random.Generator, planted: bool, n_channels: int = 1
) -> tuple[Recording, SeizurePeriods]:
    """Noise that steps up sixfold in a seizure, and to a quarter for 12-20 s after it.

    Both edges of the suppression's label are off by up to a second. The effect is gamma that
    follows a slow wave, and reaches each channel a little later than the last.
    """
    time, end = np.arange(90 * SFREQ) / SFREQ, 55 + rng.uniform(12, 20)
    data = np.array([background(rng, time.size, SFREQ, 2) for _ in range(n_channels + 1)])
    data = (data[1:] + 3 * data[0]) / 2.6
    if planted:
        slow = rhythm(rng, time.size, SFREQ, 1, 0.1)
        coupled = slow + 0.1 * (1 + 0.9 * np.tanh(slow)) * rhythm(rng, time.size, SFREQ, 35, 5)
        delayed = np.array([np.roll(coupled, 2 * i) for i in range(n_channels)])
        data += 2 * delayed * ((time >= 55) & (time < end))
    data *= np.select([time < 35, time < 55, time < end], [1, 6, 0.25], 1)
    start, end = np.array([55, end]) + rng.uniform(-1, 1, 2)
    return Recording(30 * data, SFREQ), SeizurePeriods((0, 25), (35, start), (start, end))


def signed_ranks(ratios: list[float]) -> Outcome:
    return tested(stats.wilcoxon(np.log(ratios)).pvalue)


def cohort_coupling(rng: np.random.Generator, planted: bool) -> Outcomes:
    cohort = [patient(rng, planted) for _ in range(PATIENTS)]
    guarded, bare = ([coupling_change(*each, guard=g, **GRID) for each in cohort] for g in (1.5, 0))
    areas = np.transpose([change.areas.median() for change in guarded])
    return {
        "Band ratio, signed ranks": signed_ranks([change.band_ratio for change in guarded]),
        "(The same without guards)": signed_ranks([change.band_ratio for change in bare]),
        "3 dB areas": tested(compare_groups(*areas).p),
    }


def cohort_networks(rng: np.random.Generator, planted: bool) -> Outcomes:
    changes = [network_change(*patient(rng, planted, 3), bipolar=False) for _ in range(PATIENTS)]
    return {
        "Closeness ratio, signed ranks": signed_ranks([change.ratio for change in changes]),
        "(One seizure, across frequencies)": tested([change.comparison.p for change in changes]),
    }


def one_seizure(rng: np.random.Generator, planted: bool) -> Outcomes:
    recording, periods = patient(rng, planted, 8)
    change = coupling_change(recording, periods, **GRID)
    span = change.postictal.spans[0]
    cells = comodulogram(recording.get_data()[0], SFREQ, interval=span, n_surrogates=99, **GRID)
    return {
        "Any cell of a map, by surrogates": Outcome(cells.significant.any()),
        "(3 dB areas, across channels)": tested(change.comparison.p),
    }


def correlation(rng: np.random.Generator, planted: bool) -> Outcomes:
    patients = np.repeat(np.arange(PATIENTS), rng.integers(1, 8, PATIENTS))
    x, y = rng.normal(size=(2, PATIENTS))[:, patients] + rng.normal(size=(2, patients.size))
    x, y = np.exp(x / 3), np.exp((0.8 * x + 0.6 * y if planted else y) / 3)
    return {
        "Correlation of durations": tested(correlate(x, y, patients).p),
        "(Seizures pooled)": tested(correlate(x, y).p),
    }


def against_the_rest(n: int) -> Case:
    def run(rng: np.random.Generator, planted: bool) -> Outcomes:
        own, *others = rng.lognormal(np.log(50), 0.5, n + 1)
        bounds = tail_bounds(own * (8 if planted else 1), others)
        return {
            "Finite-sample Chebyshev bound": tested(bounds.finite_sample),
            "(Chebyshev)": tested(bounds.chebyshev),
            "(Vysochanskij-Petunin)": tested(bounds.vysochanskij_petunin),
        }

    return Case(f"One patient against {n}, log-normal", "8 times as long", 2000, run)


CASES = [
    Case("8 patients; amplitude steps, labels off by up to 1 s", "coupling", 200, cohort_coupling),
    Case("Those, on 3 channels", "a travelling rhythm", 120, cohort_networks),
    Case("One of them, on 8 channels correlated 0.9", "coupling", 300, one_seizure),
    Case("8 patients who differ, 1-7 seizures each", "r = 0.8", 2000, correlation),
    against_the_rest(3),
    against_the_rest(25),
]
