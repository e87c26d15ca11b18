import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import norm
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.metrics import cohen_kappa_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from statecls import DataWarning, InputError
from statecls.models import StateHMM

LEVELS = {"interictal": 0.0, "onset": 2.0, "ictal": 4.0, "postictal": -2.0}
STATES = np.tile(np.repeat(list(LEVELS), [40, 6, 20, 12]), 3).astype(object)
LABELS = np.where(STATES == "onset", "ictal", STATES)
SEQUENCE_MODEL = {
    "check_methods_subset_invariance": "a window's state depends on its neighbours",
    "check_methods_sample_order_invariance": "a plain array's order is its time order",
}


def emitted(states=STATES, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.25, (len(states), 3))
    return np.array([LEVELS[state] for state in states])[:, None] + noise


@pytest.mark.filterwarnings("ignore::statecls.DataWarning")
@parametrize_with_checks([StateHMM()], expected_failed_checks=lambda _: SEQUENCE_MODEL)
def test_scikit_learn_accepts_it(estimator, check):
    check(estimator)


@pytest.mark.parametrize("transitions", ["free", "cyclic"])
@pytest.mark.parametrize("seed", range(10))
def test_every_seed_finds_and_names_four_separate_states_without_labels(table, seed, transitions):
    model = StateHMM(transitions=transitions, random_state=seed).fit(table(emitted(seed=seed)))
    np.testing.assert_array_equal(model.predict(table(emitted(seed=99))), STATES)


def test_an_onset_that_the_labels_do_not_mark_is_learned(table):
    model = StateHMM(transitions="cyclic").fit(table(emitted()), LABELS)
    np.testing.assert_array_equal(model.predict(table(emitted(seed=1))), STATES)
    assert model.score(table(emitted(seed=1)), LABELS) == 1


def test_labels_name_the_states_whatever_their_level(table):
    model = StateHMM().fit(table(-emitted()), STATES)
    np.testing.assert_array_equal(model.predict(table(-emitted(seed=1))), STATES)


def test_unscored_windows_do_not_reach_the_model(table):
    labels, values = np.where(np.arange(len(LABELS)) < 20, "unscored", LABELS), emitted()
    changed = np.where(labels[:, None] == "unscored", 77.0, values)
    first, second = (StateHMM().fit(table(X), labels) for X in (values, changed))
    np.testing.assert_array_equal(first.means_, second.means_)
    assert "unscored" not in first.classes_


@pytest.mark.parametrize("labels", [None, LABELS])
@pytest.mark.parametrize(("n_states", "n_mix"), [(1, 1), (2, 1), (3, 3), (6, 2)])
def test_other_counts_of_states_and_gaussians_work(table, n_states, n_mix, labels):
    model = StateHMM(n_states, n_mix).fit(table(emitted()), labels)
    assert model.means_.shape == (n_states, n_mix, 3)
    assert len(model.classes_) == min(n_states, 4)
    np.testing.assert_allclose(model.predict_proba(table(emitted())).sum(axis=1), 1)


def test_the_same_seed_gives_the_same_model_whatever_the_global_generator(table):
    X, models = table(np.random.default_rng(0).normal(size=(200, 3))), []
    for global_seed in (1, 2):
        np.random.seed(global_seed)  # noqa: NPY002
        models.append(StateHMM(random_state=5).fit(X))
    np.testing.assert_array_equal(models[0].means_, models[1].means_)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    unit=st.sampled_from([1e-12, 1e-6, 1.0, 1e9]),
    flat=st.sampled_from([0, 50, len(STATES)]),
    outlier=st.sampled_from([0.0, 1e6, 1e250, np.inf, np.nan]),
    labelled=st.booleans(),
)
def test_no_seed_unit_flat_stretch_or_outlier_gives_nan(table, seed, unit, flat, outlier, labelled):
    values = emitted(seed=seed) * unit
    values[:flat], values[100, 1] = 0, outlier
    model = StateHMM(random_state=seed).fit(table(values), LABELS if labelled else None)
    np.testing.assert_allclose(model.predict_proba(table(values)).sum(axis=1), 1)
    assert np.isfinite(model.score(table(values)))
    assert (model.covars_ > 0).all()


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_unit_changes_no_state(table, unit):
    X = table(unit * emitted())
    np.testing.assert_array_equal(StateHMM().fit(X).predict(X), STATES)


