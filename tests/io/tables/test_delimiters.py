import pytest

from statecls.io.signals.text_layout import sample_delimiter
from statecls.io.tables.delimiters import TABLE_DELIMITERS, find_delimiter
from statecls.io.tables.table import read_table


def width(rows):
    return len(rows[0])


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["a,b;c;d"], ";"),
        (["a,b;c"], ","),  # The earlier candidate wins a tie.
        (['"a,b,c";d'], ";"),
        (["a;b;c,d", "e,f"], ","),  # The semicolon is in only half of the lines.
        (["a"], None),
        ([], None),
    ],
)
def test_the_best_scoring_delimiter_is_found(lines, expected):
    assert find_delimiter(lines, TABLE_DELIMITERS, width) == expected


@pytest.mark.parametrize(
    ("line", "expected"),
    [("1.5,2.5", ","), ("1,5;2,5", ";"), ("1,5;eyes open", ";"), (" 1.5  2.5", " "), ("1.5", "\t")],
)
def test_a_decimal_comma_does_not_separate_samples(line, expected):
    assert sample_delimiter([line] * 3) == expected


def test_a_table_of_one_column_keeps_the_commas_in_its_cells(tmp_path):
    path = tmp_path / "channels.tsv"
    path.write_text("name\nC3, left\n")
    assert [row.cells for row in read_table(path, ["name"]).rows] == [{"name": "C3, left"}]
