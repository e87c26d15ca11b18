import socket
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from statecls import InputError
from statecls.cli.ui import serve
from statecls.evaluation.tracking.store import open_store

SCRIPT = "from statecls.cli.ui import serve; raise SystemExit(serve('my runs #1?', 0))"


def get(port, path, **headers):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_a_missing_store_is_refused_and_not_made():
    with pytest.raises(InputError, match="no MLflow store"):
        serve(True, 0)
    assert not list(Path().iterdir())


def test_a_busy_or_impossible_port_is_refused():
    open_store()
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        serve(True, taken.getsockname()[1])
    with pytest.raises(InputError, match="no port"):
        serve(True, 70000)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGTERM")
def test_the_ui_serves_a_moved_store_unchanged_until_it_is_stopped():
    store = open_store("before the move", "mine")
    open_store("before the move", "newer, but empty")
    Path("note.txt").write_text("hello")
    with store.run("a") as run:
        run.log_file("note.txt")
    database = Path("before the move").rename("my runs #1?") / "mlflow.db"
    before = database.read_bytes()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SCRIPT], **pipes) as server:
        try:
            url = urlsplit(next(line for line in server.stdout if line.startswith("http")))
            assert url.hostname == "127.0.0.1"
            assert url.fragment.startswith(f"/experiments/{store.experiment_id}/runs?")
            assert "machine_learning" in get(url.port, "/")[1]
            note = f"/get-artifact?run_id={run.id}&path=note.txt"
            assert get(url.port, note) == (200, "hello")
            assert get(url.port, note, Host="other.example")[0] == 403
            server.terminate()
            assert server.wait(30) == 0
            assert server.stderr.read() == ""
        finally:
            server.kill()
    socket.create_server(("127.0.0.1", url.port)).close()
    assert database.read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == ["my runs #1?", "note.txt"]
