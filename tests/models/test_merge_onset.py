"""`merge_onset`: predictions in the labels' classes, while decodings keep `onset`."""

import pickle
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import statecls
from statecls import DataWarning, StateSequence
from statecls.live import LiveClassifier
from statecls.models import SeizureHMM, StateHMM, default_pipeline, seizure_pipeline

LABELLED = ["ictal", "interictal", "postictal"]


@pytest.fixture(scope="module")
def recording():
    return statecls.simulate.seizure_recording(300, sfreq=200, n_channels=1, seed=1)


@pytest.fixture
def levels(table):
    """Two recordings: an onset that leads nowhere, one into a seizure, and one at the end."""
    codes = [np.repeat([1, 2, 1, 2, 3, 0, 1, 2], 10), np.repeat([3, 0, 1], 10)]
    rng = np.random.default_rng(0)
    X = table(*(rng.normal(10 * each)[:, None] for each in codes))
    return X, np.array(["postictal", "interictal", "onset", "ictal"])[np.concatenate(codes)]


def test_onset_joins_only_a_seizure_that_follows_it_in_its_own_recording(levels):
    X, states = levels
    model = StateHMM(n_mix=1).fit(X)
    np.testing.assert_array_equal(model.predict(X), states)
    expected = np.where(states == "onset", "interictal", states)
    expected[30:40] = "ictal"
    model.set_params(merge_onset=True)
    assert model.classes_.tolist() == LABELLED
    np.testing.assert_array_equal(model.predict(X[::-1]), expected[::-1])
    np.testing.assert_array_equal(model.predict(X.to_numpy(), lengths=iter([80, 30])), expected)
    np.testing.assert_allclose(model.predict_proba(X), expected[:, None] == LABELLED, atol=1e-6)
    with pytest.warns(DataWarning, match="one sequence") as seen:
        model.predict(X.to_numpy())
    assert len(seen) == 1


def test_onset_stays_if_the_labels_have_it(levels):
    X, states = levels
    model = StateHMM(n_mix=1, merge_onset=True).fit(X, states)
    np.testing.assert_array_equal(model.predict(X), states)
    assert "onset" not in model.fit(X, np.where(states == "onset", "ictal", states)).classes_


@pytest.mark.parametrize("preset", [seizure_pipeline, default_pipeline])
def test_predictions_are_the_merged_decoding(recording, preset):
    X = statecls.windows(recording)
    plain, merging = (preset().set_params(model__merge_onset=flag) for flag in (False, True))
    onsets, decoded = X.index.get_level_values("onset"), plain.predict(X)
    assert "onset" in decoded
    expected = StateSequence.from_windows(onsets, decoded).merge_onset().at(onsets + 1)
    np.testing.assert_array_equal(merging.predict(X), expected)
    probabilities = pd.DataFrame(merging.predict_proba(X), columns=merging.classes_)
    assert list(probabilities) == LABELLED
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    ictal, _, onset, postictal = plain.predict_proba(X).T
    np.testing.assert_allclose(probabilities["postictal"], postictal)
    np.testing.assert_allclose(probabilities["ictal"], ictal + onset * (expected == "ictal"))

    ours, theirs = (statecls.classify(recording, model).to_frame() for model in (merging, plain))
    pd.testing.assert_frame_equal(ours, theirs)
    assert merging[-1].merge_onset


def test_only_the_seizure_pipeline_merges_by_default():
    assert seizure_pipeline().classes_.tolist() == LABELLED
    assert "onset" in default_pipeline().classes_
    assert "onset" in SeizureHMM().classes_
    assert not hasattr(StateHMM(), "classes_")


def test_live_decoding_and_a_search_keep_onset(recording):
    X, model = statecls.windows(recording), default_pipeline().set_params(model__merge_onset=True)
    rows = np.arange(len(X))
    search = GridSearchCV(deepcopy(model[-1]), {"temperature": [3.0]}, cv=[(rows, rows)])
    model.steps[-1] = ("model", search)
    model.fit(X, statecls.labels(X))
    assert "onset" not in model.predict(X)
    assert "onset" in statecls.classify(recording, model).states.states
    for each in (model, None):
        assert "p_onset" in LiveClassifier(200, each, hop=300).feed(recording.get_data(0, 2))


@pytest.mark.parametrize("kind", [StateHMM, SeizureHMM])
def test_a_pickle_without_the_parameter_clones_and_prints(kind):
    old = kind()
    del old.merge_onset
    loaded = pickle.loads(pickle.dumps(old))
    assert clone(loaded).merge_onset is False
    assert repr(loaded) == f"{kind.__name__}()"
