from datetime import time

import numpy as np
import openpyxl
import pytest

from statecls import Recording
from statecls.errors import InputError
from statecls.io.tables.covariates import read_covariate


def night(hours=1, start=time(23, 50)):
    recording = Recording(np.zeros(hours * 3600), 1)
    recording.start_time = start
    return recording


def read(tmp_path, text, column=None, recording=None):
    (tmp_path / "log.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return read_covariate(tmp_path / "log.csv", column, recording=recording or night())


@pytest.mark.parametrize(
    "text",
    [
        "time,temp|0,36.5|2400,30",
        "seconds,temp|2400,30|0,36.5|0,36.5",
        "t (min),temp,note|0,36.5,start|20,n/a,probe out|40,30,",
        "Cooling log||Time (mm:ss);Temp|0:00;36,5|40:00;30",
        "time,temp|min,°C|0,36.5|40,30",
        "Times in minutes|time,temp|0,36.5|40,30",
        "onset\ttemp|00:00\t36.5 °C|40:00\t30°C",
        "time (clock),temp|23:50,36.5|00:30,30",
        "time,temp|12:30 AM,30|11:50 PM,36.5",
        "date,time,temp|01/02/2024,23:50:00,36.5|02/02/2024,00:30:00,30",
        "date,time,temp|24-02-01,23:50:00,36.5|24-02-02,00:30:00,30",
        "datetime,temp|2024-12-31 23:50,36.5|2025-01-01 00:30,30",
        "time (hh:mm elapsed),temp|0:00,36.5|0:40,30",
    ],
)
def test_the_ways_of_typing_one_log_agree(tmp_path, text):
    assert read(tmp_path, text).to_dict() == {0: 36.5, 2400: 30}


def test_a_workbook_with_times_of_day_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Time", "Temp (°C)"), (time(8, 25), 36.5), (time(9, 10), 30)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    found = read_covariate(tmp_path / "log.xlsx", recording=night(1, time(8, 30)))
    assert (found.name, found.to_dict()) == ("temp (°C)", {-300: 36.5, 2400: 30})


def test_clock_times_start_before_a_long_recording_and_pass_two_midnights(tmp_path):
    text = "time (clock),dose|23:00,1|09:00,2|19:00,3|05:00,4"
    hours = read(tmp_path, text, recording=night(30, time(0))).index / 3600
    assert list(hours) == [-1, 9, 19, 29]


def test_a_date_holds_for_the_rows_below_even_if_its_own_row_has_no_value(tmp_path):
    text = "date,time,temp|2024-01-01,00:00,36|,12:00,35|2024-01-02,00:00,|,04:00,34"
    found = read(tmp_path, text, recording=night(30, time(0)))
    assert dict(zip(found.index / 3600, found, strict=True)) == {0: 36, 12: 35, 28: 34}


def test_times_that_are_in_order_only_on_the_clock_are_clock_times(tmp_path):
    found = read(tmp_path, "time,temp|23:45,36|23:55,35|00:10,30|00:55,25")
    assert list(found.index) == [-300, 300, 1200, 3900]


def test_a_column_is_chosen_without_its_unit(tmp_path):
    text = "time,Temp (°C),Dose (mg/h)|0,36,5|60,35,|120,34,7"
    assert read(tmp_path, text, "dose").to_dict() == {0: 5, 120: 7}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,temp,dose|0,36,1|60,35,2", "several columns.*'temp', 'dose'"),
        ("0,36|60,35", "no 'time' column"),
        ("time,temp|0,36|60,35|60,34", "Line 4.*another value"),
        ("time,temp|0,36|60,cold", "Line 3.*'cold'"),
        ("time,temp|0,36 C|30,35 C|60,95 F", "Line 4.*unit"),
        ("time,temp|0,36,5|60,35,5", "more cells"),
        ("time,temp|0,36|,35", "Line 3.*no time"),
        ("time,temp|0830,36|0845,35", "no clear unit"),
        ("time,temp|30,36|45:00,35", "one way"),
        ("time,temp|08:30,36|09:15,35", "hours and minutes"),
        ("time (clock),temp|08:30,36|09:15,35", "covers"),
        ("time (days),temp|0,36|1,35", "unit"),
        ("start,end,dose|0,60,1|60,90,2", "periods"),
        ("date,time,temp|30/04/24,23:55,36|31/04/24,00:30,35", "no valid date"),
        ("time,temp|0,36", "two rows"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_clock_times_that_fit_either_day_are_refused(tmp_path):
    with pytest.raises(InputError, match="more than one day"):
        read(tmp_path, "time (clock),temp|08:30,36|09:15,35", recording=night(48))


@pytest.mark.parametrize("offset", ["Z", "+01:00", " -0500", " UTC"])
def test_times_with_a_utc_offset_are_refused_with_a_cure(tmp_path, offset):
    with pytest.raises(InputError, match=r"has a UTC offset.*give time since its start"):
        read(tmp_path, f"time,temp|2024-03-30 23:50:00{offset},36|2024-03-31 00:30:00{offset},30")
