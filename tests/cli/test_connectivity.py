import numpy as np
import pandas as pd
import pytest

import statecls


@pytest.fixture
def run(command, tmp_path):
    """Runs the command on noise in which the first channel drives the last."""

    def on_noise(*args, channels=2, seconds=100, sfreq=128, status=0):
        data = np.random.default_rng(0).normal(size=(channels, seconds * sfreq))
        data[-1, 1:] += data[0, :-1]
        np.save(tmp_path / "night.npy", data)
        reading = ("--sfreq", sfreq, "--unit", "uV", "--as-recorded")
        return command("connectivity", "night.npy", "--out", "out", *reading, *args, status=status)

    return on_noise


def table(name):
    return pd.read_csv(f"out/{name}.tsv", sep="\t")


def test_without_seizures_the_middle_of_a_long_recording_is_analysed(run, tmp_path):
    assert "Only 50-350 s" in run("--measure", "dtf", seconds=400).err
    assert table("edges").loc[0, ["source", "sink"]].tolist() == ["ch1", "ch2"]
    assert table("centrality")["closeness"].argmax() == 0
    assert "Only 50-350 s" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_stretch_that_is_named_ends_with_a_gappy_recording(command, monkeypatch):
    data = np.random.default_rng(0).normal(size=(2, 50 * 128))
    gappy = statecls.Recording(data, 128, segments=[(0, 20), (1000, 1030)])
    monkeypatch.setattr(statecls, "read", lambda *_, **__: gappy)
    said = command("connectivity", "gappy.edf", "--out", "out", "--measure", "coupling")
    assert "Only 1000-1030 s" in said.err


def test_start_and_end_choose_the_stretch(run):
    run("--start", 10, "--end", 25, "--measure", "dtf")
    assert table("networks").loc[0, ["onset", "duration"]].tolist() == [10, 15]


def test_labelled_seizures_with_suppression_are_compared(run, tmp_path):
    rows = ["0\t80\tinterictal", "80\t5\tictal", "85\t8\tpostictal", "95\t5\tictal"]
    (tmp_path / "e.tsv").write_text("\n".join(["onset\tduration\ttrial_type", *rows]))
    assert "95 s is not compared" in run("--events", "e.tsv", "--measure", "dtf").err
    (row,) = table("networks").itertuples()
    assert (row.baseline_onset, row.postictal_onset, row.duration) == (13.5, 86.5, 5)
    assert row.ratio == pytest.approx(1, abs=0.3)
    assert set(table("edges")["period"]) == {"baseline", "postictal"}


@pytest.mark.parametrize(("seconds", "sfreq"), [(1, 250), (20, 64)])
def test_a_recording_too_short_or_slow_to_classify_still_has_a_network(run, seconds, sfreq):
    run(seconds=seconds, sfreq=sfreq)
    assert table("edges").loc[0, "source"] == "ch1"


@pytest.mark.parametrize(
    ("args", "channels", "message"),
    [((), 1, "one channel"), (("--start", 30, "--end", 20), 2, "a later end")],
)
def test_a_mistake_ends_in_one_line(run, tmp_path, args, channels, message):
    (line,) = run(*args, channels=channels, status=2).err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_the_default_run_has_every_measure_that_the_channels_allow(run):
    assert "--front and --back" in run(seconds=20).err
    assert table("coherence")["coherence"].mean() > 0.4
    assert set(table("vector_coupling")["channel"]) == {"ch1", "ch2"}


def test_measure_chooses_and_groups_are_lists(run, tmp_path):
    run("--measure", "flow", "--front", "ch1,ch2", "--back", "ch3", channels=3, seconds=20)
    assert {file.name for file in (tmp_path / "out").glob("[!.]*.*")} == {"flow.tsv", "report.html"}
    means = table("flow").query("band == 'low_gamma'")[["feedback", "feedforward"]].mean()
    assert means["feedback"] > means["feedforward"]


def test_ten_twenty_names_give_the_groups_and_the_command_says_so(command, tmp_path):
    data = np.random.default_rng(0).normal(size=(2560, 3))
    np.savetxt(tmp_path / "e.csv", data, delimiter=",", header="F3,Cz,O1", comments="")
    said = command("connectivity", "e.csv", "--out", "out", "--sfreq", 256, "--measure", "flow")
    assert "Front: F3 (by default, the frontal" in said.out


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("--measure", "granger"), "coherence"),
        (("--measure", "flow"), "--front and --back"),
        (("--measure", "dtf", "--front", "ch1"), "--measure flow"),
        (("--front", "ch1", "--back", "ch1"), "one group"),
        (("--front", "ch1", "--back", "Oz"), "Oz"),
    ],
)
def test_a_mistaken_measure_or_group_ends_in_one_line(run, args, message):
    (line,) = run(*args, status=2).err.splitlines()
    assert message in line
