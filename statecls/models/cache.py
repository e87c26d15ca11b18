"""Features on disk, an entry for each recording, under a hash of all that they depend on."""

import builtins
import hashlib
import io
import json
import os
import pickle
import secrets
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy
from sklearn.pipeline import FeatureUnion, Pipeline

from statecls import __version__
from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.types import PathLike
from statecls._core.windowing import onsets_of
from statecls._runtime.held_warnings import hold_warnings, reissue
from statecls.errors import DataWarning, InputError, warn
from statecls.features.base import TableTransformer

_WITHOUT_EFFECT = ("n_jobs", "verbose")
_NAMING_CHANNELS = ("channel", "front", "back")
_LARGEST_LAZY = 1 << 20  # Bytes. Signals that take more to describe hold their samples.
_SETTLED = 2.0  # Seconds. A younger file could change again and keep its time stamp.


class _UnhashableError(Exception):
    """Not all that the result depends on can be told."""


@dataclass(frozen=True)
class FeatureCache:
    """A folder of entries, which any number of processes may share."""

    folder: Path
    token: str = field(default_factory=lambda: secrets.token_hex(6))

    @classmethod
    def at(cls, place: PathLike | bool | None) -> Self | None:
        """The cache in a folder. True is `STATECLS_CACHE` or `./statecls-cache`; False is none."""
        if place is None or place is False:
            return None
        place = os.environ.get("STATECLS_CACHE") or "statecls-cache" if place is True else place
        folder = Path(place).expanduser().absolute()
        if any(os.path.isfile(path) for path in (folder, *folder.parents)):  # noqa: PTH113
            raise InputError(f"The cache cannot be in {folder}, as a file is there: name a folder.")
        return cls(folder)

    def features(self, step: Any, X: pd.DataFrame, compute: Callable[[], Any]) -> Any:
        """What `step` gives for `X`, one recording's windows: as stored, else from `compute`."""
        try:
            file = self.folder / f"{self._key(step, X)}.npz"
        except _UnhashableError:
            return compute()
        name = X["source"].iloc[0].name or "Recording"
        try:
            table, held = _unpacked(file, X.index, name)
        except Exception:  # Absent, or damaged in any way.
            with hold_warnings() as held:
                table = compute()
            if isinstance(table, pd.DataFrame) and (table.dtypes == np.float64).all():
                self._write(file, _packed(file, table, held, name))
        reissue(held)
        return table

    def tidy(self) -> None:
        """Remove what this cache's workers were writing when they were ended."""
        with suppress(OSError):
            for file in self.folder.glob(f".{self.token}*.part"):
                file.unlink()

    def _key(self, step: Any, X: pd.DataFrame) -> str:
        settings, recording = _described(step), X["source"].iloc[0]
        parts = list(_transformers(step))
        with hold_warnings():  # The transformers give the same warnings when they pick.
            used, readers = _as_used(recording, parts)
        by_name = any(isinstance(getattr(part, "interval", None), Mapping) for part in parts)
        return _hashed(
            (__version__, _code(), np.__version__, scipy.__version__),
            (settings, readers),
            self._fingerprint(used),
            [(s.name, s.unit, s.kind, s.highpass) for s in used.signals],
            hashlib.sha256(onsets_of(X).tobytes() + X["duration"].to_numpy().tobytes()).digest(),
            X.index[0][1] if by_name else None,
        )

    def _fingerprint(self, recording: Recording) -> str:
        """The hash of the samples, which is remembered for as long as their files are untouched."""
        if (stamp := _stamp(recording)) is None:
            return recording.fingerprint()
        file = self.folder / f"{stamp}.sha256"
        with suppress(OSError, ValueError):
            digest, check = file.read_text(encoding="ascii").split()
            if check == _hashed(stamp, digest):
                return digest
        digest = recording.fingerprint()
        self._write(file, f"{digest} {_hashed(stamp, digest)}".encode())
        return digest

    def _write(self, file: Path, content: bytes) -> None:
        """Atomically, and for the owner's eyes only."""
        try:
            with suppress(FileExistsError):
                self.folder.mkdir(mode=0o700, parents=True)
                (self.folder / ".gitignore").write_text("*\n")
            handle, scratch = tempfile.mkstemp(".part", f".{self.token}", self.folder)
            try:
                with os.fdopen(handle, "wb") as stream:
                    stream.write(content)
                Path(scratch).replace(file)
            finally:
                Path(scratch).unlink(missing_ok=True)
        except OSError as error:
            warn(f"Features are not cached ({error.strerror}): choose another folder (--cache).")


