import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import statecls
from statecls import InputError, StateSequence
from statecls.cli import main
from statecls.workflows.reviewing.decisions import DECISIONS
from statecls.workflows.reviewing.events import painted
from statecls.workflows.stored import RESULT

GOLDEN = Path(__file__).parent / "golden" / "decisions-format-1.json"


def times(event):
    return [event["onset"], event["offset"], event["end"]]


def test_each_action_gives_its_review_and_undo_takes_each_back_after_a_restart(tab, open_tab, out):
    model_output, first = (out / RESULT).read_bytes(), tab.events[0]
    steps = [
        (("accept", 0), {}, ["accepted", "unreviewed"]),
        (("move", 0), {"onset": 215}, ["corrected", "unreviewed"]),
        (("accept", 0), {}, None),  # Changes nothing, and so is no step to undo.
        (("move", 0), {"onset": first["onset"]}, ["accepted", "unreviewed"]),
        (("reject", 1), {}, ["accepted", "rejected"]),
        (("add",), {"onset": 50, "offset": 60}, ["added", "accepted", "rejected"]),
        (("reject", 0), {}, ["accepted", "rejected"]),
        (("clear", 1), {}, ["accepted", "unreviewed"]),
    ]
    earlier = []
    for arguments, details, expected in steps:
        before = [(times(event), event["review"]) for event in tab.events]
        tab.decide(*arguments, **details)
        if expected:
            assert tab.reviews == expected
            earlier.append(before)
    restarted = open_tab()
    for before in reversed(earlier):
        restarted.undo()
        assert [(times(event), event["review"]) for event in restarted.events] == before
    restarted.undo(status=400)
    assert (out / RESULT).read_bytes() == model_output


def test_a_note_alone_reviews_nothing(tab):
    tab.decide("note", 0, note=" ask\nDr <b>X</b> ")
    assert (tab.events[0]["note"], tab.events[0]["review"]) == ("ask Dr <b>X</b>", "unreviewed")
    tab.decide("accept", 0)
    assert (tab.events[0]["note"], tab.events[0]["review"]) == ("ask Dr <b>X</b>", "accepted")


def test_a_seizure_takes_in_an_unreviewed_detection_but_not_a_confirmed_one(tab):
    tab.decide("move", 0, offset=530, end=530)
    assert tab.reviews == ["corrected"]
    tab.undo()
    tab.decide("accept", 1)
    assert "confirmed" in tab.decide("move", 0, status=400, offset=530, end=530)["error"]
    tab.decide("move", 0, end=690)
    assert tab.events[0]["end"] == pytest.approx(tab.events[1]["onset"])


@pytest.mark.parametrize(
    "edit",
    [
        {"onset": 60, "offset": 50},
        {"onset": 50, "offset": 60, "end": 55},
        {"onset": -5, "offset": 10},
        {"onset": 690, "offset": 760},  # Across the gap.
        {"onset": 840, "offset": 900},
        {"onset": "1", "offset": 5},
        {"onset": float("nan"), "offset": 5},
        {"onset": 1, "offset": 5, "timeline": 9},
    ],
)
def test_impossible_times_are_refused(tab, out, edit):
    tab.decide("add", status=400, **edit)
    assert not (out / DECISIONS).exists()


def test_a_second_tab_adds_to_the_first_and_is_told_of_a_stale_edit(tab, open_tab):
    second = open_tab()
    stale = second.events[0]
    tab.decide("accept", 0)
    second.undo(status=409)
    second.decide("reject", 1)
    assert "another tab" in second.decide("reject", stale, status=409)["error"]
    assert tab.reviews == second.reviews == ["accepted", "rejected"]


def test_servers_that_save_at_the_same_time_lose_no_decision(tab, open_tab):
    def add_some(start):
        own = open_tab()
        for onset in range(start, start + 40, 5):
            own.decide("add", onset=onset, offset=onset + 2)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_some, range(0, 160, 40)))
    assert [event["onset"] for event in tab.refresh()][:32] == list(range(0, 160, 5))


def test_a_failed_save_is_reported_and_leaves_the_earlier_decisions(tab, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    tab.decide("accept", 0)
    monkeypatch.setattr("os.fsync", full_disk)
    assert "No space" in tab.decide("reject", 1, status=500)["error"]
    assert tab.reviews == ["accepted", "unreviewed"]


def test_format_1_is_still_read_and_written(tab, out):
    (out / "review").mkdir()
    shutil.copy(GOLDEN, out / DECISIONS)
    assert tab.reviews == ["corrected", "unreviewed", "added"]
    assert (times(tab.events[0]), tab.events[0]["note"]) == ([219.5, 260, 285], "starts at C3")
    tab.decide("accept", 1)
    tab.undo()
    assert json.loads((out / DECISIONS).read_text()) == json.loads(GOLDEN.read_text()) | {
        "revision": 5
    }
    tab.undo()
    assert tab.reviews == ["rejected", "unreviewed", "added"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"undo"', "", "damaged"),
        ('"corrected"', '"fine"', "damaged"),
        ("40.5", "NaN", "damaged"),
        ('"format": 1', '"format": 2', "newer"),
    ],
)
def test_a_file_that_cannot_be_read_is_never_overwritten(tab, out, capsys, old, new, cause):
    (out / "review").mkdir()
    (out / DECISIONS).write_text(text := GOLDEN.read_text().replace(old, new))
    assert cause in tab.decide("accept", 1, status=400)["error"]
    assert main(["review", "out", "--rebuild"]) == 2
    assert cause in capsys.readouterr().err
    with pytest.raises(InputError, match=cause):
        statecls.classify_cohort("data", out="out")
    assert (out / DECISIONS).read_text() == text


@pytest.mark.parametrize("seed", range(5))
def test_painting_states_equals_painting_an_array(seed):
    rng, names = np.random.default_rng(seed), np.array(["a", "b", "c"], dtype=object)
    seconds = rng.choice(names, 10).repeat(10)
    states = StateSequence.from_windows(np.arange(100), seconds, 1, [(0, 100)])
    spans = [(*np.sort(rng.integers(101, size=2)), rng.choice(names)) for _ in range(6)]
    for start, end, state in spans:
        seconds[start:end] = state
    assert painted(states, spans) == StateSequence.from_windows(np.arange(100), seconds, 1)
