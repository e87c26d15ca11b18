"""BrainVision, EEGLAB, Nihon Kohden, Persyst and FIF files, read lazily through MNE."""

import io
import math
import re
import threading
import warnings
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from dataclasses import dataclass
from datetime import time, timedelta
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
from statecls.io.signals.source import FileState, Source, damaged, is_rate, refusing
from statecls.io.signals.vendor_headers import Extras


class _Vendor(NamedTuple):
    name: str
    reader: str
    inspect: Callable[[Path], Extras]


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

_JOIN = re.compile(r"(EDGE )?boundary|New Segment/.*")
_LOSSES = re.compile(r"Omitted|Invalid tag|MarkerFile|No LOG|Could not (find|decode)|Split raw")
"""Those of MNE's warnings that say that something is left out."""

_OPENING = threading.Lock()
"""While a file is opened, the process's warnings, output and MNE's log level are taken over."""


class _Handle:
    """An `mne.io.Raw` that threads take turns at. It pickles as a path, and is opened again."""

    def __init__(self, path: Path, suffix: str, files: list[FileState], raw: Any = None) -> None:
        self._path, self._suffix, self._files, self._raw = path, suffix, files, raw
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[Path, str, list[FileState]]]:
        return _Handle, (self._path, self._suffix, self._files)

    def read(self, position: int, start: int, stop: int) -> Array:
        for file in self._files:
            file.check()
        vendor = VENDORS[self._suffix]
        with self._lock, refusing(self._path, vendor.name, quote=vendor is not _PERSYST):
            if self._raw is None:
                self._raw = _without_identity(_open(self._path, vendor)[0])
            return self._raw.get_data(picks=[position], start=start, stop=stop)[0]


@dataclass(frozen=True, eq=False)
class VendorSignal(Signal):
    """A channel that MNE reads. `factor` leads from MNE's unit to the file's."""

    handle: _Handle
    position: int
    factor: float

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop <= start:
            return np.empty(0)
        return self.factor * self.handle.read(self.position, start, stop)


def read_vendor(path: Path, suffix: str) -> Source:
    """A file's signals and markers. Where recording was resumed, a new segment starts."""
    vendor = VENDORS[suffix]
    with refusing(path, vendor.name, quote=vendor is not _PERSYST):
        extras = vendor.inspect(path)
        raw, losses = _open(path, vendor)
        if raw.n_times < 1 or not is_rate(raw.info["sfreq"]):
            raise damaged(path, "it has no samples, or no sampling rate")
        annotations, start_time = raw_annotations(raw), raw_start_time(raw)
        data_files = [Path(name) for name in raw.filenames]
        _check_last_sample(path, raw)
        channels = raw_signals(_without_identity(raw))
    for loss in losses:
        warn(f"In {path}, MNE reports: {loss}")
    files = [FileState.of(file) for file in dict.fromkeys([path, *data_files])]
    handle = _Handle(path, suffix, files, raw)
    signals = [
        _signal(handle, raw, position, like, vendor, extras)
        for position, like in enumerate(channels)
    ]
    joins = [*extras.joins, *(note.onset for note in annotations if _JOIN.fullmatch(note.text))]
    segments = _segments(path, joins, signals[0])
    return Source(signals, segments, annotations, start_time, [*data_files, *extras.sidecars])


def raw_annotations(raw: Any) -> tuple[Annotation, ...]:
    """The annotations of an `mne.io.Raw`, in seconds from its first sample."""
    notes = raw.annotations
    return tuple(
        Annotation(round(float(onset - raw.first_time), 9), float(duration), str(text))
        for onset, duration, text in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
    )


def raw_start_time(raw: Any) -> time | None:
    """The time of day of the first sample of an `mne.io.Raw`."""
    start = raw.info["meas_date"]
    return None if start is None else (start + timedelta(seconds=raw.first_time)).time()


def _open(path: Path, vendor: _Vendor) -> tuple[Any, list[str]]:
    import mne

    # The Persyst reader prints when it cannot parse a birth date.
    with _OPENING, redirect_stdout(io.StringIO()), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raw = getattr(mne.io, vendor.reader)(path, verbose="warning")
    messages = (" ".join(str(warning.message).split()) for warning in caught)
    return raw, list(dict.fromkeys(filter(_LOSSES.match, messages)))


def _without_identity(raw: Any) -> Any:
    for key in ("subject_info", "description", "experimenter", "proj_name"):
        raw.info[key] = None
    return raw.set_meas_date(None)


def _check_last_sample(path: Path, raw: Any) -> None:
    try:
        with _OPENING, warnings.catch_warnings(action="ignore"):
            raw.get_data(picks=[0], start=raw.n_times - 1)
    except Exception:
        raise damaged(path, f"it claims {raw.n_times} samples, but holds fewer") from None


def _signal(
    handle: _Handle, raw: Any, position: int, like: Signal, vendor: _Vendor, extras: Extras
) -> Signal:
    unit, factor, kind = like.unit, 1e6 if like.unit else 1.0, like.kind
    if extras.units:  # MNE takes any unit that it does not know for that of some other sensor.
        unit, factor = extras.units[position], 1 / raw.info["chs"][position]["range"]
        kind = "" if to_microvolts(unit)[1] == MICROVOLTS or unit == "n/a" else kind
    elif vendor is _NIHON_KOHDEN:  # MNE types by letters in the name, so that CZ is no EEG.
        unit, factor = MICROVOLTS, 1e6
        kind = OTHER if re.match(r"Mark\d|DC\d|NA\d|Z$|\$", like.name) else ""
    elif vendor is _FIF and unit:
        unit, factor = "V", 1.0
    stored = (like.name, like.sfreq, like.n_samples, unit, handle, position, factor)
    return VendorSignal(*stored, kind=kind, highpass=like.highpass)


def _segments(path: Path, joins: Iterable[float], signal: Signal) -> list[Interval] | None:
    # A join is marked at the first new sample, or half a sample before it.
    cuts = {math.ceil(join * signal.sfreq - 0.25) for join in joins if math.isfinite(join)}
    inner = sorted(cut for cut in cuts if 1 < cut < signal.n_samples)
    if not inner:
        return None
    warn(
        f"{path} joins {len(inner) + 1} stretches: each is a segment, "
        "but the pauses between them do not count as time."
    )
    return list(pairwise(cut / signal.sfreq for cut in [0, *inner, signal.n_samples]))
