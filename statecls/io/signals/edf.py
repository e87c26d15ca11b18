"""EDF, EDF+ and BDF files as lazily read signals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from statecls._core.recording import Annotation
from statecls._core.signals import Signal
from statecls._core.types import Array, Interval, PathLike
from statecls.errors import InputError, warn
from statecls.io.paths import input_file
from statecls.io.signals.biosemi import read_status
from statecls.io.signals.channels import distinct_names
from statecls.io.signals.edf_annotations import annotations_of, first_sample_time, record_starts
from statecls.io.signals.edf_header import Channel, Header, Layout, read_header
from statecls.io.signals.edf_records import stored_integers
from statecls.io.signals.source import FileContents
from statecls.io.tables.dates import DAY

_TIMESTAMP_TOLERANCE = 1.5e-3
"""Seconds of tolerance, as many recorders round a record's start to the millisecond."""


@dataclass(frozen=True, eq=False)
class EdfSignal(Signal):
    """A channel of an EDF or BDF file: value = gain × stored integer + offset.

    It holds no samples and no open file, so threads can share it and its pickle is small.
    """

    layout: Layout
    first_byte: int
    gain: float
    offset: float

    def read(self, start: int, stop: int) -> Array:
        return self.read_several([self], start, stop)[0]

    @classmethod
    def read_several(cls, signals: Sequence[Self], start: int, stop: int) -> Array:
        if not _share_records(signals):
            return super().read_several(signals, start, stop)
        values = _scaled(signals, start, stop, np.float64)
        values += [[signal.offset] for signal in signals]
        return values

    @classmethod
    def read_variation(cls, signals: Sequence[Self], start: int, stop: int) -> Array:
        if not _share_records(signals) or signals[0].layout.sample_bytes > 2:
            return cls.read_several(signals, start, stop)
        return _scaled(signals, start, stop, np.float32)


def _share_records(signals: Sequence[EdfSignal]) -> bool:
    """Whether the signals are of one file, and have one sampling rate."""
    first = signals[0]
    return all((s.layout, s.n_samples) == (first.layout, first.n_samples) for s in signals)


def _scaled(signals: Sequence[EdfSignal], start: int, stop: int, dtype: type) -> Array:
    """Signals x samples: the stored integers times each signal's gain."""
    layout, n_samples = signals[0].layout, signals[0].n_samples
    start, stop, _ = slice(start, stop).indices(n_samples)
    if stop <= start:
        return np.empty((len(signals), 0))
    per_record = n_samples // layout.n_records
    # The records that hold these samples. The second division rounds up.
    first, last = start // per_record, -(-stop // per_record)
    values: Array = np.empty((len(signals), last - first, per_record), dtype)
    first_bytes = [signal.first_byte for signal in signals]
    for rows, channels in stored_integers(layout, first_bytes, per_record, range(first, last)):
        for signal, stored, records in zip(signals, channels, values[:, rows], strict=True):
            records[:] = stored
            records *= signal.gain
    skipped = first * per_record
    return values.reshape(len(signals), -1)[:, start - skipped : stop - skipped]


def read_annotations(path: PathLike) -> tuple[Annotation, ...]:
    """The annotations of an EDF+ or BDF+ file, which may have no signals."""
    return annotations_of(read_header(input_file(path)))


