"""Records that wfdb writes, and headers of the kinds that PhysioNet has."""

from datetime import date, time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from statecls import DataWarning, InputError, read
from statecls.io.reading import is_recording_file
from statecls.io.signals import libraries

wfdb = libraries.import_quietly("wfdb")
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # In wfdb's writer.


def write_record(name, stored, names=("Fp1", "Fp2"), unit="uV", gain=4.0, fmt="16", **fields):
    each = {"units": unit, "fmt": fmt, "adc_gain": gain, "baseline": 7}
    lists = {key: [value] * len(names) for key, value in each.items()}
    wfdb.wrsamp(name, 100, sig_name=list(names), d_signal=stored.T.astype(int), **lists, **fields)
    return (stored - 7) / gain


@pytest.mark.parametrize("fmt", ["16", "212", "24", "516"])
def test_a_record_is_read_with_its_annotations(counts, check_lazy, fmt):
    start = {"base_time": time(22, 30), "base_date": date(2020, 1, 2)}
    values = write_record("rec", counts(2, 2001), unit="mV", gain=4000.0, fmt=fmt, **start)
    notes = ["seizure onset", "seizure end"]
    wfdb.wrann("rec", "note", np.array([300, 900]), ['"', '"'], aux_note=notes)
    Path("rec.txt").write_text("Not annotations.")
    recording = read("rec.hea", events="annotations")
    assert_allclose(recording.get_data(), 1e3 * values)
    assert list(recording.events)[1] == (3, 9, "ictal")
    assert (recording.start_date, recording.start_time) == (date(2020, 1, 2), time(22, 30))
    assert read("rec.dat").fingerprint() == recording.fingerprint()
    check_lazy(recording)


def test_channels_keep_their_own_rates(counts, check_lazy):
    fast, slow = counts(1, 4000)[0], counts(1, 1000, 1)[0]
    Path("rec.hea").write_text(
        "rec 2 50 1000\nrec.dat 16x4 1/uV 16 0 0 0 0 C3\nrec.dat 16 1/uV 16 0 0 0 0 C4\n"
    )
    np.c_[fast.reshape(-1, 4), slow].tofile("rec.dat")
    recording = read("rec.hea")
    assert [signal.sfreq for signal in recording.signals] == [200, 50]
    assert_allclose(recording.pick("C3").get_data(), [fast])
    assert_allclose(recording.pick("C4").get_data(), [slow])
    check_lazy(recording)


def test_segments_are_joined_by_channel_name_and_absent_ones_are_gaps(counts, check_lazy):
    first = write_record("a", counts(2, 300))
    second = write_record("b", counts(2, 200, 1), ("Fp2", "Fp1"), "mV", 2000.0)
    third = write_record("c", counts(1, 100, 2), ("Fp2",))
    Path("layout.hea").write_text(
        "layout 2 100 0\n~ 0 1/uV 16 0 0 0 0 Fp1\n~ 0 1/uV 16 0 0 0 0 Fp2"
    )
    Path("rec.hea").write_text("rec/6 2 100 1700\nlayout 0\n~ 100\na 300\nb 200\n~ 1000\nc 100\n")
    recording = read("rec.hea")
    assert recording.segments == ((1, 6), (16, 17))
    assert_allclose(recording.get_data(1, 6), np.c_[first, 1e3 * second[::-1]])
    assert_allclose(recording.get_data(16, 17), [np.full(100, np.nan), third[0]])
    assert [file.name for file in Path().iterdir() if is_recording_file(file)] == ["rec.hea"]
    check_lazy(recording)


def test_a_mat_file_with_a_header_is_one_record(counts):
    stored = counts(2, 500)
    stored[0, 9] = -32768  # The code for a missing sample.
    savemat("rec.mat", {"val": stored}, format="4")
    lines = [f"rec.mat 16+24 32(0)/µV 16 0 0 0 0 {name}" for name in ("Fp1", "Fp2")]
    Path("rec.hea").write_text("\n".join(["rec 2 128 500", *lines]), encoding="utf-8")
    for name in ("rec.mat", "rec.hea"):
        assert_allclose(read(name).get_data(), np.where(stored == -32768, np.nan, stored / 32))
    assert [is_recording_file(name) for name in ("rec.mat", "rec.hea")] == [False, True]


def test_differences_and_a_header_without_length_or_gain_are_read():
    steps = np.tile(np.array([3, -1], "i1"), 200)
    steps.tofile("rec.dat")
    Path("rec.hea").write_text("rec 1 100 400\nrec.dat 8 1/uV 8 0 10 0 0 C3\n")
    assert_allclose(read("rec.hea").get_data(2, 4), [10 + np.cumsum(steps)[200:]])
    steps.astype("<i2").tofile("rec.dat")
    Path("rec.hea").write_text("rec 1 100\nrec.dat 16\n")
    with pytest.warns(DataWarning, match="unknown unit"):
        assert_allclose(read("rec.hea").get_data(), [steps])


def test_a_record_that_is_cut_changed_or_incomplete_is_refused(counts):
    write_record("rec", counts(2, 500))
    recording = read("rec.hea")
    Path("rec.dat").write_bytes(Path("rec.dat").read_bytes()[:1000])
    with pytest.raises(InputError, match="has changed"):
        recording.get_data()
    with pytest.raises(InputError, match="claims 500 samples"):
        read("rec.hea")
    Path("rec.dat").unlink()
    with pytest.raises(InputError, match=r"keeps its samples in 'rec\.dat'"):
        read("rec.hea")
