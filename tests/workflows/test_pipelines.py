"""The window table inside stock scikit-learn, with metadata routing off."""

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    LeaveOneGroupOut,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline, make_union

import statecls
from statecls.features import BandAmplitude, BaselineScaler, PACFeatures
from statecls.models import StateHMM, default_pipeline


def pipeline(*last):
    return make_pipeline(PACFeatures(), BaselineScaler(), *last).set_output(transform="pandas")


@pytest.fixture(scope="module")
def data(small_cohort):
    X = statecls.windows(small_cohort)
    return X, statecls.labels(X), {"groups": statecls.patients(X), "cv": LeaveOneGroupOut()}


@pytest.mark.parametrize("last", [StateHMM(), LogisticRegression(max_iter=1000)])
def test_cross_val_predict_takes_the_hmm_or_a_stock_classifier(data, last):
    X, y, split = data
    predicted = cross_val_predict(pipeline(last), X, y, **split)
    assert np.mean(np.where(predicted == "onset", "ictal", predicted) == y) > 0.9


def test_grid_search_tunes_features_and_model(data):
    X, y, split = data
    grid = {"statehmm__n_states": [1, 4], "pacfeatures__pool": [True]}
    search = GridSearchCV(pipeline(StateHMM()), grid, cv=split["cv"], error_score="raise")
    assert search.fit(X, y, groups=split["groups"]).best_params_["statehmm__n_states"] == 4


def test_unions_pca_and_worker_processes_keep_the_index(data):
    X, y, split = data
    features = make_union(PACFeatures(), BandAmplitude())
    pipe = make_pipeline(features, BaselineScaler(), PCA(3), StateHMM())
    pipe.set_output(transform="pandas")
    serial, parallel = (cross_val_score(pipe, X, y, n_jobs=n, **split) for n in (1, 2))
    np.testing.assert_allclose(serial, parallel)
    assert serial.mean() > 0.6


def test_forgetting_set_output_is_warned_of_with_the_fix(data):
    pipe = make_pipeline(PACFeatures(), BaselineScaler(), PCA(2), StateHMM())
    with pytest.warns(statecls.DataWarning, match='set_output\\(transform="pandas"\\)'):
        pipe.fit(*data[:2])


def test_no_step_looks_at_a_recordings_events(small_cohort):
    labelled = small_cohort[0]
    bare = statecls.Recording(labelled.get_data(), labelled.sfreq)
    with_events, without = (
        default_pipeline().fit(X).predict_proba(X) for X in map(statecls.windows, (labelled, bare))
    )
    np.testing.assert_array_equal(with_events, without)


def test_a_model_without_features_before_it_is_refused(data):
    with pytest.raises(statecls.InputError, match="put PACFeatures"):
        StateHMM().fit(data[0])
