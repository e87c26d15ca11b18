"""What `SeizureHMM` learns from labels: durations, sample weights and a local correction."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.special import expit
from sklearn.metrics.pairwise import rbf_kernel

from statecls._core.states import ARTIFACT, ICTAL, INTERICTAL, ONSET, POSTICTAL, STATES, UNSCORED
from statecls._core.types import Array
from statecls.dsp.arrays import true_runs
from statecls.errors import InputError

_SEIZURE_SECONDS = 60.0  # Every seizure weighs as much as this much time between seizures.
_SEIZURE_FREE_WEIGHT = 0.3  # Sequences without a seizure are often long, and much alike.
_MOST_CENTRES = 400
_MOST_ROWS = 6000
_KERNEL_WIDTH = 6.0  # The weighted squared distance at which the kernel is 1/e.
_RIDGE = 0.3  # The penalty on the size of the correction.
_LEAST_SD = 0.02  # Of a feature within a class: they are log ratios and correlations.
_MOST_EFFECT = 4.0  # Standard deviations between the classes.
_ROWS_AT_ONCE = 4096


def seizure_labels(labels: Array | None, n_rows: int) -> Array:
    """`labels` with `onset` as `ictal` and `artifact` as `interictal`; `unscored` for None."""
    if labels is None:
        return np.full(n_rows, UNSCORED, dtype=object)
    if foreign := set(labels) - {*STATES, ARTIFACT, UNSCORED}:
        raise InputError(
            f"The labels {sorted(map(str, foreign))} are not among the model's states "
            f"({', '.join(STATES)}): rename them, or use StateHMM, or --preset bursts for bursts."
        )
    return np.select([labels == ONSET, labels == ARTIFACT], [ICTAL, INTERICTAL], labels)


def shortest_episodes(labels: Array, runs: list[Array], step: float) -> dict[str, float]:
    """Seconds of the shortest seizure and suppression that no edge or unscored time cuts short."""
    shortest: dict[str, float] = {}
    for state in (ICTAL, POSTICTAL):
        for run, start, stop in _episodes(labels, runs, state):
            if start > 0 and stop < len(run) and UNSCORED not in labels[run[[start - 1, stop]]]:
                shortest[state] = min(shortest.get(state, np.inf), float((stop - start) * step))
    return shortest


def sample_weights(labels: Array, runs: list[Array], step: float) -> Array:
    """Each window's weight in training. All seizures weigh the same, whatever their length."""
    weights = np.where(labels == UNSCORED, 0.0, 1.0)
    for run in runs:
        if ICTAL not in labels[run]:
            weights[run] *= _SEIZURE_FREE_WEIGHT
    for run, start, stop in _episodes(labels, runs, ICTAL):
        weights[run[start:stop]] = _SEIZURE_SECONDS / step / (stop - start)
    return weights


def fit_correction(
    inputs: Array, log_odds: Array, ictal: Array, weights: Array
) -> dict[str, Array] | None:
    """Kernel logistic regression, with the network's `log_odds` as an offset.

    The correction is a sum of Gaussian bumps at training windows. Far from all of them it is 0,
    so labels of one kind of seizure do not unlearn another. It is None without any rows.
    """
    if not len(inputs):
        return None
    scale = _feature_scale(inputs, ictal, weights)
    inputs = inputs * scale
    # Windows that the network gets wrong teach the most. The others are thinned and weighted up.
    rng, errors = np.random.default_rng(0), weights * (np.abs(ictal - expit(log_odds)) + 0.02)
    centres = inputs[rng.random(len(errors)) < _inclusion(errors, _MOST_CENTRES)]
    chances = _inclusion(errors, _MOST_ROWS)
    rows = rng.random(len(errors)) < chances
    offset, target, weights = log_odds[rows], ictal[rows], weights[rows] / chances[rows]
    # Nyström features, in which the kernel's norm is a plain ridge penalty.
    eigenvalues, eigenvectors = np.linalg.eigh(_kernel(centres, centres))
    whitening = eigenvectors / np.sqrt(np.maximum(eigenvalues, 1e-6))
    features = _kernel(inputs[rows], centres) @ whitening

    def loss(coefficients: Array) -> tuple[float, Array]:
        odds = offset + features @ coefficients
        value = weights @ (np.logaddexp(0, odds) - target * odds)
        slope = (weights * (expit(odds) - target)) @ features
        return value + _RIDGE / 2 * coefficients @ coefficients, slope + _RIDGE * coefficients

    best = optimize.minimize(loss, np.zeros(len(centres)), jac=True, method="L-BFGS-B", tol=1e-6)
    return {"scale": scale, "centres": centres, "heights": whitening @ best.x}


def correction(fitted: Mapping[str, Array] | None, inputs: ArrayLike) -> Array:
    """What the result of `fit_correction` adds to the log odds of each row."""
    inputs = np.asarray(inputs, dtype=float)
    added = np.zeros(len(inputs))
    if fitted is None:
        return added
    for start in range(0, len(inputs), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        added[rows] = _kernel(inputs[rows] * fitted["scale"], fitted["centres"]) @ fitted["heights"]
    return added


def _kernel(rows: Array, centres: Array) -> Array:
    return rbf_kernel(rows, centres, gamma=1 / _KERNEL_WIDTH)


def _feature_scale(inputs: Array, ictal: Array, weights: Array) -> Array:
    """Factors that standardise each feature, and favour those that tell the two classes apart."""
    means, variances = [], []
    for rows in (rows for rows in (ictal, ~ictal) if rows.any()):
        means.append(np.average(inputs[rows], axis=0, weights=weights[rows]))
        variances.append(np.average((inputs[rows] - means[-1]) ** 2, axis=0, weights=weights[rows]))
    deviation = np.maximum(np.sqrt(np.mean(variances, axis=0)), _LEAST_SD)
    relevance = 0.1 + np.minimum(np.ptp(means, axis=0) / deviation, _MOST_EFFECT) ** 2
    return np.sqrt(relevance / relevance.sum()) / deviation


def _inclusion(sizes: Array, count: int) -> Array:
    """Probabilities in proportion to `sizes`, none above 1, that add up to about `count`."""
    if len(sizes) <= count:
        return np.ones(len(sizes))
    scale = count / sizes.sum()
    for _ in range(20):
        scale *= count / np.minimum(scale * sizes, 1).sum()
    return np.minimum(scale * sizes, 1)


def _episodes(labels: Array, runs: list[Array], state: str) -> Iterator[tuple[Array, int, int]]:
    for run in runs:
        for start, stop in true_runs(labels[run] == state):
            yield run, start, stop
