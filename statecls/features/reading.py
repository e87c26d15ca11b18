"""The walk through a recording: group windows into blocks, and read each block with margins.

Features that filter the signal call `block_jobs`, and then read each job's block with a
`BlockReader`. Blocks are counted from the start of a segment, so a window's value does not depend
on which other windows were asked for. No block crosses a gap: the signal is mirrored there.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from statecls._core.recording import Recording
from statecls._core.signals import Signal, read_variation
from statecls._core.states import TIME_TOLERANCE
from statecls._core.types import Array
from statecls.dsp.blocks import Block, BlockLayout
from statecls.dsp.mains import NOTCH_REACH
from statecls.features.channels import Channel

_DEFAULT_BLOCK_SECONDS = 120.0
# The samples in a stack of channels. Larger arrays hold the interpreter lock for less of the time,
# and smaller ones stay in the processor's cache.
_STACK_SAMPLES = 2**20


class BlockPosition(NamedTuple):
    """Where a block lies in a recording.

    Attributes
    ----------
    segment
        The number of the segment that holds it.
    origin
        Seconds from the start of the segment to window 0.
    first_window, n_windows
        The number of the first window that the block measures, and how many it measures.
    """

    segment: int
    origin: float
    first_window: int
    n_windows: int


class BlockJob(NamedTuple):
    """A block to read, and which of its windows were asked for.

    Attributes
    ----------
    rows
        The indices of those windows among the onsets.
    windows
        Their indices among the block's measured windows.
    position
        Where the block lies.
    """

    rows: Array
    windows: Array
    position: BlockPosition


def block_jobs(
    recording: Recording,
    onsets: Array,
    window: float,
    n_windows: int | None = None,
    *,
    on_grid: bool = False,
) -> list[BlockJob]:
    """Group windows by the block that holds them.

    Parameters
    ----------
    recording
        The recording that the windows lie in.
    onsets, window
        The start of each window, and their common length, in seconds.
    n_windows
        The number of windows that a block measures; by default those of two minutes.
    on_grid
        Whether every onset is a whole number of windows after the start of its segment, as in the
        window table. Samples are then counted from there, so the length of the blocks does not
        affect which samples a window holds. Otherwise onsets may lie anywhere, and each block
        starts at the sample nearest to its first window.

    Returns
    -------
    list of BlockJob
        One job for each block that holds any of the windows, in time order.
    """
    if n_windows is None:
        n_windows = max(int(min(_DEFAULT_BLOCK_SECONDS, recording.duration) / window), 1)
    segments = segment_at(recording, onsets)
    segment_starts = np.array(recording.segments)[segments, 0]
    numbers = np.floor((onsets - segment_starts + TIME_TOLERANCE) / window).astype(int)
    in_block = numbers % n_windows
    if on_grid:
        block_starts = segment_starts + (numbers - in_block) * window
    else:
        block_starts = np.round(onsets - in_block * window, 6)

    jobs = []
    for rows in group_rows(block_starts):
        row = rows[0]
        origin = 0.0 if on_grid else float(block_starts[row] - segment_starts[row])
        first_window = int(numbers[row] - in_block[row]) if on_grid else 0
        position = BlockPosition(int(segments[row]), origin, first_window, n_windows)
        jobs.append(BlockJob(rows, in_block[rows], position))
    return jobs


class BlockReader:
    """Reads blocks with margins of `reach` seconds for the filters.

    They are of one channel, or of a list of channels that share a sampling rate and a mains notch.
    """

    def __init__(
        self, recording: Recording, channels: Channel | list[Channel], window: float, reach: float
    ) -> None:
        self._stack = [c.signal for c in channels] if isinstance(channels, list) else []
        self._signal, self._mains = channels[0] if isinstance(channels, list) else channels
        self._window, self._reach = window, max(reach, NOTCH_REACH)
        self._spans = recording.sample_spans(self._signal)

    def read(self, position: BlockPosition) -> Block:
        """Read the block at `position`, mirrored where it extends beyond its segment."""
        sfreq = self._signal.sfreq
        layout = BlockLayout.plan(sfreq, self._window, position.n_windows, self._reach)
        segment_start, segment_stop = self._spans[position.segment]
        origin = segment_start + round(position.origin * sfreq)
        start = origin + layout.first_sample(position.first_window)
        span = max(start, segment_start), min(start + layout.n_samples, segment_stop)
        samples = read_variation(self._stack, *span) if self._stack else self._signal.peek(*span)
        return Block(samples, span[0] - start, layout, position.first_window, self._mains)


def channel_stacks(channels: Sequence[Channel], seconds: float) -> list[list[int]]:
    """Divide the channels' indices into stacks that can share a block of this many seconds."""
    alike = defaultdict(list)
    for i, (signal, mains) in enumerate(channels):
        alike[signal.sfreq, signal.n_samples, mains].append(i)
    stacks = []
    for (sfreq, *_), indices in alike.items():
        # The FFT works on four channels at once, and on any that are left over one by one. So those
        # get a stack of their own, which `long_fft` treats in another way.
        fitting = int(_STACK_SAMPLES / (seconds * sfreq))
        size = fitting // 4 * 4 or (4 if fitting > 1 else 2)
        edges = sorted({*range(0, len(indices), size), len(indices) // 4 * 4, len(indices)})
        stacks += [indices[first:last] for first, last in pairwise(edges)]
    return stacks


def read_block(
    recording: Recording, channel: Channel, position: BlockPosition, window: float, reach: float
) -> Block:
    """Read a single block; see `BlockReader`."""
    return BlockReader(recording, channel, window, reach).read(position)


def read_mirrored(signal: Signal, span: tuple[int, int], start: int, stop: int) -> Array:
    """The samples from `start` to before `stop`, mirrored where they extend beyond `span`."""
    samples = signal.read(max(start, span[0]), min(stop, span[1]))
    padding = (max(span[0] - start, 0), max(stop - span[1], 0))
    return np.pad(samples, padding, mode="reflect") if any(padding) else samples


def segment_at(recording: Recording, times: Array) -> Array:
    """The number of the segment that each of `times` falls in."""
    starts = [start for start, _ in recording.segments]
    return np.maximum(np.searchsorted(starts, times + TIME_TOLERANCE) - 1, 0)


def group_rows(keys: Array) -> list[Array]:
    """The indices of each distinct value in `keys`, in ascending order of value."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
