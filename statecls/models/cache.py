"""The feature cache: one file per recording, named by a hash of all that the features depend on."""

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
from statecls.errors import InputError, data_warning, public_wording, warn
from statecls.features.base import TableTransformer

_IGNORED_PARAMETERS = ("n_jobs", "verbose")  # They do not change the features.
_CHANNEL_PARAMETERS = ("channel", "front", "back")  # The parameters that select channels.
_MAX_PICKLE_BYTES = 1 << 20  # Signals with a larger pickle hold their samples in memory.
_MIN_FILE_AGE = 2.0  # Seconds. A newer file could change again and keep its time stamp.


class _UnhashableError(Exception):
    """The features depend on something that cannot be hashed, so they are not cached."""


@dataclass(frozen=True)
class FeatureCache:
    """A folder of cached features, which any number of processes may share.

    Attributes
    ----------
    folder
        Where the entries are stored.
    token
        A random prefix that tells this run's temporary files from those of other runs.
    """

    folder: Path
    token: str = field(default_factory=lambda: secrets.token_hex(6))

    @classmethod
    def at(cls, place: PathLike | bool | None) -> Self | None:
        """Return the cache in the folder `place`, or None if `place` is None or False.

        True selects the folder in `STATECLS_CACHE`, or else `./statecls-cache`.
        """
        if place is None or place is False:
            return None
        if place is True:
            place = os.environ.get("STATECLS_CACHE") or "statecls-cache"
        folder = Path(place).expanduser().absolute()
        if any(os.path.isfile(path) for path in (folder, *folder.parents)):  # noqa: PTH113
            raise InputError(f"The cache cannot be in {folder}, as a file is there: name a folder.")
        return cls(folder)

    def features(self, step: Any, X: pd.DataFrame, compute: Callable[[], Any]) -> Any:
        """Return the features that `step` gives for `X`, the windows of one recording.

        They are loaded if they are stored. Otherwise `compute` is called and its result is stored.
        Either way, the warnings of the computation are issued.
        """
        try:
            file = self.folder / f"{self._key(step, X)}.npz"
        except _UnhashableError:
            return compute()
        name = X["source"].iloc[0].name or "Recording"
        try:
            table, caught = _load_entry(file, X.index, name)
        except Exception:  # The entry is missing, or damaged in any way.
            with hold_warnings() as caught:
                table = compute()
            if isinstance(table, pd.DataFrame) and (table.dtypes == np.float64).all():
                self._write(file, _serialise(file, table, caught, name))
        reissue(caught)
        return table

    def remove_partial_files(self) -> None:
        """Remove the temporary files that this run's workers left when they were interrupted."""
        with suppress(OSError):
            for file in self.folder.glob(f".{self.token}*.part"):
                file.unlink()

    def _key(self, step: Any, X: pd.DataFrame) -> str:
        settings, recording = _plain_parameters(step), X["source"].iloc[0]
        parts = list(_transformers(step))
        with hold_warnings():  # The transformers give the same warnings when they pick.
            used, channels_by_step = _channels_used(recording, parts)
        # A baseline interval can be given per recording name. Only then does the name matter.
        depends_on_name = any(
            isinstance(getattr(part, "interval", None), Mapping) for part in parts
        )
        return _hash(
            (__version__, package_hash(), np.__version__, scipy.__version__),
            (settings, channels_by_step),
            self._fingerprint(used),
            [(s.name, s.unit, s.kind, s.highpass) for s in used.signals],
            hashlib.sha256(onsets_of(X).tobytes() + X["duration"].to_numpy().tobytes()).digest(),
            X.index[0][1] if depends_on_name else None,
        )

    def _fingerprint(self, recording: Recording) -> str:
        """Return the hash of the samples. It is stored, and reused until their files change."""
        if (stamp := _file_stamp(recording)) is None:
            return recording.fingerprint()
        file = self.folder / f"{stamp}.sha256"
        with suppress(OSError, ValueError):
            digest, check = file.read_text(encoding="ascii").split()
            if check == _hash(stamp, digest):
                return digest
        digest = recording.fingerprint()
        self._write(file, f"{digest} {_hash(stamp, digest)}".encode())
        return digest

    def _write(self, file: Path, content: bytes) -> None:
        """Write `file` atomically, readable by its owner only. A failure is only a warning."""
        try:
            with suppress(FileExistsError):
                self.folder.mkdir(mode=0o700, parents=True)
                (self.folder / ".gitignore").write_text("*\n")
            handle, temporary = tempfile.mkstemp(".part", f".{self.token}", self.folder)
            try:
                with os.fdopen(handle, "wb") as stream:
                    stream.write(content)
                Path(temporary).replace(file)
            finally:
                Path(temporary).unlink(missing_ok=True)
        except OSError as error:
            warn(f"Features are not cached ({error.strerror}): choose another folder (--cache).")


