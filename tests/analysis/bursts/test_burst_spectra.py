import numpy as np
import pandas as pd
import pytest

from statecls import Recording
from statecls._core.states import StateSequence
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.bursts.spectra import (
    alpha_slowing,
    burst_onsets,
    compare_burst_spectra,
    triggered_spectra,
)
from statecls.analysis.bursts.spectral_analysis import analyse_burst_spectra
from statecls.errors import InputError
from statecls.report.bursts.spectra import spectral_sections
from statecls.report.common.page import Page


def chirps(start=11, end=9, n_channels=1, n=30, gain=1.0):
    """Cycles of 4 s of noise and a 4 s burst, whose rhythm reaches `end` Hz after 3 s."""
    rng, t = np.random.default_rng(0), np.arange(-256, 256) / 64
    phase = 2 * np.pi * (start * t + (end - start) / 6 * t**2)
    x = 10 * (t >= 0) * np.sin(phase + rng.uniform(0, 7, (n_channels, n, 1)))
    x = (x + 2 * rng.normal(size=x.shape)) * np.reshape(gain, (-1, 1))
    recording = Recording(x.reshape(n_channels, -1), 64)
    states = StateSequence((4 * i, 4, ["suppression", "burst"][i % 2]) for i in range(2 * n))
    return recording, Segmentation(states, dict.fromkeys(recording.channels, states), {}, 0.25)


def page(recording, segmentation, covariate=None):
    result = analyse_burst_spectra(recording, segmentation, covariate)
    html = Page("Spectra", spectral_sections(result, covariate)).render()
    return html, result.tables() if result else {}


def test_only_long_bursts_that_end_a_suppression_have_an_onset():
    names = ["burst", "suppression", "burst", "artifact", "burst", "suppression"]
    rows = [(4 * i, 4, name) for i, name in enumerate(names)]
    rows += [(24, 2, "burst"), (26, 2, "suppression"), (30, 9, "burst")]
    rows += [(39, 1.999, "suppression"), (41, 3, "burst")]
    assert burst_onsets(StateSequence(rows)).tolist() == [8, 41]


def test_the_triggered_spectrum_holds_the_bursts_variance():
    recording, segmentation = chirps()
    mean = triggered_spectra(recording, burst_onsets(segmentation.states)).pooled()
    assert mean.power.sum() / 2 == pytest.approx(50 + 4, rel=0.03)


@pytest.mark.parametrize(("start", "end"), [(11, 9), (10, 13)])
def test_the_peak_shifts_in_the_direction_of_a_chirp(start, end):
    result = alpha_slowing(*chirps(start, end, n_channels=8), time_bandwidth=1.5)
    for shift in (result.over_channels, result.over_bursts):
        assert [shift.early, shift.late] == pytest.approx(np.linspace(start, end, 5)[1::2], abs=0.5)
        assert shift.p < 0.01


def test_the_papers_setting_finds_slowing_and_none_in_a_steady_rhythm():
    slowing = alpha_slowing(*chirps(n=80)).over_bursts
    assert slowing.late < slowing.early
    assert slowing.p < 0.01
    assert alpha_slowing(*chirps(10, 10, n=80)).over_bursts.p > 0.05


def test_bursts_that_only_grow_with_the_covariate_differ_in_power_and_not_in_shape():
    recording, segmentation = chirps(gain=np.linspace(4, 1, 30))
    temperature = pd.Series([35.0, 20.0], [0, 240], name="<temperature>")
    result = compare_burst_spectra(recording, segmentation.states, temperature)
    assert result.sizes == (10, 10)
    assert (result.power.difference < 0).all()
    assert (result.power.bands, result.shape.bands) == ([(0, 30)], [])
    html, tables = page(recording, segmentation, temperature)
    assert "compared by &lt;temperature&gt;" in html
    assert "over bursts, not over channels" in html
    assert set(tables) == {"burst_spectra", "alpha_peaks", "spectral_comparison"}


def test_overlapping_ranges_are_refused():
    recording, segmentation = chirps()
    with pytest.raises(InputError, match="apart"):
        compare_burst_spectra(recording, segmentation.states, low=(0, 99), high=(50, 200))


def test_theta_bursts_are_not_tested_for_alpha():
    assert "therefore not tested" in page(*chirps(5, 5, n=3))[0]


def test_one_burst_is_shown_and_not_tested():
    html, _ = page(*chirps(n=1, n_channels=2))
    assert "a test needs 6" in html
    assert "not compared by time" in html


@pytest.mark.parametrize("state", ["burst", "suppression"])
def test_a_recording_in_one_state_has_no_burst_to_analyse(state):
    states = StateSequence([(0, 240, state)])
    html, tables = page(chirps()[0], Segmentation(states, {"ch1": states}, {}, 0.25))
    assert "<figure" not in html
    assert not tables
