import tracemalloc
from contextlib import nullcontext, suppress
from datetime import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statecls import InputError, read
from statecls.errors import DataWarning
from statecls.io.signals import text_blocks, text_cells

DATA = np.random.default_rng(0).normal(0, 40, (2, 600)).round(3)


def lines(header="time,C3,C4", first=lambda i: f"{i / 200:.3f},", n=600):
    return [header] * bool(header) + [f"{first(i)}{a},{b}" for i, (a, b) in enumerate(DATA.T[:n])]


@pytest.fixture(scope="session")
def load(write_file):
    def load(rows, encoding="utf-8", newline="\n", **said):
        content = (newline.join(rows) + newline).encode(encoding)
        return read(write_file(content, "night.csv"), **{"unit": "uV", **said})

    return load


@given(
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from([[], ["Résumé of night 2"], ["# a, b", ""], ["Age,45", "Ward,3"]]),
)
def test_any_dialect_gives_the_same_recording(load, style, encoding, newline, title):
    rows = [row.translate(str.maketrans(",.", style)) for row in [*title, *lines()]]
    recording = load(rows, encoding, newline)
    assert (recording.channels, recording.sfreq, recording.duration) == (["C3", "C4"], 200, 3)
    assert_allclose(recording.get_data(), DATA)


@pytest.mark.parametrize(
    "rows",
    [
        lines("Time (ms),C3,C4", lambda i: f"{5 * i},"),
        lines("t_us,C3,C4", lambda i: f"{5000 * i},"),
        lines("Timestamp,C3,C4", lambda i: f"{1_700_000_000_000 + 5 * i},"),
        lines("Time,C3,C4", lambda i: f"2020-01-01 10:00:{i / 200:06.3f},"),
        lines(",time,C3,C4", lambda i: f"{i},{i / 200},"),
        lines("# time,C3,C4"),
        lines(""),
        lines("time,C3,C4\nms,uV,uV", lambda i: f"{5 * i},"),
        lines("Sampling rate: 200 Hz\nC3,C4", lambda i: ""),
        lines("# fs = 0.2 kHz", lambda i: ""),
        lines("Sample Rate,200\nindex,AccX,C3,C4", lambda i: f"{i % 256},0.{i},"),
        ["fs=200", *(",".join(map(str, row)) for row in DATA)],
    ],
    ids=lambda rows: rows[0][:20],
)
def test_the_rate_comes_from_a_time_column_or_the_lines_above(load, rows):
    recording = load(rows)
    assert recording.sfreq == 200
    assert_allclose(recording.get_data(), DATA)


@pytest.mark.parametrize("header", ["", "C3,C4", "0,1"])
def test_without_times_the_rate_is_asked_for(load, header):
    rows = lines(header, lambda i: "")
    with pytest.raises(InputError, match=r"give sfreq= \(--sfreq\)"):
        load(rows)
    assert_allclose(load(rows, sfreq=50).get_data(), DATA)


def test_one_column_with_decimal_commas_needs_a_header(load):
    rows = [str(value).replace(".", ",") for value in DATA[0]]
    with pytest.raises(InputError, match="one number or two"):
        load(rows, sfreq=50)
    assert_allclose(load(["Cz", *rows], sfreq=50).get_data(), DATA[:1])


def test_units_come_from_the_headings(load):
    recording = load(lines("time,C3 (mV),C4_uV"), unit=None)
    assert recording.channels == ["C3", "C4"]
    assert_allclose(recording.get_data(), DATA * [[1000], [1]])


def test_missing_cells_are_nan_and_move_nothing(load):
    rows = lines("C3,C4", lambda i: "")
    rows[1], rows[3], rows[5] = "#VALUE!,1", "n/a,1", ","
    with pytest.warns(DataWarning, match="lacks 4 of its values"):
        data = load(rows, sfreq=200).get_data()
    assert np.argwhere(np.isnan(data)).tolist() == [[0, 0], [0, 2], [0, 4], [1, 4]]
    assert_allclose(data[:, 5:], DATA[:, 5:])


def test_gaps_become_segments_and_markers_keep_their_time(load):
    rows = lines("time,marker,C3,C4", lambda i: f"{i / 200 + 7 * (i >= 200)},{'sz' * (i == 400)},")
    recording = load(rows)
    assert recording.segments == ((0, 1), (8, 10))
    assert recording.annotations == ((9, 0, "sz"),)


