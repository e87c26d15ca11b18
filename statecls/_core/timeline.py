"""`Timeline`: several files of one patient, read as one recording."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple, Self

import numpy as np

from statecls._core.recording import Recording
from statecls._core.signals import Signal, read_together
from statecls._core.states import TIME_TOLERANCE, StateSequence
from statecls._core.types import Array, Interval


class Part(NamedTuple):
    """One file of a timeline, and the second of the timeline at which it starts."""

    offset: float
    recording: Recording

    @property
    def span(self) -> Interval:
        """Its start and end on the timeline."""
        return self.offset, self.offset + self.recording.duration


@dataclass(frozen=True, eq=False)
class JoinedSignal(Signal):
    """The same channel of several files, one after another. `starts` are their first samples."""

    pieces: tuple[Signal, ...]
    starts: tuple[int, ...]

    def read(self, start: int, stop: int) -> Array:
        return self.read_several([self], start, stop)[0]

    @classmethod
    def read_several(cls, signals: Sequence[Self], start: int, stop: int) -> Array:
        starts = signals[0].starts
        if any(signal.starts != starts for signal in signals):
            return super().read_several(signals, start, stop)
        start, stop, _ = slice(start, stop).indices(signals[0].n_samples)
        samples = [np.empty((len(signals), 0))]
        for i in range(bisect_right(starts, start) - 1, len(starts)):
            first, pieces = starts[i], [signal.pieces[i] for signal in signals]
            if first >= stop:
                break
            span = max(start - first, 0), min(stop - first, pieces[0].n_samples)
            samples.append(read_together(pieces, *span))
        return samples[1] if len(samples) == 2 else np.hstack(samples)


class Timeline(Recording):
    """Files with the same channels, as one recording that is named after the first.

    Time between the files is a gap. Samples stay where they are, and labels carry over.

    Parameters
    ----------
    parts
        The files in order, without overlap. The first has offset 0.
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        first = parts[0].recording
        signals = _joined_signals([part.recording for part in parts])
        super().__init__(
            [signals[name] for name in first.channels],
            events=joined_states((part.offset, part.recording.events) for part in parts),
            name=first.name,
            patient=first.patient,
            segments=_joined_segments(parts),
        )
        self.parts = tuple(parts)
        self.available = tuple(signals.values())
        self.start_time, self.notes = first.start_time, first.notes
        self.files = tuple(dict.fromkeys(file for part in parts for file in part.recording.files))


def parts_of(recording: Recording) -> Sequence[Part]:
    """The files of a timeline. Any other recording is its own only part."""
    return recording.parts if isinstance(recording, Timeline) else [Part(0.0, recording)]


def named_parts(recording: Recording, name: str) -> list[tuple[str, Part]]:
    """`parts_of`, each with its name. A single file has `name`, its name in the window table."""
    if isinstance(recording, Timeline):
        return [(str(part.recording.name), part) for part in recording.parts]
    return [(name, Part(0.0, recording))]


def part_at(recording: Recording, seconds: float) -> Part:
    """The file that holds this moment of a timeline; in a gap, the file before it."""
    parts = parts_of(recording)
    return parts[max(bisect_right(parts, seconds + TIME_TOLERANCE, key=lambda p: p.offset) - 1, 0)]


def clock_time(recording: Recording, seconds: float) -> time | None:
    """The time of day at this moment, by the header of the file that holds it."""
    offset, file = part_at(recording, seconds)
    if file.start_time is None:
        return None
    start = datetime.combine(date.min, file.start_time)
    return (start + timedelta(seconds=max(seconds - offset, 0))).time()


def states_in(part: Part, states: StateSequence) -> StateSequence:
    """The share of a timeline's `states` that lies in one file, timed from that file's start."""
    start, end = part.span
    inside = ((max(a, start), min(b, end), state) for a, b, state in states)
    rows = ((a - start, b - a, state) for a, b, state in inside if a < b)
    return StateSequence(rows, part.recording.segments)


def joined_states(
    pieces: Iterable[tuple[float, StateSequence]], segments: Iterable[Interval] | None = None
) -> StateSequence:
    """Several sequences, each moved by its offset. Like states that meet become one episode."""
    rows = ((offset + a, b - a, state) for offset, states in pieces for a, b, state in states)
    return StateSequence(rows, segments)


def signal_format(signal: Signal) -> tuple[str, float, str]:
    """What a channel must share with the next file's to continue in it."""
    return signal.name, signal.sfreq, signal.unit


def _joined_signals(recordings: Sequence[Recording]) -> dict[str, Signal]:
    """By name, each channel that every file has in the same rate and unit."""
    by_file = [{signal_format(s): s for s in (*r.available, *r.signals)} for r in recordings]
    joined: dict[str, Signal] = {}
    for key, first in by_file[0].items():
        if all(key in signals for signals in by_file):
            pieces = tuple(signals[key] for signals in by_file)
            *starts, total = np.cumsum([0, *(piece.n_samples for piece in pieces)]).tolist()
            joined[first.name] = JoinedSignal(
                first.name,
                first.sfreq,
                total,
                first.unit,
                pieces,
                tuple(starts),
                kind=first.kind,
                highpass=first.highpass,
            )
    return joined


def _joined_segments(parts: Sequence[Part]) -> list[Interval]:
    segments: list[Interval] = []
    for offset, recording in parts:
        for i, (start, end) in enumerate(recording.segments):
            if i == 0 and segments and offset + start - segments[-1][1] <= TIME_TOLERANCE:
                segments[-1] = (segments[-1][0], offset + end)
            else:
                segments.append((offset + start, offset + end))
    return segments
