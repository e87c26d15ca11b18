"""Zero-phase band-pass filters, applied to the spectrum of a `Block`.

The gain is 1/2 at each band edge, where it rolls off as an error function. It is defined in hertz,
so the filter is the same at every sampling rate.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from statecls._core.types import Array
from statecls.dsp.blocks import Block
from statecls.dsp.morlet.long_fft import from_spectrum

# The standard deviation of an edge's roll-off, as a fraction of the edge's frequency or of the
# bandwidth, whichever is smaller.
_ROLL_OFF = 0.125
# Standard deviations after which the roll-off, and the impulse response, count as zero.
_TAIL_SIGMAS = 4.5


def band_reach(low: float, high: float) -> float:
    """Seconds on either side of an impulse until the filter's response has died away."""
    return _TAIL_SIGMAS / (2 * np.pi * _ROLL_OFF * min(low, high - low))


def band_pass(block: Block, low: float, high: float) -> Array:
    """The block's samples filtered to `low`-`high` Hz, at the original sampling rate."""
    gain = _gain(low, high, block.layout.resolution, block.layout.n_bins)
    return fft.irfft(block.spectrum_below(len(gain)) * gain, block.layout.n_samples, norm="forward")


def band_envelope(block: Block, low: float, high: float) -> Array:
    """The Hilbert envelope at `low`-`high` Hz, at the lowest rate that can represent the band.

    Every window has the same number of points, so `Block.by_window` can split the result.
    """
    layout = block.layout
    gain = _gain(low, high, layout.resolution, block.layout.n_bins)
    points_per_window = fft.next_fast_len(int(np.ceil(len(gain) / layout.n_total)), real=True)
    analytic = block.filtered_bins(2 * gain, points_per_window)
    return np.abs(from_spectrum(analytic, points_per_window * layout.n_total))


def mean_envelope(block: Block, low: float, high: float) -> Array:
    """The mean of `band_envelope` in each measured window."""
    windows = block.by_window(band_envelope(block, low, high))
    return np.einsum("...i->...", windows) / windows.shape[-1]  # Faster than `mean` for short rows.


@lru_cache(maxsize=64)
def _gain(low: float, high: float, resolution: float, n_bins: int) -> Array:
    """The gain at each FFT bin, from 0 Hz up to the end of the upper roll-off."""
    low_sigma, high_sigma = (_ROLL_OFF * min(edge, high - low) for edge in (low, high))
    freqs = (
        np.arange(min(int((high + _TAIL_SIGMAS * high_sigma) / resolution) + 1, n_bins))
        * resolution
    )
    gain = special.ndtr((freqs - low) / low_sigma) * special.ndtr((high - freqs) / high_sigma)
    return gain.astype(np.float32)
