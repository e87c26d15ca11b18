"""`ChannelPooling` and its baselines, on feature values that are set directly."""

import numpy as np
import pytest

from statecls.features import ChannelPooling
from statecls.features.channel_baseline import channel_baselines
from statecls.features.channelwise import AMPLITUDES, FEATURES


def pool_after_change(table, changes):
    """The pooled row 10 s after each channel's features move from 0 by its entry in `changes`."""
    values = np.zeros((310, len(changes), len(FEATURES)))
    for channel, change in enumerate(changes):
        for feature, value in change.items():
            values[300:, channel, FEATURES.index(feature)] = value
    columns = [f"ch{i}:{feature}" for i in range(len(changes)) for feature in FEATURES]
    X = table(values.reshape(len(values), -1)).set_axis(columns, axis=1)
    return ChannelPooling().transform(X).iloc[304]


def test_suppression_is_pooled_from_the_channels_that_have_fallen_most(table):
    row = pool_after_change(table, [dict.fromkeys(AMPLITUDES, -2), {}])
    assert row[["quiet_slow", "quiet_beta", "quiet_pac"]].tolist() == pytest.approx([-2] * 3, 0.02)


@pytest.mark.parametrize(
    ("gamma", "slow", "expected"), [(1, -0.5, 0.5), (0.2, -1, 0.2), (1, 1, -1)]
)
def test_fast_activity_needs_gamma_to_rise_and_slow_waves_to_fall(table, gamma, slow, expected):
    row = pool_after_change(table, [{"pac": gamma, "delta": slow, "theta": slow}])
    assert row["fast_activity"] == pytest.approx(expected)


def test_the_baseline_is_reset_after_a_high_amplitude_start():
    values = np.zeros((330, 1, len(FEATURES)), np.float32)
    values[:60, :, : len(AMPLITUDES)] = 1.5
    baselines, update_of_window = channel_baselines(values, step=2.0, memory=300.0)
    assert np.abs(baselines).max() < 0.31  # It is reset whenever it drifts further.
    np.testing.assert_allclose(baselines[update_of_window[100:]], 0, atol=0.1)


def test_a_reset_needs_more_than_three_fifths_of_the_recent_time_to_be_low():
    values = np.zeros((300, 2, len(FEATURES)), np.float32)
    values[:120, 0] = values[:115, 1] = 3  # Leaves 36 and 37 of the 60 intervals low.
    baselines, _ = channel_baselines(values, step=2.0, memory=300.0)
    assert baselines[0, :, 0].tolist() == [3, 0]
