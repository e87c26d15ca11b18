import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import statecls
from statecls import DataWarning, InputError, Recording
from statecls._core.signals import ArraySignal
from statecls.features import ChannelFeatures, ChannelPooling, MovingAverage, PACFeatures

SFREQ = 200
TIMES = np.arange(120 * SFREQ) / SFREQ


def noise(n_channels=1, seconds=120, seed=0):
    return np.random.default_rng(seed).normal(size=(n_channels, seconds * SFREQ))


def measured(data, sfreq=SFREQ):
    return ChannelFeatures().transform(statecls.windows(Recording(data, sfreq, unit="a.u.")))


def pooled(data):
    return ChannelPooling().transform(measured(data)).droplevel([0, 1])


@pytest.mark.parametrize(("band", "freq"), [("delta", 2.5), ("theta", 6), ("beta", 20)])
def test_a_sine_has_its_closed_form_values(band, freq):
    row = measured(7 * np.sin(2 * np.pi * freq * TIMES)).iloc[30]
    assert np.exp(row[f"ch1:{band}"]) == pytest.approx(7, rel=0.01)
    assert np.exp(row["ch1:frequency"]) == pytest.approx(freq, rel=0.01)
    assert np.exp(row["ch1:kurtosis"]) == pytest.approx(1.5, rel=0.02)
    assert row[["ch1:periodicity", "ch1:stability"]].tolist() == pytest.approx([1, 1], abs=0.02)


def test_noise_has_no_rhythm():
    means = measured(noise()).mean()
    assert np.exp(means["ch1:kurtosis"]) == pytest.approx(3, abs=0.2)
    assert abs(means["ch1:stability"]) < 0.05
    assert means["ch1:periodicity"] < 0.4


def test_the_coupling_feature_is_that_of_the_reference_engine():
    X = statecls.windows(Recording(noise(), SFREQ))
    reference = PACFeatures((30, 36), engine="pywt", mains=50).transform(X).mean(axis=1)
    np.testing.assert_allclose(np.exp(ChannelFeatures().transform(X)["ch1:pac"]), reference, 0.02)


def test_a_train_of_spikes_has_a_periodic_envelope():
    spikes = 30 * (np.arange(len(TIMES)) % 64 == 0)
    assert measured(noise() + spikes)["ch1:spike_periodicity"].median() > 0.8


def test_burstiness_is_the_standard_deviation_of_the_log_envelope():
    log_envelope = 0.6 * np.sin(2 * np.pi * TIMES / 4)
    expected = log_envelope[: 4 * SFREQ].reshape(8, -1).mean(axis=1).std()
    table = measured(np.exp(log_envelope) * np.sin(2 * np.pi * 20 * TIMES))
    assert table["ch1:burstiness"].median() == pytest.approx(expected, rel=0.02)


def test_the_clipped_and_flat_fractions_are_those_of_the_samples():
    data = np.clip(noise(), -1, 1)
    data[0, 20 * SFREQ : 21 * SFREQ] = 0
    table = measured(data)
    assert table["ch1:clipped"].median() == pytest.approx(2 * stats.norm.sf(1), abs=0.02)
    assert table["ch1:flat"].tolist() == [0] * 10 + [0.5] + [0] * 49


@pytest.mark.parametrize("rate", [100, 512])
def test_the_sampling_rate_hardly_matters(rate):
    data = signal.sosfiltfilt(signal.butter(8, 40, fs=SFREQ, output="sos"), noise())
    first, second = measured(data), measured(signal.resample(data, 120 * rate, axis=1), rate)
    assert (first - second).iloc[5:-5].abs().median().drop("ch1:clipped").max() < 0.04


def test_recordings_with_other_channels_pool_as_they_do_alone():
    a = Recording(noise(3), SFREQ, channels=["C3", "C4", "x:y"], name="a")
    b = Recording(noise(2, seed=1), SFREQ, channels=["O1", "C3"], name="b")
    shuffled = statecls.windows([a, b]).sample(frac=1, random_state=0)
    together = ChannelPooling().transform(ChannelFeatures().transform(shuffled)).sort_index()
    alone = pd.concat([pooled(each.get_data()) for each in (a, b)])
    np.testing.assert_allclose(together, alone, atol=1e-5)


def test_a_slow_channel_is_left_out_and_only_slow_ones_are_refused():
    fast = ArraySignal("C3", SFREQ, len(TIMES), "uV", noise()[0])
    slow = ArraySignal("slow", 10, 1200, "uV", noise()[0, :1200])
    with pytest.warns(DataWarning, match="left out: slow"):
        assert ChannelFeatures().transform(statecls.windows(Recording([fast, slow]))).shape[1] == 15
    with pytest.raises(InputError, match="needs 82 Hz"):
        measured(noise(), 64)


@pytest.mark.parametrize(
    ("n_channels", "n_raised", "share"), [(20, 2, 1), (20, 1, 0), (256, 2, 1), (1, 1, 1), (2, 1, 1)]
)
def test_two_channels_count_in_full_and_one_of_many_not_at_all(n_channels, n_raised, share):
    data = noise(n_channels, 90)
    data[:n_raised, 60 * SFREQ :] *= 8
    assert pooled(data)["beta"].loc[66:].mean() == pytest.approx(share * np.log(8), abs=0.2)


def test_the_baseline_outlasts_a_seizure_that_fills_most_of_a_clip():
    data = noise(1, 260)
    data[:, 40 * SFREQ : 220 * SFREQ] *= 6
    data[:, 220 * SFREQ :] /= 4
    table = pooled(data)
    assert table["beta"].loc[200:216].mean() == pytest.approx(np.log(6), abs=0.3)
    assert table["quiet_beta"].loc[224:].mean() == pytest.approx(-np.log(4), abs=0.3)


def test_what_follows_does_not_change_the_baseline_of_a_short_clip():
    data = noise(2, 200)
    data[:, 100 * SFREQ :] *= 5
    np.testing.assert_allclose(
        pooled(data[:, : 130 * SFREQ]).loc[:100], pooled(data).loc[:100], atol=0.02
    )


@pytest.mark.parametrize("factor", [6, 1 / 200])
def test_a_lasting_change_becomes_the_baseline(factor):
    data = noise(1, 1100)
    data[:, 20 * SFREQ :] *= factor
    assert pooled(data)["beta"].loc[60:200].abs().mean() < 0.2


def test_a_disconnected_channel_does_not_count_as_suppressed():
    data = noise(3)
    data[0, 60 * SFREQ :] *= 1e-3
    data[1, 60 * SFREQ :] = 0
    assert abs(pooled(data)["quiet_slow"].loc[70:].mean()) < 0.15
    assert pooled(data[:2]).loc[70:100].isna().all(axis=None)


def test_pooling_refuses_other_tables_and_a_lost_index():
    with pytest.raises(InputError, match="ChannelFeatures"):
        ChannelPooling().fit(statecls.windows(Recording(noise(), SFREQ)))
    with pytest.raises(InputError, match="window index"):
        ChannelPooling().transform(measured(noise()).reset_index(drop=True))


@pytest.mark.parametrize("span", [8, 10])
def test_moving_averages_match_pandas_within_each_recording(table, span):
    """Both spans are rounded to five windows."""
    first, second = noise(2, 1).reshape(2, -1, 2)
    first[7, 0] = np.nan
    X = table(first, second).rename(columns=str)
    expected = X.groupby("recording").transform(lambda x: x.rolling(5, 1, center=True).mean())
    result = MovingAverage([span]).transform(X)
    np.testing.assert_allclose(result[[f"0@{span}s", f"1@{span}s"]], expected.where(X.notna()))
