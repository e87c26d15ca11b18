"""Stores that have moved or come from elsewhere; experiments; the names of runs and models."""

import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import mlflow
import pandas as pd
import pytest

import statecls
from statecls import DataWarning, InputError
from statecls.evaluation import load_run_model
from statecls.evaluation.tracking import folders
from statecls.evaluation.tracking.locations import locate, quiet
from statecls.evaluation.tracking.store import open_store
from statecls.models import StateHMM, default_pipeline

pytestmark = pytest.mark.filterwarnings("ignore:::mlflow", "ignore:::sqlalchemy")


def log_model(store, n_states):
    with store.run("a") as run:
        run.log_model(StateHMM(n_states=n_states), 2.0)
    return run.id, store.client.get_run(run.id).outputs.model_outputs[0].model_id


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    """A store that has moved since two models were registered in it, each in another way."""
    home = tmp_path_factory.mktemp("registry")
    store = open_store(home / "old")
    (first_run, first_model), (_, second_model) = log_model(store, 2), log_model(store, 3)
    mlflow.set_tracking_uri(store.location.uri)
    with quiet():
        mlflow.register_model(f"runs:/{first_run}/model", "hmm")
        mlflow.register_model(f"models:/{second_model}", "hmm")
    store.client.set_registered_model_alias("hmm", "best", "1")
    mlflow.set_tracking_uri(None)
    return (home / "old").rename(home / "new"), {"run": first_run, "model": first_model}


@pytest.mark.parametrize(
    ("address", "n_states"),
    [
        ("runs:/{run}/model", 2),
        ("runs:/{run}", 2),
        ("runs:/{run}/model/model.statecls", 2),
        ("models:/{model}", 2),
        ("models:/hmm/1", 2),
        ("models:/hmm/2", 3),
        ("models:/hmm/latest", 3),
        ("models:/hmm@best", 2),
    ],
)
def test_every_address_is_read_from_a_moved_store_without_changing_it(registry, address, n_states):
    folder, ids = registry
    before = contents(folder)
    assert load_run_model(address.format(**ids), folder).n_states == n_states
    as_uri = f"sqlite:///{folder.as_posix()}/mlflow.db"
    assert load_run_model(Path(address.format(**ids)), as_uri).n_states == n_states
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("runs:/", "names no model"),
        ("runs:/absent/model", "has no run 'absent'"),
        ("runs:/{run}/other", "holds no model"),
        ("models:/hmm", "as models:/<name>/<version>"),
        ("models:/hmm/9", "has no model"),
        ("models:/hmm/Production", "has no model"),
        ("models:/hmm@worst", "has no model"),
    ],
)
def test_a_wrong_address_is_refused(registry, address, cause):
    folder, ids = registry
    with pytest.raises(InputError, match=cause):
        load_run_model(address.format(**ids), folder)


def test_logging_to_a_moved_store_lets_mlflow_find_its_registered_models(registry):
    mlflow.set_tracking_uri(open_store(shutil.copytree(registry[0], "copy")).location.uri)
    assert [mlflow.sklearn.load_model(f"models:/hmm/{n}").n_states for n in (1, 2)] == [2, 3]


def test_a_running_job_keeps_its_files_when_another_host_opens_the_store(monkeypatch):
    store = open_store("runs")
    with store.run("a") as run:
        with monkeypatch.context() as other_host:  # It has the folder mounted somewhere else.
            other_host.setattr(folders, "artifact_root", lambda _: Path("mnt/a").resolve().as_uri())
            other_host.setattr(folders, "_leads_to", lambda *_: False)
            open_store("runs")
        assert folders.recorded_root(Path("runs")).endswith("mnt/a")
        run.log_table("t", pd.DataFrame({"a": [1]}))
        run.log_model(StateHMM(n_states=3), 2.0)
    assert [path.name for path in Path().iterdir()] == ["runs"]
    assert load_run_model(run.id, "runs").n_states == 3


def test_a_store_of_an_older_mlflow_is_refused_and_not_migrated():
    open_store("runs")
    with closing(sqlite3.connect("runs/mlflow.db")) as database:
        database.executescript("DROP TABLE jobs; UPDATE alembic_version SET version_num = 'old'")
    before = contents("runs")
    for attempt in (open_store, lambda folder: load_run_model("a", folder)):
        with pytest.raises(InputError, match="mlflow db upgrade sqlite"):
            attempt("runs")
    assert contents("runs") == before


