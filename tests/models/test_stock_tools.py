"""scikit-learn's tools either give the right result, or say what to use.

Any warning that a test does not expect fails it, so the correct uses are also shown to be silent.
"""

import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.frozen import FrozenEstimator
from sklearn.inspection import permutation_importance
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    KFold,
    LeaveOneGroupOut,
    cross_val_predict,
    cross_val_score,
    learning_curve,
)

import statecls
from statecls import DataWarning, InputError
from statecls.evaluation import scorer
from statecls.models import (
    SeizureHMM,
    SmoothedClassifier,
    StateHMM,
    WindowClassifier,
    default_pipeline,
    seizure_pipeline,
)

MERGING = default_pipeline()[-1].set_params(merge_onset=True)


@pytest.fixture(scope="module")
def X(small_cohort):
    return default_pipeline()[:-1].transform(statecls.windows(small_cohort))


@pytest.fixture(scope="module")
def y(small_cohort):
    return statecls.labels(statecls.windows(small_cohort))


@pytest.fixture(scope="module")
def partial(y):
    """Labels whose first minute is unscored in each recording."""
    return y.mask(y.index.get_level_values("onset") < 60, "unscored")


@pytest.fixture(scope="module")
def cv(X):
    return list(LeaveOneGroupOut().split(X, groups=statecls.patients(X)))


@pytest.mark.parametrize("model", [MERGING, WindowClassifier(LogisticRegression())])
def test_a_stock_scorer_warns_of_unscored_windows_only(X, y, partial, cv, model):
    with pytest.warns(DataWarning, match=r"'unscored' windows of y as errors.*evaluation\.scorer"):
        cross_val_score(model, X, partial, cv=cv, scoring="accuracy")
    assert cross_val_score(model, X, y, cv=cv, scoring="accuracy").min() > 0.9
    for scoring in (None, scorer()):
        assert cross_val_score(model, X, partial, cv=cv, scoring=scoring).min() > 0.7


def test_a_stock_scorer_warns_of_onset(X, y, cv):
    with pytest.warns(DataWarning, match="merge_onset=True"):
        cross_val_score(StateHMM(), X, y, cv=cv, scoring="accuracy")


def test_cross_val_predict_warns_of_unscored_windows(X, partial, cv):
    with pytest.warns(DataWarning, match="leave them out when you score"):
        cross_val_predict(MERGING, X, partial, cv=cv)


@pytest.mark.parametrize(
    "model", [MERGING, SmoothedClassifier(LogisticRegression(), min_durations={"ictal": 10})]
)
def test_held_out_probabilities_are_refused_if_states_need_names(X, y, cv, model):
    with pytest.raises(InputError, match=r"needs their names.*statecls\.evaluate"):
        cross_val_predict(model, X, y, cv=cv, method="predict_proba")


def test_held_out_probabilities_of_the_seizure_model_are_refused(small_cohort):
    X = statecls.windows(small_cohort[0])
    features = seizure_pipeline()[:-1].transform(X)
    with pytest.raises(InputError, match="needs their names"):
        cross_val_predict(
            SeizureHMM(), features, statecls.labels(X), cv=KFold(2), method="predict_proba"
        )


def test_held_out_probabilities_of_other_models_come_with_a_warning(X, y, cv):
    options = {"cv": cv, "method": "predict_proba"}
    with pytest.warns(DataWarning, match="learned as a class"):
        ours = cross_val_predict(WindowClassifier(LogisticRegression()), X, y, **options)
    np.testing.assert_allclose(ours, cross_val_predict(LogisticRegression(), X, y, **options))


@pytest.mark.parametrize("frozen", [False, True])
def test_calibration_works_on_scored_rows_with_onset_merged(X, y, partial, cv, frozen):
    def calibrate(model, y):
        model = FrozenEstimator(model) if frozen else model
        return CalibratedClassifierCV(model, cv=cv).fit(X, y)

    calibrated = calibrate(MERGING, y)
    assert np.mean(calibrated.predict(X) == y) > 0.95
    np.testing.assert_allclose(
        calibrated.predict_proba(X).mean(axis=0),
        y.value_counts(normalize=True).sort_index(),
        atol=0.01,
    )
    with pytest.raises(InputError, match=r"calibrate 'onset'.*merge_onset=True"):
        calibrate(default_pipeline()[-1], y)
    with pytest.raises(InputError, match="rows where y != 'unscored'"):
        calibrate(MERGING, partial)


def test_a_learning_curve_ends_at_the_cross_validated_score(X, partial, cv):
    options = {"cv": cv, "scoring": scorer(), "error_score": "raise"}
    _, _, held_out = learning_curve(MERGING, X, partial, train_sizes=[0.45, 1.0], **options)
    np.testing.assert_array_equal(held_out[-1], cross_val_score(MERGING, X, partial, **options))
    with pytest.warns(DataWarning, match="scattered windows.*do not shuffle"):
        learning_curve(MERGING, X, partial, train_sizes=[0.5], shuffle=True, random_state=0, cv=cv)


def test_gaps_of_the_recordings_themselves_are_not_taken_for_shuffling(X, y):
    rows = np.arange(len(X)) % 15 > 0
    split = {"cv": LeaveOneGroupOut(), "groups": statecls.patients(X[rows])}
    assert cross_val_score(MERGING, X[rows], y[rows], **split).min() > 0.5


def test_permutation_importance_tells_features_from_noise(X, partial):
    X = X[["beta"]].assign(noise=np.random.default_rng(0).normal(size=len(X)))
    model = SmoothedClassifier(LogisticRegression()).fit(X, partial)
    found = permutation_importance(model, X, partial, scoring=scorer(), n_repeats=2, random_state=0)
    assert found.importances_mean[0] > 0.5
    assert abs(found.importances_mean[1]) < 0.05


@pytest.mark.parametrize("scoring", [None, scorer()])
def test_permuting_the_window_table_is_refused(small_cohort, scoring):
    X = statecls.windows(small_cohort[0])
    with pytest.raises(InputError, match=r"pipeline\[:-1\]\.transform\(X\)"):
        permutation_importance(default_pipeline(), X, statecls.labels(X), scoring=scoring)
