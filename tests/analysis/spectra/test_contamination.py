from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from statecls import InputError, Recording
from statecls.analysis import contamination, contamination_test

SFREQ = 256
BANDS = {"beta": (15, 25), "gamma": (30, 80)}


def recording(shared, seed=0, seconds=40, extra=0.0):
    """White noise, of which EEG and EMG have the correlation `shared`."""
    own, emg, ecg = np.random.default_rng(seed).normal(size=(3, seconds * SFREQ))
    data = np.array([shared * emg + np.sqrt(1 - shared**2) * own, emg, ecg]) + extra
    return Recording(data, SFREQ, channels=["C3", "EMG chin", "EKG"])


def mean_r(table):
    return table.groupby("pair", sort=False)["r"].mean().tolist()


@pytest.mark.parametrize("shared", [0, 0.5, -0.9])
def test_r_is_spearmans_for_normal_signals_whatever_the_mains(shared):
    mains = 20 * np.sin(2 * np.pi * 60 * np.arange(40 * SFREQ) / SFREQ)
    table = contamination(recording(shared, extra=mains), bands=BANDS)
    assert mean_r(table) == pytest.approx([6 / np.pi * np.arcsin(shared / 2), 0, 0], abs=0.05)


def test_a_faster_emg_is_resampled():
    mixed = recording(0.9)
    eeg, emg, _ = mixed.available
    doubled = signal.resample(emg.samples, 2 * emg.n_samples)
    mixed.available = eeg, replace(emg, sfreq=2 * SFREQ, n_samples=len(doubled), samples=doubled)
    assert mean_r(contamination(mixed, bands=BANDS)) == pytest.approx([0.89], abs=0.03)


def test_missing_and_flat_epochs_have_no_row():
    holed = recording(0.5, seconds=8)
    holed.available[0].samples[10] = np.nan
    holed.available[1].samples[2 * SFREQ : 4 * SFREQ] = 0
    table = contamination(holed, bands=BANDS).query("pair == 'EEG–EMG'")
    assert set(table["onset"]) == {4, 6}


def test_p_is_that_of_the_exact_sign_test():
    epochs = pd.DataFrame({"pair": "a", "channel": "C3", "band": "b", "onset": range(4), "r": -0.3})
    row = contamination_test(epochs, n_flips=20_000).iloc[0]
    assert (row["r"], row["chance"], row["p"]) == pytest.approx(
        (0.3, 0.3 * 3 / 8, 2 / 16), abs=0.01
    )


def test_unrelated_signals_are_rarely_significant_and_a_leak_of_either_sign_is():
    def tested(shares, seed):
        tables = [
            contamination(recording(share, seed + i, 20), bands=BANDS).assign(patient=i)
            for i, share in enumerate(shares)
        ]
        return contamination_test(pd.concat(tables), n_flips=199)

    null = pd.concat(tested([0, 0], seed) for seed in range(0, 30, 2))
    assert np.mean(null["p"] < 0.05) < 0.12
    assert (tested([0.3, -0.3], 0).query("pair == 'EEG–EMG'")["p"] < 0.02).all()


def test_a_recording_without_emg_or_ecg_is_refused():
    with pytest.raises(InputError, match="emg= or ecg="):
        contamination(Recording(np.zeros(4 * SFREQ), SFREQ))
