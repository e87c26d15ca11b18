"""The scorers against `evaluate`, against scikit-learn's metrics, and inside its tools."""

from copy import copy

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, cohen_kappa_score
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneGroupOut, cross_validate
from sklearn.pipeline import make_pipeline

import statecls
from statecls import DataWarning, InputError
from statecls.evaluation import scorer
from statecls.features import BandAmplitude, BaselineScaler
from statecls.models import (
    StateHMM,
    WindowClassifier,
    default_pipeline,
    load_model,
    save_model,
    seizure_pipeline,
)

METRICS = {
    "kappa": "mean_kappa",
    "event_f1": "f1",
    "sensitivity": "sensitivity",
    "balanced_accuracy": "balanced_accuracy",
}
SCORERS = {name: scorer(name) for name in METRICS}


def bands(last):
    return make_pipeline(BandAmplitude(), BaselineScaler(), last)


@pytest.fixture(scope="module")
def cohort(small_cohort):
    """Each recording starts unscored, and has a labelled seizure that is not in its signal."""
    recordings = [copy(recording) for recording in small_cohort]
    for recording in recordings:
        rows = [(e.start, e.end - e.start, e.state) for e in recording.events]
        (_, first, _), *middle, (onset, last, state) = rows
        ending = [(onset, last - 12.3, state), (onset + last - 12.3, 12.3, "ictal")]
        recording.events = [(first / 2, first / 2, "interictal"), *middle, *ending]
    return recordings


@pytest.fixture(scope="module")
def X(cohort):
    return statecls.windows(cohort)


@pytest.mark.parametrize(
    "model",
    [seizure_pipeline(), bands(StateHMM()), bands(WindowClassifier(LogisticRegression()))],
    ids=["seizures", "hmm", "stock"],
)
def test_each_fold_scores_as_in_evaluate(cohort, X, model):
    folds = statecls.evaluate(model, cohort, cv=2, tracking=False).folds
    split = {"groups": statecls.patients(X), "cv": GroupKFold(2), "error_score": "raise"}
    scores = cross_validate(model, X, statecls.labels(X), scoring=SCORERS, **split)
    for name, metric in METRICS.items():
        assert scores[f"test_{name}"].tolist() == [fold.scores.metrics[metric] for fold in folds]
    assert 0.3 < scores["test_kappa"].min() < 1


@pytest.mark.parametrize("on_features", [False, True])
def test_y_decides_and_not_the_recordings_events(X, on_features):
    rng, model = np.random.default_rng(0), default_pipeline().set_params(model__merge_onset=True)
    X = X.iloc[:280].sample(frac=1, random_state=0)
    y = statecls.labels(X).mask(rng.random(len(X)) < 0.1, "ictal")
    scored = y != "unscored"
    truth, predicted = y[scored], model.predict(X)[scored]
    if on_features:
        model, X = model[1:], model[0].transform(X)
    assert scorer("kappa")(model, X, y) == pytest.approx(cohen_kappa_score(truth, predicted))
    expected = balanced_accuracy_score(truth, predicted)
    assert scorer("balanced_accuracy")(model, X, y.to_numpy()) == pytest.approx(expected)


def test_features_score_as_their_windows_do(X):
    model, y = default_pipeline(), statecls.labels(X)
    features = model[:-1].transform(X)
    for score in SCORERS.values():
        assert score(model[-1], features, y) == pytest.approx(score(model, X, y))
    assert scorer()(model[-1], features, y) == pytest.approx(model[-1].score(features, y))


def test_a_search_runs_in_workers_and_is_saved_with_its_scorers(X):
    y, grid = statecls.labels(X), {"statehmm__n_states": [1, 4]}
    search = GridSearchCV(
        bands(StateHMM()), grid, scoring=SCORERS, refit="kappa", cv=LeaveOneGroupOut(), n_jobs=2
    )
    search.fit(X, y, groups=statecls.patients(X))
    assert search.best_params_ == {"statehmm__n_states": 4}
    save_model(search, "search.statecls")
    loaded = load_model("search.statecls")
    assert loaded.score(X, y) == search.score(X, y) == scorer()(search, X, y)
    assert repr(loaded.scoring["event_f1"]) == "scorer('event_f1')"


def test_an_undefined_score_is_nan_with_a_warning(small_cohort):
    X = statecls.windows(small_cohort[0]).iloc[:30]
    with pytest.warns(DataWarning, match="undefined for a fold"):
        assert np.isnan(scorer("sensitivity")(default_pipeline(), X, statecls.labels(X)))


def test_a_classifier_that_learned_unscored_is_pointed_out(X):
    y = statecls.labels(X)
    with pytest.warns(DataWarning, match="WindowClassifier"):
        scorer()(bands(LogisticRegression()).fit(X, y), X, y)


def test_mistakes_are_refused_in_one_line(X):
    with pytest.raises(InputError, match="'f1' is unknown: use 'kappa', 'event_f1'"):
        scorer("f1")
    with pytest.raises(InputError, match="set_output"):
        scorer()(StateHMM(), np.zeros((3, 1)), ["ictal"] * 3)
    with pytest.raises(InputError, match="states by name"):
        scorer()(default_pipeline(), X, np.zeros(len(X), int))
