"""Markers as vendors write them, epochs, clock times across pauses, and long tables."""

from datetime import time

import numpy as np
import pytest

from statecls import DataWarning, InputError, Recording
from statecls._core.recording import Annotation
from statecls.errors import collect_warnings
from statecls.io import read_covariate, read_events
from statecls.io.labels import marks

SAMPLE = 1 / 128
BIDS = "onset\tduration\ttrial_type\n"


def night(*notes, segments=((0, 200),)):
    seconds = sum(end - start for start, end in segments)
    recording = Recording(np.zeros(128 * seconds), 128, name="night", segments=segments)
    recording.annotations, recording.start_time = tuple(Annotation(*n) for n in notes), time(22)
    return recording


def annotated(*notes, **options):
    return read_events("annotations", recording=night(*notes), **options)


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("seizure", "seizure end"),
        ("onset", "offset"),
        ("Comment/Seizure onset", "Comment/Seizure end"),
        ("Stimulus/sz start", "Note: sz stop"),
        ("Seizure onset@@EEG C3-REF", "Seizure end@@EEG C3-REF"),
    ],
)
def test_point_markers_of_one_sample_pair_up(write_file, start, end):
    events = annotated((0, SAMPLE, "New Segment/"), (60, SAMPLE, start), (100, SAMPLE, end))
    assert events.intervals("ictal") == [(60, 100)]
    table = write_file(f"{BIDS}60\t0.008\t{start}\n100\t0.008\t{end}\n")
    assert read_events(table, recording=night()) == events
    assert read_events(table).intervals("ictal") == [(60, 100)]
    by_mne = write_file(f"onset,duration,description\n60,{SAMPLE},{start}\n100,{SAMPLE},{end}\n")
    assert read_events(by_mne, recording=night()) == events


def test_a_lone_point_marker_is_no_seizure():
    with pytest.warns(DataWarning, match="duration 0"):
        assert annotated((60, SAMPLE, "seizure")).intervals("ictal") == []


def test_a_seizure_linked_to_several_channels_is_one():
    events = annotated((30, 20, "seizure@@C3"), (32, 25, "seizure@@C4"))
    assert events.intervals("ictal") == [(30, 57)]


def test_a_mapping_applies_with_or_without_the_decoration():
    notes = [(10, 0, "Stimulus/S  1"), (20, 0, "Stimulus/S  2"), (50, 5, "Comment/crise@@C3")]
    mapping = {"S 1": "ictal start", "Stimulus/S 2": "ictal end", "crise": "ictal"}
    assert annotated(*notes, mapping=mapping).intervals("ictal") == [(10, 20), (50, 55)]
    assert annotated((5, 5, "Comment/Awake"), mapping={"*": "keep"}).states == ["awake"]


def test_unknown_words_stay_out_of_reports():
    with collect_warnings() as notes, pytest.warns(DataWarning, match="Jane Roe"):
        annotated((5, 0, "Comment/Jane Roe awake"), (30, 20, "seizure"))
    assert len(notes) == 1
    assert "unknown words" in notes[0]
    assert "Jane" not in notes[0]


@pytest.mark.parametrize("start", [lambda s: f"22:0{s // 60}:{s % 60:02}", str])
def test_evenly_spaced_rows_without_durations_are_epochs(write_file, start):
    words = {0: "interictal", 30: "sz", 60: "sz", 90: "PGES", 150: "interictal", 180: "interictal"}
    table = write_file("StartTime,Label\n" + "".join(f"{start(s)},{w}\n" for s, w in words.items()))
    assert list(read_events(table, recording=night())) == [
        (0, 30, "interictal"),
        (30, 90, "ictal"),
        (90, 120, "postictal"),
        (150, 200, "interictal"),
    ]


def test_sleep_stages_without_durations_are_epochs(write_file):
    events = read_events(write_file("time,state\n0,W\n30,W\n60,N1\n"), mapping={"*": "keep"})
    assert list(events) == [(0, 60, "w"), (60, 90, "n1")]


