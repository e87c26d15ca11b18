"""Phase-amplitude coupling of a given phase and amplitude, and its surrogates.

Phases are in radians. Bin j of n covers -π + 2π j / n to -π + 2π (j + 1) / n.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from statecls._core.types import Array
from statecls.dsp.arrays import ratio
from statecls.errors import InputError

N_BINS = 18  # Phase bins of 20 degrees, as in Tort et al. 2010.


def bin_centres(n_bins: int = N_BINS) -> Array:
    """The phase in the middle of each bin."""
    return (np.arange(n_bins) + 0.5) * 2 * np.pi / n_bins - np.pi


def bin_means(phase: ArrayLike, amplitude: ArrayLike, n_bins: int = N_BINS) -> Array:
    """Average the amplitude within each phase bin.

    Samples at which the phase or the amplitude is NaN are left out.

    Parameters
    ----------
    phase
        The phase of each sample in radians, of shape (samples,).
    amplitude
        The amplitude of each sample, of shape (..., samples).
    n_bins
        The number of equal bins from -π to π.

    Returns
    -------
    ndarray
        The mean amplitude, of shape (..., bins); NaN for an empty bin.

    Examples
    --------
    >>> from statecls.dsp import bin_means
    >>> bin_means([-2, -1, 1, 2], [1, 3, 5, 7], n_bins=2)
    array([2., 6.])
    """
    angles, values, known = _checked_pair(phase, amplitude)
    bins = np.floor((angles + np.pi) * n_bins / (2 * np.pi)).astype(int) % n_bins
    rows = values.shape[:-1]
    sums, counts = (
        np.array([np.bincount(bins, weights[row], n_bins) for row in np.ndindex(rows)])
        for weights in (values, known)
    )
    return ratio(sums, counts).reshape(*rows, n_bins)


def modulation_index(means: ArrayLike) -> Array:
    """Compute the modulation index from the mean amplitude in each phase bin.

    It is `1 + Σ P log P / log N`, where P is the N means scaled to sum to 1.

    Parameters
    ----------
    means
        The mean amplitudes from `bin_means`, of shape (..., bins).

    Returns
    -------
    ndarray
        The index, without the last axis. It is 0 if the amplitude does not depend on the phase, and
        1 if it is confined to one bin. It is NaN if a bin is NaN or all are zero.

    References
    ----------
    Tort et al. (2010). Measuring phase-amplitude coupling between neuronal oscillations of
    different frequencies. Journal of Neurophysiology. doi:10.1152/jn.00106.2010

    Examples
    --------
    >>> from statecls.dsp import modulation_index
    >>> modulation_index([[1, 1, 1, 1], [1, 1, 0, 0], [1, 0, 0, 0]])
    array([0. , 0.5, 1. ])
    """
    values = np.asarray(means, dtype=float)
    n_bins = values.shape[-1]
    distribution = ratio(values, values.sum(axis=-1, keepdims=True))
    # The Kullback-Leibler divergence from the uniform distribution.
    divergence = special.xlogy(distribution, distribution * n_bins).sum(axis=-1)
    return np.maximum(divergence / np.log(n_bins), 0)


def preferred_phase(means: ArrayLike) -> Array:
    """The circular mean of the bins' centres, weighted by bin means (..., bins)."""
    values = np.asarray(means, dtype=float)
    centres = bin_centres(values.shape[-1])
    return np.arctan2(values @ np.sin(centres), values @ np.cos(centres))


def vector_length(phase: ArrayLike, amplitude: ArrayLike) -> Array:
    """Compute the mean vector length, `|mean of A exp(iφ)|`.

    Samples at which the phase or the amplitude is NaN are left out.

    Parameters
    ----------
    phase
        The phase φ of each sample in radians, of shape (samples,).
    amplitude
        The amplitude A of each sample, of shape (..., samples).

    Returns
    -------
    ndarray
        The length in the unit of `amplitude`, without the last axis.

    References
    ----------
    Canolty et al. (2006). High gamma power is phase-locked to theta oscillations in human
    neocortex. Science. doi:10.1126/science.1128115

    Examples
    --------
    >>> import numpy as np
    >>> from statecls.dsp import vector_length
    >>> phase = np.linspace(-np.pi, np.pi, 100, endpoint=False)
    >>> print(vector_length(phase, 1 + 0.8 * np.cos(phase)).round(3))
    0.4
    """
    angles, values, known = _checked_pair(phase, amplitude)
    return ratio(np.abs(values @ np.exp(1j * angles)), known.sum(axis=-1))


