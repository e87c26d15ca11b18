"""WFDB records, the format of PhysioNet, read through wfdb.

A header (`.hea`) names the files of samples. A channel may have several samples per frame, and so
its own rate. The header of a multi-segment record lists other records instead.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from statecls._core.recording import Annotation
from statecls._core.signals import ArraySignal, Signal
from statecls._core.types import Array
from statecls.errors import InputError, MissingFileError
from statecls.io.labels.wfdb_annotations import read_wfdb_annotations
from statecls.io.signals.channels import distinct_names
from statecls.io.signals.libraries import FrameSignal, decode_text, import_quietly
from statecls.io.signals.recording_folders import visible_files
from statecls.io.signals.source import (
    FileContents,
    FileState,
    damaged_file_error,
    explain_read_errors,
)
from statecls.io.signals.tracks import Track, align, join_by_name, merge_touching, whole_track

_MAX_HEADER_BYTES = 10_000_000
_ABSENT = "~"
"""The name of a segment that was not recorded, or of a file that does not exist."""

_OTHER_SUFFIXES = (".dat", ".mat", ".edf", ".bdf", ".rec", ".npy", ".npz", ".zip", ".gz", ".xlsx")
"""Files that may end in zeros as annotation files do."""

_DEFAULT_GAIN = 200.0
"""What wfdb divides by if a header says that a channel is not calibrated."""

_FIRST_DIFFERENCES = "8"
"""The format in which a sample depends on all those before it."""


@dataclass(frozen=True)
class _Record:
    """A record of one segment. The first of its files is the header."""

    file_states: tuple[FileState, ...]
    values_per_frame: int

    def read_frames(self, start: int, stop: int | None, only: int | None = None) -> list[Array]:
        header = self.file_states[0].path
        with explain_read_errors(header, "WFDB"):
            name = str(header.with_suffix(""))
            wfdb, channels = import_quietly("wfdb"), None if only is None else [only]
            return wfdb.rdrecord(name, start, stop, channels, smooth_frames=False).e_p_signal


def header_naming(path: Path) -> Path | None:
    """The WFDB header of the same name, if there is one and it lists `path` as its samples."""
    header = path.with_suffix(".hea")
    return header if any(line[0] == path.name for line in _lines(header)[1:]) else None


def is_whole_record(header: Path) -> bool:
    """Whether a header has signals, and is not a segment of another record in its folder."""
    lines = _lines(header)
    if len(lines) < 2 or lines[1][0].lower().endswith((".edf", ".bdf", ".rec")):
        return False
    folder = header.parent.resolve()
    return header.stem not in _segment_names(folder, folder.stat().st_mtime_ns)


def read_wfdb(path: Path) -> FileContents:
    """A record's channels, with its annotation files. Segments that are absent become gaps."""
    header = _read_header(path)
    if not header.n_sig:
        raise InputError(f"{path} lists no signals: name a WFDB record that has some.")
    tracks: list[Track] = []
    files: list[Path] = []
    for file, frame in _segments(path, header):
        segment = header if file == path else _read_header(file)
        if hasattr(segment, "seg_name") or segment.fs != header.fs:
            raise InputError(f"{file} does not fit as a segment of {path.name}: read it by itself.")
        record = _record(file, segment)
        tracks += [whole_track(s, frame / header.fs) for s in _signals(record, segment)]
        files += [state.path for state in record.file_states]
    annotations = _annotations(path, [path, *files])
    clock = header.base_time
    contents = align(
        path,
        map(merge_touching, join_by_name(path, tracks)),
        [note for notes in annotations.values() for note in notes],
        clock_zero=clock and datetime.combine(header.base_date or date(2000, 1, 1), clock),
        sidecars=[path, *files, *annotations],
        origin=0.0,
    )
    return contents if header.base_date else replace(contents, start_date=None)


def _lines(header: Path) -> list[list[str]]:
    """The fields of each line of a header that is no comment. Empty if it cannot be read."""
    try:
        with header.open("rb") as file:
            lines = file.read(_MAX_HEADER_BYTES).splitlines()
    except OSError:
        return []
    fields = (decode_text(line).split() for line in lines)
    return [line for line in fields if line and not line[0].startswith("#")]


