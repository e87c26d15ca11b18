import logging
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import mlflow
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import statecls
from statecls import DataWarning, InputError
from statecls._runtime.version import code_version
from statecls.evaluation.tracking import load_run_model
from statecls.evaluation.tracking.locations import locate
from statecls.evaluation.tracking.store import open_store
from statecls.evaluation.validation import cross_validate, patient_splits
from statecls.models import StateHMM, default_pipeline
from statecls.models.pipelines import extract_features
from statecls.simulate import seizure_cohort

AWKWARD = "my runs?mode=ro #1 100% %20é"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    cohort, model = seizure_cohort(3, duration=400), default_pipeline()
    X = statecls.windows(cohort)
    evaluation = cross_validate(*extract_features(model, X, fit=True), patient_splits(X))
    folder = tmp_path_factory.mktemp("study") / AWKWARD
    store, tags = open_store(folder), {"cohort": folder.parent / "ward.csv"}
    with store.run("study", model=model, cohort=cohort, params={"window": 2.0}, tags=tags) as run:
        run.log_evaluation(evaluation)
        run.log_model(evaluation.model, 2.0)
    nested = f"tags.mlflow.parentRunId = '{run.id}'"
    children = store.client.search_runs([store.experiment_id], nested, order_by=["tags.fold"])
    parent = store.client.get_run(run.id)
    return SimpleNamespace(
        X=X, evaluation=evaluation, folder=folder, store=store, parent=parent, children=children
    )


@pytest.fixture
def store():
    return open_store("runs")


def artifact(store, run_id, name):
    return store.location.folder / "artifacts" / run_id / "artifacts" / name


def refusal(function, *args):
    with pytest.raises(InputError) as caught:
        function(*args)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("off", [False, None])
def test_tracking_can_be_switched_off(off):
    assert open_store(off) is None
    assert not list(Path().iterdir())


def test_the_default_is_mlflows_uri_then_our_variable_then_a_folder_here(monkeypatch):
    assert locate(True).folder == Path("statecls-runs").resolve()
    monkeypatch.setenv("STATECLS_TRACKING", "elsewhere")
    assert locate(True).folder == Path("elsewhere").resolve()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///theirs.db")
    assert locate(True).uri == "sqlite:///theirs.db"
    assert locate("named").folder == Path("named").resolve()


@pytest.mark.parametrize("experiment", ["statecls", "Default"])
def test_a_folder_holds_everything_and_nothing_is_printed(experiment, capfd):
    environment = dict(os.environ)
    store = open_store(AWKWARD, experiment)
    with store.run("a") as run:
        run.log_model(default_pipeline(), 2.0)
        run.log_table("t", pd.DataFrame({"a": [1]}))
    load_run_model(run.id, AWKWARD)
    assert [path.name for path in Path().iterdir()] == [AWKWARD]
    assert sorted(path.name for path in Path(AWKWARD).iterdir()) == ["artifacts", "mlflow.db"]
    assert artifact(store, run.id, "tables/t.csv").is_file()
    assert capfd.readouterr() == ("", "")
    assert dict(os.environ) == environment
    assert logging.root.manager.disable == logging.NOTSET


def test_the_users_own_uri_is_used_and_their_active_run_is_left_alone(store):
    mlflow.set_tracking_uri(store.location.uri)
    try:
        with mlflow.start_run(experiment_id=store.experiment_id) as theirs:
            with open_store().run("same store") as same, open_store("other").run("other store"):
                same.log_metrics({"a": 1})
            assert mlflow.active_run().info.run_id == theirs.info.run_id
            assert mlflow.get_tracking_uri() == store.location.uri
    finally:
        mlflow.set_tracking_uri(None)
    assert store.client.get_run(same.id).data.metrics == {"a": 1}
    assert store.client.get_run(theirs.info.run_id).data.metrics == {}


def test_a_moved_folder_keeps_its_models_and_takes_new_runs(store):
    with store.run("a") as run:
        run.log_model(StateHMM(n_states=3), 2.0)
    Path("runs").rename("moved")
    assert load_run_model(run.id, "moved").n_states == 3
    with open_store("moved").run("b") as run:
        run.log_model(StateHMM(), 2.0)
    assert [path.name for path in Path().iterdir()] == ["moved"]


