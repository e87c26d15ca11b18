"""What `SeizureHMM` learns from labels: durations, sample weights and a local correction."""

from collections.abc import Iterator, Mapping

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import expit

from statecls._core.states import ARTIFACT, ICTAL, INTERICTAL, ONSET, POSTICTAL, STATES, UNSCORED
from statecls._core.types import Array
from statecls.dsp.arrays import true_runs
from statecls.errors import InputError

# The constants were chosen on the development data.
_SEIZURE_SECONDS = 60.0  # Every seizure has the weight of this much time between seizures.
_SEIZURE_FREE_WEIGHT = 0.3  # Sequences without a seizure are often long and uniform.
_MAX_CENTRES = 400  # About this many training windows are stored as the kernel's centres.
_MAX_ROWS = 6000  # About this many training windows are used in the fit.
_ERROR_FLOOR = 0.02  # Gives windows that are classified correctly some chance of being sampled.
_KERNEL_WIDTH = 6.0  # The weighted squared distance at which the kernel falls to 1/e.
_RIDGE = 0.3  # The penalty on the size of the correction.
_MIN_SD = 0.02  # A floor on a feature's SD within a class. Features are log ratios or correlations.
_MAX_EFFECT_SIZE = 4.0  # A cap on the distance between the classes' means, in SDs.
_MIN_RELEVANCE = 0.1  # The weight of a feature that does not separate the classes at all.
_BLOCK_ROWS = 4096  # Rows are processed in blocks, to limit memory.


def seizure_labels(labels: Array | None, n_rows: int) -> Array:
    """Relabel `onset` as `ictal` and `artifact` as `interictal`. No labels means all unscored."""
    if labels is None:
        return np.full(n_rows, UNSCORED, dtype=object)
    if unknown := set(labels) - {*STATES, ARTIFACT, UNSCORED}:
        raise InputError(
            f"The labels {sorted(map(str, unknown))} are not among the model's states "
            f"({', '.join(STATES)}): rename them, or use StateHMM, or --preset bursts for bursts."
        )
    return np.select([labels == ONSET, labels == ARTIFACT], [ICTAL, INTERICTAL], labels)


def shortest_episodes(labels: Array, runs: list[Array], step: float) -> dict[str, float]:
    """Return the durations of the shortest seizure and the shortest suppression, in seconds.

    Episodes that touch the end of a sequence or unscored time are ignored, as they may be longer.
    """
    shortest: dict[str, float] = {}
    for state in (ICTAL, POSTICTAL):
        for run, start, stop in _episodes(labels, runs, state):
            if start > 0 and stop < len(run) and UNSCORED not in labels[run[[start - 1, stop]]]:
                shortest[state] = min(shortest.get(state, np.inf), float((stop - start) * step))
    return shortest


def sample_weights(labels: Array, runs: list[Array], step: float) -> Array:
    """Return each window's training weight. Each seizure has the same total, however long."""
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
    """Fit a correction to the network's `log_odds`, by kernel logistic regression.

    The correction is a sum of Gaussian kernels centred on training windows. Far from all of them it
    is 0, so training on one kind of seizure does not make the model forget another kind.

    Returns
    -------
    dict or None
        The features' `scale`, and the kernels' `centres` and `heights`. None if there are no rows.
    """
    if not len(inputs):
        return None
    scale = _feature_scale(inputs, ictal, weights)
    inputs = inputs * scale
    # Importance sampling: windows that the network gets wrong are the most informative, so they
    # are sampled most often. Dividing the weights by `p_kept` removes the bias of that.
    rng = np.random.default_rng(0)
    errors = weights * (np.abs(ictal - expit(log_odds)) + _ERROR_FLOOR)
    centres = inputs[rng.random(len(errors)) < _inclusion_probabilities(errors, _MAX_CENTRES)]
    p_kept = _inclusion_probabilities(errors, _MAX_ROWS)
    rows = rng.random(len(errors)) < p_kept
    offset, target, weights = log_odds[rows], ictal[rows], weights[rows] / p_kept[rows]
    # Nyström approximation: on these features, the kernel's norm is an ordinary ridge penalty.
    eigenvalues, eigenvectors = np.linalg.eigh(_kernel(centres, centres))
    whitening = eigenvectors / np.sqrt(np.maximum(eigenvalues, 1e-6))
    features = _kernel(inputs[rows], centres) @ whitening

    def loss(coefficients: Array) -> tuple[float, Array]:
        corrected = offset + features @ coefficients
        value = weights @ (np.logaddexp(0, corrected) - target * corrected)
        gradient = (weights * (expit(corrected) - target)) @ features
        penalty = _RIDGE / 2 * coefficients @ coefficients
        return value + penalty, gradient + _RIDGE * coefficients

    best = scipy.optimize.minimize(
        loss, np.zeros(len(centres)), jac=True, method="L-BFGS-B", tol=1e-6
    )
    return {"scale": scale, "centres": centres, "heights": whitening @ best.x}


def correction(fitted: Mapping[str, Array] | None, inputs: ArrayLike) -> Array:
    """Return the log odds that the result of `fit_correction` adds to each row of `inputs`."""
    inputs = np.asarray(inputs, dtype=float)
    added = np.zeros(len(inputs))
    if fitted is None:
        return added
    for start in range(0, len(inputs), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        added[rows] = _kernel(inputs[rows] * fitted["scale"], fitted["centres"]) @ fitted["heights"]
    return added


def _kernel(rows: Array, centres: Array) -> Array:
    from sklearn.metrics.pairwise import rbf_kernel  # Slow to import, and seldom needed.

    return rbf_kernel(rows, centres, gamma=1 / _KERNEL_WIDTH)


def _feature_scale(inputs: Array, ictal: Array, weights: Array) -> Array:
    """Factors that standardise the features, and favour those that separate the two classes."""
    means, variances = [], []
    for rows in (rows for rows in (ictal, ~ictal) if rows.any()):
        means.append(np.average(inputs[rows], axis=0, weights=weights[rows]))
        variances.append(np.average((inputs[rows] - means[-1]) ** 2, axis=0, weights=weights[rows]))
    deviation = np.maximum(np.sqrt(np.mean(variances, axis=0)), _MIN_SD)
    effect_size = np.minimum(np.ptp(means, axis=0) / deviation, _MAX_EFFECT_SIZE)
    relevance = _MIN_RELEVANCE + effect_size**2
    return np.sqrt(relevance / relevance.sum()) / deviation


def _inclusion_probabilities(sizes: Array, count: int) -> Array:
    """Probabilities in proportion to `sizes`, none above 1, that add up to about `count`."""
    if len(sizes) <= count:
        return np.ones(len(sizes))
    scale = count / sizes.sum()
    for _ in range(20):  # Capping at 1 lowers the sum, so raise the scale until it is restored.
        scale *= count / np.minimum(scale * sizes, 1).sum()
    return np.minimum(scale * sizes, 1)


def _episodes(labels: Array, runs: list[Array], state: str) -> Iterator[tuple[Array, int, int]]:
    """Yield each episode of `state` as its run, and its start and stop within that run."""
    for run in runs:
        for start, stop in true_runs(labels[run] == state):
            yield run, start, stop
