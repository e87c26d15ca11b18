"""The pages and the studies' summaries show the numbers that were computed."""

import numpy as np
import pandas as pd
import pytest

from statecls.analysis.bursts.covariates import compare_amplitudes, regress_depth
from statecls.report.bursts import overview
from statecls.report.bursts.covariates import plot_amplitude_comparison, plot_depth_regression
from statecls.report.bursts.regions import plot_regional_spectra
from statecls.report.infraslow.outcome import plot_outcomes
from statecls.studies import lewis2013, vanputten2015, westover2015


def test_each_key_figure_shows_its_own_number():
    summary = {"recorded": 200, "artifact": 50, "ratio": 0.6, "pattern": "", "voltage": None}
    summary |= {"suppressions": 7, "median_suppression": 16, "median_burst": 14}
    recorded, _, suppressions, burst = overview._key_figures(summary)
    assert recorded[2].startswith("25")
    assert suppressions[2].startswith("median 16")
    assert burst[1].startswith("14")


def test_the_regression_curve_passes_through_logistic_data():
    (curve,) = plot_depth_regression(regress_depth([20, 25, 30], [0.9, 0.5, 0.1])).axes[0].lines
    np.testing.assert_allclose(curve.get_ydata()[[0, -1]], [0.9, 0.1])


def test_each_amplitude_curve_is_labelled_with_its_own_range():
    result = compare_amplitudes([10, 11, 39, 40], [1, 2, 8, 9])
    lines = plot_amplitude_comparison(result).axes[0].lines
    assert {line.get_label()[:2]: max(line.get_xdata()) for line in lines} == {"10": 2, "30": 9}


def test_bursts_are_solid_and_waking_is_dashed():
    rows = {"region": "frontal", "state": ["burst", "awake"], "frequency": 1, "patient": 0}
    lines = plot_regional_spectra(pd.DataFrame(rows | {"db": [9, 3]})).axes[0].lines
    assert {line.get_linestyle(): line.get_ydata()[0] for line in lines} == {"-": 9, "--": 3}


def test_the_bar_of_an_outcome_group_is_its_median():
    maxima = pd.DataFrame({"amplitude": [10, 20, 90], "frequency": 0.02, "mi": 0.01})
    (bar,) = plot_outcomes(maxima).axes[0].collections
    assert bar.get_segments()[0][0, 1] == 20


def test_the_range_of_bsp_is_weighted_by_time():
    steps = {"recording": ["a", "b"], "range": [0.1, 0.5], "duration": [1, 3], "deep": False}
    rows = lewis2013._depth_rows({"bsp_spread": pd.DataFrame(steps).assign(isolated=False)})
    assert rows["bsp_range"][2] == pytest.approx(0.4)


def test_a_patients_locking_p_is_corrected_for_their_recordings():
    values = dict.fromkeys(["amplitude", "frequency", "mi"], 1.0)
    epochs = pd.DataFrame([{"patient": "a", "present": True, "significant": False, **values}])
    bursts = pd.DataFrame({"patient": "a", "p": [0.03, 0.5], "correlation": 0, "identical": False})
    assert vanputten2015._patient_table(epochs, bursts)["locking_p"].item() == pytest.approx(0.06)


def test_the_median_duration_allows_for_episodes_that_were_cut_short():
    episodes = pd.DataFrame({"state": "burst", "duration": [1.0, 2, 3, 4, 5]})
    episodes["censored"] = episodes["duration"] < 3
    assert westover2015._median_and_count(episodes, "burst") == (4, 5)
