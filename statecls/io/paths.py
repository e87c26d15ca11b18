"""Finding the files that users name."""

import os
from pathlib import Path, PureWindowsPath

from statecls._core.types import PathLike
from statecls._runtime.files import existing_file
from statecls.errors import InputError, MissingFileError
from statecls.io.signals.recording_folders import folder_format


def input_file(path: PathLike) -> Path:
    """The absolute path of a file, which must be readable and not empty.

    Only the folder is resolved, so a symbolic link keeps its own name.
    """
    try:
        file = existing_file(path)
        file.open("rb").close()
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}): check the path.") from None
    return file.parent.resolve() / file.name


def input_recording(path: PathLike) -> Path:
    """Like `input_file`, but a folder that is one recording is accepted too."""
    location = Path(path).expanduser()
    return location.resolve() if folder_format(location) else input_file(path)


def listed_file(cell: str, folder: Path) -> Path:
    """The file, or the folder of a recording, that a cell names in a table that lies in `folder`.

    The table may come from Windows, where backslashes separate folders and letter case is ignored.
    """
    if os.name != "nt" and PureWindowsPath(cell).drive and not os.path.exists(folder / cell):  # noqa: PTH110
        raise MissingFileError(f"{cell} is on a Windows drive: give the path from {folder}.")
    try:
        return input_recording(folder / os.path.expanduser(cell))  # noqa: PTH111
    except MissingFileError:
        path = folder
        for part in Path(cell.replace("\\", "/")).parts:
            path = _match_ignoring_case(path / part)
        return input_recording(path)


def _match_ignoring_case(path: Path) -> Path:
    """`path`, or else the one file whose name differs from it only in letter case."""
    if path.exists():
        return path
    matches = [p for p in path.parent.glob("*") if p.name.casefold() == path.name.casefold()]
    return matches[0] if len(matches) == 1 else path
