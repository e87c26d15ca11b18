from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import statecls
from statecls.models.pipelines import FeatureTable
from statecls.studies.detector import own_patient
from statecls.studies.detector.scoring import totals


def test_totals_pool_the_hours_and_take_kappa_from_recordings_with_seizures():
    recordings = pd.DataFrame(
        {
            "folder": "all",
            "patient": ["a", "b", "c"],
            "scored_seconds": [3600, 7200, 10800],
            "seizures": [2, 1, np.nan],
            "seizures_found": [2, 0, np.nan],
            "kappa": [0.9, 0.3, 0.0],
            "onset_errors": [[1.0, 5.0], [], np.nan],
            "false_alarms": [1, 0, 2],
            "false_suppression_seconds": [0, 4, 6],
            "suppression_end_error": [1, 3, np.nan],
        }
    )
    expected = {
        "hours": 6,
        "seizures": 3,
        "found": 2,
        "mean_kappa": 0.6,
        "min_kappa": 0.3,
        "median_onset_error": 3,
        "false_per_day": 12,
        "false_suppression": 10,
        "max_suppression_end_error": 3,
    }
    (row,) = totals(recordings, ["folder"])[list(expected)].to_dict("records")
    assert row == pytest.approx(expected)


def test_a_patients_later_recordings_are_scored_and_never_trained_on(monkeypatch):
    events = [(0, 10, "interictal"), (10, 10, "ictal")]
    cohort = [
        statecls.Recording(np.zeros(2000), 100, events=events, name=name, patient="p")
        for name in "abc"
    ]
    table = FeatureTable.of(statecls.windows(cohort))
    trained, scored = [], []

    def fit(self, X, y):
        trained.extend(X.index.unique("recording"))

    def held_out_decodings(table, folds):
        scored.extend(list(table.windows.index[rows].unique("recording")) for _, rows in folds)

    monkeypatch.setattr(statecls.models.SeizureHMM, "fit", fit)
    monkeypatch.setattr(own_patient, "held_out_decodings", held_out_decodings)
    monkeypatch.setattr(own_patient, "recording_scores", lambda decodings: pd.DataFrame())
    model = SimpleNamespace(estimator_=SimpleNamespace(network_={}))
    own_patient.own_patient_scores(table, [(model, np.arange(len(table.windows)))])
    assert (trained, scored) == (["a"], [["b", "c"], ["b", "c"]])