def test_zero_is_not_a_marker_in_a_text_column(load):
    rows = lines("time,marker,C3,C4", lambda i: f"{i / 200},{'sz' if i == 400 else 0},")
    assert load(rows).annotations == ((2, 0, "sz"),)


def test_a_first_row_with_a_typo_is_not_taken_for_the_header(load):
    rows = ["time,C3", "20:00:00.00,about 5", *(f"20:00:00.{i:02},{i % 7}" for i in range(1, 50))]
    with pytest.raises(InputError, match="mixes words and samples"):
        load(rows)


def test_long_marker_codes_keep_all_their_digits(load):
    rows = lines("time,marker,C3,C4", lambda i: f"{i / 200},{1234567 * (i == 400)},")
    assert load(rows).annotations == ((2, 0, "1234567"),)


@pytest.mark.parametrize("placeholder", ["", "01.01.1985 "])
def test_clock_times_run_across_midnight(load, placeholder):
    stamps = pd.date_range("2020-01-01 23:59:59", periods=600, freq="5ms").strftime("%H:%M:%S.%f")
    recording = load(lines(first=lambda i: f"{placeholder}{stamps[i]},"))
    assert (recording.duration, recording.start_time) == (3, time(23, 59, 59))


@pytest.mark.parametrize("hours", [13, 25])
@pytest.mark.parametrize("between", [[], [",,"]])
@pytest.mark.parametrize("date", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y-%m-%d"])
def test_dates_give_the_length_of_a_pause_overnight(load, date, between, hours):
    times = pd.date_range("2024-02-01 20:00", periods=200, freq="5ms")
    stamps = times.append(times + pd.Timedelta(hours=hours)).strftime(f"{date} %H:%M:%S.%f")
    rows = lines(first=lambda i: f"{stamps[i]},", n=400)
    recording = load([*rows[:201], *between, *rows[201:]])
    assert recording.segments == ((0, 1), (3600 * hours, 3600 * hours + 1))


@pytest.mark.parametrize("style", ["%Y-%m-%dT%H:%M:%S.%f%z", "%d/%m/%Y %T.%f %z", "%T.%f%z", None])
@pytest.mark.parametrize(
    ("zone", "utc"),
    [
        ("Europe/Berlin", "2024-03-31 00:59:59"),
        ("Europe/Berlin", "2024-10-27 00:59:59"),
        ("America/Santiago", "2024-04-07 02:59:59"),  # Back from midnight.
        ("America/Santiago", "2024-09-08 03:59:59"),  # Forward from midnight.
        ("Australia/Lord_Howe", "2024-10-05 15:29:59"),  # By half an hour.
    ],
)
def test_utc_offsets_keep_time_through_a_daylight_saving_change(load, zone, utc, style):
    times = pd.date_range(utc, periods=600, freq="5ms", tz="UTC").tz_convert(zone)
    stamps = times.strftime(style) if style else times.astype(str)
    rows = lines(first=lambda i: f"{stamps[i]},")
    with pytest.warns(DataWarning, match="changes its UTC offset"):
        recording = load([*rows[:201], ",,", *rows[201:]])
    assert (recording.segments, recording.sfreq) == (((0, 3),), 200)
    assert recording.start_time == times[0].time()


@pytest.mark.parametrize(
    ("before", "after", "resumes"),
    [
        ("Z", "+01", 3600),
        ("-0030", "+0:30", 3600),
        ("+530", "+05:00:00", 9000),
        ("", "", 7200),
        ("Z", "+00:00", 7200),
        ("+01:00", "", 7200),
    ],
)
def test_a_pause_lasts_as_long_as_its_offsets_say(load, before, after, resumes):
    stamps = [
        f"2024-03-31T{hour}:00:{i / 200:06.3f}{offset}"
        for hour, offset in [("01", before), ("03", after)]
        for i in range(200)
    ]
    with nullcontext() if resumes == 7200 else pytest.warns(DataWarning, match="UTC offset"):
        recording = load(lines(first=lambda i: f"{stamps[i]},", n=400))
    assert recording.segments == ((0, 1), (resumes, resumes + 1))
    assert recording.start_time == time(1)


def test_a_column_of_words_is_left_out_without_being_quoted(load):
    with pytest.warns(DataWarning, match="words, not samples, under name: left out"):
        recording = load(lines("time,name,C3,C4", lambda i: f"{i / 200},Jane Roe,"))
    assert (len(recording.available), recording.annotations) == (2, ())


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([*lines(), "3,oops,1"], "sample 601 of C3: 'oops' is not a number"),
        ([*lines(), "3,1,1,1,1"], "too many cells"),
        ([*lines(), '3,"1,1'], "quotation mark"),
        ([row.replace(".", ",") for row in lines()], "3 names above 6 columns"),
        (lines(n=3), "10 or more samples"),
        (lines("onset,duration,code"), "lists events"),
        (["path,patient", "a.edf,x"], "no columns of numbers"),
        (["fs: 100", *lines()], "give 200 Hz, not 100"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_for_sure_is_refused(load, rows, cause):
    with pytest.raises(InputError, match=cause):
        load(rows)


@pytest.mark.filterwarnings("ignore::statecls.errors.DataWarning")
@given(edits=st.lists(st.tuples(st.integers(0, 400), st.sampled_from('\n,;" -e#:x9')), max_size=6))
def test_damaged_text_is_read_or_refused_but_never_crashes(load, edits):
    text = list("\n".join(lines(n=30)))
    for position, character in edits:
        text[position] = character
    with suppress(InputError):
        assert 0 < load(["".join(text)]).signals[0].n_samples < 40


def test_real_openbci(shared_data):
    (path,) = shared_data.glob("formats/csv/OpenBCI*")
    recording = read(path)
    assert (recording.sfreq, recording.segments) == (250, ((0, 22_490 / 250),))
    expected = np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9))
    assert_allclose(recording.get_data(), expected.T)


