"""Checking quiet stretches against their peak-to-peak voltage, after the ACNS terminology of 2021.

The envelope at 4-30 Hz times bursts well, but it misses slow waves. Arrays hold one value per
window of `step` seconds, in time order, with NaN at artifact and between segments. `voltage` is
the peak-to-peak voltage of the second around a window, and `slow` that of the slow waves alone.
Constants that do not name ACNS were chosen on the development data.
"""

import numpy as np
import scipy

from statecls._core.types import Array
from statecls.dsp.arrays import moving_max, true_runs
from statecls.dsp.voltage import SPAN
from statecls.models.bursts import thresholds
from statecls.models.bursts.arrays import group_middles, windows_in

# The ACNS limits of suppressed, low-voltage and high-voltage EEG, peak to peak.
SUPPRESSED_MICROVOLTS = 10.0
LOW_MICROVOLTS = 20.0
HIGH_MICROVOLTS = 150.0

# Each contrast is a higher voltage divided by a lower one.
_ATTENUATION_CONTRAST = 2.0  # ACNS: an attenuation is under half of the higher voltage.
_SLOW_CONTRAST = 1.5  # Bursts bring larger slow waves. Waxing alpha and muscle do not.
_CLEAR_CONTRAST = 6.0  # More than the waxing and waning of any rhythm.
_BURST_CONTRAST = 3.0  # Low-voltage delta dips to only about half of its upper quartile.

_LIMIT_TOLERANCE = 1.25  # A stretch under this multiple of 10 µV is near the limit.
_PEAK_TO_PEAK_FACTOR = 5.0  # The peak-to-peak voltage of one second of noise, over its envelope.
_MIN_SUPPRESSED_FRACTION = 0.05  # Of the time. Waking EEG also dips under 10 µV now and then.
_MAX_ATTENUATION_SECONDS = 30.0  # Without alternation, a longer one is low-voltage background.
_PAGE_SECONDS = 10.0  # One page of EEG.


def without_spikes(voltage: Array, slow: Array, envelope: Array) -> Array:
    """Limit `voltage` to what slow waves and sustained activity explain, which discounts ECG."""
    return np.minimum(voltage, slow + _PEAK_TO_PEAK_FACTOR * envelope)


def quiet_by_contrast(
    envelope: Array, voltage: Array, slow: Array, threshold: float, microvolts: bool, step: float
) -> Array:
    """Return the mask of the stretches under `threshold` that their voltage confirms as quiet.

    `threshold` comes from `contrast_threshold`. `microvolts` says whether the unit is known.
    """
    quiet = envelope < thresholds.local_thresholds(threshold, envelope, step)
    if not quiet.any():
        return quiet
    stretches = _QuietStretches(quiet, voltage, slow, step)
    if microvolts:
        confirmed = stretches.suppressed_or_attenuated(thresholds.MAX_SUPPRESSION_SECONDS)
    else:
        confirmed = stretches.lower_than_bursts(_ATTENUATION_CONTRAST)
    return stretches.window_mask(confirmed | stretches.far_lower)


def quiet_by_voltage(
    envelope: Array, voltage: Array, slow: Array, step: float
) -> tuple[Array, float]:
    """Find quiet windows from their microvolts, in a channel whose envelope shows no contrast.

    Returns the mask of the quiet windows, and the threshold on the envelope.
    """
    valid = np.isfinite(voltage)
    if not valid.any():
        return valid, 0.0
    threshold = thresholds.quieter_part_threshold(envelope)
    low_voltage = thresholds.low_voltage_threshold(envelope)  # 0 unless it is mostly low.
    ceiling = low_voltage or thresholds.LOW_ENVELOPE
    steady, brief = (mask & (envelope < ceiling) for mask in _suppressed_masks(voltage, step))
    quiet = steady | brief
    if quiet.sum() >= _MIN_SUPPRESSED_FRACTION * valid.sum():
        # Suppressions recur, so the attenuated EEG around them is counted as part of them.
        attenuated = float(np.quantile(envelope[valid], 0.75)) / _ATTENUATION_CONTRAST
        threshold = max(threshold, min(attenuated, thresholds.LOW_ENVELOPE))
    else:
        quiet = steady & bool(low_voltage)
    if low_voltage and 2 * quiet.sum() < valid.sum():
        # Rare bursts, on a background that hovers around the limit of suppression.
        stretches = _QuietStretches(envelope < low_voltage, voltage, slow, step)
        chosen = stretches.lower_than_bursts(_BURST_CONTRAST) & stretches.near_limit
        quiet |= stretches.window_mask(chosen)
    below = envelope < thresholds.local_thresholds(threshold, envelope, step)
    stretches = _QuietStretches(below, voltage, slow, step)
    confirmed = stretches.window_mask(stretches.suppressed_or_attenuated(_MAX_ATTENUATION_SECONDS))
    return quiet | confirmed, threshold if confirmed.any() else ceiling


