import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import statecls
from statecls import InputError
from statecls.models import seizure_pipeline
from statecls.models.seizures import network
from statecls.simulate import seizure_recording
from statecls.studies import detector
from statecls.studies.detector import training
from statecls.studies.detector.variants import training_variants


@pytest.fixture(scope="module")
def cohort():
    recordings = []
    for i, (patient, source) in enumerate(zip("aabc", "xxyz", strict=True)):
        recordings.append(seizure_recording(300, sfreq=200, n_channels=1, seed=i, name=f"r{i}"))
        recordings[-1].patient = patient
        recordings[-1].notes = {"source": source, "may_fit": "no" if patient == "c" else "yes"}
    return recordings


@pytest.mark.needs("scikit-learn", "1.7")
def test_no_fold_is_fitted_to_what_it_scores_or_may_not_use(cohort, monkeypatch):
    trained_on, scored = {}, []

    def fit(features, y, trainer):
        model = training.fit_model(features, y, trainer.set_params(n_networks=1))
        model.patients = set(features.index.unique("patient"))
        trained_on[id(model)] = model.patients
        return model

    def held_out(table, folds, real=detector.held_out_decodings, **settings):
        for model, rows in folds:
            people = set(table.windows.index[rows].unique("patient"))
            scored.append(people & getattr(model, "patients", set()))
        return real(table, folds, **settings)

    monkeypatch.setattr(detector, "fit_model", fit)
    monkeypatch.setattr(detector, "held_out_decodings", held_out)
    findings = detector.analyse(cohort, folds=3)
    assert set().union(*trained_on.values()) == {"a", "b"}
    assert scored
    assert not any(scored)
    summary = findings.tables["summary"].set_index("validation")
    assert (
        summary["seizures"].tolist() == [sum(len(r.events.intervals("ictal")) for r in cohort)] * 3
    )
    assert summary.loc["new patients", "found"] >= 3
    assert findings.tables["ablation"]["variant"].nunique() == 12
    assert len(findings.tables["own_patient"]) == 2
    for _, rows in findings.tables["sensitivity"].groupby("validation"):
        assert rows["found"].is_monotonic_increasing
    findings.write("out")
    assert "Ablation" in Path("out/report.html").read_text()


@pytest.mark.needs("scikit-learn", "1.7")
def test_the_written_network_gives_the_mean_log_odds_of_its_perceptrons(cohort, monkeypatch):
    members, partial_fit = {}, training.MLPClassifier.partial_fit

    def remembered(self, *args, **kwargs):
        members[id(self)] = self
        return partial_fit(self, *args, **kwargs)

    monkeypatch.setattr(training.MLPClassifier, "partial_fit", remembered)
    training.write_network(cohort[2:], "network.json")
    content = json.loads(Path("network.json").read_text())
    assert content["fitted_to"] == [network.recording_key(cohort[2])]
    weights = {name: np.array(values) for name, values in content["network"].items()}
    inputs = network.standardised(
        weights, seizure_pipeline()[:-1].transform(statecls.windows(cohort[3]))
    )
    theirs = np.mean([np.diff(m.predict_log_proba(inputs))[:, 0] for m in members.values()], axis=0)
    np.testing.assert_allclose(network.log_odds(weights, inputs), theirs, atol=0.02)


def test_variants_keep_their_patient_and_repeat(cohort):
    first, second = (list(training_variants(cohort[2:3])) for _ in range(2))
    assert {(each.patient, each.notes["source"]) for each in first} == {("b", "y")}
    assert [each.fingerprint() for each in first] == [each.fingerprint() for each in second]
    assert set(pd.Series([len(each.events.intervals("ictal")) for each in first])) == {0, 1}


def test_a_cohort_that_cannot_be_studied_is_refused(cohort):
    with pytest.raises(InputError, match="lower folds"):
        detector.analyse(cohort)
    with pytest.raises(InputError, match="may_fit = yes"):
        training.write_network(cohort[3:], "network.json")
