import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls import DataWarning, InputError, Recording, StateSequence, read
from statecls.io import read_events
from statecls.io.labels.events import label
from statecls.io.labels.label_words import KNOWN_STATES

HEADER = "onset\tduration\ttrial_type\n"


@given(
    st.lists(st.tuples(st.floats(0.001, 5000), st.sampled_from([*KNOWN_STATES, None])), max_size=12)
)
def test_a_written_sequence_reads_back_the_same(write_file, stretches):
    rows, onset = [], 0.0
    for duration, state in stretches:
        rows += [(onset, duration, state)] if state else []
        onset += duration
    path = write_file("")
    StateSequence(rows).to_tsv(path)
    assert read_events(path) == StateSequence(rows)


def test_real_labels_are_read_with_uncovered_time_unscored(shared_data):
    events = read_events(shared_data / "seizures/mouse_events.tsv")
    assert events.intervals("ictal") == [pytest.approx((733.891, 771.499))]
    assert list(events.at([1, 775, 790])) == ["interictal", "postictal", "unscored"]


def test_names_are_trimmed_and_lowered_and_other_columns_ignored(write_file):
    path = write_file("trial_type\tby\tduration\tonset\n Ictal \tx\t2\t9\nBURST\ty\t1\t0\n")
    assert list(read_events(path)) == [(0, 1, "burst"), (9, 11, "ictal")]


def test_unknown_types_are_unscored_and_listed(write_file):
    path = write_file(HEADER + "0\t5\tsz?\n5\t5\tictal\n7\tn/a\tButton\n")
    with pytest.warns(DataWarning, match="left unscored: 'Button', 'sz.'"):
        assert list(read_events(path).at([2, 7])) == ["unscored", "ictal"]


def test_a_state_without_duration_is_reported(write_file):
    with pytest.warns(DataWarning, match=r"duration 0.*'onset' \(12 s, line 3"):
        assert read_events(write_file(HEADER + "0\t20\tictal\n12\t0\tonset\n")).states == ["ictal"]


def test_an_overlap_from_rounding_goes_to_the_later_row(write_file):
    events = read_events(write_file(HEADER + "0.67\t0.67\tictal\n1.33\t1\tpostictal\n"))
    assert list(events)[1:] == [(0.67, pytest.approx(1.33), "ictal"), (1.33, 2.33, "postictal")]


def test_a_true_overlap_is_refused_with_the_files_name(write_file):
    with pytest.raises(InputError, match=r"table\.tsv, 'ictal' \(0-10 s, line 2\) overlaps 'post"):
        read_events(write_file(HEADER + "0\t10\tictal\n9\t5\tpostictal\n"))


def test_all_bad_times_are_reported_with_their_lines(write_file):
    rows = "0\tlong\tictal\n1\t1\tictal\n\n3\t-1\tictal\n12:75\t1\tictal\ninf\t1\tictal\n"
    with pytest.raises(InputError, match=r"4 bad rows.*2: .*'long'.*5: .*negative.*6: .*'12:75'"):
        read_events(write_file(HEADER + rows))


@pytest.mark.parametrize(
    ("delimiter", "onset", "duration", "expected"),
    [
        (";", "1,234", "5", 1.234),
        (";", "1.234", "5.5", 1.234),
        (";", "1.234,5", "5", 1234.5),
        (";", "1.234", "2.000,5", 1234),
        (";", "1\u00a0234,5", "5", 1234.5),
        ("\t", "1.234", "5", 1.234),
        ("\t", "1,234", "5,5", 1.234),
        ("\t", "1'234.5", "5", 1234.5),
        ("\t", "1,5E+03", "5", 1500),
        (",", '"1,234.5"', "5", 1234.5),
        (",", '"0,234"', "5", 0.234),
    ],
)
def test_the_table_shows_what_a_mark_means(write_file, delimiter, onset, duration, expected):
    path = write_file(f"{HEADER}{onset}\t{duration}\tictal\n".replace("\t", delimiter))
    assert read_events(path).intervals("ictal")[0][0] == expected


