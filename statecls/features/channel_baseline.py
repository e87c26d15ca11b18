"""Tracking each channel's baseline through a recording, without labels.

The baseline comes mainly from the past. So a seizure gets the same features whether or not the file
continues after it, and the same live as offline. Arrays are windows x channels x `FEATURES`, in
time order. The constants were chosen on the development data (models/default.md).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from statecls._core.types import Array
from statecls.dsp.arrays import nan_median, reduce_short_rows
from statecls.features.channelwise import AMPLITUDES, BANDS
from statecls.features.reading import group_rows

_INITIAL_SECONDS = 12.0  # The baseline starts as the median of this much signal.
_UPDATE_SECONDS = 10.0  # The time between updates.

# A window at this distance from the baseline (mean absolute log ratio of the bands) has about half
# the full weight.
_HALF_WEIGHT_DISTANCE = 0.6
# The weight that remains at any distance, so that a wrong baseline can recover.
_MIN_WEIGHT = 0.06

# The baseline is reset if over 60 % of the last ten minutes lie more than 0.3 (log ratio) below it.
_RESET_SECONDS = 600.0
_RESET_FRACTION = 0.6
_RESET_MARGIN = 0.3

# An amplitude that is sustained for 80 % of the next 15 minutes is the new background. It is judged
# from the medians of 30 s intervals.
_LOOKAHEAD_SECONDS = 900.0
_SUSTAINED_FRACTION = 0.8
_LOOKAHEAD_STEP = 30.0

_BAND_MEAN = np.full(len(BANDS), 1 / len(BANDS), np.float32)  # A product is quicker than `mean`.
_UPDATES_AT_ONCE = 256  # Limits the memory for sorting.


def channel_baselines(values: Array, step: float, memory: float) -> tuple[Array, Array]:
    """Return the baseline at each update, and the index of the update that each window uses.

    `step` is the time between windows, and `memory` the time constant with which a window's weight
    decays, both in seconds. A channel without any signal gets NaN.
    """
    size = max(round(_UPDATE_SECONDS / step), 1)
    baselines = _running_means(values, size, step, memory)
    amplitudes = slice(len(AMPLITUDES))
    update_starts = size * np.arange(len(baselines))
    sustained = _sustained_levels(values[..., amplitudes], update_starts, step)
    baselines[..., amplitudes] = np.fmax(baselines[..., amplitudes], sustained)
    return baselines, np.arange(len(values)) // size


def _running_means(values: Array, size: int, step: float, memory: float) -> Array:
    """An exponentially weighted mean, in which seizures and suppression have little weight.

    It is updated after every `size` windows. Each row of the result is the mean before an update.
    """
    n_initial = max(round(_INITIAL_SECONDS / step), 1)
    known = np.isfinite(values[..., 0])
    mean = np.full(values.shape[1:], np.nan, np.float32)
    for channel in np.flatnonzero(known.any(axis=0)):
        initial = np.flatnonzero(known[:, channel])[:n_initial]
        mean[channel] = np.median(values[initial, channel], axis=0)
    total_weight = np.full(len(mean), n_initial / 2, np.float32)
    decay = np.float32(np.exp(-size * step / memory))
    bands = slice(len(BANDS))
    levels = _interval_medians(reduce_short_rows(np.add, values[..., bands]) / len(BANDS), size)
    starts = range(0, len(values), size)
    recent = _recent_intervals(len(starts), len(levels), round(_RESET_SECONDS / (size * step)))
    reset_levels = _reset_levels(levels, recent)
    is_complete = known.all()
    means = np.empty((len(starts), *mean.shape), np.float32)
    for i, start in enumerate(starts):
        # The mean recovers slowly from a high-amplitude start, such as a seizure or the fitting of
        # the electrodes. So it is reset once most of the last ten minutes lie well below it.
        limits = mean[:, bands] @ _BAND_MEAN - _RESET_MARGIN
        for channel in (reset_levels[i] < limits).nonzero()[0]:
            first, last = recent[i]
            low_windows = np.repeat(levels[first:last, channel] < limits[channel], size)
            mean[channel] = nan_median(values[first * size : last * size, channel][low_windows])
        means[i] = mean

        # Move towards the next windows, with less weight for those far from the baseline.
        change = values[start : start + size] - mean
        if not is_complete:
            change[~known[start : start + size]] = 0
        distance = np.abs(change[..., bands]) @ _BAND_MEAN
        weights = _MIN_WEIGHT + 1 / (1 + (distance / _HALF_WEIGHT_DISTANCE) ** 6)
        if not is_complete:
            weights *= known[start : start + size]
        # The minimum keeps the mean from jumping to the first window after a long dropout.
        total_weight = np.maximum(total_weight * decay, n_initial / 2) + np.add.reduce(weights)
        np.minimum(np.maximum(change, -1, out=change), 1, out=change)
        mean += np.einsum("wc,wcf->cf", weights / total_weight, change)
    return means


def _recent_intervals(n_updates: int, n_intervals: int, n_recent: int) -> Array:
    """For each update, the first of the `n_recent` intervals before it, and the one after the last.

    During the first ten minutes, all ten are used if the recording is that long.
    """
    last = np.maximum(np.arange(n_updates), n_recent if n_intervals >= n_recent else 0)
    return np.column_stack([np.maximum(last - n_recent, 0), last])


def _reset_levels(levels: Array, recent: Array) -> Array:
    """Updates x channels: the level that most of the `recent` intervals do not exceed."""
    result = np.full((len(recent), levels.shape[1]), np.nan, levels.dtype)
    lengths = recent[:, 1] - recent[:, 0]
    for updates in group_rows(lengths):
        length = lengths[updates[0]]
        rank = int(max(_RESET_FRACTION * length, 1))
        if rank < length:
            spans = sliding_window_view(levels, length, axis=0)
            for some in np.split(updates, range(_UPDATES_AT_ONCE, len(updates), _UPDATES_AT_ONCE)):
                result[some] = np.sort(spans[recent[some, 0]])[..., rank]
    return result


def _sustained_levels(amplitudes: Array, starts: Array, step: float) -> Array:
    """From each of `starts`, the amplitude that the signal reaches in 12 of the next 15 minutes.

    Sleep, anaesthesia or a refitted electrode raise the amplitude for that long; most seizures do
    not. The result is NaN where the recording ends too soon.
    """
    size = max(round(_LOOKAHEAD_STEP / step), 1)
    # Sorting the negated values puts the highest level first, and NaN last.
    negated = -_interval_medians(amplitudes, size)
    n_ahead = round(_LOOKAHEAD_SECONDS / (size * step))
    rank = max(round(_SUSTAINED_FRACTION * n_ahead), 1)
    levels = np.full((len(negated) + 1, *negated.shape[1:]), np.nan, np.float32)
    for i in range(len(negated) - rank + 1):
        levels[i] = -np.sort(negated[i : i + n_ahead], axis=0)[rank - 1]
    return levels[starts // size]


def _interval_medians(values: Array, size: int) -> Array:
    """The median of each consecutive group of `size` rows. An incomplete last group is dropped."""
    n_groups = len(values) // size
    return nan_median(values[: n_groups * size].reshape(n_groups, size, *values.shape[1:]), axis=1)
