"""A block is a few minutes of one channel that are filtered together, through one FFT.

It consists of the windows to be measured and a margin on either side, in which the filters settle.
Several channels can be stacked along a first axis, which every array of the block then has too.
`statecls.features.reading` cuts a recording into blocks.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from statecls._core.types import Array
from statecls.dsp.arrays import interpolate_nans
from statecls.dsp.mains import notch_gain
from statecls.dsp.morlet.long_fft import low_spectrum, phase_ramps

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

        n_total = min(range(shortest, shortest + max(64, shortest // 12)), key=cost)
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

    def first_sample(self, first_window: int) -> int:
        """The first of the `edges`."""
        return int(self._samples_at(np.array(first_window - self.n_margin)))

    def edges(self, first_window: int) -> Array:
        """The first sample of each window of a block, margins included, and the end of the last.

        `first_window` is the number of the block's first measured window. Samples are counted from
        the start of window 0, so they can be negative.
        """
        return self._samples_at(first_window - self.n_margin + np.arange(self.n_total + 1))

    def _samples_at(self, numbers: Array) -> Array:
        return np.ceil(numbers * self.window * self.sfreq - 1e-6).astype(int)


class Block:
    """The samples and the spectrum of one block, from which its windows' features are computed.

    NaN samples are filled by linear interpolation, so that they invalidate only their own window.

    Parameters
    ----------
    samples
        The part of the block that lies within the recorded segment, of one channel or as channels x
        samples. It is mirrored at both ends to fill the block, which starts at sample
        `layout.first_sample(first_window)`.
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
        mean = _mean(samples)
        if np.isfinite(mean).all():
            self.unnotched = mirror_padded(samples, mean, before, layout.n_samples)
            self.missing = np.zeros((*samples.shape[:-1], layout.n_kept), bool)
        else:
            interpolated = np.apply_along_axis(interpolate_nans, -1, samples)
            mean = _mean(interpolated)
            self.unnotched = mirror_padded(interpolated, mean, before, layout.n_samples)
            with_nans = mirror_padded(samples, mean, before, layout.n_samples)
            self.missing = self.reduce(np.logical_or, ~np.isfinite(with_nans))
        self.flat = _is_constant(self.unnotched, self.edges) & ~self.missing
        self._spectrum = np.empty(0, np.complex64)
        self._notched: Array | None = None

    @property
    def spectrum(self) -> Array:
        """`rfft(unnotched, norm="forward")` in single precision, after the mains notch."""
        return self.spectrum_below(self.layout.n_bins)

    def spectrum_below(self, n_bins: int) -> Array:
        """The first `n_bins` of `spectrum`, or all if it has fewer. They must not be written to.

        They are kept, with all others up to 60 Hz, so that one FFT serves most features.
        """
        if self._spectrum.shape[-1] < min(n_bins, self.layout.n_bins):
            usual = int(_USUAL_BANDWIDTH / self.layout.resolution) + 1
            spectrum = low_spectrum(self.unnotched, max(n_bins, usual))
            if self.mains:
                resolution = self.layout.resolution
                spectrum *= _cached_notch_gain(self.mains, resolution, spectrum.shape[-1])
            self._spectrum = spectrum
        return self._spectrum[..., :n_bins]

    @property  # Not `cached_property`, whose lock in Python 3.11 lets one thread run at a time.
    def samples(self) -> Array:
        """The samples minus their mean, after the mains notch."""
        if not self.mains:
            return self.unnotched
        if self._notched is None:
            self._notched = fft.irfft(self.spectrum, self.layout.n_samples, norm="forward")
        return self._notched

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

    def filtered_bins(self, gain: Array, points_per_window: int) -> Array:
        """The first bins of the spectrum, times the `gain` of each and its `grid_shift`."""
        n_bins = len(gain)
        return self.spectrum_below(n_bins) * (gain * self.grid_shift(points_per_window, n_bins))

    def reduce(self, operation: np.ufunc, values: Array) -> Array:
        """Apply `operation` within each measured window of full-rate `values` (..., samples)."""
        return operation.reduceat(values[..., : self.edges[-1]], self.edges[:-1], axis=-1)

    def mean(self, values: Array) -> Array:
        """The mean within each measured window of full-rate `values` (..., samples)."""
        return self.reduce(np.add, values) / np.diff(self.edges)

    def by_window(self, values: Array) -> Array:
        """Reshape evenly spaced `values` (..., points) to (..., measured windows, points)."""
        return values.reshape(*values.shape[:-1], self.layout.n_total, -1)[..., self.layout.kept, :]


def _mean(samples: Array) -> Array:
    """einsum is twice as fast as `np.mean`, and does not warn of inf - inf."""
    return np.einsum("...i->...", samples)[..., None] / samples.shape[-1]


def _is_constant(samples: Array, edges: Array) -> Array:
    """Whether the samples are all equal between each pair of neighbouring `edges`."""
    starts, lasts = edges[:-1], edges[1:] - 1
    firsts = samples.take(starts, axis=-1)
    # Few windows have the same value at both ends and in the middle, so few are read whole.
    constant = firsts == samples.take(lasts, axis=-1)
    constant &= firsts == samples.take((starts + lasts) // 2, axis=-1)
    *channels, windows = np.nonzero(constant)
    if windows.size:
        size = int(np.diff(edges).min())  # A longer window has one more sample: its last.
        rows = sliding_window_view(samples, size, axis=-1)[*channels, starts[windows]]
        constant[*channels, windows] = (rows == rows[:, :1]).all(axis=1)
    return constant


def mirror_padded(samples: Array, offset: Array, before: int, size: int) -> Array:
    """Rows of `size` with `samples - offset` from index `before` on, mirrored at both ends."""
    *channels, length = samples.shape
    stop = before + length
    # A short segment must be mirrored several times, which np.pad does. Otherwise slices are
    # faster.
    if max(before, size - stop) >= length:
        widths = [*((0, 0) for _ in channels), (before, size - stop)]
        return np.pad((samples - offset).astype(np.float32), widths, "reflect")
    block = np.empty((*channels, size), np.float32)
    np.subtract(samples, offset, out=block[..., before:stop])
    block[..., :before] = block[..., 2 * before : before : -1]
    block[..., stop:] = block[..., stop - 2 :: -1][..., : size - stop]
    return block


@lru_cache(maxsize=8)
def _cached_notch_gain(mains: float, resolution: float, n_bins: int) -> Array:
    return notch_gain(np.arange(n_bins) * resolution, mains).astype(np.complex64)  # Saves a cast.


@lru_cache(maxsize=64)
def _phase_ramp(cycles_per_bin: float, n_bins: int) -> Array:
    """The linear phase that advances a signal in time."""
    return phase_ramps(cycles_per_bin, n_bins).astype(np.complex64)
