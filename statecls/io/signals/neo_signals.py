"""Channels and events from neo's raw layer, which reads samples on demand.

neo divides a file into segments, at pauses, and into streams: channels that share a sampling rate.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from statecls._core.signals import Signal
from statecls._core.types import Array
from statecls.io.signals.libraries import Handle, decode_text, silenced
from statecls.io.signals.source import damaged_file_error
from statecls.io.signals.tracks import Stretch, Track

_MAX_SAMPLES_AT_ONCE = 1 << 18
"""Some readers copy every channel of the range that is asked for."""


class Run(NamedTuple):
    """`length` evenly spaced samples of a segment, from its sample `first` and second `onset`."""

    onset: float
    segment: int
    first: int
    length: int


@dataclass(frozen=True)
class _Stream:
    """Where the samples of a stream lie. `bounds` numbers them through all its runs."""

    handle: Handle
    index: int
    runs: tuple[Run, ...]
    bounds: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class NeoSignal(Signal):
    """The channel at `position` in a stream: value = gain × stored value + offset."""

    stream: _Stream
    position: int
    gain: float
    offset: float

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        samples = np.empty(max(stop - start, 0))
        stream, done = self.stream, start
        with stream.handle.reader() as reader:
            while done < stop:
                number = bisect_right(stream.bounds, done) - 1
                run = stream.runs[number]
                count = min(stop, stream.bounds[number + 1], done + _MAX_SAMPLES_AT_ONCE) - done
                first = run.first + done - stream.bounds[number]
                chunk = reader.get_analogsignal_chunk(
                    0, run.segment, first, first + count, stream.index, [self.position]
                )
                samples[done - start : done - start + count] = chunk[:, 0]
                done += count
        return self.gain * samples + self.offset


class Event(NamedTuple):
    """An event as neo gives it, with the name of its channel. Times are in seconds."""

    onset: float
    duration: float
    channel: str
    label: Any


def parsed(reader: Any) -> Any:
    """A neo reader, after it has read its header."""
    with silenced("neo"):
        reader.parse_header()
    return reader


def segment_runs(reader: Any, stream: int) -> list[Run]:
    """One run for each of neo's segments."""
    return [
        Run(
            float(reader.get_signal_t_start(0, segment, stream)),
            segment,
            0,
            int(reader.get_signal_size(0, segment, stream)),
        )
        for segment in range(reader.segment_count(0))
    ]


def runs_of_counter(counter: Array, step: int, sfreq: float, segment: int = 0) -> list[Run]:
    """Split a segment where a count of samples, which is stored once per `step` samples, jumps."""
    jumps = [
        start
        + 1
        + np.flatnonzero(np.diff(counter[start : start + _MAX_SAMPLES_AT_ONCE + 1]) != step)
        for start in range(0, len(counter), _MAX_SAMPLES_AT_ONCE)
    ]
    starts = np.concatenate([[0], *jumps]).tolist()
    return [
        Run(int(counter[start]) / sfreq, segment, start * step, (stop - start) * step)
        for start, stop in zip(starts, [*starts[1:], len(counter)], strict=True)
    ]


def stream_tracks(handle: Handle, reader: Any, stream: int, runs: Sequence[Run]) -> list[Track]:
    """A track for each channel of a stream, with the name, rate and unit that neo gives it."""
    if any(run.length < 0 for run in runs):
        raise damaged_file_error(handle.path, "it claims more samples than it holds")
    runs = [run for run in runs if run.length]
    bounds = tuple(accumulate((run.length for run in runs), initial=0))
    located = _Stream(handle, stream, tuple(runs), bounds)
    stretches = [Stretch(run.onset, run.length) for run in runs]
    channels = reader.header["signal_channels"]
    own = channels[channels["stream_id"] == reader.header["signal_streams"][stream]["id"]]
    # A rate that was computed from an interval has a rounding error in its last digits.
    sfreq = float(f"{reader.get_signal_sampling_rate(stream):.12g}")
    signals = [
        NeoSignal(
            decode_text(channel["name"]),
            sfreq,
            bounds[-1],
            decode_text(channel["units"]),
            located,
            position,
            float(channel["gain"]),
            float(channel["offset"]),
        )
        for position, channel in enumerate(own)
    ]
    if signals and runs:
        signals[-1].read(bounds[-1] - 1, bounds[-1])  # A truncated file is refused at once.
    return [Track(signal, stretches) for signal in signals]


def all_tracks(handle: Handle, reader: Any) -> list[Track]:
    """A track for each channel of each stream, with a stretch per segment."""
    return [
        track
        for stream in range(reader.signal_streams_count())
        for track in stream_tracks(handle, reader, stream, segment_runs(reader, stream))
    ]


def segment_events(reader: Any, segment: int) -> Iterator[Event]:
    """The events of one segment, from all event channels."""
    for index, channel in enumerate(reader.header["event_channels"]):
        stamps, lengths, labels = reader.get_event_timestamps(0, segment, index)
        onsets = reader.rescale_event_timestamp(stamps, "float64", index)
        durations = np.zeros(len(onsets))
        if lengths is not None:
            durations = reader.rescale_epoch_duration(lengths, "float64", index)
        for onset, duration, label in zip(onsets, durations, labels, strict=True):
            yield Event(float(onset), float(duration), decode_text(channel["name"]), label)
