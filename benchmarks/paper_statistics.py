"""False-positive rate and power of the tests in the Westover, Lewis and Borjigin studies.

Run `python benchmarks/paper_statistics.py [RUNS]`. Patients differ in every simulation, and each
test is at p < 0.05.
"""

import sys

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft, special, stats

from statecls import Recording
from statecls.analysis import (
    Segmentation,
    contamination,
    contamination_test,
    depth_dispersion,
    regional_spectra,
)
from statecls.analysis.bursts.inactivity import compare_with_inactivity
from statecls.analysis.bursts.regions import regional_contrasts
from statecls.simulate.noise import background, wander
from statecls.simulate.polygraphy import with_emg_and_ecg
from statecls.states import StateSequence

LEVEL = 0.05


def rejected(p_values: ArrayLike) -> str:
    return f"{100 * np.mean(np.array(p_values) < LEVEL):.1f} %"


def inactivity_temperatures(runs: int = 2000) -> None:
    """Eleven patients, two without inactivity. SD is 3 °C between them and 2 °C within."""
    rng = np.random.default_rng(0)
    for name, gap in (("null", 0.0), ("3 °C planted", 3.0)):
        ours, pooled = [], []
        for _ in range(runs):
            level, own_gap = rng.normal(28, 3, (11, 1)), rng.normal(gap, 2, (11, 1))
            warm, cold = (
                pd.DataFrame(centre + rng.normal(0, 2, (11, 2)), columns=["onset", "offset"])
                for centre in (level + own_gap / 2, level - own_gap / 2)
            )
            cold.iloc[:2] = np.nan
            ours.append(compare_with_inactivity(warm, cold).p)
            pooled.append(stats.ttest_ind(warm, cold[2:], axis=None).pvalue)
        print(f"Suppression against inactivity, {name}: {rejected(ours)}", end="")
        print(f" (all edges pooled, as in the paper: {rejected(pooled)})")


def dispersion_fit(runs: int = 500) -> None:
    """Eleven patients with 60 samples each. R² is no test: how high does it get by chance?"""
    rng = np.random.default_rng(0)
    cases = {
        "BSP unrelated to temperature": lambda x, z: special.expit(z),
        "logistic BSP, constant scatter of its logit": lambda x, z: special.expit(
            0.4 * (28 - x) + z
        ),
        "scatter planted with its peak at 26 °C": lambda x, z: np.clip(
            0.5 + 0.15 * z * np.exp(-0.5 * ((x - 26) / 5) ** 2), 0, 1
        ),
    }
    for name, depth in cases.items():
        fits = []
        for _ in range(runs):
            x = np.linspace(rng.uniform(33, 37, 11), rng.uniform(18, 21, 11), 60)
            z = rng.normal(0, 0.7, 11) + 0.7 * np.transpose([wander(rng, 60, 1, 3) for _ in x.T])
            fits.append(depth_dispersion(x.ravel(), depth(x, z).ravel()))
        good = np.mean([fit.r_squared > 0.7 for fit in fits])
        centres = pd.Series([fit.centre for fit in fits])
        print(
            f"Gaussian dispersion, {name}: R² > 0.7 in {100 * good:.1f} %; "
            f"peak at {centres.mean():.1f} °C (SD {centres.std():.1f})"
        )


def _propofol_patient(rng: np.random.Generator, effect: float) -> pd.DataFrame:
    """Four channels at 64 Hz: 40 s awake, then ten bursts, whose onsets are up to 1 s late."""
    n, names = 140 * 64, ["F3", "F4", "P3", "P4"]
    freqs = fft.rfftfreq(100 * 64, 1 / 64)
    data = np.array([background(rng, n, 64, 1.5) for _ in names]) + background(rng, n, 64, 1.5)
    slow, alpha, frontal = rng.normal([effect, 0, effect], 1.5)
    decibels = slow * (freqs < 5.5) + np.outer(
        alpha + frontal * np.array([1, 1, 0, 0]), (freqs > 6.5) & (freqs < 15.5)
    )
    data[:, 40 * 64 :] = fft.irfft(fft.rfft(data[:, 40 * 64 :]) * 10 ** (decibels / 20))
    data[:, 40 * 64 :] *= np.where(np.arange(100 * 64) / 64 % 10 < 5, 0.1, 1)
    data *= rng.lognormal(3, 0.5) * rng.lognormal(0, 0.1, (4, 1))
    rows = []
    for start, error in zip(range(40, 140, 10), rng.uniform(0, 1, 10), strict=True):
        rows += [(start, 5 + error, "suppression"), (start + 5 + error, 5 - error, "burst")]
    states = StateSequence(rows)
    segmentation = Segmentation(states, dict.fromkeys(names, states), {}, 0.1)
    return regional_spectra(Recording(data, 64, channels=names), segmentation, awake=[(0, 40)])


