"""The sums behind a comodulogram: amplitude by phase bin, for each pair of frequencies.

A cell is one pair of a phase frequency and an amplitude frequency. The signal is filtered block by
block, and each cell is sampled at the lowest rate that its two frequencies allow; a step is one
sampling interval at that rate. The blocks depend only on the intervals to be measured. So the value
of a cell does not depend on which other cells are computed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from statecls._core.types import Array
from statecls.dsp.arrays import interpolate_nans, ratio, true_runs
from statecls.dsp.filter_banks import FilterBank, analytic
from statecls.dsp.mains import NOTCH_REACH, notch_gain
from statecls.dsp.modulation import N_BINS, bin_shares, shuffled_sections
from statecls.errors import warn

# The cycles of a phase frequency that an interval must hold, by default, to be measured.
MIN_CYCLES = 2.0

_BLOCK_SECONDS = 120.0  # The longest interval that is filtered at once.
_MIN_RATE = 200.0  # Hz. No cell is decimated below this rate.
_STEPS_PER_BIN = 2  # The minimum number of steps that the phase takes to cross one bin.
_MIN_SECTIONS = 8  # A surrogate shuffles at least this many sections.
_BANDS_AT_ONCE = 8  # Limits the memory that the inverse FFTs need.
# The modulation index scales with the square of this gain, so about a tenth of it remains.
_MIN_SIDEBAND_GAIN = 1 / 3


@dataclass(frozen=True)
class Grid:
    """The frequencies of a comodulogram in Hz, and the filters for phase and for amplitude."""

    phase_freqs: Array
    amp_freqs: Array
    phase_bank: FilterBank
    amp_bank: FilterBank
    n_bins: int = N_BINS

    @property
    def sfreq(self) -> float:
        return self.phase_bank.sfreq

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.phase_freqs), len(self.amp_freqs)

    def too_narrow(self) -> Array:
        """Mask (phase, amplitude) of the cells whose amplitude filter stops the sidebands.

        Modulation at a phase frequency puts sidebands that far below and above the amplitude
        frequency. A filter that stops them gives a steady envelope, whatever the coupling.
        """
        centres, offsets = self.amp_freqs, self.phase_freqs[:, None]
        lower, upper = (self.amp_bank.gain(centres, centres + sign * offsets) for sign in (-1, 1))
        return (lower + upper) / 2 < _MIN_SIDEBAND_GAIN

    def warn_if_narrow(self) -> None:
        """Warn of cells whose amplitude filter removes the sidebands that carry the modulation."""
        cells = self.too_narrow()
        rows, columns = np.nonzero(cells)
        if rows.size:
            lowest, highest = self.phase_freqs[rows].min(), self.amp_freqs[columns].max()
            warn(
                f"The amplitude filter is too narrow to pass the modulation in {rows.size} of "
                f"{cells.size} cells (phase from {lowest:g} Hz, amplitude up to "
                f"{highest:g} Hz), so coupling there is missed: use higher "
                "amplitude frequencies, or a band over twice as wide as the phase frequency."
            )

    def strides(self) -> tuple[Array, Array]:
        """Samples per step for each phase frequency, and for each amplitude frequency.

        Each is the largest power of two that still gives the rate that the frequency needs.
        """

        def stride_for(rates: Array) -> Array:
            rates = np.maximum(rates, min(_MIN_RATE, self.sfreq))
            return 2 ** np.floor(np.log2(self.sfreq / rates))

        phase_rates = _STEPS_PER_BIN * max(self.n_bins, N_BINS) * self.phase_freqs
        return stride_for(phase_rates), stride_for(self.amp_bank.envelope_rate(self.amp_freqs))


class Shuffles(NamedTuple):
    """The number of surrogates, the mean length in seconds of their sections, and the seed."""

    n_surrogates: int = 0
    section: float = 1.0
    seed: int = 0


class Totals:
    """The sums over one interval, for each cell.

    Attributes
    ----------
    steps
        Phase x amplitude x bins: the number of steps that the phase spent in each bin.
    sums
        Phase x amplitude x bins: the amplitude summed over those steps.
    shuffled
        Surrogates x phase x amplitude x bins: `sums` for each surrogate.
    vector
        Phase x amplitude: the sum of A exp(iφ).
    """

    def __init__(self, grid: Grid, n_surrogates: int) -> None:
        self.steps = np.zeros((*grid.shape, grid.n_bins))
        self.sums = np.zeros_like(self.steps)
        self.shuffled = np.zeros((n_surrogates, *self.steps.shape), np.float32)
        self.vector = np.zeros(grid.shape, complex)

    def means(self) -> Array:
        """The mean amplitude, as phase x amplitude x bins; NaN for an empty bin."""
        return ratio(self.sums, self.steps)

    def vector_length(self) -> Array:
        """The mean vector length, as phase x amplitude."""
        return ratio(np.abs(self.vector), self.steps.sum(axis=-1))


class _FilteredCells(NamedTuple):
    """The filtered signals, as steps x frequencies, of cells that share one stride.

    The phase is sampled at the ends of each step, and the amplitude in its middle.
    """

    cells: tuple[Array, ...]
    stride: float
    phase: Array
    amplitude: Array


class _Piece(NamedTuple):
    """The part of an interval that lies in one block: the interval's number, and its samples."""

    interval: int
    start: int
    stop: int


