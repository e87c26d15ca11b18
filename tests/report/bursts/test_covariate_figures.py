import numpy as np
import pandas as pd
import pytest

from statecls.analysis.bursts.covariate_analysis import analyse_covariate
from statecls.analysis.bursts.covariates import compare_onset_offset
from statecls.analysis.bursts.depth import suppression_probability
from statecls.analysis.bursts.table import burst_table
from statecls.report.bursts.covariates import covariate_section, plot_onset_offset
from statecls.report.common.page import Page
from statecls.simulate.bursts import burst_recording


def findings(recording, covariate):
    states = recording.events
    bsp, bursts = suppression_probability(states), burst_table(recording, states)
    result = analyse_covariate(recording, states, bsp, bursts, covariate)
    return [covariate_section(result)], result.tables()


def test_the_section_says_how_the_covariate_was_used():
    recording = burst_recording(900, sfreq=100, bsp=[0.2, 0.8])
    dose = pd.Series({0: 1, 200: 2, 400: 3, 600: 4, 675: 4}, name="<dose> $x$")
    sections, tables = findings(recording, dose)
    html = Page("Bursts", sections).render()
    assert "held until the next" in html
    assert "cover 75" in html
    assert "<dose>" not in html
    assert tables["covariate_tests"]["r"].item() > 0.7


@pytest.mark.parametrize("state", ["burst", "suppression", "artifact"])
def test_one_state_throughout_gives_a_page_without_fits(state):
    recording = burst_recording(60, sfreq=100)
    recording.events = [(0, 60, state)]
    sections, tables = findings(recording, pd.Series({0: 36, 60: 30}))
    assert "Weibull fits" not in Page("Bursts", sections).render()
    assert tables["covariate_durations"]["shape"].isna().all()


def test_each_patient_is_a_line_from_onset_to_offset():
    lines = plot_onset_offset(compare_onset_offset([31, 30], [29, 27])).axes[0].lines
    np.testing.assert_equal([line.get_ydata() for line in lines], [[31, 29], [30, 27]])
