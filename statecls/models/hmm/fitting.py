"""Fitting a Gaussian-mixture HMM by EM, with hmmlearn's `GMMHMM`."""

import warnings
from typing import Any

import numpy as np
from hmmlearn.hmm import GMMHMM
from sklearn.exceptions import ConvergenceWarning

from statecls._core.types import Array
from statecls.models.hmm.chain import IMPOSSIBLE
from statecls.models.hmm.mixture import Mixture, TrainingSet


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


def _build_gmmhmm(mixture: Mixture, **priors: Array) -> GMMHMM:
    n_states, n_mix, n_features = mixture.means.shape
    model = _ConstrainedGMMHMM(n_states, n_mix, n_iter=1, params="tmcw", init_params="", **priors)
    model.n_features = n_features
    model.startprob_ = np.full(n_states, 1 / n_states)
    model.transmat_, model.weights_ = mixture.transmat, mixture.weights
    model.means_, model.covars_ = mixture.means, mixture.variances
    return model
