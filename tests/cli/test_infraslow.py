import numpy as np
import pandas as pd
import pytest

import statecls
from statecls._runtime.files import write_table
from statecls.analysis.infraslow.overview import analyse_infraslow
from statecls.simulate.postanoxic import postanoxic_recording


@pytest.fixture
def run(command, tmp_path):
    np.save(file := tmp_path / "eeg.npy", postanoxic_recording(1200, sfreq=128).get_data())
    return lambda *args, status=0: command(
        "infraslow", file, "--sfreq", 128, "--out", tmp_path, *args, status=status
    )


def test_the_table_holds_the_simulated_wave(run, tmp_path):
    assert "Present: 2 of 2 epochs" in run("--unit", "uV").out
    epochs = pd.read_csv(tmp_path / "epochs.tsv", sep="\t")
    assert list(epochs["onset"]) == [0, 600]
    np.testing.assert_allclose(epochs[["amplitude", "frequency"]] / [40, 0.025], 1, rtol=0.15)
    assert "Amplitude by infraslow phase" in (tmp_path / "report.html").read_text()


def test_an_unknown_unit_stops_only_presence(run, tmp_path):
    run("--surrogates", 0, "--epoch", 1200)
    epochs = pd.read_csv(tmp_path / "epochs.tsv", sep="\t")
    assert epochs["present"].isna().all()
    assert epochs[["amplitude", "frequency", "mi"]].notna().all(axis=None)


def test_a_short_recording_is_refused_and_nothing_written(run, tmp_path):
    assert "--epoch" in run("--epoch", 3600, status=2).err
    assert not (tmp_path / "epochs.tsv").exists()


def test_the_command_writes_the_tables_of_analyse_infraslow(run, tmp_path):
    options = {"epoch": 400, "surrogates": 19, "surrogate": "shuffle", "seed": 3}
    run("--unit", "uV", *(f"--{key}={value}" for key, value in options.items()))
    recording = statecls.read(tmp_path / "eeg.npy", sfreq=128, unit="uV")
    tables = analyse_infraslow(recording, **options).tables()
    assert set(tables) == {file.stem for file in tmp_path.glob("*.tsv")}
    for name, expected in tables.items():
        write_table(copy := tmp_path / "expected.txt", expected)
        assert (tmp_path / f"{name}.tsv").read_text() == copy.read_text(), name
