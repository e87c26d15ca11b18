from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from statecls.simulate.arousal import arousal_recording


@pytest.fixture
def run(command):
    def on_three_states(*args, labels=None, status=0):
        np.save("rat.npy", arousal_recording(10).get_data())
        if labels:
            Path("labels.csv").write_text(f"onset,duration,label\n{labels}", encoding="utf-8")
            args = (*args, "--events", "labels.csv")
        reading = ("--sfreq", 512, "--unit", "uV")
        return command("spectra", "rat.npy", "--out", "out", *reading, *args, status=status)

    return on_three_states


def states():
    return pd.read_csv("out/states.tsv", sep="\t")


def test_labels_in_the_users_own_words_are_states(run):
    labels = "0,10,Baseline\n10,10,Propofol 2.5\n20,4,artefact\n24,6,talk\n"
    assert not run("--band", "slow=0-4", "--map", "talk=ignore", labels=labels).err
    table = states()
    assert table["state"].tolist() == ["baseline", "propofol 2.5"]
    assert table["power"][1] > 3 * table["power"][0]


def test_one_channel_without_labels_gives_power_alone(run):
    assert "Coherence is left out" in run("--channel", "ch1").err
    assert states()["state"].tolist() == ["all"] * 8


def test_a_bad_time_of_an_own_state_is_an_error(run):
    assert "soon" in run(labels="0,10,awake\nsoon,10,propofol\n", status=2).err


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--bands", "human", "clinical"),
        ("--band", "8-13", "alpha=8-13"),
        ("--band", "a=300-400", "No band"),
        ("--epoch", 99, "1-30"),
    ],
)
def test_bad_options_name_their_cure(run, option, value, message):
    assert message in run(option, value, status=2).err


@pytest.mark.parametrize(
    ("options", "name", "low", "high"),
    [((), "theta", 5, 10), (("--bands", "clinical"), "alpha", 8, 13)],
)
def test_nine_hertz_is_alpha_in_the_clinical_bands(command, options, name, low, high):
    np.save("wave.npy", np.sin(2 * np.pi * 9 * np.arange(0, 4, 1 / 512)))
    shown = command("spectra", "wave.npy", "--sfreq", 512, "--unit", "uV", *options, "--out", "out")
    for table in ("states", "power", "channels"):
        rows = pd.read_csv(f"out/{table}.tsv", sep="\t")
        strongest = rows.loc[rows["power"].idxmax()]
        assert strongest[["band", "low_hz", "high_hz"]].tolist() == [name, low, high]
    for text in (shown.out, Path("out/report.html").read_text(encoding="utf-8")):
        assert f"{name} {low}–{high}" in text
        assert ("--bands clinical" in text) == (not options)


def test_a_band_is_added_to_a_set(run):
    run("--bands", "clinical", "--band", "sigma=12-16", "--channel", "ch1")
    assert states()["band"].tolist() == ["delta", "theta", "alpha", "beta", "gamma", "sigma"]
