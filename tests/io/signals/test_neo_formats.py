"""neo writes none of these formats, so the files are built from the layouts in its readers."""

import json
import os
import pickle
import struct
import subprocess
import sys
from datetime import date, time
from pathlib import Path

import numpy as np
import pytest
from neo.rawio import axonrawio, intanrawio, openephysrawio, spike2rawio, tdtrawio
from neo.rawio.neuralynxrawio.neuralynxrawio import NeuralynxRawIO, nev_dtype
from numpy.testing import assert_allclose

from statecls import DataWarning, InputError, read, read_cohort
from statecls.io.cohorts.inputs import is_single_recording, open_inputs


def packed(dtype, **fields):
    """The bytes of one record, with zeros in the fields that are not given."""
    record = np.zeros(1, dtype)
    for name, value in fields.items():
        record[name] = value
    return record.tobytes()


def stored_samples(recording):
    return [signal.read(0, signal.n_samples) for signal in recording.signals]


def notes_of(recording):
    return [(note.onset, note.text) for note in recording.annotations]


def write_micromed(stored):
    zones = dict.fromkeys(["ORDER", "LABCOD", "NOTE", "FLAGS", "TRONCA", "IMPED_B", "IMPED_E"], b"")
    zones |= dict.fromkeys(["MONTAGE", "COMPRESS", "AVERAGE", "HISTORY", "DVIDEO"], b"")
    zones |= dict.fromkeys(["EVENT A", "EVENT B", "TRIGGER"], b"")
    zones["ORDER"] = struct.pack("<3H", 0, 1, 2)
    for name, unit in ((b"Fp1", 0), (b"Fp2", 2), (b"SpO2", 100)):
        fields = (name, b"G2", 0, 65535, 32768, -3200, 3200, unit, 1)
        zones["LABCOD"] += struct.pack("<2x6s6s5ih8xH", *fields).ljust(128, b"\0")
    zones["TRONCA"] = struct.pack("<4I", 1280, 0, 1280 + 128 * 60, 512)
    zones["NOTE"] = struct.pack("<I40sI40s", 128, b"eyes\0old", 640, "Crise début".encode("cp1252"))
    zones["TRIGGER"] = struct.pack("<IH", 256, 7)
    header = bytearray(640)
    struct.pack_into("<6b", header, 128, 2, 1, 120, 22, 30, 0)
    struct.pack_into("<I4H", header, 138, 640 + 480 * len(zones), 3, 6, 128, 2)
    header[175] = 4
    for number, name in enumerate(zones):
        entry = (name.ljust(8).encode(), 640 + 480 * number, 480)
        struct.pack_into("<8sII", header, 176 + 16 * number, *entry)
    body = b"".join(zone.ljust(480, b"\0") for zone in zones.values())
    samples = (stored.T.astype(int) + 32768).astype("<u2").tobytes()
    Path("night.TRC").write_bytes(header + body + samples)
    return "night.TRC"


def test_micromed_notes_allow_for_the_pauses(counts, check_lazy):
    stored = counts(3, 1024)
    recording = read(write_micromed(stored))
    assert recording.channels == ["Fp1", "Fp2"]
    assert recording.segments == ((0, 4), (60, 64))
    assert_allclose(stored_samples(recording), stored[:2] * (6400 / 65536) * [[1], [1e6]])
    assert notes_of(recording) == [(1, "eyes"), (2, "Trigger 7"), (61, "Crise début")]
    assert (recording.start_date, recording.start_time) == (date(2020, 1, 2), time(22, 30))
    check_lazy(recording)


def write_spike2(channels):
    """A channel is its title, kind, ticks per sample, and blocks of (first tick, records)."""
    clock = {"us_per_time": 10, "time_per_adc": 1, "dtime_base": 1e-6}
    head = packed(spike2rawio.headerDescription, system_id=6, channels=len(channels), **clock)
    content = bytearray(head.ljust(512 + 140 * len(channels), b"\0"))
    struct.pack_into("<6BH", content, 52, 0, 0, 30, 22, 2, 1, 2020)
    for number, (title, kind, step, blocks) in enumerate(channels):
        positions = []
        for tick, records in blocks:
            positions.append(len(content))
            following = len(content) + 20 + records.nbytes
            end = tick + step * (len(records) - 1)
            content += struct.pack("<4i2h", -1, following, tick, end, number, len(records))
            content += records.tobytes()
        fields = {"firstblock": positions[0], "lastblock": positions[-1], "blocks": len(blocks)}
        fields |= {"l_chan_dvd": step, "kind": kind, "title": bytes([len(title)]) + title}
        described = packed(spike2rawio.channelHeaderDesciption1, n_extra=16, **fields)
        described += struct.pack("<2f6sh", 6.5536, 0, b"\2mV", 1)
        content[512 + 140 * number : 512 + 140 * (number + 1)] = described
    Path("rat.smr").write_bytes(content)
    return "rat.smr"