def test_one_training_sequence_leaves_no_start_or_transition_impossible(table):
    model = StateHMM().fit(table(emitted()), STATES)
    np.testing.assert_array_equal(model.predict(table(emitted()[::-1])), STATES[::-1])


def test_the_likelihood_equals_the_forward_recursion(table):
    X = table(emitted())
    model = StateHMM().fit(X)
    alpha = None
    for row in X.to_numpy():
        gaussians = norm.logpdf(row, model.means_, np.sqrt(model.covars_)).sum(axis=2)
        before = -np.log(4) if alpha is None else logsumexp(alpha + np.log(model.transmat_.T), 1)
        alpha = before + logsumexp(gaussians, axis=1, b=model.weights_)
    assert model.score(X) == pytest.approx(logsumexp(alpha) / len(X))


def test_the_score_is_the_mean_kappa_of_the_recordings(table):
    model = StateHMM().fit(table(emitted()), LABELS)
    truths = [np.roll(LABELS, 3), np.roll(LABELS, 9)]
    expected = np.mean([cohen_kappa_score(truth, LABELS) for truth in truths])
    assert model.score(table(emitted(), emitted()), np.concatenate(truths)) == pytest.approx(
        expected
    )


def test_recordings_gaps_and_lengths_all_end_a_sequence(table):
    values = emitted() + np.random.default_rng(1).normal(0, 2, (len(STATES), 3))
    model = StateHMM().fit(table(values), STATES)
    parts = values[:50], values[51:]
    apart = np.vstack([model.predict_proba(table(part)) for part in parts])
    gapped = table(values).drop(index=100.0, level="onset")
    np.testing.assert_allclose(model.predict_proba(table(*parts)), apart)
    np.testing.assert_allclose(model.predict_proba(gapped), apart)
    np.testing.assert_allclose(model.predict_proba(np.vstack(parts), lengths=[50, 183]), apart)


def test_row_order_changes_nothing(table):
    X = table(emitted(), emitted(seed=1))
    shuffled = X.sample(frac=1, random_state=0)
    ordered = pd.DataFrame(StateHMM().fit(X).predict_proba(X), X.index)
    np.testing.assert_allclose(
        StateHMM().fit(shuffled).predict_proba(shuffled), ordered.loc[shuffled.index]
    )


def test_a_window_with_a_nan_takes_its_neighbours_state(table):
    values = emitted()
    values[55:57] = np.nan
    np.testing.assert_array_equal(StateHMM().fit(table(values)).predict(table(values)), STATES)


def test_only_free_transitions_allow_suppression_without_a_seizure(table):
    quiet = table(emitted(np.repeat(["interictal", "postictal", "interictal"], 20)))
    options = {"min_durations": {"ictal": 10}}
    free, cyclic = (StateHMM(transitions=t, **options) for t in ("free", "cyclic"))
    assert set(free.fit(table(emitted())).predict(quiet)) == {"interictal", "postictal"}
    assert set(cyclic.fit(table(emitted())).predict(quiet)) == {"interictal"}


def test_the_published_training_sees_one_seizure_and_no_labels(table):
    labels = LABELS.copy()
    labels[70:78], labels[226:] = "interictal", "interictal"  # The second is now the longest.
    picked = StateHMM(training="one_seizure").fit(table(emitted()), labels)
    np.testing.assert_array_equal(picked.means_, StateHMM().fit(table(emitted()[118:156])).means_)


