"""The variables of a MAT file of version 4, which LabChart and PhysioNet write."""

import struct
import warnings
from pathlib import Path
from typing import Any

from statecls.io.signals.source import damaged_file_error

_HEADER_BYTES = 20
_VALUE_BYTES = (8, 4, 4, 2, 2, 1)
"""The size of a value, by the tens digit of a variable's type."""


def is_mat4(path: Path) -> bool:
    """Whether the file starts like a variable of version 4. Later versions start with text."""
    with path.open("rb") as file:
        return _variable_bytes(file.read(_HEADER_BYTES)) is not None


def load_mat4(path: Path) -> dict[str, Any]:
    """Variables by name. Their sizes are checked first, as SciPy would allocate what they claim."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        position, length = 0, path.stat().st_size
        while position < length:
            file.seek(position)
            size = _variable_bytes(file.read(_HEADER_BYTES))
            if size is None or position + size > length:
                raise damaged_file_error(path, "a variable is not what its header claims")
            position += size
        file.seek(0)
        with warnings.catch_warnings(action="ignore"):
            return loadmat(file)


def _variable_bytes(header: bytes) -> int | None:
    """The bytes that a variable takes up, or None if this is not the header of one."""
    if len(header) < _HEADER_BYTES:
        return None
    # The thousands digit of the type is 0 in a little-endian file and 1 in a big-endian one.
    for order, base in (("<", 0), (">", 1000)):
        kind, rows, columns, is_complex, name_bytes = struct.unpack(f"{order}5I", header)
        precision, matrix_type = divmod(kind - base, 10)
        is_known = 0 <= precision < len(_VALUE_BYTES) and matrix_type < 2 and is_complex < 2
        if is_known and 0 < name_bytes < 256:
            values = rows * columns * (1 + is_complex)
            return _HEADER_BYTES + name_bytes + values * _VALUE_BYTES[precision]
    return None
