import shutil
from pathlib import Path

import numpy as np
import pytest

import statecls
from statecls import DataWarning
from statecls.cli import main
from statecls.io import read_events, write_cohort
from statecls.models.seizures.details import seizure_table
from statecls.workflows.stored import load_result


def test_tables_and_report_show_the_decisions(tab, out):
    tab.decide("move", 0, onset=215, offset=261, end=280)
    tab.decide("note", 0, note="=1+1 <script>x</script>")
    tab.decide("reject", 1)
    tab.decide("add", timeline=1, onset=100, offset=103)
    assert tab.state["stale"]
    assert "3 of 3 events" in tab.post("rebuild")["message"]
    tab.refresh()
    assert not tab.state["stale"]

    seizures = tab.table("seizures")
    columns = ["recording", "onset", "duration", "suppression", "clock_time", "review"]
    assert seizures[columns].to_numpy().tolist() == [
        ["a", 215, 46, 19, "23:59:45", "corrected"],
        ["d", 100, 3, 0, "23:57:50", "added"],
    ]
    assert seizures["note"][0] == "'=1+1 <script>x</script>"
    assert seizures["confidence"].isna().tolist() == [False, True]
    counts = tab.table("patients")[["seizures", "reviewed", "unreviewed", "added", "rejected"]]
    assert counts.to_numpy().tolist() == [[1, 1, 0, 0, 1], [1, 1, 0, 1, 0]]
    assert tab.table("rejected")[["recording", "detected"]].to_numpy().tolist() == [["b", True]]
    second_file = read_events(out / "events/b_events.tsv")
    assert (second_file.intervals("ictal"), second_file.intervals("postictal")) == (
        [(0, 21)],
        [(21, 40)],
    )
    report = (out / "report.html").read_text()
    assert "Reviewed by hand: 3 of 3" in report
    assert "&lt;script&gt;x" in report
    written = [*out.rglob("*.*sv"), out / "review/decisions.json"]
    assert not [file for file in written if "2031-" in file.read_text()]

    # The measures are those of the reviewer's times.
    (decoding, _) = load_result(out)[0].decodings
    rows = [(0, 215, "interictal"), (215, 46, "ictal"), (261, 19, "postictal")]
    states = statecls.StateSequence(rows, decoding.recording.segments)
    (expected,) = seizure_table(decoding.recording, states, decoding.posteriors).itertuples()
    assert seizures["channels"][0] == expected.channels
    assert seizures["suppression_amplitude"][0] == round(expected.suppression_amplitude, 3)
    assert expected.suppression_amplitude != decoding.seizures["suppression_amplitude"][0]


@pytest.mark.usefixtures("no_reports")
def test_removing_the_decisions_restores_the_models_tables(tab, out):
    before = {file: file.read_bytes() for file in out.rglob("*.tsv")}
    tab.decide("reject", 0)
    tab.post("rebuild")
    assert (out / "review/cohort.csv").is_file()
    (out / "review/decisions.json").unlink()
    tab.refresh()
    assert tab.state["stale"]
    assert main(["review", "out", "--rebuild"]) == 0
    assert {file: file.read_bytes() for file in out.rglob("*.tsv")} == before
    assert not (out / "review/cohort.csv").exists()


@pytest.mark.usefixtures("no_reports")
def test_the_reviewed_cohort_has_the_labels_and_reading_options(out, open_tab):
    statecls.classify_cohort("data", out="out", channel=["C4", "C3"], unit="uV")
    tab = open_tab()
    tab.decide("move", 0, onset=215, offset=261, end=280)
    undecided = tab.events[1]
    tab.post("rebuild")
    first, second = statecls.read_cohort("out/review/cohort.csv")
    assert (first.patient, first.name, first.channels) == ("p1", "a", ["C4", "C3"])
    assert first.events.at([10, 216]).tolist() == ["interictal", "ictal"]
    moments = np.array([250, 270, 285, undecided["onset"] + 1, undecided["end"] - 1]) - 240
    expected = ["ictal", "postictal", "interictal", "unscored", "unscored"]
    assert second.events.at(moments).tolist() == expected
    tab.decide("reject", 1)
    tab.post("rebuild")
    second = statecls.read_cohort("out/review")[1]
    assert second.events.at(moments[3:]).tolist() == ["interictal", "interictal"]


@pytest.mark.usefixtures("no_reports")
@pytest.mark.filterwarnings("ignore::statecls.DataWarning")  # Two patients are few.
def test_evaluate_scores_against_the_reviewed_seizures(tab):
    tab.decide("accept", 0)
    tab.decide("add", timeline=1, onset=100, offset=115)  # Nothing there can be detected.
    tab.post("rebuild")
    scores = statecls.evaluate(None, "out/review/cohort.csv", tracking=False).scores
    assert scores.seizures["onset_error"].notna().tolist() == [True, False]


