import json
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statecls import InputError, read
from statecls.io.reading import is_recording_file
from statecls.io.signals.edf import read_annotations

SUFFIXES = [".vhdr", ".set", ".eeg", ".lay", ".fif", ".mat", ".npy", ".npz", ".csv", ".xyz"]
SUFFIXES += [".hea", ".trc", ".smr", ".abf", ".rhd", ".ncs", ".tsq", ".continuous", ".oebin"]
SUFFIXES += [".nwb", ".parquet", ".ns3", ".gdf", ".cnt", ".cdt", ".nedf", ".con", ".smrx"]


def test_companion_files_do_not_count_as_recordings(tmp_path):
    names = ["a.vhdr", "a.eeg", "a.vmrk", "b.EEG", "c.EDF", "d.fif.gz", "e.csv", "f.fdt", "g.npz"]
    for name in names:
        (tmp_path / name).write_text("x")
    assert [*filter(is_recording_file, names)] == ["a.vhdr", "b.EEG", "c.EDF", "d.fif.gz", "g.npz"]
    with pytest.raises(InputError, match=r"name a\.vhdr instead"):
        read("a.eeg")


def test_tables_and_exported_originals_do_not_count_as_recordings(tmp_path):
    names = ["a.TRC", "a.edf", "b.trc", "c.nwb", "d.parquet", "e.raw", "f.gdf"]
    for name in names:
        (tmp_path / name).write_text("x")
    assert [*filter(is_recording_file, names)] == ["a.edf", "b.trc", "c.nwb", "f.gdf"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "content", [b"", b"hello\n", np.random.default_rng(0).bytes(9000)], ids=len
)
def test_a_file_of_the_wrong_type_is_refused_in_one_line(write_file, suffix, content):
    with pytest.raises(InputError, match=r"\A[^\n]*night[^\n]*\Z"):
        read(write_file(content, f"night{suffix}"))


@pytest.mark.filterwarnings("ignore:.*unknown unit")
@pytest.mark.needs("mne", "1.13")
def test_real_files_agree_with_what_mne_reads(shared_data):
    folder = shared_data / "formats"
    for name, expected in json.loads((folder / "expected.json").read_text())["expected"].items():
        notes = read_annotations(folder / name) if "Hypnogram" in name else None
        if notes is None:
            recording = read(folder / name)
            signals, notes = recording.available, recording.annotations
            assert len(signals) == expected["n_channels"], name
            assert recording.sfreq == expected["sfreq"], name
            assert max(signal.n_samples for signal in signals) == expected["n_samples"], name
            assert_allclose(signals[0].read(0, 5) / 1e6, expected["first5_ch0_SI"], 1e-6, 1e-12)
            for signal, spread in list(zip(signals, expected["std_SI"], strict=True))[:20]:
                if (
                    signal in recording.signals
                    and signal.unit == "uV"
                    and signal.sfreq == recording.sfreq
                ):
                    ours = signal.read(0, signal.n_samples).std() / 1e6
                    assert ours == pytest.approx(spread, rel=1e-5), (name, signal.name)
            if expected["meas_date"] != "None":
                assert recording.start_time == datetime.fromisoformat(expected["meas_date"]).time()
        if not name.endswith("MB0400FU.EDF"):
            inside = {(round(o, 4), round(d, 4), text) for o, d, text in notes}
            assert {(round(o, 4), round(d, 4), t) for o, d, t in expected["annotations"]} <= inside
