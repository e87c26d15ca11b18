"""Peak-to-peak voltage, as it is read from a clinical display."""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from statecls._core.types import Array
from statecls.dsp.arrays import moving_max, moving_min
from statecls.dsp.blocks import Block

SPAN = 1.0  # Seconds in which to find the peak and the trough: half a cycle of the slowest wave.

_HIGHPASS = 0.5  # Hz. The filter is second-order, because a steeper one rings into suppressions.
_ROLL_OFF = 0.1  # The standard deviation of the low-pass roll-off, as a fraction of its frequency.
_POINTS_PER_CYCLE = 4  # The reduced sampling rate, over the low-pass frequency.


def peak_to_peak(block: Block, high: float) -> Array:
    """The maximum minus the minimum at 0.5 to `high` Hz, in the second around each window."""
    layout = block.layout
    gain = _gain(high, layout.resolution, layout.n_bins)
    points = fft.next_fast_len(int(np.ceil(_POINTS_PER_CYCLE * high * layout.window)), real=True)
    samples = fft.irfft(block.filtered_bins(gain, points), points * layout.n_total, norm="forward")
    # Windows go on the last axis, as numpy reduces a short last axis slowly.
    samples = np.ascontiguousarray(
        samples.reshape(*samples.shape[:-1], -1, points).swapaxes(-1, -2)
    )
    size = max(round(SPAN / layout.window), 1)
    peaks = moving_max(samples.max(axis=-2), size)
    return (peaks - moving_min(samples.min(axis=-2), size))[..., layout.kept]


@lru_cache(maxsize=16)
def _gain(high: float, resolution: float, n_bins: int) -> Array:
    """The gain at each FFT bin, from 0 Hz up to the end of the low-pass roll-off."""
    sigma = _ROLL_OFF * high
    freqs = np.arange(min(int((high + 4 * sigma) / resolution) + 1, n_bins)) * resolution
    highpass = freqs**2 / np.hypot(freqs**2, _HIGHPASS**2)
    return (highpass * special.ndtr((high - freqs) / sigma)).astype(np.float32)