def read_edf(path: Path) -> FileContents:
    """A file's signals, segments and annotations. Time 0 is the first sample."""
    header = read_header(path)
    if not header.has_signals:
        raise InputError(
            f"{path} holds no signals, only annotations: "
            "name the recording itself, and give this file as events= (--events)."
        )
    if header.discontinuous:
        header = _without_unwritten_records(header)
    channels = [channel for channel in header.channels if not channel.holds_annotations]
    named = dict(zip(distinct_names([c.label for c in channels]), channels, strict=True))
    if unscaled := [name for name, channel in named.items() if not channel.gain]:
        warn(f"{path} gives no scale for {', '.join(unscaled)}: read as stored, without a unit.")
    signals = [_signal(name, channel, header.layout) for name, channel in named.items()]
    start_date, start_time = _start(header)
    contents = FileContents(signals, None, annotations_of(header), start_time, (), start_date)
    if header.discontinuous:
        return replace(contents, segments=_segments(header, max(s.sfreq for s in signals)))
    _check_continuous(header)
    pauses, faults = read_status(header)
    annotations = sorted([*contents.annotations, *faults], key=lambda note: note.onset)
    return replace(contents, annotations=annotations, pauses=pauses)


def _without_unwritten_records(header: Header) -> Header:
    """The header of an EDF+D file, without the last records if they have no time stamp.

    A recorder that reserves the whole file and then stops early leaves such records.
    """
    layout = header.layout
    if np.isfinite(record_starts(header, [layout.n_records - 1])[0]):
        return header
    stamped = np.flatnonzero(np.isfinite(record_starts(header, range(layout.n_records))))
    if not stamped.size:
        return header
    n_records = int(stamped[-1]) + 1
    warn(
        f"{layout.path} ends with {layout.n_records - n_records} data records that have no time "
        "stamp: they are left out."
    )
    return replace(header, layout=replace(layout, n_records=n_records))


def _start(header: Header) -> tuple[date | None, time | None]:
    """The date and time of the first sample, which in EDF+ may be later than the header's."""
    if header.start_time is None:
        return None, None
    delay = timedelta(seconds=first_sample_time(header) % DAY)
    start = datetime.combine(header.start_date or date.min, header.start_time) + delay
    return header.start_date and start.date(), start.time()


def _signal(name: str, channel: Channel, layout: Layout) -> Signal:
    gain, offset, unit = channel.gain, channel.offset, channel.unit
    if not gain:
        gain, offset, unit = 1.0, 0.0, ""
    sfreq = channel.samples_per_record / layout.record_duration
    if abs(sfreq - round(sfreq)) < 1e-12 * sfreq:  # 7 samples in 0.07 s are 100 Hz, not 99.99...
        sfreq = float(round(sfreq))
    n_samples = channel.samples_per_record * layout.n_records
    stored = (layout, channel.first_byte, gain, offset)
    return EdfSignal(name, sfreq, n_samples, unit, *stored, highpass=channel.highpass)


def _check_continuous(header: Header) -> None:
    """Warn if the time stamps of a file that is marked as continuous show a gap."""
    layout = header.layout
    first, last = record_starts(header, [0, layout.n_records - 1])
    missing = last - first - (layout.n_records - 1) * layout.record_duration
    if missing >= max(layout.record_duration, 1.0):
        warn(
            f"{layout.path} is marked as continuous and read as such, but its time stamps "
            f"skip {missing:g} s: if it has gaps, export it as EDF+D."
        )


def _segments(header: Header, sfreq: float) -> list[Interval]:
    """The segments of an EDF+D file: runs of records with at most half a sample between them."""
    layout = header.layout
    starts = record_starts(header, range(layout.n_records))
    gaps = np.diff(starts, prepend=starts[0] - layout.record_duration) - layout.record_duration
    tolerance = max(0.5 / sfreq, _TIMESTAMP_TOLERANCE)
    if (bad := np.flatnonzero(~(gaps >= -tolerance))).size:
        fault = "has no time stamp" if np.isnan(gaps[bad[0]]) else "overlaps the one before"
        raise InputError(
            f"{layout.path} may have gaps (EDF+D), but data record {bad[0] + 1} {fault}: "
            "export it again."
        )
    segments, end = [], 0.0
    for first, last in pairwise([0, *np.flatnonzero(gaps > tolerance), layout.n_records]):
        start = max(end, round(starts[first] - starts[0], 9))
        end = start + (last - first) * layout.record_duration
        segments.append((start, end))
    return segments
