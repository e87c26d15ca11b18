"""The default detector on simulated EEG, so that a clone without the recordings guards it."""

from itertools import product

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import LinearSVC

import statecls
from statecls import DataWarning, InputError, Recording
from statecls.models import default_pipeline, load_model, save_model, seizure_pipeline
from statecls.models.hmm.chain import Chain
from statecls.simulate import waveforms
from statecls.simulate.artifacts import LASTING_ARTIFACTS, lasting_artifact

SFREQ = 200
SEIZURE = (100, 140)


def background(n_channels, seconds=240, seed=0):
    return 30 * waveforms.interictal(
        np.random.default_rng(seed), n_channels, seconds * SFREQ, SFREQ
    )


def with_seizure(n_channels, involved, seed=0, suppressed=0, until=160.7):
    data, rng = background(n_channels, seed=seed) / 30, np.random.default_rng(seed)
    waveforms.add_seizure(rng, data[:involved], SFREQ, SEIZURE, np.full(involved, 4))
    data[:suppressed, SEIZURE[1] * SFREQ : round(until * SFREQ)] *= 0.15
    return 30 * data


def decoded(data, **options):
    return statecls.classify(Recording(data, SFREQ), **options)


def span(start, end):
    return slice(round(start * SFREQ), round(end * SFREQ))


