import warnings
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls import DataWarning, InputError, Recording
from statecls.io import read_events


def night(hours=8, start=time(22), name="night", patient=None):
    recording = Recording(np.zeros(int(hours * 3600)), 1, name=name, patient=patient)
    recording.start_time = start
    return recording


def seizures(path, recording=None):
    return read_events(path, recording=recording or night()).intervals("ictal")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save("labels.xlsx")
    return "labels.xlsx"


@pytest.mark.parametrize(
    "text",
    [
        "onset,duration,label\n7170,90,sz",
        "Start (s);End time;Event\n7170,0;7260;Seizure",
        "Onset [min],End,Type\n119.5,121,GTCS",
        "onset,duration,trial_type\n(min),s,\n119.5,90,sz",
        "start_ms,duration_s,label\n7170000,90,sz",
        "Start (samples),Stop (samples),label\n7170,7260,sz",
        "start,end,label\n119:30,121:00,sz",
        "Start (elapsed),End,label\n1:59:30,2:01:00,sz",
        "start,end,label\n23:59:30,00:01:00,sz",
        "start,end,label\n23.59.30,0.01.00,sz",
        "start,end,label\n11:59:30 PM,12:01:00 a.m.,sz",
        "start,end,label\n2024-02-28 23:59:30,2024-02-29T00:01:00,sz",
        "Clock time,Duration,Note\n23:59:30,1:30,sz",
        "start,duration,label\n1h 59m 30s,1.5 min,sz",
        "Time,Event\n23:59:30,Seizure onset\n00:01:00,Seizure end",
        "Recording start,Seizure start,Seizure end,Type\n22:00,7170,7260,left temporal",
        "SeizureStart,Duration\n7170,90",
        "Clock time,Start (s),Duration,Ereignis\n23:59:30,7170,90,sz",
        "File,start,end,label\nday.edf,1,2,sz\nC:\\EEG\\Night.EDF,,,\n,7170,7260,sz",
    ],
)
def test_a_seizure_is_found_however_it_was_typed(write_file, text):
    assert seizures(write_file(text)) == [(7170, 7260)]


@given(start=st.integers(0, 86399), onset=st.integers(0, 28000), length=st.integers(1, 700))
def test_clock_times_count_from_the_start_across_midnight(write_file, start, onset, length):
    first, begin, end = (
        (datetime.min + timedelta(seconds=start + t)).time() for t in (0, onset, onset + length)
    )
    path = write_file(f"start (clock),end,label\n{begin},{end},sz")
    assert seizures(path, night(start=first)) == [(onset, onset + length)]


@given(start=st.integers(0, 86399), onset=st.integers(0, 28000), by_clock=st.booleans())
def test_unnamed_times_are_read_right_or_refused(write_file, start, onset, by_clock):
    first, typed = (
        (datetime.min + timedelta(seconds=t)).time() for t in (start, onset + start * by_clock)
    )
    try:
        found = seizures(write_file(f"start,duration,label\n{typed},9,sz"), night(start=first))
    except InputError as error:
        found = "(clock) or (elapsed)" in str(error)
    assert found in (True, [(onset, onset + 9)])


@given(
    st.sampled_from(["start,end,label", "time,duration (min),date", "file,sz end,PGES dur,onset"]),
    st.lists(
        st.lists(
            st.sampled_from(
                [
                    *["", "0", "5", "1,5", "-1", "1e99", "1:30", "25:30:00", "9 s", "1:30.5 pm"],
                    *["sz", "sz end", "PGES", "night", "31/2/24", "1/2/24 23:00", "1970-01-01 0:1"],
                ]
            ),
            max_size=4,
        ),
        max_size=3,
    ),
    st.sampled_from([None, night(), night(start=None), night(50)]),
)
def test_any_cells_are_read_or_refused_in_one_line(write_file, header, rows, recording):
    path = write_file("\n".join([header.replace(",", ";"), *map(";".join, rows)]))
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        try:
            sound = all(0 <= a < b for a, b, _ in read_events(path, recording=recording))
        except InputError as error:
            sound = "\n" not in str(error)
    assert sound


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,end,label\n01:10:00,01:11:00,sz", r"Line 2: .*'01:10:00'.*\(clock\) or \(elapsed"),
        ("start,end,label\n23:10,23:12,sz", "4200 s into.*1390 s"),
        ("start,end,label\n12.30,12:45,sz", "unlike the '12.30' on line 2"),
        ("start (min),duration,label\n5,30,sz", "'30' has no clear unit"),
        ("start (mm:ss),end,label\n5.30,6.10,sz", "'5.30' has no clear unit"),
        ("start (epoch),end,label\n5,6,sz", "unit of the column"),
        ("start,onset,end,label\n5,6,7,sz", "both 'start' and 'onset'"),
        ("start,end,label\n50,40,sz", "before the start"),
        ("start,end,label\n23:10:00,23:09:00,sz", "before the start"),
        ("start,end,duration,label\n0,120,2,sz", "120 s, but the duration is '2'"),
        ("start,end,label\n,40,sz", "no start"),
        ("date,start,duration,label\n1/3/24,23:00:00,9,sz\n5/3/24,23:30:00,9,sz", "one way"),
        ("patient,start,end,label\na,1,2,sz\nb,3,4,sz", "several patients"),
        ("a,b\n1,2", "holds no labels"),
    ],
)
def test_ambiguous_or_invalid_times_are_refused_with_advice(write_file, text, cause):
    with pytest.raises(InputError, match=cause):
        seizures(write_file(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,end,label\n23:10:00,23:11:00,sz", "no recording says when"),
        ("file,start,end,label\na,1,2,sz\nb,1,2,sz", "several recordings"),
        ("start (samples),end,label\n1,2,sz", "counts samples"),
    ],
)
def test_a_table_that_needs_its_recording_is_refused_without_it(write_file, text, cause):
    with pytest.raises(InputError, match=cause):
        read_events(write_file(text))


