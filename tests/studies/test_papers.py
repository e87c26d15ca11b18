from inspect import signature
from pathlib import Path
from warnings import catch_warnings

import pandas as pd
import pytest

from statecls import run_study
from statecls.errors import InputError
from statecls.evaluation.recipes.experiments import read_experiment
from statecls.io import write_cohort
from statecls.simulate import burst_recording
from statecls.studies import grigorovsky2020

QUICK = "surrogates = 0\nphase_freqs = [1, 2]\namp_freqs = [30, 40]"


def study(settings=QUICK, analysis="grigorovsky2020"):
    file = Path("study.toml")
    file.write_text(f'format = 1\nanalysis = "{analysis}"\n[settings]\n{settings}\n')
    return file


def test_a_simulated_run_is_marked_written_and_tracked(small_cohort, monkeypatch):
    from mlflow import MlflowClient

    monkeypatch.setattr(grigorovsky2020, "simulated", lambda: small_cohort[:1])
    summary = run_study(study(), out="out", tracking="runs")
    written = pd.read_csv("out/summary.tsv", sep="\t")
    assert written["finding"].tolist() == summary["finding"].tolist()
    assert "Simulated" in Path("out/report.html").read_text()
    client = MlflowClient(f"sqlite:///{next(Path('runs').resolve().glob('*.db'))}")
    (run,) = client.search_runs([each.experiment_id for each in client.search_experiments()])
    assert run.data.metrics["band_ratio"] == pytest.approx(summary["value"][2])
    assert run.data.tags["simulated"] == "true"
    assert "report.html" in [file.path for file in client.list_artifacts(run.info.run_id)]


def test_a_given_cohort_replaces_the_simulated_one(small_cohort):
    run_study(study(), small_cohort[2:], out="out", tracking=False)
    assert pd.read_csv("out/patients.tsv", sep="\t")["patient"].tolist() == ["sim-03"]
    assert "Simulated" not in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"analysis": "nobody1999"}, "grigorovsky2020"),
        ({"settings": "surogates = 3"}, "surogates"),
        ({"settings": "surrogates = 'many'"}, "study.toml: surrogates"),
    ],
)
def test_a_mistake_in_the_experiment_file_is_named(small_cohort, arguments, message):
    with pytest.raises(InputError, match=message):
        run_study(study(**arguments), small_cohort, tracking=False)


@pytest.mark.parametrize("cell", ["out/bursts.tsv", "out\\bursts.tsv", "OUT/Bursts.tsv"])
def test_a_table_that_the_cohort_names_is_never_replaced(cell):
    recording = burst_recording(120, sfreq=128)
    recording.files, recording.notes = (Path("cohort.csv").absolute(),), {"covariate": cell}
    log, text = Path("out/bursts.tsv"), "time\ttemp\n0\t36\n120\t18\n"
    log.parent.mkdir()
    log.write_text(text)
    with pytest.raises(InputError, match="would replace an input"), catch_warnings(action="ignore"):
        run_study(study("", "westover2015"), [recording], out="out", tracking=False)
    assert log.read_text() == text


def test_an_experiment_finds_its_cohort_in_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    write_cohort(burst_recording(60, sfreq=128), tmp_path / "home")
    Path("study.toml").write_text('analysis = "westover2015"\ncohort = "~/cohort.csv"')
    assert run_study("study.toml", tracking=False)["n"][0] == 1


def test_the_shipped_experiment_has_only_settings_that_its_analysis_takes():
    shipped = read_experiment(Path(__file__).parents[2] / "experiments" / "grigorovsky2020.toml")
    assert set(shipped.settings) <= set(signature(grigorovsky2020.analyse).parameters)
