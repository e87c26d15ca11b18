"""Zero-phase band-pass filters, applied to a block's spectrum.

The gain is 1/2 at each edge and falls smoothly there, as an error function. It is defined in
hertz, so the filter is the same at every sampling rate.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from statecls._core.types import Array
from statecls.dsp.blocks import Block
from statecls.dsp.morlet.long_fft import from_spectrum

_SOFTNESS = 0.125  # An edge's standard deviation, per the smaller of its frequency and the width.
_TAIL = 4.5  # Standard deviations at which an edge, or its ringing, is taken to have ended.


def band_reach(low: float, high: float) -> float:
    """Seconds after which the filter has stopped ringing."""
    return _TAIL / (2 * np.pi * _SOFTNESS * min(low, high - low))


def band_pass(block: Block, low: float, high: float) -> Array:
    """The block's samples in a band, at the full rate."""
    gain = _gain(low, high, block.layout.resolution, len(block.spectrum))
    return fft.irfft(block.spectrum[: len(gain)] * gain, block.layout.n_samples, norm="forward")


def band_envelope(block: Block, low: float, high: float) -> Array:
    """The Hilbert envelope in a band, on an even grid just fine enough to hold the band."""
    layout = block.layout
    gain = _gain(low, high, layout.resolution, len(block.spectrum))
    points = fft.next_fast_len(int(np.ceil(len(gain) / layout.n_total)), real=True)
    shift = block.grid_shift(points, len(gain))
    analytic = block.spectrum[: len(gain)] * gain * shift
    return 2 * np.abs(from_spectrum(analytic, points * layout.n_total))


@lru_cache(maxsize=64)
def _gain(low: float, high: float, resolution: float, n_bins: int) -> Array:
    """The gain from 0 Hz up to where it has died away."""
    rise, fall = (_SOFTNESS * min(edge, high - low) for edge in (low, high))
    freqs = np.arange(min(int((high + _TAIL * fall) / resolution) + 1, n_bins)) * resolution
    gain = special.ndtr((freqs - low) / rise) * special.ndtr((high - freqs) / fall)
    return gain.astype(np.float32)
