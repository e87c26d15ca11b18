from datetime import time

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls import InputError, read
from statecls.errors import DataWarning
from statecls.io.signals.edf import read_annotations

WORDS = st.text(st.characters(categories=["L", "N"]), min_size=1, max_size=12)
NOTES = st.lists(st.tuples(st.integers(0, 39), st.integers(0, 9), WORDS), max_size=6)


@given(notes=NOTES)
def test_notes_written_by_edfio_come_back(tmp_path_factory, notes):
    notes = [(onset / 8, duration / 4, text) for onset, duration, text in notes]
    path = tmp_path_factory.mktemp("notes") / "night.edf"
    signal = edfio.EdfSignal(np.arange(50.0), 10, label="Cz", physical_dimension="uV")
    written = [edfio.EdfAnnotation(*note) for note in notes]
    edfio.Edf([signal], annotations=written, starttime=time(23, 5, 1, 250_000)).write(path)
    recording = read(path)
    assert sorted(recording.annotations) == sorted(notes)
    assert recording.start_time == time(23, 5, 1, 250_000)


def test_latin_1_and_several_texts_at_one_time(edf):
    note = "+1\x152.5\x14crise généralisée\x14<b>\x14".encode("latin-1")
    path = edf({"stored": [[1, 2]]}, stamps=[0], note=note)
    assert read(path).annotations == ((1, 2.5, "crise généralisée"), (1, 2.5, "<b>"))


def test_a_note_without_a_time_is_reported(edf):
    with pytest.warns(DataWarning, match="5 annotations without a readable time"):
        assert read(edf(stamps=range(5), note=b"soon\x14seizure\x14")).annotations == ()


def test_a_file_of_notes_alone_gives_them_but_is_no_recording(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(30, 5, "sz")]).write("notes.edf")
    assert read_annotations("notes.edf") == ((30, 5, "sz"),)
    with pytest.raises(InputError, match=r"only annotations.*events= \(--events\)"):
        read("notes.edf")


def test_a_blanked_start_time_is_unknown(edf):
    assert read(edf(start="XX.XX.XXxx.xx.xx")).start_time is None


@pytest.mark.needs("mne", "1.13")
def test_nihon_kohdens_export_has_the_times_of_its_log(shared_data):
    folder = shared_data / "formats/nihon_kohden"
    assert read_annotations(folder / "MB0400FU.EDF")[1] == (1.14, 0, "A1+A2 OFF")
    assert read(folder / "MB0400FU.EEG").annotations[1] == (1.14, 0, "A1+A2 OFF")