def test_clock_times_in_a_recording_of_days_need_dates_that_settle_them(write_file):
    with pytest.raises(InputError, match="one way"):
        seizures(write_file("start,duration,label\n11:00 pm,9,sz"), night(30))
    path = write_file("start,duration,label\n31/01/2024 23:00,9,sz\n01/02/2024 23:00,9,sz")
    assert seizures(path, night(30)) == [(3600, 3609), (90000, 90009)]


def test_a_clock_time_just_before_the_start_is_reported(write_file):
    with pytest.warns(DataWarning, match="outside.*-30-20 s"):
        assert seizures(write_file("start (clock),end,label\n21:59:30,22:00:20,sz")) == [(0, 20)]


def test_suppression_may_have_columns_of_its_own(write_file):
    path = write_file("Seizure onset,Seizure end,PGES duration (s)\n100,130,20\n900,910,\n")
    events = read_events(path, recording=night())
    assert events.intervals("ictal") == [(100, 130), (900, 910)]
    assert events.intervals("postictal") == [(130, 150)]


def test_rows_without_labels_are_seizures_with_a_warning(write_file):
    with pytest.warns(DataWarning, match="taken for a seizure"):
        assert seizures(write_file("start,end\n1,2")) == [(1, 2)]


def test_a_listed_file_without_seizures_is_interictal_and_an_unlisted_one_unscored(write_file):
    path = write_file("file,start,end,label\nnight.edf,,,none\nday.edf,1,2,sz")
    assert list(read_events(path, recording=night())) == [(0, 28800, "interictal")]
    with pytest.warns(DataWarning, match="does not list noon"):
        assert not read_events(path, recording=night(name="noon"))


def test_folders_or_patients_tell_files_of_one_name_apart(write_file):
    path = write_file("file,start,end,label\np1/night.edf,1,2,sz\np2\\night.edf,3,4,sz")
    assert seizures(path, night(name="/data/p2/night.edf")) == [(3, 4)]
    path = write_file("patient,file,start,end,label\nA,night,1,2,sz\nB,night,3,4,sz")
    assert seizures(path, night(patient="B")) == [(3, 4)]


@pytest.mark.parametrize(
    ("start", "end", "shown", "expected"),
    [
        (time(12, 30), time(13, 5), "h:mm", (750, 785)),
        (time(0, 12, 30), time(0, 13, 5, 500000), "mm:ss.0", (750, 785.5)),
        (time(23, 59, 30), time(0, 1), "h:mm:ss", (7170, 7260)),
        (datetime(2024, 1, 1, 23), datetime(2024, 1, 1, 23, 1), "m/d/yy h:mm", (3600, 3660)),
        (1.234, 20, "General", (1.234, 20)),
    ],
)
def test_excel_times_mean_what_was_typed(start, end, shown, expected):
    book = workbook(labels=[["start", "end", "label"], [start, end, "sz"]])
    for cell in book["labels"][2][:2]:
        cell.number_format = shown
    assert seizures(saved(book)) == [expected]


def test_minutes_that_excel_took_for_hours_are_restored():
    late = [timedelta(hours=25, minutes=30), timedelta(hours=26, minutes=5), "sz"]
    book = workbook(labels=[["start", "end", "label"], [time(12, 30), time(13, 5), "sz"], late])
    with pytest.warns(DataWarning, match="minutes and seconds"):
        assert seizures(saved(book)) == [(750, 785), (1530, 1565)]


