"""Downloads, from a server on the loopback interface that has PhysioNet's layout."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from statecls import DataWarning, InputError, read_cohort
from statecls._runtime.progress import report_progress_to
from statecls.io.cohorts.downloads import fetch

CHB, SIENA = "/chbmit/1.0.0/", "/siena-scalp-eeg/1.0.0/"
SUMMARY = """File Name: {0}_01.edf
Number of Seizures in File: 0

File Name: {0}_02+.edf
Number of Seizures in File: 1
Seizure 1 Start Time: 20 seconds
Seizure 1 End Time: 30 seconds
"""
LIST = """Seizure n 1
File name: PN00-1.edf
Registration start time: 00.00.00
Registration end time: 00.01.00
Seizure start time: 00.00.10
Seizure end time: 00.00.25
"""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(self.path)
        self.server.asked.append(path)
        content = self.server.files.get(path)
        if content is None:
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(content) + 100 * (path == self.server.cut)))
        self.end_headers()
        return self.wfile.write(content)

    def log_message(self, *_):
        pass


def publish(server, root, files):
    sums = "".join(f"{hashlib.sha256(data).hexdigest()} {name}\n" for name, data in files.items())
    server.files |= {root + name: data for name, data in files.items()}
    server.files[root + "SHA256SUMS.txt"] = server.files.get(root + "SHA256SUMS.txt", b"")
    server.files[root + "SHA256SUMS.txt"] += sums.encode()


@pytest.fixture(autouse=True)
def server(edf, monkeypatch, tmp_path):
    """Every test here has it as its mirror, so that none can reach PhysioNet."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.cut = {}, [], None
        server.edf = edf({"stored": np.ones((60, 10))}).read_bytes()
        for case in ("chb01", "chb02", "chb21"):
            files = {f"{case}/{case}_{name}.edf": server.edf for name in ("01", "02+")}
            files[f"{case}/{case}-summary.txt"] = SUMMARY.format(case).encode()
            publish(server, CHB, files)
        files = {"PN00/PN00-1.edf": server.edf, "PN00/Seizures-list-PN00.txt": LIST.encode()}
        publish(server, SIENA, files)
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("STATECLS_PHYSIONET_URL", server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache" / name)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def stored(folder="."):
    return sorted(file.name for file in Path(folder).rglob("*") if file.is_file())


def test_chb_mit_becomes_a_labelled_cohort_in_which_chb21_is_chb01():
    totals = []
    with report_progress_to(lambda items, _, total: totals.append(total) or items):
        table = fetch("CHB-MIT", ["CHB1", 21], "data")
    cohort = read_cohort(table)
    assert (table, totals) == (Path("data/cohort.csv"), [4])
    assert {recording.patient for recording in cohort} == {"chb01"}
    assert [r.events.intervals("ictal") for r in cohort] == [[], [(20, 30)]] * 2
    assert cohort[0].events.intervals("interictal") == [(0, 60)]


def test_siena_goes_to_the_cache_from_the_given_mirror(server, monkeypatch, tmp_path):
    monkeypatch.setenv("STATECLS_PHYSIONET_URL", f"{server.url}/elsewhere")
    table = fetch("siena", "pn0", seizures_only=True, base_url=f"{server.url}/")
    assert table == tmp_path / "cache/statecls/siena/cohort.csv"
    assert [(r.patient, r.events.intervals("ictal")) for r in read_cohort(table)] == [
        ("PN00", [(10, 25)])
    ]


def test_a_second_call_fetches_only_what_is_missing_or_damaged(server):
    table = fetch("chbmit", "chb01", "data", seizures_only=True)
    assert [recording.name for recording in read_cohort(table)] == ["chb01_02+"]
    server.asked.clear()
    fetch("chbmit", "chb01", "data")
    assert server.asked == [f"{CHB}chb01/chb01_01.edf"]
    Path("data/chb01/chb01_02+.edf").write_bytes(b"damaged")
    assert len(read_cohort(fetch("chbmit", "chb01", "data"))) == 2
    assert server.asked[1:] == [f"{CHB}chb01/chb01_02+.edf"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_edited_table_keeps_its_every_byte(encoding):
    table = fetch("chbmit", "chb01", "data")
    edited = "Notiz;Subject;File;Labels\r\nüber;A;chb01\\chb01_01.edf;".encode(encoding)
    table.write_bytes(edited)
    cohort = read_cohort(fetch("chbmit", "chb02,chb21", "data", seizures_only=True))
    assert table.read_bytes().startswith(edited)
    assert [(r.patient, "ictal" in r.events.states) for r in cohort] == [
        ("A", False),
        ("chb02", True),
        ("A", True),
    ]


def test_corrected_labels_are_kept():
    fetch("siena", "PN00", "data")
    Path("data/PN00/Seizures-list-PN00.txt").write_text(LIST.replace(".25", ".26"))
    with pytest.warns(DataWarning, match="was edited"):
        table = fetch("siena", "PN00", "data")
    assert read_cohort(table)[0].events.intervals("ictal") == [(10, 26)]


def test_a_recording_that_the_summary_omits_is_listed_without_labels(server):
    publish(server, CHB, {"chb02/chb02_03.edf": server.edf})
    with pytest.warns(DataWarning, match="no usable labels for chb02/chb02_03.edf"):
        table = fetch("chbmit", "chb02", "data")
    assert [len(recording.events) > 0 for recording in read_cohort(table)] == [True, True, False]


@pytest.mark.parametrize(
    ("fault", "cause"), [("wrong", "checksum"), ("gone", "answered 404"), ("cut", "the network")]
)
def test_a_failed_download_leaves_no_part_and_is_resumed(server, fault, cause):
    name = f"{CHB}chb01/chb01_02+.edf"
    server.files[name] = {"wrong": b"wrong", "gone": None, "cut": server.edf}[fault]
    server.cut = name if fault == "cut" else None
    with pytest.raises(InputError, match=rf"\A.*{cause}.*\Z"):
        fetch("chbmit", "chb01", "data")
    assert stored("data") == ["chb01-summary.txt", "chb01_01.edf", "chbmit-SHA256SUMS.txt"]
    server.files[name], server.cut, server.asked = server.edf, None, []
    assert len(read_cohort(fetch("chbmit", "chb01", "data"))) == 2
    assert server.asked == [name]


def test_without_a_network_only_what_is_cached_works(server):
    fetch("chbmit", "chb01", "data")
    server.shutdown()
    server.server_close()
    assert len(read_cohort(fetch("chbmit", "chb01", "data"))) == 2
    with pytest.raises(InputError, match="check the network"):
        fetch("chbmit", "chb02", "data")


def test_a_login_page_is_not_kept_as_the_checksums(server):
    server.files[f"{CHB}SHA256SUMS.txt"] = b"<html>Sign in</html>"
    with pytest.raises(InputError, match="lists no recordings"):
        fetch("chbmit", "chb01", "data")
    assert stored() == []


@given(st.lists(st.sampled_from(["..", "/", "\\", "chb01/", "C:", ".", "x", "\0"]), max_size=6))
@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@pytest.mark.filterwarnings("ignore:The data set has no usable labels")
def test_no_name_from_the_server_leads_out_of_the_patients_folder(server, parts):
    names = ["chb01/../../out.edf", "../out.edf", f"chb01/{''.join(parts)}.edf"]
    publish(server, CHB, dict.fromkeys(names, server.edf))
    Path("a/b/c/d/data/chbmit-SHA256SUMS.txt").unlink(missing_ok=True)
    fetch("chbmit", "chb01", "a/b/c/d/data")
    assert {file.parent for file in Path().rglob("*.edf")} == {Path("a/b/c/d/data/chb01")}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"dataset": "tusz"}, "use 'chbmit', 'siena'"),
        ({"patients": []}, "No patient"),
        ({"patients": ["chb01", "chb99", "../x"]}, "chb99, ../x: choose from chb01, chb02, chb21"),
        ({"base_url": "mirror"}, "no web address"),
    ],
)
def test_bad_arguments_are_refused_before_any_recording_is_fetched(server, arguments, cause):
    with pytest.raises(InputError, match=cause):
        fetch(**{"dataset": "chbmit", "patients": "chb01", "folder": "data", **arguments})
    assert set(server.asked) <= {f"{CHB}SHA256SUMS.txt"}
