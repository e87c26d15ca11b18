"""Phase-amplitude coupling of a given phase and amplitude, and its surrogates.

Phases are in radians. Bin j of n covers -π + 2π j / n to -π + 2π (j + 1) / n.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from statecls._core.types import Array
from statecls.dsp.arrays import ratio
from statecls.errors import InputError

N_BINS = 18


def bin_centres(n_bins: int = N_BINS) -> Array:
    """The phase in the middle of each bin."""
    return (np.arange(n_bins) + 0.5) * 2 * np.pi / n_bins - np.pi


def bin_means(phase: ArrayLike, amplitude: ArrayLike, n_bins: int = N_BINS) -> Array:
    """The mean of `amplitude` (..., samples) in each bin of `phase` (samples): (..., bins).

    NaN samples are left out, and an empty bin is NaN.
    """
    angles, values, known = _paired(phase, amplitude)
    bins = np.floor((angles + np.pi) * n_bins / (2 * np.pi)).astype(int) % n_bins
    rows = values.shape[:-1]
    sums, counts = (
        np.array([np.bincount(bins, weights[row], n_bins) for row in np.ndindex(rows)])
        for weights in (values, known)
    )
    return ratio(sums, counts).reshape(*rows, n_bins)


def modulation_index(means: ArrayLike) -> Array:
    """Tort et al. 2010's index of bin means (..., bins): 1 + Σ P log P / log N.

    P is the means scaled to sum to 1. The index is 0 for an even amplitude, 1 for one confined
    to a single bin, and NaN if a bin is NaN or there is no amplitude.
    """
    values = np.asarray(means, dtype=float)
    n_bins = values.shape[-1]
    shares = ratio(values, values.sum(axis=-1, keepdims=True))
    return np.maximum(special.xlogy(shares, shares * n_bins).sum(axis=-1) / np.log(n_bins), 0)


def preferred_phase(means: ArrayLike) -> Array:
    """The circular mean of the bins' centres, weighted by bin means (..., bins)."""
    values = np.asarray(means, dtype=float)
    centres = bin_centres(values.shape[-1])
    return np.arctan2(values @ np.sin(centres), values @ np.cos(centres))


def vector_length(phase: ArrayLike, amplitude: ArrayLike) -> Array:
    """Canolty et al. 2006's |mean of A exp(iφ)|, in the unit of `amplitude` (..., samples).

    NaN samples are left out.
    """
    angles, values, known = _paired(phase, amplitude)
    return ratio(np.abs(values @ np.exp(1j * angles)), known.sum(axis=-1))


def bin_shares(before: Array, after: Array, n_bins: int) -> sparse.csc_array:
    """The share of each time step that each phase spends in each bin: (phases · bins) x steps.

    `before` and `after` (steps x phases) are the phases at the two ends of each step. A step
    that crosses into the next bin is split where it does, so a low rate loses next to nothing.
    The product with amplitudes (steps x amplitudes) sums them by bin.
    """
    n_steps, n_phases = before.shape
    start, end = ((angles + np.pi) * (n_bins / (2 * np.pi)) for angles in (before, after))
    advance = end - start
    advance -= n_bins * np.rint(advance / n_bins)
    first, last = np.floor(start), np.floor(end)
    ahead = np.abs(first + (advance > 0) - start)
    shares = np.empty((n_steps, 2, n_phases), np.float32)
    shares[:, 0] = np.minimum(ahead / np.maximum(np.abs(advance), 1e-9) + (first == last), 1)
    shares[:, 1] = 1 - shares[:, 0]
    rows = np.stack([first, last], axis=1).astype(np.int32)
    rows[(rows < 0) | (rows >= n_bins)] = 0  # π is -π.
    rows += n_bins * np.arange(n_phases, dtype=np.int32)
    starts = 2 * n_phases * np.arange(n_steps + 1, dtype=np.int32)
    matrix = sparse.csc_array((shares.ravel(), rows.ravel(), starts), (n_phases * n_bins, n_steps))
    matrix.eliminate_zeros()
    return matrix


def shuffled_sections(rng: np.random.Generator, n_samples: int, n_sections: int) -> Array:
    """Indices that cut a ring of samples at random places, and reorder the sections.

    Sections of unequal length fall out of step even with a perfectly regular rhythm. The draws do
    not depend on `n_samples`, so one seed shuffles a stretch alike at any rate.
    """
    cuts = (np.sort(rng.random(n_sections)) * n_samples).astype(int)
    order = rng.permutation(n_sections)
    lengths = np.diff(cuts, append=cuts[0] + n_samples)[order]
    moves = np.repeat(cuts[order] - (np.cumsum(lengths) - lengths), lengths)
    return (np.arange(n_samples) + moves) % max(n_samples, 1)


def corrected_p_values(observed: Array, surrogates: Array) -> Array:
    """P-values for a map of indices, given `surrogates` x map, corrected over the map.

    Each cell is compared with every surrogate map's largest. Chance MI is far higher in slow
    rows, so √MI is first standardised in each cell. The observed map counts towards the mean and
    deviation like any other, which keeps all maps exchangeable. NaN cells take no part.
    """
    roots = np.sqrt(np.concatenate([observed[None], surrogates])).reshape(len(surrogates) + 1, -1)
    scores = (roots - roots.mean(axis=0)) / np.maximum(roots.std(axis=0), 1e-12)
    largest = np.sort(np.fmax.reduce(scores[1:], axis=1))
    p_values = (1 + len(largest) - np.searchsorted(largest, scores[0])) / len(scores)
    return np.where(np.isnan(scores[0]), np.nan, p_values).reshape(observed.shape)


def _paired(phase: ArrayLike, amplitude: ArrayLike) -> tuple[Array, Array, Array]:
    """Phase and amplitude with 0 for what is missing, and where both are known."""
    angles, values = np.asarray(phase, dtype=float), np.asarray(amplitude, dtype=float)
    if angles.ndim != 1 or values.shape[-1:] != angles.shape:
        raise InputError(
            f"Phase has shape {angles.shape} and amplitude {values.shape}: give one row of "
            "phases, and amplitudes of the same length."
        )
    known = np.isfinite(angles) & np.isfinite(values)
    return np.where(np.isfinite(angles), angles, 0), np.where(known, values, 0), known
