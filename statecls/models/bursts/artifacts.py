"""Detection of artifact in one channel, before it is cut into bursts and suppressions.

Arrays hold one value per window of `step` seconds, in time order. The features are those of
`BurstFeatures`. The constants were chosen on the development data.
"""

import numpy as np
import scipy

from statecls._core.types import Array
from statecls.dsp.arrays import moving_max, moving_min, true_runs, without_short_peaks
from statecls.models.bursts.arrays import lower_quantile, windows_in

MIN_FLAT_SECONDS = 0.5
"""A coarsely digitised suppression can stay constant for a shorter time than this."""

_RINGING_SECONDS = 0.5  # How long the filters ring on either side of an artifact.

_JUMP_FACTOR = 8.0  # A jump, over the local median jump.
_JUMP_FRACTION = 0.7  # A jump, over the peak amplitude. An epileptic spike rises more slowly.
_JUMP_MEDIAN_SECONDS = 1.0  # The span of the local median. It is longer than a blink or a spike.

_NOISE_FLOOR_MICROVOLTS = 0.1  # Below the thermal noise of an electrode on the skin.
_MIN_ORDINARY_MICROVOLTS = 50 * _NOISE_FLOOR_MICROVOLTS  # A smaller channel may be misscaled.

_REFERENCE_SECONDS = 30.0  # EEG on each side for comparison. It is enough to hold a suppression.
_MIN_REFERENCE_SECONDS = 5.0  # With less EEG than this, no comparison is made.
_DISCONNECTED_RATIO = 2 / 3  # Of the reference's 10th percentile, which is about a suppression.
_SETTLING_SECONDS = 1.0  # The time that the envelope gets to settle after an artifact.
_RECONNECTED_FACTOR = 3.5  # A rise by this factor ends a stretch at a steady level.

_HIGH_AMPLITUDE_FACTOR = 10.0  # A peak, over the upper quartile of the bursts' peaks.


def add_ringing_margin(mask: Array, step: float) -> Array:
    """Widen `mask` on both sides by the time for which the filters ring."""
    return moving_max(mask, 2 * round(_RINGING_SECONDS / step) + 1)


def flat_mask(envelope: Array, step: float) -> Array:
    """Return the mask of the windows in which the signal stays constant."""
    return without_short_peaks(envelope == 0, windows_in(MIN_FLAT_SECONDS, step))


def jump_mask(peak: Array, jump: Array, step: float) -> Array:
    """Return the mask of the windows with an abrupt jump, such as an electrode pop.

    `jump` is each window's largest step between two samples, and `peak` its peak amplitude.
    """
    size = windows_in(_JUMP_MEDIAN_SECONDS, step) | 1  # An odd size keeps the filter centred.
    median_size, known = max(size, 3), np.nan_to_num(jump)
    # A median is slow, and never below the minimum. So it is taken only around these windows.
    is_jump = jump > _JUMP_FRACTION * peak
    is_jump &= jump > _JUMP_FACTOR * moving_min(known, median_size)
    nearby = moving_max(is_jump, 2 * size + median_size)
    if nearby.any():
        # The highest median nearby, so that the steep start of a burst does not count as a jump.
        local_jump = moving_max(
            scipy.ndimage.median_filter(known[nearby], median_size), 2 * size + 1
        )
        is_jump[nearby] &= jump[nearby] > _JUMP_FACTOR * local_jump
    return is_jump


def disconnected_mask(envelope: Array, artifact: Array, step: float) -> Array:
    """Return the mask of the windows in which the electrode is disconnected.

    Such a stretch starts or ends at an `artifact`, and lies well below the quietest EEG in the
    half minute on either side. If it lasts over a minute, it must fill all of the time between
    two artifacts.
    """
    disconnected = np.zeros(len(envelope), dtype=bool)
    n_reference = windows_in(_REFERENCE_SECONDS, step)
    level = np.where(artifact, np.nan, envelope)
    for first, last in true_runs(~artifact):
        clean, candidates = level[first:last], set()
        if first > 0:  # The stretch after an artifact.
            candidates.add((first, first + _steady_length(clean, step)))
        if last < len(level):  # The stretch before an artifact.
            candidates.add((last - _steady_length(clean[::-1], step), last))
        for start, stop in candidates:
            if 2 * n_reference < stop - start < last - first:
                continue
            before = level[max(start - n_reference, 0) : start]
            reference = np.r_[before, level[stop : stop + n_reference]]
            reference = reference[reference > 0]
            if reference.size * step > _MIN_REFERENCE_SECONDS:
                limit = _DISCONNECTED_RATIO * lower_quantile(reference, 0.1)
                disconnected[start:stop] |= lower_quantile(level[start:stop], 0.5) < limit
    return disconnected


def below_noise_floor_mask(peak: Array, step: float) -> Array:
    """Return the mask of the windows whose `peak`, in microvolts, is below any electrode's noise.

    A channel that is tiny throughout is not marked, because its unit is probably wrong.
    """
    positive = peak[peak > 0]
    is_ordinary = positive.size and lower_quantile(positive, 0.9) > _MIN_ORDINARY_MICROVOLTS
    limit = _NOISE_FLOOR_MICROVOLTS if is_ordinary else 0
    return without_short_peaks(peak < limit, windows_in(MIN_FLAT_SECONDS, step))


def high_amplitude_mask(peak: Array, is_burst: Array) -> Array:
    """Return the mask of the windows whose `peak` is far above those of the channel's bursts."""
    if not is_burst.any():
        return np.zeros(len(peak), dtype=bool)
    return peak > _HIGH_AMPLITUDE_FACTOR * lower_quantile(peak[is_burst], 0.75)


def _steady_length(level: Array, step: float) -> int:
    """Count the windows before `level` first rises far above the value that it starts at."""
    n_settling = windows_in(_SETTLING_SECONDS, step)
    if len(level) <= 2 * n_settling:
        return len(level)
    initial = lower_quantile(level[: 2 * n_settling], 0.5)
    has_risen = level[n_settling:] > _RECONNECTED_FACTOR * initial
    length = n_settling + int(has_risen.argmax())
    # A rise in the last second belongs to the artifact at the other end.
    return length if has_risen.any() and length < len(level) - n_settling else len(level)
