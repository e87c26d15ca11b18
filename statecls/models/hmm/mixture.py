"""The numbers of a Gaussian-mixture HMM, and EM on them through hmmlearn's `GMMHMM`."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from hmmlearn.hmm import GMMHMM
from sklearn.exceptions import ConvergenceWarning

from statecls._core.types import Array
from statecls.models.hmm.chain import IMPOSSIBLE

_ROWS_AT_ONCE = 8192


@dataclass(frozen=True)
class Mixture:
    """`transmat` is states x states, `weights` states x Gaussians, and the others have features
    as a third axis. Covariances are diagonal."""

    transmat: Array
    weights: Array
    means: Array
    variances: Array

    def rescaled(self, centre: Array, scale: Array) -> Self:
        """The same model for features `centre + scale * x`."""
        return replace(self, means=centre + scale * self.means, variances=scale**2 * self.variances)

    def evidence(self, values: Array) -> Array:
        """Log-likelihood of each row under each state; 0, no evidence, for rows with a NaN."""
        model, known = _hmm(GMMHMM, self), np.flatnonzero(np.isfinite(values).all(axis=1))
        evidence = np.zeros((len(values), len(self.weights)))
        for start in range(0, len(known), _ROWS_AT_ONCE):
            rows = known[start : start + _ROWS_AT_ONCE]
            evidence[rows] = model._compute_log_likelihood(values[rows])
        return evidence


@dataclass(frozen=True)
class TrainingSet:
    """Finite rows in sequence order, the states that each may be in, and how much each counts."""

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
    """Refine `start`, which is also the prior; returns the result and the iterations taken.

    The prior is worth `prior_windows` windows and `prior_episodes` episodes of each state, so
    a state or transition that the data never shows keeps its starting value.
    """
    per_gaussian = np.full(start.weights.shape, prior_windows / start.weights.shape[1])
    leaving = np.maximum(1 - np.diag(start.transmat), 1e-9)[:, None]
    model = _hmm(
        _GuidedGMMHMM,
        start,
        transmat_prior=1 + prior_episodes * start.transmat / leaving,
        weights_prior=1 + prior_windows * start.weights,
        means_prior=start.means,
        means_weight=per_gaussian,
        covars_prior=(per_gaussian[..., None] - 3) / 2,
        covars_weight=per_gaussian[..., None] * start.variances / 2,
    )
    rows = np.column_stack([data.values, data.allowed, data.weights])
    previous, n_iter = -np.inf, 0
    # One step per call: hmmlearn has no variance floor, and its monitor misreports convergence.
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


class _GuidedGMMHMM(GMMHMM):
    """A `GMMHMM` whose rows end in a mask of allowed states and a weight."""

    def _init(self, X: Array, lengths: Any = None) -> None:
        """The parameters are set already; hmmlearn's own start is unreliable and unseeded."""

    def _compute_log_likelihood(self, X: Array) -> Array:
        evidence = super()._compute_log_likelihood(X[:, : self.n_features])
        allowed = X[:, self.n_features : -1] > 0
        best = evidence.max(axis=1, where=allowed, initial=-np.inf, keepdims=True)
        return np.where(allowed, evidence, best + IMPOSSIBLE)

    def _accumulate_sufficient_statistics(
        self, stats: Any, X: Array, lattice: Array, posteriors: Array, *passes: Array
    ) -> None:
        values, weighted = X[:, : self.n_features], posteriors * X[:, -1:]
        super()._accumulate_sufficient_statistics(stats, values, lattice, weighted, *passes)


def _hmm(kind: type[GMMHMM], mixture: Mixture, **priors: Array) -> GMMHMM:
    n_states, n_mix, n_features = mixture.means.shape
    model = kind(n_states, n_mix, n_iter=1, params="tmcw", init_params="", **priors)
    model.n_features = n_features
    model.startprob_ = np.full(n_states, 1 / n_states)
    model.transmat_, model.weights_ = mixture.transmat, mixture.weights
    model.means_, model.covars_ = mixture.means, mixture.variances
    return model
