"""States and probabilities come from one pass through a model."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import statecls
from statecls.models import (
    ContrastThreshold,
    MarkedThreshold,
    SeizureHMM,
    SmoothedClassifier,
    StateHMM,
    SuppressionThreshold,
    WindowClassifier,
    seizure_pipeline,
)
from statecls.models.pipelines import predict

LABELS = np.tile(np.repeat(["suppression", "burst"], 10), 4).astype(object)
VALUES = np.where(LABELS == "burst", 30, 3)[:, None] + np.random.default_rng(0).random((80, 1))


@pytest.fixture
def count_calls(monkeypatch):
    """Starts to record the calls of a method, and returns the list of them."""

    def count(owner, name):
        calls, method = [], getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args: calls.append(name) or method(*args))
        return calls

    return count


def assert_one_pass(model, X, count_calls, *methods):
    expected = model.predict(X), model.predict_proba(X)
    calls = [count_calls(*method) for method in methods]
    states, probabilities = predict(model, X)
    assert [len(each) for each in calls] == [1] * len(methods)
    np.testing.assert_array_equal(states, expected[0])
    np.testing.assert_array_equal(probabilities[model.classes_], expected[1])


@pytest.mark.parametrize(
    "model",
    [
        StateHMM(2, 1),
        ContrastThreshold(),
        MarkedThreshold(),
        SuppressionThreshold(),
        WindowClassifier(LogisticRegression()),
        SmoothedClassifier(LogisticRegression()),
    ],
    ids=lambda model: type(model).__name__,
)
def test_each_estimator_decodes_once(table, count_calls, model):
    methods = [(type(model), "_decode")]
    if isinstance(model, WindowClassifier):
        methods.append((LogisticRegression, "predict_proba"))
    assert_one_pass(model.fit(table(VALUES), LABELS), table(VALUES), count_calls, *methods)


def test_the_seizure_pipeline_decodes_once(count_calls):
    X = statecls.windows(statecls.simulate.seizure_recording(300, sfreq=200, n_channels=1))
    model = seizure_pipeline().set_params(model__merge_onset=False)
    assert_one_pass(model, X, count_calls, (SeizureHMM, "_decode"))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: model,
        lambda model: Pipeline([("nothing", "passthrough"), ("inner", model)]),
        lambda model: GridSearchCV(model, {"statehmm__temperature": [1, 2]}, cv=2),
        WindowClassifier,
    ],
    ids=["pipeline", "nested", "search", "wrapper"],
)
def test_every_step_runs_once_however_the_model_is_wrapped(table, count_calls, wrap):
    inner = make_pipeline(StandardScaler(), StateHMM(2, 1)).set_output(transform="pandas")
    model = wrap(inner).fit(table(VALUES), LABELS)
    methods = (StandardScaler, "transform"), (StateHMM, "_decode")
    assert_one_pass(model, table(VALUES), count_calls, *methods)


def test_a_model_without_probabilities_gives_no_columns(table):
    model = WindowClassifier(LinearSVC()).fit(table(VALUES), LABELS)
    states, probabilities = predict(model, table(VALUES))
    assert (states.tolist(), probabilities.shape) == (LABELS.tolist(), (80, 0))


def test_a_subclass_keeps_its_own_predict(table):
    class AlwaysBurst(ContrastThreshold):
        def predict(self, X):
            return np.full(len(X), "burst")

    assert set(predict(AlwaysBurst(), table(VALUES))[0]) == {"burst"}
