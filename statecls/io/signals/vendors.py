"""BrainVision, EEGLAB, Nihon Kohden, Persyst and FIF files, read lazily through MNE."""

import io
import math
import re
import threading
import warnings
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from statecls._core.recording import Annotation
from statecls._core.signals import MICROVOLTS, OTHER, Signal, raw_signals
from statecls._core.types import Array, Interval
from statecls.errors import warn
from statecls.io.signals import vendor_headers
from statecls.io.signals.channels import to_microvolts
from statecls.io.signals.source import (
    FileContents,
    FileState,
    damaged_file_error,
    explain_read_errors,
    is_rate,
)
from statecls.io.signals.vendor_headers import HeaderDetails


class _Vendor(NamedTuple):
    """A format's name, its reader in `mne.io`, and the function that checks its header."""

    name: str
    reader: str
    inspect: Callable[[Path], HeaderDetails]


_FIF = _Vendor("FIF", "read_raw_fif", vendor_headers.fif)
_NIHON_KOHDEN = _Vendor("Nihon Kohden", "read_raw_nihon", vendor_headers.nihon_kohden)
_PERSYST = _Vendor("Persyst", "read_raw_persyst", vendor_headers.persyst)
VENDORS = {
    ".vhdr": _Vendor("BrainVision", "read_raw_brainvision", vendor_headers.brainvision),
    ".set": _Vendor("EEGLAB", "read_raw_eeglab", vendor_headers.eeglab),
    ".eeg": _NIHON_KOHDEN,
    ".lay": _PERSYST,
    ".fif": _FIF,
    ".fif.gz": _FIF,
}

_RESUMPTION = re.compile(r"(EDGE )?boundary|New Segment/.*")
"""The annotations that mark where recording was resumed after a pause."""

_DATA_LOSS_WARNINGS = re.compile(
    r"Omitted|Invalid tag|MarkerFile|No LOG|Could not (find|decode)|Split raw"
)
"""MNE's warnings that mean that part of the file was left out."""

_OPEN_LOCK = threading.Lock()
"""Held while a file is opened, which changes the process's warnings, output and log level."""


class _Handle:
    """An `mne.io.Raw` that threads use one at a time. It is pickled as a path and reopened."""

    def __init__(self, path: Path, suffix: str, files: list[FileState], raw: Any = None) -> None:
        self._path, self._suffix, self._files, self._raw = path, suffix, files, raw
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[Path, str, list[FileState]]]:
        return _Handle, (self._path, self._suffix, self._files)

    def read(self, position: int, start: int, stop: int) -> Array:
        for file in self._files:
            file.check()
        vendor = VENDORS[self._suffix]
        with self._lock, explain_read_errors(self._path, vendor.name, quote=vendor is not _PERSYST):
            if self._raw is None:
                self._raw = _anonymise(_open(self._path, vendor)[0])
            return self._raw.get_data(picks=[position], start=start, stop=stop)[0]


@dataclass(frozen=True, eq=False)
class VendorSignal(Signal):
    """A channel that MNE reads. `factor` converts from MNE's unit to the signal's."""

    handle: _Handle
    position: int
    factor: float

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop <= start:
            return np.empty(0)
        return self.factor * self.handle.read(self.position, start, stop)


def read_vendor(path: Path, suffix: str) -> FileContents:
    """A file's signals and markers. Where recording was resumed, a new segment starts."""
    vendor = VENDORS[suffix]
    # The Persyst reader's messages may quote the patient's details.
    with explain_read_errors(path, vendor.name, quote=vendor is not _PERSYST):
        details = vendor.inspect(path)
        raw, losses = _open(path, vendor)
        if raw.n_times < 1 or not is_rate(raw.info["sfreq"]):
            raise damaged_file_error(path, "it has no samples, or no sampling rate")
        annotations, (start_date, start_time) = raw_annotations(raw), raw_start(raw)
        data_files = [Path(name) for name in raw.filenames]
        _check_last_sample(path, raw)
        channels = raw_signals(_anonymise(raw))
    for loss in losses:
        warn(f"In {path}, MNE reports: {loss}")
    files = [FileState.of(file) for file in dict.fromkeys([path, *data_files])]
    handle = _Handle(path, suffix, files, raw)
    signals = [
        _signal(handle, raw, position, channel, vendor, details)
        for position, channel in enumerate(channels)
    ]
    resumptions = [
        *details.resumptions,
        *(note.onset for note in annotations if _RESUMPTION.fullmatch(note.text)),
    ]
    segments = _segments(path, resumptions, signals[0])
    return FileContents(
        signals, segments, annotations, start_time, [*data_files, *details.sidecars], start_date
    )