@pytest.mark.parametrize(
    "address", ["localhost:5000", "127.0.0.1:5000/mlflow", "[::1]:5000", Path("http://localhost")]
)
def test_an_incomplete_server_address_is_not_taken_for_a_folder(address):
    with pytest.raises(InputError, match="http://"):
        locate(address)


def test_a_missing_artifact_driver_is_named_before_the_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "boto3", None)
    open_store("runs").client.create_experiment("cloud", "s3://bucket")
    with pytest.raises(InputError, match="pip install boto3"):
        open_store("runs", "cloud")


def test_the_experiment_is_the_one_named_then_the_one_set_in_mlflow_then_ours(monkeypatch):
    def chosen(*args):
        store = open_store(*args)
        return store.client.get_experiment(store.experiment_id).name

    assert chosen("runs") == "statecls"
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "variable")
    assert chosen("runs") == "variable"
    mlflow.set_tracking_uri(open_store("theirs", "other").location.uri)
    mlflow.set_experiment("set")
    assert [chosen(), chosen("runs"), chosen("runs", "named")] == ["set", "set", "named"]
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "99")
    with pytest.warns(DataWarning, match="is ignored"):
        assert chosen("runs") == "variable"


def test_an_experiment_set_without_a_uri_leads_to_mlflows_default_store(monkeypatch):
    Path("mlflow.db").touch()
    assert locate(True).folder.name == "statecls-runs"
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "1")
    assert locate(True).uri == folders.sqlite_uri(Path("mlflow.db").resolve())


@pytest.mark.parametrize("name", ["a + b", 'it\'s 100% "é" \\ [x]'])
def test_a_name_that_is_taken_gets_the_next_number(name):
    store = open_store("runs")
    store.client.create_run(store.experiment_id, run_name=f"{name} and more")
    for expected in (name, f"{name} #2", f"{name} #3"):
        assert store.unused_name(name) == expected
        store.client.create_run(store.experiment_id, run_name=expected)


def test_trained_models_are_told_apart_and_classify_by_their_address(ward):
    options = {"tracking": "runs", "experiment": "mine", "tags": {"model": "v1.0"}}
    names = (None, None, "exact")
    *_, fitted = [statecls.train(default_pipeline(), ward, name=n, **options) for n in names]
    store = open_store("runs", "mine")
    runs = store.client.search_runs([store.experiment_id])
    assert [run.info.run_name for run in runs] == ["exact", "v1.0 (train) #2", "v1.0 (train)"]
    models = store.client.search_logged_models([store.experiment_id])
    assert len({model.name for model in models}) == 3
    assert all("windows" in {metric.key for metric in model.metrics} for model in models)
    file, address = ward.with_name("sim-01.edf"), f"runs:/{runs[0].info.run_id}/model"
    expected = list(statecls.classify(file, fitted).states)
    assert list(statecls.classify(file, address, tracking="runs").states) == expected
    cohort = statecls.classify_cohort([file], address, tracking="runs")
    assert list(cohort.decodings[0].states) == expected
    assert cohort.model == f"MLflow run {runs[0].info.run_id}"


def test_a_study_logs_its_page_and_no_path_of_the_data(ward):
    labels = shutil.copytree(ward.parent, "Jane_Roe/ward") / Path("sim-01_events.tsv")
    labels.write_text(labels.read_text() + "1\t1\tMrs Roe coughs\n")
    Path("study.toml").write_text('features = ["default"]\nmodels = ["default", "discriminant"]')
    with pytest.warns(DataWarning), statecls.errors.collect_warnings():
        statecls.run_study(
            "study.toml", labels.resolve().with_name("cohort.csv"), out="out", experiment="mine"
        )
    store = open_store(experiment="mine")
    runs = store.client.search_runs([store.experiment_id])
    written = contents("out") | contents("statecls-runs")
    pages = [page for file, page in written.items() if file.name == "comparison.html"]
    assert (len(runs), len(pages), len(set(pages))) == (2 * 3, 3, 1)
    assert [file for file, content in written.items() if b"Jane_Roe" in content] == []
