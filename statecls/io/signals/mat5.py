"""The variables of a MAT file up to version 7 (MathWorks, "MAT-File Format").

SciPy trusts the sizes and type codes in a file, and a damaged one can crash the process.
So each variable's structure is checked before SciPy sees it.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from statecls.io.signals.source import damaged_file_error

_HEADER_BYTES = 128
# The format's codes for data types: miMATRIX, miCOMPRESSED, and those of numbers and text.
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# Its codes for array classes, and the flag of a complex array.
_CELL, _CHAR, _SPARSE, _LAST_NUMERIC, _OPAQUE = 1, 4, 5, 15, 17
_COMPLEX = 0x800


def load_mat5(path: Path) -> dict[str, Any]:
    """Variables by name: structs as dicts, cells as lists or arrays, axes of length 1 dropped."""
    from scipy.io import loadmat

    variables: dict[str, Any] = {}
    for single in checked_variables(path):
        with warnings.catch_warnings(action="ignore"):
            variables |= loadmat(io.BytesIO(single), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def checked_variables(path: Path) -> Iterator[bytes]:
    """For each variable, an uncompressed MAT file that holds it alone."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        # The header's last two bytes give the byte order.
        if header[126:] not in (b"IM", b"MI"):
            raise ValueError("it has no header of version 5 or later")
        content = memoryview(file.read())
    order = "<" if header[126:] == b"IM" else ">"
    try:
        for kind, data in _elements(content, order):
            if kind == _COMPRESSED:
                kind, data = next(_elements(memoryview(zlib.decompress(data)), order))
            _require(kind == _MATRIX)
            _check_matrix(data, order)
            yield b"".join([header, struct.pack(f"{order}II", kind, len(data)), data])
    except (ValueError, struct.error, zlib.error, StopIteration, RecursionError):
        raise damaged_file_error(path, "a variable is not what its header claims") from None


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the data of each element. Elements are padded to 8 bytes unless compressed."""
    position = 0
    while position < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, position)
        # A small element: its size is in the upper half of the tag, and up to 4 bytes follow.
        if kind >> 16:
            _require(kind >> 16 <= 4 and kind & 0xFFFF in _PLAIN_TYPES)
            yield kind & 0xFFFF, content[position + 4 : position + 4 + (kind >> 16)]
            position += 8
        else:
            _require(position + 8 + size <= len(content))
            yield kind, content[position + 8 : position + 8 + size]
            position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(content: memoryview, order: str) -> None:
    """Raise ValueError unless an array's parts agree with its class and shape.

    The first three parts are its flags, its shape and its name.
    """
    if not content:
        return
    parts = list(_elements(content, order))
    _require(len(parts) >= 3 and len(parts[0][1]) == 8)
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    matlab_class = flags & 0xFF
    nested = [data for kind, data in parts if kind == _MATRIX]
    _require(all(kind in _PLAIN_TYPES or kind == _MATRIX for kind, _ in parts))
    if matlab_class != _OPAQUE:
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        _require(len(shape) >= 2 and min(shape) >= 0)
        _require(matlab_class == _SPARSE or math.prod(shape) <= len(content))
        if matlab_class == _CELL:
            _require(len(nested) == math.prod(shape))
    if _CHAR <= matlab_class <= _LAST_NUMERIC:
        # A sparse array has two arrays of indices besides its values.
        arrays = (3 if matlab_class == _SPARSE else 1) + bool(flags & _COMPLEX)
        _require(not nested and len(parts) == 3 + arrays)
    for data in nested:
        _check_matrix(data, order)
