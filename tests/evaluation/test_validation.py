from copy import copy

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    GroupShuffleSplit,
    KFold,
    LeaveOneGroupOut,
    cross_val_predict,
)
from sklearn.pipeline import make_pipeline

import statecls
from statecls import InputError
from statecls.evaluation.validation import patient_splits
from statecls.features import BandAmplitude, BaselineScaler
from statecls.models import StateHMM, default_pipeline


def evaluate(model, cohort, **options):
    return statecls.evaluate(model, cohort, tracking=False, **options)


def relabelled(recording, events):
    changed = copy(recording)
    changed.events = events
    return changed


def bands(*last):
    return make_pipeline(BandAmplitude(), BaselineScaler(), *last)


def test_predictions_equal_those_of_stock_cross_val_predict(small_cohort):
    X, pipe = statecls.windows(small_cohort), bands(PCA(1), StateHMM())
    decodings = evaluate(pipe, small_cohort, n_jobs=2).decodings
    expected = cross_val_predict(
        pipe.set_output(transform="pandas"),
        X,
        statecls.labels(X),
        groups=statecls.patients(X),
        cv=LeaveOneGroupOut(),
    )
    assert list(pd.concat([d.to_frame()["state"] for d in decodings])) == list(expected)


@pytest.mark.parametrize(
    "model",
    [
        default_pipeline(),
        bands(GridSearchCV(StateHMM(), {"n_mix": [1, 2]}, cv=LeaveOneGroupOut())),
        GridSearchCV(
            bands(LogisticRegression()), {"logisticregression__C": [0.1, 1]}, cv=LeaveOneGroupOut()
        ),
    ],
)
def test_a_patients_own_labels_never_reach_its_prediction(small_cohort, model):
    wrong = relabelled(small_cohort[0], [(0, 200, "ictal"), (300, 300, "postictal")])
    honest, misled = (evaluate(model, [r, *small_cohort[1:]]) for r in (small_cohort[0], wrong))
    pd.testing.assert_frame_equal(honest.decodings[0].posteriors, misled.decodings[0].posteriors)
    assert not honest.decodings[1].posteriors.equals(misled.decodings[1].posteriors)
    assert "unscored" not in misled.model.classes_


def test_a_stock_classifier_is_not_trained_on_unscored_windows(small_cohort):
    partly = [relabelled(r, r.events.to_frame().to_numpy()[1:]) for r in small_cohort]
    model = evaluate(bands(LogisticRegression()), partly).model
    assert list(model.classes_) == ["ictal", "interictal", "postictal"]


def test_any_group_splitter_works_and_each_recording_counts_once(small_cohort):
    cv = GroupShuffleSplit(5, test_size=1, random_state=0)
    evaluation = evaluate(default_pipeline(), small_cohort, cv=cv)
    assert len(evaluation.folds) == 5
    assert evaluation.scores.recordings["recording"].is_unique
    assert evaluation.metrics["mean_kappa"] == np.mean(evaluation.scores.recordings["kappa"])


@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_what_cannot_be_validated_is_refused(small_cohort):
    with pytest.raises(InputError, match="both sides"):
        evaluate(default_pipeline(), small_cohort, cv=KFold(2))
    with pytest.raises(InputError, match="two or more"):
        evaluate(default_pipeline(), small_cohort[:1])
    with pytest.raises(InputError, match="No window is labelled"):
        evaluate(default_pipeline(), [relabelled(r, []) for r in small_cohort])
    with pytest.raises(InputError, match="ends in a classifier"):
        evaluate(bands(), small_cohort)


def test_a_numpy_integer_is_a_number_of_folds(small_cohort):
    assert len(patient_splits(statecls.windows(small_cohort), np.int64(2))) == 2


@pytest.mark.parametrize("cv", [2.0, "3"])
def test_a_cv_that_is_neither_splitter_nor_count_is_named(small_cohort, cv):
    with pytest.raises(InputError, match="whole number of folds"):
        patient_splits(statecls.windows(small_cohort), cv)
