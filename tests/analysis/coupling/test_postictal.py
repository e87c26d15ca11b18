import numpy as np
import pytest

from statecls import DataWarning, Recording, StateSequence
from statecls.analysis import SeizurePeriods
from statecls.analysis.coupling.postictal import coupling_change, ictal_dynamics
from statecls.analysis.coupling.seizure_coupling import seizure_coupling, seizure_tables
from statecls.errors import InputError
from statecls.report.coupling.seizures import plot_ictal_dynamics

PERIODS = SeizurePeriods((0, 60), (120, 200), (200, 215))


@pytest.fixture(scope="module")
def recording():
    """Gamma follows a rhythm that rises and slows with 1 / β = 16 s, and then one of 1 Hz."""
    time = np.arange(240 * 256) / 256
    age = np.maximum(time - 120, 0) / 16
    freq = np.where(time < 200, 1 + 8 * age * np.exp(-age), 1)
    slow = np.cos(2 * np.pi * np.cumsum(freq) / 256)
    coupled = (time >= 120) * (10 * slow + 3 * (1 + slow) * np.sin(2 * np.pi * 42 * time))
    return Recording(coupled + np.random.default_rng(0).normal(size=(4, time.size)), 256)


def test_coupling_that_appears_in_the_suppression_is_found_at_equal_length(recording):
    change = coupling_change(recording, PERIODS)
    assert (change.baseline.spans, change.postictal.spans) == ([(46.5, 58.5)], [(201.5, 213.5)])
    assert change.band_ratio > 5
    assert change.comparison.p < 0.05
    peak = np.median(change.postictal.values, axis=0).max()
    counted = [np.sum(channel > 0.70711 * peak) for channel in change.postictal.values]
    np.testing.assert_allclose(change.areas["postictal"], counted, atol=1)
    assert not change.regions[0].any()
    strongest = change.binned().nlargest(1, "difference").iloc[0]
    assert strongest["phase_low"] in (0.5, 1)
    assert strongest["amp_low"] in (30, 40)


def test_a_long_baseline_does_not_make_noise_look_coupled():
    noise = Recording(np.random.default_rng(1).normal(size=(8, 240 * 256)), 256)
    change = coupling_change(noise, SeizurePeriods((0, 60), (120, 200), (200, 208)))
    assert 0.6 < change.band_ratio < 1.6


def test_the_fit_recovers_when_the_rhythm_peaked(recording):
    dynamics = ictal_dynamics(recording.pick("ch1"), PERIODS, amp_freqs=[42])
    assert dynamics.valid
    assert 1 / dynamics.fit.beta == pytest.approx(16, rel=0.2)
    assert len(plot_ictal_dynamics(dynamics).axes[0].lines[0].get_xdata()) == 20


@pytest.mark.parametrize(
    ("ictal", "postictal", "objection"),
    [
        ((120, 200), None, "no suppression"),
        ((120, 200), (200, 216), "suppression too long"),
        ((120, 230), (230, 240), "seizure or suppression cut short"),
        ((190, 230), (230, 234), "range under 2 Hz"),
    ],
)
def test_the_papers_conditions_rule_a_fit_out(recording, ictal, postictal, objection):
    periods = SeizurePeriods(None, ictal, postictal)
    assert ictal_dynamics(recording, periods, amp_freqs=[42]).objection == objection


def test_a_suppression_under_five_seconds_is_refused(recording):
    with pytest.raises(InputError, match="only 3 s to compare"):
        coupling_change(recording, SeizurePeriods((0, 60), (120, 200), (200, 203)))


def test_a_seizure_too_brief_to_follow_does_not_stop_the_next(recording):
    rows = [(0, 100, "interictal"), (100, 2, "ictal"), (120, 80, "ictal")]
    with pytest.warns(DataWarning, match="shorter than a window"):
        seizures = seizure_coupling(recording, StateSequence(rows), amp_freqs=[42])
    table = seizure_tables(seizures)["seizures"]
    assert table["objection"].tolist() == ["not measured", "no suppression"]


def stepped(loud_until):
    """Noise without coupling, which is 20 times louder in the seizure than after it."""
    time = np.arange(240 * 128) / 128
    gain = np.select([time < 120, time < loud_until, time < 215], [1, 5, 0.25], 1)
    return Recording(gain * np.random.default_rng(2).normal(size=(8, time.size)), 128)


def test_a_label_that_starts_early_fakes_no_coupling():
    grid = {"phase_freqs": [0.5, 1, 1.5], "amp_freqs": [30, 35, 40]}
    assert 0.7 < coupling_change(stepped(200.5), PERIODS, **grid).band_ratio < 1.4
    with pytest.warns(DataWarning, match="amplitude steps"):
        assert coupling_change(stepped(200.5), PERIODS, guard=0, **grid).band_ratio > 10


def test_a_step_beyond_the_guard_is_warned_of():
    with pytest.warns(DataWarning, match=r"-fold within the suppression .* check 201.5-213.5 s"):
        coupling_change(stepped(204), PERIODS, amp_freqs=[35])
