"""Laying channels on one time axis, for formats in which each channel has its own start and pauses.

A `Recording` has one list of segments for all channels. Here the segments are the times at which
a brain channel was recorded, and any channel is NaN where it has no samples in them.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from math import isclose, isfinite
from pathlib import Path
from typing import NamedTuple

import numpy as np

from statecls._core.picking import brain_signals
from statecls._core.recording import Annotation
from statecls._core.signals import Signal
from statecls._core.types import Array, Interval
from statecls._core.units import to_microvolts
from statecls.errors import InputError, warn
from statecls.io.signals.channels import distinct_names
from statecls.io.signals.source import FileContents, damaged_file_error, is_rate

_CLOCK_SLACK = 1.0
"""Seconds by which a stretch may seem to start before the last one ends, as clocks are rounded."""


class Stretch(NamedTuple):
    """Evenly spaced samples, the first of them at `onset` seconds on the file's clock."""

    onset: float
    n_samples: int


class Track(NamedTuple):
    """A channel's stored samples, and the stretches that they fill one after the other."""

    signal: Signal
    stretches: Sequence[Stretch]


class _Part(NamedTuple):
    """`length` samples of `source` from `first` on, times `factor`, which belong at `position`."""

    position: int
    source: Signal
    first: int
    length: int
    factor: float = 1.0


@dataclass(frozen=True, eq=False)
class PiecewiseSignal(Signal):
    """Parts of other signals, in order of position. Samples that no part covers are NaN."""

    parts: tuple[_Part, ...]

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        samples = np.full(max(stop - start, 0), np.nan)
        first = max(bisect_right(self.parts, start, key=lambda part: part.position) - 1, 0)
        last = bisect_left(self.parts, stop, key=lambda part: part.position)
        for part in self.parts[first:last]:
            low, high = max(start, part.position), min(stop, part.position + part.length)
            if low < high:
                shift = part.first - part.position
                stored = part.source.read(low + shift, high + shift)
                samples[low - start : high - start] = part.factor * stored
        return samples


def whole_track(signal: Signal, onset: float = 0.0) -> Track:
    """The track of a signal that was recorded without a pause."""
    return Track(signal, [Stretch(onset, signal.n_samples)])


def excerpts(signal: Signal, spans: Iterable[tuple[int, int]]) -> Signal:
    """The samples of `signal` in each `(first, length)` span, one span after the other."""
    parts, position = [], 0
    for first, length in spans:
        parts.append(_Part(position, signal, first, length))
        position += length
    return _piecewise(signal, position, parts)


def rate_from_interval(seconds: float) -> float:
    """The sampling rate in Hz, as a whole number if the interval is a rounded form of one."""
    rate = 1 / float(seconds) if seconds > 0 else 0.0
    return (
        float(round(rate)) if is_rate(rate) and isclose(rate, round(rate), rel_tol=1e-5) else rate
    )


def consecutive_onsets(
    path: Path, onsets: Sequence[float | None], durations: Sequence[float]
) -> list[float]:
    """The onset of each block of a file, such that no block starts before the last one ends.

    A block whose onset is unknown, or too early, follows the last one at once, with a warning.
    """
    placed: list[float] = []
    end, shift, is_unsure = 0.0, 0.0, False
    for onset, duration in zip(onsets, durations, strict=True):
        if not placed:
            start = onset or 0.0
        elif onset is None or onset + shift < end - _CLOCK_SLACK:
            start, is_unsure = end, True
            shift = shift if onset is None else end - onset
        else:
            start = max(onset + shift, end)
        placed.append(start)
        end = start + duration
    if is_unsure:
        warn(
            f"{path} joins {len(placed)} stretches, and does not give the time of each: they are "
            "segments, but not all the pauses between them count as time."
        )
    return placed


def join_by_name(path: Path, tracks: Iterable[Track]) -> list[Track]:
    """Make one track of all those with the same name, which must be given in order of time."""
    groups: dict[str, list[Track]] = {}
    for track in tracks:
        groups.setdefault(track.signal.name, []).append(track)
    return [_concatenate(path, group) for group in groups.values()]


def merge_touching(track: Track) -> Track:
    """Merge the stretches that follow each other without a pause."""
    sfreq = track.signal.sfreq
    merged = list(track.stretches[:1])
    for before, stretch in pairwise(track.stretches):
        if abs((stretch.onset - before.onset) * sfreq - before.n_samples) < 0.5:
            merged[-1] = Stretch(merged[-1].onset, merged[-1].n_samples + stretch.n_samples)
        else:
            merged.append(stretch)
    return Track(track.signal, merged)


def align(
    path: Path,
    tracks: Iterable[Track],
    annotations: Iterable[Annotation] = (),
    *,
    clock_zero: datetime | None = None,
    sidecars: Sequence[Path] = (),
    origin: float | None = None,
) -> FileContents:
    """The contents of a file whose tracks and annotations are timed by one clock.

    `clock_zero` is when that clock read 0. `origin` is the reading at which the recording starts;
    by default, that of the first sample of a brain channel.
    """
    checked = [_in_order(path, track) for track in tracks if track.signal.n_samples > 0]
    if not checked:
        raise InputError(f"{path} holds no continuous samples: name a recording that does.")
    leading = set(brain_signals([track.signal for track in checked]))
    segments = _segments([track for track in checked if track.signal in leading])
    names = distinct_names([track.signal.name for track in checked])
    signals = [
        replace(_fit_to_segments(track, segments), name=name)
        for name, track in zip(names, checked, strict=True)
    ]
    origin = segments[0][0] if origin is None else origin
    segments = [(start - origin, end - origin) for start, end in segments]
    start = clock_zero and clock_zero + timedelta(seconds=origin)
    return FileContents(
        signals,
        segments,
        _shifted(annotations, origin, segments[-1][1]),
        start_time=start.time() if start else None,
        sidecars=sidecars,
        start_date=start.date() if start else None,
    )