def bin_shares(before: Array, after: Array, n_bins: int) -> sparse.csc_array:
    """The fraction of each time step that each phase spends in each bin: (phases · bins) x steps.

    `before` and `after` (steps x phases) are the phases at the two ends of each step. A step that
    crosses into the next bin is split at the crossing, so a low sampling rate loses almost no
    accuracy. Multiplying the matrix by amplitudes (steps x amplitudes) sums them by bin.
    """
    n_steps, n_phases = before.shape
    # Phases in units of bins. Each step takes the shorter way around the circle.
    start, end = ((angles + np.pi) * (n_bins / (2 * np.pi)) for angles in (before, after))
    advance = end - start
    advance -= n_bins * np.rint(advance / n_bins)
    first, last = np.floor(start), np.floor(end)
    to_bin_edge = np.abs(first + (advance > 0) - start)
    # Each step has two entries: for the bin in which it starts, and the one in which it ends.
    fractions = np.empty((n_steps, 2, n_phases), np.float32)
    fractions[:, 0] = np.minimum(
        to_bin_edge / np.maximum(np.abs(advance), 1e-9) + (first == last), 1
    )
    fractions[:, 1] = 1 - fractions[:, 0]
    rows = np.stack([first, last], axis=1).astype(np.int32)
    rows[(rows < 0) | (rows >= n_bins)] = 0  # A phase of π belongs to the bin of -π.
    rows += n_bins * np.arange(n_phases, dtype=np.int32)
    starts = 2 * n_phases * np.arange(n_steps + 1, dtype=np.int32)
    matrix = sparse.csc_array(
        (fractions.ravel(), rows.ravel(), starts), (n_phases * n_bins, n_steps)
    )
    matrix.eliminate_zeros()
    return matrix


def shuffled_sections(rng: np.random.Generator, n_samples: int, n_sections: int) -> Array:
    """Indices that cut the samples at random places, wrapping around, and reorder the sections.

    Sections of unequal length lose their phase relation even to a perfectly regular rhythm. The
    random draws do not depend on `n_samples`, so one seed gives the same shuffle at any rate.
    """
    cuts = (np.sort(rng.random(n_sections)) * n_samples).astype(int)
    order = rng.permutation(n_sections)
    lengths = np.diff(cuts, append=cuts[0] + n_samples)[order]
    shifts = np.repeat(cuts[order] - (np.cumsum(lengths) - lengths), lengths)
    return (np.arange(n_samples) + shifts) % max(n_samples, 1)


def corrected_p_values(observed: Array, surrogates: Array) -> Array:
    """P-values for a map of modulation indices, corrected for multiple comparisons over the map.

    `surrogates` has one more axis, in front. This is a maximum-statistic test: each cell is
    compared with the maximum of every surrogate map. The index expected by chance is far higher at
    slow phase frequencies, so its square root is first standardised in each cell. The observed map
    contributes to that mean and standard deviation like any surrogate, which keeps all maps
    exchangeable. NaN cells are left out.
    """
    roots = np.sqrt(np.concatenate([observed[None], surrogates])).reshape(len(surrogates) + 1, -1)
    scores = (roots - roots.mean(axis=0)) / np.maximum(roots.std(axis=0), 1e-12)
    maxima = np.sort(np.fmax.reduce(scores[1:], axis=1))
    p_values = (1 + len(maxima) - np.searchsorted(maxima, scores[0])) / len(scores)
    return np.where(np.isnan(scores[0]), np.nan, p_values).reshape(observed.shape)


def _checked_pair(phase: ArrayLike, amplitude: ArrayLike) -> tuple[Array, Array, Array]:
    """Check the shapes. Return phase and amplitude with 0 for NaN, and where both are known."""
    angles, values = np.asarray(phase, dtype=float), np.asarray(amplitude, dtype=float)
    if angles.ndim != 1 or values.shape[-1:] != angles.shape:
        raise InputError(
            f"Phase has shape {angles.shape} and amplitude {values.shape}: give one row of "
            "phases, and amplitudes of the same length."
        )
    known = np.isfinite(angles) & np.isfinite(values)
    return np.where(np.isfinite(angles), angles, 0), np.where(known, values, 0), known
