from types import SimpleNamespace

import pandas as pd
import pytest

from statecls.studies.comparison import _kappa_by_patient, _kappa_difference


def test_a_patients_kappa_is_the_mean_over_their_recordings():
    recordings = pd.DataFrame({"patient": list("bbba"), "kappa": [0.1, 0.2, 0.9, 0.5]})
    evaluation = SimpleNamespace(scores=SimpleNamespace(recordings=recordings))
    assert _kappa_by_patient(evaluation).to_dict() == pytest.approx({"b": 0.4, "a": 0.5})


def test_kappas_are_paired_by_patient_and_the_reference_is_subtracted():
    reference = pd.Series({"a": 0.1, "b": 0.4, "c": 0.7})
    kappas = pd.Series({"c": 0.8, "b": 0.6, "a": 0.4})
    mean, low, high = _kappa_difference(kappas, reference).values()
    assert mean == pytest.approx(0.2)
    assert low < mean < high