def raw_annotations(raw: Any) -> tuple[Annotation, ...]:
    """The annotations of an `mne.io.Raw`, in seconds from its first sample."""
    notes = raw.annotations
    return tuple(
        Annotation(round(float(onset - raw.first_time), 9), float(duration), str(text))
        for onset, duration, text in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
    )


def raw_start(raw: Any) -> tuple[date | None, time | None]:
    """The date and the time of day of the first sample of an `mne.io.Raw`."""
    if raw.info["meas_date"] is None:
        return None, None
    start = raw.info["meas_date"] + timedelta(seconds=raw.first_time)
    return start.date(), start.time()


def _open(path: Path, vendor: _Vendor) -> tuple[Any, list[str]]:
    """Open a file with MNE. Returns the Raw, and the warnings about data that were left out."""
    import mne

    # The Persyst reader prints when it cannot parse a birth date.
    with _OPEN_LOCK, redirect_stdout(io.StringIO()), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raw = getattr(mne.io, vendor.reader)(path, verbose="warning")
    messages = (" ".join(str(warning.message).split()) for warning in caught)
    return raw, list(dict.fromkeys(filter(_DATA_LOSS_WARNINGS.match, messages)))


def _anonymise(raw: Any) -> Any:
    """Remove the patient's details and the date from a Raw, in place."""
    for key in ("subject_info", "description", "experimenter", "proj_name"):
        raw.info[key] = None
    return raw.set_meas_date(None)


def _check_last_sample(path: Path, raw: Any) -> None:
    """Read the last sample, so that a truncated file is refused when it is opened."""
    try:
        with _OPEN_LOCK, warnings.catch_warnings(action="ignore"):
            raw.get_data(picks=[0], start=raw.n_times - 1)
    except Exception:
        raise damaged_file_error(
            path, f"it claims {raw.n_times} samples, but holds fewer"
        ) from None


def _signal(
    handle: _Handle,
    raw: Any,
    position: int,
    channel: Signal,
    vendor: _Vendor,
    details: HeaderDetails,
) -> Signal:
    """A lazy signal for one channel, with MNE's unit and type corrected for the format."""
    unit, factor, kind = channel.unit, 1e6 if channel.unit else 1.0, channel.kind
    if details.units:  # MNE treats a channel with an unknown unit as non-EEG.
        unit, factor = details.units[position], 1 / raw.info["chs"][position]["range"]
        kind = "" if to_microvolts(unit)[1] == MICROVOLTS or unit == "n/a" else kind
    elif vendor is _NIHON_KOHDEN:  # MNE guesses types from names, and takes CZ as non-EEG.
        unit, factor = MICROVOLTS, 1e6
        kind = OTHER if re.match(r"Mark\d|DC\d|NA\d|Z$|\$", channel.name) else ""
    elif vendor is _FIF and unit:
        unit, factor = "V", 1.0
    stored = (channel.name, channel.sfreq, channel.n_samples, unit, handle, position, factor)
    return VendorSignal(*stored, kind=kind, highpass=channel.highpass)


def _segments(path: Path, resumptions: Iterable[float], signal: Signal) -> list[Interval] | None:
    """Split the recording where it was resumed. None if it never was."""
    # A resumption is marked at the first new sample, or half a sample before it.
    cuts = {math.ceil(onset * signal.sfreq - 0.25) for onset in resumptions if math.isfinite(onset)}
    inner = sorted(cut for cut in cuts if 1 < cut < signal.n_samples)
    if not inner:
        return None
    warn(
        f"{path} joins {len(inner) + 1} stretches: each is a segment, "
        "but the pauses between them do not count as time."
    )
    return list(pairwise(cut / signal.sfreq for cut in [0, *inner, signal.n_samples]))
