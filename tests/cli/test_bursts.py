import numpy as np
import pandas as pd
import pytest

import statecls
from statecls._runtime.files import write_table
from statecls.analysis.bursts.overview import analyse_bursts
from statecls.simulate.bursts import burst_recording


@pytest.fixture(scope="module")
def recording():
    return burst_recording(300, sfreq=128, bsp=lambda t: 0.3 + t / 750)


@pytest.fixture
def run(command, recording, tmp_path):
    def run(*args, data=None, status=0):
        np.save(file := tmp_path / "eeg.npy", recording.get_data() if data is None else data)
        return command("bursts", file, "--sfreq", 128, "--out", tmp_path, *args, status=status)

    return run


def table(folder, name):
    return pd.read_csv(folder / f"{name}.tsv", sep="\t")


def test_events_cover_the_recording_and_give_the_true_ratio(run, recording, tmp_path):
    (tmp_path / "t.csv").write_text("time,<b>dose,other\n0,1,0\n150,2,0\n300,4,1\n")
    run("--unit", "uV", "--covariate", tmp_path / "t.csv", "--column", "<b>dose")
    events, truth = table(tmp_path, "events"), recording.events.durations("suppression").sum()
    assert set(events["trial_type"]) <= {"burst", "suppression", "artifact"}
    np.testing.assert_allclose(events["duration"].cumsum(), [*events["onset"][1:], 300], atol=1e-3)
    assert table(tmp_path, "summary")["ratio"][0] == pytest.approx(truth / 300, abs=0.08)
    assert len(table(tmp_path, "bsp")) == 300
    assert len(table(tmp_path, "bursts")) == (events["trial_type"] == "burst").sum()
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;dose" in page
    assert "<b>dose" not in page


def test_marks_set_the_threshold(run, recording, tmp_path):
    marks = recording.events.to_frame().query("trial_type == 'suppression'").head(8)
    marks.to_csv(tmp_path / "marks.csv", index=False)
    run("--unit", "uV", "--method", "variance", "--marks", tmp_path / "marks.csv")
    truth = recording.events.durations("suppression").sum() / 300
    assert table(tmp_path, "summary")["ratio"][0] == pytest.approx(truth, abs=0.15)


def test_a_dead_lead_is_artifact_and_not_inactivity(run, tmp_path):
    run("--unit", "uV", data=np.zeros(128 * 200))
    assert table(tmp_path, "events")["trial_type"].tolist() == ["artifact"]
    assert table(tmp_path, "inactivity").empty


def test_minutes_of_silence_are_inactivity(run, recording, tmp_path):
    silence = 0.7 * np.sin(0.5 * np.arange(128 * 200))
    result = run("--unit", "uV", data=np.append(recording.get_data(), silence))
    np.testing.assert_allclose(table(tmp_path, "inactivity"), [[300, 200]], atol=5)
    assert "Inactivity" in result.out


def test_inactivity_is_skipped_without_a_unit(run, tmp_path):
    assert "not looked for" in run().out
    assert not (tmp_path / "inactivity.tsv").exists()


def test_marks_are_never_overwritten(run, recording, tmp_path):
    recording.events.to_tsv(tmp_path / "events.tsv")
    assert "would replace an input" in run("--marks", tmp_path / "events.tsv", status=2).err


@pytest.mark.parametrize("args", [("--column", "dose"), ("--method", "x"), ("--inactive-for", 0)])
def test_a_mistaken_option_is_named(run, args):
    assert args[0] in run(*args, status=2).err


def test_the_command_writes_the_tables_of_analyse_bursts(run, recording, tmp_path):
    marks, log = tmp_path / "marks.csv", tmp_path / "t.csv"
    recording.events.to_frame().head(16).to_csv(marks, index=False)
    log.write_text("time,temperature,other\n0,34,0\n300,20,1\n")
    options = {"method": "hilbert", "marks": marks, "covariate": log, "column": "temperature"}
    options |= {"positions": "1x2", "inactive_below": 30, "inactive_for": 5}
    flags = [
        word for key, value in options.items() for word in (f"--{key}".replace("_", "-"), value)
    ]
    data = recording.get_data()
    printed = run("--unit", "uV", *flags, data=np.r_[data, np.roll(data, 30)]).out

    result = analyse_bursts(statecls.read(tmp_path / "eeg.npy", sfreq=128, unit="uV"), **options)
    tables = result.tables()
    assert len(tables["inactivity"]) > 0
    assert ", ".join(f"{name}.tsv" for name in tables) in " ".join(printed.split())
    for name, expected in tables.items():
        write_table(copy := tmp_path / "expected.txt", expected)
        assert (tmp_path / f"{name}.tsv").read_text() == copy.read_text(), name
