import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.preprocessing import minmax_scale
from sklearn.utils.estimator_checks import parametrize_with_checks

from statecls import DataWarning, InputError
from statecls.features import BaselineScaler, RecordingMinMaxScaler

SCALERS = [BaselineScaler(), BaselineScaler(log=False), RecordingMinMaxScaler()]


def expected_failures(scaler):
    failures = {"check_methods_subset_invariance": "a row is scaled by the rest of its recording"}
    if isinstance(scaler, BaselineScaler):
        failures["check_methods_sample_order_invariance"] = "the first rows weigh more"
    return failures


def noise(n, sd=0.2, seed=0):
    return np.exp(np.random.default_rng(seed).normal(0, sd, (n, 2)))


@pytest.mark.filterwarnings("ignore::statecls.DataWarning")
@parametrize_with_checks(SCALERS, expected_failed_checks=expected_failures)
def test_scikit_learn_accepts_them(estimator, check):
    check(estimator)


def test_min_max_scales_each_recording_by_itself(table):
    a, b = noise(20), 100 * noise(30)
    scaled = RecordingMinMaxScaler().fit_transform(table(a, b))
    np.testing.assert_allclose(scaled, np.vstack([minmax_scale(a), minmax_scale(b)]), atol=1e-12)


@pytest.mark.parametrize("scaler", SCALERS)
@given(gain=st.floats(1e-9, 1e6), seed=st.integers(0, 99))
def test_gain_row_order_and_other_recordings_change_nothing(table, scaler, gain, seed):
    alone = scaler.fit_transform(table(noise(50)))
    shuffled = table(gain * noise(50), noise(9, sd=3)).sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(scaler.fit_transform(shuffled).loc[alone.index], alone, atol=1e-9)


def test_the_baseline_survives_a_seizure_that_fills_most_of_a_clip(table):
    level = np.repeat([1, 5, 1], [7, 30, 10])[:, None]
    scaled = BaselineScaler().fit_transform(table(level * noise(47, sd=0.05)))
    np.testing.assert_allclose(scaled, np.log(level) * [1, 1], atol=0.25)


def test_the_baseline_follows_a_tenfold_drift_over_a_day(table):
    drift = np.geomspace(1, 10, 43200)[:, None]
    scaled = BaselineScaler().fit_transform(table(drift * noise(43200))).to_numpy()
    assert abs(scaled.reshape(24, -1).mean(axis=1)).max() < 0.03


def test_values_are_scaled_down_only_where_the_baseline_is_variable(table):
    scaled = BaselineScaler().fit_transform(table(noise(1500, sd=0.9), noise(1500, sd=0.2)))
    np.testing.assert_allclose(scaled.groupby("recording").std()[0], [0.45, 0.2], rtol=0.15)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_deviation_comes_from_the_quartile_nearer_to_the_median(table, sign):
    """One half is standard normal, and the other five times as wide."""
    normal = stats.norm.ppf((np.arange(400) + 0.5) / 400)[:, None]
    values = sign * np.where(normal > 0, 5 * normal, normal)
    scaled = BaselineScaler((0, 800), log=False).fit_transform(table(values))
    np.testing.assert_allclose(scaled, values, rtol=0.02, atol=0.01)


@pytest.mark.parametrize("interval", [(20, 40), {"r0": (20, 40)}])
def test_a_named_interval_is_the_baseline(table, interval):
    values = noise(50) * np.repeat([9, 1, 9], [10, 10, 30])[:, None]
    expected = np.log(values) - np.median(np.log(values[10:20]), axis=0)
    np.testing.assert_allclose(BaselineScaler(interval).fit_transform(table(values)), expected)


def test_empty_windows_stay_out_of_the_baseline(table):
    values = np.repeat([0, np.nan, 3, 6], [40, 40, 19, 1])[:, None]
    expected = np.repeat([0, np.nan, 0, np.log(2)], [40, 40, 19, 1])
    np.testing.assert_allclose(BaselineScaler().fit_transform(table(values))[0], expected)


def test_a_recording_that_the_intervals_miss_is_warned_of(table):
    with pytest.warns(DataWarning, match="no baseline for 'r0'"):
        BaselineScaler({"r0.edf": (0, 10)}).fit_transform(table(noise(10)))


def test_a_lost_index_is_warned_of():
    with pytest.warns(DataWarning, match="set_output"):
        BaselineScaler().fit_transform(noise(10))


def test_bad_input_is_refused_with_a_cure(table):
    with pytest.raises(InputError, match="log=False"):
        BaselineScaler().fit_transform(table(-noise(10)))
    with pytest.raises(InputError, match="within 0-20 s"):
        BaselineScaler((50, 60)).fit_transform(table(noise(10)))
