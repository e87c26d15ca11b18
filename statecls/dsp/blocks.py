"""Blocks: a few minutes of one channel, with margins, for filtering through one FFT."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from statecls._core.types import Array
from statecls.dsp.arrays import interpolate_nans
from statecls.dsp.mains import notch_gain
from statecls.dsp.morlet.long_fft import low_spectrum

# glibc keeps freed memory only up to twice the largest buffer that it has seen freed. Below that,
# each block's scratch arrays are faulted in anew, which takes longer than its FFTs. This buffer
# is never touched, so it costs nothing.
np.empty(30 * 2**20, dtype=np.uint8)


@dataclass(frozen=True)
class BlockLayout:
    """How a channel is cut: each block is `n_total` windows, of which `n_kept` are measured."""

    sfreq: float
    window: float
    n_margin: int
    n_kept: int
    n_total: int

    @classmethod
    @lru_cache(maxsize=64)
    def plan(cls, sfreq: float, window: float, n_windows: int, reach: float) -> "BlockLayout":
        """Blocks that measure `n_windows`, with margins of at least `reach` seconds.

        An FFT's time grid lines up with the windows only if the block is a whole number of
        samples, so the length is chosen for that first, and for a quick FFT second.
        """
        n_margin = max(int(np.ceil(reach / window)), 1)
        least = n_windows + 2 * n_margin

        def cost(n: int) -> tuple[float, bool]:
            misfit = abs(n * window * sfreq - round(n * window * sfreq))
            return round(misfit, 2), fft.next_fast_len(n, real=True) != n

        return cls(sfreq, window, n_margin, n_windows, min(range(least, least + 64), key=cost))

    @property
    def kept(self) -> slice:
        return slice(self.n_margin, self.n_margin + self.n_kept)

    @property
    def n_samples(self) -> int:
        return round(self.n_total * self.window * self.sfreq)

    @property
    def resolution(self) -> float:
        """Hz between the bins of a block's spectrum."""
        return self.sfreq / self.n_samples

    def edges(self, first_window: int) -> Array:
        """The first sample of each window of the block that measures `first_window` onwards."""
        numbers = first_window - self.n_margin + np.arange(self.n_total + 1)
        return np.ceil(numbers * self.window * self.sfreq - 1e-6).astype(int)


class Block:
    """One block's samples, and what every measure starts from.

    NaN samples are bridged by a straight line, so that they spoil no window but their own.

    Parameters
    ----------
    samples, before
        What the segment has of the `layout.n_samples` from `layout.edges(first_window)[0]` on, and
        how many of those lie before its start. It is mirrored to fill the block.
    mains
        The frequency to notch out, with its harmonics.

    Attributes
    ----------
    edges
        Where in the block each measured window starts, and where the last one ends.
    unnotched
        The samples without their mean, in single precision.
    missing, flat
        For each measured window, whether it has a NaN, and whether it is constant in `unnotched`,
        which resolves seven digits of its distance from the block's mean.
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
        self._lateness = edges[0] / layout.sfreq - (first_window - layout.n_margin) * layout.window
        # Twice as quick as `mean`, and silent on inf - inf.
        mean = np.einsum("i->", samples) / len(samples)
        if np.isfinite(mean):
            self.unnotched = with_holes = _laid_out(samples, mean, before, layout.n_samples)
        else:
            whole = interpolate_nans(samples)
            mean = whole.mean()
            self.unnotched = _laid_out(whole, mean, before, layout.n_samples)
            with_holes = _laid_out(samples, mean, before, layout.n_samples)
        low, high = (self.reduce(extreme, with_holes) for extreme in (np.minimum, np.maximum))
        self.missing = ~(np.isfinite(low) & np.isfinite(high))
        self.flat = (low == high) & ~self.missing

    @cached_property
    def spectrum(self) -> Array:
        """`rfft(..., norm="forward")` in single precision, notched."""
        return self.spectrum_below(len(self.unnotched))

    def spectrum_below(self, n_bins: int) -> Array:
        """The first `n_bins` of `spectrum`, or all if it has fewer."""
        spectrum = low_spectrum(self.unnotched, n_bins)
        if self.mains:
            spectrum *= _notch(self.mains, self.layout.resolution, len(spectrum))
        return spectrum

    @cached_property
    def samples(self) -> Array:
        """The samples without their mean, notched."""
        if not self.mains:
            return self.unnotched
        return fft.irfft(self.spectrum, len(self.unnotched), norm="forward")

    def grid_shift(self, points_per_window: int, n_bins: int) -> Array:
        """Factors for the first bins, which start an inverse FFT in the middle of a window's part.

        A sample stands for the half step before it as well, so windows start that much earlier.
        """
        half_part = self.layout.window / points_per_window / 2
        seconds = round(float(half_part - self._lateness - 0.5 / self.layout.sfreq), 9)
        return _shift(self.layout.resolution * seconds, n_bins)

    def reduce(self, operation: np.ufunc, values: Array) -> Array:
        """Apply `operation` within each measured window of full-rate `values` (..., samples)."""
        return operation.reduceat(values[..., : self.edges[-1]], self.edges[:-1], axis=-1)

    def mean(self, values: Array) -> Array:
        """The mean within each measured window of full-rate `values` (..., samples)."""
        return self.reduce(np.add, values) / np.diff(self.edges)

    def by_window(self, values: Array) -> Array:
        """Split `values` (..., points) on an even grid into (..., measured windows, points)."""
        return values.reshape(*values.shape[:-1], self.layout.n_total, -1)[..., self.layout.kept, :]


def _laid_out(samples: Array, offset: float, before: int, size: int) -> Array:
    """`samples - offset` in single precision from `before` on, and mirrored to `size`."""
    stop = before + len(samples)
    if max(before, size - stop) >= len(samples):
        return np.pad((samples - offset).astype(np.float32), (before, size - stop), "reflect")
    block = np.empty(size, np.float32)
    np.subtract(samples, offset, out=block[before:stop])
    block[:before] = block[2 * before : before : -1]
    block[stop:] = block[stop - 2 :: -1][: size - stop]
    return block


@lru_cache(maxsize=8)
def _notch(mains: float, resolution: float, n_bins: int) -> Array:
    return notch_gain(np.arange(n_bins) * resolution, mains).astype(np.float32)


@lru_cache(maxsize=64)
def _shift(turns_per_bin: float, n_bins: int) -> Array:
    return np.exp(2j * np.pi * turns_per_bin * np.arange(n_bins)).astype(np.complex64)
