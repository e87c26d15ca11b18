"""Files built from the layouts in MNE's readers, and an MFF folder that mffpy writes."""

import struct
import sys
import time as clock
from datetime import date, datetime, time, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
from mne.io.nsx.nsx import nsx_header_dict
from numpy.testing import assert_allclose

from statecls import DataWarning, InputError, read
from statecls.io.reading import is_recording_file


@pytest.fixture
def _far_time_zone(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "XXX+7")
        clock.tzset()
        yield
    clock.tzset()


def write_blackrock(packets):
    basic = np.zeros(1, nsx_header_dict["basic"])
    channels = np.zeros(3, nsx_header_dict["extended"])
    fields = {"file_id": "NEURALCD", "ver_major": 2, "ver_minor": 3, "channel_count": 3}
    fields |= {"bytes_in_headers": basic.nbytes + channels.nbytes, "period": 30}
    fields |= {"timestamp_resolution": 30_000, "year": 2020, "month": 1, "day": 2}
    for name, value in fields.items():
        basic[name] = value
    fields = {"type": "CC", "electrode_label": ["LA1", "ECG", "ainp1"], "units": ["uV", "uV", "mV"]}
    fields |= {"min_digital_val": -32764, "max_digital_val": 32764}
    for name, value in (fields | {"min_analog_val": -8191, "max_analog_val": 8191}).items():
        channels[name] = value
    body = b"".join(struct.pack("<BII", 1, t, s.shape[1]) + s.T.tobytes() for t, s in packets)
    Path("night.ns2").write_bytes(basic.tobytes() + channels.tobytes() + body)
    return "night.ns2"


def test_a_blackrock_pause_is_a_gap_and_not_zeros(counts, check_lazy):
    stored = counts(3, 3000)
    recording = read(write_blackrock([(60_000, stored[:, :1000]), (360_000, stored[:, 1000:])]))
    assert recording.channels == ["LA1"]
    assert (recording.segments, recording.annotations) == (((0, 1), (10, 12)), ())
    assert_allclose(
        [s.read(0, 3000) for s in recording.available], stored * [[0.25], [0.25], [250]]
    )
    check_lazy(recording)
    with pytest.raises(InputError, match="starts again"):
        read(write_blackrock([(0, stored), (0, stored)]))


def test_gdf_units_are_the_headers_and_events_are_instants(counts, check_lazy):
    stored = counts(3, 400)
    content = b"GDF 1.25".ljust(168) + b"2020010222300000" + struct.pack("<q", 256 * 5)
    content = content.ljust(236) + struct.pack("<q3I", 4, 1, 1, 4)
    content += b"".join(name.ljust(16) for name in (b"C3", b"C4", b"X", b"Slow")) + b" " * 320
    content += b"".join(unit.ljust(8) for unit in (b"uV", b"mV", b"%", b"uV"))
    content += np.repeat([-1e3, 1e3], 4).tobytes() + np.repeat([-1000, 1000], 4).tobytes()
    content += b" " * 320 + struct.pack("<8i", 100, 100, 100, 1, 3, 3, 3, 3) + bytes(128)
    content += b"".join(record.tobytes() + bytes(2) for record in np.split(stored, 4, axis=1))
    Path("night.gdf").write_bytes(content + struct.pack("<4B2IH", 1, 100, 0, 0, 1, 151, 769))
    with pytest.warns(DataWarning, match="Slow has a lower sampling rate"):
        recording = read("night.gdf")
    assert_allclose(recording.get_data(), stored[:2] * [[1], [1e3]], atol=1e-6)
    assert recording.annotations == ((1.5, 0, "769"),)
    assert recording.start_time == time(22, 30)
    check_lazy(recording)
    Path("night.gdf").write_bytes(content[:255] + b"\x7f" + content[256:])
    with pytest.raises(InputError, match=r"claims \d+ channels"):
        read("night.gdf")


