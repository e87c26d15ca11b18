from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from statecls import InputError
from statecls._runtime.files import (
    atomic_path,
    existing_file,
    refuse_overwrite,
    write_table,
    write_text,
)


def test_an_absent_file_is_both_kinds_of_error():
    with pytest.raises(InputError, match="does not exist") as caught:
        existing_file("absent")
    assert isinstance(caught.value, FileNotFoundError)


def test_text_is_written_as_utf_8_into_new_folders():
    write_text("a/b/c.txt", "µV\n")
    assert [path.read_bytes() for path in Path("a/b").iterdir()] == [b"\xc2\xb5V\n"]


def test_an_interrupted_write_keeps_the_old_file_and_leaves_no_other():
    def interrupted():
        with atomic_path("kept.txt") as scratch:
            scratch.write_text("new")
            raise KeyboardInterrupt

    write_text("kept.txt", "old")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"kept.txt": "old"}


def test_an_output_cannot_be_a_folder_or_lie_in_a_file():
    write_text("folder/file", "text")
    with pytest.raises(InputError, match="is a folder"):
        write_text("folder", "text")
    with pytest.raises(InputError, match="Cannot make the folder"):
        write_text("folder/file/inside.txt", "text")


@pytest.mark.parametrize("output", ["in.edf", "./in.edf", "soft", "hard", "~/in.edf"])
def test_an_input_is_not_overwritten_under_any_path(output, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write_text("in.edf", "samples")
    write_text("other", "samples")
    Path("soft").symlink_to("in.edf")
    Path("hard").hardlink_to("in.edf")
    refuse_overwrite(["new", "other"], ["in.edf", "absent"])
    with pytest.raises(InputError, match="would replace an input"):
        refuse_overwrite(["new", output], ["in.edf"])


def test_formulas_become_text_and_numbers_stay_numbers():
    table = pd.DataFrame({"=name": ["=1+1", " @x", "a-b"], "value": [-1.5, np.nan, 1 / 3]})
    original = table.copy()
    write_table("out.tsv", table)
    assert Path("out.tsv").read_text() == "'=name\tvalue\n'=1+1\t-1.5\n' @x\tn/a\na-b\t0.333333\n"
    assert table.equals(original)