def regional_differences(runs: int = 1000) -> None:
    """Five patients, drawn from 500, whose own effects have an SD of 1.5 dB."""
    rng = np.random.default_rng(0)
    for name, effect in (("null", 0.0), ("4 dB planted", 4.0)):
        patients = [_propofol_patient(rng, effect).assign(patient=i) for i in range(500)]
        cohorts = [rng.choice(500, 5, replace=False) for _ in range(runs)]
        tests = [
            regional_contrasts(pd.concat([patients[i] for i in chosen]).assign(recording=""))
            for chosen in cohorts
        ]
        for key in tests[0]:
            print(f"Lewis's {key}, {name}: {rejected([each[key].p for each in tests])}")
        at_alpha = pd.concat(patients).query("state == 'burst' and region == 'frontal'")
        levels = at_alpha.query("frequency == 10").groupby("patient")["db"].mean().to_numpy()
        drawn = levels[np.array(cohorts)]
        covered = np.mean(np.abs(drawn.mean(axis=1) - levels.mean()) < stats.sem(drawn, axis=1))
        print(f"Band of one standard error at 10 Hz, {name}: covers {100 * covered:.1f} %", end="")
        print(f" (Student's t: {100 * (2 * stats.t.cdf(1, 4) - 1):.1f} %)")


def _rat(rng: np.random.Generator, leak: float) -> tuple[pd.DataFrame, float]:
    """30 s at 128 Hz, in which all signals share mains and a fivefold step of amplitude."""
    n = 30 * 128
    eeg = np.array([background(rng, n, 128, 1.5) for _ in range(2)]) + background(rng, n, 128, 1.5)
    plain = Recording(rng.lognormal(3, 0.5) * eeg, 128)
    seed, own_leak = int(rng.integers(2**31)), leak * rng.lognormal(0, 0.5) * rng.choice([-1, 1])
    names = [*plain.channels, "EMG", "ECG"]
    data = with_emg_and_ecg(plain, leak=own_leak, seed=seed).pick(names).get_data()
    data *= np.where(np.arange(n) > rng.uniform(0.2, 0.8) * n, 5, 1)
    samplewise = stats.spearmanr(data[0], data[2]).pvalue
    data += 20 * np.sin(2 * np.pi * 50.02 * np.arange(n) / 128)
    bands = {"delta": (0.5, 5), "low_gamma": (25, 55)}
    return contamination(Recording(data, 128, channels=names), bands=bands), samplewise


def muscle_and_heart(runs: int = 400) -> None:
    """Three rats. Muscle leaks into the EEG with a size and sign that differ between them."""
    rng = np.random.default_rng(0)
    for name, leak in (("null", 0.0), ("10 % of the EMG planted", 0.1)):
        tests, naive = [], []
        for seed in range(runs):
            tables, p_values = zip(*(_rat(rng, leak) for _ in range(3)), strict=True)
            epochs = pd.concat([table.assign(patient=i) for i, table in enumerate(tables)])
            tests.append(contamination_test(epochs.query("pair != 'EMG–ECG'"), seed=seed))
            naive += p_values
        for (pair, band), own in pd.concat(tests).groupby(["pair", "band"]):
            print(f"{pair}, {band}, {name}: {rejected(own['p'])}; mean |r| {own['r'].mean():.3f}")
        print(f"EEG–EMG by Spearman's own p, unfiltered, {name}: {rejected(naive)}")


if __name__ == "__main__":
    for benchmark in (
        inactivity_temperatures,
        dispersion_fit,
        regional_differences,
        muscle_and_heart,
    ):
        benchmark(*map(int, sys.argv[1:2]))
