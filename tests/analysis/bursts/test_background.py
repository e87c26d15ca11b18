import numpy as np
import pandas as pd
import pytest

import statecls
from statecls import Recording
from statecls.analysis import describe_background, segment_bursts
from statecls.features import BurstFeatures
from statecls.models import ContrastThreshold
from statecls.montages import apply_montage
from statecls.simulate import burst_recording

SFREQ = 128
TIMES = np.arange(120 * SFREQ) / SFREQ
BURSTING = TIMES % 10 < 3
SCALP = ["Fp1", "F3", "C3", "P3", "O1", "Fp2", "F4", "C4", "P4", "O2"]


def wave(frequency, peak_to_peak):
    return peak_to_peak / 2 * np.sin(2 * np.pi * frequency * TIMES)


def noise(sd, seed=0):
    return np.random.default_rng(seed).normal(0, sd, TIMES.size)


def background(samples):
    return describe_background(segment_bursts(Recording(samples, SFREQ)))


def quiet_share(found):
    return found.suppressed + found.attenuated


@pytest.mark.parametrize(("frequency", "slow"), [(1.5, 40), (11, 0)])
@pytest.mark.parametrize("sfreq", [100, 102.4, 512])
def test_voltage_is_twice_the_amplitude_of_a_sine(frequency, slow, sfreq):
    samples = 500 + 20 * np.sin(2 * np.pi * frequency * np.arange(30 * sfreq) / sfreq)
    X = statecls.windows(Recording(samples, sfreq), 0.1)
    table = BurstFeatures(voltage=True).transform(X).iloc[50:-50]
    np.testing.assert_allclose(table["voltage"], 40, atol=1)
    np.testing.assert_allclose(table["slow_voltage"], slow, atol=1)


@pytest.mark.parametrize(
    ("size", "pattern", "voltage"),
    [
        (5, "suppressed", "suppressed"),
        (15, "continuous", "low"),
        (25, "continuous", "normal"),
        (200, "continuous", "high"),
    ],
)
def test_steady_delta_is_judged_by_its_voltage(size, pattern, voltage):
    found = background(wave(1.5, size) + noise(0.4))
    assert (found.pattern, found.voltage) == (pattern, voltage)
    assert found.microvolts == pytest.approx(size, abs=1.5)


@pytest.mark.parametrize(("between", "kind"), [(4, "suppression"), (16, "attenuation")])
def test_ten_microvolts_separate_suppression_from_attenuation(between, kind):
    bursts = wave(2, 50) + wave(9, 30)
    found = background(np.where(BURSTING, bursts, wave(1.5, between)) + noise(0.5))
    assert found.pattern == f"burst {kind}"
    assert set(found.periods["kind"]) == {kind}
    assert quiet_share(found) == pytest.approx(0.7, abs=0.06)


def test_bursts_of_slow_waves_alone_are_bursts():
    found = background(wave(1, 60) * BURSTING + noise(0.7))
    assert quiet_share(found) == pytest.approx(0.7, abs=0.1)


def test_heartbeats_do_not_hide_suppression():
    beats = 18 * np.exp(-(((TIMES % 0.8 - 0.4) / 0.012) ** 2))
    assert background(beats + noise(0.6)).pattern == "suppressed"


def test_waxing_alpha_is_continuous():
    samples = wave(10, 1) * np.where(BURSTING, 60, 12) + wave(1.5, 18) + noise(1)
    assert background(samples).pattern == "continuous"
    # The envelope alone takes it for burst suppression.
    features = BurstFeatures().transform(statecls.windows(Recording(samples, SFREQ), 0.1))
    assert np.mean(ContrastThreshold().predict(features) == "suppression") > 0.5


def test_an_arousal_does_not_make_low_voltage_delta_attenuation():
    arousal = (TIMES > 80) * (wave(2, 40) + noise(7, 1))
    assert quiet_share(background(wave(1.5, 17) + noise(0.7) + arousal)) == 0


def test_a_noisy_reference_cancels_between_scalp_electrodes():
    truth = burst_recording(120, sfreq=SFREQ, n_channels=len(SCALP))
    recording = Recording(truth.get_data() + noise(100), SFREQ, channels=SCALP)
    found = segment_bursts(recording)
    times = np.arange(0.05, 120, 0.1)
    assert np.mean(found.states.at(times) == truth.events.at(times)) > 0.9
    assert (len(found.pairs), list(found.channels)) == (8, SCALP)
    with pytest.warns(statecls.DataWarning, match="lacks"):
        assert segment_bursts(apply_montage(recording, "bipolar")).states == found.states


def test_copies_of_one_signal_are_segmented_without_the_bipolar_montage():
    truth = burst_recording(120, sfreq=SFREQ)
    found = segment_bursts(Recording(np.tile(truth.get_data(), (10, 1)), SFREQ, channels=SCALP))
    assert (found.pairs, found.states) == ((), segment_bursts(truth).states)


def test_a_single_bipolar_pair_is_not_used_for_a_larger_montage():
    data = burst_recording(20, sfreq=SFREQ, n_channels=5).get_data()
    recording = Recording(data, SFREQ, channels=["F3", "C3", "Oz", "T4", "FC6"])
    assert segment_bursts(recording).pairs == ()


def test_features_stored_without_the_voltage_parameter_keep_their_columns():
    stored = BurstFeatures()
    del stored.__dict__["voltage"]
    table = stored.transform(statecls.windows(Recording(noise(5), SFREQ), 0.1))
    assert list(table) == ["envelope", "peak", "step", "clipped", "microvolts"]
    assert not stored.get_params()["voltage"]


def test_icu_clips_agree_with_their_captions(shared_data):
    folder = shared_data / "icu_background"
    for path, caption in pd.read_csv(folder / "captions.csv").itertuples(index=False):
        found = describe_background(segment_bursts(statecls.read(folder / path)))
        if "Burst suppression" in caption:
            assert 0.3 < quiet_share(found) < 0.7, path
        elif "Extreme low voltage" in caption:
            assert found.pattern == "suppressed", path
        else:
            assert found.suppressed == 0, path
            assert found.attenuated <= (0.2 if "attenuation" in caption else 0), path


def test_real_low_voltage_delta_and_waxing_alpha_are_continuous(shared_data):
    folder = shared_data / "seizure_free"
    found = [
        describe_background(segment_bursts(statecls.read(path)))
        for path in folder.glob("icu_long_*.edf")
    ]
    assert [(each.pattern, each.voltage) for each in found] == [("continuous", "low")] * 4
    alpha = statecls.read(folder / "eegmat_Subject10_2.edf").pick("O2")
    assert "suppression" not in segment_bursts(alpha).states.states