def test_spike2_has_slow_channels_pauses_and_markers(counts, check_lazy):
    eeg, slow = counts(1, 1200)[0], np.arange(6, dtype="<f4")
    key = np.array([(150_000, 0x0173)], "<i4,<i4")
    note = np.array([(1_050_000, 0, "début".encode("cp1252"))], "<i4,<i4,S16")
    path = write_spike2(
        [
            (b"EEG", 1, 500, [(0, eeg[:400]), (200_000, eeg[400:800]), (1_000_000, eeg[800:])]),
            (b"Temp", 9, 100_000, [(0, slow[:4]), (1_000_000, slow[4:])]),
            (b"Keyboard", 5, 0, [(150_000, key)]),
            (b"Notes", 8, 0, [(1_050_000, note)]),
            (b"Seizure", 3, 0, [(300_000, np.array([300_000], "<i4"))]),
        ]
    )
    recording = read(path)
    assert [(signal.name, signal.sfreq) for signal in recording.available] == [
        ("EEG", 200),
        ("Temp", 1),
    ]
    assert_allclose(recording.segments, [(0, 4), (10, 12)])
    assert_allclose(stored_samples(recording), [eeg], rtol=1e-6)
    assert_allclose(recording.available[1].read(0, 6), 1e3 * slow)
    assert notes_of(recording) == [(1.5, "Keyboard s"), (3, "Seizure"), (10.5, "début")]
    assert recording.start_time == time(22, 30)
    check_lazy(recording)


def test_spike2_channels_that_pause_apart_are_refused(counts):
    eeg = counts(1, 400)[0]
    steady, paused = [(0, eeg), (200_000, eeg)], [(0, eeg), (900_000, eeg)]
    with pytest.raises(InputError, match=r"C4 .* pauses apart"):
        read(write_spike2([(b"C3", 1, 500, steady), (b"C4", 1, 500, paused)]))


def test_axon_sweeps_are_segments_and_tags_have_their_times(counts, check_lazy):
    stored = counts(2, 2000)
    fields = {
        "fFileSignature": [b"ABF "],
        "fFileVersionNumber": [1.83],
        "nOperationMode": [5],
        "lActualAcqLength": [4000],
        "lFileStartDate": [20200102],
        "lFileStartTime": [81000],
        "lTagSectionPtr": [12],
        "lNumTagEntries": [1],
        "lSynchArrayPtr": [13],
        "lSynchArraySize": [2],
        "lDataSectionPtr": [14],
        "nADCNumChannels": [2],
        "fADCSampleInterval": [1000],
        "fSynchTimeUnit": [12.5],
        "fADCRange": [10],
        "lADCResolution": [32768],
        "nADCSamplingSeq": [0, 1, *[-1] * 14],
        "sADCChannelName": [b"EEG", b"CA1", *[b""] * 14],
        "sADCUnits": [b"\xb5V", b"mV", *[b""] * 14],
        "fADCProgrammableGain": [1] * 16,
        "fInstrumentScaleFactor": [0.001, 1, *[1] * 14],
        "fSignalGain": [1] * 16,
    }
    header = bytearray(14 * 512)
    for name, offset, layout in axonrawio.headerDescriptionV1:
        if name in fields:
            struct.pack_into(f"<{layout}", header, offset, *fields[name])
    struct.pack_into("<i56sh", header, 12 * 512, 880_000, b"seizure".ljust(56), 1)
    struct.pack_into("<4i", header, 13 * 512, 0, 2000, 800_000, 2000)
    Path("rat.abf").write_bytes(header + stored.T.tobytes())
    recording = read("rat.abf")
    assert_allclose(recording.segments, [(0, 2), (10, 12)])
    assert_allclose(stored_samples(recording), stored * (1e4 / 32768), rtol=1e-6)
    assert notes_of(recording) == [(11, "seizure")]
    assert recording.start_time == time(22, 30)
    check_lazy(recording)


