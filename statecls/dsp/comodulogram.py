"""Amplitude summed by phase bin, over a grid of frequencies, block by block at a low rate.

A cell's rate follows from its own two frequencies, and blocks from the stretches to measure, so
no cell depends on the rest of the grid.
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

MIN_CYCLES = 2.0

_BLOCK = 120.0  # Seconds filtered at once.
_LEAST_RATE = 200.0
_STEPS_PER_BIN = 2
_LEAST_SECTIONS = 8
_BANDS_AT_ONCE = 8
_LEAST_SIDEBAND_GAIN = 1 / 3  # MI goes with its square, so about a tenth of it is left.


@dataclass(frozen=True)
class Grid:
    """The frequencies of a map, and the filters that give their phase and amplitude."""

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

    def warn_if_narrow(self) -> None:
        """Warn of cells whose amplitude filter stops the sidebands that carry the modulation."""
        centres, offsets = self.amp_freqs, self.phase_freqs[:, None]
        lower, upper = (self.amp_bank.gain(centres, centres + sign * offsets) for sign in (-1, 1))
        rows, columns = np.nonzero((lower + upper) / 2 < _LEAST_SIDEBAND_GAIN)
        if rows.size:
            warn(
                f"The amplitude filter is too narrow to pass the modulation in {rows.size} of "
                f"{lower.size} cells (phase from {offsets[rows].min():g} Hz, amplitude up to "
                f"{centres[columns].max():g} Hz), so coupling there is missed: use higher "
                "amplitude frequencies, or a band over twice as wide as the phase frequency."
            )

    def strides(self) -> tuple[Array, Array]:
        """Samples per step, a power of two, that each phase and each amplitude frequency allows."""
        for_phase = _STEPS_PER_BIN * max(self.n_bins, N_BINS) * self.phase_freqs
        for_phase, for_amplitude = (
            2 ** np.floor(np.log2(self.sfreq / np.maximum(rate, min(_LEAST_RATE, self.sfreq))))
            for rate in (for_phase, self.amp_bank.envelope_rate(self.amp_freqs))
        )
        return for_phase, for_amplitude


class Shuffles(NamedTuple):
    """How many surrogates to make, from sections of how many seconds on average."""

    n_surrogates: int = 0
    section: float = 1.0
    seed: int = 0


class Totals:
    """What has been summed over one stretch, for each cell."""

    def __init__(self, grid: Grid, n_surrogates: int) -> None:
        self.steps = np.zeros((*grid.shape, grid.n_bins))
        self.sums = np.zeros_like(self.steps)
        self.shuffled = np.zeros((n_surrogates, *self.steps.shape), np.float32)
        self.vector = np.zeros(grid.shape, complex)

    def means(self) -> Array:
        """Phase x amplitude x bins; NaN for an empty bin."""
        return ratio(self.sums, self.steps)

    def vector_length(self) -> Array:
        return ratio(np.abs(self.vector), self.steps.sum(axis=-1))


class _Tile(NamedTuple):
    """The cells that share a rate: phase at the ends of each step, amplitude in its middle."""

    cells: tuple[Array, ...]
    stride: float
    phase: Array
    amplitude: Array


class _Piece(NamedTuple):
    stretch: int
    start: int
    stop: int


def enough_cycles(seconds: float | Array, phase_freqs: Array, min_cycles: float) -> Array:
    """Whether each duration holds `min_cycles` of each frequency, forgiving a few lost samples."""
    return np.multiply.outer(seconds, phase_freqs) >= 0.99 * min_cycles


def blank_flat_runs(samples: Array, sfreq: float) -> Array:
    """`samples` with NaN wherever they stay constant for 0.1 s: a dropout has no phase."""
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
    """The totals of each stretch between consecutive `edges`, which are sample numbers.

    The filters see the samples around a stretch, mirrored at the ends and with NaN bridged by a
    line. NaN samples add nothing. Surrogates shuffle the amplitude within a stretch and block.
    """
    known = np.isfinite(samples)
    unbroken = interpolate_nans(samples)
    for block in _blocks(edges, _BLOCK * grid.sfreq):
        first = block[0].start
        tiles = list(_tiles(unbroken, grid, first, block[-1].stop, mains))
        for piece in block:
            if piece.start == edges[piece.stretch]:
                totals = Totals(grid, shuffles.n_surrogates)
            for tile in tiles:
                steps = _known_steps(known, piece, first, tile.stride)
                _add(totals, tile, steps, _orders(shuffles, piece, known, len(steps), grid.sfreq))
            if piece.stop == edges[piece.stretch + 1]:
                yield totals


def _blocks(edges: Array, longest: float) -> Iterator[list[_Piece]]:
    """Long stretches cut into equal pieces, and short ones gathered, to be filtered together."""
    pieces = []
    for stretch, (start, stop) in enumerate(pairwise(edges)):
        cuts = np.linspace(start, stop, int(np.ceil((stop - start) / longest)) + 1).round()
        pieces += [_Piece(stretch, int(low), int(high)) for low, high in pairwise(cuts)]
    per_block = max(longest // max(piece.stop - piece.start for piece in pieces), 1)
    for _, numbered in groupby(enumerate(pieces), lambda item: item[0] // per_block):
        yield [piece for _, piece in numbered]


def _tiles(
    samples: Array, grid: Grid, start: int, stop: int, mains: float | None
) -> Iterator[_Tile]:
    by_phase, by_amplitude = grid.strides()
    reach = max(grid.phase_bank.reach(grid.phase_freqs), grid.amp_bank.reach(grid.amp_freqs))
    margin = int(np.ceil((reach + NOTCH_REACH * bool(mains)) * grid.sfreq))
    unit = int(max(by_phase.max(), by_amplitude.max(), 1))
    size = unit * fft.next_fast_len((stop - start + 2 * margin) // unit + 3, real=True)
    spectrum = _spectrum(samples, start - margin, size, grid.sfreq, mains)

    def bands(bank: FilterBank, freqs: Array, stride: float, middle: bool) -> Iterator[Array]:
        # A sample stands for the half step before it as well, so steps start that much earlier.
        turns = (margin - 0.5 + middle * stride / 2) / size * np.arange(len(spectrum))
        shifted = (spectrum * np.exp(2j * np.pi * turns)).astype(np.complex64)
        n_points, n_kept = round(size / stride), round((stop - start) / stride) + 1
        for some in np.split(freqs, range(_BANDS_AT_ONCE, len(freqs), _BANDS_AT_ONCE)):
            yield analytic(bank, shifted, grid.sfreq / size, some, n_points)[:, :n_kept]

    for stride in np.unique(np.minimum.outer(by_phase, by_amplitude)):
        for rows, columns in (
            (by_phase >= stride, by_amplitude == stride),
            (by_phase == stride, by_amplitude > stride),
        ):
            if rows.any() and columns.any():
                slow = bands(grid.phase_bank, grid.phase_freqs[rows], stride, middle=False)
                fast = bands(grid.amp_bank, grid.amp_freqs[columns], stride, middle=True)
                phase, amplitude = (
                    np.ascontiguousarray(np.concatenate(list(parts)).T)
                    for parts in (map(np.angle, slow), map(np.abs, fast))
                )
                yield _Tile(np.ix_(rows, columns), stride, phase, amplitude)


def _spectrum(samples: Array, start: int, size: int, sfreq: float, mains: float | None) -> Array:
    inside = samples[max(start, 0) : start + size].astype(float)
    overhang = (max(-start, 0), max(start + size - len(samples), 0))
    spectrum = fft.rfft(np.pad(inside - inside.mean(), overhang, "reflect"), norm="forward")
    if mains:
        spectrum *= notch_gain(fft.rfftfreq(size, 1 / sfreq), mains)
    return spectrum


def _known_steps(known: Array, piece: _Piece, first: int, stride: float) -> Array:
    """The steps of a piece, counted from sample `first`, with a known sample in their middle."""
    steps = np.arange(round((piece.start - first) / stride), round((piece.stop - first) / stride))
    middles = first + ((steps + 0.5) * stride).astype(int)
    return steps[known[np.minimum(middles, piece.stop - 1)]]


def _orders(
    shuffles: Shuffles, piece: _Piece, known: Array, n_steps: int, sfreq: float
) -> Iterator[Array]:
    """The order of the steps in each surrogate. Every rate draws the same cuts."""
    if shuffles.n_surrogates:
        rng = np.random.default_rng([shuffles.seed, piece.start])
        seconds = np.count_nonzero(known[piece.start : piece.stop]) / sfreq
        n_sections = max(round(seconds / shuffles.section), _LEAST_SECTIONS)
        for _ in range(shuffles.n_surrogates):
            yield shuffled_sections(rng, n_steps, n_sections)


def _add(totals: Totals, tile: _Tile, steps: Array, orders: Iterator[Array]) -> None:
    n_bins = totals.steps.shape[-1]
    before, after, amplitude = tile.phase[steps], tile.phase[steps + 1], tile.amplitude[steps]
    shares = bin_shares(before, after, n_bins)

    def by_bin(values: Array) -> Array:
        return (shares @ values).reshape(-1, n_bins, values.shape[1]).swapaxes(1, 2)

    totals.steps[tile.cells] += by_bin(np.ones((len(steps), 1), np.float32))
    totals.sums[tile.cells] += by_bin(amplitude)
    middle = (before + after) / 2 + np.float32(np.pi) * (np.abs(after - before) > np.pi)
    totals.vector[tile.cells] += np.cos(middle).T @ amplitude + 1j * (np.sin(middle).T @ amplitude)
    for shuffled, order in zip(totals.shuffled, orders, strict=True):
        shuffled[tile.cells] += by_bin(amplitude[order])
