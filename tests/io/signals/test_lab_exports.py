"""LabChart's and Spike2's exports, imitated from the vendors' descriptions."""

from datetime import date, time

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from statecls import DataWarning, InputError, read
from statecls.io.signals import labchart_text

EEG = np.random.default_rng(0).normal(0, 30, 400).round(2)
DATENUM = 737791 + 22 / 24  # 1 January 2020, 22:00.


def labchart_variables(**changes):
    """Two blocks, 60 s apart: EEG at 100 Hz in both, and EMG at 50 Hz in the first alone."""
    return {
        "data": np.r_[EEG[:200], np.arange(100), EEG[200:]] * 1e-6,
        "datastart": [[1.0, 301], [201, -1]],
        "dataend": [[200.0, 500], [300, -1]],
        "samplerate": [[100.0, 100], [50, 0]],
        "titles": np.array(["EEG left", "EMG     "]),
        "unittext": np.array(["V"]),
        "unittextmap": [[1.0, 1], [1, -1]],
        "tickrate": [[100.0], [100]],
        "blocktimes": [[DATENUM, DATENUM + 60 / 86400]],
        "com": [[-1.0, 1, 50, 1, 2], [1, 2, 150, 1, 1]],
        "comtext": np.array(["seizure", "PTZ    "]),
        **changes,
    }


@pytest.mark.parametrize("version", ["4", "5"])
def test_labchart_mat_has_its_channels_blocks_and_comments(version):
    savemat("rat.mat", labchart_variables(), format=version)
    recording = read("rat.mat")
    assert recording.channels == ["EEG left"]
    assert recording.segments == ((0, 2), (60, 62))
    assert_allclose(recording.signals[0].read(0, 400), EEG)
    assert_allclose(recording.pick("EMG").signals[0].read(0, 200), [*range(100), *[np.nan] * 100])
    assert recording.annotations == ((0.5, 0, "PTZ"), (61.5, 0, "seizure"))
    assert (recording.start_date, recording.start_time) == (date(2020, 1, 1), time(22))
    assert read("rat.mat", variable="data", sfreq=100).fingerprint() == recording.fingerprint()


def test_labchart_mat_of_integers_is_scaled(counts):
    stored = counts(1, 300)
    one = {"datastart": 1.0, "dataend": 300.0, "samplerate": 100.0, "unittextmap": 1.0}
    scale = {"scaleunits": 2e-6, "scaleoffset": 10.0}
    savemat("rat.mat", {"data": stored, "titles": "EEG", "unittext": "V", **one, **scale})
    assert_allclose(read("rat.mat").get_data(), 2.0 * (stored + 10))


def test_labchart_simple_mat_has_a_segment_per_block():
    variables = {}
    for number, samples in enumerate([EEG[:200], EEG[200:]], start=1):
        block = {
            "data": [samples / 1e3, samples],
            "ticktimes": np.arange(200) / 100,
            "titles": np.array(["EEG", "ECG"]),
            "units": np.array(["mV", "V "]),
            "comtick": 51.0,
            "comtext": "note",
        }
        variables |= {f"{name}_block{number}": value for name, value in block.items()}
    savemat("rat.mat", variables)
    with pytest.warns(DataWarning, match="joins 2 stretches"):
        recording = read("rat.mat")
    assert recording.segments == ((0, 2), (2, 4))
    assert_allclose(recording.get_data(), [EEG])
    assert [note.onset for note in recording.annotations] == [0.5, 2.5]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"samplerate": [[100.0, 200], [50, 0]]}, "EEG left changes from 100 Hz"),
        ({"dataend": [[200.0, 900], [300, -1]]}, "claims 900 samples"),
        ({"samplerate": [[0.0, 0], [0, 0]]}, "no sampling rate"),
        ({"titles": np.array(["a", "b", "c"])}, "LabChart"),
    ],
)
def test_labchart_mat_that_cannot_be_one_recording_is_refused(changes, message):
    savemat("rat.mat", labchart_variables(**changes))
    with pytest.raises(InputError, match=message):
        read("rat.mat")


