"""The recipes and experiments that come with statecls."""

import tomllib
from pathlib import Path

import pandas as pd

from statecls._core.types import PathLike
from statecls._runtime.files import check_outputs
from statecls.errors import InputError, MissingFileError, warn
from statecls.io.paths import input_file

KINDS = ("experiments", "features", "models")


def copy_recipes(folder: PathLike) -> list[Path]:
    """Copy the shipped experiments and recipes to a folder, to be edited there.

    No existing file is replaced.

    Parameters
    ----------
    folder
        Where the folders `experiments`, `features` and `models` are made.

    Returns
    -------
    list of Path
        The files that were written, without those that existed already.
    """
    copies = {
        Path(folder, kind, file.name).expanduser(): file
        for kind in KINDS
        for file in shipped_files(kind).values()
    }
    new = [copy for copy in copies if not (copy.exists() or copy.is_symlink())]
    check_outputs(new, [])
    for copy in new:
        _write_new_file(copy, copies[copy].read_bytes())
    return new


def shipped_files(kind: str) -> dict[str, Path]:
    """The shipped files of one of the `KINDS`, by name."""
    # hatch_build.py copies them into the wheel. In a checkout, they lie beside the package.
    here = Path(__file__).resolve()
    root = here.with_name("files") if here.with_name("files").is_dir() else here.parents[3]
    return {file.stem: file for file in sorted((root / kind).glob("*.toml"))}


def shipped_experiments() -> pd.DataFrame:
    """The `name` and `description` of each shipped experiment."""
    rows = [
        (name, tomllib.loads(file.read_text(encoding="utf-8")).get("description", ""))
        for name, file in shipped_files("experiments").items()
    ]
    return pd.DataFrame(rows, columns=["name", "description"])


def own_or_shipped(path: PathLike, kind: str) -> Path:
    """The file at `path`; or, for a bare name that is no file, the shipped file of that name."""
    given, shipped = Path(path).expanduser(), shipped_files(kind)
    is_bare_name = len(given.parts) == 1 and not given.suffix
    if is_bare_name and not given.is_file():
        if given.name not in shipped:
            raise MissingFileError(
                f"{given} is neither a file nor one of the shipped {kind}: give the path of a "
                f"TOML file, or one of {', '.join(shipped)}."
            )
        copy = Path(kind, f"{given.name}.toml")
        if copy.is_file() and not copy.samefile(shipped[given.name]):
            warn(f"{given} means the shipped file: to use your own copy, name {copy.as_posix()}.")
        return shipped[given.name]
    if given.stem in shipped and not given.exists():
        raise MissingFileError(
            f"{given} does not exist: check the path, or write just {given.stem} for the shipped "
            "file of that name."
        )
    return input_file(path)


def _write_new_file(file: Path, content: bytes) -> None:
    """Exclusive creation fails rather than replace a file that has appeared in the meantime."""
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("xb", buffering=0) as stream:
            try:
                stream.write(content)
            except OSError:
                file.unlink()  # A later call would take a partial file for the user's own.
                raise
    except OSError as error:
        raise InputError(
            f"Cannot write {file} ({error.strerror}): choose another folder."
        ) from None
