"""Estimating a recording's baseline without labels. Rows are windows in time order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from statecls._core.types import Array
from statecls._core.windowing import DEFAULT_WINDOW
from statecls.errors import InputError

# A clip usually starts before its seizure, so its first windows get extra weight. That weight adds
# up to the first of these numbers of seconds, and decays with the second as its time constant.
_START_WEIGHT = 120.0
_START_DECAY = 12.0
# A seizure may fill most of a clip as short as the first, but not of one as long as the second.
_SHORT_CLIP_SECONDS, _LONG_CLIP_SECONDS = 120.0, 600.0
# In a short clip, a window whose log amplitude is this far above the baseline is left out of it.
_MAX_LOG_RISE = 0.5
_NORMAL_QUARTILE = 0.6745  # The upper quartile of the standard normal distribution.
_ESTIMATES_PER_SPAN = 8  # The running baseline is interpolated between these.


class Baseline(NamedTuple):
    """The baseline of each feature.

    Attributes
    ----------
    centre
        The weighted median.
    deviation
        A robust estimate of the standard deviation.
    reliability
        From 0 for a clip so short that `deviation` may only reflect a seizure, to 1 for a long one.
    """

    centre: Array
    deviation: Array
    reliability: Array


def running_baseline(values: Array, onsets: Array, span: float, *, trim: bool) -> Baseline:
    """The baseline at each row, from the surrounding `span` seconds.

    With `trim`, which suits log amplitudes, a short clip's raised windows are left out.
    """
    # Seconds from the first window that has signal.
    times = onsets - onsets[np.isfinite(values).any(axis=1).argmax()]
    weights = 1 + _START_WEIGHT / _START_DECAY * np.exp(-np.abs(times) / _START_DECAY)
    half_span = min(span, times[-1] - times[0]) / 2
    step = _window_step(onsets)
    count = int(np.ceil(_ESTIMATES_PER_SPAN * (times[-1] - times[0] - 2 * half_span) / span)) + 1
    centres = np.linspace(times[0] + half_span, times[-1] - half_span, count)
    # Each row holds the three fields of a `Baseline`, side by side.
    estimates = np.full((count, 2 * values.shape[1] + 1), np.nan)
    for estimate, centre in zip(estimates, centres, strict=True):
        in_span = slice(
            *np.searchsorted(times, [centre - half_span - 1e-6, centre + half_span + 1e-6])
        )
        estimate[:] = np.hstack(_local_baseline(values[in_span], weights[in_span], step, trim))
    interpolated = np.column_stack(
        [_interpolated(times, centres, column) for column in estimates.T]
    )
    return Baseline(*np.split(interpolated, [values.shape[1], -1], axis=1))


def named_baseline(values: Array, onsets: Array, interval: Sequence[float], name: str) -> Baseline:
    """The baseline of the windows within `interval`, in seconds. `name` is the recording's."""
    if np.shape(interval) != (2,):
        raise InputError(f"interval={interval!r} must be a start and an end in seconds.")
    inside = (onsets >= interval[0]) & (onsets + _window_step(onsets) <= interval[1] + 1e-6)
    if not np.isfinite(values[inside]).any():
        raise InputError(
            f"{name} has no window with signal in the baseline, {interval[0]:g}-{interval[1]:g} s: "
            f"name an interval within {onsets[0]:g}-{onsets[-1] + _window_step(onsets):g} s."
        )
    return Baseline(*_median_and_deviation(values[inside], np.ones(inside.sum())), np.ones(1))


def _local_baseline(values: Array, weights: Array, step: float, trim: bool) -> Baseline:
    """The baseline of all the given windows, which are `step` seconds apart."""
    centre, deviation = _median_and_deviation(values, weights)
    complete = np.isfinite(values).all(axis=1)
    reliability = np.interp(
        [step * np.sum(complete)], (_SHORT_CLIP_SECONDS, _LONG_CLIP_SECONDS), (0, 1)
    )
    # Leave out the raised windows, twice over. The threshold relaxes as the clip gets longer.
    for _ in range(2 if trim and reliability < 1 else 0):
        not_raised = (values - centre).mean(axis=1) < _MAX_LOG_RISE / (1 - reliability)
        if not_raised.any():
            centre = _median_and_deviation(values[not_raised], weights[not_raised])[0]
    return Baseline(centre, deviation, reliability)


def _median_and_deviation(values: Array, weights: Array) -> tuple[Array, Array]:
    """Each column's weighted median, and a standard deviation from the quartile nearer to it.

    Seizures widen only the upper half of the distribution, and suppression only the lower, so
    neither affects the nearer quartile. Artifact widens both.
    """
    quartiles = np.full((3, values.shape[1]), np.nan)
    for i, column in enumerate(values.T):
        order = np.argsort(column)[: np.isfinite(column).sum()]
        if order.size:
            ranks = (np.cumsum(weights[order]) - weights[order] / 2) / weights[order].sum()
            quartiles[:, i] = np.interp([0.25, 0.5, 0.75], ranks, column[order])
    return quartiles[1], np.diff(quartiles, axis=0).min(axis=0) / _NORMAL_QUARTILE


def _interpolated(times: Array, centres: Array, estimates: Array) -> Array:
    """Interpolate the `estimates` made at `centres` to `times`, skipping those that are NaN."""
    known = np.isfinite(estimates)
    return np.interp(times, centres[known], estimates[known]) if known.any() else times * np.nan


def _window_step(onsets: Array) -> float:
    return float(np.median(np.diff(onsets))) if len(onsets) > 1 else DEFAULT_WINDOW
