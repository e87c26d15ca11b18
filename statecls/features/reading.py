"""Reading a channel with margins for its filters, without crossing a gap."""

import numpy as np

from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Array
from statecls.dsp.blocks import Block, BlockLayout
from statecls.dsp.mains import NOTCH_REACH
from statecls.features.channels import Channel

_BLOCK_SECONDS = 120.0


def read_mirrored(signal: Signal, span: tuple[int, int], start: int, stop: int) -> Array:
    """The samples from `start` to before `stop`, mirrored where they stick out of `span`."""
    samples = signal.read(max(start, span[0]), min(stop, span[1]))
    overhang = (max(span[0] - start, 0), max(stop - span[1], 0))
    return np.pad(samples, overhang, mode="reflect") if any(overhang) else samples


def block_jobs(
    recording: Recording, onsets: Array, window: float
) -> list[tuple[Array, Array, float]]:
    """Group windows by block: their rows, their places in it, and the second at which it starts.

    Blocks are counted from a segment's start, so they do not depend on the windows asked for.
    """
    starts = np.array(recording.segments)[segment_at(recording, onsets), 0]
    numbers = np.floor((onsets - starts + TIME_TOLERANCE) / window).astype(int)
    places = numbers % _per_block(recording, window)
    firsts, which = np.unique(np.round(onsets - places * window, 6), return_inverse=True)
    return [(np.flatnonzero(which == i), places[which == i], t) for i, t in enumerate(firsts)]


def read_block(
    recording: Recording, channel: Channel, start: float, window: float, reach: float
) -> Block:
    """The block whose first window is at `start`, mirrored where it sticks out of its segment."""
    signal, segment = channel.signal, int(segment_at(recording, np.array(start)))
    n_windows = _per_block(recording, window)
    layout = BlockLayout.plan(signal.sfreq, window, n_windows, max(reach, NOTCH_REACH))
    span = recording.sample_spans(signal)[segment]
    first = span[0] + round((start - recording.segments[segment][0]) * signal.sfreq)
    return block_in_span(channel, span, first, layout, 0)


def block_in_span(
    channel: Channel, span: tuple[int, int], origin: int, layout: BlockLayout, first_window: int
) -> Block:
    """The block from `first_window` on, where windows count from sample `origin` of `span`."""
    start = origin + int(layout.edges(first_window)[0])
    samples = channel.signal.peek(max(start, span[0]), min(start + layout.n_samples, span[1]))
    return Block(samples, max(span[0] - start, 0), layout, first_window, channel.mains)


def segment_at(recording: Recording, times: Array) -> Array:
    """The number of the segment that each of `times` falls in."""
    starts = [start for start, _ in recording.segments]
    return np.maximum(np.searchsorted(starts, times + TIME_TOLERANCE) - 1, 0)


def _per_block(recording: Recording, window: float) -> int:
    return max(int(min(_BLOCK_SECONDS, recording.duration) / window), 1)