@pytest.mark.usefixtures("no_reports")
def test_decisions_survive_a_model_that_finds_nothing_and_files_that_come_and_go(tab):
    tab.decide("accept", 0)
    tab.decide("reject", 1)
    tab.decide("add", timeline=1, onset=100, offset=110)
    accepted = tab.events[0]

    result = statecls.classify_cohort("data/p1", out="out", patient="renamed", sensitivity=1e-9)
    assert result.seizures[["patient", "review"]].to_numpy().tolist() == [["renamed", "accepted"]]
    assert result.seizures["duration"][0] == pytest.approx(accepted["offset"] - accepted["onset"])
    assert (result.rejected["detected"].tolist(), result.absent_decisions) == ([False], 1)
    tab.decide("accept", 1, status=409)  # The open tab still shows the earlier result.
    assert (tab.reviews, tab.state["absent"]) == (["accepted", "rejected"], 1)

    # Without the first file, the timeline's seconds differ; and the recordings have moved.
    shutil.move("data", "moved")
    Path("moved/p1/a.edf").unlink()
    result = statecls.classify_cohort("moved", out="out", sensitivity=0.7)
    assert result.rejected[["recording", "detected"]].to_numpy().tolist() == [["b", True]]
    assert not result.seizures["onset"].between(240, 300).any()
    assert (result.seizures["review"].iloc[-1], result.absent_decisions) == ("added", 1)


@pytest.mark.usefixtures("no_reports")
def test_a_decision_does_not_pass_to_another_patients_file_of_the_same_name(tab):
    tab.decide("add", timeline=1, onset=100, offset=110)
    shutil.copytree("data/p2", "other/p3")
    result = statecls.classify_cohort("other", out="out", patient="p3")
    assert (len(result.seizures), result.absent_decisions) == (0, 1)


@pytest.mark.usefixtures("no_reports")
def test_a_corrected_seizure_keeps_its_times_if_its_file_cannot_be_read(tab):
    tab.decide("move", 1, onset=495)
    Path("data/p1/b.edf").write_bytes(b"")
    with pytest.warns(DataWarning, match="no other measures"):
        tab.post("rebuild")
    assert tab.table("seizures")["onset"][1] == 255


def test_a_near_miss_counts_only_once_it_is_accepted(out, open_tab, no_reports):
    assert statecls.classify_cohort("data", out="out", sensitivity=1e-9).seizures.empty
    tab = open_tab()
    first, second = sorted(tab.state["events"], key=lambda event: -event["confidence"])[:2]
    assert tab.events == []
    tab.decide("accept", first)
    tab.decide("reject", second)
    tab.post("rebuild")
    assert tab.table("seizures")["review"].tolist() == ["added"]
    assert tab.table("patients")["rejected"].sum() == 0


def test_the_report_on_one_file_says_what_was_reviewed(simulated, open_tab):
    simulated.write("night.edf", simulated.eeg(200, [(100, 130)]))
    assert main(["classify", "night.edf", "--out", "out"]) == 0
    tab = open_tab()
    tab.decide("reject", 0)
    tab.decide("add", onset=40.3, offset=45.1, end=47)
    tab.post("rebuild")
    assert "2 of 2 events (1 added and 1 rejected)" in Path("out/report.html").read_text()
    assert read_events("out/events.tsv").intervals("ictal") == [pytest.approx((40.3, 45.1))]
    assert len(tab.table("rejected")) == 1


def test_reviewed_suppressions_get_their_own_tables_and_survive_a_rerun(open_tab):
    write_cohort(statecls.simulate.burst_recording(60, sfreq=128, name="case"), "data")
    command = ["bursts", "data/case.edf", "--out", "out"]
    assert main(command) == 0
    tab = open_tab()
    first, second, *rest = tab.events
    assert len(tab.events) == tab.table("summary")["suppressions"][0]
    assert tab.binary("0/page", start=0)[1].std() > 0
    assert tab.client.get("/api/timelines/0/baseline?before=30").json["amplitude"] > 10
    tab.decide("reject", 0)
    tab.decide("move", 1, onset=second["onset"] + 0.3)
    assert main(command) == 0
    reviews = tab.table("review/suppressions")["review"].tolist()
    assert reviews == ["rejected", "corrected", *["unreviewed"] * len(rest)]
    (summary,) = tab.table("review/summary").itertuples()
    removed = first["offset"] - first["onset"] + 0.3
    assert summary.ratio_before_review - summary.ratio == pytest.approx(removed / 60, abs=1e-3)
    assert summary.ratio_before_review == pytest.approx(tab.table("summary")["ratio"][0], abs=1e-3)
