"""Reduce a long series to its extremes in each pixel column, so that a plot loses no peak."""

from collections.abc import Sequence
from math import floor

import numpy as np

from statecls._core.recording import Recording
from statecls._core.signals import Signal, alike_signals, read_together
from statecls._core.types import Array, Interval
from statecls._runtime.threads import threaded_map

_CHUNK_SAMPLES = 1 << 19  # Over all channels: 4 MB of float64.
_TOLERANCE = 1e-6  # Allowance for floating-point error, as a share of a sample or a column.


def envelopes(
    recording: Recording, span: Interval, columns: int
) -> list[tuple[Array, Array, Array]]:
    """For each channel: the middle time, lowest sample and highest sample of equal parts of `span`.

    There are `columns` parts, or fewer if a part would be shorter than a sample. Parts without
    a finite sample are NaN. The signals are read in chunks, so memory does not grow with `span`.
    """
    found: dict[int, tuple[Array, Array, Array]] = {}
    for group in alike_signals(recording.signals):
        times, low, high = _envelopes(
            recording, [recording.signals[i] for i in group], span, columns
        )
        found |= {i: (times, low[row], high[row]) for row, i in enumerate(group)}
    return [found[i] for i in sorted(found)]


def _envelopes(
    recording: Recording, signals: Sequence[Signal], span: Interval, columns: int
) -> tuple[Array, Array, Array]:
    """`envelopes` for signals of one rate. The extremes are signals x columns."""
    sfreq, chunk_size = signals[0].sfreq, max(_CHUNK_SAMPLES // len(signals), 1)
    columns = max(1, min(columns, floor((span[1] - span[0]) * sfreq)))
    edges, chunks = np.linspace(*span, columns + 1), []
    spans = recording.sample_spans(signals[0])
    for (onset, _), (first, last) in zip(recording.segments, spans, strict=True):
        # The index of the first sample of each column, limited to this segment.
        bounds = first + np.ceil((edges - onset) * sfreq - _TOLERANCE)
        bounds = bounds.clip(first, last).astype(int)
        chunks += [(bounds, start) for start in range(bounds[0], bounds[-1], chunk_size)]

    def extremes(chunk: tuple[Array, int]) -> tuple[Array, Array, Array]:
        bounds, start = chunk
        stop = min(start + chunk_size, bounds[-1])
        samples = read_together(signals, start, stop)
        samples[np.isinf(samples)] = np.nan
        offsets = bounds.clip(start, stop) - start
        in_chunk = np.flatnonzero(np.diff(offsets))
        low, high = (f.reduceat(samples, offsets[in_chunk], axis=1) for f in (np.fmin, np.fmax))
        return in_chunk, low, high

    # A column can span several chunks, so each chunk updates the extremes so far.
    low, high = np.full((2, len(signals), columns), np.nan)
    for in_chunk, chunk_low, chunk_high in threaded_map(extremes, chunks, -1):
        low[:, in_chunk] = np.fmin(low[:, in_chunk], chunk_low)
        high[:, in_chunk] = np.fmax(high[:, in_chunk], chunk_high)
    return (edges[:-1] + edges[1:]) / 2, low, high


def window_peaks(
    onsets: Array, window: float, values: Array, span: Interval, columns: int
) -> tuple[Array, Array]:
    """The edges of `columns` equal parts of `span`, and the highest of `values` in each.

    `values` is windows x series, and the result columns x series. A window counts in every part
    that it overlaps, so a brief peak survives any reduction. Parts without a window are NaN.
    """
    # Each window's start and end in units of columns, then the columns that it overlaps.
    starts, ends = (np.array([onsets, onsets + window]) - span[0]) * columns / (span[1] - span[0])
    first = np.floor(starts + _TOLERANCE).clip(0, columns).astype(int)
    widths = np.ceil(ends - _TOLERANCE).clip(0, columns).astype(int) - first
    peaks = np.full((columns, values.shape[1]), np.nan)
    rows = np.arange(len(onsets))
    # Pass number `step` enters each window in its first column plus `step`, if it is that wide.
    for step in range(widths.max(initial=0)):
        rows = rows[widths[rows] > step]
        np.fmax.at(peaks, first[rows] + step, values[rows])
    return np.linspace(*span, columns + 1), peaks
