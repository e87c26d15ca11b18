import numpy as np
import pandas as pd
import pytest

from statecls import DataWarning, Recording
from statecls.errors import InputError, collect_warnings
from statecls.studies.grigorovsky2020 import analyse

QUICK = {"surrogates": 0, "phase_freqs": [0.5, 1, 1.5, 3], "amp_freqs": [30, 40, 50]}


def test_the_study_finds_what_was_simulated(small_cohort):
    picked = [recording.pick(recording.channels[0]) for recording in small_cohort]
    with pytest.warns(DataWarning, match="too few bipolar pairs"):
        findings = analyse(picked, all_channels=True, **QUICK)
    assert findings.metrics["band_ratio"] > 1.5
    timed = findings.tables["suppressions"]
    labelled = np.concatenate([r.events.durations("postictal") for r in small_cohort])
    np.testing.assert_allclose(timed["labelled"], labelled)
    np.testing.assert_allclose(timed["predicted"], labelled, atol=6)
    compared = findings.tables["seizures"].dropna(subset="compared")
    channels = {recording.name: len(recording.channels) for recording in small_cohort}
    assert (compared["channels"] == compared["recording"].map(channels)).all()
    assert (compared["closeness_ratio"].notna() == (compared["channels"] >= 3)).all()


def test_workers_change_no_number_and_lose_no_warning():
    events = [(0, 20, "interictal"), (20, 30, "ictal"), (50, 10, "postictal")]
    noise = np.random.default_rng(0).normal(size=(2, 80 * 256))
    cohort = [
        Recording(row, 256, events=events, name=n) for row, n in zip(noise, "ab", strict=True)
    ]
    with pytest.warns(DataWarning), collect_warnings() as notes:
        together = analyse(cohort, n_jobs=2, **QUICK)
    with pytest.warns(DataWarning):
        alone = analyse(cohort, **QUICK)
    pd.testing.assert_frame_equal(together.tables["seizures"], alone.tables["seizures"])
    assert sum("no baseline a minute before" in note for note in notes) == 2


def test_a_cohort_without_seizures_gives_counts_of_zero_and_no_numbers():
    quiet = Recording(np.random.default_rng(0).normal(size=120 * 256), 256, name="quiet")
    findings = analyse([quiet], patient="quiet")
    assert findings.metrics == {}
    assert (findings.tables["summary"]["n"] == 0).all()
    assert "quiet has no seizure" in findings.page.render()
    assert [section.heading for section in findings.page.sections] == ["quiet against the rest"]
    assert findings.page.facts["After"] == "Grigorovsky et al. 2020"


@pytest.mark.parametrize("setting", [{"surrogates": -1}, {"method": "x"}, {"all_channels": "no"}])
def test_a_bad_setting_stops_the_study(small_cohort, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        analyse(small_cohort, **setting)