def _packed(file: Path, table: pd.DataFrame, held: list[Warning], name: str) -> bytes:
    """A warning that opens with the recording's name is kept without it."""
    notes = []
    for warning in held:
        named = str(warning).startswith((f"{name}:", f"{name} "))
        notes.append((type(warning).__name__, named, str(warning)[len(name) * named :]))
    about = json.dumps({"key": file.stem, "columns": list(table.columns), "warnings": notes})
    np.savez(content := io.BytesIO(), values=table.to_numpy(), about=about)
    return content.getvalue()


def _unpacked(file: Path, index: pd.Index, name: str) -> tuple[pd.DataFrame, list[Warning]]:
    with file.open("rb") as stream, np.load(stream, allow_pickle=False) as entry:
        if entry.zip.testzip() is not None:
            raise ValueError("A checksum fails.")
        about, values = json.loads(entry["about"].item()), entry["values"]
    if about["key"] != file.stem:
        raise ValueError("This is another entry.")
    kinds = {k: v for k, v in vars(builtins).items() if k.endswith("Warning")}
    kinds["DataWarning"] = DataWarning
    held = [kinds.get(k, UserWarning)(name * named + text) for k, named, text in about["warnings"]]
    return pd.DataFrame(values, index, about["columns"]), held


def _described(value: Any) -> Any:
    """Parameters in plain types. Others' code can change unseen, so it is refused."""
    if isinstance(value, np.ndarray | np.generic):
        return _described(value.tolist())
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {"items": _described(list(value.items()))}
    if isinstance(value, list | tuple | range):
        return [_described(item) for item in value]
    kind = type(value)
    is_own = kind.__module__.startswith("statecls.") and hasattr(value, "get_params")
    if not is_own and kind not in (Pipeline, FeatureUnion):
        raise _UnhashableError
    own = {k: v for k, v in value.get_params(deep=False).items() if k not in _WITHOUT_EFFECT}
    return {kind.__qualname__: _described(own)}


def _transformers(step: Any) -> Iterator[Any]:
    if isinstance(step, Pipeline | FeatureUnion):
        for _, part in step.steps if isinstance(step, Pipeline) else step.transformer_list:
            yield from _transformers(part)
    else:
        yield step


def _as_used(recording: Recording, parts: list[Any]) -> tuple[Recording, list[list[int]]]:
    """With just the channels that are read, which may be any `available`; and who reads which."""
    signals: dict[Signal, int] = {}
    readers = []
    for part in (part for part in parts if not isinstance(part, TableTransformer)):
        for names in [getattr(part, k) for k in _NAMING_CHANNELS if hasattr(part, k)] or [None]:
            try:
                picked = recording if names is None else recording.pick(names)
            except InputError:  # The transformer will say so.
                raise _UnhashableError from None
            readers.append([signals.setdefault(s, len(signals)) for s in picked.signals])
    used = copy(recording)
    used.signals = tuple(signals) or recording.signals
    return used, readers


def _stamp(recording: Recording) -> str | None:
    """A hash of where the samples lie, and of their files' state; None if they are in memory."""
    try:
        states = [file.stat() for file in recording.files]
        if not states or any(time.time() - state.st_ctime < _SETTLED for state in states):
            return None
        pickle.dump((recording.signals, recording.segments), where := _Short())  # Never loaded.
    except (OSError, _UnhashableError, pickle.PicklingError, TypeError, AttributeError):
        return None
    stamps = [(s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in states]
    return _hashed(__version__, _code(), where.getvalue(), stamps)


class _Short(io.BytesIO):
    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > _LARGEST_LAZY:
            raise _UnhashableError
        return super().write(data)


@cache
def _code() -> str:
    """A hash of the installed package, since a checkout changes within one version."""
    return source_hash(Path(__file__).parents[1])


def source_hash(package: Path) -> str:
    """A hash of every module and data table in `package`, so that no move can escape it."""
    files = sorted(file for suffix in ("py", "json") for file in package.rglob(f"*.{suffix}"))
    return _hashed([(file.relative_to(package).as_posix(), file.read_bytes()) for file in files])


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
