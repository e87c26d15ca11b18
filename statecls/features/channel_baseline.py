"""Each channel's baseline, followed through a recording without labels.

The baseline comes mainly from the past, so a seizure is judged alike whether the file ends with
it or goes on, and live as offline. Arrays are windows x channels x `FEATURES`, in time order.
"""

import numpy as np

from statecls._core.types import Array
from statecls.dsp.arrays import nan_median
from statecls.features.channelwise import AMPLITUDES, BANDS

_OPENING = 12.0  # Seconds of signal whose median starts the baseline.
_UPDATE = 10.0  # Seconds between updates.
_USUAL = 0.6  # A window this far from baseline (mean log ratio of the bands) counts half.
_UNUSUAL_WEIGHT = 0.06  # What a window far from baseline still counts, so that it can recover.
_RECENT, _MOST = 600.0, 0.6  # Seconds, and the share of them that counts as most.
_STALE = 0.3  # Log ratio by which the baseline may exceed most of them.
_HORIZON, _HORIZON_STEP = 900.0, 30.0  # Seconds.
_LASTING_SHARE = 0.8  # A level that holds for this share of the horizon is the new background.


def channel_baselines(values: Array, step: float, memory: float) -> tuple[Array, Array]:
    """The baselines at regular updates, and for each window the number of the update in force.

    `step` is the seconds between windows. `memory` is the seconds over which a window's weight
    falls by 1/e. A channel without any signal has NaN.
    """
    size = max(round(_UPDATE / step), 1)
    baselines = _running_means(values, size, step, memory)
    amplitudes, levels = values[..., : len(AMPLITUDES)], baselines[..., : len(AMPLITUDES)]
    np.fmax(levels, _lasting_levels(amplitudes, size * np.arange(len(levels)), step), out=levels)
    return baselines, np.arange(len(values)) // size


def _running_means(values: Array, size: int, step: float, memory: float) -> Array:
    """A mean with exponential forgetting, in which seizures and suppression count for little."""
    n_opening = max(round(_OPENING / step), 1)
    known = np.isfinite(values[..., 0])
    mean = np.full(values.shape[1:], np.nan, np.float32)
    for channel in np.flatnonzero(known.any(axis=0)):
        opening = np.flatnonzero(known[:, channel])[:n_opening]
        mean[channel] = np.median(values[opening, channel], axis=0)
    total = np.full((len(mean), 1), n_opening / 2, np.float32)
    decay, bands = np.float32(np.exp(-size * step / memory)), slice(len(BANDS))
    part_levels = _part_medians(values[..., bands].mean(axis=2), size)
    starts, n_recent = range(0, len(values), size), round(_RECENT / (size * step))
    means = np.empty((len(starts), *mean.shape), np.float32)
    for i, start in enumerate(starts):
        # The mean is slow to leave a loud opening, such as the fitting of the electrodes or a
        # seizure. So it starts anew once most of the last ten minutes lie well below it. Within
        # the first ten minutes, those are used whole if the recording has them.
        last = max(i, n_recent) if len(part_levels) >= n_recent else i
        first = max(last - n_recent, 0)
        below = part_levels[first:last] < mean[:, bands].mean(axis=1) - _STALE
        for channel in np.flatnonzero(below.sum(axis=0) > max(_MOST * (last - first), 1)):
            calm = np.repeat(below[:, channel], size)
            mean[channel] = nan_median(values[first * size : last * size, channel][calm])
        means[i], present = mean, known[start : start + size, :, None]
        change = np.where(present, values[start : start + size] - mean, 0)
        distance = np.abs(change[..., bands]).mean(axis=2, keepdims=True)
        weights = present * (_UNUSUAL_WEIGHT + 1 / (1 + (distance / _USUAL) ** 6))
        # The floor keeps a channel that returns after a long silence from jumping to one window.
        total = np.maximum(total * decay, n_opening / 2) + weights.sum(axis=0)
        mean = mean + (weights * np.clip(change, -1, 1)).sum(axis=0) / total
    return means


def _lasting_levels(amplitudes: Array, starts: Array, step: float) -> Array:
    """From each of `starts`, the level that the signal keeps for 12 of the next 15 minutes.

    Sleep, anaesthesia or a refitted electrode raise the amplitude for good; a seizure does not.
    It is NaN where the recording does not go on for that long.
    """
    size = max(round(_HORIZON_STEP / step), 1)
    # Sorting the negatives puts the highest level first, and NaN last.
    negated, n_ahead = -_part_medians(amplitudes, size), round(_HORIZON / (size * step))
    rank = max(round(_LASTING_SHARE * n_ahead), 1)
    levels = np.full((len(negated) + 1, *negated.shape[1:]), np.nan, np.float32)
    for i in range(len(negated) - rank + 1):
        levels[i] = -np.sort(negated[i : i + n_ahead], axis=0)[rank - 1]
    return levels[starts // size]


def _part_medians(values: Array, size: int) -> Array:
    """The median of each whole run of `size` rows."""
    n_parts = len(values) // size
    return nan_median(values[: n_parts * size].reshape(n_parts, size, *values.shape[1:]), axis=1)