@pytest.mark.usefixtures("_far_time_zone")
def test_neuroscan_keeps_the_headers_time_of_day(counts, check_lazy):
    stored = counts(4, 500)
    header = bytearray(900 + 4 * 75)
    struct.pack_into("10s12s", header, 225, b"01/02/20", b"22:30:00")
    struct.pack_into("<H4xH", header, 370, 4, 250)
    struct.pack_into("<i", header, 864, 500)
    struct.pack_into("<i", header, 886, len(header) + stored.nbytes)
    for number, name in enumerate([b"Fp1", b"Fp2", b"O1", b"O2"]):
        place = (number % 2 * 9.0, number // 2 * 9.0)
        struct.pack_into("<10s9x2f32xf8xf", header, 900 + 75 * number, name, *place, 102.4, 1)
    events = struct.pack("<B2i", 1, 8, 0) + struct.pack("<H2Bi", 7, 0, 0, len(header) + 8 * 251)
    Path("night.cnt").write_bytes(header + stored.T.tobytes() + events)
    recording = read("night.cnt")
    assert_allclose(recording.get_data(), 0.5 * stored, rtol=1e-6)
    assert [(note.onset, note.text) for note in recording.annotations] == [(1, "7")]
    assert (recording.start_date, recording.start_time) == (None, time(22, 30))
    check_lazy(recording)


@pytest.mark.usefixtures("_far_time_zone")
@pytest.mark.parametrize(("bits", "full_range", "gain"), [(0, 0, 1), (12, 1024, 0.25)])
def test_egi_samples_are_in_microvolts_with_or_without_a_range(counts, bits, full_range, gain):
    stored = counts(2, 500)
    fields = (2, 2020, 1, 2, 22, 30, 0, 0, 250, 2, 1, bits, full_range, 500, 0)
    content = struct.pack(">i6hi5hih", *fields) + stored.T.astype(">i2").tobytes()
    Path("night.raw").write_bytes(content)
    recording = read("night.raw")
    assert_allclose(recording.get_data(), gain * stored, rtol=1e-6)
    assert (recording.start_date, recording.start_time) == (date(2020, 1, 2), time(22, 30))


def test_nicolet_is_known_by_its_header_and_refused_if_cut(counts):
    stored = counts(2, 500)
    stored.T.tofile("night.data")
    assert not is_recording_file("night.data")
    lines = ["start_ts=2020-01-02 22:30:00.000", "num_samples=500", "sample_freq=250"]
    lines += ["conversion_factor=0.5", "num_channels=2", "elec_names=[FP1,ECG]"]
    Path("night.head").write_text("\n".join(lines) + "\n")
    assert is_recording_file("night.data")
    assert_allclose(read("night.data").get_data(), 0.5 * stored[:1], rtol=1e-6)
    stored.T[:400].tofile("night.data")
    with pytest.raises(InputError, match="claims 500 samples"):
        read("night.data")


@pytest.mark.needs("mne", "1.13")
def test_bci2000_samples_have_no_unit(counts):
    stored = counts(2, 500)
    header = "BCI2000V= 1.1 HeaderLen= 200 SourceCh= 2 StatevectorLen= 0 DataFormat= int16\n"
    header += "[ Parameter Definition ]\nSource int SamplingRate= 250Hz\n"
    Path("night.dat").write_bytes(header.ljust(200, "\n").encode() + stored.T.tobytes())
    with pytest.warns(DataWarning, match="unknown unit"):
        assert_allclose(read("night.dat").get_data(), stored)


@pytest.mark.needs("mne", "1.13")
def test_an_mff_folder_has_its_pauses_and_its_local_time(counts):
    writer = pytest.importorskip("mffpy.writer")
    stored = counts(33, 750).astype("f4")
    start = datetime(2020, 1, 2, 22, 30, tzinfo=timezone(timedelta(hours=-5)))
    samples = writer.BinWriter(sampling_rate=250)
    samples.add_block(stored[:, :250])
    samples.add_block(stored[:, 250:], offset_us=9_000_000)
    folder = writer.Writer("night.mff")
    folder.addxml("fileInfo", recordTime=start)
    folder.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    folder.addbin(samples)
    folder.write()
    recording = read("night.mff")
    assert (recording.name, recording.segments) == ("night", ((0, 1), (10, 12)))
    assert_allclose([signal.read(0, 750) for signal in recording.available], stored, rtol=1e-6)
    assert recording.start_time == time(22, 30)


@pytest.mark.needs("mne", "1.13")
def test_curry_events_keep_their_own_texts(counts):
    pytest.importorskip("curryreader")

    def listing(name, *rows):
        return "\n".join(
            [
                "",
                f"{name} START",
                f"{name} END",
                f"{name} START_LIST",
                *rows,
                f"{name} END_LIST",
                "",
            ]
        )

    stored = counts(2, 500)
    stored.T.astype("<f4").tofile("night.cdt")
    fields = {"FileVersion": 804, "NumSamples": 500, "NumChannels": 2, "NumTrials": 1}
    fields |= {"SampleFreqHz": 250, "SampleTimeUsec": 4000, "DataSampOrder": "SAMP"}
    fields |= {"DataByteOrder": "INTEL", "AmplifierInfo": "-", "StartYear": 2020, "StartMonth": 1}
    fields |= {"StartDay": 2, "StartHour": 22, "StartMin": 30, "StartSec": 0, "StartMillisec": 0}
    header = "".join(f"{key} = {value}\n" for key, value in fields.items())
    header += (
        "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 2\nDEVICE_PARAMETERS END\n"
    )
    header += listing("LABELS", "C3", "C4") + listing("SENSORS", "60 0 60", "-60 0 60")
    header += listing("IMPEDANCE_VALUES", "-1 -1")
    Path("night.cdt.dpa").write_text(header)
    events = listing("NUMBER_LIST", *(f"{at} 0 5 -1 {at} {at} 0 0 0 0 0" for at in (125, 375)))
    Path("night.cdt.cef").write_text(
        events + listing("REMARK_LIST", "seizure onset", "seizure end")
    )
    recording = read("night.cdt")
    assert_allclose(recording.get_data(), stored, rtol=1e-6)
    assert recording.annotations == ((0.5, 0, "seizure onset"), (1.5, 0, "seizure end"))
    Path("night.cdt.dpa").write_text(header.replace("= SAMP", "= CHAN"))
    with pytest.raises(InputError, match="layout that MNE would misread"):
        read("night.cdt")


def test_a_missing_package_is_named(write_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(InputError, match=r"ANT Neuro CNT format.*pip install antio"):
        read(write_file(b"RIFF" + bytes(900), "night.cnt"))


def test_a_join_that_a_marker_shows_starts_a_segment(counts):
    stored = counts(2, 500)  # An AHDR recording stores one channel more than it lists.
    stored.T.tofile("night.eeg")
    header = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
    header += ["DataFile=night.eeg", "MarkerFile=night.amrk", "DataFormat=BINARY"]
    header += ["DataOrientation=MULTIPLEXED", "NumberOfChannels=1", "SamplingInterval=4000"]
    header += ["[Binary Infos]", "BinaryFormat=INT_16", "[Channel Infos]", "Ch1=C3,,0.5,uV"]
    Path("night.ahdr").write_text("\n".join(header))
    markers = ["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]"]
    markers += ["Mk1=New Segment,,1,1,0", "Mk2=New Segment,,251,1,0"]
    Path("night.amrk").write_text("\n".join(markers))
    with pytest.warns(DataWarning, match="joins 2 stretches"):
        recording = read("night.ahdr")
    assert recording.segments == ((0, 1), (1, 2))
    assert_allclose(recording.get_data(), 0.5 * stored[:1], rtol=1e-6)
    assert [is_recording_file(name) for name in ("night.ahdr", "night.eeg")] == [True, False]
