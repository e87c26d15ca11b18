from pathlib import Path

import numpy as np
import pytest
import wfdb

from statecls import DataWarning, InputError, Recording
from statecls.io import read_events

NIGHT = Recording(np.zeros(200 * 128), 128)


def written(symbols, seconds=(100, 130), rate=128, **fields):
    wfdb.wrann("night", "seizures", np.multiply(seconds, rate), list(symbols), **fields)
    return Path("night.seizures")


@pytest.mark.parametrize(
    ("symbols", "fields"),
    [
        ("[]", {}),
        ("[]", {"fs": 256, "rate": 256}),
        ("[]", {"aux_note": ["Seizure onset", ""]}),
        ("()", {"aux_note": ["sz", ""]}),
        ('""', {"aux_note": ["seizure start", "seizure end"]}),
        ("yz", {"custom_labels": [(42, "y", "seizure onset"), (43, "z", "seizure end")]}),
    ],
)
def test_seizures_come_back_as_wfdb_wrote_them(symbols, fields):
    events = read_events(written(symbols, **fields), recording=NIGHT)
    assert list(events) == [(0, 100, "interictal"), (100, 130, "ictal")]


def test_the_rate_comes_from_the_file_its_header_or_the_recording():
    assert read_events(written("[]", fs=128)).intervals("ictal") == [(100, 130)]
    with pytest.raises(InputError, match="counts samples"):
        read_events(path := written("[]"))
    Path("night.hea").write_text("night 1 256 51200\nnight.dat 16\n")
    assert read_events(path, recording=NIGHT).intervals("ictal") == [(50, 65)]


def test_brackets_among_heartbeats_are_no_seizure():
    path = written("N[]", (1, 100, 130))
    with pytest.warns(DataWarning, match="unknown words.*ventricular flutter"):
        assert len(read_events(path, recording=NIGHT)) == 0


def test_an_unknown_setting_is_skipped():
    path = written('"[]', (0, 100, 130), aux_note=["## scorer: 2", "", ""], fs=128)
    assert read_events(path).intervals("ictal") == [(100, 130)]


def test_other_files_that_end_in_zeros_are_not_taken_for_annotations(write_file):
    text = "start,end,label\n1,2,sz\n"
    for content in (text.encode() + bytes(3), text.encode("utf-32")):
        assert read_events(write_file(content)).intervals("ictal") == [(1, 2)]
    np.save("samples.npy", np.append(np.random.default_rng(0).normal(size=500), 0))
    with pytest.raises(InputError, match="not a text table"):
        read_events("samples.npy", recording=NIGHT)
