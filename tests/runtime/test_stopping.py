import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
import sqlalchemy

from statecls._runtime.stopping import Terminated, sigterm_as_exception, uninterrupted
from statecls.evaluation.tracking.store import open_store
from statecls.io import write_cohort

# The command, held up while a fold's run is open and a file is half written.
STALLED = """
import signal, sys, time
from pathlib import Path
from statecls._runtime.files import atomic_path
from statecls.cli import main
from statecls.evaluation.runs import Run

def stall(*_):
    with atomic_path("out/late.tsv") as scratch:
        scratch.write_text("half")
        Path("stalled").touch()
        time.sleep(100)

signal.signal(signal.SIGINT, signal.default_int_handler)
Run._log_fold = stall
sys.exit(main())
"""


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.filterwarnings("ignore:::mlflow", "ignore:::sqlalchemy")
@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, "2"), (signal.SIGTERM, "1")])
def test_a_stopped_command_marks_its_runs_and_leaves_no_half_file(number, jobs, small_cohort):
    table = write_cohort(small_cohort[:2], "ward")
    command = [sys.executable, "-c", STALLED, "evaluate", table, "--out", "out", "--jobs", jobs]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            deadline = time.monotonic() + 120
            while not Path("stalled").exists():
                assert process.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.05)
            os.killpg(process.pid, number)
            _, err = process.communicate(timeout=60)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert (process.returncode, err.strip()) == (128 + number, b"")
    assert not list(Path().rglob("*.part*"))
    assert not Path("out/late.tsv").exists()
    assert len(list(Path("statecls-cache").glob("*.npz"))) == 2
    store = open_store()
    assert [run.info.status for run in store.client.search_runs([store.experiment_id])] == [
        "KILLED"
    ] * 2


@pytest.mark.parametrize(("n_signals", "expected"), [(1, [0, "done"]), (2, [0])])
def test_one_signal_waits_for_the_block_and_a_second_does_not(n_signals, expected):
    steps = []

    def work():
        with sigterm_as_exception(), uninterrupted():
            for count in range(n_signals):
                signal.raise_signal(signal.SIGTERM)
                steps.append(count)
            steps.append("done")

    with pytest.raises(Terminated):
        work()
    assert steps == expected
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.filterwarnings("ignore:::mlflow", "ignore:::sqlalchemy")
@pytest.mark.parametrize("table", ["runs", "metrics"])
def test_a_signal_in_the_middle_of_a_write_still_leaves_the_run_marked(table):
    store = open_store("runs")

    def interrupt(connection, cursor, statement, *_):
        if statement.startswith(f"INSERT INTO {table}"):
            signal.raise_signal(signal.SIGTERM)

    sqlalchemy.event.listen(sqlalchemy.Engine, "after_cursor_execute", interrupt)
    try:
        with pytest.raises(Terminated), store.run("stopped") as run:
            run.log_metrics({"kappa": 1.0})
    finally:
        sqlalchemy.event.remove(sqlalchemy.Engine, "after_cursor_execute", interrupt)
    assert [r.info.status for r in store.client.search_runs([store.experiment_id])] == ["KILLED"]
