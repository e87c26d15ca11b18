"""Estimating a recording's baseline without labels. Rows are windows in time order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from statecls._core.types import Array
from statecls._core.windowing import DEFAULT_WINDOW
from statecls.errors import InputError

_OPENING_WEIGHT = 120.0  # Seconds that the opening of a recording counts for, on top of its own.
_OPENING_DECAY = 12.0  # Seconds over which that extra weight falls by 1/e.
_SHORT, _LONG = 120.0, 600.0  # Seconds of data that a seizure may fill most of, and may not.
_RAISED = 0.5  # Log amplitude above the baseline at which a short clip's window is left out.
_QUARTILE = 0.6745  # Of a normal distribution, in standard deviations.


class Baseline(NamedTuple):
    """Level and standard deviation, and how far (0 to 1) the latter is not just a seizure's."""

    centre: Array
    deviation: Array
    trust: Array


def running_baseline(values: Array, onsets: Array, span: float, *, trim: bool) -> Baseline:
    """The baseline around each row, from `span` seconds. `trim` is for log amplitudes."""
    times = onsets - onsets[np.isfinite(values).any(axis=1).argmax()]
    weights = 1 + _OPENING_WEIGHT / _OPENING_DECAY * np.exp(-np.abs(times) / _OPENING_DECAY)
    half, step = min(span, times[-1] - times[0]) / 2, _step(onsets)
    count = int(np.ceil(8 * (times[-1] - times[0] - 2 * half) / span)) + 1
    centres = np.linspace(times[0] + half, times[-1] - half, count)
    estimates = np.full((count, 2 * values.shape[1] + 1), np.nan)
    for estimate, centre in zip(estimates, centres, strict=True):
        near = slice(*np.searchsorted(times, [centre - half - 1e-6, centre + half + 1e-6]))
        estimate[:] = np.hstack(_local(values[near], weights[near], step, trim))
    filled = np.column_stack([_interpolated(times, centres, column) for column in estimates.T])
    return Baseline(*np.split(filled, [values.shape[1], -1], axis=1))


def named_baseline(values: Array, onsets: Array, interval: Sequence[float], name: str) -> Baseline:
    """The baseline of the windows that lie within `interval`."""
    if np.shape(interval) != (2,):
        raise InputError(f"interval={interval!r} must be a start and an end in seconds.")
    inside = (onsets >= interval[0]) & (onsets + _step(onsets) <= interval[1] + 1e-6)
    if not np.isfinite(values[inside]).any():
        raise InputError(
            f"{name} has no window with signal in the baseline, {interval[0]:g}-{interval[1]:g} s: "
            f"name an interval within {onsets[0]:g}-{onsets[-1] + _step(onsets):g} s."
        )
    return Baseline(*_level(values[inside], np.ones(inside.sum())), np.ones(1))


def _local(values: Array, weights: Array, step: float, trim: bool) -> Baseline:
    centre, deviation = _level(values, weights)
    whole = np.isfinite(values).all(axis=1)
    trust = np.interp([step * np.sum(whole)], (_SHORT, _LONG), (0, 1))
    for _ in range(2 if trim and trust < 1 else 0):
        calm = (values - centre).mean(axis=1) < _RAISED / (1 - trust)
        if calm.any():
            centre = _level(values[calm], weights[calm])[0]
    return Baseline(centre, deviation, trust)


def _level(values: Array, weights: Array) -> tuple[Array, Array]:
    """Each column's weighted median, and its deviation judged by the nearer quartile.

    Seizures stretch the upper side and suppression the lower; artifact stretches both.
    """
    quartiles = np.full((3, values.shape[1]), np.nan)
    for i, column in enumerate(values.T):
        order = np.argsort(column)[: np.isfinite(column).sum()]
        if order.size:
            ranks = (np.cumsum(weights[order]) - weights[order] / 2) / weights[order].sum()
            quartiles[:, i] = np.interp([0.25, 0.5, 0.75], ranks, column[order])
    return quartiles[1], np.diff(quartiles, axis=0).min(axis=0) / _QUARTILE


def _interpolated(times: Array, centres: Array, estimates: Array) -> Array:
    known = np.isfinite(estimates)
    return np.interp(times, centres[known], estimates[known]) if known.any() else times * np.nan


def _step(onsets: Array) -> float:
    return float(np.median(np.diff(onsets))) if len(onsets) > 1 else DEFAULT_WINDOW