@lru_cache(maxsize=8)
def _segment_names(folder: Path, modified: int) -> set[str]:
    """The records that are segments of others. `modified` keeps the cache up to date."""
    headers = filter(None, map(_lines, visible_files(folder, "*.hea")))
    return {line[0] for lines in headers if "/" in lines[0][0] for line in lines[1:]}


def _read_header(path: Path) -> Any:
    if "::" in str(path):  # wfdb would take it for a chain of URLs.
        raise InputError(f"{path} has '::' in its path, which wfdb cannot open: rename it.")
    if not path.is_file():
        raise MissingFileError(f"{path} is a segment of a WFDB record, and is missing: copy it.")
    with explain_read_errors(path, "WFDB"):
        header = import_quietly("wfdb").rdheader(str(path.with_suffix("")))
    if not header.fs > 0:
        raise damaged_file_error(path, "it has no sampling rate")
    return header


def _segments(path: Path, header: Any) -> Iterator[tuple[Path, int]]:
    """The header and the first frame of each segment that has samples."""
    if not hasattr(header, "seg_name"):
        yield path, 0
        return
    frame = 0
    for name, length in zip(header.seg_name, header.seg_len, strict=True):
        if name != _ABSENT and length:
            yield path.with_name(f"{name}.hea"), frame
        frame += length


def _record(path: Path, header: Any) -> _Record:
    names = header.file_name or []
    if len(names) != header.n_sig:
        raise damaged_file_error(path, f"it claims {header.n_sig} signals, but lists {len(names)}")
    for name in names:
        if not (path.parent / name).is_file():
            raise MissingFileError(
                f"{path} keeps its samples in {name!r}: put that file next to it."
            )
    files = [path, *(path.parent / name for name in dict.fromkeys(names))]
    return _Record(tuple(map(FileState.of, files)), max(sum(header.samps_per_frame), 1))


def _signals(record: _Record, header: Any) -> list[Signal]:
    """The channels of one segment. They are read whole if wfdb cannot read a part of them."""
    path = record.file_states[0].path
    names = distinct_names([(name or "").strip() for name in header.sig_name])
    units = [_unit(line) for line in _lines(path)[1:]]
    rates = [float(header.fs * count) for count in header.samps_per_frame]
    if header.sig_len is None or _FIRST_DIFFERENCES in header.fmt:
        channels = zip(names, rates, units, record.read_frames(0, None), strict=True)
        return [
            ArraySignal(name, sfreq, len(samples), unit, gain * samples)
            for name, sfreq, (unit, gain), samples in channels
        ]
    try:
        is_whole = not header.sig_len or np.size(record.read_frames(header.sig_len - 1, None)[0])
    except InputError:
        is_whole = False
    if not is_whole:
        cause = f"it claims {header.sig_len} samples, but holds fewer or in another format"
        raise damaged_file_error(path, cause)
    return [
        FrameSignal(name, sfreq, header.sig_len * count, unit, record, position, count, gain)
        for position, (name, sfreq, (unit, gain), count) in enumerate(
            zip(names, rates, units, header.samps_per_frame, strict=True)
        )
    ]


def _unit(line: list[str]) -> tuple[str, float]:
    """A channel's unit, and the factor that gives it from wfdb's value.

    The third field is like `32(0)/uV`. wfdb drops a micro sign there, which would leave volts.
    """
    gain, _, unit = "".join(line[2:3]).partition("/")
    if re.fullmatch(r"[0.]*(\(.*)?", gain):
        return "", _DEFAULT_GAIN
    return unit or "mV", 1.0


def _annotations(header: Path, known: list[Path]) -> dict[Path, list[Annotation]]:
    """The annotations in each file that is named like the record. Its suffix may be any word."""
    found = {}
    for file in sorted(header.parent.iterdir()):
        is_sibling = file.stem == header.stem and file.suffix.lower() not in _OTHER_SUFFIXES
        if is_sibling and file not in known and file.is_file():
            with explain_read_errors(file, "WFDB annotations"):
                source = read_wfdb_annotations(file, None)
            if source is not None:
                found[file] = [Annotation(onset, 0.0, word) for onset, _, word, *_ in source.marks]
    return found
