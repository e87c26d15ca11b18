import pickle
from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls import InputError, StateSequence
from statecls._core.states import STATES

SECONDS = st.lists(st.sampled_from([*STATES, "unscored", None]), min_size=1, max_size=30)
"""One state per second; None is a gap in the recording."""


def runs(seconds):
    """Start, end and value of each run of equal values other than None."""
    found, start = [], 0
    for value, run in groupby(seconds):
        end = start + len(list(run))
        if value is not None:
            found.append((start, end, value))
        start = end
    return found


def sequence_of(seconds):
    """Gaps are labelled too: the segments must cut that away."""
    segments = [run[:2] for run in runs([True if state else None for state in seconds])]
    rows = [(second, 1, state or "ictal") for second, state in enumerate(seconds)]
    return StateSequence(reversed(rows), segments)


@given(SECONDS)
def test_episodes_and_durations_are_the_runs(seconds):
    sequence = sequence_of(seconds)
    assert list(sequence) == runs(seconds)
    for state in STATES:
        assert list(sequence.durations(state)) == [b - a for a, b, s in runs(seconds) if s == state]


@given(SECONDS)
def test_a_state_holds_from_its_start_until_just_before_its_end(seconds):
    expected = ["unscored", *(state or "unscored" for state in seconds), "unscored"]
    for shift in (0, 0.999):
        assert list(sequence_of(seconds).at(np.arange(-1, len(seconds) + 1) + shift)) == expected


@given(SECONDS)
def test_transitions_count_only_scored_neighbours(seconds):
    expected = Counter((a, b) for a, b in pairwise(seconds) if a != b and {a, b} <= set(STATES))
    counts = sequence_of(seconds).transitions()
    assert {(a, b): n for a, row in counts.iterrows() for b, n in row.items() if n} == expected


@given(SECONDS)
def test_an_episode_next_to_an_edge_or_unscored_time_is_censored(seconds):
    padded = [None, *seconds, None]
    expected = [
        not {padded[a], state, padded[b + 1]} <= set(STATES) for a, b, state in runs(seconds)
    ]
    assert list(sequence_of(seconds).episodes["censored"]) == expected


@given(SECONDS)
def test_onset_is_ictal_only_where_it_leads_straight_into_a_seizure(seconds):
    merged = [*seconds, None]
    for i in reversed(range(len(seconds))):
        if merged[i] == "onset":
            merged[i] = "ictal" if merged[i + 1] == "ictal" else "interictal"
    assert list(sequence_of(seconds).merge_onset()) == runs(merged)


@given(st.lists(st.sampled_from(STATES), min_size=1, max_size=30), st.sampled_from([0.1, 2.0]))
def test_shuffled_windows_join_into_their_runs(states, duration):
    order = np.random.default_rng(0).permutation(len(states))
    sequence = StateSequence.from_windows(order * duration, np.array(states)[order], duration)
    assert sequence == StateSequence(
        (a * duration, (b - a) * duration, s) for a, b, s in runs(states)
    )


def test_the_last_window_of_a_segment_reaches_its_end():
    sequence = StateSequence.from_windows(
        [0, 2, 10], ["a", "b", "b"], 2, [(0, 5), (7, 8), (10, 13)]
    )
    assert list(sequence) == [(0, 2, "a"), (2, 5, "b"), (10, 13, "b")]


def test_overlaps_join_within_a_state_and_are_refused_between_states():
    assert list(StateSequence([(0, 9, "a"), (2, 1, "a"), (8, 4, "a")])) == [(0, 12, "a")]
    with pytest.raises(InputError, match="overlaps"):
        StateSequence([(0, 9, "a"), (2, 1, "b")])


@pytest.mark.parametrize(
    "events",
    [
        [(-1, 2, "a")],
        [(0, -2, "a")],
        [(np.nan, 2, "a")],
        [(0, np.inf, "a")],
        [("0:30", 2, "a")],
        [(0, 2)],
        (0, 2, "a"),
        "events.tsv",
        pd.DataFrame({"onset": [0], "duration": [2], "trial_type": ["a"]}),
    ],
)
def test_what_is_no_event_is_refused(events):
    with pytest.raises(InputError, match="seconds"):
        StateSequence(events)


def test_an_empty_sequence_has_empty_tables():
    empty = StateSequence()
    assert (empty.states, list(empty.at([0]))) == ([], ["unscored"])
    assert empty.episodes.empty
    assert empty.transitions().empty
    assert list(empty.to_frame()) == ["onset", "duration", "trial_type"]


def test_states_come_in_cycle_order():
    sequence = StateSequence([(0, 1, "burst"), (1, 1, "postictal"), (2, 1, "onset")])
    assert sequence.states == ["onset", "postictal", "burst"]


def test_equality_survives_pickling_and_sees_times_and_names():
    sequence = StateSequence([(0, 1, "ictal")])
    assert pickle.loads(pickle.dumps(sequence)) == sequence
    assert sequence != StateSequence([(0, 1.01, "ictal")])
    assert sequence != StateSequence([(0, 1, "onset")])


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        ("ictl", "ictal"),
        ("seizure", "ictal"),
        ("Ictal", "ictal"),
        ("post-ictal", "postictal"),
        ("PGES", "postictal"),
        ("supression", "suppression"),
        ("artefact", "artifact"),
    ],
)
def test_a_misspelt_state_is_refused_with_the_nearest_one(word, meant):
    states = StateSequence([(0, 5, "interictal"), (5, 5, "ictal")])
    for method in (states.intervals, states.durations):
        with pytest.raises(InputError, match=f"no state '{word}': use '{meant}'"):
            method(word)


def test_states_that_merely_do_not_occur_give_nothing():
    states = StateSequence([(0, 5, "n2"), (5, 5, "rem"), (10, 5, "awake"), (15, 5, "ictal")])
    for word in ("postictal", "burst", "n3", "nrem", "wake", "preictal", "baseline", "ictal 2"):
        assert states.intervals(word) == []
    assert StateSequence([(0, 5, "seizure")]).intervals("seizure") == [(0, 5)]
    assert StateSequence([(0, 5, "normal")]).intervals("seizure") == []
    with pytest.raises(InputError, match="use 'rem'"):
        states.intervals("REM")
