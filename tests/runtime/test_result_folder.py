import errno
import json
from pathlib import Path

import pytest

from statecls import DataWarning, InputError
from statecls._runtime.result_folder import MANIFEST, result_folder

OUT = Path("out")


def write(files, inputs=(), error=None):
    with result_folder(OUT, inputs) as scratch:
        for name, text in files.items():
            (scratch / name).parent.mkdir(exist_ok=True)
            (scratch / name).write_text(text)
        if error:
            raise error


def contents():
    paths = (path for path in OUT.rglob("*") if path.name != MANIFEST)
    return {p.relative_to(OUT).as_posix(): p.is_file() and p.read_text() for p in paths}


def test_a_second_result_replaces_the_first_and_spares_the_users_files():
    write({"a.tsv": "1", "figures/b.png": "1", "edited.tsv": "1"})
    (OUT / "notes.txt").write_text("mine")
    (OUT / "edited.tsv").write_text("mine")
    write({"a.tsv": "2"})
    assert contents() == {"a.tsv": "2", "notes.txt": "mine", "edited.tsv": "mine"}


def test_a_users_file_whose_name_is_needed_is_kept_under_another():
    write({"a.tsv": "1"})
    for text in ("first", "second"):
        (OUT / "a.tsv").write_text(text)
        with pytest.warns(DataWarning, match="kept as a.kept"):
            write({"a.tsv": "2"})
    assert contents() == {"a.tsv": "2", "a.kept.tsv": "first", "a.kept-2.tsv": "second"}


def test_a_full_disk_leaves_the_first_result_whole():
    write({"a.tsv": "1", "report.html": "1"})
    with pytest.raises(InputError, match="No space left"):
        write({"a.tsv": "2"}, error=OSError(errno.ENOSPC, "No space left on device"))
    assert contents() == {"a.tsv": "1", "report.html": "1"}


def test_a_failed_first_result_leaves_no_folder():
    with pytest.raises(KeyboardInterrupt):
        write({"a.tsv": "1"}, error=KeyboardInterrupt)
    assert not OUT.exists()


def test_an_input_is_neither_replaced_nor_removed():
    write({"events.tsv": "1"})
    with pytest.raises(InputError, match="replace an input"):
        write({"events.tsv": "2", "a.tsv": "2"}, [OUT / "events.tsv"])
    write({"b.tsv": "3"}, [OUT / "events.tsv"])
    assert contents() == {"events.tsv": "1", "b.tsv": "3"}


def test_a_manifest_cannot_reach_outside_its_folder():
    write({"a.tsv": "1"})
    Path("a.tsv").write_text("1")
    (OUT / MANIFEST).write_text((OUT / MANIFEST).read_text().replace('"a.tsv', '"../a.tsv'))
    write({"b.tsv": "2"})
    assert Path("a.tsv").exists()
    assert list(json.loads((OUT / MANIFEST).read_text())["files"]) == ["b.tsv"]
