import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import statecls
from statecls._core.recording import Recording
from statecls.analysis.infraslow.bursts import burst_locking, cluster_numbers
from statecls.analysis.infraslow.overview import analyse_infraslow
from statecls.report.common.page import Page
from statecls.report.infraslow.bursts import locking_section
from statecls.report.infraslow.overview import infraslow_findings
from statecls.simulate.postanoxic import postanoxic_recording


def bursting(onsets, offset, wave):
    rng, t = np.random.default_rng(0), np.arange(1800 * 64) / 64
    data = rng.normal(size=t.size) + wave * np.sin(2 * np.pi * t / 20)
    for first in np.round(onsets * 64).astype(int):
        data[first : first + 128] += rng.normal(offset, 50, 128)
    return Recording(data, 64)


@pytest.mark.parametrize("identical", [True, False])
@pytest.mark.parametrize("coupled", [True, False])
def test_identical_bursts_and_locking_are_detected_independently(identical, coupled):
    recording = postanoxic_recording(sfreq=128, identical=identical, coupled=coupled, seed=1)
    result = burst_locking(recording)
    assert (result.identical, result.locked) == (identical, coupled)
    assert result.clusters["bursts"].median() == 3


def test_periodic_bursts_are_not_called_locked_to_a_wave_of_the_same_period():
    result = burst_locking(bursting(np.arange(10, 1790, 20), 0, 40))
    assert result.strength > 0.95
    assert result.p > 0.5


def test_bursts_do_not_lock_to_their_own_slow_part():
    onsets = np.cumsum(np.random.default_rng(1).uniform(10, 30, 80))
    result = burst_locking(bursting(onsets, 200, 0))
    assert len(result.clusters) > 70
    assert not result.locked


def test_uncoupled_clusters_are_seldom_called_locked():
    cohort = (postanoxic_recording(900, sfreq=50, coupled=False, seed=s) for s in range(60))
    assert sum(burst_locking(each, each.events).locked for each in cohort) <= 7


def test_gaps_split_the_stretches_and_missing_samples_are_passed_over():
    data = postanoxic_recording(sfreq=64).get_data()
    data[0, 20_000:21_000] = np.nan
    result = burst_locking(Recording(data, 64, segments=[(0, 900), (1000, 1900)]))
    assert len(result.stretches) == 2
    assert result.identical
    assert result.locked


@given(st.lists(st.integers(2, 5), min_size=6, max_size=20), st.floats(0.1, 10))
def test_clusters_are_recovered_at_any_time_scale(sizes, scale):
    onsets = np.concatenate([30 * i + np.arange(size) for i, size in enumerate(sizes)])
    assert np.bincount(cluster_numbers(scale * onsets)).tolist() == sizes


@pytest.mark.parametrize("name", ["anaesthesia_a", "anaesthesia_b", "anaesthesia_deep", "neonatal"])
def test_ordinary_bursts_are_not_identical(shared_data, name):
    recording = statecls.read(shared_data / "bursts" / f"{name}.edf")
    result = burst_locking(recording.pick(recording.channels[0]))
    assert 0 < result.runs["correlation"].max() < 0.6


def test_the_section_says_what_was_found():
    recording = postanoxic_recording(sfreq=128)
    result = analyse_infraslow(recording, surrogates=0)
    section = locking_section(result.locking, high_passed=False)
    assert "They are locked" in Page("", [section]).render()
    assert result.tables()["burst_runs"]["identical"].all()


def test_continuous_eeg_has_no_bursts_to_compare():
    recording = Recording(np.random.default_rng(0).normal(size=600 * 128), 128)
    result = analyse_infraslow(recording, surrogates=0)
    page = infraslow_findings(result).page
    assert [section.heading for section in page.sections] == ["Time course", "Coupling", "Epochs"]
    assert "a comparison takes ten" in page.facts["Left out"]
    assert result.tables()["clusters"].empty