def test_suppression_ends_when_every_feature_rises_but_not_when_some_do(table):
    model = StateHMM(recovery=0.35).fit(table(emitted()), STATES)
    values = np.repeat([4.0, -2.3, -1.8], 8)[:, None] * np.ones(3)
    assert list(model.predict(table(values))[8:]) == ["postictal"] * 8 + ["interictal"] * 8
    values[16:, 0] = -2.3
    assert set(model.predict(table(values))[8:]) == {"postictal"}


def test_running_out_of_iterations_is_warned_of(table):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert StateHMM().set_params(max_iter=1).fit(table(emitted())).n_iter_ == 1


def test_another_window_length_is_warned_of(table):
    model = StateHMM().fit(table(emitted()))
    with pytest.warns(DataWarning, match="duration=2"):
        model.predict(table(emitted()).iloc[::2])


def test_without_anchors_it_must_be_fitted(table):
    with pytest.raises(NotFittedError):
        StateHMM().predict(table(emitted()))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_states": 0}, "1 or more"),
        ({"transitions": "loop"}, "'free', 'cyclic'"),
        ({"temperature": 0}, "above zero"),
        ({"recovery": True}, "above zero"),
        ({"min_durations": 10}, "must name its states"),
        ({"context": 2}, "odd"),
        ({"anchors": {"ictal": {}}}, "anchors must give"),
        ({"min_durations": {"seizure": 10}}, "name one of"),
    ],
)
def test_bad_parameters_are_refused_with_a_cure(table, options, cause):
    with pytest.raises(InputError, match=cause):
        StateHMM(**options).fit(table(emitted())).predict(table(emitted()))


def test_labels_in_another_order_are_refused(table):
    X = table(emitted())
    with pytest.raises(InputError, match="another order"):
        StateHMM().fit(X, pd.Series(LABELS, X.index)[::-1])


@pytest.mark.parametrize(
    ("baseline", "names"),
    [
        (0, ["interictal", "onset", "ictal", "ictal"]),
        (10, ["postictal", "interictal", "onset", "ictal"]),
        (20, ["postictal", "postictal", "interictal", "ictal"]),
    ],
)
def test_the_state_that_interictal_data_falls_into_is_named_interictal(table, baseline, names):
    X = table(np.random.default_rng(0).normal(np.repeat([baseline, 10, 20, 30, 0], 30))[:, None])
    y = np.repeat(["interictal", "ictal", "postictal"], [30, 90, 30])
    model = StateHMM(4, 1, training="one_seizure", naming="interictal").fit(X, y)
    assert model.state_names_[model.means_.ravel().argsort()].tolist() == names
    with pytest.warns(DataWarning, match="named by their level"):
        model.fit(X)


def two_anchors(duration):
    return {
        name: {"duration": duration, "weights": [1.0], "means": [[mean]], "sds": [[1.0]]}
        for name, mean in (("interictal", 0.0), ("ictal", 4.0))
    }


@pytest.mark.parametrize("context", [None, 3])
@pytest.mark.parametrize("temperature", [0.5, 4])
def test_the_temperature_divides_the_log_likelihood_ratio(table, temperature, context):
    # States of 4 s change with probability one half per window, so the windows are independent.
    model = StateHMM(2, 1, anchors=two_anchors(4.0), temperature=temperature, context=context)
    values = np.linspace(0, 4, 9)
    ictal, interictal = model.predict_proba(table(values[:, None])).T
    expected = (norm.logpdf(values, 4) - norm.logpdf(values, 0)) / temperature
    np.testing.assert_allclose(np.log(ictal / interictal), expected, atol=1e-8)


def test_with_anchors_a_long_recording_counts_no_more_than_a_short_one(table):
    X = table(np.full((600, 1), 1.0), np.full((30, 1), -0.4))
    model = StateHMM(2, 1, anchors=two_anchors(100.0), anchor_weight=1)
    model.fit(X, ["interictal"] * len(X))
    # The anchor at 0 and the two recordings are worth 30 windows each.
    assert model.means_[0].item() == pytest.approx((0 + 1.0 - 0.4) / 3)
