import gzip
import pickle
import shutil
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, date, datetime, time

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from statecls import InputError, read
from statecls.errors import DataWarning

DATA = np.random.default_rng(0).integers(-500, 500, (2, 400))
VHDR = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile=night.eeg
MarkerFile=night.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=2
DataPoints=400
SamplingInterval=5000
[Binary Infos]
BinaryFormat=INT_16
[Channel Infos]
Ch1=C3,,0.5,mV
Ch2=C4,,2,uv
"""
VMRK = """Brain Vision Data Exchange Marker File, Version 1.0
[Marker Infos]
Mk1=New Segment,,1,1,0,20200101230000000000
Mk2=Comment,sz,101,20,0
"""
LAY = """[FileInfo]
File=night.dat
SamplingRate=200
Calibration=1
WaveformCount=2
DataType=0
[Patient]
Last=Roe
Sex=f
Hand=r
BirthDate=02-AUG-1951
TestDate=2020.01.01
TestTime=23:00:00
[ChannelMap]
C3=1
C4=2
"""


@pytest.fixture(scope="session")
def write(write_file):
    def write(header, markers=VMRK):
        path = write_file(header, "night.lay" if header.startswith("[") else "night.vhdr")
        DATA.T.astype("<i2").tofile(path.with_suffix(".dat" if path.suffix == ".lay" else ".eeg"))
        path.with_suffix(".vmrk").write_text(markers)
        return path

    return write


@pytest.fixture
def fif(tmp_path):
    info = mne.create_info(["G1", "X"], 200, ["ecog", "ecg"])
    info["subject_info"] = {"last_name": "Roe"}
    raw = mne.io.RawArray(DATA * 1e-6, info, first_samp=600, verbose="error")
    raw.set_meas_date(datetime(2020, 1, 1, 23, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([0.5], [0.25], ["sz"]))
    raw.save(tmp_path / "night.fif", verbose="error")
    return tmp_path / "night.fif"


@pytest.mark.needs("mne", "1.13")
def test_brainvision_gives_microvolts_markers_and_its_files(write):
    recording = read(write(VHDR))
    assert_allclose(recording.get_data(), DATA * [[500], [2]])
    assert (recording.annotations, recording.start_time) == (((0.5, 0.1, "Comment/sz"),), time(23))
    assert [file.suffix for file in recording.files] == [".vhdr", ".eeg", ".vmrk"]


def test_fif_times_count_from_the_first_sample(fif):
    for recording in (read(fif), read(mne.io.read_raw_fif(fif, verbose="error"))):
        assert (recording.channels, len(recording.available)) == (["G1"], 2)
        assert (recording.annotations, recording.start_time) == (
            ((0.5, 0.25, "sz"),),
            time(23, 0, 3),
        )
        assert_allclose(recording.get_data(), DATA[:1], rtol=1e-6)


def test_a_timed_pause_is_a_gap_and_later_markers_move_with_their_samples(write):
    markers = VMRK + "Mk3=New Segment,,301,1,0,20200101231000000000\nMk4=Comment,late,321,20,0\n"
    layout = LAY + "[SampleTimes]\n0=100\n300=700\n[Comments]\n1.6,0.1,0,0,late\n"
    for path in (write(VHDR, markers), write(layout)):
        with pytest.warns(DataWarning, match="paused for 598.5 s"):
            recording = read(path)
        assert recording.segments == ((0, 1.5), (600, 600.5))
        onset, duration, _ = recording.annotations[-1]
        assert (onset, duration) == pytest.approx((600.1, 0.1))
        late = recording.get_data(onset, onset + duration)[1]
        assert_allclose(late, recording.signals[1].read(320, 340))


def test_a_pause_of_unknown_length_only_starts_a_segment(write):
    with pytest.warns(DataWarning, match="joins 2 stretches"):
        recording = read(write(VHDR, VMRK + "Mk3=New Segment,,301,1,0,\n"))
    assert recording.segments == ((0, 1.5), (1.5, 2))


@pytest.mark.filterwarnings("ignore:.*was paused")
def test_every_source_of_labels_finds_the_same_samples_after_a_pause(write):
    markers = VMRK.replace("sz,101", "sz,321") + "Mk3=New Segment,,301,1,0,20200101231000000000\n"
    path = write(VHDR, markers)
    path = path.rename(path.with_name("sub-1_eeg.vhdr"))
    path.with_name("sub-1_events.tsv").write_text("onset\tduration\ttrial_type\n1.6\t0.1\tsz\n")
    path.with_name("clock.csv").write_text("start (clock),duration,label\n23:10:00.1,0.1,sz\n")
    through_mne = mne.io.read_raw_brainvision(path, verbose="error").annotations
    for events in (
        "annotations",
        through_mne,
        *map(path.with_name, ["sub-1_events.tsv", "clock.csv"]),
    ):
        recording = read(path, events=events, mapping={"Comment/sz": "ictal", "New Segment": None})
        assert_allclose(recording.events.intervals("ictal"), [(600.1, 600.2)])


@pytest.mark.parametrize("stamps", ["0=86399\n300=0.5", "0=86399\n300=86400.5", "0=5\n9000=900"])
def test_neither_midnight_nor_a_stamp_beyond_the_clip_is_a_pause(write, stamps):
    assert read(write(f"{LAY}[SampleTimes]\n{stamps}\n")).segments == ((0, 2),)


def test_a_persyst_pause_may_span_midnight(write):
    with pytest.warns(DataWarning, match="paused for 18.5 s"):
        read(write(LAY + "[SampleTimes]\n0=86390\n300=10\n"))


@pytest.mark.parametrize(
    ("old", "new", "day"),
    [
        ("File=night.dat", r"File=D:\Archive\ward\NIGHT.DAT", date(2020, 1, 1)),
        ("2020.01.01", "01/02/20", date(2020, 1, 2)),
        ("2020.01.01", "2020-01-03", date(2020, 1, 3)),
        ("2020.01.01", "", None),
        ("Sex=f\nHand=r\nBirthDate=02-AUG-1951", "Jane Roe", date(2020, 1, 1)),
        ("Calibration=1", "Calibration=1,0", date(2020, 1, 1)),
        ("[ChannelMap]\nC3=1\nC4=2", "", date(2020, 1, 1)),
    ],
)
def test_persyst_layouts_that_mne_refuses_are_read(write, old, new, day):
    recording = read(write(LAY.replace(old, new)))
    assert_allclose(recording.get_data(), DATA)
    assert (recording.start_date, recording.start_time) == (day, time(23))


def test_persyst_agrees_with_mne_in_reads_of_many_pieces(write, monkeypatch):
    path = write(LAY.replace("Calibration=1", "Calibration=0.39").replace("C3=", "Fp1-Ref="))
    monkeypatch.setattr("statecls.io.signals.persyst._READ_AT_ONCE", 50)
    raw, recording = mne.io.read_raw_persyst(path, verbose="error"), read(path)
    assert recording.channels == raw.ch_names
    assert_allclose(recording.get_data(0.1), raw.get_data(units="uV")[:, 20:])


@pytest.mark.parametrize("header", [VHDR, LAY], ids=["BrainVision", "Persyst"])
@pytest.mark.needs("mne", "1.13")
def test_files_that_were_renamed_together_are_read(write, header):
    path = write(header)
    expected = read(path)
    content = expected.get_data(), expected.annotations
    for file in list(path.parent.iterdir()):
        file.rename(file.with_stem("day"))
    with pytest.warns(DataWarning, match=r"day\.(eeg|dat) is read instead"):
        recording = pickle.loads(pickle.dumps(read(path.with_stem("day"))))
    assert_allclose(recording.get_data(), content[0])
    assert recording.annotations == content[1]


def test_a_copied_header_that_still_names_the_original_samples_is_reported(write):
    path = write(VHDR)
    for file in list(path.parent.iterdir()):
        shutil.copyfile(file, file.with_stem("day"))
    with pytest.warns(DataWarning, match="another file of samples than day.eeg"):
        read(path.with_stem("day"))


def test_a_missing_file_of_samples_is_named(write):
    path = write(VHDR)
    path.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"'night\.eeg': put that file next to it"):
        read(path)


@pytest.mark.needs("mne", "1.13")
def test_brainvision_markers_may_be_in_a_windows_code_page(write):
    path = write(VHDR)
    path.with_suffix(".vmrk").write_text(VMRK.replace("sz", "début"), encoding="cp1252")
    recording = read(path)
    assert recording.annotations == ((0.5, 0.1, "Comment/début"),)
    assert recording.start_time == time(23)


def test_a_brainvision_file_that_stopped_early_is_read_that_far(write):
    with pytest.warns(DataWarning, match="cut off"):
        assert read(write(VHDR.replace("Points=400", "Points=9000"))).duration == 2


def test_a_brainvision_bad_interval_is_missing_signal(write):
    with pytest.warns(DataWarning, match="0.25 s as bad"):
        data = read(write(VHDR, VMRK + "Mk3=Bad Interval,Userdefined,201,50,0\n")).get_data()
    assert np.flatnonzero(np.isnan(data).all(axis=0)).tolist() == list(range(200, 250))


def test_a_marker_outside_the_recording_is_reported(write):
    with pytest.warns(DataWarning, match="Omitted 1 annotation"):
        read(write(VHDR, VMRK + "Mk3=Comment,late,9000,1,0\n"))


def test_threads_share_a_pickled_signal_that_holds_no_patient(write, fif, capsys):
    for path in (write(LAY), fif):
        recording = read(path)
        assert recording.signals[0].read(0, 1) == pytest.approx(DATA[0, 0])
        stored = pickle.dumps(recording)
        assert b"Roe" not in stored
        assert len(stored) < DATA[0].nbytes
        signal = pickle.loads(stored).signals[0]
        with ThreadPoolExecutor(4) as pool:
            pieces = pool.map(signal.read, range(0, 400, 10), range(10, 410, 10))
        assert_allclose(np.concatenate(list(pieces)), DATA[0], rtol=1e-6)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        (VHDR.replace("Channels=2", "Channels=2000000000"), "claims 2000000000 channels"),
        (VHDR.replace("Points=400", "Points=4000000000"), "claims 4000000000 samples"),
        (VHDR.replace("=5000", "=0"), "cannot be read as BrainVision"),
        (LAY.replace("C3=1", "C3=3"), "out of order"),
        (LAY.replace("DataType=0", "FileType=NihonKohden2100"), "another maker"),
    ],
    ids=["channels", "samples", "rate", "order", "wrapper"],
)
def test_a_wrong_header_is_refused(write, header, cause):
    with pytest.raises(InputError, match=cause):
        read(write(header))


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ({"pnts": 1e12}, "claims 10+ samples"),
        ({"nbchan": 1e9}, "claims"),
        ({"trials": 2}, "epochs"),
    ],
)
@pytest.mark.needs("mne", "1.13")
def test_an_eeglab_header_is_checked(claim, cause):
    DATA.T.astype("<f4").tofile("night.fdt")
    fields = {"nbchan": 2, "pnts": 400, "trials": 1, "srate": 200.0, "data": "night.fdt"}
    fields |= {"chanlocs": np.zeros(0), "event": np.zeros(0)}
    savemat("night.set", {"EEG": fields})
    assert_allclose(read("night.set").get_data(), DATA)
    savemat("night.set", {"EEG": fields | claim})
    with pytest.raises(InputError, match=cause):
        read("night.set")


@pytest.mark.filterwarnings("ignore::statecls.errors.DataWarning")
@given(
    header=st.sampled_from([VHDR, LAY]),
    at=st.integers(1, 300),
    text=st.text("0-9=\n[,x", max_size=3),
)
def test_a_damaged_header_is_read_or_refused_but_never_crashes(write, header, at, text):
    with suppress(InputError):
        assert 0 < read(write(header[:at] + text + header[at + 1 :])).get_data().size <= DATA.size


def test_a_cut_off_nihon_kohden_file_is_refused(shared_data, tmp_path):
    for part in shared_data.glob("formats/nihon_kohden/*"):
        shutil.copyfile(part, part.name)
    path = tmp_path / "MB0400FU.EEG"
    assert {"Fz", "Cz", "Pz"} <= set(read(path).channels)
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(InputError, match="claims 5800 samples"):
        read(path)


def test_a_gzipped_fif_file_is_the_same_recording(fif):
    fif.with_suffix(".fif.gz").write_bytes(gzip.compress(fif.read_bytes()))
    packed = read("night.fif.gz")
    assert (packed.name, packed.fingerprint()) == ("night", read(fif).fingerprint())


def test_a_cut_off_fif_file_is_refused(fif):
    fif.write_bytes(fif.read_bytes()[:-500])
    with pytest.raises(InputError, match="claims more data"):
        read(fif)


def test_an_eeglab_header_that_leaves_out_most_samples_is_reported():
    np.tile(DATA.T, (50, 1)).astype("<f4").tofile("night.fdt")
    fields = {"nbchan": 2, "pnts": 400, "trials": 1, "srate": 200.0, "data": "night.fdt"}
    savemat("night.set", {"EEG": fields | {"chanlocs": np.zeros(0), "event": np.zeros(0)}})
    with pytest.warns(DataWarning, match=r"0.16 MB of samples.* 0.0032 MB \(2 s\)"):
        read("night.set")


@pytest.mark.parametrize("loops", [False, True])
def test_a_fif_chain_may_jump_back_but_not_loop(fif, loops):
    expected, content = read(fif).get_data(), bytearray(fif.read_bytes())
    # The second tag leads to one that is appended, and that leads back to the third or the second.
    content[48:52] = struct.pack(">i", len(content))
    fif.write_bytes(content + struct.pack(">iiIi", 108, 0, 0, 36 if loops else 56))
    if loops:
        with pytest.raises(InputError, match="loop"):
            read(fif)
    else:
        assert_allclose(read(fif).get_data(), expected)
