import warnings
from datetime import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls import DataWarning, InputError, Recording
from statecls.io import read_events

SIENA = """Seizure n 1:
File name: PN06-1.edf
Registration start time: 23.50.00
Registration end time: 00.50.00
Seizure start time: 23.59.30
Seizure end time: 00.00.40
"""


def recording(name, start=None, duration=3600):
    made = Recording(np.zeros(duration), 1, name=name)
    made.start_time = start
    return made


def seizures(path, *args):
    return read_events(path, recording=recording(*args)).intervals("ictal")


def test_the_real_chbmit_summary_gives_each_files_seizures(shared_data):
    path = shared_data / "formats/annotations/chb05-summary.txt"
    found = {n: times for n in range(1, 40) if (times := seizures(path, f"chb05_{n:02}"))}
    assert found == {
        6: [(417, 532)],
        13: [(1086, 1196)],
        16: [(2317, 2413)],
        17: [(2451, 2571)],
        22: [(2348, 2465)],
    }
    assert list(read_events(path, recording=recording("chb05_01"))) == [(0, 3600, "interictal")]
    with pytest.raises(InputError, match="several recordings"):
        read_events(path)


def test_the_real_siena_list_gives_each_files_seizures(shared_data):
    path = shared_data / "formats/annotations/Seizures-list-PN00.txt"
    found = [seizures(path, f"PN00-{n}") for n in (1, 2, 4, 5)]
    assert found == [[(1143, 1213)], [(1220, 1274)], [(1006, 1080)], [(904, 971)]]
    with pytest.warns(DataWarning, match="typo, which gives 765-825 s"):
        assert seizures(path, "PN00-3", time(18, 15, 44), 2509) == [(765, 825)]


def test_only_an_end_that_is_an_hour_late_is_corrected(write_file):
    late = write_file(SIENA.replace("00.00.40", "01.00.40"))
    with pytest.warns(DataWarning, match="typo"):
        assert seizures(late, "PN06-1") == [(570, 640)]
    assert seizures(late, "PN06-1", None, 7200) == [(570, 4240)]
    with pytest.warns(DataWarning, match="outside"):
        assert seizures(write_file(SIENA.replace("00.00.40", "00.55.00")), "PN06-1") == [
            (570, 3600)
        ]


@given(
    files=st.lists(st.sets(st.integers(0, 30), max_size=3).map(sorted), min_size=1, max_size=4),
    number=st.sampled_from(["", " 1"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16"]),
)
def test_a_summary_gives_back_what_was_put_in(write_file, files, number, newline, encoding):
    lines = []
    for i, onsets in enumerate(files):
        lines += [f"File Name: f{i}.edf", f"Number of Seizures in File: {len(onsets)}"]
        for t in onsets:
            lines += [f"Seizure{number} Start Time:  {100 * t} seconds"]
            lines += [f"Seizure{number} End Time: {100 * t + 9} seconds"]
    path = write_file(newline.join(lines).encode(encoding))
    for i, onsets in enumerate(files):
        assert seizures(path, f"f{i}") == [(100 * t, 100 * t + 9) for t in onsets]


@pytest.mark.parametrize(
    ("tidy", "odd", "report"),
    [
        ("time: 23.50", "time:2 3.50", None),
        ("23.59.30", "23:59.30 (CLINICAL ONSET)", None),
        ("Seizure start", "\nSeizure n 1 (in sleep):\nStart", None),
        ("Seizure start", "File name: PN06-1.edf\nSeizure start", None),
        ("PN06-1", "PNO6-1", "taken to mean"),
        ("PN06-1", "PN06-", "taken to mean"),
        ("PN06-1", "PN06", "taken to mean"),
        ("00.00.40", "00.00.40 opure 00.00.20", "first one"),
        ("23.59.30", "23.59.24 (CLINICAL ONSET); 23.59.30 (ELECTRIC ONSET)", "electrical one"),
        ("23.50.00", "20.50.00", "10800 s away.*header's is used"),
    ],
)
def test_sienas_typos_do_not_move_a_seizure(write_file, tidy, odd, report):
    with pytest.warns(DataWarning, match=report) if report else warnings.catch_warnings():
        assert seizures(write_file(SIENA.replace(tidy, odd)), "PN06-1", time(23, 50)) == [
            (570, 640)
        ]


def test_the_lists_start_time_replaces_an_anonymised_one(write_file):
    with pytest.warns(DataWarning, match="list's is used"):
        assert seizures(write_file(SIENA), "PN06-1", time()) == [(570, 640)]


def test_a_list_of_one_file_needs_no_recording(write_file):
    assert list(read_events(write_file(SIENA)))[1:] == [
        (570, 640, "ictal"),
        (940, 3600, "interictal"),
    ]


@pytest.mark.parametrize(
    ("text", "name", "report"),
    [
        (SIENA, "PN06-10", "does not list"),
        (SIENA.replace("00.00.40", "?"), "PN06-1", "unreadable"),
        ("File Name: a.edf\nNumber of Seizures in File: 1\n", "a", "missing"),
    ],
)
def test_an_absent_or_broken_entry_is_unscored_with_a_warning(write_file, text, name, report):
    with pytest.warns(DataWarning, match=report):
        assert not read_events(write_file(text), recording=recording(name))
