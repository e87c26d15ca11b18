"""Recognising a file that stands in for a recording, so that its refusal names the true cause."""

import re
from pathlib import Path

from statecls.errors import InputError

_UNPACK = "unpack it, and name the recording that it holds"
_DOWNLOAD = "download the recording itself"

_STAND_INS = {
    rb"\x1f\x8b\x08": f"is compressed with gzip: {_UNPACK}",
    rb"BZh[1-9]1AY": f"is compressed with bzip2: {_UNPACK}",
    rb"\xfd7zXZ\0": f"is compressed with xz: {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"is compressed with zstd: {_UNPACK}",
    rb"PK\x03\x04": f"is a zip archive: {_UNPACK}",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar": f"is an archive: {_UNPACK}",
    rb"version https://git-lfs": "is only a Git LFS pointer: run 'git lfs pull' to get the file",
    rb"(\.\./|\.git)*/?annex/objects/": "is only a git-annex pointer: run 'datalad get' on it",
    rb"(?i:\s*<(!doctype )?html)": f"is a web page: {_DOWNLOAD}",
    rb"\0\x05\x16\x07": "is the metadata that macOS stores beside a file: name the file itself",
}
"""The first bytes of each kind of file, and what to say about it."""

_PACKED_FORMATS = (".npz", ".fif.gz", ".xlsx")
"""Formats that are archives themselves."""


def stand_in_error(path: Path) -> InputError | None:
    """The error for an archive, a pointer or a web page; None for any other file."""
    if not path.is_file() or path.name.lower().endswith(_PACKED_FORMATS):
        return None
    with path.open("rb") as file:
        start = file.read(512)
    causes = (cause for pattern, cause in _STAND_INS.items() if re.match(pattern, start))
    return next((InputError(f"{path} {cause}.") for cause in causes), None)