def intan_header():
    def part(layout, **fields):
        content = b""
        for name, kind in layout:
            if kind == "QString":
                text = fields.get(name, "").encode("utf-16-le")
                content += struct.pack("<I", len(text)) + text
            else:
                content += np.array(fields.get(name, 0), kind).tobytes()
        return content

    content = part(intanrawio.rhd_global_header_base, magic_number=0xC6912702, major_version=1)
    content += part(intanrawio.rhd_global_header_part1, sampling_rate=600, actual_lower_bandwidth=1)
    content += part(intanrawio.rhd_global_header_final, nb_signal_group=1)
    content += part(intanrawio.rhd_signal_group_header, signal_group_enabled=1, channel_num=3)
    for name, kind in (("A-000", 0), ("A-001", 0), ("A-X1", 1)):
        names = {"native_channel_name": name, "custom_channel_name": name}
        layout = intanrawio.rhd_signal_channel_header
        content += part(layout, **names, signal_type=kind, channel_enabled=1)
    return content


@pytest.mark.parametrize("as_folder", [False, True])
def test_intan_has_its_amplifiers_in_use_and_lost_samples_as_a_gap(counts, check_lazy, as_folder):
    stored, aux = counts(2, 1800), np.arange(450, dtype="<u2")
    times = np.r_[np.arange(600), 3000 + np.arange(1200)].astype("<i4")
    if as_folder:
        (path := Path("rat")).mkdir()
        (path / "info.rhd").write_bytes(intan_header())
        for name, values in {
            "time": times,
            "amplifier": stored.T,
            "auxiliary": aux.repeat(4),
        }.items():
            values.tofile(path / f"{name}.dat")
        with pytest.raises(InputError, match="name the folder"):
            read(path / "amplifier.dat")
    else:
        unsigned = (stored.astype(int) + 32768).astype("<u2")
        columns = [values.reshape(30, -1).view("u1") for values in (times, *unsigned, aux)]
        (path := Path("rat.rhd")).write_bytes(intan_header() + np.hstack(columns).tobytes())
    recording = read(path)
    assert (recording.name, recording.channels) == ("rat", ["A-000", "A-001"])
    assert recording.segments == ((0, 1), (5, 7))
    assert recording.signals[0].highpass == 1
    assert_allclose(stored_samples(recording), 0.195 * stored, atol=1e-9)
    assert_allclose(recording.pick("A-X1").get_data(5, 7)[0, [0, -1]], 37.4 * aux[[150, -1]])
    check_lazy(recording)


def write_ncs(file, name, stored, seconds, filled=512, stated_rate=512):
    """One record for each of `seconds`, with as many samples as `filled` says."""
    lines = [
        "######## Neuralynx Data File Header",
        "-FileType CSC",
        "-TimeCreated 2020/01/02 22:30:00",
        "-HardwareSubSystemType DigitalLynxSX",
        f"-AcqEntName {name}",
        f"-SamplingFrequency {stated_rate}",
        "-ADBitVolts 0.0000005",
        "-ADChannel 0",
        "-InputRange 1000",
        "-InputInverted True",
    ]
    records = np.zeros(len(seconds), NeuralynxRawIO._ncs_dtype)
    records["timestamp"], records["nb_valid"] = 1e6 * (1000 + np.array(seconds)), filled
    records["samples"][np.arange(512) < records["nb_valid"][:, None]] = stored
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_bytes("\r\n".join(lines).encode().ljust(1 << 14, b"\0") + records.tobytes())


def test_neuralynx_has_pauses_short_records_and_continued_files(counts, check_lazy):
    stored = counts(2, 2560)
    write_ncs("day/CSC10.ncs", "CSC10", stored[1], [0, 1, 2, 10, 11])
    write_ncs("day/CSC2.ncs", "CSC2", stored[0, :1536], [0, 1, 1.5, 2.5], [512, 256, 512, 256])
    write_ncs("day/CSC2_0001.ncs", "CSC2", stored[0, 1536:], [10, 11])
    write_ncs("day/CSC3.ncs", "CSC3", [], [])
    event = packed(nev_dtype, timestamp=1_010_500_000, event_string="début".encode("cp1252"))
    Path("day/Events.nev").write_bytes(bytes(1 << 14) + event)
    recording = read("day")
    assert recording.channels == ["CSC2", "CSC10"]
    assert recording.segments == ((0, 3), (10, 12))
    assert_allclose(stored_samples(recording), -0.5 * stored)
    assert notes_of(recording) == [(10.5, "début")]
    assert recording.start_time == time(22, 30)
    assert read("day/CSC10.ncs").channels == ["CSC10"]
    check_lazy(recording)


