"""The parameters of a Gaussian-mixture HMM, and their fit by EM with hmmlearn's `GMMHMM`."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from hmmlearn.hmm import GMMHMM
from sklearn.exceptions import ConvergenceWarning

from statecls._core.types import Array
from statecls.models.hmm.chain import IMPOSSIBLE

_BLOCK_ROWS = 8192  # Rows are processed in blocks, to limit memory.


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
        model = _build_gmmhmm(GMMHMM, self)
        finite = np.flatnonzero(np.isfinite(values).all(axis=1))
        emissions = np.zeros((len(values), len(self.weights)))
        for start in range(0, len(finite), _BLOCK_ROWS):
            rows = finite[start : start + _BLOCK_ROWS]
            emissions[rows] = model._compute_log_likelihood(values[rows])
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


def expectation_maximisation(
    start: Mixture,
    data: TrainingSet,
    *,
    prior_windows: float,
    prior_episodes: float,
    min_variance: float,
    max_iter: int,
    tol: float,
) -> tuple[Mixture, int]:
    """Refine `start` by maximum a posteriori EM, and return the result and the iteration count.

    `start` is also the prior. It is worth `prior_windows` windows and `prior_episodes` episodes of
    each state, so a state or a transition that the data never show keeps its starting value.
    """
    per_gaussian = np.full(start.weights.shape, prior_windows / start.weights.shape[1])
    p_leave = np.maximum(1 - np.diag(start.transmat), 1e-9)[:, None]
    # The priors are in hmmlearn's parametrisation, and each has its mode at `start`.
    model = _build_gmmhmm(
        _ConstrainedGMMHMM,
        start,
        transmat_prior=1 + prior_episodes * start.transmat / p_leave,
        weights_prior=1 + prior_windows * start.weights,
        means_prior=start.means,
        means_weight=per_gaussian,
        covars_prior=(per_gaussian[..., None] - 3) / 2,
        covars_weight=per_gaussian[..., None] * start.variances / 2,
    )
    rows = np.column_stack([data.values, data.allowed, data.weights])
    previous, n_iter = -np.inf, 0
    # Each call of fit runs one iteration, because hmmlearn applies no variance floor between
    # iterations, and reports convergence even when it has only run out of them.
    for n_iter in range(1, max_iter + 1):  # noqa: B007
        model.fit(rows, data.lengths)
        model.covars_ = np.maximum(model.covars_, min_variance)
        current = model.monitor_.history[-1] / len(rows)
        if abs(current - previous) < tol:
            break
        previous = current
    else:
        message = f"StateHMM did not converge in {max_iter} iterations: raise max_iter or tol."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return Mixture(model.transmat_, model.weights_, model.means_, model.covars_), n_iter


class _ConstrainedGMMHMM(GMMHMM):
    """A `GMMHMM` with allowed states and sample weights.

    hmmlearn passes only `X` to its hooks. So each row of `X` holds the features, then the mask of
    its allowed states, and then its weight.
    """

    def _init(self, X: Array, lengths: Any = None) -> None:
        """Keep the given parameters. hmmlearn's own start is unreliable and ignores the seed."""

    def _compute_log_likelihood(self, X: Array) -> Array:
        emissions = super()._compute_log_likelihood(X[:, : self.n_features])
        allowed = X[:, self.n_features : -1] > 0
        best = emissions.max(axis=1, where=allowed, initial=-np.inf, keepdims=True)
        return np.where(allowed, emissions, best + IMPOSSIBLE)

    def _accumulate_sufficient_statistics(
        self, stats: Any, X: Array, lattice: Array, posteriors: Array, *passes: Array
    ) -> None:
        values, weighted = X[:, : self.n_features], posteriors * X[:, -1:]
        super()._accumulate_sufficient_statistics(stats, values, lattice, weighted, *passes)


def _build_gmmhmm(model_class: type[GMMHMM], mixture: Mixture, **priors: Array) -> GMMHMM:
    n_states, n_mix, n_features = mixture.means.shape
    model = model_class(n_states, n_mix, n_iter=1, params="tmcw", init_params="", **priors)
    model.n_features = n_features
    model.startprob_ = np.full(n_states, 1 / n_states)
    model.transmat_, model.weights_ = mixture.transmat, mixture.weights
    model.means_, model.covars_ = mixture.means, mixture.variances
    return model