def _piecewise(like: Signal, n_samples: int, parts: Iterable[_Part]) -> Signal:
    """A signal made of `parts`, with the name, rate and unit of `like`."""
    merged: list[_Part] = []
    for part in parts:
        last = merged[-1] if merged else None
        if (
            last
            and last.source is part.source
            and part.position - last.position == part.first - last.first == last.length
        ):
            merged[-1] = last._replace(length=last.length + part.length)
        else:
            merged.append(part)
    if n_samples == like.n_samples and merged == [_Part(0, like, 0, n_samples)]:
        return like
    described = (like.name, like.sfreq, n_samples, like.unit)
    return PiecewiseSignal(*described, tuple(merged), kind=like.kind, highpass=like.highpass)


def _concatenate(path: Path, tracks: Sequence[Track]) -> Track:
    """One channel from several blocks, in the unit of the first."""
    first = tracks[0].signal
    first_factor, first_unit = to_microvolts(first.unit)
    parts, position = [], 0
    for signal, _ in tracks:
        factor, unit = to_microvolts(signal.unit)
        if unit != first_unit or not isclose(signal.sfreq, first.sfreq, rel_tol=1e-6):
            raise InputError(
                f"In {path}, {first.name} changes from {first.sfreq:g} Hz in {first.unit!r} to "
                f"{signal.sfreq:g} Hz in {signal.unit!r}: save each part as a file of its own."
            )
        parts.append(_Part(position, signal, 0, signal.n_samples, factor / first_factor))
        position += signal.n_samples
    stretches = [stretch for track in tracks for stretch in track.stretches]
    return Track(_piecewise(first, position, parts), stretches)


def _in_order(path: Path, track: Track) -> Track:
    """Check a track's rate and times, and remove the small overlaps that rounding causes."""
    signal = track.signal
    if not is_rate(signal.sfreq) or not all(isfinite(onset) for onset, _ in track.stretches):
        raise damaged_file_error(path, f"{signal.name} has no sampling rate, or no start")
    stretches, end = [], -np.inf
    for onset, count in track.stretches:
        if onset < end - _CLOCK_SLACK:
            raise InputError(
                f"In {path}, the time of {signal.name} goes back by {end - onset:g} s: "
                "save each run as a recording of its own."
            )
        if count > 0:
            stretches.append(Stretch(float(max(onset, end)), int(count)))
            end = stretches[-1].onset + count / signal.sfreq
    return Track(signal, stretches)


def _lag(seconds: float, sfreq: float) -> int:
    """A delay in samples. Less than one is none, as many recorders sample their inputs in turn."""
    return 0 if abs(seconds * sfreq) < 0.999 else round(seconds * sfreq)


def _segments(tracks: Sequence[Track]) -> list[Interval]:
    """The times that any of the tracks covers. Stretches that only touch stay apart."""
    sfreq = max(track.signal.sfreq for track in tracks)
    spans = []
    for signal, stretches in tracks:
        # The first and last sample of a slower channel must not stretch the faster ones.
        margin = 1 / signal.sfreq if signal.sfreq < sfreq else 0.0
        spans += [(t + margin, t + n / signal.sfreq - margin) for t, n in stretches]
    groups: list[list[Interval]] = []
    reach = -np.inf
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if start > reach - 0.999 / sfreq and not (groups and start == groups[-1][0][0]):
            groups.append([])
        groups[-1].append((start, end))
        reach = max(reach, end)
    segments: list[Interval] = []
    for group in groups:
        onset = max(group[0][0], segments[-1][1]) if segments else group[0][0]
        ends = [_lag(a - group[0][0], sfreq) + round((b - a) * sfreq) for a, b in group]
        # Drop a last sample that only some of the channels have.
        longest = max(ends)
        n_samples = max(min(end for end in ends if end >= longest - 1), 1)
        segments.append((onset, onset + n_samples / sfreq))
    return segments


def _fit_to_segments(track: Track, segments: Sequence[Interval]) -> Signal:
    """The samples of a track that lie in the segments, numbered as a `Recording` expects."""
    signal = track.signal
    seconds = accumulate((end - start for start, end in segments), initial=0.0)
    bounds = [round(recorded * signal.sfreq) for recorded in seconds]
    parts, first = [], 0
    for onset, count in track.stretches:
        since = bisect_right(segments, onset, key=lambda segment: segment[1])
        until = bisect_left(segments, onset + count / signal.sfreq, key=lambda segment: segment[0])
        for index in range(since, until):
            lag = _lag(onset - segments[index][0], signal.sfreq)
            low, high = max(lag, 0), min(lag + count, bounds[index + 1] - bounds[index])
            if low < high:
                parts.append(_Part(bounds[index] + low, signal, first + low - lag, high - low))
        first += count
    return _piecewise(signal, bounds[-1], sorted(parts, key=lambda part: part.position))


def _shifted(annotations: Iterable[Annotation], origin: float, end: float) -> list[Annotation]:
    """The annotations that touch the recording, in order and in seconds from `origin`."""
    shifted = []
    for onset, duration, text in annotations:
        start = round(float(onset - origin), 6)
        length = round(float(duration), 6) if duration > 0 else 0.0
        if start + length >= 0 and start <= end:
            shifted.append(Annotation(max(start, 0.0), length + min(start, 0.0), text))
    return sorted(shifted, key=lambda annotation: annotation.onset)