def test_a_neuralynx_rate_comes_from_the_timestamps_if_the_header_is_off(counts):
    write_ncs("day/CSC1.ncs", "CSC1", counts(1, 20 * 512)[0], range(20), stated_rate=520)
    recording = read("day")
    assert (recording.sfreq, recording.segments) == (512, ((0, 20),))


def write_open_ephys(folder, stored, numbers, message=None):
    names = ["CH1", "CH2", "ADC1"]
    channels = [{"channel_name": name, "bit_volts": 0.195, "units": ""} for name in names]
    stream = {"folder_name": "Board-100.0/", "sample_rate": 1000, "channels": channels}
    events = {"folder_name": "MessageCenter/", "channel_name": "Messages", "sample_rate": 1000}
    for inner in ("continuous/Board-100.0", "events/MessageCenter"):
        (folder / inner).mkdir(parents=True)
    (folder / "structure.oebin").write_text(
        json.dumps({"continuous": [stream], "events": [events]})
    )
    stored.T.tofile(folder / "continuous/Board-100.0/continuous.dat")
    np.save(folder / "continuous/Board-100.0/sample_numbers.npy", numbers)
    seconds = np.array([message] if message else [], float)
    texts = np.array([b"seizure"] * len(seconds), "S16")
    for name, values in {
        "timestamps": seconds,
        "sample_numbers": 1e3 * seconds,
        "text": texts,
    }.items():
        np.save(folder / f"events/MessageCenter/{name}.npy", values)


def test_open_ephys_recordings_of_one_experiment_are_segments(counts, check_lazy):
    stored, node = counts(3, 3000), Path("day/Record Node 101")
    write_open_ephys(node / "experiment1/recording1", stored[:, :1000], 5000 + np.arange(1000))
    numbers = np.r_[20_000 + np.arange(1000), 22_000 + np.arange(1000)]
    write_open_ephys(node / "experiment1/recording2", stored[:, 1000:], numbers, 20.5)
    recording = read("day")
    assert recording.channels == ["CH1", "CH2"]
    assert recording.segments == ((0, 1), (15, 16), (17, 18))
    assert_allclose(stored_samples(recording), 0.195 * stored[:2])
    assert notes_of(recording) == [(15.5, "seizure")]
    assert read(node / "experiment1/recording1/structure.oebin").duration == 1
    check_lazy(recording)
    write_open_ephys(node / "experiment2/recording1", stored, np.arange(3000))
    with pytest.raises(InputError, match="2 Open Ephys experiments: name the folder of one"):
        read("day")


def test_legacy_open_ephys_has_a_gap_where_neo_gives_zeros(counts, check_lazy):
    stored = counts(3, 5 * 1024)
    (folder := Path("day")).mkdir()
    header = b"header.version = 0.4;header.date_created = '-';header.sampleRate = 1024;"
    for name, samples in zip(["CH1", "CH2", "AUX1"], stored, strict=True):
        records = np.zeros(5, openephysrawio.continuous_dtype)
        records["timestamp"] = 1024 * np.array([5, 6, 7, 15, 16])
        records["samples"] = samples.reshape(5, -1)
        content = (header + b"header.bitVolts = 0.195;").ljust(1024) + records.tobytes()
        (folder / f"100_{name}.continuous").write_bytes(content)
    (folder / "messages.events").write_text("5120 Software time: 1@1Hz\n15872 seizure\n")
    recording = read(folder)
    assert recording.segments == ((0, 3), (10, 12))
    assert_allclose(stored_samples(recording), 0.195 * stored[:2])
    assert notes_of(recording) == [(10.5, "seizure")]
    check_lazy(recording)
    (folder / "100_CH1.continuous").rename(folder / "100_1.continuous")
    with pytest.raises(InputError, match="named by a number alone"):
        read(folder)


