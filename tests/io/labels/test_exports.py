from datetime import datetime, time
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls import InputError, Recording, StateSequence
from statecls.io import read_events
from statecls.io.labels.exports import write_events
from statecls.io.labels.label_words import KNOWN_STATES

CYCLE = StateSequence(
    [(0, 90, "interictal"), (90, 10, "onset"), (100, 30.25, "ictal"), (130.25, 9, "postictal")]
)


@pytest.fixture(scope="module")
def recording():
    made = Recording(np.zeros(256_000), 256, name="Jane_Roe", patient="Jane_Roe")
    made.start_time = time(22, 5, 9)
    return made


@given(
    stretches=st.lists(
        st.tuples(st.floats(0.01, 100), st.sampled_from([*KNOWN_STATES, "ictal", None])), max_size=6
    ),
    format=st.sampled_from(["bids", "edf"]),
)
def test_bids_and_edf_read_back_unchanged(write_file, recording, stretches, format):
    rows, onset = [], 0.0
    for duration, state in stretches:
        rows += [(onset, duration, state)] if state else []
        onset += duration
    path = write_file("")
    write_events(StateSequence(rows), path, format)
    assert read_events(path, recording=recording) == read_events(path) == StateSequence(rows)


def test_szcore_has_all_its_columns_and_keeps_the_seizures(recording):
    write_events(CYCLE, "a.tsv", "szcore", recording=recording)
    header, row = (line.split("\t") for line in Path("a.tsv").read_text().splitlines())
    assert dict(zip(header, row, strict=True)) == {
        "onset": "90.00",
        "duration": "40.25",
        "eventType": "sz",
        "confidence": "n/a",
        "channels": "n/a",
        "dateTime": "2000-01-01 22:05:09",
        "recordingDuration": "1000.00",
    }
    assert read_events("a.tsv").intervals("ictal") == [(90, 130.25)]


def test_szcore_without_seizures_is_one_background_row_like_the_sample(shared_data):
    quiet = StateSequence([(0, 60, "interictal")], [(0, 60)])
    write_events(quiet, "a.tsv", "szcore")
    table = pd.read_csv("a.tsv", sep="\t")
    assert list(table) == list(
        pd.read_csv(shared_data / "formats/annotations/sample.tsv", sep="\t")
    )
    assert table.iloc[:, :3].to_numpy().tolist() == [[0, 60, "bckg"]]
    assert datetime.strptime(table["dateTime"][0], "%Y-%m-%d %H:%M:%S").time() == time()
    assert read_events("a.tsv") == quiet


def test_edf_opens_in_mne_and_names_nobody(recording):
    write_events(CYCLE, "a.edf", "edf", recording=recording)
    notes = mne.read_annotations("a.edf")
    assert StateSequence(zip(notes.onset, notes.duration, notes.description, strict=True)) == CYCLE
    assert b"Jane" not in Path("a.edf").read_bytes()


@pytest.mark.parametrize("name", ["a.txt", "a.csv"])
def test_annotations_that_mne_saved_read_back_unchanged(name):
    CYCLE.to_mne().save(name)
    assert read_events(name) == CYCLE


def test_no_states_are_no_annotations():
    assert len(StateSequence().to_mne()) == 0


@pytest.mark.parametrize(
    ("states", "format", "cause"),
    [
        (CYCLE, "xml", "format='xml' is unknown"),
        (CYCLE, "szcore", "needs the recording's duration"),
        (StateSequence([(0, 5, "burst")], [(0, 5)]), "szcore", "say nothing of seizures"),
        (StateSequence([(0, 5, "a\x14b")]), "edf", "control characters"),
        ([(0, 5, "ictal")], "bids", "takes a StateSequence"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_and_nothing_written(states, format, cause):
    with pytest.raises(InputError, match=cause):
        write_events(states, "out", format)
    assert not list(Path().iterdir())


def test_the_recordings_own_file_is_never_replaced(write_file):
    recording = Recording(np.zeros(9), 1)
    recording.files = (write_file("samples"),)
    with pytest.raises(InputError, match="would replace an input"):
        write_events(CYCLE, recording.files[0], "edf", recording=recording)
    assert recording.files[0].read_text() == "samples"
