"""A patient's consecutive files give what the same EEG gives in one file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import statecls
from statecls import DataWarning, Recording
from statecls._core.joining import join_timelines
from statecls._core.timeline import Part, Timeline, parts_of
from statecls.workflows import chunks

TIMES = ["duration", "censored", "suppression", "suppression_censored"]


@pytest.fixture(scope="module")
def data(eeg):
    return eeg(600, (220, 260))


@pytest.fixture
def whole(data, write_piece):
    return statecls.classify(write_piece("whole.edf", data)).seizures


def runs(*files):
    cohort = [statecls.read(file, patient="p") for file in files]
    return [[part.recording.name for part in parts_of(each)] for each in join_timelines(cohort)]


@given(st.lists(st.integers(3, 9), min_size=1, max_size=5), st.integers(0, 45), st.integers(0, 45))
def test_any_range_of_a_timeline_holds_the_files_samples(sizes, start, stop):
    samples, bounds = np.arange(float(sum(sizes))), np.cumsum([0, *sizes])
    parts = [Part(a, Recording(samples[a : a + n], 1)) for a, n in zip(bounds, sizes, strict=False)]
    timeline = Timeline(parts)
    assert timeline.segments == ((0, sum(sizes)),)
    np.testing.assert_array_equal(timeline.signals[0].read(start, stop), samples[start:stop])


@pytest.mark.parametrize("cut", [210, 240, 275])
def test_a_seizure_and_its_suppression_run_across_a_join(data, write_piece, whole, cut):
    # The names sort against the time, and the second file starts on another day or the same.
    write_piece("data/p1/z.edf", data, 0, cut)
    write_piece("data/p1/a.edf", data[::-1], cut, names=("C4", "C3"))
    (row,) = statecls.classify_cohort("data").seizures.to_dict("records")
    (expected,) = whole.to_dict("records")
    assert expected["suppression"] == pytest.approx(30, abs=1)
    assert [row[key] for key in TIMES] == pytest.approx([expected[key] for key in TIMES])
    name, offset = ("a", cut) if cut < expected["onset"] else ("z", 0)
    assert (row["recording"], row["onset"]) == (name, expected["onset"] - offset)
    assert row["clock_time"] == f"23:59:{expected['onset'] - 170:02.0f}"


def test_a_gap_stays_a_gap(data, write_piece):
    write_piece("data/p1/a.edf", data, 0, 276)
    write_piece("data/p1/b.edf", data, 276, delay=60)
    result = statecls.classify_cohort("data")
    assert result.decodings[0].recording.segments == ((0, 276), (336, 660))
    assert result.patients["hours"].tolist() == pytest.approx([600 / 3600])
    (row,) = result.seizures.to_dict("records")
    assert row["suppression_censored"]
    assert row["onset"] + row["duration"] + row["suppression"] == pytest.approx(276)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({"delay": -5}, "overlap"),
        ({"delay": -20}, "overlap"),
        ({"dated": False}, "no date"),
        ({"names": ("C3", "Cz")}, "channels"),
    ],
)
def test_files_that_cannot_join_are_kept_apart_and_named(data, write_piece, second, cause):
    files = write_piece("a.edf", data, 0, 20), write_piece("b.edf", data, 20, 40, **second)
    with pytest.warns(DataWarning, match=f"{cause}.*b"):
        assert runs(*files) == [["a"], ["b"]]


def test_a_long_pause_or_another_patient_starts_a_new_timeline(data, write_piece):
    a, b = write_piece("a.edf", data, 0, 20), write_piece("b.edf", data, 20, 40)
    assert runs(b, write_piece("c.edf", data, 40, 60, delay=901), a) == [["c"], ["a", "b"]]
    cohort = [statecls.read(a, patient="p"), statecls.read(b, patient="q")]
    assert join_timelines(cohort) == cohort


def test_chunks_change_no_seizure_even_on_their_border(eeg, write_piece, monkeypatch):
    data = eeg(2400, (580, 620), (1150, 1190), (1810, 1850))
    for first in range(0, 2400, 300):
        write_piece(f"data/p1/{first}.edf", data, first, first + 300)
    expected = statecls.classify_cohort("data")
    for name, seconds in {"CHUNK": 600, "BEFORE": 500, "AFTER": 400}.items():
        monkeypatch.setattr(chunks, name, seconds)
    assert len(chunks.plan_chunks(expected.decodings[0].recording)) == 4
    result = statecls.classify_cohort("data")
    assert len(expected.seizures) == 3
    edges = [
        each.seizures[["onset", "duration", "suppression"]].cumsum(axis=1)
        for each in (result, expected)
    ]
    # With so little context, the low-voltage onset of up to 8 s may come and go.
    assert np.all(np.abs(edges[0] - edges[1]) <= [8, 0.2, 0.2])
    assert result.seizures["recording"].tolist() == ["300", "900", "1800"]
    assert result.decodings[0].posteriors.index.tolist() == list(range(0, 2400, 2))
    assert result.patients["unscored_hours"].tolist() == [0]


def test_evaluate_counts_a_seizure_across_a_join_once(data, write_piece):
    for patient in "pq":
        write_piece(f"data/{patient}/{patient}1.edf", data, 0, 240)
        write_piece(f"data/{patient}/{patient}2.edf", data, 240)
        header = "onset\tduration\ttrial_type\n"
        Path(f"data/{patient}/{patient}1_events.tsv").write_text(
            f"{header}0\t220\tinterictal\n220\t20\tictal\n"
        )
        Path(f"data/{patient}/{patient}2_events.tsv").write_text(
            f"{header}0\t20\tictal\n20\t30\tpostictal\n50\t310\tinterictal\n"
        )
    evaluation = statecls.evaluate(None, "data", tracking=False, out="out")
    assert (evaluation.metrics["seizures"], evaluation.metrics["seizures_found"]) == (2, 2)
    assert evaluation.durations.loc["postictal", ["n", "n_censored"]].tolist() == [2, 0]
    second = pd.read_csv("out/predictions/p2_events.tsv", sep="\t")
    assert second["trial_type"].tolist() == ["ictal", "postictal", "interictal"]
    assert second["onset"].tolist() == pytest.approx([0, 20, 50], abs=1)
    trained = statecls.train(None, "data", tracking=False)
    assert trained[-1].shortest_episodes_["ictal"] == 40