def enough_cycles(seconds: float | Array, phase_freqs: Array, min_cycles: float) -> Array:
    """Whether each duration holds `min_cycles` of each frequency, with 1 % tolerance."""
    return np.multiply.outer(seconds, phase_freqs) >= 0.99 * min_cycles


def blank_flat_runs(samples: Array, sfreq: float) -> Array:
    """Set dropouts to NaN: runs that are constant for at least 0.1 s and 20 samples."""
    runs = true_runs(samples[1:] == samples[:-1])
    runs = runs[runs[:, 1] - runs[:, 0] >= max(0.1 * sfreq, 20)]
    if runs.size:
        samples = samples.astype(float)
        for first, last in runs:
            samples[first : last + 1] = np.nan
    return samples


def sum_by_phase(
    samples: Array,
    grid: Grid,
    edges: Array,
    mains: float | None = None,
    shuffles: Shuffles = Shuffles(),  # noqa: B008
) -> Iterator[Totals]:
    """Yield the `Totals` of each interval between consecutive `edges`, which are sample numbers.

    The filters also use the samples around an interval. The signal is mirrored at its ends, and NaN
    samples are interpolated for filtering but left out of the sums. Surrogates shuffle the
    amplitude within the part of an interval that lies in one block.
    """
    known = np.isfinite(samples)
    interpolated = interpolate_nans(samples)
    for block in _group_into_blocks(edges, _BLOCK_SECONDS * grid.sfreq):
        first = block[0].start
        tiles = list(_filter_block(interpolated, grid, first, block[-1].stop, mains))
        for piece in block:
            if piece.start == edges[piece.interval]:
                totals = Totals(grid, shuffles.n_surrogates)
            for tile in tiles:
                steps = _known_steps(known, piece, first, tile.stride)
                orders = _surrogate_orders(shuffles, piece, known, len(steps), grid.sfreq)
                _accumulate(totals, tile, steps, orders)
            if piece.stop == edges[piece.interval + 1]:
                yield totals


