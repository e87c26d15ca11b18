"""What peak-to-peak voltage adds to the envelope, after the ACNS terminology of 2021.

The envelope at 4-30 Hz times bursts well, but does not see slow waves. Arrays hold one value per
window of `step` seconds, in time order, with NaN at faults and between segments.
"""

import numpy as np
from scipy import ndimage

from statecls._core.types import Array
from statecls.dsp.arrays import true_runs
from statecls.dsp.voltage import SPAN
from statecls.models.bursts import levels
from statecls.models.bursts.levels import windows_in

SUPPRESSED_MICROVOLTS = 10.0
LOW_MICROVOLTS = 20.0
HIGH_MICROVOLTS = 150.0

_ATTENUATION = 2.0  # ACNS: under half of the higher voltage.
_SLOW_CONTRAST = 1.5  # Bursts bring slow waves. Waxing alpha and muscle do not.
_CLEAR_CONTRAST = 6.0  # Beyond the waxing and waning of a rhythm.
_BURST_CONTRAST = 3.0  # Low-voltage delta dips to about half of its upper quartile.
_TOLERANCE = 1.25  # For a long stretch that hovers about the limit of suppression.
_PEAK_TO_PEAK = 5.0  # Of one second of noise, over its envelope.
_RECURRING = 0.05  # Of the time. Waking EEG dips under 10 uV now and then, between blinks.
_LONE_ATTENUATION = 30.0  # Seconds. Without alternation, a longer one is low-voltage background.
_STEADY_SECONDS = 10.0  # A page of EEG.


def without_spikes(voltage: Array, slow: Array, envelope: Array) -> Array:
    """`voltage`, but at most what slow waves and sustained activity give: this discounts ECG."""
    return np.minimum(voltage, slow + _PEAK_TO_PEAK * envelope)


def with_contrast(
    envelope: Array, voltage: Array, slow: Array, threshold: float, microvolts: bool, step: float
) -> Array:
    """Mask of the stretches under a `levels.contrast_threshold` that their voltage confirms."""
    quiet = envelope < levels.drifting(threshold, envelope, step)
    if not quiet.any():
        return quiet
    found = _Stretches(quiet, voltage, slow, step)
    if not microvolts:
        return found.mask(found.under(_ATTENUATION) | found.far_lower)
    return found.mask(found.low(levels.LONGEST_SECONDS) | found.far_lower)


def without_contrast(
    envelope: Array, voltage: Array, slow: Array, step: float
) -> tuple[Array, float]:
    """Mask of the quiet windows where microvolts must decide, and the threshold on the envelope."""
    known = np.isfinite(voltage)
    if not known.any():
        return known, 0.0
    threshold = levels.quieter_part_threshold(envelope)
    low_throughout = levels.low_throughout_threshold(envelope)
    ceiling = low_throughout or levels.LOW_ENVELOPE
    steady, brief = (mask & (envelope < ceiling) for mask in _under_limit(voltage, step))
    quiet = steady | brief
    if quiet.sum() >= _RECURRING * known.sum():
        # The attenuation around these suppressions belongs to them.
        half = float(np.quantile(envelope[known], 0.75)) / _ATTENUATION
        threshold = max(threshold, min(half, levels.LOW_ENVELOPE))
    else:
        quiet = steady & bool(low_throughout)
    if low_throughout and 2 * quiet.sum() < known.sum():
        # Rare bursts, on a floor that hovers about the limit.
        found = _Stretches(envelope < low_throughout, voltage, slow, step)
        quiet |= found.mask(found.under(_BURST_CONTRAST) & found.near_limit)
    found = _Stretches(envelope < levels.drifting(threshold, envelope, step), voltage, slow, step)
    lower = found.mask(found.low(_LONE_ATTENUATION))
    return quiet | lower, threshold if lower.any() else ceiling


class _Stretches:
    """The `quiet` stretches, each with its median voltage set against that of the bursts."""

    def __init__(self, quiet: Array, voltage: Array, slow: Array, step: float) -> None:
        starts, stops = true_runs(quiet).T
        self._quiet, self._sizes, self._step = quiet, stops - starts, step
        self._own = _middle_medians(voltage, starts, stops, step)
        active = ~quiet & np.isfinite(voltage)
        higher, slower = np.zeros(len(starts)), False
        if quiet.any() and active.any():
            flanks = levels.flank_reader(np.where(active, voltage, 0), step)(starts, stops)
            higher = np.maximum(flanks, np.median(voltage[active]))
            slower = np.median(slow[active]) > _SLOW_CONTRAST * np.median(slow[quiet])
        self._higher, self._smaller_slow_waves = higher, slower
        self.far_lower = higher > _CLEAR_CONTRAST * self._own
        self.near_limit = self._own < _TOLERANCE * SUPPRESSED_MICROVOLTS

    def under(self, contrast: float) -> Array:
        """Which are `contrast` times lower than the bursts, if slow waves too are smaller."""
        return self._smaller_slow_waves & (self._higher > contrast * self._own)

    def low(self, longest: float) -> Array:
        """Which are suppressed, or attenuated and either near the limit or at most `longest` s."""
        brief = self._sizes * self._step <= longest
        attenuated = self.under(_ATTENUATION) & (brief | self.near_limit)
        return attenuated | (self._own < SUPPRESSED_MICROVOLTS)

    def mask(self, chosen: Array) -> Array:
        """The windows of the `chosen` stretches."""
        result = self._quiet.copy()
        result[self._quiet] = np.repeat(chosen, self._sizes)
        return result


def _under_limit(voltage: Array, step: float) -> tuple[Array, Array]:
    """Masks of the windows under 10 uV: for most of a page, and between far larger waves."""
    known, low = np.isfinite(voltage), voltage < SUPPRESSED_MICROVOLTS
    votes = np.where(known, np.where(low, 1.0, -1.0), 0)
    margin = ndimage.uniform_filter1d(votes, windows_in(_STEADY_SECONDS, step) | 1)
    steady = (margin > 1e-9) & (voltage < LOW_MICROVOLTS)
    brief = low & (_BURST_CONTRAST * voltage < np.quantile(voltage[known], 0.75))
    # A window's voltage is that of the whole second around it.
    size = (windows_in(SPAN, step) - 1) | 1
    return ndimage.maximum_filter1d(steady, size), ndimage.maximum_filter1d(brief, size)


def _middle_medians(values: Array, starts: Array, stops: Array, step: float) -> Array:
    """The median of each stretch, without the ends whose second reaches into a burst."""
    trim = np.minimum(round(SPAN / 2 / step), (stops - starts - 1) // 2)
    sizes = stops - starts - 2 * trim
    firsts = np.cumsum(sizes) - sizes
    inner = values[np.repeat(starts + trim - firsts, sizes) + np.arange(sizes.sum())]
    order = np.lexsort((inner, np.repeat(np.arange(len(sizes)), sizes)))
    return inner[order[firsts + (sizes - 1) // 2]]
