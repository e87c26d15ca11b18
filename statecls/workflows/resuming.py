"""Finished chunks, kept in the output folder so that an interrupted run can go on."""

import hashlib
import pickle
import re
import secrets
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import joblib

from statecls._core.recording import Recording
from statecls._core.timeline import parts_of
from statecls._runtime.files import atomic_path
from statecls.errors import warn
from statecls.models.cache import package_hash
from statecls.models.decoding import Decoding
from statecls.workflows import stored
from statecls.workflows.chunks import Chunk

_TABLES = (".csv", ".tsv", ".xlsx")


class ChunkStore:
    """Each chunk's decoding and warnings, under a hash of its files, the model and our code."""

    def __init__(self, out: Path, model: Any, window: float) -> None:
        self._folder = out / stored.HIDDEN / "chunks"
        self._settings = (package_hash(), _model_hash(model), window)
        self._used: set[Path] = set()

    def file_for(self, chunk: Chunk) -> Path:
        """Where the chunk is kept. Ask before decoding, in case its files change meanwhile."""
        files = [(offset, _identity(file)) for offset, file in parts_of(chunk.recording)]
        key = hashlib.sha256(repr((self._settings, files, chunk.span)).encode()).hexdigest()
        self._used.add(file := self._folder / f"{key}.npz")
        return file

    def load(self, file: Path, chunk: Chunk) -> Decoding | None:
        """The stored decoding, whose warnings are given again; None if it is absent or damaged."""
        try:
            about, arrays = stored.unpack(file)
            (decoding,) = stored.restore_decodings(about, arrays, [chunk.recording])
        except stored.DAMAGE:
            return None
        for note in about["notes"]:
            warn(note)
        return decoding

    def save(self, file: Path, decoding: Decoding, notes: Sequence[str]) -> None:
        """Keep a finished chunk."""
        with atomic_path(file) as scratch:
            scratch.write_bytes(stored.pack([decoding], {"notes": list(notes)}))

    def remove_unused(self) -> None:
        """Remove the chunks of earlier runs that this one had no use for."""
        for file in self._folder.glob("*.npz"):
            if file not in self._used and re.fullmatch(r"[0-9a-f]{64}", file.stem):
                with suppress(OSError):
                    file.unlink()


def _model_hash(model: Any) -> str:
    """A model that cannot be pickled, such as one with a lambda, never matches an earlier run."""
    try:
        return str(joblib.hash(model))
    except (pickle.PicklingError, AttributeError, TypeError):
        return secrets.token_hex()


def _identity(file: Recording) -> object:
    """Changes whenever the samples could have: by the files' state, else by the samples."""
    channels = [(type(s).__name__, s.name, s.sfreq, s.n_samples, s.unit) for s in file.signals]
    if file.read_options is None:
        return file.patient, file.name, channels, file.fingerprint()
    # A new row in the cohort table changes no samples, so tables are left out.
    first, *others = file.files
    own = [first, *(path for path in others if path.suffix.lower() not in _TABLES)]
    stamps = [(path.name, (state := path.stat()).st_size, state.st_mtime_ns) for path in own]
    return file.patient, file.name, channels, file.read_options, stamps
