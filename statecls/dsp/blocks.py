"""A block is a few minutes of one channel that are filtered together, through one FFT.

It consists of the windows to be measured and a margin on either side, in which the filters settle.
`statecls.features.reading` cuts a recording into blocks.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from statecls._core.types import Array
from statecls.dsp.arrays import interpolate_nans
from statecls.dsp.mains import notch_gain
from statecls.dsp.morlet.long_fft import low_spectrum

# Allocating and freeing one large buffer makes glibc's malloc keep freed memory of up to twice that
# size. Otherwise it returns each block's temporary arrays to the system, and the page faults of
# allocating them again take longer than the FFTs. The buffer is never written to, so it uses no
# memory.
np.empty(30 * 2**20, dtype=np.uint8)

_USUAL_BANDWIDTH = 60.0  # Hz. The default features look at nothing faster.


@dataclass(frozen=True)
class BlockLayout:
    """The length of a block and of its margins, in windows.

    Attributes
    ----------
    sfreq
        The sampling rate in Hz.
    window
        The length of a window in seconds.
    n_margin
        The number of windows before the first measured one. At least as many follow the last.
    n_kept
        The number of measured windows.
    n_total
        The number of windows in the block, including both margins.
    """

    sfreq: float
    window: float
    n_margin: int
    n_kept: int
    n_total: int

    @classmethod
    @lru_cache(maxsize=64)
    def plan(cls, sfreq: float, window: float, n_windows: int, reach: float) -> "BlockLayout":
        """Lay out blocks that measure `n_windows`, with margins of at least `reach` seconds.

        The time grid of an inverse FFT lines up with the windows only if the block is a whole
        number of samples long. So the length is chosen for that first, and for a fast FFT second.
        """
        n_margin = max(int(np.ceil(reach / window)), 1)
        shortest = n_windows + 2 * n_margin

        def cost(n_total: int) -> tuple[float, bool]:
            n_samples = n_total * window * sfreq
            rounding_error = abs(n_samples - round(n_samples))
            is_slow = fft.next_fast_len(n_total, real=True) != n_total
            return round(rounding_error, 2), is_slow

        n_total = min(range(shortest, shortest + 64), key=cost)
        return cls(sfreq, window, n_margin, n_windows, n_total)

    @property
    def kept(self) -> slice:
        """The measured windows among all windows of the block."""
        return slice(self.n_margin, self.n_margin + self.n_kept)

    @property
    def n_samples(self) -> int:
        """The number of samples in the block, including both margins."""
        return round(self.n_total * self.window * self.sfreq)

    @property
    def n_bins(self) -> int:
        """The number of bins of a block's spectrum, from 0 Hz to half the sampling rate."""
        return self.n_samples // 2 + 1

    @property
    def resolution(self) -> float:
        """The spacing of the bins of a block's spectrum, in Hz."""
        return self.sfreq / self.n_samples

    def edges(self, first_window: int) -> Array:
        """The first sample of each window of a block, margins included, and the end of the last.

        `first_window` is the number of the block's first measured window. Samples are counted from
        the start of window 0, so they can be negative.
        """
        numbers = first_window - self.n_margin + np.arange(self.n_total + 1)
        return np.ceil(numbers * self.window * self.sfreq - 1e-6).astype(int)


