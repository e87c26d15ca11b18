"""Persyst recordings: a text layout (`.lay`) that describes a file of interleaved integers.

MNE's reader is not used. It ignores pauses, and fails on a Windows path, a two-digit year or a
missing line about the patient. Of the patient's section, only the start is read here.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path

import numpy as np

from statecls._core.annotations import Annotation
from statecls._core.pauses import Pause, timed_pauses
from statecls._core.signals import MICROVOLTS, Signal
from statecls._core.types import Array
from statecls.errors import InputError, warn
from statecls.io.signals.channels import distinct_names
from statecls.io.signals.companions import data_file, entries, read_sections
from statecls.io.signals.source import (
    MAX_CHANNELS,
    FileContents,
    FileState,
    damaged_file_error,
    is_rate,
)
from statecls.io.tables.dates import DAY

_SAMPLE_TYPES = {"0": "<i2", "7": "<i4"}
_DATE_FORMATS = (
    *("%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%d-%m-%y", "%d-%b-%Y", "%d-%b-%y"),
    *("%Y.%m.%d", "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y"),
)
_TIME_FORMATS = ("%H:%M:%S", "%H:%M:%S.%f", "%H.%M.%S", "%I:%M:%S %p")
_CLOCK_TOLERANCE = 1.0  # Seconds. The clock times may be rounded to whole ones.
_READ_AT_ONCE = 1 << 22  # Values.


@dataclass(frozen=True, eq=False)
class InterleavedSignal(Signal):
    """One of `n_channels` whose samples alternate in a file: value = gain × stored integer."""

    file: FileState
    dtype: str
    n_channels: int
    position: int
    gain: float

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        self.file.check()
        samples = np.empty(max(stop - start, 0))
        step = _READ_AT_ONCE // self.n_channels
        with self.file.path.open("rb") as file:
            file.seek(start * self.n_channels * np.dtype(self.dtype).itemsize)
            for done in range(0, len(samples), step):
                piece = samples[done : done + step]
                stored = np.fromfile(file, self.dtype, len(piece) * self.n_channels)
                piece[:] = stored[self.position :: self.n_channels]
        samples *= self.gain
        return samples


def read_persyst(path: Path) -> FileContents:
    """A layout's signals, comments and pauses. Comments are timed by the stored samples."""
    sections = read_sections(path)
    described = entries(sections, "fileinfo")
    if "file" not in described:
        raise InputError(f"{path} is not a Persyst layout: copy or export it again.")
    interleaved = described.get("filetype", "interleaved").casefold() == "interleaved"
    dtype = _SAMPLE_TYPES.get(described.get("datatype", ""))
    if not interleaved or dtype is None or _number(described.get("headerlength") or "0"):
        raise InputError(
            f"{path} describes samples that are not plain interleaved integers, such as another "
            "maker's file: export the recording from Persyst as EDF."
        )
    sfreq, gain, count = (
        _number(described.get(key, "")) for key in ("samplingrate", "calibration", "waveformcount")
    )
    if not (is_rate(sfreq) and 0 < abs(gain) < 1e100 and count in range(1, MAX_CHANNELS + 1)):
        raise damaged_file_error(path, "its SamplingRate, Calibration or WaveformCount is invalid")
    names = _channel_names(path, sections.get("channelmap", []), int(count))
    file = FileState.of(data_file(path, described["file"], ".dat"))
    n_samples = file.size // (len(names) * np.dtype(dtype).itemsize)
    if not n_samples:
        raise damaged_file_error(path, f"{file.path.name} holds no samples")
    signals = [
        InterleavedSignal(name, sfreq, n_samples, MICROVOLTS, file, dtype, len(names), i, gain)
        for i, name in enumerate(names)
    ]
    start_date, start_time = _start(entries(sections, "patient"))
    return FileContents(
        signals,
        annotations=_comments(path, sections.get("comments", []), n_samples / sfreq),
        start_time=start_time,
        sidecars=[file.path],
        start_date=start_date,
        pauses=_pauses(entries(sections, "sampletimes"), sfreq),
    )


def _channel_names(path: Path, lines: list[str], count: int) -> list[str]:
    """The names as MNE gives them, in capitals and without `-Ref`. A layout need not have any."""
    pairs = [line.rpartition("=") for line in lines]
    if pairs and len(pairs) != count:
        raise damaged_file_error(path, f"it claims {count} channels, but lists {len(pairs)}")
    order = [_number(position) for _, _, position in pairs]
    if order != sorted(order):
        raise InputError(f"{path} lists its channels out of order: export the recording as EDF.")
    names = [name.strip().upper().partition("-REF")[0] for name, _, _ in pairs]
    return distinct_names(names or [""] * count)


def _comments(path: Path, lines: list[str], length: float) -> list[Annotation]:
    """The comments inside the recording. Each line is onset, duration, two codes and text."""
    comments = []
    for fields in (line.split(",", 4) for line in lines):
        if len(fields) == 5:
            onset, duration = _number(fields[0]), _number(fields[1])
            if duration >= 0 and onset <= length and onset + duration >= 0:
                inside = min(duration + min(onset, 0), length - max(onset, 0))
                comments.append(Annotation(max(onset, 0.0), inside, fields[4]))
    if lost := len(lines) - len(comments):
        warn(f"{path} has {lost} comments that lie outside it or have no time: they are left out.")
    return sorted(comments)


def _pauses(sample_times: dict[str, str], sfreq: float) -> list[Pause]:
    """The pauses that `[SampleTimes]` shows. Its lines give a sample and its time of day."""
    stamps: list[tuple[float, float]] = []
    for sample, seconds in sample_times.items():
        position, clock = _number(sample) / sfreq, _number(seconds)
        if not math.isfinite(position + clock):
            continue
        if stamps:
            # Some writers count on past midnight, and others start again at 0.
            expected = stamps[-1][1] + position - stamps[-1][0]
            clock += DAY * max(round((expected - clock) / DAY), 0)
        stamps.append((position, clock))
    return timed_pauses(stamps, _CLOCK_TOLERANCE)


def _start(patient: dict[str, str]) -> tuple[date | None, time | None]:
    day = _parse(patient.get("testdate", ""), _DATE_FORMATS)
    clock = _parse(patient.get("testtime", ""), _TIME_FORMATS)
    return day.date() if day else None, clock.time() if clock else None


def _parse(text: str, formats: tuple[str, ...]) -> datetime | None:
    for pattern in formats:
        with suppress(ValueError):
            return datetime.strptime(text, pattern)
    return None


def _number(text: str) -> float:
    """The number in `text`, which may have a decimal comma; NaN if there is none."""
    is_number = re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d\d?\d?)?", text.strip())
    return float(text.replace(",", ".")) if is_number else math.nan