def test_tdt_stores_keep_their_own_samples_and_need_a_unit(counts, check_lazy):
    eeg, emg = (counts(2, 2048) * 1e-6).astype("<f4")
    (folder := Path("Block-1")).mkdir()
    stores = [("EEG1", 0x8101), ("EMG1", 0x8111), ("Stim", 0x101)]
    described = "".join(
        "[STOREHDRITEM]"
        + "".join(
            f"NAME={key};TYPE=T;VALUE={value};\n"
            for key, value in {
                **dict.fromkeys(dict(tdtrawio.tbk_field_types), 0),
                **{"StoreName": name, "TankEvType": kind, "NumChan": 1, "NumPoints": 256},
            }.items()
        )
        for name, kind in stores
    )
    zero, layout = 1.6e9, tdtrawio.tsq_dtype
    index = [packed(layout), packed(layout, evname=b"\1", timestamp=zero)]
    for chunk in range(8):
        place = {"channel": 1, "timestamp": zero + chunk, "offset": 1024 * chunk, "frequency": 256}
        index += [packed(layout, evname=name, evtype=kind, **place) for name, kind in stores[:2]]
    value = np.float64(3).view(np.int64)
    index.append(packed(layout, evname="Stim", evtype=0x101, timestamp=zero + 2.5, offset=value))
    index.append(packed(layout, evname=b"\2", timestamp=zero + 8))
    contents = {
        ".Tbk": described.removeprefix("[STOREHDRITEM]").encode(),
        ".tsq": b"".join(index),
        ".tev": eeg.tobytes(),
        ".Tdx": b"",
        "_EMG1_Ch1.sev": emg.tobytes(),
    }
    for end, content in contents.items():
        (folder / f"Tank_Block-1{end}").write_bytes(content)
    with pytest.warns(DataWarning, match="unknown unit"):
        read(folder)
    recording = read(folder, unit="V")
    assert recording.channels == ["EEG1 1"]
    assert_allclose(recording.pick(["EEG1 1", "EMG1 1"]).get_data(), counts(2, 2048), atol=1e-3)
    assert notes_of(recording) == [(2.5, "Stim 3")]
    check_lazy(recording)


def test_a_folder_that_is_one_recording_counts_as_a_file(counts):
    for number, folder in enumerate(["rats/a/2020.01.02", "rats/a/2020.01.03", "rats/b/day"]):
        write_ncs(f"{folder}/CSC1.ncs", "CSC1", counts(1, 1024, number)[0], [0, 1])
    assert [is_single_recording(path) for path in ("rats", "rats/a", "rats/b/day")] == [0, 0, 1]
    with pytest.warns(DataWarning, match="label"):
        cohort = read_cohort("rats")
    expected = [("a", "2020.01.02"), ("a", "2020.01.03"), ("b", "day")]
    assert [(each.patient, each.name) for each in cohort] == expected
    assert len(open_inputs(["rats/a", "rats/b/day"], "x", {}).recordings) == 3
    Path("cohort.csv").write_text("path,patient\nrats/b/day,b\n")
    assert (
        open_inputs("cohort.csv", None, {}).recordings[0].fingerprint() == cohort[2].fingerprint()
    )


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("a.trc", "neo", "neo"), ("a.ncs", "neo", "neo"), ("a.nwb", "pynwb", "nwb")],
)
def test_without_the_extra_one_line_says_what_to_install(
    write_file, monkeypatch, name, module, extra
):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'\A[^\n]*pip install "\.\[{extra}\]"[^\n]*\Z'):
        read(write_file("samples", name))


def test_the_libraries_are_imported_only_on_use_and_a_worker_can_read(counts):
    signal = read(write_micromed(counts(3, 1024))).signals[0]
    script = (
        "import pickle, sys; signal = pickle.load(sys.stdin.buffer); import statecls.io.reading;"
        "print([*{'neo', 'pynwb', 'wfdb', 'mne'} & set(sys.modules)], signal.read(600, 601)[0])"
    )
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[3])}
    command = [sys.executable, "-c", script]
    result = subprocess.run(
        command, input=pickle.dumps(signal), capture_output=True, env=environment
    )
    assert result.stdout.decode().split() == ["[]", str(signal.read(600, 601)[0])]
