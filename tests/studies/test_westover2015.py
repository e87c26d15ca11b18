import numpy as np
import pandas as pd
import pytest
from scipy import stats

from statecls import DataWarning, read_cohort
from statecls.errors import InputError
from statecls.simulate.bursts import burst_recording
from statecls.studies.westover2015 import analyse, simulated


def test_the_study_finds_what_was_simulated():
    findings = analyse(simulated()[:3])
    found = findings.metrics
    assert found["r"] < -0.7
    assert found["suppression_slope"] == pytest.approx(-0.064, abs=0.025)
    assert found["burst_slope"] == pytest.approx(0.064, abs=0.025)
    assert found["high_amplitude"] > 1.5 * found["low_amplitude"]
    assert found["power_change"] > 3 * found["shape_change"]
    assert findings.tables["dispersion"]["n"].sum() == len(findings.tables["depth"])


def with_logs(tmp_path, headings):
    """Cooled and rewarmed patients, with tables beside the cohort's."""
    cohort = []
    for i, heading in enumerate(headings):
        course = [0, 0, 0, 0.7, 0.7, 0, 0, 0]
        recording = burst_recording(1400, sfreq=100, bsp=course, seed=i, name=f"p{i}")
        recording.files = (tmp_path / "site" / "cohort.csv",)
        recording.notes = {"covariate": f"p{i}.csv" if heading else ""}
        (tmp_path / "site").mkdir(exist_ok=True)
        (tmp_path / "site" / f"p{i}.csv").write_text(f"time,{heading}\n0,36\n700,18\n1400,30\n")
        cohort.append(recording)
    return cohort


def test_covariates_come_from_the_files_that_the_cohort_names(tmp_path):
    with pytest.warns(DataWarning, match="Without a covariate.*p2"):
        findings = analyse(with_logs(tmp_path, ["temp", "Temp", ""]), method="labels", n_jobs=2)
    each = findings.tables["recordings"]
    assert list(each["suppression_onset"].between(22, 28)) == [True, True, False]
    lag = (each["suppression_onset"] - each["suppression_offset"]).mean()
    assert findings.metrics["suppression_lag"] == pytest.approx(lag)
    assert "Onset and offset of burst suppression" in findings.page.render()


def test_covariates_in_different_units_are_not_pooled(tmp_path):
    with pytest.raises(InputError, match="cannot be pooled"):
        analyse(with_logs(tmp_path, ["temp (C)", "temp (F)"]))


def test_real_recordings_without_covariates_give_depth_and_durations(shared_data):
    cohort = read_cohort(shared_data / "bursts" / "cohort.csv")
    findings = analyse(cohort, method="labels")
    seconds = pd.DataFrame(
        {s: [r.events.durations(s).sum() for r in cohort] for s in ("suppression", "burst")}
    )
    expected = seconds["suppression"] / seconds.sum(axis=1)
    np.testing.assert_allclose(findings.tables["recordings"]["ratio"], expected, atol=1e-4)
    assert 3 < findings.metrics["median_suppression"] < 15
    assert "r" not in findings.metrics


def test_inactivity_is_set_against_burst_suppression_within_patients(tmp_path):
    cohort = with_logs(tmp_path, ["temp"] * 3)
    for i, recording in enumerate(cohort):
        start, end = 620 + 10 * i, 800
        silence = np.random.default_rng(i).normal(0, 0.25, (end - start) * 100)
        recording.signals[0].samples[start * 100 : end * 100] = silence
    findings = analyse(cohort)
    each = findings.tables["recordings"]
    warm, cold = (each.filter(regex=f"^{p}_o").mean(axis=1) for p in ("suppression", "inactivity"))
    np.testing.assert_allclose(cold, 19.8, atol=0.4)
    row = findings.tables["summary"].set_index("finding").filter(like="less inact", axis=0).iloc[0]
    assert (row["value"], row["n"]) == pytest.approx(((warm - cold).mean(), 3))
    assert row["p"] == pytest.approx(stats.ttest_rel(warm, cold).pvalue)


def test_a_papers_threshold_is_set_without_the_edges_of_the_labels():
    recording = burst_recording(300, sfreq=100)
    truth = recording.events.durations("suppression").sum() / 300
    loose = recording.events.intervals("suppression")
    recording.events = [(a - 0.5, b - a + 1, "suppression") for a, b in loose[1:-1] if b - a > 4]
    ratio = analyse([recording], method="hilbert").metrics["ratio"]
    assert ratio == pytest.approx(truth, abs=0.05)