@pytest.mark.parametrize("rows", ["10,sz\n20,sz\n30,sz", "0,baseline\n47,sz\n160,baseline"])
def test_other_rows_without_durations_are_not_epochs(write_file, rows):
    with pytest.warns(DataWarning, match="duration 0"):
        assert len(read_events(write_file(f"time,label\n{rows}"), recording=night())) == 0


def test_a_seizure_with_a_negative_onset_is_cut_and_censored(write_file):
    with pytest.warns(DataWarning, match="outside the recording"):
        events = read_events(write_file(f"{BIDS}-5\t25\tseizure\n"), recording=night())
    assert events.episodes.to_numpy().tolist() == [[0, 20, "ictal", True]]


@pytest.mark.parametrize(
    ("cells", "resumes"),
    [
        ("22:04:00,22:04:30", 180),
        ("2020-01-04 23:04:00,2020-01-04 23:04:30", 3 * 86400 + 3780),
        ("23:04:00,23:04:30", 3650 * 86400 + 3780),
    ],
)
def test_clock_times_fall_where_something_was_recorded(write_file, cells, resumes):
    recording = night(segments=[(0, 60), (resumes, resumes + 100)])
    events = read_events(write_file(f"start (clock),end,label\n{cells},sz"), recording=recording)
    assert events.intervals("ictal") == [(resumes + 60, resumes + 90)]


def test_a_reading_that_puts_all_events_in_a_gap_loses(write_file):
    recording = night(segments=[(0, 100), (80000, 80100)])
    events = read_events(write_file("start,end,label\n22:00:30,22:00:50,sz"), recording=recording)
    assert events.intervals("ictal") == [(30, 50)]


def test_clock_times_after_a_pause_of_unknown_length_are_refused(write_file):
    recording = night(segments=[(0, 60), (60, 200)])
    before = write_file("start,end,label\n22:00:30,22:00:50,sz")
    assert read_events(before, recording=recording).intervals("ictal") == [(30, 50)]
    with pytest.raises(InputError, match="paused at 60 s"):
        read_events(write_file("start,end,label\n22:00:30,22:01:50,sz"), recording=recording)
    with pytest.raises(InputError, match="paused at 60 s"):
        read_covariate(write_file("time,temp\n22:00:00,36\n22:03:00,35"), recording=recording)


def test_a_unit_in_full_width_brackets_counts(write_file):
    for text in (
        "start\uff08min\uff09,end\u3010min\u3011,label\n1,2,sz",
        "Times\uff08min\uff09\nstart,end,label\n1,2,sz",
    ):
        assert read_events(write_file(text)).intervals("ictal") == [(60, 120)]


@pytest.mark.filterwarnings("ignore::statecls.errors.DataWarning")
def test_overlapping_rows_are_not_all_compared_with_each_other(write_file, monkeypatch):
    compared = []
    monkeypatch.setattr(marks, "_is_harmless_overlap", lambda *pair: compared.append(pair))
    table = write_file(BIDS + "".join(f"{i}\t1000\tsz\n" for i in range(300)))
    assert read_events(table).intervals("ictal") == [(0, 1299)]
    assert len(compared) == 299


def test_suppressions_are_postictal_as_a_naive_loop_finds(write_file):
    rng = np.random.default_rng(0)
    rows = [(10 * i, rng.choice(["sz", "suppression"], p=[0.2, 0.8])) for i in range(200)]
    table = write_file(BIDS + "".join(f"{t}\t5\t{word}\n" for t, word in rows))
    seizures = [t for t, word in rows if word == "sz"]
    expected = [
        (t, t + 5) for t, word in rows if word != "sz" and any(s < t <= s + 30 for s in seizures)
    ]
    assert read_events(table, after_seizure=25).intervals("postictal") == expected
