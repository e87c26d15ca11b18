import bz2
import gzip
import lzma
import os

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from statecls import InputError, StateSequence, read

ROWS = [(0, 2, "interictal"), (2, 1.5, "ictal")]


def test_a_relative_path_survives_a_change_of_folder(edf, monkeypatch):
    path = edf()
    recording = read(os.path.relpath(path))
    monkeypatch.chdir(path.parent)
    assert (recording.name, recording.patient, recording.files) == ("night", None, (path,))
    assert recording.get_data().shape == (1, 50)


def test_a_link_keeps_its_own_name(edf, tmp_path):
    (tmp_path / "day.rec").symlink_to(edf())
    assert read("day.rec").name == "day"


def test_channel_is_one_name_or_several(edf):
    path = edf({"label": "C3"}, {"label": "C4"}, {"label": "Cz"})
    assert read(path, channel="c4").channels == ["C4"]
    assert read(path, channel=["Cz", "C3"]).channels == ["Cz", "C3"]
    with pytest.raises(InputError, match="no channel 'O1': choose from C3, C4, Cz"):
        read(path, channel="O1")


def test_events_are_a_file_a_sequence_or_rows(edf, tmp_path):
    path, expected = edf(), StateSequence(ROWS)
    expected.to_tsv("labels.tsv")
    for events in ("labels.tsv", expected, ROWS):
        assert read(path, events=events).events == expected
    assert read(path, events="labels.tsv").files == (path, tmp_path / "labels.tsv")


def test_an_events_file_next_to_the_recording_is_not_read_unasked(edf):
    path = edf()
    StateSequence(ROWS).to_tsv(path.with_name("night_events.tsv"))
    assert len(read(path).events) == 0


def test_a_raw_gives_what_its_file_gives(edf):
    path = edf({"label": "C3"}, {"label": "C4"})
    raw = mne.io.read_raw_edf(path, verbose="error")
    recording = read(raw, channel="C4", events=ROWS, patient=7)
    assert (recording.name, recording.patient, recording.files) == ("night", "7", (path,))
    assert recording.events == StateSequence(ROWS)
    assert_allclose(recording.get_data(), read(path, channel="C4").get_data())


def test_a_raw_in_memory_has_no_name_or_file():
    raw = mne.io.RawArray(np.zeros((1, 9)), mne.create_info(1, 3, "eeg"), verbose="error")
    assert (read(raw).name, read(raw).files) == (None, ())


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("absent.edf", "does not exist"),
        (".", "is a folder"),
        ("x" * 5000, "check the path"),
        (np.zeros(9), r"statecls\.Recording"),
    ],
    ids=["absent", "folder", "endless", "array"],
)
def test_what_is_no_file_is_refused(path, cause):
    with pytest.raises(InputError, match=cause):
        read(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "is empty"), ("path,patient\n", "not an EDF"), ("0       X X", "ends inside its header")],
)
def test_what_is_no_recording_is_refused(write_file, content, cause):
    with pytest.raises(InputError, match=cause):
        read(write_file(content, "night.edf"))


@pytest.mark.parametrize(
    ("name", "pack", "cause"),
    [
        ("night.edf.gz", gzip.compress, "gzip: unpack it"),
        ("night.edf", gzip.compress, "gzip: unpack it"),
        ("night.edf.bz2", bz2.compress, "bzip2: unpack it"),
        ("night.edf.xz", lzma.compress, "xz: unpack it"),
        ("night.edf", lambda _: b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ("night.set", lambda _: b"../../.git/annex/objects/Xz/MD5E-s1.set", "datalad get"),
        ("night.edf", lambda _: b"<!DOCTYPE html><title>Log in</title>", "web page"),
    ],
)
def test_what_stands_in_for_a_recording_is_named(edf, write_file, name, pack, cause):
    with pytest.raises(InputError, match=cause):
        read(write_file(pack(edf().read_bytes()), name))
