"""Tracking on a real `mlflow server` on the loopback address. The tests share one server."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import mlflow
import pandas as pd
import pytest

import statecls
from statecls import DataWarning
from statecls.cli import main
from statecls.evaluation.tracking.locations import quiet
from statecls.evaluation.tracking.store import open_store
from statecls.studies import comparison

pytestmark = [
    pytest.mark.skipif(os.name == "nt", reason="stops the server by its process group"),
    pytest.mark.filterwarnings("ignore:::mlflow", "ignore:::sqlalchemy"),
]
OFFLINE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
STUDY = 'features = ["default"]\nmodels = ["default", "discriminant", "hmm"]'


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    open_store(folder)  # Quicker than the server's own migrations.
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = f"--host 127.0.0.1 --port {port} --workers 1 --backend-store-uri sqlite:///mlflow.db"
    command = [sys.executable, "-m", "mlflow", "server", *options.split()]
    with (
        (folder / "log.txt").open("w") as log,
        subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | OFFLINE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        ) as process,
    ):

        def stop():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        try:
            deadline = time.monotonic() + 300
            while not is_listening(port):
                assert process.poll() is None, (folder / "log.txt").read_text()
                assert time.monotonic() < deadline
                time.sleep(0.2)
            uri = f"http://127.0.0.1:{port}"
            yield SimpleNamespace(
                uri=uri, folder=folder, client=mlflow.MlflowClient(uri), stop=stop
            )
        finally:
            stop()


def test_a_run_goes_to_the_active_experiment_and_its_model_works_from_mlflow(server, ward, capsys):
    mlflow.set_tracking_uri(server.uri)
    experiment = mlflow.set_experiment("mine")
    evaluation = statecls.evaluate(statecls.models.default_pipeline(), ward)
    run = server.client.get_run(evaluation.run_id)
    assert (run.info.experiment_id, run.info.status) == (experiment.experiment_id, "FINISHED")
    (logged,) = server.client.search_logged_models([experiment.experiment_id])
    assert {metric.key: metric.value for metric in logged.metrics} == run.data.metrics
    assert len(server.client.get_metric_history(evaluation.run_id, "mean_kappa")) == 1

    files = [str(file) for file in sorted(ward.parent.glob("*.edf"))]
    expected = [
        (file, start, end - start, state)
        for file in files
        for start, end, state in statecls.classify(file, evaluation.model).states.merge_onset()
    ]
    address = f"runs:/{evaluation.run_id}/model"
    with quiet():
        served = mlflow.pyfunc.load_model(address)
        version = mlflow.register_model(address, "detector").version
    episodes = served.predict(pd.DataFrame({"path": files}))
    assert list(episodes) == served.metadata.get_output_schema().input_names()
    assert list(episodes.itertuples(index=False)) == expected
    assert "ictal" in set(served.predict(served.input_example)["state"])
    assert type(mlflow.sklearn.load_model(address)) is type(evaluation.model)

    pd.DataFrame({"path": files}).to_csv("files.csv", index=False)
    options = "--env-manager local --content-type csv --input-path files.csv --output-path out.json"
    command = ["-m", "mlflow", "models", "predict", "-m", logged.model_uri, *options.split()]
    subprocess.run([sys.executable, *command], check=True, capture_output=True)
    rows = json.loads(Path("out.json").read_text())["predictions"]
    assert [tuple(row.values()) for row in rows] == expected

    mlflow.set_tracking_uri(None)
    options = ["--model", f"models:/detector/{version}", "--tracking", server.uri, "--out", "out"]
    assert main(["classify", files[0], *options]) == 0, capsys.readouterr().err
    events = pd.read_csv("out/events.tsv", sep="\t")
    assert list(events["onset"]) == [onset for file, onset, *_ in expected if file == files[0]]
    assert "MLflow model detector, version 1" in Path("out/report.html").read_text()


def test_a_study_keeps_its_results_when_the_server_goes_away(server, ward, monkeypatch):
    """This test ends the server, and so comes last."""
    validate, calls = comparison.cross_validate, []

    def stop_during_the_second(*args):
        calls.append(args)
        if len(calls) == 2:
            server.stop()
        return validate(*args)

    monkeypatch.setattr(comparison, "cross_validate", stop_during_the_second)
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    Path("study.toml").write_text(STUDY)
    with pytest.warns(DataWarning) as caught:
        board = statecls.run_study("study.toml", ward, out="out", tracking=server.uri)
    incomplete, goes_on = (str(each.message) for each in caught if "MLflow" in str(each.message))
    assert "'default + discriminant' is incomplete" in incomplete
    assert "from 'default + hmm' onwards" in goes_on
    has_run = board.set_index("model")["run_id"].notna().to_dict()
    assert has_run == {"default": True, "discriminant": False, "hmm": False}
    assert json.loads(Path("out/default+discriminant/metrics.json").read_text())["run_id"] is None
    assert len(pd.read_csv("out/leaderboard.tsv", sep="\t")) == 3
    assert "default + hmm" in Path("out/comparison.html").read_text()