def _group_into_blocks(edges: Array, longest: float) -> Iterator[list[_Piece]]:
    """Cut long intervals into equal pieces and group short ones, up to `longest` samples."""
    pieces = []
    for interval, (start, stop) in enumerate(pairwise(edges)):
        cuts = np.linspace(start, stop, int(np.ceil((stop - start) / longest)) + 1).round()
        pieces += [_Piece(interval, int(low), int(high)) for low, high in pairwise(cuts)]
    per_block = max(longest // max(piece.stop - piece.start for piece in pieces), 1)
    for _, numbered in groupby(enumerate(pieces), lambda item: item[0] // per_block):
        yield [piece for _, piece in numbered]


def _filter_block(
    samples: Array, grid: Grid, start: int, stop: int, mains: float | None
) -> Iterator[_FilteredCells]:
    """Filter the samples from `start` to `stop`, and yield them for each group of cells."""
    phase_strides, amp_strides = grid.strides()
    reach = max(grid.phase_bank.reach(grid.phase_freqs), grid.amp_bank.reach(grid.amp_freqs))
    margin = int(np.ceil((reach + NOTCH_REACH * bool(mains)) * grid.sfreq))
    # The FFT length must be a multiple of every stride.
    max_stride = int(max(phase_strides.max(), amp_strides.max(), 1))
    size = max_stride * fft.next_fast_len((stop - start + 2 * margin) // max_stride + 3, real=True)
    spectrum = _padded_spectrum(samples, start - margin, size, grid.sfreq, mains)

    def bands(bank: FilterBank, freqs: Array, stride: float, middle: bool) -> Iterator[Array]:
        # Shift in time, so that the first point is the start (or middle) of the first step. A step
        # begins half a sampling interval before its first sample.
        cycles = (margin - 0.5 + middle * stride / 2) / size * np.arange(len(spectrum))
        shifted = (spectrum * np.exp(2j * np.pi * cycles)).astype(np.complex64)
        n_points, n_kept = round(size / stride), round((stop - start) / stride) + 1
        for batch in np.split(freqs, range(_BANDS_AT_ONCE, len(freqs), _BANDS_AT_ONCE)):
            yield analytic(bank, shifted, grid.sfreq / size, batch, n_points)[:, :n_kept]

    # A cell takes the smaller stride of its two frequencies. The cells of one stride form two
    # rectangles of the grid: those limited by their amplitude, and the rest.
    for stride in np.unique(np.minimum.outer(phase_strides, amp_strides)):
        for rows, columns in (
            (phase_strides >= stride, amp_strides == stride),
            (phase_strides == stride, amp_strides > stride),
        ):
            if rows.any() and columns.any():
                phase_bands = bands(grid.phase_bank, grid.phase_freqs[rows], stride, middle=False)
                amp_bands = bands(grid.amp_bank, grid.amp_freqs[columns], stride, middle=True)
                phase, amplitude = (
                    np.ascontiguousarray(np.concatenate(list(parts)).T)
                    for parts in (map(np.angle, phase_bands), map(np.abs, amp_bands))
                )
                yield _FilteredCells(np.ix_(rows, columns), stride, phase, amplitude)


def _padded_spectrum(
    samples: Array, start: int, size: int, sfreq: float, mains: float | None
) -> Array:
    """The notched spectrum of `size` samples from `start`, mirrored beyond the signal's ends."""
    inside = samples[max(start, 0) : start + size].astype(float)
    padding = (max(-start, 0), max(start + size - len(samples), 0))
    spectrum = fft.rfft(np.pad(inside - inside.mean(), padding, "reflect"), norm="forward")
    if mains:
        spectrum *= notch_gain(fft.rfftfreq(size, 1 / sfreq), mains)
    return spectrum


def _known_steps(known: Array, piece: _Piece, first: int, stride: float) -> Array:
    """The steps of a piece whose middle sample is not NaN, counted from sample `first`."""
    steps = np.arange(round((piece.start - first) / stride), round((piece.stop - first) / stride))
    middles = first + ((steps + 0.5) * stride).astype(int)
    return steps[known[np.minimum(middles, piece.stop - 1)]]


def _surrogate_orders(
    shuffles: Shuffles, piece: _Piece, known: Array, n_steps: int, sfreq: float
) -> Iterator[Array]:
    """Yield the order of the steps in each surrogate. The cuts are the same at every stride."""
    if shuffles.n_surrogates:
        rng = np.random.default_rng([shuffles.seed, piece.start])
        seconds = np.count_nonzero(known[piece.start : piece.stop]) / sfreq
        n_sections = max(round(seconds / shuffles.section), _MIN_SECTIONS)
        for _ in range(shuffles.n_surrogates):
            yield shuffled_sections(rng, n_steps, n_sections)


def _accumulate(
    totals: Totals, tile: _FilteredCells, steps: Array, orders: Iterator[Array]
) -> None:
    """Add the given `steps` of `tile` to `totals`, and likewise for each surrogate."""
    n_bins = totals.steps.shape[-1]
    before, after, amplitude = tile.phase[steps], tile.phase[steps + 1], tile.amplitude[steps]
    fractions = bin_shares(before, after, n_bins)

    def by_bin(values: Array) -> Array:
        return (fractions @ values).reshape(-1, n_bins, values.shape[1]).swapaxes(1, 2)

    totals.steps[tile.cells] += by_bin(np.ones((len(steps), 1), np.float32))
    totals.sums[tile.cells] += by_bin(amplitude)
    # The phase in the middle of each step, corrected where it wraps around at ±π.
    middle = (before + after) / 2 + np.float32(np.pi) * (np.abs(after - before) > np.pi)
    totals.vector[tile.cells] += np.cos(middle).T @ amplitude + 1j * (np.sin(middle).T @ amplitude)
    for shuffled, order in zip(totals.shuffled, orders, strict=True):
        shuffled[tile.cells] += by_bin(amplitude[order])
