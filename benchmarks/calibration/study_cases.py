"""The cohort tests of the Westover, Lewis and Borjigin studies. Patients differ in each case."""

import numpy as np
import pandas as pd
from case import Case, Outcome, Outcomes, tested
from scipy import fft, special, stats

from statecls import Recording
from statecls._core.states import StateSequence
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

CONTRASTS = {
    "slow_change": "Slow power, bursts over waking",
    "frontal_alpha_change": "Frontal alpha, bursts over waking",
    "alpha_frontal": "Alpha, frontal over posterior",
}


def inactivity(rng: np.random.Generator, planted: bool) -> Outcomes:
    """Eleven patients, two without inactivity. The SD is 3 °C between them and 2 °C within."""
    level, gap = rng.normal(28, 3, (11, 1)), rng.normal(3 * planted, 2, (11, 1))
    warm, cold = (
        pd.DataFrame(centre + rng.normal(0, 2, (11, 2)), columns=["onset", "offset"])
        for centre in (level + gap / 2, level - gap / 2)
    )
    cold.iloc[:2] = np.nan
    pooled = stats.ttest_ind(warm, cold[2:], axis=None)
    return {
        "Burst suppression against inactivity": tested(compare_with_inactivity(warm, cold).p),
        "(Edges pooled, as in the paper)": tested(pooled.pvalue),
    }


def dispersion(rng: np.random.Generator, planted: bool) -> Outcomes:
    """R² is no test, but is read as one: how often is it high by chance?"""
    x = np.linspace(rng.uniform(33, 37, 11), rng.uniform(18, 21, 11), 60)
    z = rng.normal(0, 0.7, 11) + 0.7 * np.transpose([wander(rng, 60, 1, 3) for _ in x.T])
    peaked = np.clip(0.5 + 0.15 * z * np.exp(-0.5 * ((x - 26) / 5) ** 2), 0, 1)
    depths = {"R² above 0.7": peaked if planted else special.expit(z)}
    if not planted:
        depths["The same, where BSP rises with even scatter of its logit"] = special.expit(
            0.4 * (28 - x) + z
        )
    return {
        name: Outcome(depth_dispersion(x.ravel(), depth.ravel()).r_squared > 0.7)
        for name, depth in depths.items()
    }


def propofol_patient(rng: np.random.Generator, effect: float) -> pd.DataFrame:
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


def regions(rng: np.random.Generator, planted: bool) -> Outcomes:
    """Five patients, whose own effects have an SD of 1.5 dB."""
    patients = [propofol_patient(rng, 4 * planted).assign(patient=i) for i in range(5)]
    tests = regional_contrasts(pd.concat(patients).assign(recording=""))
    return {name: tested(tests[key].p) for key, name in CONTRASTS.items()}


def rat(rng: np.random.Generator, leak: float) -> tuple[pd.DataFrame, float]:
    """30 s at 128 Hz, in which all signals share mains and a fivefold step of amplitude."""
    n = 30 * 128
    eeg = np.array([background(rng, n, 128, 1.5) for _ in range(2)]) + background(rng, n, 128, 1.5)
    plain = Recording(rng.lognormal(3, 0.5) * eeg, 128)
    seed, own_leak = int(rng.integers(2**31)), leak * rng.lognormal(0, 0.5) * rng.choice([-1, 1])
    names = [*plain.channels, "EMG", "ECG"]
    data = with_emg_and_ecg(plain, leak=own_leak, seed=seed).pick(names).get_data()
    data *= np.where(np.arange(n) > rng.uniform(0.2, 0.8) * n, 5, 1)
    by_samples = stats.spearmanr(data[0], data[2]).pvalue
    data += 20 * np.sin(2 * np.pi * 50.02 * np.arange(n) / 128)
    bands = {"delta": (0.5, 5), "low_gamma": (25, 55)}
    return contamination(Recording(data, 128, channels=names), bands=bands), by_samples


def muscle_and_heart(rng: np.random.Generator, planted: bool) -> Outcomes:
    """Muscle leaks into the EEG with a size and sign that differ between the rats."""
    tables, by_samples = zip(*(rat(rng, 0.1 * planted) for _ in range(3)), strict=True)
    epochs = pd.concat([table.assign(patient=i) for i, table in enumerate(tables)])
    tests = contamination_test(epochs.query("pair != 'EMG–ECG'"), seed=int(rng.integers(2**31)))
    muscle = (tests["pair"] == "EEG–EMG") & (tests["band"] == "low_gamma")
    outcomes = {"EEG with EMG, 25-55 Hz": tested(tests["p"][muscle])}
    if not planted:
        outcomes["The other bands, and ECG"] = tested(tests["p"][~muscle])
    return outcomes | {"(Spearman's own p, over samples)": tested(np.array(by_samples))}


CASES = [
    Case("11 patients' temperatures, two never inactive", "3 °C", 2000, inactivity),
    Case("11 cooled patients, BSP unrelated", "scatter peaks at 26 °C", 400, dispersion),
    Case("5 patients, awake and then bursting", "4 dB", 300, regions),
    Case("3 rats with shared mains and amplitude steps", "10 % of the EMG", 300, muscle_and_heart),
]