class Block:
    """The samples and the spectrum of one block, from which its windows' features are computed.

    NaN samples are filled by linear interpolation, so that they invalidate only their own window.

    Parameters
    ----------
    samples
        The part of the block that lies within the recorded segment. It is mirrored at both ends to
        fill the block, which starts at sample `layout.edges(first_window)[0]`.
    before
        The number of the block's samples that lie before the start of the segment.
    layout
        The length of the block and of its margins.
    first_window
        The number of the first measured window.
    mains
        The frequency in Hz to remove, with its harmonics, by a notch filter; None for no notch.

    Attributes
    ----------
    edges
        The sample in the block at which each measured window starts, and the end of the last.
    unnotched
        The samples minus their mean, in single precision, before the mains notch.
    missing
        For each measured window, whether it contains a NaN.
    flat
        For each measured window, whether it is constant in `unnotched`, that is, to about seven
        digits of its distance from the block's mean.
    """

    def __init__(
        self,
        samples: Array,
        before: int,
        layout: BlockLayout,
        first_window: int,
        mains: float | None,
    ) -> None:
        edges = layout.edges(first_window)
        self.layout, self.mains = layout, mains
        self.edges = edges[layout.kept.start : layout.kept.stop + 1] - edges[0]
        # Seconds by which the first sample follows the exact start of the block's first window.
        exact_start = (first_window - layout.n_margin) * layout.window
        self._start_delay = edges[0] / layout.sfreq - exact_start
        # einsum is twice as fast as `np.mean`, and does not warn of inf - inf.
        mean = np.einsum("i->", samples) / len(samples)
        if np.isfinite(mean):
            self.unnotched = with_nans = _mirror_padded(samples, mean, before, layout.n_samples)
        else:
            interpolated = interpolate_nans(samples)
            mean = interpolated.mean()
            self.unnotched = _mirror_padded(interpolated, mean, before, layout.n_samples)
            with_nans = _mirror_padded(samples, mean, before, layout.n_samples)
        low, high = self.reduce(np.minimum, with_nans), self.reduce(np.maximum, with_nans)
        self.missing = ~(np.isfinite(low) & np.isfinite(high))
        self.flat = (low == high) & ~self.missing
        self._spectrum = np.empty(0, np.complex64)

    @property
    def spectrum(self) -> Array:
        """`rfft(unnotched, norm="forward")` in single precision, after the mains notch."""
        return self.spectrum_below(len(self.unnotched))

    def spectrum_below(self, n_bins: int) -> Array:
        """The first `n_bins` of `spectrum`, or all if it has fewer. They must not be written to.

        They are kept, with all others up to 60 Hz, so that one FFT serves most features.
        """
        if len(self._spectrum) < min(n_bins, self.layout.n_bins):
            usual = int(_USUAL_BANDWIDTH / self.layout.resolution) + 1
            spectrum = low_spectrum(self.unnotched, max(n_bins, usual))
            if self.mains:
                spectrum *= _cached_notch_gain(self.mains, self.layout.resolution, len(spectrum))
            self._spectrum = spectrum
        return self._spectrum[:n_bins]

    @cached_property
    def samples(self) -> Array:
        """The samples minus their mean, after the mains notch."""
        if not self.mains:
            return self.unnotched
        return fft.irfft(self.spectrum, len(self.unnotched), norm="forward")

    def grid_shift(self, points_per_window: int, n_bins: int) -> Array:
        """Phase factors that align an inverse FFT of the first `n_bins` with the windows.

        Each window is divided into `points_per_window` equal parts. Once the spectrum is multiplied
        by these factors, the points of the inverse FFT lie in the middles of the parts.
        """
        half_part = self.layout.window / points_per_window / 2
        # A sample represents half a sampling interval on either side of it, so a window begins half
        # an interval before its first sample. Rounding lets blocks share the cached factors.
        seconds = round(float(half_part - self._start_delay - 0.5 / self.layout.sfreq), 9)
        return _phase_ramp(self.layout.resolution * seconds, n_bins)

    def reduce(self, operation: np.ufunc, values: Array) -> Array:
        """Apply `operation` within each measured window of full-rate `values` (..., samples)."""
        return operation.reduceat(values[..., : self.edges[-1]], self.edges[:-1], axis=-1)

    def mean(self, values: Array) -> Array:
        """The mean within each measured window of full-rate `values` (..., samples)."""
        return self.reduce(np.add, values) / np.diff(self.edges)

    def by_window(self, values: Array) -> Array:
        """Reshape evenly spaced `values` (..., points) to (..., measured windows, points)."""
        return values.reshape(*values.shape[:-1], self.layout.n_total, -1)[..., self.layout.kept, :]


def _mirror_padded(samples: Array, offset: float, before: int, size: int) -> Array:
    """An array of `size` with `samples - offset` from index `before` on, mirrored at both ends."""
    stop = before + len(samples)
    # A short segment must be mirrored several times, which np.pad does. Otherwise slices are
    # faster.
    if max(before, size - stop) >= len(samples):
        return np.pad((samples - offset).astype(np.float32), (before, size - stop), "reflect")
    block = np.empty(size, np.float32)
    np.subtract(samples, offset, out=block[before:stop])
    block[:before] = block[2 * before : before : -1]
    block[stop:] = block[stop - 2 :: -1][: size - stop]
    return block


@lru_cache(maxsize=8)
def _cached_notch_gain(mains: float, resolution: float, n_bins: int) -> Array:
    return notch_gain(np.arange(n_bins) * resolution, mains).astype(np.float32)


@lru_cache(maxsize=64)
def _phase_ramp(cycles_per_bin: float, n_bins: int) -> Array:
    """The linear phase that advances a signal in time."""
    return np.exp(2j * np.pi * cycles_per_bin * np.arange(n_bins)).astype(np.complex64)
