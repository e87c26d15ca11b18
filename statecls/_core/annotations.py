"""A source's own notes, and the stretches that they mark as bad."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from statecls._core.picking import listed
from statecls._core.signals import Signal
from statecls._core.types import Array, Interval
from statecls.errors import warn

CHANNEL_LINK = "@@"
"""Joins an annotation to the one channel that it is about, as in EDF+: `BAD_pop@@C3`."""

_BAD = re.compile(r"(Comment/)?(BAD|[Bb]ad(?![a-z]))")
"""The start of MNE's `BAD_muscle` or `bad blink`, and of BrainVision's `Bad Interval`."""

_MAX_LISTED = 4


class Annotation(NamedTuple):
    """A free-text note stored in a file, timed in seconds. `read_events` makes labels of them."""

    onset: float
    duration: float
    text: str


@dataclass(frozen=True, eq=False)
class MaskedSignal(Signal):
    """Another signal, with NaN in `spans`: rows of first and after-last sample, in order."""

    stored: Signal
    spans: Array

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        samples = self.stored.read(start, stop)
        first = np.searchsorted(self.spans[:, 1], start, "right")
        last = np.searchsorted(self.spans[:, 0], stop)
        for low, high in self.spans[first:last] - start:
            samples[max(low, 0) : high] = np.nan
        return samples


def marks_bad_data(text: str) -> bool:
    """Whether an annotation with this text rejects the samples under it."""
    return bool(_BAD.match(text))


def without_bad_stretches(
    name: str,
    signals: Sequence[Signal],
    segments: Sequence[Interval],
    annotations: Iterable[Annotation],
    kept: Collection[str] = (),
) -> list[Signal]:
    """The signals, with NaN where an annotation marks them as bad, unless its text is in `kept`.

    Every analysis treats NaN as missing signal, so these stretches enter no result.
    """
    # A marker that lasts one sample is an instant.
    instant = 1.5 / max(signal.sfreq for signal in signals)
    bad = [
        note
        for note in annotations
        if note.duration > instant and marks_bad_data(note.text) and note.text not in kept
    ]
    if not bad:
        return list(signals)
    ends = np.array([(note.onset, note.onset + note.duration) for note in bad])
    stored_ends = _stored_seconds(ends, segments)
    words, _, linked = zip(*(note.text.partition(CHANNEL_LINK) for note in bad), strict=True)
    channels = np.array(linked)
    is_general = ~np.isin(channels, [signal.name for signal in signals])
    general = _union(stored_ends[is_general])
    if seconds := np.diff(_union(stored_ends)).sum():
        marked = f"{name} marks {seconds:g} s as bad"
        outcome = "they are read as missing signal. To use them, map the word to 'ignore'."
        warn(
            f"{marked} ({listed(sorted(set(words)), _MAX_LISTED)}): {outcome}",
            public=f"{marked}: {outcome}",
        )
    masked = []
    for signal in signals:
        is_own = channels == signal.name
        spans = _union(np.vstack([general, stored_ends[is_own]])) if is_own.any() else general
        masked.append(_masked(signal, spans) if len(spans) else signal)
    return masked


def _stored_seconds(times: Array, segments: Sequence[Interval]) -> Array:
    """The seconds of samples that are stored before each of `times`."""
    bounds = np.array(segments)
    lengths = bounds[:, 1] - bounds[:, 0]
    stored = np.column_stack([np.cumsum(lengths) - lengths, np.cumsum(lengths)])
    return np.interp(times, bounds.ravel(), stored.ravel())


def _union(intervals: Array) -> Array:
    """Intervals (rows of start and end) in order, with those that overlap joined."""
    if not len(intervals):
        return intervals
    starts, ends = intervals[np.argsort(intervals[:, 0])].T
    ends = np.maximum.accumulate(ends)
    is_apart = starts[1:] > ends[:-1]
    return np.column_stack([starts[np.r_[True, is_apart]], ends[np.r_[is_apart, True]]])


def _masked(signal: Signal, seconds: Array) -> Signal:
    spans = np.round(seconds * signal.sfreq).astype(int)
    masked = MaskedSignal(signal.name, signal.sfreq, signal.n_samples, signal.unit, signal, spans)
    return replace(masked, kind=signal.kind, highpass=signal.highpass)
