import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from statecls.dsp.mvar import PRIOR, AdaptiveMVAR, coefficients


def estimates(model, step):
    return np.concatenate([coefficients(*state) for state in model.follow(model.usable, step, 7)])


def kalman_loop(data, sink, order, update):
    """The textbook covariance form, for one channel, with the prior as measurements of zero."""
    size = len(data) * order
    state, covariance, states = np.zeros(size), np.eye(size) * update / PRIOR, []
    for t in range(order, data.shape[1]):
        covariance = covariance / (1 - update)
        past = np.concatenate([data[:, t - lag] for lag in range(1, order + 1)])
        noise = np.mean(data[:, max(t - 99, 0) : t + 1] ** 2)
        for row, value, variance in [
            (past, data[sink, t], noise),
            *((unit, 0.0, 1 / PRIOR) for unit in np.eye(size)),
        ]:
            gain = covariance @ row / (row @ covariance @ row + variance)
            state = state + gain * (value - row @ state)
            covariance = covariance - np.outer(gain, row @ covariance)
        states.append(state.reshape(order, -1))
    return np.array(states)


@pytest.mark.parametrize("step", [1, 7])
def test_the_shared_filter_equals_a_kalman_loop_per_channel(step):
    data = np.random.default_rng(0).normal(size=(3, 300)).cumsum(axis=1) / 10
    model = AdaptiveMVAR(data, 2, 0.01)
    shared = estimates(model, step)
    for sink in range(3):
        expected = kalman_loop(data, sink, 2, 0.01)[step - 1 :: step]
        np.testing.assert_allclose(shared[..., sink], expected, atol=1e-6)


@given(st.integers(1, 9), st.sets(st.integers(0, 39), max_size=4))
def test_no_prediction_reaches_across_a_missing_sample(order, missing):
    data = np.ones((2, 40))
    data[1, list(missing)] = np.nan
    expected = [t for t in range(order, 40) if missing.isdisjoint(range(t - order, t + 1))]
    assert AdaptiveMVAR(data, order, 0.01).usable.tolist() == expected


def test_coefficients_stay_bounded_on_oversampled_collinear_channels_that_fall_silent():
    data = sosfilt(butter(8, 0.02, output="sos"), np.random.default_rng(1).normal(size=(3, 30000)))
    data[2] = data[0] - data[1]
    data[:, 5000:8000] *= 1000
    data[:, 12000:20000] = 0
    model = AdaptiveMVAR(data, 8, 1e-3)
    assert np.abs(estimates(model, 100)).max() < 10
