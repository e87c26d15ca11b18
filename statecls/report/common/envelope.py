"""Reduce a long series to its extremes in each pixel column, so that a plot loses no peak."""

from math import floor

import numpy as np

from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.types import Array, Interval

_CHUNK_SAMPLES = 1 << 19  # 4 MB of float64.
_TOLERANCE = 1e-6  # Allowance for floating-point error, as a share of a sample or a column.


def envelope(
    recording: Recording, signal: Signal, span: Interval, columns: int
) -> tuple[Array, Array, Array]:
    """The middle time, lowest sample and highest sample of equal parts of `span`.

    There are `columns` parts, or fewer if a part would be shorter than a sample. Parts without
    a finite sample are NaN. The signal is read in chunks, so memory does not grow with `span`.
    """
    columns = max(1, min(columns, floor((span[1] - span[0]) * signal.sfreq)))
    edges = np.linspace(*span, columns + 1)
    low, high = np.full((2, columns), np.nan)
    spans = recording.sample_spans(signal)
    for (onset, _), (first, last) in zip(recording.segments, spans, strict=True):
        # The index of the first sample of each column, limited to this segment.
        bounds = first + np.ceil((edges - onset) * signal.sfreq - _TOLERANCE)
        bounds = bounds.clip(first, last).astype(int)
        for start in range(bounds[0], bounds[-1], _CHUNK_SAMPLES):
            stop = min(start + _CHUNK_SAMPLES, bounds[-1])
            samples = signal.read(start, stop)
            samples[np.isinf(samples)] = np.nan
            # A column can span several chunks, so each chunk updates the extremes so far.
            offsets = bounds.clip(start, stop) - start
            in_chunk = np.flatnonzero(np.diff(offsets))
            low[in_chunk] = np.fmin(low[in_chunk], np.fmin.reduceat(samples, offsets[in_chunk]))
            high[in_chunk] = np.fmax(high[in_chunk], np.fmax.reduceat(samples, offsets[in_chunk]))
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
