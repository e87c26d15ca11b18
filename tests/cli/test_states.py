import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

import statecls
from statecls.evaluation import load_run_model
from statecls.io import read_events


def test_the_untrained_default_times_the_mouse_seizure(command, shared_data):
    command("classify", shared_data / "seizures" / "mouse.edf", "--out", "out")
    events = read_events("out/events.tsv")
    np.testing.assert_allclose(events.intervals("ictal"), [(734, 771)], atol=6)
    np.testing.assert_allclose(events.intervals("postictal"), [(771, 782)], atol=6)


def test_classify_covers_the_recording_to_its_last_second(command):
    recording = statecls.simulate.seizure_recording(401)
    statecls.io.write_cohort(recording, "in")
    assert "ictal" in command("classify", "in/sim-01.edf", "--out", "out", "--keep-onset").out
    events = pd.read_csv("out/events.tsv", sep="\t")
    np.testing.assert_allclose([*events["onset"], 401], [0, *events["duration"].cumsum()])
    assert "onset" in set(events["trial_type"])
    assert len(pd.read_csv("out/windows.tsv", sep="\t")) == 200
    assert "data:image/png" in Path("out/report.html").read_text()


def test_seizures_tsv_agrees_with_the_events(command, cohort_file):
    command("classify", cohort_file.with_name("sim-01.edf"), "--out", "out", "--sensitivity", 0.6)
    seizures, events = pd.read_csv("out/seizures.tsv", sep="\t"), read_events("out/events.tsv")
    assert len(seizures) > 0
    np.testing.assert_allclose(seizures["duration"], events.durations("ictal"), atol=1e-3)
    assert seizures["suppression"].sum() == pytest.approx(events.durations("postictal").sum())
    assert pd.to_timedelta(seizures["clock_time"]).dt.seconds.tolist() == seizures["onset"].tolist()
    assert seizures["confidence"].between(0.4, 1).all()


def test_train_takes_recipes_and_a_minimum_and_says_what_it_finds(command, cohort_file):
    root = Path(__file__).parents[2]
    recipes = [
        f"--{kind}-recipe={root / f'{kind}s/seizures.toml'}" for kind in ("feature", "model")
    ]
    said = command(
        "train", cohort_file, "--out", "m", *recipes, "--min-duration", 6, "--no-tracking"
    )
    total = sum(len(r.events.intervals("ictal")) for r in statecls.read_cohort(cohort_file))
    assert f"finds {total} of {total} seizures" in said.out
    assert statecls.models.load_model("m")[-1].min_durations_["ictal"] == 6


def test_a_trained_model_classifies_as_it_did_in_python(command, cohort_file):
    command("train", cohort_file, "--out", "m.statecls", "--preset", "published", "--no-tracking")
    edf = cohort_file.with_name("sim-01.edf")
    command("classify", edf, "--model", "m.statecls", "--out", "out")
    model = statecls.train(statecls.models.published_pipeline(), cohort_file, tracking=False)
    assert read_events("out/events.tsv") == statecls.classify(edf, model).states.merge_onset()
    assert not Path("statecls-runs").exists()


def test_the_reported_kappa_follows_from_the_prediction_files(command, cohort_file):
    command("evaluate", cohort_file, "--out", "out", "--no-tracking")
    kappas = [
        cohen_kappa_score(*(read_events(f).at(np.arange(1, 600, 2)) for f in (file, labels)))
        for file in Path("out/predictions").iterdir()
        for labels in [cohort_file.with_name(file.name)]
    ]
    assert len(kappas) == 3
    metrics = json.loads(Path("out/metrics.json").read_text())
    assert metrics["mean_kappa"] == pytest.approx(np.mean(kappas))


@pytest.mark.filterwarnings("ignore:::mlflow", "ignore:::sqlalchemy")
def test_the_demo_says_that_it_is_simulated_and_is_tracked(command):
    assert "Simulated" in command("demo", "--patients", 2, "--minutes", 5).out
    metrics = json.loads(Path("statecls-demo/metrics.json").read_text())
    assert metrics["simulated"]
    assert "imulated" in Path("statecls-demo/report.html").read_text()
    assert len(load_run_model(metrics["run_id"])[-1].correction_["centres"]) > 0
    assert {path.name for path in Path().iterdir()} == {"statecls-demo", "statecls-runs"}


def test_evaluate_never_replaces_the_labels(command, cohort_file):
    shutil.copytree(cohort_file.parent, "out/predictions")
    before = Path("out/predictions/sim-01_events.tsv").read_bytes()
    refusal = command("evaluate", "out/predictions/cohort.csv", "--out", "out", status=2)
    assert "replace an input" in refusal.err
    assert Path("out/predictions/sim-01_events.tsv").read_bytes() == before


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("classify absent.edf --out out", "does not exist"),
        ("classify {edf}", "--out"),
        ("classify {edf} --out {edf}", "not a folder"),
        ("classify {edf} --out out --channel Cz", "choose from"),
        ("classify {edf} --out out --model {cohort}", "model"),
        ("train {cohort} --out {cohort}", "replace an input"),
        ("evaluate {cohort} --out out --preset best", "'default', 'published'"),
        ("evaluate {cohort} --out out --folds 9", "choose 2 to 3"),
        ("classify {edf} --out out --sensitivity 50", "between 0 and 1"),
        ("train {cohort} --out m --model-recipe m.toml", "together"),
        ("evaluate {cohort} --out out --preset bursts --min-duration 4", "no minimum seizure"),
        ("clasify", "No such command"),
    ],
)
def test_a_mistake_ends_in_one_line_and_leaves_nothing(command, cohort_file, args, cause):
    paths = {"edf": cohort_file.with_name("sim-01.edf"), "cohort": cohort_file}
    (line,) = command(*(arg.format(**paths) for arg in args.split()), status=2).err.splitlines()
    assert cause in line
    assert not list(Path().iterdir())


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from statecls.cli import main; main(['--help']);"
        "sys.exit(bool({'numpy', 'mlflow', 'mne', 'matplotlib'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, "classify" in result.stdout) == (0, True)
