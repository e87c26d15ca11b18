import numpy as np
import pytest

from statecls import Recording
from statecls._core.signals import ArraySignal
from statecls._core.states import StateSequence
from statecls.analysis.bursts.table import burst_table, episode_table
from statecls.simulate.bursts import burst_recording


def tone(sfreq, size, seconds=20):
    return size * np.cos(2 * np.pi * 10 * np.arange(seconds * sfreq) / sfreq)


def test_amplitudes_equal_a_plain_loop_across_blocks():
    recording = burst_recording(1500, sfreq=100)
    spans = recording.events.intervals("burst")
    table = burst_table(recording, recording.events)
    expected = [np.ptp(recording.get_data(a, min(b, a + 30))) for a, b in spans]
    np.testing.assert_allclose(table["amplitude"], expected)
    np.testing.assert_allclose(table["duration"], np.diff(spans).ravel())


def test_a_tone_has_its_power_and_frequency_whatever_the_other_channels_hold():
    sizes = {"dead": (200, 0), "small": (200, 10), "usual": (100, 20), "loose": (200, 900)}
    signals = [ArraySignal(n, f, 20 * f, "uV", tone(f, a)) for n, (f, a) in sizes.items()]
    states = StateSequence([(2, 6.5, "burst"), (19.5, 0.5, "burst")])
    long, brief = burst_table(Recording(signals), states).itertuples()
    assert (long.channel, long.amplitude) == ("usual", pytest.approx(40))
    assert (long.power, long.alpha) == pytest.approx((200, 1), rel=0.01)
    assert (long.peak_frequency, long.edge_frequency) == pytest.approx((10, 10), abs=0.5)
    assert brief.amplitude == pytest.approx(40)
    assert np.isnan(brief.power)


def test_bursts_are_found_after_a_gap_and_around_missing_samples():
    data = np.r_[tone(100, 1, 10), tone(100, 7, 10)]
    data[1050] = np.nan
    recording = Recording(data, 100, segments=[(0, 10), (50, 60)], events=[(0, 60, "burst")])
    table = burst_table(recording, recording.events)
    np.testing.assert_allclose(table[["amplitude", "power"]], [[2, 0.5], [14, 24.5]], rtol=0.01)
    assert table["censored"].all()


def test_only_an_episode_between_two_of_the_other_state_is_complete():
    names = ["burst", "suppression", "burst", "artifact", "suppression", "burst", "suppression"]
    table = episode_table(StateSequence((i, 1, name) for i, name in enumerate(names)))
    assert list(table["censored"]) == [True, False, True, True, False, True]


@pytest.mark.parametrize("rows", [[], [(0, 20, "suppression")]])
def test_no_burst_gives_the_columns_and_no_row(rows):
    table = burst_table(Recording(tone(100, 1), 100), StateSequence(rows))
    assert table.empty
    assert {"onset", "duration", "censored", "amplitude", "alpha"} <= set(table)