def test_a_truncated_mat_file_of_version_4_is_refused(tmp_path):
    savemat("rat.mat", {"eeg": EEG, "fs": 100.0, "unit": "uV"}, format="4")
    assert_allclose(read("rat.mat").get_data(), [EEG])
    (tmp_path / "cut.mat").write_bytes((tmp_path / "rat.mat").read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read("cut.mat")


def text_block(samples, seconds=0, unit="mV", leading=lambda row: [f"{row / 100:g}"], notes=None):
    header = [
        "Interval=\t0.01 s",
        f"ExcelDateTime=\t{43831 + 22 / 24 + seconds / 86400:.16e}\t01/01/20 22:00:00",
        "TimeFormat=\tStartOfBlock",
        "DateFormat=\t",
        "ChannelTitle=\tEEG\tEMG\tTemp",
        f"Range=\t2.000 {unit}\t2.000 mV\t10.000 V",
        "UnitName=\t*\t*\t°C",
        "TopValue=\t*\t*\t45.0",
        "BottomValue=\t*\t*\t25.0",
    ]
    scale = {"mV": 1e-3, "µV": 1}[unit]
    rows = [
        [*leading(i), f"{value * scale:.5f}", "0.25", "37.0"] for i, value in enumerate(samples)
    ]
    for row, note in (notes or {}).items():
        rows[row].append(note)
    return "\n".join([*header, *map("\t".join, rows), ""])


@pytest.mark.parametrize(
    ("encoding", "decimal", "leading"),
    [
        ("cp1252", ".", lambda row: [f"{row / 100:g}"]),
        ("utf-8-sig", ",", lambda row: [f"{432 + row / 100:g}"]),
        ("utf-16", ".", lambda row: []),
        ("utf-8", ".", lambda row: [f"{(86399 + row / 100) % 86400:.2f}", "01/01/2020"]),
        ("utf-8", ",", lambda row: [f"22:00:{row / 100:05.2f}"]),
    ],
)
def test_labchart_text_has_its_blocks_units_and_comments(
    write_file, monkeypatch, encoding, decimal, leading
):
    monkeypatch.setattr(labchart_text, "_ROWS_AT_ONCE", 64)
    text = text_block(EEG[:200], 0, "mV", leading, {0: "#* start #1 dose 2", 150: "#2 début "})
    text += text_block(EEG[200:], 60, "µV", leading, {70: "#* seizure, stage #5a"})
    text = text.replace(".", decimal).replace("\n", "\r\n")
    recording = read(write_file(text.encode(encoding), "rat.txt"))
    assert (recording.channels, recording.sfreq) == (["EEG"], 100)
    assert [signal.unit for signal in recording.available] == ["uV", "uV", "°C"]
    assert recording.segments == ((0, 2), (60, 62))
    assert_allclose(recording.signals[0].read(0, 400), EEG)
    assert [(note.onset, note.text) for note in recording.annotations] == [
        (0, "start"),
        (0, "dose 2"),
        (1.5, "début"),
        (60.7, "seizure, stage #5a"),
    ]
    assert recording.start_time == time(22)


def test_labchart_text_is_split_where_its_time_column_jumps(write_file):
    def leading(row):
        return [f"{row / 100 + 30 * (row >= 100) - 33 * (row >= 300):.2f}"]

    with pytest.warns(DataWarning, match="joins 3 stretches"):
        recording = read(write_file(text_block(EEG, leading=leading), "rat.txt"))
    assert recording.segments == ((0, 1), (31, 33), (33, 34))


def test_labchart_text_may_have_been_saved_from_a_spreadsheet(write_file):
    lines = text_block(EEG, notes={50: "#* PTZ"}).splitlines()
    lines.insert(1, "Rat 7")
    text = "\n".join(";".join(f'"{cell}"' for cell in line.split("\t")) for line in lines)
    recording = read(write_file(text, "rat.csv"))
    assert_allclose(recording.get_data(), [EEG])
    assert recording.annotations == ((0.5, 0, "PTZ"),)


def test_the_time_is_not_taken_for_a_channel_if_the_last_channel_is_empty(write_file):
    recording = read(write_file(text_block(EEG).replace("\t37.0", "\t"), "rat.txt"))
    assert_allclose(recording.get_data(), [EEG])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.01 s", "0.02 s", "rise by 0.01, but its interval is 0.02"),
        ("Interval=\t0.01 s\n", "", "give sfreq="),
        ("\tEMG\tTemp", "\tEMG", "4 cells, but 2 channel titles"),
        ("\t0.25\t", "\tlow\t", "'low' is not a number"),
    ],
)
def test_labchart_text_that_contradicts_itself_is_refused(write_file, old, new, message):
    with pytest.raises(InputError, match=message):
        read(write_file(text_block(EEG).replace(old, new), "rat.txt"))


