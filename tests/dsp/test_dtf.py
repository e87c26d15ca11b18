import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls.dsp.directed_transfer import closeness, cross_frequency_closeness, dtf, model_dtf
from statecls.errors import DataWarning, InputError


def noise(n_channels, n_samples, seed=0):
    return np.random.default_rng(seed).normal(size=(n_channels, n_samples))


def test_the_dtf_of_known_coefficients_is_the_closed_form():
    own, drive, freqs = 0.7, 0.4, np.arange(50.0)
    values = model_dtf(np.array([[[own, drive], [0, 0.2]]]), 100, freqs)
    rest = 1 - 2 * own * np.cos(2 * np.pi * freqs / 100) + own**2
    np.testing.assert_allclose(values[:, 0, 1], drive**2 / (drive**2 + rest))
    np.testing.assert_allclose(values[:, 1, 0], 0, atol=1e-12)
    np.testing.assert_allclose(values.sum(axis=1), 1)


def test_the_edges_of_a_known_network_are_recovered():
    # Baccalá and Sameshima's five channels: 0 drives 1, 2 and 3; 3 and 4 drive each other.
    lags, r = np.zeros((3, 5, 5)), np.sqrt(2)
    lags[:2, 0, 0] = 0.95 * r, -0.9025
    lags[1, 0, 1], lags[2, 0, 2], lags[1, 0, 3] = 0.5, -0.4, -0.5
    lags[0, 3:, 3:] = 0.25 * r * np.array([[1, -1], [1, 1]])
    data, freqs = noise(5, 15000).T.copy(), np.arange(0, 100, 5.0)
    for t in range(3, len(data)):
        data[t] += np.einsum("ls,lsk->k", data[t - 3 : t][::-1], lags)
    spread = data.std(axis=0)
    truth = model_dtf(lags * spread[:, None] / spread, 200, freqs)
    found = dtf(data.T, 200, freqs).mean
    assert np.abs(found - truth).mean() < 0.02
    weights, connected = found.mean(axis=0), truth.max(axis=0) > 1e-9
    assert weights[connected].min() > 2 * weights[~connected].max()


def test_an_edge_that_switches_on_midway_is_followed():
    data = noise(3, 20000)
    data[1, 10000:] += 0.8 * data[0, 9999:-1]
    flow = dtf(data, 500, [1, 40])
    edge, back = flow.values[:, :, 0, 1].mean(axis=1), flow.values[:, :, 1, 0]
    share = 0.8**2 / data[1].var()
    assert edge[flow.times < 20].max() < 0.05
    assert 20 < flow.times[np.argmax(edge > 0.16)] < 24
    assert edge[flow.times > 32].mean() == pytest.approx(share / (1 + share), abs=0.04)
    assert back.mean() < 0.02


def test_a_high_amplitude_run_in_is_not_reported_and_is_forgotten_like_a_quiet_one():
    data = noise(2, 8000)
    data[1, 1:4000] += data[0, :3999]
    data[:, :4000] *= 100
    flow = dtf(data, 200, [10], run_in=20)
    assert flow.times[0] == pytest.approx(20, abs=0.1)
    assert flow.values[0, 0, 0, 1] > 0.3
    assert flow.values[-1, 0, 0, 1] < 0.02


def test_averaging_over_time_as_it_goes_changes_no_mean():
    full, reduced = (dtf(noise(3, 1500), 100, [1, 30], max_times=n) for n in (None, 7))
    assert (full.values.shape, reduced.values.shape) == ((149, 2, 3, 3), (7, 2, 3, 3))
    np.testing.assert_allclose(reduced.mean, full.values.mean(axis=0))


@given(st.permutations(range(3)), st.integers(-9, 9))
def test_units_offsets_and_the_order_of_channels_change_nothing(order, exponent):
    data = noise(3, 300)
    changed = (data[order] + 5) * np.array([[10.0**exponent], [-2], [1]])
    expected = dtf(data, 100, [5]).mean[0][np.ix_(order, order)]
    np.testing.assert_allclose(dtf(changed, 100, [5]).mean[0], expected, atol=1e-8)


def test_missing_samples_are_skipped():
    data = noise(2, 3000)
    data[0, 1000:2000] = np.nan
    flow = dtf(data, 100, [5])
    assert np.isfinite(flow.values).all()
    assert not np.any((flow.times >= 10) & (flow.times < 20))


def floyd_warshall_closeness(weights):
    n = len(weights)
    lengths = [[1 / w if w else np.inf for w in row] for row in weights]
    for via in range(n):
        for i in range(n):
            for j in range(n):
                lengths[i][j] = min(lengths[i][j], lengths[i][via] + lengths[via][j])
    return [1 / sum(lengths[i][j] for j in range(n) if j != i) for i in range(n)]


@given(st.integers(2, 7), st.integers(0, 1000))
def test_closeness_equals_a_plain_floyd_warshall(n, seed):
    weights = np.random.default_rng(seed).random((n, n)) ** 4
    weights[weights < 0.005] = 0
    np.testing.assert_allclose(closeness(weights), floyd_warshall_closeness(weights))


def test_each_frequency_pair_has_the_closeness_of_its_mean_graph():
    slow, fast = np.split(np.random.default_rng(0).random((5, 4, 4)), [2])
    values = cross_frequency_closeness(slow, fast)
    assert values.shape == (2, 3, 4)
    np.testing.assert_allclose(values[1, 2], floyd_warshall_closeness((slow[1] + fast[2]) / 2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": noise(1, 500)}, "two channels"),
        ({"data": noise(500, 2)}, "channels x samples"),
        ({"data": noise(2, 20)}, "too few"),
        ({"data": noise(2, 500) * [[1], [0]]}, "Row 1 .* flat"),
        ({"freqs": [60]}, "half the sampling rate"),
        ({"order": 2.5}, "whole number"),
        ({"update": 1}, "no memory"),
        ({"run_in": 9}, "after the run-in"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        dtf(**{"data": noise(2, 500), "sfreq": 100, "freqs": [5], **change})


def test_a_model_with_few_samples_per_coefficient_warns():
    with pytest.warns(DataWarning, match="chance"):
        dtf(noise(8, 150), 100, [5])
