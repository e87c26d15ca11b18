import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls import DataWarning, InputError, Recording, labels, patients, windows
from statecls._core.windowing import by_source, identities, onsets_of, sequences, window_step


def silence(*segments, **options):
    seconds = sum(end - start for start, end in segments)
    return Recording(np.zeros(round(10 * seconds)), 10, segments=segments, **options)


@pytest.fixture(scope="module")
def X():
    events = [(0, 2.9, "interictal"), (2.9, 9, "ictal")]
    return windows(
        [
            silence((0, 7), (10, 14), name="b", patient="p2", events=events),
            silence((0, 4), name="a", patient="p2"),
            silence((0, 4), name="c", patient="p1", events=[(0, 4, "postictal")]),
        ]
    )


@given(st.lists(st.tuples(st.integers(1, 30), st.integers(0, 70)), max_size=4), st.integers(1, 25))
def test_windows_fill_each_segment_and_span_no_gap(stretches, tenths):
    segments, expected, end = [], [], 0
    for gap, length in [(0, 30), *stretches]:
        start, end = end + gap, end + gap + length
        segments.append((start / 10, end / 10))
        expected += [onset / 10 for onset in range(start, end - tenths + 1, tenths)]
    assert list(onsets_of(windows(silence(*segments), tenths / 10))) == pytest.approx(expected)


@given(st.permutations(range(9)), st.integers(1, 9))
def test_labels_and_patients_follow_their_rows(X, order, count):
    states = np.array(["interictal", *["ictal"] * 3, *["unscored"] * 3, *["postictal"] * 2])
    people = np.array(["p2"] * 7 + ["p1"] * 2)
    rows = order[:count]
    assert list(labels(X.iloc[rows])) == list(states[rows])
    assert labels(X.iloc[rows]).index.equals(X.index[rows])
    assert list(patients(X.iloc[rows])) == list(people[rows])


@given(st.permutations(range(9)))
def test_sequences_break_at_gaps_and_recordings_in_any_row_order(X, order):
    runs = [list(np.array(order)[run]) for run in sequences(X.iloc[order])]
    assert runs == [[7, 8], [5, 6], [0, 1, 2], [3, 4]]


def test_a_dropped_row_breaks_a_sequence(X):
    assert [list(run) for run in sequences(X.iloc[[0, 2, 3, 4]])] == [[0], [1], [2, 3]]


def test_the_step_is_the_window_length(X):
    assert window_step(X) == 2
    assert window_step(windows(silence((0, 60)), 0.1)) == 0.1
    assert window_step(X.iloc[[0, 5]]) is None


def test_a_plain_array_is_split_by_lengths_or_warned_about():
    rows = np.zeros((5, 2))
    assert [list(run) for run in sequences(rows, [2, 3])] == [[0, 1], [2, 3, 4]]
    with pytest.warns(DataWarning, match="set_output"):
        assert len(sequences(rows)) == 1
    with pytest.raises(InputError, match="add up to 5"):
        sequences(rows, [2, 2])


NAMES = st.sampled_from([None, "a", "A", "a-2", "p_a", "recording-1"])


@given(st.lists(st.tuples(NAMES, st.sampled_from([None, "p", "q"])), min_size=1, max_size=6))
def test_names_differ_and_a_recording_without_a_patient_is_its_own(given_as):
    cohort = [silence((0, 2), name=name, patient=patient) for name, patient in given_as]
    people, names = zip(*identities(cohort), strict=True)
    assert len({name.casefold() for name in names}) == len(cohort)
    for (_, patient), person in zip(given_as, people, strict=True):
        assert person == patient if patient else people.count(person) == 1


def test_a_pickled_table_holds_each_recording_once(X):
    back = pickle.loads(pickle.dumps(X))
    assert labels(back).equals(labels(X))
    assert len({id(source) for source in back["source"]}) == len(list(by_source(back))) == 3


def test_joined_tables_with_one_name_for_two_recordings_are_refused():
    with pytest.raises(InputError, match="both called"):
        labels(pd.concat([windows(silence((0, 4))), windows(silence((0, 4)))]))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: windows([]), "one or more recordings"),
        (lambda: windows("night.edf"), r"statecls\.read"),
        (lambda: windows(silence((0, 4)), 0), "no window length"),
        (lambda: windows(silence((0, 1), (2, 3))), "no unbroken stretch of 2 s"),
        (lambda: labels(np.zeros((3, 2))), "window table"),
        (lambda: patients(pd.DataFrame()), "not indexed by patient"),
    ],
)
def test_bad_input_is_refused_with_the_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_window_must_hold_a_sample():
    recording = Recording(np.zeros(100), 100)
    assert len(windows(recording, 0.01)) == 100
    with pytest.raises(InputError, match="shorter than one sample at 100 Hz"):
        windows(recording, 1e-7)
