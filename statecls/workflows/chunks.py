"""Decoding a long timeline in chunks of some hours, and joining their results again.

Chunks bound the memory, spread one patient over several workers, and are the unit of resumption.
Each is decoded with context on both sides, so the joins do not show in the result.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import INTERICTAL, UNSCORED, StateSequence
from statecls._core.timeline import Part, Timeline, parts_of
from statecls._core.types import Interval
from statecls._core.windowing import onsets_of, windows
from statecls.models.decoding import Decoding, decode
from statecls.workflows.stored import with_seizures

CHUNK = 8 * 3600.0
"""Seconds. A chunk ends with the first file that brings it to this length."""
BEFORE, AFTER = 3600.0, 1800.0
"""Seconds of context. The default's baseline forgets within 5 min, and looks 15 min ahead."""

_CLEARANCE = 4.0  # Seconds without an event on each side of a cut.


class Chunk(NamedTuple):
    """The files that hold a chunk and its context, as a `recording` that starts at `offset`.

    `offset` and `end`, the end of the chunk proper, are times on the whole timeline. `span` is
    the time of `recording` that is decoded.
    """

    recording: Recording
    offset: float
    end: float
    span: Interval


def plan_chunks(timeline: Recording) -> list[Chunk]:
    """The chunks of a timeline. Files added at its end change none but the last two."""
    parts, chunks, start = parts_of(timeline), [], 0.0
    for part in parts:
        end = part.span[1]
        if end - start < CHUNK and part is not parts[-1]:
            continue
        needed = [p for p in parts if p.span[1] > start - BEFORE and p.offset < end + AFTER]
        offset = needed[0].offset
        files = [Part(p.offset - offset, p.recording) for p in needed]
        recording = Timeline(files) if len(files) > 1 else files[0].recording
        span = max(start - BEFORE - offset, 0.0), min(end + AFTER - offset, recording.duration)
        chunks.append(Chunk(recording, offset, end, span))
        start = end
    return chunks


def decode_chunk(chunk: Chunk, model: Any, window: float) -> Decoding:
    """The decoding of a chunk and its context, in the time of `chunk.recording`."""
    X = windows(chunk.recording, window)
    onsets = onsets_of(X)
    (decoding,) = decode(model, X[(onsets >= chunk.span[0]) & (onsets < chunk.span[1])])
    return with_seizures(decoding, decoding.seizures)  # Their EEG is read here, in the worker.


def join_chunks(
    timeline: Recording, chunks: Sequence[Chunk], decodings: Sequence[Decoding]
) -> Decoding:
    """One decoding of the whole timeline, cut from those of its chunks where no event goes on."""
    pairs = list(zip(chunks, decodings, strict=True))
    cuts = [0.0, *map(_cut_between, pairs, pairs[1:]), np.inf]
    rows, posteriors, seizures = [], [], []
    for (chunk, decoding), start, end in zip(pairs, cuts, cuts[1:], strict=False):
        for first, last, state in decoding.states:
            first, last = max(first + chunk.offset, start), min(last + chunk.offset, end)
            if first < last:
                rows.append((first, last - first, state))
        own = decoding.posteriors.set_axis(decoding.posteriors.index + chunk.offset)
        posteriors.append(own[(own.index >= start) & (own.index < end)])
        found = decoding.seizures.assign(onset=decoding.seizures["onset"] + chunk.offset)
        seizures.append(found[found["onset"].between(start, end, inclusive="left")])
    whole = replace(
        decodings[0],
        recording=timeline,
        states=StateSequence(rows, timeline.segments),
        posteriors=pd.concat(posteriors),
    )
    return with_seizures(whole, pd.concat(seizures))


def _cut_between(earlier: tuple[Chunk, Decoding], later: tuple[Chunk, Decoding]) -> float:
    """The time nearest to the chunks' border at which neither has an event; else the border."""
    border, shifts = earlier[0].end, np.arange(-AFTER / 2, AFTER / 2, _CLEARANCE / 2)
    times = border + shifts[np.argsort(np.abs(shifts), kind="stable")]
    around = times[:, None] + np.linspace(-_CLEARANCE, _CLEARANCE, 5)
    is_quiet = np.ones(len(times), dtype=bool)
    for chunk, decoding in (earlier, later):
        states = decoding.states.at(around - chunk.offset)
        is_quiet &= ((states == INTERICTAL) | (states == UNSCORED)).all(axis=1)
    return float(times[is_quiet.argmax()])
