from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statecls
from statecls import DataWarning, Recording, read
from statecls.analysis import segment_bursts

SFREQ = 128
EEG = np.random.default_rng(0).normal(0, 30, (2, 20 * SFREQ))
START = datetime(2020, 1, 1, 23, tzinfo=UTC)


def raw_of(*notes, data=EEG, start=None, **options):
    info = mne.create_info(["C3", "C4"], SFREQ, "eeg")
    raw = mne.io.RawArray(data * 1e-6, info, verbose="error").set_meas_date(start)
    columns = zip(*notes, strict=True) if notes else ([], [], [])
    return raw.set_annotations(mne.Annotations(*columns, **options))


def from_file(raw, **options):
    raw.save("night_raw.fif", verbose="error")
    return read("night_raw.fif", **options)


OPENERS = pytest.mark.parametrize("make", [Recording, read, from_file])


@OPENERS
def test_joined_raws_are_segments(make):
    with pytest.warns(DataWarning, match="joins 2 stretches"):
        recording = make(mne.concatenate_raws([raw_of(), raw_of()]).crop(5))
    assert recording.segments == ((0, 15), (15, 35))


@OPENERS
def test_bad_stretches_are_the_samples_that_mne_rejects(make):
    raw = raw_of((3, 2, "BAD_muscle"), (4, 3, "bad blink"), (9, 1, "sz"), start=START).crop(1)
    with pytest.warns(DataWarning, match="marks 4 s as bad"):
        data = make(raw).get_data()
    expected = raw.get_data(units="uV", reject_by_annotation="NaN", verbose="error")
    assert_allclose(data, expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*as bad")
@given(
    spans=st.lists(st.tuples(st.integers(0, 60), st.integers(2, 30)), max_size=5),
    start=st.integers(0, 100),
    stop=st.integers(0, 100),
)
def test_any_slice_has_nan_exactly_in_the_bad_stretches(spans, start, stop):
    expected = EEG[0].copy()
    for first, length in spans:
        expected[first : first + length] = np.nan
    raw = raw_of(*((first / SFREQ, length / SFREQ, "BAD_x") for first, length in spans))
    assert_allclose(Recording(raw).signals[0].read(start, stop), expected[start:stop])


def test_a_bad_stretch_that_names_a_channel_spares_the_others():
    with pytest.warns(DataWarning, match="as bad"):
        data = Recording(raw_of((3, 2, "BAD_pop"), ch_names=[["C4"]])).get_data()
    assert_array_equal(np.isnan(data).sum(axis=1), [0, 2 * SFREQ])


def test_a_bad_stretch_is_no_unknown_label_and_stays_unscored():
    with pytest.warns(DataWarning, match="as bad") as caught:
        recording = read(raw_of((2, 2, "BAD_muscle"), (15, 2, "sz")), events="annotations")
    assert len(caught) == 1
    assert recording.events.at([1, 3, 16]).tolist() == ["interictal", "unscored", "ictal"]


def test_a_mapping_reclaims_a_bad_stretch_also_when_the_file_is_reopened():
    raw = raw_of((3, 12, "BAD_seizure"))
    recording = from_file(raw, events="annotations", mapping={"BAD_seizure": "ictal"})
    assert recording.events.intervals("ictal") == [(3, 15)]
    for opened in (recording, read("night_raw.fif", **recording.read_options)):
        assert_allclose(opened.get_data(), EEG, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*as bad")
def test_a_bad_stretch_is_neither_a_seizure_nor_a_burst():
    data = np.random.default_rng(1).normal(0, 30, (2, 300 * SFREQ))
    data[:, 200 * SFREQ : 240 * SFREQ] *= 15
    recording = Recording(raw_of((200, 40, "BAD_muscle"), data=data))
    with pytest.warns(DataWarning, match="no signal for 40 s"):
        states = statecls.classify(recording).states
    assert states.intervals("ictal") == []
    assert set(states.at(np.arange(201, 240, 2))) == {"unscored"}
    assert set(segment_bursts(recording).states.at(np.arange(201, 240))) == {"artifact"}


@pytest.mark.parametrize("start", [None, START])
@pytest.mark.parametrize("make", [Recording, read, from_file])
def test_a_cropped_raws_annotations_are_labels_at_the_right_samples(make, start):
    raw = raw_of((8, 0, "Seizure onset"), (12, 0, "Seizure end"), start=start).crop(5)
    assert make(raw, events=raw.annotations).events.intervals("ictal") == [(3, 7)]


def test_new_annotations_count_from_the_first_sample_or_their_own_origin():
    recording = Recording(raw_of(start=START).crop(5))
    recording.events = mne.Annotations([8], [2], ["sz"])
    assert recording.events.intervals("ictal") == [(8, 10)]
    recording.events = mne.Annotations([8], [2], ["sz"], orig_time=START)
    assert recording.events.intervals("ictal") == [(3, 5)]


def test_annotations_take_a_mapping_and_suit_an_array():
    notes = mne.Annotations([8], [2], ["fit"])
    assert read(raw_of(), events=notes, mapping={"fit": "ictal"}).events.at([1, 9]).tolist() == [
        "interictal",
        "ictal",
    ]
    with pytest.warns(DataWarning, match="unknown words"):
        assert len(Recording(EEG, SFREQ, events=notes).events) == 0
