"""Recognising the formats in which one recording is a folder of files."""

import os
from pathlib import Path

NEURALYNX, TDT, INTAN = "Neuralynx", "TDT", "Intan"
OPEN_EPHYS, OPEN_EPHYS_LEGACY = "Open Ephys", "Open Ephys (legacy)"

FOLDER_SUFFIXES = (".mff", ".ds", ".mefd")
"""The folders that MNE reads, which are known by their suffix."""

OPEN_EPHYS_HEADERS = tuple(
    f"{parents}structure.oebin"
    for parents in (
        "",
        "recording*/",
        "experiment*/recording*/",
        "Record Node*/experiment*/recording*/",
    )
)
"""Where the header lies, below the folder of a recording, an experiment, a node or a session."""

OPEN_EPHYS_CHANNELS = ("*.continuous", "Record Node*/*.continuous")

_FORMAT_OF_PART = {
    ".ncs": NEURALYNX,
    ".tsq": TDT,
    ".tev": TDT,
    ".tbk": TDT,
    ".sev": TDT,
    ".continuous": OPEN_EPHYS_LEGACY,
    ".oebin": OPEN_EPHYS,
}


def format_of_part(file: Path) -> str | None:
    """The format of the folder that a file with this suffix belongs to, if there is one."""
    return _FORMAT_OF_PART.get(file.suffix.lower())


def folder_format(folder: Path) -> str | None:
    """The format of the recording that `folder` is: its name, or a suffix that MNE reads."""
    if not os.path.isdir(folder):  # noqa: PTH112
        return None
    if folder.suffix.lower() in FOLDER_SUFFIXES:
        return folder.suffix.lower()
    try:
        files = visible_files(folder, "*")
        if any(file.name in ("info.rhd", "info.rhs") for file in files):
            return INTAN
        if found := next(filter(None, map(format_of_part, files)), None):
            return found
        if visible_files(folder, *OPEN_EPHYS_HEADERS):
            return OPEN_EPHYS
        return OPEN_EPHYS_LEGACY if visible_files(folder, *OPEN_EPHYS_CHANNELS) else None
    except OSError:
        return None


def visible_files(folder: Path, *patterns: str) -> list[Path]:
    """The files that match any of the patterns, in order, without hidden ones."""
    matches = (path for pattern in patterns for path in folder.glob(pattern))
    return sorted(path for path in matches if path.name[0] != "." and path.is_file())