def waveform(title, values, interval=1 / 128, **fields):
    described = {"title": title, "comment": "", "interval": interval, "units": "mV", "start": 10.0}
    return {**described, "scale": 0.002, "offset": 0.5, "values": values[:, None], **fields}


def test_spike2_mat_has_each_waveform_at_its_own_rate_and_the_markers(counts):
    stored = counts(1, 384)[0]
    variables = {
        "rat_Ch1": waveform("EEG", EEG[:384] / 1e3),
        "rat_Ch2": waveform("CA1", stored, start=10.004),
        "rat_Ch3": waveform("EMG", EEG[:192], 1 / 64),
        "rat_Ch4": {"title": "Seizure", "times": 11.0},
        "rat_Ch5": {**waveform("Spikes", EEG[:32]), "times": 11.2, "codes": [1, 0, 0, 0]},
        "rat_Ch30": {"title": "Notes", "times": [10.5, 12], "text": np.array(["PTZ", "end"])},
        "rat_Ch31": {"title": "Keyboard", "times": 12.5, "codes": [[115, 0, 0, 0]]},
        "file": {"name": "rat.smr", "start": [2020.0, 1, 1, 22, 0, 0]},
    }
    savemat("rat.mat", variables)
    recording = read("rat.mat")
    assert [(s.name, s.sfreq) for s in recording.available] == [
        ("EEG", 128),
        ("CA1", 128),
        ("EMG", 64),
    ]
    assert_allclose(recording.get_data(), [EEG[:384], 2.0 * stored + 500], atol=1e-9)
    assert [(note.onset, note.text) for note in recording.annotations] == [
        (0.5, "PTZ"),
        (1, "Seizure"),
        (2, "end"),
        (2.5, "Keyboard s"),
    ]
    assert recording.start_time == time(22, 0, 10)
    for variable in ("rat_Ch2", "rat_Ch2.values"):
        assert read("rat.mat", variable=variable).channels == ["CA1"]


def test_spike2_times_give_the_pauses():
    times = np.r_[np.arange(200), 1000 + np.arange(200)] / 100
    savemat("rat.mat", {"rat_Ch1": waveform("EEG", EEG / 1e3, 0.01, times=times)})
    assert read("rat.mat").segments == ((0, 2), (10, 12))


def test_spike2_mat_of_version_7_3_stays_on_disk(counts, check_lazy):
    stored = counts(1, 5000)
    with h5py.File("rat.mat", "w") as file:
        for name, value in waveform("EEG", stored[0], comment="-").items():
            is_text = isinstance(value, str)
            array = np.array([[*map(ord, value)]], "u2") if is_text else np.atleast_2d(value)
            file[f"rat_Ch1/{name}"] = array.T
            file[f"rat_Ch1/{name}"].attrs["MATLAB_class"] = np.bytes_(
                "char" if is_text else "int16"
            )
    recording = read("rat.mat")
    assert_allclose(recording.get_data(), 2.0 * stored + 500, atol=1e-9)
    check_lazy(recording)
