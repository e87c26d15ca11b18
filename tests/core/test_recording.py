import pickle

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from statecls import DataWarning, InputError, Recording
from statecls._core.signals import ArraySignal

DATA = np.arange(100.0).reshape(2, 50)
GAPPED = [(1, 3), (4.5, 7.5)]


def raw_of(kinds):
    info = mne.create_info([f"{kind}{i}" for i, kind in enumerate(kinds)], 10, kinds)
    return mne.io.RawArray(np.tile(DATA[0] * 1e-6, (len(kinds), 1)), info, verbose="error")


def test_an_array_is_channels_by_samples():
    recording = Recording(DATA.astype(np.int16), 10)
    assert (recording.channels, recording.sfreq, recording.duration) == (["ch1", "ch2"], 10, 5)
    assert_array_equal(recording.get_data(1, 2.5), DATA[:, 10:25])
    assert_array_equal(Recording([1, 2, 3], 1, channels="Cz").get_data(), [[1, 2, 3]])


def test_reading_gives_a_copy():
    recording = Recording(DATA.copy(), 10)
    recording.signals[0].read(0, 50)[:] = -1
    assert_array_equal(recording.get_data(), DATA)


def test_masked_samples_are_nan():
    assert_array_equal(Recording(np.ma.masked_equal([1, 2, 3], 2), 1).get_data(), [[1, np.nan, 3]])


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (DATA, {"sfreq": None}, "no sampling rate"),
        (DATA, {"sfreq": 0}, "no sampling rate"),
        (DATA, {"sfreq": np.nan}, "no sampling rate"),
        (DATA.T, {}, "transpose"),
        (DATA[None], {}, "channels x samples"),
        (DATA * 1j, {}, "real numbers"),
        ([], {}, "real numbers"),
        ([[1, 2], [1]], {}, "differ in length"),
        ("night.edf", {}, r"statecls\.read"),
        (DATA, {"channels": ["a", "a"]}, "different names"),
        (DATA, {"segments": [(0, 4)]}, "segments cover 4 s"),
        (DATA, {"segments": [(0, 3), (2, 4)]}, "in order, apart"),
    ],
)
def test_bad_input_is_refused_with_the_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        Recording(data, **{"sfreq": 10, **options})


def test_a_raw_gives_its_good_brain_channels_in_microvolts():
    raw = raw_of(["eeg", "ecg", "seeg", "eeg", "stim"])
    raw.info["bads"] = ["eeg3"]
    recording = Recording(raw)
    assert (recording.channels, recording.sfreq) == (["eeg0", "seeg2"], 10)
    assert_allclose(recording.get_data(), DATA[[0, 0]])


def test_a_raw_without_brain_channels_is_left_in_its_own_unit():
    recording = Recording(raw_of(["misc"]))
    assert recording.signals[0].unit == ""
    assert_allclose(recording.get_data(), DATA[:1] * 1e-6)


def test_a_cropped_raw_starts_at_zero_and_reads_like_an_array():
    recording = Recording(raw_of(["eeg"]).crop(tmin=2))
    assert recording.duration == 3
    assert_allclose(recording.signals[0].read(5, 999), DATA[0, 25:])
    assert recording.signals[0].read(40, 50).size == 0


def test_later_changes_to_a_raws_channels_do_not_swap_the_recordings():
    raw = mne.io.RawArray(DATA * 1e-6, mne.create_info(["a", "b"], 10, "eeg"), verbose="error")
    recording = Recording(raw)
    raw.reorder_channels(["b", "a"])
    assert_allclose(recording.get_data(), DATA)
    raw.crop(tmin=1)
    with pytest.raises(InputError, match="has changed"):
        recording.get_data()


@given(st.integers(0, 75), st.integers(0, 90))
def test_any_stretch_has_nan_in_the_gaps(first, length):
    expected = np.full((2, 75), np.nan)
    expected[:, 10:30], expected[:, 45:] = DATA[:, :20], DATA[:, 20:]
    stretch = Recording(DATA, 10, segments=GAPPED).get_data(first / 10, (first + length) / 10)
    assert_array_equal(stretch, expected[:, first : first + length])


def test_channels_of_different_rates_are_read_apart():
    slow, fast = (
        ArraySignal("a", 2, 10, "uV", DATA[0, :10]),
        ArraySignal("b", 10, 50, "uV", DATA[1]),
    )
    recording = Recording([slow, fast], segments=GAPPED)
    assert (recording.sfreq, recording.pick("a").sfreq) == (10, 2)
    assert recording.sample_spans(slow) == [(0, 4), (4, 10)]
    with pytest.raises(InputError, match="differ in sampling rate"):
        recording.get_data()


def test_picking_keeps_the_rest_and_leaves_the_original():
    recording = Recording(DATA, 10, channels=["C3", "C4"], events=[(0, 1, "ictal")], patient="p")
    picked = recording.pick([" c4", "C4"])
    assert (picked.channels, picked.patient, picked.events) == (["C4"], "p", recording.events)
    assert recording.channels == ["C3", "C4"]
    with pytest.raises(InputError, match="choose from C3, C4"):
        recording.pick([])


def test_labels_are_cut_to_what_was_recorded():
    with pytest.warns(DataWarning, match="ends at 7.5 s"):
        recording = Recording(DATA, 10, segments=GAPPED, events=[(2, 10, "ictal")])
    assert recording.events.intervals("ictal") == [(2, 3), (4.5, 7.5)]


def test_the_fingerprint_sees_samples_and_timing_but_no_names():
    same = Recording(DATA.astype(int), 10, name="x", channels=["a", "b"], events=[(0, 1, "ictal")])
    others = [Recording(DATA + 1e-9, 10), Recording(DATA, 5), Recording(DATA, 10, segments=GAPPED)]
    assert same.fingerprint() == Recording(DATA, 10).fingerprint()
    assert len({recording.fingerprint() for recording in [same, *others]}) == 4


@pytest.mark.parametrize("data", [DATA, raw_of(["eeg"])], ids=["array", "raw"])
def test_a_recording_survives_pickling(data):
    recording = Recording(data, 10, name="a", segments=GAPPED, events=[(1, 1, "ictal")])
    back = pickle.loads(pickle.dumps(recording))
    assert (back.name, back.events) == ("a", recording.events)
    assert back.fingerprint() == recording.fingerprint()