def test_real_muse(shared_data):
    (path,) = shared_data.glob("formats/csv/data_2017*")
    recording, expected = read(path), np.loadtxt(path, delimiter=",", skiprows=1)
    assert (recording.sfreq, recording.segments) == (256, ((0, 30_732 / 256),))
    assert_allclose(recording.get_data(), expected[:, 1:5].T)
    onsets = [note.onset for note in recording.annotations]
    assert_allclose(onsets, np.flatnonzero(expected[:, 6]) / 256)


@pytest.mark.parametrize(
    ("stated", "rate"),
    [
        (": 2.56e+02 Hz", 256),
        (": 2,56E2", 256),
        *((f": 1{mark}024 Hz", 1024) for mark in " \xa0\u202f',"),
        (": 1,024.0 Hz", 1024),
        (": 1.024,0 Hz", 1024),
        (": 1,024 kHz", 1024),
        (": 2 kS/s", 2000),
        (",256,256", 256),
    ],
)
def test_a_stated_rate_is_read_whole(load, stated, rate):
    assert load([f"Sampling rate{stated}", *lines("C3,C4", lambda i: "")]).sfreq == rate


@pytest.mark.parametrize("stated", ["1.024 Hz", "2 x 10^2 Hz"])
def test_an_unclear_rate_gives_way_to_the_time_column(load, stated):
    with pytest.warns(DataWarning, match="unclear"):
        assert load([f"Sampling rate: {stated}", *lines()]).sfreq == 200


@pytest.mark.parametrize(
    ("unit", "stamp"),
    [("seconds", "{:.3f},"), ("hh:mm:ss.mmm", "'0:{:06.3f}',"), ("", "'[10:00:{:06.3f}]',")],
)
def test_single_quoted_names_and_units_are_read(load, unit, stamp):
    header = f"'Elapsed time','Fp1','F7'\n'{unit}','mV','mV'"
    recording = load(lines(header, lambda i: stamp.format(i / 200)), unit=None)
    assert (recording.channels, recording.sfreq) == (["Fp1", "F7"], 200)
    assert_allclose(recording.get_data(), 1000 * DATA)


@pytest.mark.parametrize(
    "name", ["seizure", "class", "patient_id", "Sleep stage", "is_seizure", "target", "y"]
)
def test_columns_of_labels_and_identifiers_are_no_brain_channels(load, name):
    recording = load(lines(f"time,{name},C3,C4", lambda i: f"{i / 200},{i // 400},"))
    assert recording.channels == ["C3", "C4"]
    assert recording.pick(name).get_data().sum() == 200


def test_samples_under_a_label_like_heading_stay_a_channel(load):
    assert load(lines("time,seizure,y")).channels == ["seizure", "y"]


