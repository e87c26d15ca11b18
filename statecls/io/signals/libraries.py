"""Reading through other libraries: optional imports, and sharing the files that they open."""

import importlib
import io
import logging
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from statecls._core.signals import Signal
from statecls._core.types import Array
from statecls._runtime.held_warnings import hold_warnings
from statecls.errors import InputError
from statecls.io.signals.source import FileState, explain_read_errors
from statecls.io.tables.text import byte_encoding_of

_MAX_OPEN_FILES = 128
"""Readers are kept open until they hold this many files, well below the system's usual limit."""

_MAX_VALUES_AT_ONCE = 1 << 23
"""The most values to read at a time from a file that interleaves its channels."""

_OPEN_LOCK = threading.RLock()
_last_read = threading.local()


def import_quietly(module: str) -> Any:
    """Import a library, without the deprecation warnings that its own code causes."""
    with hold_warnings():
        return importlib.import_module(module)


def require_extra(path: Path, format_name: str, module: str, extra: str) -> None:
    """Raise an error that says what to install, unless `module` can be imported."""
    try:
        import_quietly(module)
    except ImportError:
        raise InputError(
            f"{path} is in {format_name} format, which needs {module}: "
            f'run pip install ".[{extra}]" in the folder of the statecls source.'
        ) from None


def decode_text(value: object) -> str:
    """A name or note as text. Bytes may be in a legacy code page, and end at the first zero."""
    if isinstance(value, bytes):
        content = value.partition(b"\0")[0]
        value = content.decode(byte_encoding_of(content), errors="replace")
    return str(value).partition("\0")[0].strip()


@contextmanager
def silenced(logger_name: str) -> Iterator[None]:
    """Hide what a library prints, logs and warns while it opens a file."""
    logger = logging.getLogger(logger_name)
    with _OPEN_LOCK, redirect_stdout(io.StringIO()), hold_warnings():
        level = logger.level
        logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            logger.setLevel(level)


@dataclass(frozen=True)
class Handle:
    """How to open a library's reader: `opener(path)`, which reads from `files`.

    It holds nothing open, so its pickle is small. Each process keeps its latest readers, and lets
    one thread at a time use each.
    """

    opener: Callable[[Path], Any]
    path: Path
    format_name: str
    files: tuple[FileState, ...]

    @contextmanager
    def reader(self) -> Iterator[Any]:
        """Yield the reader. Whatever the library raises in the block becomes an `InputError`."""
        for file in self.files:
            file.check()
        entry = _entry_of(self)
        with entry.lock, explain_read_errors(self.path, self.format_name):
            if entry.reader is None:
                entry.reader = self.opener(self.path)
            yield entry.reader


class _Entry:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.reader: Any = None


_entries: OrderedDict[Handle, _Entry] = OrderedDict()
_entries_lock = threading.Lock()


def _entry_of(handle: Handle) -> _Entry:
    """The place of a handle's reader, in a cache that drops the least recently used."""
    with _entries_lock:
        if handle not in _entries:
            while _entries and sum(len(h.files) for h in [*_entries, handle]) > _MAX_OPEN_FILES:
                _entries.popitem(last=False)
            _entries[handle] = _Entry()
        _entries.move_to_end(handle)
        return _entries[handle]


class Frames(Protocol):
    """A file that stores the samples of all its channels together, frame by frame."""

    @property
    def file_states(self) -> tuple[FileState, ...]: ...

    @property
    def values_per_frame(self) -> int: ...

    def read_frames(self, start: int, stop: int, only: int | None) -> Sequence[Array] | Array:
        """The samples in frames `start` to `stop`: of each channel, or `only` of that one."""


@dataclass(frozen=True, eq=False)
class FrameSignal(Signal):
    """The channel at `position` in some frames: value = gain × stored value + offset.

    The channels of the same frames are usually read one after another, so each thread caches its
    last read.
    """

    frames: Frames
    position: int
    per_frame: int = 1
    gain: float = 1.0
    offset: float = 0.0

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop <= start:
            return np.empty(0)
        for file in self.frames.file_states:
            file.check()
        # The frames that hold these samples. The second division rounds up.
        first, last = start // self.per_frame, -(-stop // self.per_frame)
        step = max(1, _MAX_VALUES_AT_ONCE // self.frames.values_per_frame)
        if last - first <= step:
            stored = np.array(self._all_channels(first, last)[self.position], dtype=float)
        else:  # Too long to cache, so decoding the other channels would be wasted.
            bounds = pairwise([*range(first, last, step), last])
            pieces = [self.frames.read_frames(*each, self.position)[0] for each in bounds]
            stored = np.concatenate(pieces, dtype=float)
        skipped = first * self.per_frame
        return self.gain * stored[start - skipped : stop - skipped] + self.offset

    def _all_channels(self, first: int, last: int) -> Sequence[Array] | Array:
        key = (self.frames, first, last)
        if getattr(_last_read, "key", None) != key:
            _last_read.channels, _last_read.key = self.frames.read_frames(first, last, None), key
        return _last_read.channels
