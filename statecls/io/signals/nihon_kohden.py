"""Checks of a Nihon Kohden file that MNE does not make, and details that it drops.

The file has a control block, which lists a data block for each stretch of recording.
"""

import re
import struct
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from statecls._core.pauses import Pause, timed_pauses
from statecls.errors import InputError
from statecls.io.signals.vendor_headers import HeaderDetails
from statecls.io.tables.text import byte_encoding_of

# Positions in the file.
_CONTROL_BLOCK_POINTER = 0x92
_EXTENSION_POINTER = 0x3EE

_CONTROL_BLOCK = struct.Struct("<17xB")  # The number of data blocks. An entry for each follows.
_CONTROL_ENTRY = struct.Struct("<I16x")  # The position of a data block.
_DATA_BLOCK = struct.Struct("<20x6s2xI")  # The start in decimal digits, and tenths of a second.

_CLOCK_TOLERANCE = 1.0  # Seconds, as a block's start is rounded to whole ones.

_JAPANESE = "[\u3040-\u30ff\u4e00-\u9fff]"


def inspect_nihon_kohden(path: Path) -> HeaderDetails:
    """Check the version of the file, and find its pauses and the files that go with it."""
    with path.open("rb") as file:
        signature = file.read(16)
        if not re.match(rb"(EEG|QI|DAE)-\d", signature):
            raise InputError(
                f"{path} is not a Nihon Kohden file: if it is BrainVision's, name its .vhdr file."
            )
        file.seek(_EXTENSION_POINTER)
        # This version keeps the EEG in extension blocks. MNE would read only a short placeholder.
        if signature.startswith(b"EEG-1200") and any(file.read(4)):
            raise InputError(
                f"{path} is in Nihon Kohden's EEG-1200A format, which MNE cannot read: "
                "export it as EDF."
            )
        pauses = _pauses(file)
    parts = (path.with_suffix(suffix) for suffix in (".21E", ".LOG", ".PNT", ".pnt"))
    return HeaderDetails(
        [part for part in parts if part.is_file()],
        pauses=pauses,
        options={"encoding": "latin-1"},  # It keeps every byte, for `decode_log_text`.
    )


def decode_log_text(text: str) -> str:
    """A note that MNE read as Latin-1, in the encoding in which it was probably written."""
    content = text.encode("latin-1")
    if (encoding := byte_encoding_of(content)) != "utf-8":
        # Accented letters can pass as Shift JIS too, but then inside a Latin word.
        with suppress(UnicodeDecodeError):
            japanese = content.decode("cp932")
            if re.search(f"(?<![a-zA-Z]){_JAPANESE}{{2}}(?![a-z])", japanese):
                return japanese
    return content.decode(encoding, errors="replace")


def _pauses(file: BinaryIO) -> list[Pause]:
    """The pauses between the data blocks; none if their start times cannot be read."""
    with suppress(struct.error, ValueError):
        file.seek(_CONTROL_BLOCK_POINTER)
        file.seek(int.from_bytes(file.read(4), "little"))
        (n_blocks,) = _CONTROL_BLOCK.unpack(file.read(_CONTROL_BLOCK.size))
        stamps, tenths = [], 0
        for (position,) in _CONTROL_ENTRY.iter_unpack(file.read(n_blocks * _CONTROL_ENTRY.size)):
            file.seek(position)
            digits, length = _DATA_BLOCK.unpack(file.read(_DATA_BLOCK.size))
            start = datetime.strptime(digits.hex(), "%y%m%d%H%M%S")
            stamps.append((tenths / 10, (start - datetime.min).total_seconds()))
            tenths += length
        return timed_pauses(stamps, _CLOCK_TOLERANCE)
    return []