class _QuietStretches:
    """The runs of `quiet` windows, each with its median voltage and that of the bursts.

    The attributes and the tests below give one boolean per stretch.
    """

    def __init__(self, quiet: Array, voltage: Array, slow: Array, step: float) -> None:
        starts, stops = true_runs(quiet).T
        self._quiet, self._sizes, self._step = quiet, stops - starts, step
        self._voltage = _inner_medians(voltage, starts, stops, step)
        active = ~quiet & np.isfinite(voltage)
        burst_voltage, bursts_have_slow_waves = np.zeros(len(starts)), False
        if quiet.any() and active.any():
            flanks = thresholds.FlankLevels(np.where(active, voltage, 0), step)
            burst_voltage = np.maximum(flanks.around(starts, stops), np.median(voltage[active]))
            slow_limit = _SLOW_CONTRAST * np.median(slow[quiet])
            bursts_have_slow_waves = np.median(slow[active]) > slow_limit
        self._burst_voltage, self._bursts_have_slow_waves = burst_voltage, bursts_have_slow_waves
        self.far_lower = burst_voltage > _CLEAR_CONTRAST * self._voltage
        self.near_limit = self._voltage < _LIMIT_TOLERANCE * SUPPRESSED_MICROVOLTS

    def lower_than_bursts(self, contrast: float) -> Array:
        """Test for a voltage `contrast` times lower than the bursts', with smaller slow waves."""
        return self._bursts_have_slow_waves & (self._burst_voltage > contrast * self._voltage)

    def suppressed_or_attenuated(self, max_seconds: float) -> Array:
        """Test for a suppression, or an attenuation that is brief or nearly a suppression."""
        brief = self._sizes * self._step <= max_seconds
        attenuated = self.lower_than_bursts(_ATTENUATION_CONTRAST) & (brief | self.near_limit)
        return attenuated | (self._voltage < SUPPRESSED_MICROVOLTS)

    def window_mask(self, chosen: Array) -> Array:
        """Return the mask of the windows in the `chosen` stretches."""
        mask = self._quiet.copy()
        mask[self._quiet] = np.repeat(chosen, self._sizes)
        return mask


def _suppressed_masks(voltage: Array, step: float) -> tuple[Array, Array]:
    """Two masks of EEG under 10 µV: for most of a page, and briefly between far larger waves."""
    valid, low = np.isfinite(voltage), voltage < SUPPRESSED_MICROVOLTS
    votes = np.where(valid, np.where(low, 1.0, -1.0), 0)
    majority = scipy.ndimage.uniform_filter1d(votes, windows_in(_PAGE_SECONDS, step) | 1)
    steady = (majority > 1e-9) & (voltage < LOW_MICROVOLTS)
    brief = low & (_BURST_CONTRAST * voltage < np.quantile(voltage[valid], 0.75))
    # A window's voltage covers the whole second around it, so all of that second is low.
    size = (windows_in(SPAN, step) - 1) | 1
    return moving_max(steady, size), moving_max(brief, size)


def _inner_medians(values: Array, starts: Array, stops: Array, step: float) -> Array:
    """The median of each stretch, without the half second at each end that overlaps a burst."""
    trim = np.minimum(round(SPAN / 2 / step), (stops - starts - 1) // 2)
    sizes = stops - starts - 2 * trim
    # Join the stretches end to end.
    offsets = np.cumsum(sizes) - sizes
    joined = values[np.repeat(starts + trim - offsets, sizes) + np.arange(sizes.sum())]
    return group_middles(joined, sizes)[0]
