import csv
import io
import warnings
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls import DataWarning, InputError
from statecls.io.tables.table import read_table

COLUMNS = ["path", "patient"]
CELLS = st.text('ab0 ,;\t"\\é病', max_size=6).map(lambda text: f"x{text}x")


def cells(path):
    return [list(row.cells.values()) for row in read_table(path, COLUMNS).rows]


@given(
    rows=st.lists(st.lists(CELLS, min_size=2, max_size=2), max_size=4),
    delimiter=st.sampled_from("\t,;"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["Study 5; by path, patient and day"], []], [["sep=;"]]]),
    header=st.sampled_from([COLUMNS, ["PATH", " Patient ", ""]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_table_reads_the_same_however_it_was_saved(
    write_file, rows, delimiter, encoding, newline, title, header, quoting
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=newline, quoting=quoting)
    writer.writerows([*title, header, ["", ""], *rows, []])
    assert cells(write_file(text.getvalue().encode(encoding))) == rows


@given(st.lists(st.sampled_from([*b'a,;\t"\n\r\0\x81\xff\xfe ']), max_size=30).map(bytes))
def test_any_bytes_are_read_or_refused_but_never_crash(write_file, content):
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        try:
            rows = cells(write_file(content + b"\npath,patient\n" + content))
        except InputError:
            return
    assert all(len(row) == 2 for row in rows)


def test_a_guessed_code_page_is_reported_only_where_it_matters(write_file):
    assert cells(write_file("path;patient;note\na;b;café".encode("cp1252"))) == [["a", "b"]]
    with pytest.warns(DataWarning, match="Windows-1252, which gives 'Müller'"):
        assert cells(write_file("path;patient\na;Müller".encode("cp1252"))) == [["a", "Müller"]]


def test_short_rows_are_filled_and_joined_files_read_as_one(write_file):
    path = write_file("path,patient\na\n\ufeffpath,patient\nb, c\n")
    assert cells(path) == [["a", ""], ["b", "c"]]


def test_lines_are_counted_through_titles_and_cells_of_several_lines(write_file):
    path = write_file('Title\npath,patient,note\na,b,"one\ntwo"\n\nc,d,\n')
    assert [(row.line, row.fault) for row in read_table(path, COLUMNS).rows] == [
        (3, None),
        (6, None),
    ]


def test_ditto_marks_do_not_swallow_a_row_unnoticed(write_file):
    (row,) = read_table(write_file('path,patient,note\na,b,"\nc,d,"\n'), COLUMNS).rows
    assert "joins it to the next row" in row.fault


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("path,subject\na,b\n", "no 'patient' column"),
        ("a.edf,p1\n", "no 'path' or 'patient' column"),
        (" \n\n", "no 'path' or 'patient' column"),
        ("path,patient,Patient\n", "more than one 'patient'"),
        ('path,patient\n"a,b\nc,d\n', "quotation mark .* line 2"),
        (b"PK\x03\x04" + bytes(9), "workbook"),
        (bytes(range(256)), "not a text table"),
    ],
)
def test_what_is_no_such_table_is_refused_with_the_cause(write_file, content, cause):
    with pytest.raises(InputError, match=cause):
        cells(write_file(content))


def test_a_workbook_reads_like_text_whichever_sheet_has_the_table():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in [["Study"], [], [None, "Path", "Patient"], [None, " a.edf", 7], [], [1, "b", 2.0]]:
        sheet.append(row)
    sheet["C4"].number_format = "000"
    book.save("cohort.xlsx")
    assert cells(Path("cohort.xlsx")) == [["a.edf", "007"], ["b", "2"]]