def test_addresses_in_a_database_that_statecls_did_not_make_are_not_rewritten(store):
    with closing(sqlite3.connect("runs/mlflow.db")) as database:
        database.execute("PRAGMA application_id = 0")
    Path("runs").rename("theirs")
    experiment = open_store("theirs").client.get_experiment(store.experiment_id)
    assert experiment.artifact_location == store.location.artifacts


def test_a_deleted_folder_is_made_again(store):
    shutil.rmtree("runs")
    with open_store("runs").run("again") as run:
        run.log_metrics({"a": 1})
    with closing(sqlite3.connect("runs/mlflow.db")) as database:
        assert database.execute("SELECT name FROM runs").fetchall() == [("again",)]


def test_a_deleted_experiment_is_refused_with_its_cure(store):
    store.client.delete_experiment(store.experiment_id)
    assert f"experiments restore -x {store.experiment_id}" in refusal(open_store, "runs")


def test_unusable_stores_are_refused_in_one_line():
    Path("bad").mkdir()
    Path("bad/mlflow.db").write_text("This is not a database, and must stay as it is.")
    assert "not a database" in refusal(open_store, "bad")
    assert "not a database" in refusal(open_store, "sqlite:///bad/mlflow.db")
    assert "is a file" in refusal(open_store, "bad/mlflow.db")
    assert "Not a directory" in refusal(open_store, "bad/mlflow.db/runs")
    assert "unable to open" in refusal(open_store, "sqlite:///bad")
    assert "file store" in refusal(open_store, Path("old").resolve().as_uri())
    assert "Cannot use" in refusal(open_store, "nonsense://here")
    assert "names no store" in refusal(open_store, "")
    assert "give the experiment a name" in refusal(open_store, "runs", "")
    assert [path.name for path in Path().iterdir()] == ["bad"]


def test_a_server_that_hangs_up_is_tried_once_and_its_password_is_not_shown():
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        listener.settimeout(10)
        pool.submit(lambda: listener.accept()[0].close())
        message = refusal(open_store, f"http://me:hunter2@127.0.0.1:{listener.getsockname()[1]}")
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert "check the address" in message
    assert "hunter2" not in message


@pytest.mark.parametrize(("error", "status"), [(OSError, "FAILED"), (KeyboardInterrupt, "KILLED")])
def test_a_run_is_open_during_the_work_and_says_how_it_ended(error, status, store):
    with store.run("good") as good:
        assert store.client.get_run(good.id).info.status == "RUNNING"
    with pytest.raises(error), store.run("bad") as bad:
        raise error
    assert store.client.get_run(good.id).info.status == "FINISHED"
    assert store.client.get_run(bad.id).info.status == status


def test_a_store_that_fails_midway_costs_one_warning_and_not_the_work(store, study):
    Path("runs/artifacts").write_text("in the way")
    with pytest.warns(DataWarning, match="incomplete") as caught, store.run("a") as run:
        run.log_evaluation(study.evaluation)
    assert len(caught) == 1
    assert store.client.get_run(run.id).info.status == "FAILED"


def test_parent_and_folds_hold_their_scores_under_the_same_names(study):
    folds = study.evaluation.folds
    for run, source in zip(
        [study.parent, *study.children], [study.evaluation, *folds], strict=True
    ):
        logged = {k: v for k, v in run.data.metrics.items() if not k.startswith("durations/")}
        expected = source.scores.metrics | source.scores.intervals
        assert logged == {k: v for k, v in expected.items() if not np.isnan(v)}
        assert run.info.status == "FINISHED"
        assert run.data.params == study.parent.data.params
        assert run.data.tags["cohort"] == "ward.csv"
        assert code_version().items() <= run.data.tags.items()
    assert [run.data.tags["held_out"] for run in study.children] == [f.held_out[0] for f in folds]
    assert study.parent.data.params["model__transitions"] == "cyclic"
    assert study.parent.data.params["window"] == "2.0"


def test_duration_fits_are_logged_as_metrics_and_as_a_table(study):
    expected = study.evaluation.durations
    assert study.parent.data.metrics["durations/ictal_mean"] == expected.loc["ictal", "mean"]
    file = artifact(study.store, study.parent.info.run_id, "tables/durations.csv")
    pd.testing.assert_frame_equal(pd.read_csv(file, index_col="state"), expected, atol=1e-6)