@pytest.mark.parametrize(
    ("delimiter", "onset", "duration"),
    [("\t", "1,234", "5"), ("\t", "1,234", "5.5"), (";", "1.234", "5"), (";", "1.234", "5,5")],
)
def test_an_ambiguous_number_is_refused(write_file, delimiter, onset, duration):
    path = write_file(f"{HEADER}{onset}\t{duration}\tictal\n".replace("\t", delimiter))
    with pytest.raises(InputError, match=r"Line 2: .*decimals or thousands: write 1\.2340 or 1234"):
        read_events(path)


def test_bare_decimal_commas_between_commas_are_refused(write_file):
    with pytest.raises(InputError, match="more cells than the header"):
        read_events(write_file("onset,duration,trial_type\n1,5,2,ictal\n"))


def labelled(write_file, rows, **options):
    text = HEADER + "".join("\t".join(map(str, row)) + "\n" for row in rows)
    return read_events(write_file(text), recording=Recording(np.zeros(1000), 1), **options)


def noted(*notes):
    recording = Recording(np.zeros(1000), 1)
    recording.annotations = notes
    return recording


@given(
    seizures=st.lists(st.integers(0, 19), unique=True, min_size=1, max_size=6),
    after=st.integers(0, 200),
    background=st.booleans(),
)
def test_time_away_from_bare_seizures_is_interictal(write_file, seizures, after, background):
    rows = [(50 * i + 5, 20, "sz") for i in seizures] + [(0, 1000, "bckg")] * background
    expected = ["interictal"] * 1000
    for state, length in [("unscored", 20 + after), ("ictal", 20)]:
        for i in seizures:
            for second in range(50 * i + 5, min(50 * i + 5 + length, 1000)):
                expected[second] = state
    events = labelled(write_file, rows, after_seizure=after)
    assert list(events.at(np.arange(1000) + 0.5)) == expected
    assert "unscored" not in events.states


@pytest.mark.parametrize("word", ["PGES", "Post-ictal", "suppression"])
def test_suppression_after_a_seizure_is_postictal_and_not_censored(write_file, word):
    events = labelled(write_file, [(100, 30, "Seizure 1"), (130, 20, word)])
    assert list(events) == [
        (0, 100, "interictal"),
        (100, 130, "ictal"),
        (130, 150, "postictal"),
        (430, 1000, "interictal"),
    ]
    assert list(events.episodes["censored"]) == [True, False, False, True]


def test_a_file_that_names_interictal_implies_none(write_file):
    rows = [(0, 50, "interictal"), (100, 30, "sz")]
    assert list(labelled(write_file, rows)) == [(0, 50, "interictal"), (100, 130, "ictal")]


def test_a_mapping_names_drops_and_unscores_words(write_file):
    rows = [(9, 1, "Crise"), (500, 9, "Nurse"), (600, 9, "off"), (700, 9, "sz")]
    mapping = {"crise": "Ictal", "nurse": None, "OFF": "unscored", "sz": "ignore"}
    states = labelled(write_file, rows, mapping=mapping).at([9.5, 505, 605, 705])
    assert list(states) == ["ictal", "interictal", "unscored", "interictal"]


def test_an_unknown_word_is_not_taken_for_interictal(write_file):
    with pytest.warns(DataWarning, match="'spell'"):
        assert labelled(write_file, [(9, 1, "sz"), (500, 9, "spell")]).at([505]) == "unscored"


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"mapping": {"a": "ictl"}}, "no state"), ({"after_seizure": -1}, "no time")],
)
def test_a_bad_option_is_refused(write_file, options, cause):
    with pytest.raises(InputError, match=cause):
        labelled(write_file, [], **options)


def test_a_seizure_inside_an_interictal_row_is_no_conflict(write_file):
    events = labelled(write_file, [(0, 1000, "interictal"), (100, 30, "sz")])
    assert list(events.at([99, 101, 131])) == ["interictal", "ictal", "interictal"]


