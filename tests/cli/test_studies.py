from pathlib import Path

import pandas as pd
import pytest

from statecls.features import PACFeatures

ROOT = Path(__file__).parents[2]


def experiment(features, models, extra=""):
    lines = [
        f"{kind} = {[(ROOT / kind / f'{name}.toml').as_posix() for name in names]}"
        for kind, names in (("features", features), ("models", models))
    ]
    Path("study.toml").write_text("\n".join([*lines, extra]))
    return "study.toml"


def test_a_grid_computes_each_feature_set_once_and_ranks_all(command, cohort_file, monkeypatch):
    walks, walk = [], PACFeatures._walk
    monkeypatch.setattr(PACFeatures, "_walk", lambda *args: walks.append(1) or walk(*args))
    study = experiment(["amplitude", "default"], ["hmm", "logistic"])
    shown = command("run", study, "--cohort", cohort_file, "--out", "out", "--no-tracking").out
    board = pd.read_csv("out/leaderboard.tsv", sep="\t").set_index(["feature_set", "model"])
    patients = pd.read_csv("out/patients.tsv", sep="\t")
    assert len(walks) == 2 * 3
    assert board["mean_kappa"].is_monotonic_decreasing
    assert shown.count("reference") == 1
    assert board.loc[("default", "logistic"), "kappa_difference"] == pytest.approx(
        (patients["default + logistic"] - patients["amplitude + hmm"]).mean(), abs=1e-5
    )


@pytest.mark.filterwarnings("ignore:::mlflow", "ignore:::sqlalchemy")
def test_runs_carry_the_same_metrics_and_their_tags(command, cohort_file):
    from mlflow import MlflowClient

    command("run", experiment(["default"], ["default", "discriminant"]), "--cohort", cohort_file)
    client = MlflowClient(f"sqlite:///{next(Path('statecls-runs').glob('*.db')).resolve()}")
    runs = client.search_runs([client.get_experiment_by_name("statecls").experiment_id])
    parents = [run.data for run in runs if "mlflow.parentRunId" not in run.data.tags]
    assert len(runs) == 2 * (1 + 3)
    assert {(p.tags["feature_set"], p.tags["model"], p.tags["cohort"]) for p in parents} == {
        ("default", model, cohort_file.parent.name) for model in ("default", "discriminant")
    }
    assert all({"mean_kappa", "kappa_difference", "f1"} <= set(p.metrics) for p in parents)


def test_a_shipped_study_runs_on_the_simulated_cohort(command):
    assert "simulated" in command("run", "clinical", "--no-tracking").out


@pytest.mark.parametrize(
    ("features", "extra", "cause"),
    [
        ("amplitude", "", "amplitude + default: The anchors describe"),
        ("absent", "", "does not exist"),
        ("default", "fold = 2", "did you mean 'folds'"),
        ("default", "window = '2'", "must be a number"),
    ],
)
def test_a_bad_experiment_is_refused(command, cohort_file, features, extra, cause):
    study = experiment([features], ["default"], extra)
    assert cause in command("run", study, "--cohort", cohort_file, "--no-tracking", status=2).err
