"""A result as statecls keeps it in its output folder, for resuming and for the review page.

It lies in the hidden folder `.statecls`. Unlike the tables and the report, it holds the paths of
the recordings. It holds no samples and no dates.
"""

import io
import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.states import StateSequence
from statecls._core.timeline import Part, Timeline, parts_of
from statecls._core.types import Array, PathLike
from statecls._runtime.held_warnings import hold_warnings
from statecls._runtime.version import code_version
from statecls.analysis.seizures.cohort import CohortDecoding
from statecls.errors import InputError
from statecls.io import read
from statecls.models.decoding import Decoding
from statecls.models.seizures.details import COLUMNS

FORMAT = 1
HIDDEN = ".statecls"
RESULT = f"{HIDDEN}/result.npz"

_ECG = re.compile(r"(?<![a-z])e[ck]g", re.IGNORECASE)

DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, IndexError, BadZipFile)
"""What reading a damaged archive can raise."""


@dataclass(frozen=True)
class Layout:
    """The options that say which files a result has. `single` is the layout for one file."""

    single: bool = False
    keep_onset: bool = False
    exports: Sequence[str] = ()


class StoredSeizures(NamedTuple):
    """The model's output in a folder of `statecls classify`, and the files that it is shown in."""

    result: CohortDecoding
    layout: Layout


class StoredBursts(NamedTuple):
    """The recording of a folder of `statecls bursts`, and its states."""

    recording: Recording
    states: StateSequence


@dataclass(frozen=True, eq=False)
class ReopenedSignal(Signal):
    """A channel of a stored result. Its file is opened when samples are first asked for."""

    path: Path | None
    options: str  # The arguments of `read`, as JSON.

    def read(self, start: int, stop: int) -> Array:
        if self.path is None:
            raise InputError("This recording was not read from a file, so its EEG cannot be shown.")
        file = _reopen(self.path, self.options)
        (signal,) = [s for s in file.signals if s.name == self.name] or file.pick(self.name).signals
        if (signal.sfreq, signal.n_samples) != (self.sfreq, self.n_samples):
            raise InputError(f"{self.path.name} has changed since it was classified: rerun that.")
        return signal.read(start, stop)


def with_seizures(decoding: Decoding, seizures: pd.DataFrame) -> Decoding:
    """`decoding`, with this as its table of seizures, so that their EEG is not read again."""
    vars(decoding)["seizures"] = seizures.reset_index(drop=True)
    return decoding


def pack_result(result: CohortDecoding, layout: Layout, folder: Path) -> bytes:
    """The content of `RESULT` in the output folder `folder`."""
    about = {
        "kind": "seizures",
        **code_version(),
        "layout": vars(layout),
        "timelines": [describe_timeline(d.recording, folder) for d in result.decodings],
        "problems": dict(result.problems),
        "groups": dict(result.groups),
        "model": result.model,
        "notes": list(result.notes),
    }
    return pack(result.decodings, about)


def pack_bursts(recording: Recording, states: StateSequence, folder: Path) -> bytes:
    """The content of `RESULT` in an output folder of `statecls bursts`."""
    timelines = [describe_timeline(recording, folder)]
    return pack([], {"kind": "bursts", "timelines": timelines, "states": list(states)})


def load_result(folder: PathLike) -> tuple[CohortDecoding, Layout]:
    """The model's output in a folder of `statecls classify`. No recording is opened."""
    stored = load_stored(folder)
    if isinstance(stored, StoredBursts):
        raise InputError(f"{folder} holds no seizures: name a folder of `statecls classify`.")
    return stored


def load_stored(folder: PathLike) -> StoredSeizures | StoredBursts:
    """What `statecls classify` or `statecls bursts` left in a folder. No recording is opened."""
    place = Path(folder).expanduser().absolute()
    if not (place / RESULT).is_file():
        raise InputError(
            f"{folder} holds no result to review: name the --out folder of `statecls classify` or "
            "`statecls bursts`, and rerun that if an earlier version wrote it."
        )
    _reopen.cache_clear()  # The files may have changed since an earlier result.
    try:
        about, arrays = unpack(place / RESULT)
        timelines = [restore_timeline(each, place) for each in about["timelines"]]
        if about["kind"] == "bursts":
            rows = ((start, end - start, state) for start, end, state in about["states"])
            return StoredBursts(timelines[0], StateSequence(rows, timelines[0].segments))
        decodings = restore_decodings(about, arrays, timelines)
        details = (about[key] for key in ("problems", "groups", "model", "notes"))
        return StoredSeizures(CohortDecoding(decodings, *details), Layout(**about["layout"]))
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{place / RESULT} is damaged: rerun the command that made it.") from error