@pytest.mark.parametrize(
    ("row", "report", "seizures"),
    [
        ((120, 20, "sz"), "repeat.*line 2.*line 3", [(100, 140)]),
        ((120, 20, "artefact"), "'ictal' holds", [(100, 130)]),
        ((990, 20, "sz"), "outside.*990-1010 s", [(100, 130), (990, 1000)]),
        ((2000, 20, "sz"), "outside.*2000-2020 s", [(100, 130)]),
    ],
)
def test_overlaps_and_labels_outside_are_reported(write_file, row, report, seizures):
    with pytest.warns(DataWarning, match=report):
        assert labelled(write_file, [(100, 30, "sz"), row]).intervals("ictal") == seizures


def test_a_label_in_a_gap_is_reported(write_file):
    recording = Recording(np.zeros(20), 1, segments=[(0, 10), (90, 100)])
    with pytest.warns(DataWarning, match="has gaps: 'ictal'"):
        label(recording, write_file(HEADER + "40\t5\tsz\n"))
    assert list(recording.events) == [(0, 10, "interictal")]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("Seizure onset", "Seizure end"),
        ("SZ1 START", "sz1 stop"),
        ("start of seizure", "End of seizure"),
        ("Seizure", "seizure offset"),
        ("onset", "offset"),
        ("Anfallsbeginn", "Anfall end"),
    ],
)
def test_markers_pair_into_a_seizure(start, end):
    recording = noted((100, 0, start), (130, 0, end), (130, 0, "PGES on"), (140, 0, "PGES off"))
    label(recording, "annotations", {"Anfallsbeginn": "ictal start", "anfall": "ictal"})
    assert list(recording.events)[1:3] == [(100, 130, "ictal"), (130, 140, "postictal")]


def test_a_marker_without_its_partner_labels_nothing_and_is_reported():
    starts = [(50, 0, "sz start"), (400, 0, "sz start")]
    recording = noted(*starts, (410, 0, "sz end"), (900, 0, "sz end"))
    with pytest.warns(DataWarning, match=r"'sz start' \(50 s\), 'sz end' \(900 s\)"):
        label(recording, "annotations")
    assert recording.events.intervals("ictal") == [(400, 410)]
    assert set(recording.events.at([60, 890])) == {"unscored"}


def test_annotations_that_disagree_leave_the_disputed_time_unscored():
    recording = noted((100, 30, "sz"), (120, 30, "PGES"))
    with pytest.warns(DataWarning, match="neither holds"):
        label(recording, "annotations")
    assert list(recording.events.at([110, 125, 140])) == ["ictal", "unscored", "postictal"]


def test_a_recordings_own_file_gives_its_annotations():
    signals = [edfio.EdfSignal(np.arange(100.0), 1, physical_dimension="uV")]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(20, 10, "Seizure")]).write("a.edf")
    recording = read("a.edf")
    label(recording, "a.edf")
    assert list(recording.events) == [(0, 20, "interictal"), (20, 30, "ictal")]
    assert len(recording.files) == 1


def test_rows_are_taken_as_they_are_but_for_the_mapping():
    recording = noted()
    label(recording, [(5, 5, "fit"), (6, 1, "nurse")], {"fit": "ictal", "nurse": None})
    assert list(recording.events) == [(5, 10, "ictal")]


@pytest.mark.parametrize(
    ("name", "seizures", "end"),
    [
        ("aaaaaool_s005_t003.csv_bi", [(514.0059, 524.0119), (709, 726.0006)], 1265),
        ("aaaaahln_s002_t000.csv_bi", [], 305),
        ("sample.tsv", [(36.89, 237.21), (304.56, 425.7), (1023.45, 1047.59)], 3600),
    ],
)
def test_real_tusz_and_szcore_files_give_their_seizures(shared_data, name, seizures, end):
    events = read_events(shared_data / "formats/annotations" / name)
    assert events.intervals("ictal") == [pytest.approx(seizure) for seizure in seizures]
    assert list(events)[-1][1:] == (pytest.approx(end), "interictal")


def test_own_states_can_be_merged_and_renamed(write_file):
    path = write_file("onset,duration,label\n0,30,S3\n30,30,S4\n60,30,REM\n")
    states = read_events(path, mapping={"S3": "N3", "S4": "N3", "*": "keep"})
    assert states == StateSequence([(0, 60, "n3"), (60, 30, "rem")])
    with pytest.raises(InputError, match="no state"):
        read_events(path, mapping={"S3": "ictl", "*": "keep"})
