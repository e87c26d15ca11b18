import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import edfio
import numpy as np
import pandas as pd
import pytest

import statecls
from statecls.review.app import create_app
from statecls.review.session import Session
from statecls.simulate import waveforms

SFREQ = 128
START = datetime(2031, 7, 19, 23, 56, 10)
ORIGIN = {"Origin": "http://localhost"}


def make_eeg(seconds, seizures=(), scratches=(), seed=0):
    """Seizures with 30 s of suppression, and 20 s of rhythmic artifact at `scratches`."""
    rng = np.random.default_rng(seed)
    data = waveforms.interictal(rng, 2, seconds * SFREQ, SFREQ)
    for start, end in seizures:
        waveforms.add_seizure(rng, data, SFREQ, (start, end), np.full(2, 4))
        data[:, end * SFREQ : (end + 30) * SFREQ] *= 0.15
    t = np.arange(20 * SFREQ) / SFREQ
    for start in scratches:
        phase = 2 * np.pi * rng.uniform(4.8, 5.2) * t
        wave = np.sin(phase) + 0.5 * np.sin(2 * phase) + 0.25 * np.sin(3 * phase)
        data[:, start * SFREQ :][:, : len(t)] += rng.uniform(4.5, 5.5) * wave
    return 30 * data


def write_edf(path, data, first=0, last=None, *, delay=0, names=("C3", "C4")):
    """Writes seconds `first` to `last` of the data. The header is `delay` seconds late."""
    signals = [
        edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV", physical_range=(-2e3, 2e3))
        for row, name in zip(data[:, first * SFREQ : last and last * SFREQ], names, strict=True)
    ]
    start = START + timedelta(seconds=first + delay)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    header = edfio.Recording(startdate=start.date())
    edfio.Edf(signals, recording=header, starttime=start.time()).write(path)


@pytest.fixture(scope="session")
def simulated():
    return SimpleNamespace(eeg=make_eeg, write=write_edf, sfreq=SFREQ)


@pytest.fixture(scope="session")
def classified(tmp_path_factory):
    """p1 has a seizure across two files, one more, and after a gap a third file. p2 has none."""
    root, data = tmp_path_factory.mktemp("review"), make_eeg(800, [(220, 260), (500, 540)])
    write_edf(root / "data/p1/a.edf", data, 0, 240)
    write_edf(root / "data/p1/b.edf", data, 240, 700)
    write_edf(root / "data/p1/c.edf", data, 700, delay=50)
    write_edf(root / "data/p2/d.edf", make_eeg(200, seed=1))
    statecls.classify_cohort(root / "data", out=root / "out")
    return root


@pytest.fixture
def out(classified, tmp_path):
    """The working folder gets its own copy of `data` and `out`."""
    shutil.copytree(classified, tmp_path, dirs_exist_ok=True)
    return tmp_path / "out"


@pytest.fixture
def no_reports(monkeypatch):
    """Drawing a report takes most of a rebuild's time."""
    monkeypatch.setattr(
        "statecls.report.seizures.cohort.cohort_page",
        lambda result: SimpleNamespace(write=lambda path, **_: path.write_text("")),
    )


class Tab:
    """Does what the page does, through a server of its own."""

    def __init__(self, folder="out"):
        self.folder, self.client = Path(folder), create_app(Session(folder)).test_client()
        self.refresh()

    def refresh(self):
        self.state = self.client.get("/api/state").json
        return self.events

    @property
    def events(self):
        return [event for event in self.state["events"] if not event["nearMiss"]]

    @property
    def reviews(self):
        return [event["review"] for event in self.refresh()]

    def post(self, name, status=200, **body):
        response = self.client.post(f"/api/{name}", json=body, headers=ORIGIN)
        assert response.status_code == status, response.json
        if "events" in response.json:
            self.state = response.json
        return response.json

    def decide(self, action, event=None, status=200, **details):
        """`event` is one of the state's, or its number among those that are no near miss."""
        event = self.events[event] if isinstance(event, int) else event or {"timeline": 0}
        edit = {**event, "result": self.state["result"], "action": action, **details}
        return self.post("decide", status, **edit)

    def undo(self, status=200):
        return self.post("undo", status, revision=self.state["revision"])

    def binary(self, path, dtype="<f4", **query):
        content = self.client.get(f"/api/timelines/{path}", query_string=query).data
        length = int.from_bytes(content[:4], "little")
        return json.loads(content[4 : 4 + length]), np.frombuffer(content[4 + length :], dtype)

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.tsv", sep="\t")


@pytest.fixture(scope="session")
def open_tab():
    return Tab


@pytest.fixture
def tab(out):
    return Tab()
