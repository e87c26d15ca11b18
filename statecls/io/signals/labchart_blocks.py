"""LabChart's blocks: a new one starts each time that sampling is resumed."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from statecls._core.picking import brain_signals
from statecls._core.recording import Annotation
from statecls._core.signals import Signal
from statecls.io.signals.source import FileContents, damaged_file_error, is_rate
from statecls.io.signals.tracks import align, consecutive_onsets, join_by_name, whole_track


class Block(NamedTuple):
    """The time of a block's first sample if known, its channels, and its comments from then on."""

    start: datetime | None
    signals: Sequence[Signal]
    comments: Sequence[Annotation]


def join_blocks(path: Path, blocks: Sequence[Block]) -> FileContents:
    """One recording with a segment per block. Channels are matched by name."""
    blocks = [block for block in blocks if block.signals]
    if not all(is_rate(signal.sfreq) for block in blocks for signal in block.signals):
        raise damaged_file_error(path, "a channel has no sampling rate")
    zero = blocks[0].start if blocks else None
    stated = [(b.start - zero).total_seconds() if b.start and zero else None for b in blocks]
    durations = [max(s.n_samples / s.sfreq for s in brain_signals(b.signals)) for b in blocks]
    placed = list(zip(consecutive_onsets(path, stated, durations), blocks, strict=True))
    tracks = (whole_track(signal, onset) for onset, block in placed for signal in block.signals)
    comments = [
        comment._replace(onset=onset + comment.onset)
        for onset, block in placed
        for comment in block.comments
    ]
    return align(path, join_by_name(path, tracks), comments, clock_zero=zero)