def pack(decodings: Sequence[Decoding], about: Mapping[str, Any]) -> bytes:
    """An NPZ archive of JSON and plain arrays: the decodings without their recordings."""
    described = [
        {
            "patient": d.patient,
            "name": d.name,
            "states": list(d.states),
            "columns": list(d.posteriors.columns),
            "window": d.window,
            "min_durations": dict(d.min_durations),
            "seizures": d.seizures.to_dict("list"),
        }
        for d in decodings
    ]
    arrays: dict[str, Any] = {
        f"windows_{i}": np.column_stack([d.posteriors.index, d.posteriors])
        for i, d in enumerate(decodings)
    }
    text = json.dumps({"format": FORMAT, **about, "decodings": described}, default=float)
    np.savez(content := io.BytesIO(), about=np.frombuffer(text.encode(), np.uint8), **arrays)
    return content.getvalue()


def unpack(file: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """The JSON and the arrays of an archive from `pack`."""
    with file.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
        arrays = dict(archive)
    about = json.loads(arrays.pop("about").tobytes())
    if about["format"] > FORMAT:
        raise InputError(f"{file} was written by a newer statecls: update statecls.")
    return about, arrays


def restore_decodings(
    about: Mapping[str, Any], arrays: Mapping[str, Array], recordings: Sequence[Recording]
) -> list[Decoding]:
    """The decodings of an unpacked archive, given their recordings."""
    decodings = []
    for i, (own, recording) in enumerate(zip(about["decodings"], recordings, strict=True)):
        rows = ((start, end - start, state) for start, end, state in own["states"])
        windows = arrays[f"windows_{i}"]
        decoding = Decoding(
            recording,
            own["patient"],
            own["name"],
            StateSequence(rows, recording.segments),
            pd.DataFrame(windows[:, 1:], pd.Index(windows[:, 0], name="onset"), own["columns"]),
            own["window"],
            own["min_durations"],
        )
        decodings.append(with_seizures(decoding, pd.DataFrame(own["seizures"]).astype(COLUMNS)))
    return decodings


def describe_timeline(timeline: Recording, folder: Path) -> list[dict[str, Any]]:
    """What is needed to place each file of a timeline, and to open it again from `folder`."""
    return [
        {
            "offset": offset,
            "name": file.name,
            "patient": file.patient,
            "start_time": file.start_time and file.start_time.isoformat(),
            "is_dated": file.start_date is not None,
            "segments": file.segments,
            "signals": [_describe_signal(signal) for signal in file.signals],
            "ecg": [_describe_signal(signal) for signal in unused_ecg(file)],
            "paths": [] if file.read_options is None else _paths(file.files[0], folder),
            "options": file.read_options,
        }
        for offset, file in parts_of(timeline)
    ]


def restore_timeline(parts: Sequence[Mapping[str, Any]], folder: Path) -> Recording:
    """The recording that `describe_timeline` described."""
    files = [Part(part["offset"], _restore_file(part, folder)) for part in parts]
    return Timeline(files) if len(files) > 1 else files[0].recording


def unused_ecg(recording: Recording) -> list[Signal]:
    """The first ECG channel that was not analysed, if any. The review page shows it too."""
    used = recording.channels
    return [s for s in recording.available if _ECG.search(s.name) and s.name not in used][:1]


def _describe_signal(signal: Signal) -> tuple[str, float, int, str]:
    return signal.name, signal.sfreq, int(signal.n_samples), signal.unit


def _paths(file: Path, folder: Path) -> list[str]:
    """Relative and absolute, so that the result may move with its recordings or without them."""
    try:
        return [os.path.relpath(file, folder.resolve()), str(file)]
    except ValueError:  # On another drive.
        return [str(file)]


def _restore_file(part: Mapping[str, Any], folder: Path) -> Recording:
    places = [Path(os.path.normpath(folder.resolve() / path)) for path in part["paths"]]
    path = next((place for place in places if place.exists()), places[-1] if places else None)
    options = json.dumps(part["options"] or {})
    signals, ecg = (
        [ReopenedSignal(name, sfreq, n, unit, path, options) for name, sfreq, n, unit in described]
        for described in (part["signals"], part.get("ecg", []))
    )
    file = Recording(signals, name=part["name"], patient=part["patient"], segments=part["segments"])
    file.available += tuple(ecg)
    file.start_time = part["start_time"] and time.fromisoformat(part["start_time"])
    file.start_date = date.min if part.get("is_dated") else None  # The date itself is not stored.
    file.files, file.read_options = (path,) if path else (), part["options"]
    return file


@lru_cache(maxsize=4)
def _reopen(path: Path, options: str) -> Recording:
    with hold_warnings():  # They were given when the file was classified.
        return read(path, **json.loads(options))
