"""A display filter that runs forwards only, as an amplifier's does.

It equals `scipy.signal.sosfilt` with Butterworth sections. Importing that package would take about
as long as drawing a short report.
"""

import numpy as np
from scipy import fft

from statecls._core.types import Array

_LOW_PASS_ORDER = 4
_HIGHEST_EDGE = 0.45  # Of the sampling rate. An edge above it is left out.
_PADDING_CYCLES = 3  # Of the lower edge. In that time the response falls to under 1e-8.


def causal_band_pass(samples: Array, sfreq: float, low: float, high: float) -> Array:
    """Filter the last axis from rest: in first order above `low` Hz, and fourth below `high`."""
    length = samples.shape[-1]
    size = fft.next_fast_len(length + round(_PADDING_CYCLES * sfreq / low), real=True)
    # The bilinear transform: the digital response is the analogue one at warped frequencies.
    s = 1j * np.tan(np.pi * fft.rfftfreq(size))
    response = np.ones_like(s)
    if low < _HIGHEST_EDGE * sfreq:
        response *= s / (s + np.tan(np.pi * low / sfreq))
    if high < _HIGHEST_EDGE * sfreq:
        poles = 1j * np.exp(1j * np.pi * (np.arange(_LOW_PASS_ORDER) + 0.5) / _LOW_PASS_ORDER)
        response /= np.prod(s[:, None] / np.tan(np.pi * high / sfreq) - poles, axis=1)
    filtered = fft.irfft(fft.rfft(samples, size) * response, size)[..., :length]
    # Before the first nonzero sample, the FFT leaves rounding errors where the filter gives 0.
    return np.where(np.logical_or.accumulate(samples != 0, axis=-1), filtered, 0)
