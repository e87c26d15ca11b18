from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from statecls import Recording, StateSequence, windows
from statecls._core.states import STATES
from statecls.models.decoding import Decoding, decodings_from_windows
from statecls.models.pipelines import FeatureTable
from statecls.models.seizures.confidence import CONFIDENT_LEVEL, confirm_seizures


def unscored(window, start, end):
    """The unscored intervals in 20 s of ictal windows that lack signal from start to end."""
    X = windows(Recording(np.zeros(2000), 100), window)
    middles = X.index.get_level_values("onset").to_numpy() + window / 2
    table = replace(FeatureTable.of(X), no_signal=(start < middles) & (middles < end))
    (found,) = decodings_from_windows(
        table, np.full(len(X), "ictal"), pd.DataFrame({"ictal": np.ones(len(X))})
    )
    return found.states.intervals("unscored")


@pytest.mark.parametrize("window", [2, 0.2, 0.1])
def test_a_loss_of_four_seconds_interrupts_no_episode_whatever_the_window(window):
    assert unscored(window, 6, 10) == []


@pytest.mark.parametrize("loss", [(6, 12), (0, 2), (18, 20)])
def test_a_longer_loss_or_one_at_either_end_is_unscored(loss):
    assert unscored(2, *loss) == [loss]


def decoding_of(posteriors, states="interictal", onsets=None):
    """A decoding of 2 s windows. `posteriors` is a table, or each window's p(ictal)."""
    if not isinstance(posteriors, pd.DataFrame):
        posteriors = pd.DataFrame({"interictal": 1 - np.array(posteriors), "ictal": posteriors})
    onsets = 2.0 * np.arange(len(posteriors)) if onsets is None else np.array(onsets, float)
    sequence = StateSequence.from_windows(onsets, np.broadcast_to(states, len(onsets)))
    recording = Recording(np.zeros(round(10 * (onsets[-1] + 2))), 10)
    return Decoding(recording, "p", "night", sequence, posteriors.set_axis(onsets), 2.0)


def test_near_misses_are_peaks_at_half_their_height_best_first():
    found = decoding_of([0, 0.2, 0.2, 0, 0.05, 0.1, 0.3, 0.4, 0.1, 0, 0.009, 0]).near_misses
    assert list(found) == ["onset", "duration", "confidence"]
    np.testing.assert_allclose(found, [(12, 4, 0.4), (2, 4, 0.2)])


def test_a_reported_seizure_and_its_flanks_are_no_near_miss():
    states = ["interictal"] * 2 + ["onset", "ictal"] + ["interictal"] * 4
    found = decoding_of([0.1, 0.4, 0.9, 0.9, 0.45, 0, 0.2, 0], states).near_misses
    np.testing.assert_allclose(found, [(12, 2, 0.2)])


def test_a_near_miss_spans_neither_a_gap_nor_lost_signal():
    found = decoding_of([0.4, 0.3, np.nan, 0.2], onsets=[0, 10, 12, 14]).near_misses
    np.testing.assert_allclose(found, [(0, 2, 0.4), (10, 2, 0.3), (14, 2, 0.2)])


def test_a_rejected_candidate_keeps_its_confidence_and_is_timed_without_its_suppression():
    path = np.repeat([0, 2, 3, 0], 10)
    odds = np.where(path == 2, CONFIDENT_LEVEL + np.log(0.3 / 0.7), -6)
    states, posteriors = confirm_seizures(path, np.eye(4)[path], odds, 5, 2.0, threshold=0.5)
    decoding = decoding_of(pd.DataFrame(posteriors, columns=STATES), np.array(STATES)[states])
    np.testing.assert_allclose(decoding.near_misses, [(20, 20, 0.3)])


@pytest.mark.parametrize("columns", [[], ["burst", "suppression"]])
def test_without_a_probability_of_seizure_there_are_no_near_misses(columns):
    found = decoding_of(pd.DataFrame(0.5, range(5), columns)).near_misses
    assert found.empty
    assert list(found) == ["onset", "duration", "confidence"]
