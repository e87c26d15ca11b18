import pytest

from statecls.errors import DataWarning, InputError
from statecls.io.tables.positions import channel_positions, read_positions


def saved(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "electrodes.tsv"
    path.write_text(text, encoding)
    return path


def test_a_bids_table_loses_only_its_unplaced_rows(tmp_path):
    text = "name\tx\ty\tz\tsize\nG1\t1.5\t-2\t3e1\t4\nG2\tn/a\tn/a\tn/a\t4\n"
    assert read_positions(saved(tmp_path, text)) == {"G1": (1.5, -2, 30)}


def test_a_spreadsheets_flat_table_is_read(tmp_path):
    text = "Grid\nChannel;X (mm);Y (mm);Z\nG1;1,5;−2;n/a\n"
    assert read_positions(saved(tmp_path, text, "utf-16")) == {"G1": (1.5, -2)}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,far", "Line 2: The y 'far' is not a number: give it without a unit"),
        ("a,1,2\na,1,3", "Line 3: 'a' has a second position"),
        (",1,2", "no name"),
        ("a,1,2,3", "more cells"),
        ("a,,", "no coordinates"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_positions(saved(tmp_path, f"name,x,y\n{rows}\n"))


def test_names_match_as_they_do_when_picked():
    given = {"FP1": (0, 2), "T7": (4, 0), "LA1": (1, 1)}
    channels = ["EEG Fp1-Ref", "T3-LE", "Fp1-T3", "LA01", "O1"]
    with pytest.warns(DataWarning, match="position: O1"):
        found = channel_positions(channels, given)
    assert list(found.values()) == [(0, 2), (4, 0), (2, 1), (1, 1)]


def test_a_depth_contact_is_not_taken_for_a_scalp_electrode():
    with pytest.raises(InputError, match="name them alike"):
        channel_positions(["T1", "T2", "T3", "T4"], {"T7": (0, 0)})


def test_a_shape_places_the_lead_that_fits_it():
    channels = [f"G{n}-LAP" for n in (1, 2, 3, 5, 8)]
    assert channel_positions(channels, "2 X 4")["G8-LAP"] == (30, -10)
    with pytest.raises(InputError, match=r"none of the numbered leads \(G \(8\)\)"):
        channel_positions(channels, "8x8")


def test_scalp_names_need_no_table():
    found = channel_positions(["C3", "C4", "depth"])
    assert list(found) == ["C3", "C4"]
    assert 100 < found["C4"][0] - found["C3"][0] < 160


def test_ragged_coordinates_are_refused():
    with pytest.raises(InputError, match="give every name"):
        channel_positions(["a"], {"a": (0, 1), "b": (0, 1, 2)})