@pytest.mark.parametrize("space", [" ", "\xa0", "\u202f"])
def test_thousands_may_be_set_off_by_spaces(load, space):
    data = DATA + np.array([[0], [1000]])
    rows = [f"{i / 200:.3f};{a:,.4f};{b:,.4f}" for i, (a, b) in enumerate(data.T)]
    rows = [row.replace(",", space).replace(".", ",") for row in rows]
    assert_allclose(load(["time;C3;C4", *rows]).get_data(), data)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("time,C3,C4\ns,-,-", 1),
        ("Time (s),C3,C4\n[s],[a.u.],counts", 1),
        ("time,C3,C4\n\uff08s\uff09,\uff08mV\uff09,\u3010mV\u3011", 1000),
        ("time\uff08s\uff09,C3\uff08mV\uff09,C4 \uff3b\uff4d\uff36\uff3d", 1000),
    ],
)
def test_units_may_be_dashes_or_stand_in_full_width_brackets(load, header, factor):
    recording = load(lines(header), unit="uV" if factor == 1 else None)
    assert (recording.channels, recording.sfreq) == (["C3", "C4"], 200)
    assert_allclose(recording.get_data(), factor * DATA)


@pytest.mark.parametrize("last", ["0.0", "1970-01-01 01:00:00.000"])
@pytest.mark.parametrize(
    "header", [[], ["Sample Index, EXG Channel 0, EXG Channel 1, Timestamp, Timestamp (Formatted)"]]
)
def test_openbci_s_first_row_of_zeros_is_no_sample(load, header, last):
    above = ["%OpenBCI Raw EEG Data", "%Number of channels = 2", "%Sample Rate = 250 Hz", *header]
    rows = [
        f"{i % 256}, {a}, {b}, {1577916000000 + 4 * i}, 22:00:{i / 250:06.3f}"
        for i, (a, b) in enumerate(DATA.T)
    ]
    recording = load([*above, f"0.0,0.0,0.0,0.0,{last}", *rows], unit=None)
    assert (recording.sfreq, recording.start_time) == (250, time(22))
    assert_allclose(recording.get_data(), DATA)


def test_a_first_sample_of_zeros_stays(load):
    assert load(["time,C3,C4", "0,0,0", *lines()[2:]]).duration == 3


def test_a_last_row_that_breaks_off_is_left_out(write_file):
    path = write_file("\n".join([*lines(), "3."]), "night.csv")
    with pytest.warns(DataWarning, match="breaks off"):
        assert_allclose(read(path, unit="uV").get_data(), DATA)


def test_names_in_another_code_page_get_a_warning(load):
    with pytest.warns(DataWarning, match="not UTF-8"):
        load(lines("time,Фп1,Фп2"), "cp1251")


@pytest.mark.parametrize("size", [50, 333, 2000])
def test_the_size_of_the_blocks_changes_nothing(load, monkeypatch, size):
    rows = lines("time,marker,C3,C4", lambda i: f"10:00:{i / 200:06.3f},{'0' if i % 9 else ''},")
    rows[401] = rows[401].replace(",0,", ',"a\nb",')
    rows[300:300] = ["# a comment", *[",,,"] * 30]
    rows = ["Night 2", *rows, *[",,,"] * 30]
    by_channel = ["fs=200", *(f"C{i}  " + "  ".join(map(str, x)) for i, x in enumerate(DATA))]
    monkeypatch.setattr(text_blocks, "_BLOCK_CHARACTERS", 10 * size)
    monkeypatch.setattr(text_blocks, "_PIECE_CHARACTERS", size)
    monkeypatch.setattr(text_cells, "_ROWS_AT_ONCE", size)
    recording = load(rows)
    assert (recording.segments, recording.annotations) == (((0, 3),), ((2, 0, "a\nb"),))
    assert_allclose(recording.get_data(), DATA)
    assert_allclose(load(by_channel).get_data(), DATA)
    with pytest.raises(InputError, match="sample 601 of C3: 'oops'"):
        load([*lines(), "3,oops,1"])


def test_memory_stays_near_the_size_of_the_samples(write_file, monkeypatch):
    monkeypatch.setattr(text_blocks, "_BLOCK_CHARACTERS", 1 << 16)
    path = write_file((",".join(["-12.345", "6.789"] * 8) + "\n") * 40_000, "night.csv")
    tracemalloc.start()
    try:
        recording = read(path, sfreq=100, unit="uV")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.5 * recording.get_data().nbytes


def test_a_number_with_a_misplaced_space_counts_as_missing(load):
    with pytest.warns(DataWarning, match="misplaced space, such as '1 86,8'|lacks 1 of"):
        data = load(["C3;C4", *["1,5;1 206,5"] * 20, "1,5;1 86,8"], sfreq=10).get_data()
    assert_allclose(data[1], [*[1206.5] * 20, np.nan])