def _serialise(file: Path, table: pd.DataFrame, caught: list[Warning], name: str) -> bytes:
    """Return the bytes of an entry: the features, their column names and the warnings.

    The recording's `name` is cut from the start of a warning, because the same samples may later be
    read under another name.
    """
    stored_warnings = []
    for warning in caught:
        wordings = filter(None, [str(warning), public_wording(warning)])
        named = [(text.startswith((f"{name}:", f"{name} ")), text) for text in wordings]
        cut = [(has_name, text[len(name) :] if has_name else text) for has_name, text in named]
        stored_warnings.append((type(warning).__name__, cut))
    metadata = json.dumps(
        {"key": file.stem, "columns": list(table.columns), "warnings": stored_warnings}
    )
    np.savez(content := io.BytesIO(), values=table.to_numpy(), metadata=metadata)
    return content.getvalue()


def _load_entry(file: Path, index: pd.Index, name: str) -> tuple[pd.DataFrame, list[Warning]]:
    """Read the features and the warnings of an entry. Raise an error if it is damaged."""
    with file.open("rb") as stream, np.load(stream, allow_pickle=False) as entry:
        if entry.zip.testzip() is not None:
            raise ValueError("The entry has a wrong checksum.")
        metadata, values = json.loads(entry["metadata"].item()), entry["values"]
    if metadata["key"] != file.stem:
        raise ValueError("The entry was stored under another key.")
    categories = {k: v for k, v in vars(builtins).items() if k.endswith("Warning")}
    categories["DataWarning"] = data_warning
    caught = [
        categories.get(category, UserWarning)(*(name * has_name + text for has_name, text in cut))
        for category, cut in metadata["warnings"]
    ]
    return pd.DataFrame(values, index, metadata["columns"]), caught


def _plain_parameters(value: Any) -> Any:
    """Describe a transformer and its parameters in plain types, for hashing.

    Classes from outside statecls are refused, because the key would not notice a change to them.
    """
    if isinstance(value, np.ndarray | np.generic):
        return _plain_parameters(value.tolist())
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {"items": _plain_parameters(list(value.items()))}
    if isinstance(value, list | tuple | range):
        return [_plain_parameters(item) for item in value]
    kind = type(value)
    is_ours = kind.__module__.startswith("statecls.") and hasattr(value, "get_params")
    if not is_ours and kind not in (Pipeline, FeatureUnion):
        raise _UnhashableError
    parameters = {
        k: v for k, v in value.get_params(deep=False).items() if k not in _IGNORED_PARAMETERS
    }
    return {kind.__qualname__: _plain_parameters(parameters)}


def _transformers(step: Any) -> Iterator[Any]:
    if isinstance(step, Pipeline | FeatureUnion):
        for _, part in step.steps if isinstance(step, Pipeline) else step.transformer_list:
            yield from _transformers(part)
    else:
        yield step


def _channels_used(recording: Recording, parts: list[Any]) -> tuple[Recording, list[list[int]]]:
    """Return `recording` with only the channels that the transformers in `parts` read.

    A transformer may name any `available` channel. The second result lists, for each selection of
    channels, their positions in the returned recording.
    """
    signals: dict[Signal, int] = {}
    channels_by_step = []
    for part in (part for part in parts if not isinstance(part, TableTransformer)):
        for names in [getattr(part, k) for k in _CHANNEL_PARAMETERS if hasattr(part, k)] or [None]:
            try:
                picked = recording if names is None else recording.pick(names)
            except InputError:  # The transformer itself will report the unknown channel.
                raise _UnhashableError from None
            channels_by_step.append([signals.setdefault(s, len(signals)) for s in picked.signals])
    used = copy(recording)
    used.signals = tuple(signals) or recording.signals
    return used, channels_by_step


def _file_stamp(recording: Recording) -> str | None:
    """Hash where the samples are stored, with their files' sizes and modification times.

    The result is None if the samples are in memory, or if a file has only just changed.
    """
    try:
        statuses = [file.stat() for file in recording.files]
        if not statuses or any(
            time.time() - status.st_ctime < _MIN_FILE_AGE for status in statuses
        ):
            return None
        # This pickle is only hashed, and never loaded.
        pickle.dump((recording.signals, recording.segments), buffer := _LimitedBuffer())
    except (OSError, _UnhashableError, pickle.PicklingError, TypeError, AttributeError):
        return None
    stamps = [(s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in statuses]
    return _hash(__version__, package_hash(), buffer.getvalue(), stamps)


class _LimitedBuffer(io.BytesIO):
    """A buffer that refuses to grow beyond `_MAX_PICKLE_BYTES`."""

    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > _MAX_PICKLE_BYTES:
            raise _UnhashableError
        return super().write(data)


@cache
def package_hash() -> str:
    """Hash the installed package, because a checkout can change without a new version number."""
    return source_hash(Path(__file__).parents[1])


def source_hash(package: Path) -> str:
    """Hash every Python and JSON file in the folder `package`, at any depth."""
    files = sorted(file for suffix in ("py", "json") for file in package.rglob(f"*.{suffix}"))
    return _hash([(file.relative_to(package).as_posix(), file.read_bytes()) for file in files])


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