@pytest.mark.parametrize(("n_channels", "involved"), [(1, 1), (4, 4), (20, 2), (64, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_a_seizure_is_found_and_placed_however_few_channels_show_it(n_channels, involved, seed):
    (row,) = decoded(with_seizure(n_channels, involved, seed)).seizures.to_dict("records")
    assert (row["onset"], row["onset"] + row["duration"]) == pytest.approx(SEIZURE, abs=8)
    assert set(row["channels"].split(",")) == {f"ch{i + 1}" for i in range(involved)}
    assert row["confidence"] > 0.8
    assert row["suppression"] == 0


@pytest.mark.parametrize("freq", [2.5, 4, 7])
def test_a_perfectly_steady_rhythm_is_a_seizure(freq):
    data = background(8)
    data[:3, span(*SEIZURE)] += 150 * np.sin(2 * np.pi * freq * np.arange(40 * SFREQ) / SFREQ)
    assert decoded(data).seizures["onset"].tolist() == pytest.approx([100], abs=4)


def test_lasting_artifact_is_seldom_a_seizure_and_never_a_suppression():
    rng, found = np.random.default_rng(5), []
    for kind, n_channels in product(LASTING_ARTIFACTS, [1, 2, 8, 19]):
        data = background(n_channels, 180, n_channels)
        data[:, span(90, 140)] = lasting_artifact(rng, data[:, span(90, 140)], SFREQ, kind)
        found += decoded(data).states.states
    assert found.count("ictal") <= 4  # Of 32. The model card gives the rate on real baselines.
    assert "postictal" not in found


@pytest.mark.parametrize("n_channels", [1, 19])
@pytest.mark.parametrize("limit", [150, 400])
def test_a_saturated_amplifier_is_no_seizure(n_channels, limit):
    data = background(n_channels)
    noise = 1000 * np.random.default_rng(0).normal(size=(n_channels, 40 * SFREQ))
    data[:, span(*SEIZURE)] = np.clip(noise, -limit, limit)
    assert decoded(data).states.states == ["interictal"]


def test_one_bad_electrode_of_twenty_is_no_seizure_whatever_it_does():
    assert decoded(with_seizure(20, 1)).seizures.empty


def test_a_seizure_that_clips_is_found():
    assert len(decoded(np.clip(with_seizure(2, 2), -90, 90)).seizures) == 1


def test_a_seizure_does_not_run_on_through_artifact():
    data = with_seizure(4, 4)
    after = span(140, 220)
    data[:, after] = lasting_artifact(np.random.default_rng(0), data[:, after], SFREQ, "restless")
    ((_, end),) = decoded(data).states.intervals("ictal")
    assert end == pytest.approx(140, abs=8)


@pytest.mark.parametrize("gain", [0, 1e-3])
def test_dead_signal_after_a_seizure_is_no_suppression(gain):
    data = with_seizure(2, 2)
    data[:, span(140, 180)] *= gain
    with pytest.warns(DataWarning, match="no signal"):
        decoding = decoded(data)
    assert "postictal" not in decoding.states.states
    assert decoding.seizures["suppression_censored"].tolist() == [True]


def test_minutes_of_low_voltage_fast_activity_are_not_counted_into_the_seizure():
    data = background(2, 400)
    fast = 12 * np.sin(2 * np.pi * 33 * np.arange(200 * SFREQ) / SFREQ)
    data[:, span(100, 300)] = 0.4 * data[:, span(100, 300)] + fast
    data[:, span(300, 340)] = with_seizure(2, 2)[:, span(*SEIZURE)]
    states = decoded(data).states
    assert all(states.durations("onset") <= 20)
    assert states.merge_onset().intervals("ictal")[-1][0] >= 278


@pytest.mark.parametrize(("suppressed", "extent"), [(10, "generalised"), (4, "regional")])
@pytest.mark.parametrize("until", [160.7, 171.3])
def test_a_suppression_has_fine_edges_an_extent_and_an_amplitude(suppressed, extent, until):
    data = with_seizure(10, 10, suppressed=suppressed, until=until)
    (row,) = decoded(data).seizures.to_dict("records")
    assert row["onset"] + row["duration"] == pytest.approx(140, abs=0.3)
    assert row["onset"] + row["duration"] + row["suppression"] == pytest.approx(until, abs=0.3)
    assert (row["suppression_share"], row["suppression_extent"]) == (suppressed / 10, extent)
    assert row["suppression_ratio"] == pytest.approx(0.15, rel=0.3)
    seconds = data[:suppressed, span(142, 158)].reshape(-1, SFREQ)
    assert row["suppression_amplitude"] == pytest.approx(np.median(np.ptp(seconds, 1)), rel=0.3)


def test_suppression_needs_a_seizure_unless_transitions_are_free():
    data = background(2)
    data[:, span(*SEIZURE)] *= 0.15
    assert decoded(data).states.states == ["interictal"]
    free = seizure_pipeline().set_params(model__transitions="free")
    assert decoded(data, model=free).states.intervals("postictal") == [
        pytest.approx(SEIZURE, abs=1)
    ]


def test_the_answer_does_not_depend_on_cut_order_gain_or_extra_channels():
    data = with_seizure(4, 2, suppressed=4)
    broken = [np.zeros(data.shape[1]), np.full(data.shape[1], np.nan)]
    expected = decoded(data).seizures[["onset", "duration", "suppression"]]
    for altered, shift in [
        (data[:, span(37, 175)], 37),
        (np.hstack([data, data[:, span(0, 90)]]), 0),
        (data[::-1] * [[1e-6], [-1], [30], [1e3]], 0),
        (np.vstack([data, background(12, seed=9), *broken]), 0),
    ]:
        found = decoded(altered).seizures[expected.columns]
        edges, expected_edges = (np.cumsum(each.to_numpy(), axis=1) for each in (found, expected))
        # The low-voltage onset, of up to 8 s, is the one part that may come and go.
        assert np.all(np.abs(edges + shift - expected_edges) <= [8, 0.3, 0.3])
        assert len(found) == 1


def test_sensitivity_is_a_threshold_on_the_confidence():
    pieces = [background(1, 800)]
    for i, size in enumerate([0.6, 0.8, 1.0, 1.3, 1.8, 5]):
        data = background(1, 800, i) / 30
        waveforms.add_seizure(np.random.default_rng(i), data, SFREQ, (20, 50), np.array([size]))
        pieces.append(30 * data)
    data = np.hstack(pieces)
    usual = decoded(data).seizures
    assert len(usual) > 1
    for confidence in usual["confidence"]:
        found = decoded(data, sensitivity=1 - confidence * 0.9999).seizures
        assert found["onset"].tolist() == usual["onset"][usual["confidence"] >= confidence].tolist()
    more = decoded(data, sensitivity=0.99).seizures
    assert len(more) > len(usual)
    assert more["confidence"].min() >= 0.01
    assert len(more.merge(usual, on=["onset", "duration"])) == len(usual)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensitivity": 1}, "between 0 and 1"),
        ({"sensitivity": 0.7, "model": default_pipeline()}, "no sensitivity"),
        ({"model": seizure_pipeline().set_params(context="passthrough")}, "needs the column"),
        ({"model": seizure_pipeline().set_params(model__estimator=LinearSVC())}, "not trained"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(options, message):
    with pytest.raises(InputError, match=message):
        decoded(background(1, 60), **options)


@pytest.mark.parametrize(
    "estimator", [None, LogisticRegression(max_iter=500), KNeighborsClassifier()]
)
def test_a_fitted_model_validates_and_survives_its_file(small_cohort, estimator):
    pipeline = seizure_pipeline().set_params(model__estimator=estimator)
    evaluation = statecls.evaluate(pipeline, small_cohort, tracking=False)
    assert evaluation.metrics["mean_kappa"] > 0.75
    save_model(evaluation.model, "m.statecls")
    X = statecls.windows(small_cohort[0])
    np.testing.assert_array_equal(
        load_model("m.statecls").predict_proba(X), evaluation.model.predict_proba(X)
    )


def test_scikit_learns_fit_gives_the_same_model_as_train(small_cohort):
    X = statecls.windows(small_cohort)
    stock = clone(seizure_pipeline()).fit(X, statecls.labels(X))
    ours = statecls.train(None, small_cohort, tracking=False)
    np.testing.assert_allclose(stock.predict_proba(X), ours.predict_proba(X), atol=1e-6)
    np.testing.assert_allclose(ours.predict_proba(X).sum(axis=1), 1)


def test_a_state_with_a_maximum_duration_gives_the_best_path_of_a_full_search():
    rng = np.random.default_rng(0)
    transmat = np.array([[0.7, 0.3], [0.4, 0.6]])
    chain = Chain(["a", "b"], np.array([0.5, 0.5]), transmat, np.ones(2, int), np.array([0, 2]))

    def score(path, emissions):
        total, run = emissions[np.arange(8), path].sum(), path[0]
        for before, now in zip(path, path[1:], strict=False):  # noqa: RUF007
            total += (-np.inf if now else 0) if run == 2 else np.log(transmat[before, now])
            run = run + 1 if now else 0
        return total

    for emissions in rng.normal([0, 1], 1, (10, 8, 2)):
        best = max(product([0, 1], repeat=8), key=lambda path: score(path, emissions))
        assert chain.decode(emissions)[0].tolist() == list(best)


def test_a_channel_that_is_too_slow_to_use_is_never_called_involved():
    recording = Recording(with_seizure(2, 2), SFREQ)
    trend = np.random.default_rng(0).normal(size=240 * 4) * np.repeat(
        [1] * 5 + [99] * 2 + [1] * 5, 80
    )
    slow = Recording(trend, 4, channels=["slow"])
    with pytest.warns(DataWarning, match="too slowly"):
        seizures = statecls.classify(Recording([*recording.signals, *slow.signals])).seizures
    assert set(seizures["channels"][0].split(",")) == {"ch1", "ch2"}