def test_the_data_is_logged_as_tag_dataset_and_table_without_paths(study):
    (dataset,) = [given.dataset for given in study.parent.inputs.dataset_inputs]
    assert study.parent.data.tags["data_fingerprint"].startswith(dataset.digest)
    table = pd.read_csv(artifact(study.store, study.parent.info.run_id, "tables/fingerprints.csv"))
    assert list(table["signal_sha256"]) == [r.fingerprint() for r in study.X["source"].unique()]
    assert str(study.folder.parent) not in repr([study.parent.data, dataset])


def test_each_fold_gives_back_its_own_model(study):
    for run, fold in zip(study.children, study.evaluation.folds, strict=True):
        loaded = load_run_model(run.info.run_id, study.folder)
        np.testing.assert_array_equal(loaded[-1].means_, fold.model[-1].means_)


def test_the_model_predicts_the_same_in_a_new_process_through_every_loader(study):
    script = """
import sys, numpy as np, statecls, mlflow
from statecls.evaluation.tracking import load_run_model
run, folder, uri = sys.argv[1:]
X = statecls.windows(statecls.simulate.seizure_cohort(3, duration=400))
np.save("ours", load_run_model(run, folder).predict_proba(X))
mlflow.set_tracking_uri(uri)
np.save("sklearn", mlflow.sklearn.load_model(f"runs:/{run}/model").predict_proba(X))
np.save("pyfunc", mlflow.pyfunc.load_model(f"runs:/{run}/model").predict(X).astype(str))
"""
    arguments = [study.parent.info.run_id, study.folder, study.store.location.uri]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True)
    model = study.evaluation.model
    np.testing.assert_allclose(np.load("ours.npy"), model.predict_proba(study.X), atol=1e-9)
    np.testing.assert_array_equal(np.load("sklearn.npy"), np.load("ours.npy"))
    np.testing.assert_array_equal(np.load("pyfunc.npy"), model.predict(study.X))
    (logged,) = study.store.client.search_logged_models([study.store.experiment_id])
    assert (logged.source_run_id, logged.status) == (study.parent.info.run_id, "READY")


def test_a_model_that_no_file_can_hold_is_left_out_with_a_warning(store):
    with pytest.warns(DataWarning, match="without its model"), store.run("a") as run:
        run.log_model(make_pipeline(FunctionTransformer(lambda x: x), StateHMM()), 2.0)
    assert store.client.get_run(run.id).info.status == "FINISHED"
    assert "holds no model" in refusal(load_run_model, run.id, "runs")


def test_loading_from_the_wrong_place_is_refused_and_makes_no_store(store):
    assert "has no run" in refusal(load_run_model, "0" * 32, "runs")
    assert "no MLflow store" in refusal(load_run_model, "0" * 32)
    assert "no MLflow store" in refusal(load_run_model, "0" * 32, "sqlite:///typo.db")
    assert "switched off" in refusal(load_run_model, "0" * 32, False)
    assert [path.name for path in Path().iterdir()] == ["runs"]


def test_names_and_values_are_made_to_fit_mlflow(store):
    params = {f"p{i}": i for i in range(150)} | {"long": "x" * 7000, "k" * 300: 1}
    with store.run("n" * 9000, params=params) as run:
        run.log_metrics({"hits@5 (%)": 1, "../up": 2, "nan": np.nan, "inf": np.inf})
        run.log_table("../t", pd.DataFrame({"patient": ["=1+1"]}))
        run.log_figures({"a/b": Figure((1, 1)), "a?b": Figure((1, 1))})
        Path("report.html").write_text("hello")
        run.log_file("report.html")
        assert "is not a file" in refusal(run.log_file, "absent.html")
    data = store.client.get_run(run.id).data
    assert data.metrics == {"hits_5 ___": 1, "up": 2}
    assert (len(data.params), data.params["long"]) == (152, "x" * 5997 + "...")
    assert artifact(store, run.id, "tables/t.csv").read_text() == "patient\n'=1+1\n"
    assert len(list(artifact(store, run.id, "figures").glob("*.png"))) == 2
    assert artifact(store, run.id, "report.html").read_text() == "hello"
