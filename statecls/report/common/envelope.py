"""Long series reduced to their extremes in each column of a figure."""

from math import floor

import numpy as np

from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.types import Array, Interval

_READ_AT_ONCE = 1 << 19
_ROUNDING = 1e-6  # Of a sample or a column.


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
        bounds = first + np.ceil((edges - onset) * signal.sfreq - _ROUNDING)
        bounds = bounds.clip(first, last).astype(int)
        for start in range(bounds[0], bounds[-1], _READ_AT_ONCE):
            stop = min(start + _READ_AT_ONCE, bounds[-1])
            samples = signal.read(start, stop)
            samples[np.isinf(samples)] = np.nan
            cuts = bounds.clip(start, stop) - start
            filled = np.flatnonzero(np.diff(cuts))
            low[filled] = np.fmin(low[filled], np.fmin.reduceat(samples, cuts[filled]))
            high[filled] = np.fmax(high[filled], np.fmax.reduceat(samples, cuts[filled]))
    return (edges[:-1] + edges[1:]) / 2, low, high


def window_peaks(
    onsets: Array, window: float, values: Array, span: Interval, columns: int
) -> tuple[Array, Array]:
    """The edges of `columns` equal parts of `span`, and the highest of `values` in each.

    `values` is windows x series, and the result columns x series. A window counts in every part
    that it overlaps, so a brief peak survives any reduction. Parts without a window are NaN.
    """
    starts, ends = (np.array([onsets, onsets + window]) - span[0]) * columns / (span[1] - span[0])
    first = np.floor(starts + _ROUNDING).clip(0, columns).astype(int)
    widths = np.ceil(ends - _ROUNDING).clip(0, columns).astype(int) - first
    peaks = np.full((columns, values.shape[1]), np.nan)
    rows = np.arange(len(onsets))
    for step in range(widths.max(initial=0)):
        rows = rows[widths[rows] > step]
        np.fmax.at(peaks, first[rows] + step, values[rows])
    return np.linspace(*span, columns + 1), peaks
