"""Reading the stored integers of some channels from the data records of an EDF or BDF file."""

import os
import threading
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from statecls._core.types import Array
from statecls.io.signals.edf_header import Layout
from statecls.io.signals.source import changed_file_error, removed_file_error

_READ_AT_ONCE = 1 << 24  # Bytes. A record holds every channel, so a long read is done in pieces.
_MIN_SKIP = 1 << 15  # Bytes. Reading fewer that are not needed is quicker than seeking past them.
_BUFFER_BYTES = 1 << 12

_last_read = threading.local()


def stored_integers(
    layout: Layout, first_bytes: Sequence[int], per_record: int, records: range
) -> Iterator[tuple[slice, list[Array]]]:
    """Read `records` piece by piece.

    The channels start at `first_bytes` of a record, and have `per_record` samples in it. Yields the
    position of each piece among `records`, and each channel's records x samples.
    """
    low, high = min(first_bytes), max(first_bytes) + per_record * layout.sample_bytes
    is_long = len(records) * layout.record_bytes > _READ_AT_ONCE
    skips = is_long and layout.record_bytes - (high - low) >= _MIN_SKIP
    # Each record is then read from the byte before `low`, for `_integers`.
    origin, row_bytes = (low, 1 + high - low) if skips else (0, layout.record_bytes)
    step = max(1, _READ_AT_ONCE // row_bytes)
    with _open(layout) as file:
        for done in range(0, len(records), step):
            piece = records[done : done + step]
            if skips:
                content = _record_parts(layout, file, piece, low - 1, row_bytes)
            else:
                content = _whole_records(layout, file, piece)
            shape, strides = (len(piece), per_record), (row_bytes, layout.sample_bytes)
            channels = [_integers(content, 1 + b - origin, shape, strides) for b in first_bytes]
            yield slice(done, done + step), channels


def _open(layout: Layout) -> BinaryIO:
    """Open the file, and check that it has not changed since its header was read."""
    try:
        file = layout.path.open("rb", buffering=_BUFFER_BYTES)
    except FileNotFoundError:
        raise removed_file_error(layout.path) from None
    if not layout.matches(file):
        file.close()
        raise changed_file_error(layout.path)
    return file


def _integers(
    content: bytes, start: int, shape: tuple[int, int], strides: tuple[int, int]
) -> Array:
    """The samples from byte `start` on, which must not be the first byte of `content`."""
    if strides[1] == 2:
        return np.ndarray(shape, "<i2", content, start, strides)
    # A 24-bit BDF sample is read as a 32-bit integer that starts one byte earlier. Shifting right
    # then drops the extra byte and keeps the sign.
    return np.ndarray(shape, "<i4", content, start - 1, strides) >> 8


def _whole_records(layout: Layout, file: BinaryIO, records: range) -> bytes:
    """The bytes of `records`, and the one before them.

    The channels of the same records are usually read one after another, so each thread caches its
    last read.
    """
    status = os.fstat(file.fileno())
    key = (layout, status.st_ino, status.st_mtime_ns, records)
    if getattr(_last_read, "key", None) != key:
        _last_read.key = _last_read.content = None  # So that its memory can be used again.
        file.seek(layout.position(records.start) - 1)
        _last_read.content, _last_read.key = file.read(1 + len(records) * layout.record_bytes), key
    return _last_read.content


def _record_parts(layout: Layout, file: BinaryIO, records: range, start: int, size: int) -> bytes:
    """`size` bytes of each record, from its byte `start` on."""
    parts = []
    for record in records:
        file.seek(layout.position(record) + start)
        parts.append(file.read(size))
    return b"".join(parts)
