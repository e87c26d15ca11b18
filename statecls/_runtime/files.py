"""Safe file handling: outputs are written atomically, and inputs are never overwritten."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from statecls.errors import InputError, MissingFileError

PathLike: TypeAlias = str | os.PathLike[str]

REPORT = "report.html"

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""A spreadsheet may run a cell that starts with one of these as a formula."""

_UNSAFE_IN_FILE_NAMES = re.compile(r'[\\/:*?"<>|\x00-\x1f]|^[\s.~]')
"""Characters that Windows forbids, and first characters that hide or redirect a file."""


def existing_file(path: PathLike) -> Path:
    """Return `path` as a `Path`, after checking that it is a file and is not empty."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise InputError(f"{file} is a folder: name a file inside it.")
    if not file.is_file():
        raise MissingFileError(f"{file} does not exist: check the path.")
    if file.stat().st_size == 0:
        raise InputError(f"{file} is empty: copy or export it again.")
    return file


def refuse_overwrite(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Raise an error if an output is the same file as an input, even through a link."""
    present = [file for path in inputs if (file := Path(path).expanduser()).exists()]
    for output in (Path(path).expanduser() for path in outputs):
        if output.exists() and any(output.samefile(path) for path in present):
            raise InputError(f"Writing {output} would replace an input: choose another output.")


def check_outputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Raise an error if an output cannot be written or would replace an input.

    Call it before the work starts, so that no result is lost.
    """
    files = [Path(path).expanduser().absolute() for path in outputs]
    refuse_overwrite(files, inputs)
    for file in files:
        if file.is_dir():
            raise InputError(f"{file} is a folder: name a file to write.")
        folder = next(parent for parent in file.parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(
                f"{folder} is not a folder that can be written to: choose another output."
            )


def file_stems(names: Iterable[str]) -> list[str]:
    """Turn names into file names that are distinct and cannot lead out of their folder."""
    stems: dict[str, str] = {}
    for name in names:
        stem = _UNSAFE_IN_FILE_NAMES.sub("_", name)
        while stem.casefold() in stems:
            stem += "_"
        stems[stem.casefold()] = stem
    return list(stems.values())


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, which is renamed to `path` if the block succeeds."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{target} is a folder: name a file to write.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {target.parent} ({error.strerror}): choose another output."
        ) from None
    temporary = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        yield temporary
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def write_table(path: PathLike, table: pd.DataFrame, *, sep: str = "\t") -> None:
    """Write a BIDS-style TSV atomically, with no cell that a spreadsheet would run as a formula."""
    safe = table.rename(columns=_escape_formula)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_escape_formula)
    write_text(path, safe.round(6).to_csv(sep=sep, index=False, na_rep="n/a", lineterminator="\n"))


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before a cell that looks like a formula, so that it stays text."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell
