import numpy as np
import pytest

import statecls
from statecls import InputError, Recording
from statecls.analysis.bursts.segmentation import segment_bursts
from statecls.simulate.bursts import burst_recording
from statecls.stats import cohen_kappa

SFREQ = 128


def simulated(duration=300, **settings):
    return burst_recording(duration, sfreq=SFREQ, **settings)


def kappa(labels, states):
    times = np.arange(0.05, states.duration, 0.1)
    truth = labels.at(times)
    scored = np.isin(truth, ["burst", "suppression"])
    return cohen_kappa(truth[scored] == "suppression", states.at(times[scored]) == "suppression")


def share(states, state):
    return states.durations(state).sum() / states.duration


@pytest.mark.parametrize("gain", [1e-6, 1, 40])
@pytest.mark.parametrize("bsp", [0.03, 0.5, 0.95, [0, 0, 0.5, 1, 1, 0.5]])
@pytest.mark.filterwarnings("ignore:.*impossible for EEG")
def test_suppression_is_found_at_any_depth_and_gain(bsp, gain):
    truth = simulated(900, bsp=bsp)
    assert (
        kappa(truth.events, segment_bursts(Recording(truth.get_data() * gain, SFREQ)).states) > 0.85
    )


def test_microvolts_tell_continuous_from_suppressed_throughout():
    continuous = segment_bursts(simulated(bsp=0))
    assert (continuous.states.states, [*continuous.thresholds.values()]) == (["burst"], [0])
    assert segment_bursts(simulated(bsp=1)).states.states == ["suppression"]


def test_a_quieter_state_of_continuous_eeg_is_no_suppression():
    recording = simulated(900, bsp=0, amplitude=lambda t: np.where(t % 300 < 200, 15, 75))
    assert share(segment_bursts(recording).states, "suppression") == 0


@pytest.mark.parametrize("bsp", [0, 0.5])
@pytest.mark.parametrize("fault", ["missing", "flat", "clipped", "large", "dead", "unplugged"])
def test_a_fault_is_artifact_and_leaves_the_suppression_ratio_unchanged(fault, bsp):
    truth, rng = simulated(bsp=bsp), np.random.default_rng(0)
    data, noise = truth.get_data()[0], rng.normal(size=10 * SFREQ)
    data[100 * SFREQ : 110 * SFREQ] = {
        "missing": np.nan,
        "flat": 3.0,
        "clipped": np.clip(900 * np.sin(np.arange(noise.size) / 10), -300, 300),
        "large": 900 * noise,
        "dead": 0.02 * noise,
        "unplugged": np.r_[900, 0.4 * noise[1:]],
    }[fault]
    states = segment_bursts(Recording(data, SFREQ)).states
    assert set(states.at(np.arange(100.5, 110))) == {"artifact"}
    assert share(states, "artifact") < 0.05
    assert share(states, "suppression") == pytest.approx(
        share(truth.events, "suppression"), abs=0.04
    )


def test_states_cover_each_segment_and_span_no_gap():
    segments = [(0, 100.03125), (150, 150.0625), (200, 399.90625)]
    states = segment_bursts(Recording(simulated().get_data(), SFREQ, segments=segments)).states
    assert states.episodes["duration"].sum() == pytest.approx(300)
    assert states.at([120, 150.03]).tolist() == ["unscored", "artifact"]


def test_the_recording_follows_most_of_its_live_channels():
    truth = simulated(n_channels=2)
    flat = np.zeros((3, 300 * SFREQ))
    found = segment_bursts(
        Recording(np.r_[truth.get_data(), simulated(bsp=0).get_data(), flat], SFREQ)
    )
    assert kappa(truth.events, found.states) > 0.9
    assert [own.states for own in found.channels.values()][2:4] == [["burst"], ["artifact"]]


@pytest.mark.parametrize(("channels", "expected"), [("sb", "burst"), ("ssb", "suppression")])
def test_suppression_needs_more_than_half_of_the_channels(channels, expected):
    data = {"s": simulated(30, bsp=1).get_data()[0], "b": simulated(30, bsp=0).get_data()[0]}
    found = segment_bursts(Recording([data[letter] for letter in channels], SFREQ))
    assert "".join(own.states[0][0] for own in found.channels.values()) == channels
    assert found.states.states == [expected]


@pytest.mark.parametrize(("n_faulty", "expected"), [(2, "burst"), (3, "artifact")])
def test_artifact_needs_more_than_half_of_the_channels(n_faulty, expected):
    data = simulated(30, bsp=0, n_channels=4).get_data()
    data[:n_faulty, 10 * SFREQ : 20 * SFREQ] = np.nan
    assert segment_bursts(Recording(data, SFREQ)).states.at([15]).tolist() == [expected]


@pytest.mark.parametrize("method", ["westover", "hilbert", "variance"])
def test_marks_set_a_threshold_for_each_channel(method):
    truth = simulated()
    marks = [(a + 1.5, b - 1.5) for a, b in truth.events.intervals("suppression") if b - a > 4]
    recording = Recording(truth.get_data() * [[1], [10], [0]], SFREQ)
    with pytest.warns(UserWarning, match="no signal in the marked"):
        found = segment_bursts(recording, method=method, suppressions=marks)
    low, high, _ = found.thresholds.values()
    assert high / low == pytest.approx(10 if method == "hilbert" else 100, rel=1e-3)
    assert kappa(truth.events, found.states) > 0.55


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "hilbert"}, "needs marked"),
        ({"method": "hilbert", "suppressions": [(900, 910)]}, "within the recording"),
        ({"method": "hilbert", "suppressions": [1, 2]}, "pairs"),
        ({"suppressions": [(1, 2)]}, "takes no marked"),
    ],
)
def test_wrong_marks_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        segment_bursts(simulated(20), **settings)


def test_the_default_agrees_with_real_labels(shared_data):
    *mixed, continuous = statecls.read_cohort(shared_data / "bursts/cohort.csv")
    assert np.mean([kappa(r.events, segment_bursts(r).states) for r in mixed]) > 0.8
    assert share(segment_bursts(continuous).states, "suppression") < 0.001


def test_neonatal_bursts_are_kept_and_the_silent_channel_is_not(shared_data):
    found = segment_bursts(statecls.read(shared_data / "bursts/neonatal.edf"))
    assert found.states.states == ["burst", "suppression"]
    assert sum(own.states == ["artifact"] for own in found.channels.values()) == 1


def suppressed_share(samples, sfreq, parts):
    states = segment_bursts(Recording(samples, sfreq)).states
    times = np.arange(0.05, len(samples) / sfreq, 0.1)
    return (states.at(times) == "suppression").reshape(parts, -1).mean(axis=1)


def test_a_fivefold_drift_or_scattered_nans_leave_the_depth_as_it_is(shared_data):
    x = statecls.read(shared_data / "bursts" / "anaesthesia_a.edf").get_data(0, 300)[0]
    x, (expected,) = x - x.mean(), suppressed_share(x, 128, 1)
    fading = np.tile(x, 6) * np.geomspace(1, 0.2, 6 * len(x))
    holed = np.where(np.arange(len(x)) % 640 == 99, np.nan, x)
    np.testing.assert_allclose(suppressed_share(fading, 128, 6), expected, atol=0.05)
    np.testing.assert_allclose(suppressed_share(holed, 128, 1), expected, atol=0.02)
