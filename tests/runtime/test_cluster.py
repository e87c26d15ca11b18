"""On a real Dask cluster of two worker processes, on this machine's loopback address."""

import os
import shutil
import signal
import socket
import sys
from pathlib import Path

import pandas as pd
import pytest
from joblib import parallel_config

import statecls
from statecls._runtime import cluster as _cluster
from statecls._runtime.workers import parallel_map
from statecls.cli import main
from statecls.features import BandAmplitude, ChannelFeatures
from statecls.io import write_cohort
from statecls.models import default_pipeline, seizure_pipeline

distributed = pytest.importorskip("distributed")
pytestmark = [
    pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals"),
    pytest.mark.filterwarnings("ignore:::distributed", "ignore::ResourceWarning"),
    pytest.mark.xdist_group("cluster"),
]


@pytest.fixture(autouse=True)
def _never_hangs():
    before = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("timed out"))
    signal.alarm(120)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, before)


def local(n_workers, **options):
    """Dask serves HTTP even without a dashboard, so that gets a free loopback port."""
    return distributed.LocalCluster(
        n_workers=n_workers,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
        **options,
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("dask"))
    with local(2, threads_per_worker=1, local_directory=folder, death_timeout=60) as running:
        yield running


@pytest.fixture(scope="module")
def table(small_cohort, tmp_path_factory):
    return write_cohort(small_cohort, tmp_path_factory.mktemp("ward"))


def predictions(evaluation):
    return pd.concat([decoding.to_frame() for decoding in evaluation.decodings])


def test_the_command_writes_the_serial_result(cluster, table):
    for out, more in {"here": [], "there": ["--scheduler", cluster.scheduler_address]}.items():
        options = ["--out", out, "--cache", f"{out}-cache", "--no-tracking", *more]
        assert main(["evaluate", str(table), *options]) == 0
    assert Path("here/metrics.json").read_text() == Path("there/metrics.json").read_text()
    here, there = ({f.name for f in Path(f"{o}-cache").glob("*.npz")} for o in ("here", "there"))
    assert len(here) == 3
    assert here == there


def test_joblibs_own_setting_reaches_the_cluster(cluster):
    with distributed.Client(cluster) as client, parallel_config(backend="dask"):
        workers = set(client.run(os.getpid).values())
        assert set(parallel_map(os.getpid, [()] * 4, "", 4, None)) <= workers


def test_a_file_that_workers_cannot_see_is_named(cluster, table):
    cohort = statecls.read_cohort(Path(shutil.copytree(table.parent, "copy"), table.name))
    cohort[1].files[0].unlink()
    with pytest.raises(statecls.InputError, match="worker cannot see") as refusal:
        statecls.train(
            default_pipeline(), cohort, tracking=False, scheduler=cluster.scheduler_address
        )
    assert cohort[1].files[0].name in str(refusal.value)


def killing_a_worker(transformer, mark):
    """A `transformer` that kills its worker once, and leaves the file `mark` to show it."""
    parent = os.getpid()

    class Fatal(transformer):
        def transform(self, X):
            if os.getpid() != parent and X.index[0][1].endswith("2") and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return super().transform(X)

    return Fatal()


def test_a_worker_killed_midway_changes_nothing(cluster, table, tmp_path):
    mark = tmp_path / "killed"
    model = default_pipeline().set_params(features__bands=killing_a_worker(BandAmplitude, mark))
    found = statecls.evaluate(model, table, tracking=False, scheduler=cluster.scheduler_address)
    serial = statecls.evaluate(default_pipeline(), table, tracking=False)
    assert mark.exists()
    pd.testing.assert_frame_equal(predictions(found), predictions(serial), rtol=1e-9)


def test_a_folder_gives_the_serial_tables_although_a_worker_is_killed(cluster, table, tmp_path):
    mark = tmp_path / "killed"
    model = seizure_pipeline()
    model.steps[0] = (model.steps[0][0], killing_a_worker(ChannelFeatures, mark))
    statecls.classify_cohort(table, model, out="there", scheduler=cluster.scheduler_address)
    assert len(statecls.classify_cohort(table, out="here").seizures) > 2
    assert mark.exists()
    for name in ("seizures.tsv", "patients.tsv", "recordings.tsv"):
        assert Path("there", name).read_text() == Path("here", name).read_text()


def test_a_cluster_without_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(_cluster, "WORKERLESS_SECONDS", 0.2)
    with (
        local(0) as empty,
        _cluster.dask_client(empty.scheduler_address),
        pytest.raises(statecls.InputError, match="no worker"),
    ):
        parallel_map(abs, [(1,)], "", 1, None)


@pytest.mark.parametrize(("installed", "words"), [(True, "No Dask sch"), (False, "statecls[dask]")])
def test_no_scheduler_or_no_dask_is_one_line(installed, words, table, monkeypatch, capsys):
    monkeypatch.setattr(_cluster, "CONNECT_SECONDS", 0.5)
    if not installed:
        monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["train", str(table), "--out", "model", "--scheduler", address]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not list(Path().iterdir())
