from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

import statecls
from statecls import InputError
from statecls.features import BurstEnvelope
from statecls.models import ContrastThreshold, MarkedThreshold, StateHMM, burst_pipeline
from statecls.simulate.bursts import burst_recording


@pytest.fixture(scope="module")
def cohort():
    return [burst_recording(120, sfreq=128, seed=i, name=f"p{i}") for i in range(2)]


@pytest.mark.parametrize(("centre", "middle"), [("median", 2), ("mean", 3)])
def test_the_marked_threshold_is_a_centre_plus_standard_deviations(centre, middle):
    values, y = [[1], [2], [6], [90]], ["suppression"] * 3 + ["unscored"]
    model = MarkedThreshold(centre, 4).fit(values, y, lengths=[4])
    assert model.threshold_ == pytest.approx(middle + 4 * np.sqrt(7))


def test_across_recordings_the_marked_threshold_is_the_median_of_theirs():
    values = np.repeat([1.0, 2.0, 50.0], 2)[:, None]
    assert MarkedThreshold().fit(values, ["suppression"] * 6, lengths=[2, 2, 2]).threshold_ == 2


@given(st.lists(st.booleans(), max_size=60))
def test_a_crossing_changes_the_state_only_if_it_lasts(crossings):
    above = np.array([False] * 3 + crossings)
    model = MarkedThreshold().fit([[1.0], [2.0]], ["suppression"] * 2, lengths=[2])
    state, expected = False, []
    for i in range(len(above)):
        if above[i : i + 3].tolist() == [not state] * 3:
            state = not state
        expected.append("burst" if state else "suppression")
    values = np.where(above, 9.0, 1.0)[:, None]
    assert model.predict(values, lengths=[len(values)]).tolist() == expected


def test_rows_may_come_in_any_order(cohort):
    X = statecls.windows(cohort, 0.1)
    order = np.random.default_rng(0).permutation(len(X))
    model = burst_pipeline()
    np.testing.assert_array_equal(model.predict(X.iloc[order]), model.predict(X)[order])


@pytest.mark.parametrize("method", ["auto", "westover", "hilbert", "variance"])
def test_a_segmenter_is_evaluated_in_short_windows(cohort, method):
    evaluation = statecls.evaluate(burst_pipeline(method), cohort, tracking=False)
    assert evaluation.decodings[0].window == 0.1
    assert evaluation.metrics["mean_kappa"] > 0.5


@pytest.mark.parametrize("method", ["auto", "hilbert"])
def test_a_saved_segmenter_classifies_as_before(cohort, method):
    model = statecls.train(burst_pipeline(method), cohort, out="m.skops", tracking=False)
    saved = statecls.classify(cohort[0], Path("m.skops"))
    assert saved.window == 0.1
    assert saved.states == statecls.classify(cohort[0], model).states


@pytest.mark.parametrize("labelled", [True, False])
def test_a_two_state_hmm_names_suppression_and_burst(cohort, labelled):
    X = statecls.windows(cohort, 0.1)
    y = statecls.labels(X)
    y.iloc[:20] = "artifact"
    hmm = StateHMM(2, 1, names=("suppression", "burst"), min_durations={"suppression": 1})
    model = make_pipeline(BurstEnvelope(log=True), hmm).set_output(transform="pandas")
    assert model.fit(X, y if labelled else None).score(X, y) > 0.8
    assert hmm.classes_.tolist() == ["burst", "suppression"]


@pytest.mark.parametrize(
    ("model", "values", "cause"),
    [
        (MarkedThreshold(), [[1.0], [2.0]], "mark some"),
        (ContrastThreshold(), [[-1.0], [2.0]], "unscaled"),
        (ContrastThreshold(min_burst=-1), [[1.0], [2.0]], "min_burst"),
        (StateHMM(names=("suppression", "burst")), [[1.0], [2.0]], "n_states=4"),
    ],
)
def test_bad_input_is_refused_with_a_cure(model, values, cause):
    with pytest.raises(InputError, match=cause):
        model.fit(values, **({"lengths": [2]} if isinstance(model, MarkedThreshold) else {}))
