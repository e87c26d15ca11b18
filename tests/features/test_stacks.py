"""Channels are filtered in stacks. No channel's features may depend on its neighbours there."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statecls import Recording, windows
from statecls._core.signals import ArraySignal
from statecls._core.windowing import onsets_of
from statecls.features import BandAmplitude, BurstFeatures, ChannelFeatures
from statecls.features.envelopes import features_by_channel

SECONDS = 60


@pytest.fixture(scope="module")
def unlike_channels():
    """Two rates, gains that differ a billionfold, and a channel with each kind of fault."""
    rng, rates = np.random.default_rng(0), [200, 200, 500, 200, 200, 200, 500, 200]
    rows = [20 * rng.normal(size=SECONDS * rate) for rate in rates]
    rows[0] *= 1e-6
    rows[1] *= 1e3
    rows[3][1000:1900], rows[3][5000] = np.nan, np.inf
    rows[4][3000:5000] = 7
    rows[5][:] = 0
    rows[7] = np.clip(rows[7], -5, 200) + 30 * np.sin(2 * np.pi * np.arange(len(rows[7])) / 4)
    signals = [
        ArraySignal(f"c{i}", rate, len(row), "uV", row)
        for i, (rate, row) in enumerate(zip(rates, rows, strict=True))
    ]
    return Recording(signals, segments=[(0, 35), (40, SECONDS + 5)])


def test_channel_features_equal_those_of_each_channel_alone(unlike_channels):
    X = windows(unlike_channels)
    together = ChannelFeatures().transform(X)
    for name in unlike_channels.channels:
        alone = ChannelFeatures(channel=name).transform(X)
        # Beside a constant stretch, part of a frame holds only rounding errors.
        assert_allclose(together[alone.columns], alone, atol=0.1)
        assert ((together[alone.columns] - alone).abs() > 1e-4).mean(axis=None) < 0.02


def test_burst_features_equal_those_of_each_channel_alone(unlike_channels):
    X, features = windows(unlike_channels, 0.1), BurstFeatures(voltage=True)
    together = features_by_channel(features, unlike_channels, onsets_of(X), 0.1)
    for name, values in zip(unlike_channels.channels, together, strict=True):
        alone = BurstFeatures(voltage=True, channel=name).transform(X)
        assert_allclose(values.T, alone, rtol=1e-3, atol=1e-5 * alone["peak"].max())


def test_the_median_over_a_stack_is_that_of_its_channels():
    X = windows(Recording(np.random.default_rng(0).normal(0, 20, (5, 4000)), 200))
    each = [BandAmplitude(channel=f"ch{i + 1}").transform(X) for i in range(5)]
    assert_allclose(BandAmplitude().transform(X), np.median(each, axis=0), rtol=1e-4)
