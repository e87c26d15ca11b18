"""The default detector's rules, one at a time, on inputs whose answer is known exactly."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from statecls import Recording, StateSequence
from statecls._core.states import STATES
from statecls.models.seizures import adaptation, emissions
from statecls.models.seizures.confidence import CONFIDENT_LEVEL, confirm_seizures
from statecls.models.seizures.details import seizure_table
from statecls.models.seizures.edges import refine_suppression_edges


def labelled(*episodes):
    return np.repeat(*zip(*episodes, strict=True)).astype(object)


def test_each_seizure_weighs_a_minute_and_a_seizure_free_sequence_less():
    labels = labelled(
        ("ictal", 3), ("interictal", 2), ("ictal", 10), ("unscored", 1), ("interictal", 4)
    )
    weights = adaptation.sample_weights(labels, [np.arange(16), np.arange(16, 20)], step=2.0)
    np.testing.assert_allclose(weights, np.repeat([30 / 3, 1, 30 / 10, 0, 0.3], [3, 2, 10, 1, 4]))


def test_an_episode_that_is_cut_short_does_not_lower_the_minimum_duration():
    between = ("interictal", 3)
    labels = labelled(
        ("ictal", 1), between, ("ictal", 2), ("unscored", 1), between, ("ictal", 4), between
    )
    assert adaptation.shortest_episodes(labels, [np.arange(len(labels))], 2.0) == {"ictal": 8}


@pytest.mark.parametrize(("seconds_later", "penalty"), [(100, 4 - 2), (700, 0)])
def test_a_weaker_event_soon_after_a_seizure_loses_confidence(seconds_later, penalty):
    second = 20 + seconds_later // 2
    odds = np.full(400, -6.0)
    odds[10:20], odds[second : second + 10] = 4, 2
    path = np.where(odds > 0, STATES.index("ictal"), STATES.index("interictal"))
    states, posteriors = confirm_seizures(path, np.eye(4)[path], odds, 5, 2.0, 0.5)
    confidence = 1 - posteriors[[10, second], STATES.index("interictal")]
    np.testing.assert_allclose(confidence, expit(np.array([4, 2 - penalty]) - CONFIDENT_LEVEL))
    assert (STATES[states[second]] == "ictal") == (penalty == 0)


def test_sixty_labelled_windows_move_the_suppression_anchor_half_way():
    prior = np.array(emissions.ANCHORS["postictal"]["means"])
    X = pd.DataFrame(np.tile(prior[0] - 0.4, (60, 1)), columns=emissions.COLUMNS)
    adapted = emissions.adapted_anchors(X, labelled(("postictal", 60)))
    np.testing.assert_allclose(adapted["postictal"]["means"], prior - [[0.2], [0]], atol=1e-4)
    assert adapted["ictal"] == emissions.ANCHORS["ictal"]


@pytest.mark.parametrize(("n_fast", "n_deep", "n_marked"), [(5, 2, 5), (4, 2, 0), (5, 1, 0)])
def test_ten_seconds_of_fast_activity_before_four_of_suppression_are_marked(
    n_fast, n_deep, n_marked
):
    values = pd.DataFrame(0.0, range(20), emissions.COLUMNS)
    values.loc[10 - n_fast : 9, "fast_activity"] = 1
    values.loc[10 : 9 + n_deep, emissions.QUIET] = -2
    marked = emissions.fast_then_suppressed(values.to_numpy(), 2.0)
    assert np.flatnonzero(marked).tolist() == list(range(10 - n_marked, 10))


def test_the_most_involved_channel_is_listed_first():
    data = np.random.default_rng(0).normal(0, 20, (4, 128 * 60))
    data[:, 128 * 40 :] *= [[5], [1], [20], [10]]
    states = StateSequence([(0, 40, "interictal"), (40, 20, "ictal")])
    table = seizure_table(Recording(data, 128), states, pd.DataFrame())
    assert table["channels"].tolist() == ["ch3,ch4,ch1"]


@pytest.mark.parametrize(("minimum", "expected"), [(4, (20, 24)), (1, (21, 23))])
def test_refined_edges_keep_the_minimum_duration(minimum, expected):
    data = np.random.default_rng(0).normal(0, 20, (2, 128 * 40))
    data[:, 128 * 21 : 128 * 23] *= 0.1
    states = StateSequence([(0, 20, "ictal"), (20, 4, "postictal"), (24, 16, "interictal")])
    refined = refine_suppression_edges(Recording(data, 128), states, 2.0, minimum)
    assert refined.intervals("postictal") == [pytest.approx(expected, abs=0.25)]
