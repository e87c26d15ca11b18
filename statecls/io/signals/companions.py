"""Text headers, and the files that they name. BrainVision and Persyst both have such headers."""

import re
from pathlib import Path, PureWindowsPath

from statecls.errors import MissingFileError, warn
from statecls.io.tables.text import encoding_of

_MAX_HEADER_BYTES = 50_000_000


def read_sections(path: Path) -> dict[str, list[str]]:
    """The lines under each `[section]`, whose name is put in lower case."""
    with path.open("rb") as file:
        content = file.read(_MAX_HEADER_BYTES)
    sections: dict[str, list[str]] = {}
    lines: list[str] = []
    for line in re.split("[\r\n]", content.decode(encoding_of(content), errors="replace")):
        if heading := re.fullmatch(r"\W?\[(.+)\]", line.strip()):
            lines = sections.setdefault(heading[1].casefold(), [])
        elif line.strip() and not line.startswith(";"):
            lines.append(line.strip())
    return sections


def entries(sections: dict[str, list[str]], name: str) -> dict[str, str]:
    """The `key=value` lines of one section, with the keys in lower case."""
    pairs = (line.partition("=") for line in sections.get(name, []) if "=" in line)
    return {key.strip().casefold(): value.strip() for key, _, value in pairs}


def companion_file(header: Path, name: str, usual_suffix: str) -> Path | None:
    """The file that a header names, or else the one that was renamed together with the header.

    The name may have been written on Windows, with a folder that no longer exists.
    """
    if (header.parent / name).is_file():
        return header.parent / name
    named = PureWindowsPath(name)
    for candidate in (named.name, header.stem + named.suffix, header.stem + usual_suffix):
        if file := _next_to(header, candidate):
            return file
    return None


def data_file(header: Path, name: str, usual_suffix: str) -> Path:
    """The file of samples that goes with a header. Warns if the name in the header is stale."""
    named = PureWindowsPath(name).name
    if (file := companion_file(header, name, usual_suffix)) is None:
        raise MissingFileError(
            f"{header} keeps its samples in {named!r}: put that file next to it."
        )
    namesake = header.with_suffix(file.suffix)
    if file.name.casefold() != named.casefold():
        # The old name may be the patient's, and so is not repeated.
        warn(f"{header} names a file of samples that is not there: {file.name} is read instead.")
    elif namesake.is_file() and not namesake.samefile(file):
        warn(
            f"{header} names another file of samples than {namesake.name}, and that other one is "
            "read: if the files were renamed, correct the name in the header."
        )
    return file


def _next_to(header: Path, name: str) -> Path | None:
    """The file of this name in the header's folder, in any letter case."""
    if (header.parent / name).is_file():
        return header.parent / name
    matches = [file for file in header.parent.glob("*") if file.name.casefold() == name.casefold()]
    return matches[0] if len(matches) == 1 and matches[0].is_file() else None
