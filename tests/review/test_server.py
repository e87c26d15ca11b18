import json
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import pytest

import statecls.review
from statecls.cli import main
from statecls.workflows.reviewing.decisions import DECISIONS


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "evil.example"},
        {"Host": "127.0.0.1.evil.example:80"},
        {"Origin": "http://evil.example"},
        {"Origin": "http://localhost:8123"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_hosts_and_origins_are_refused(tab, out, headers):
    edit = {**tab.events[0], "result": tab.state["result"], "action": "reject"}
    assert tab.client.get("/api/timelines/0/page?start=0", headers=headers).status_code == 403
    own = {"Origin": f"http://{headers.get('Host', 'localhost')}"}
    assert tab.client.post("/api/decide", json=edit, headers=own | headers).status_code == 403
    assert not (out / DECISIONS).exists()


def test_a_change_needs_json_and_an_origin(tab):
    own = {"Origin": "http://localhost"}
    assert tab.client.post("/api/rebuild", json={}).status_code == 403
    assert tab.client.post("/api/rebuild", data="{}", headers=own).status_code == 415
    assert tab.client.post("/api/decide", json=[], headers=own).status_code == 400
    assert tab.client.get("/api/rebuild").status_code == 405


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/static/../app.py", 404),
        ("/static/..%2fapp.py", 404),
        ("/seizures.tsv", 404),
        ("/api/timelines/a.edf/page?start=0", 404),
        ("/api/timelines/2/page?start=0", 400),
        ("/api/timelines/0/page?start=nan", 400),
        ("/api/timelines/0/page?start=0&seconds=1e6", 400),
        ("/api/timelines/0/page?start=0&montage=laplacian", 400),
        ("/api/timelines/0/page?start=0&result=earlier", 409),
    ],
)
def test_only_this_results_recordings_are_served(tab, path, status):
    response = tab.client.get(path)
    assert (response.status_code, list(response.json)) == (status, ["error"])


def test_the_page_names_no_folder_date_or_other_site(tab, out):
    with tab.client.get("/") as response:
        assert response.headers["Content-Security-Policy"].startswith("default-src 'none'")
    answers = "".join(tab.client.get(f"/api/{name}").text for name in ("result", "timelines/0"))
    assert "2031" not in answers
    assert str(out.parent) not in answers
    for file in Path(statecls.review.__file__).with_name("static").iterdir():
        text = file.read_text(encoding="utf-8")
        assert file.suffix == ".svg" or not re.search(r"https?://|innerHTML|insertAdjacent", text)


def test_a_mistake_in_the_command_ends_in_one_line(out, capsys):
    assert main(["review", "data"]) == 2
    assert "holds no result" in capsys.readouterr().err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["review", "out", "--port", str(taken.getsockname()[1])]) == 2
    assert "is in use" in capsys.readouterr().err


@contextmanager
def server():
    """Yields the process of `statecls review out`, and a function that rejects an event."""
    command = [sys.executable, "-m", "statecls", "review", "out", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:

        def ask(name, body=None):
            headers = {"Origin": origin, "Content-Type": "application/json"}
            request = Request(f"{origin}/api/{name}", body and json.dumps(body).encode(), headers)
            with build_opener(ProxyHandler({})).open(request) as response:
                return json.load(response)

        def reject(number):
            state = ask("state")
            event = [event for event in state["events"] if event["detected"]][number]
            ask("decide", {**event, "result": state["result"], "action": "reject"})

        try:
            line = next(line for line in process.stdout if "http" in line)
            origin = re.search(r"http://127\.0\.0\.1:\d+", line)[0]
            yield process, reject
        finally:
            process.kill()


def test_a_killed_server_loses_nothing_and_a_stopped_one_rebuilds(tab):
    with server() as (process, reject):
        reject(0)
        process.kill()
    assert len(tab.table("seizures")) == 2
    with server() as (process, reject):
        assert len(tab.table("seizures")) == 1
        reject(1)
        process.send_signal(signal.SIGTERM)
        printed, errors = process.communicate(timeout=120)
    assert (process.returncode, errors) == (0, "")
    assert "2 rejected" in printed
    assert tab.table("seizures").empty
