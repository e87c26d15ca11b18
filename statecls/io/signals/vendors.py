"""BrainVision, EEGLAB, Nihon Kohden and FIF files, read lazily through MNE."""

import io
import re
import threading
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from inspect import signature
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from statecls._core.pauses import StoredClock, marked_joins
from statecls._core.raws import raw_annotations, raw_start
from statecls._core.signals import MICROVOLTS, OTHER, Signal, raw_signals
from statecls._core.types import Array
from statecls._core.units import to_microvolts
from statecls.errors import warn
from statecls.io.signals import vendor_headers
from statecls.io.signals.nihon_kohden import decode_log_text, inspect_nihon_kohden
from statecls.io.signals.persyst import read_persyst
from statecls.io.signals.source import (
    FileContents,
    FileState,
    damaged_file_error,
    explain_read_errors,
    is_rate,
    report_unread_bytes,
)
from statecls.io.signals.vendor_headers import HeaderDetails


class _Vendor(NamedTuple):
    """A format's name, its reader in `mne.io`, and the function that checks its header."""

    name: str
    reader: str
    inspect: Callable[[Path], HeaderDetails]


_FIF = _Vendor("FIF", "read_raw_fif", vendor_headers.fif)
_NIHON_KOHDEN = _Vendor("Nihon Kohden", "read_raw_nihon", inspect_nihon_kohden)
_READ_BY_MNE = {
    ".vhdr": _Vendor("BrainVision", "read_raw_brainvision", vendor_headers.brainvision),
    ".set": _Vendor("EEGLAB", "read_raw_eeglab", vendor_headers.eeglab),
    ".eeg": _NIHON_KOHDEN,
    ".fif": _FIF,
    ".fif.gz": _FIF,
}
_PERSYST_SUFFIX = ".lay"

VENDORS = (*_READ_BY_MNE, _PERSYST_SUFFIX)
"""The suffixes that `read_vendor` takes."""

_DATA_LOSS_WARNINGS = re.compile(
    r"Omitted|Invalid tag|MarkerFile|No LOG|Could not (find|decode)|Split raw"
)
"""MNE's warnings that mean that part of the file was left out."""

_OPEN_LOCK = threading.Lock()
"""Held while a file is opened, which changes the process's warnings, output and log level."""


class _Handle:
    """An `mne.io.Raw` that threads use one at a time. It is pickled as a path and reopened.

    No read crosses one of the samples in `joins`, as MNE misreads Nihon Kohden files across them.
    """

    def __init__(
        self,
        path: Path,
        suffix: str,
        options: dict[str, Any],
        files: list[FileState],
        joins: list[int],
        raw: Any = None,
    ) -> None:
        self._path, self._suffix, self._options = path, suffix, options
        self._files, self._joins, self._raw = files, joins, raw
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return _Handle, (self._path, self._suffix, self._options, self._files, self._joins)

    def read(self, position: int, start: int, stop: int) -> Array:
        for file in self._files:
            file.check()
        vendor = _READ_BY_MNE[self._suffix]
        joins = self._joins[bisect_right(self._joins, start) : bisect_left(self._joins, stop)]
        with self._lock, explain_read_errors(self._path, vendor.name):
            if self._raw is None:
                details = HeaderDetails(options=self._options)
                self._raw = _anonymise(_open(self._path, vendor, details)[0])
            pieces = pairwise([start, *joins, stop])
            return np.concatenate([self._raw.get_data([position], a, b)[0] for a, b in pieces])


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
    """A file's signals, markers and pauses."""
    if suffix == _PERSYST_SUFFIX:
        return read_persyst(path)
    vendor = _READ_BY_MNE[suffix]
    with explain_read_errors(path, vendor.name):
        details = vendor.inspect(path)
        raw, losses = _open(path, vendor, details)
        if raw.n_times < 1 or not is_rate(raw.info["sfreq"]):
            raise damaged_file_error(path, "it has no samples, or no sampling rate")
        annotations, (start_date, start_time) = raw_annotations(raw), raw_start(raw)
        if vendor is _NIHON_KOHDEN:
            annotations = tuple(n._replace(text=decode_log_text(n.text)) for n in annotations)
        data_files = [Path(name) for name in raw.filenames]
        _check_last_sample(path, raw)
        _report_unread(path, vendor, raw)
        channels = raw_signals(_anonymise(raw))
    for loss in losses:
        warn(f"In {path}, MNE reports: {loss}")
    files = [FileState.of(file) for file in dict.fromkeys([path, *data_files])]
    joins = marked_joins(annotations)
    cuts = [round(at * channels[0].sfreq) for at in StoredClock.of(joins, channels[0]).positions]
    handle = _Handle(path, suffix, details.options, files, cuts, raw)
    signals = [
        _signal(handle, raw, position, channel, vendor, details)
        for position, channel in enumerate(channels)
    ]
    sidecars = [*data_files, *details.sidecars]
    pauses = [*details.pauses, *joins]
    return FileContents(
        signals, None, annotations, start_time, sidecars, start_date, pauses, raw.first_time
    )


def _open(path: Path, vendor: _Vendor, details: HeaderDetails) -> tuple[Any, list[str]]:
    """Open a file with MNE. Returns the Raw, and the warnings about data that were left out."""
    import mne

    with (
        _OPEN_LOCK,
        mne.use_log_level("warning"),
        redirect_stdout(io.StringIO()),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        # An older MNE lacks the options that rescue renamed files and accented notes.
        reader = getattr(mne.io, vendor.reader)
        known = signature(reader).parameters
        raw = reader(path, **{key: value for key, value in details.options.items() if key in known})
        if details.late_markers:
            markers = mne.read_annotations(details.late_markers, raw.info["sfreq"])
            raw.set_meas_date(markers.orig_time or details.start).set_annotations(markers)
    messages = (" ".join(str(warning.message).split()) for warning in caught or ())
    return raw, list(dict.fromkeys(filter(_DATA_LOSS_WARNINGS.match, messages)))


def _report_unread(path: Path, vendor: _Vendor, raw: Any) -> None:
    """Warn if a file that holds little but samples is far larger than those that MNE reads."""
    file, n_channels = Path(raw.filenames[0]), len(raw.ch_names)
    if vendor is _NIHON_KOHDEN:
        frame_bytes = 2 * (n_channels + 1)  # There is a marker channel too.
    elif file.suffix.lower() == ".fdt":
        frame_bytes = 4 * n_channels
    else:
        return
    seconds = raw.n_times / raw.info["sfreq"]
    report_unread_bytes(path, file.stat().st_size, frame_bytes * int(raw.n_times), seconds)


def _anonymise(raw: Any) -> Any:
    """Remove the patient's details and the date from a Raw, in place."""
    for key in ("subject_info", "description", "experimenter"):
        raw.info[key] = None
    with suppress(RuntimeError):  # Older versions of MNE lock this field.
        raw.info["proj_name"] = None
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