def test_a_sheet_is_chosen_by_the_recordings_name():
    header = ["start", "end", "label"]
    path = saved(workbook(day=[header, [1, 2, "sz"]], Night=[header, [3, 4, "sz"]]))
    assert seizures(path) == [(3, 4)]
    with pytest.raises(InputError, match="several sheets"):
        seizures(path, night(name="noon"))


def test_a_table_without_rows_is_reported(write_file):
    with pytest.warns(DataWarning, match="has no rows"):
        assert not read_events(write_file("start,end,label"), recording=night())


@pytest.mark.parametrize(
    "text",
    [
        "start,duration,unit,label|5,2,min,sz",
        "start,duration,Units,label|3E+02,120,s,sz|20,1,Min,artifact",
        "start,duration,Units,label|5,2,min,sz|20,1,s,artifact",
        "start,duration,unit,label|22:05:00,2,min,sz",
        "start (s),duration,duration unit,label|300,2,minutes,sz",
        "start,end,unit,label|300,420,uV,sz",
        "Times in minutes|start,end,label|5,7,sz",
        "Seizure log (min),,||start,end,label|5,7,sz",
        "# Unit: ms|start,end,label|300000,420000,sz",
        "All times are in minutes from the start.|start,end (s),label|5,420,sz",
        "Start in seconds and duration in minutes|start,duration,label|300,2,sz",
        "Times in minutes|start,duration,label|22:05:00,2,sz",
        "Recording of 480 minutes|Length (min): 480|start,end,label|300,420,sz",
        "Seizure times in MS patients|Sex (m)|start,end,label|300,420,sz",
        "start (s),end (s),label|000300,000420,sz",
    ],
)
def test_a_unit_counts_wherever_it_is_stated(write_file, text):
    assert seizures(write_file(text.replace("|", "\n"))) == [(300, 420)]


def test_a_sheets_title_states_its_unit():
    book = workbook(labels=[["Times in minutes"], ["start", "end", "label"], [5, 7, "sz"]])
    assert seizures(saved(book)) == [(300, 420)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,end,unit,label|1,2,min,sz|8,9,,sz", "Line 3: Its unit is ''"),
        ("Times in minutes|Times in seconds|start,end,label|1,2,sz", "both in minutes and in sec"),
        ("start,end,label|000500,000700,sz", "without its colons"),
        ("start,end,label|0.99652778,0.99756944,sz", "fraction of a day"),
        ("onset,duration,trial_type|23:55:00,0.00104167,sz", "fraction of a day"),
    ],
)
def test_numbers_in_an_unclear_unit_are_refused(write_file, text, cause):
    with pytest.raises(InputError, match=cause):
        seizures(write_file(text.replace("|", "\n")))


def test_a_duration_that_lost_its_time_format_is_refused():
    book = workbook(labels=[["start", "duration", "label"], [time(23, 55), 0.00104167, "sz"]])
    with pytest.raises(InputError, match="fraction of a day"):
        seizures(saved(book))


@pytest.mark.parametrize("heading", ["PGES (s)", "PGES", "Suppression (s)", "PGES duration"])
@pytest.mark.parametrize("times", ["Seizure start,Seizure end,Type", "onset,duration,trial_type"])
def test_a_column_named_after_suppression_holds_its_duration(write_file, times, heading):
    path = write_file(f"{times},{heading}\n0,160,sz,40\n900,950,sz,0\n3000,3100,sz,no")
    assert read_events(path, recording=night()).intervals("postictal") == [(160, 200)]


@pytest.mark.parametrize("cell", ["yes", "1"])
def test_suppression_that_is_only_ticked_is_reported(write_file, cell):
    path = write_file(f"Seizure start,Seizure end,PGES\n100,160,{cell}")
    with pytest.warns(DataWarning, match="how long the suppression"):
        assert "postictal" not in read_events(path, recording=night()).states


def test_dates_count_in_a_recording_of_days_that_starts_at_midnight(write_file):
    recording = Recording(np.zeros(30 * 3600), 1)
    recording.start_time = time(0)
    rows = "2024-01-13,10:00:00,10:01:00,sz\n2024-01-14,02:00:00,02:02:00,sz\n"
    found = read_events(write_file(f"date,start,end,label\n{rows}"), recording=recording)
    assert found.intervals("ictal") == [(36000, 36060), (93600, 93720)]


def test_a_start_with_a_utc_offset_is_refused_with_a_cure(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("start,duration,label\n2024-03-31T03:30:00+02:00,60,sz")
    with pytest.raises(InputError, match=r"has a UTC offset.*give time since its start"):
        seizures(path)
