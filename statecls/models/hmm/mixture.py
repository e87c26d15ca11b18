"""The parameters of a Gaussian-mixture HMM, and the windows that it is fitted to."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import logsumexp

from statecls._core.types import Array

_BLOCK_ROWS = 2048  # Rows are processed in blocks, to limit memory.


@dataclass(frozen=True)
class Mixture:
    """The parameters of an HMM whose states each emit a mixture of diagonal Gaussians.

    Attributes
    ----------
    transmat
        States x states: the transition probabilities, from row to column.
    weights
        States x Gaussians.
    means, variances
        States x Gaussians x features.
    """

    transmat: Array
    weights: Array
    means: Array
    variances: Array

    def rescaled(self, centre: Array, scale: Array) -> Self:
        """Return the same model for the features `centre + scale * x`."""
        return replace(self, means=centre + scale * self.means, variances=scale**2 * self.variances)

    def emission_log_likelihood(self, values: Array) -> Array:
        """Return the log-likelihoods as rows x states. A row with a NaN gets 0 for every state."""
        variances = np.maximum(self.variances, np.finfo(float).tiny)
        with np.errstate(divide="ignore"):
            log_peaks = np.log(self.weights) - np.log(2 * np.pi * variances).sum(axis=2) / 2
        finite = np.flatnonzero(np.isfinite(values).all(axis=1))
        emissions = np.zeros((len(values), len(self.weights)))
        for start in range(0, len(finite), _BLOCK_ROWS):
            rows = finite[start : start + _BLOCK_ROWS]
            with np.errstate(over="ignore", under="ignore"):
                squares = (values[rows, None, None] - self.means) ** 2 / variances
                emissions[rows] = logsumexp(log_peaks - squares.sum(axis=3) / 2, axis=2)
        return emissions


@dataclass(frozen=True)
class TrainingSet:
    """The windows that EM learns from.

    Attributes
    ----------
    values
        Rows x features, all finite, one sequence after another.
    lengths
        The number of rows in each sequence.
    allowed
        Rows x states: the mask of the states that each row may be in.
    weights
        Each row's sample weight.
    """

    values: Array
    lengths: list[int]
    allowed: Array
    weights: Array
