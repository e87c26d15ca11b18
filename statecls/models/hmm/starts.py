"""The starting point of EM, and the states' names: from anchors, labels or clusters."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from statecls._core.states import ICTAL, INTERICTAL, ONSET, POSTICTAL, STATES
from statecls._core.types import Array
from statecls.errors import InputError
from statecls.models.hmm.chain import allowed_transitions
from statecls.models.hmm.mixture import Mixture

_INITIAL_STAY = 0.9  # The probability of staying in a state. EM is more reliable from a high one.
# If the labels mark no onset, it is learned from these first fractions of each seizure.
_ONSET_ALLOWED_FRACTION = 0.5  # Where EM may place it.
_ONSET_INITIAL_FRACTION = 0.15  # Where it starts.


def names_by_level(n_states: int) -> list[str]:
    """Return the states' names, from the lowest mean feature to the highest."""
    if n_states < 4:
        return [[INTERICTAL], [INTERICTAL, ICTAL], [POSTICTAL, INTERICTAL, ICTAL]][n_states - 1]
    return [POSTICTAL, *[INTERICTAL] * (n_states - 3), ONSET, ICTAL]


def names_around_interictal(levels: Array, interictal: int) -> list[str]:
    """Name the states from their mean features (`levels`), given which one is `interictal`.

    Lower states are `postictal`, so there is none if baseline and suppression share a state.
    Higher states are `ictal`, except that the lowest of several is `onset`.
    """
    ranks = levels.argsort().argsort()
    offsets = ranks - ranks[interictal]
    is_onset = (offsets == 1) & (offsets.max() > 1)
    names = np.select([offsets < 0, offsets == 0, is_onset], [POSTICTAL, INTERICTAL, ONSET], ICTAL)
    return [str(name) for name in names]


def names_for_labels(classes: Sequence[Any], n_states: int) -> list[Any]:
    """Return a name for each state, given the `classes` that occur in the labels.

    Seizure labels get as many of the four states as fit. With other labels, every class gets at
    least one state. Any states left over repeat a name.
    """
    if not set(classes) <= set(STATES):
        return list(islice(cycle(classes), max(n_states, len(classes))))
    labelled = [name for name in (INTERICTAL, ICTAL, POSTICTAL, ONSET) if name in classes]
    implied = [ONSET] if ICTAL in classes and ONSET not in classes else []
    return list(islice([*labelled, *implied, *labelled * n_states], n_states))


def states_allowed(labels: Array, names: Sequence[Any], lengths: Sequence[int]) -> Array:
    """Return the mask, rows x states, of the states that each row's label allows.

    If the labels mark no onset, it is allowed in the first half of each seizure.
    """
    allowed = np.equal.outer(labels, np.array(names, dtype=object)).astype(bool)
    if ONSET in names and not np.any(labels == ONSET):
        early = _seizure_progress(labels, lengths) < _ONSET_ALLOWED_FRACTION
        allowed[np.ix_(early, np.equal(names, ONSET))] = True
    return allowed


def states_from_labels(
    values: Array, labels: Array, names: Sequence[Any], lengths: Sequence[int]
) -> Array:
    """Guess each row's state from its label. States of one name split its rows by level."""
    if ONSET in names and not np.any(labels == ONSET):
        early = _seizure_progress(labels, lengths) < _ONSET_INITIAL_FRACTION
        labels = np.where(early, ONSET, labels)
    states = np.zeros(len(values), dtype=int)
    for name in set(names):
        same_name = [i for i, other in enumerate(names) if other == name]
        parts = _split_by_level(values, np.flatnonzero(labels == name), len(same_name))
        for state, rows in zip(same_name, parts, strict=True):
            states[rows] = state
    return states


def states_from_clusters(values: Array, n_states: int, random_state: Any) -> Array:
    """Guess each row's state by k-means, with the clusters numbered from low to high."""
    from sklearn.cluster import KMeans  # Slow to import, and not needed to predict.

    # Without clipping, one outlier would get a cluster of its own.
    clipped = np.clip(values, *np.percentile(values, [0.5, 99.5], axis=0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Flat data has too few clusters.
        clusters = KMeans(min(n_states, len(values)), n_init=10, random_state=random_state)
        clusters.fit(clipped)
    return clusters.cluster_centers_.mean(axis=1).argsort().argsort()[clusters.labels_]


def mixture_from_states(
    values: Array, states: Array, allowed: Array, n_mix: int, min_variance: float
) -> Mixture:
    """Build a starting model from a guess of each row's state.

    A state's rows are sorted by level and divided equally among its Gaussians.
    """
    n_states = len(allowed)
    means, variances = np.zeros((2, n_states, n_mix, values.shape[1]))
    for state in range(n_states):
        rows = np.flatnonzero(states == state) if state in states else np.arange(len(values))
        variances[state] = np.maximum(values[rows].var(axis=0), min_variance)
        parts = _split_by_level(values, rows, n_mix)
        means[state] = [values[part if part.size else rows].mean(axis=0) for part in parts]
    weights = np.full((n_states, n_mix), 1 / n_mix)
    transmat = _transmat(allowed, np.full(n_states, 1 - _INITIAL_STAY))
    return Mixture(transmat, weights, means, variances)


def mixture_from_anchors(
    anchors: Mapping[str, Mapping[str, Any]], transitions: str, step: float
) -> Mixture:
    """Build the model that `StateHMM(anchors=...)` describes, for windows of `step` seconds."""
    try:
        duration, weights, means, sds = (
            np.array([anchor[key] for anchor in anchors.values()], dtype=float)
            for key in ("duration", "weights", "means", "sds")
        )
        valid = means.ndim == 3 and means.shape == sds.shape and means.shape[:2] == weights.shape
        valid &= all(np.all(a > 0) for a in (duration, weights, sds)) and np.isfinite(means).all()
    except (AttributeError, KeyError, TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            "anchors must give each state a duration, weights (one per Gaussian), and means and "
            "sds (Gaussians x features), all but the means above zero."
        )
    allowed = allowed_transitions(list(anchors), transitions)
    transmat = _transmat(allowed, np.minimum(step / duration, 0.5))
    return Mixture(transmat, weights / weights.sum(axis=1, keepdims=True), means, sds**2)


def _transmat(allowed: Array, p_leave: Array) -> Array:
    """A transition matrix that divides each state's `p_leave` equally among its allowed exits."""
    exits = allowed & ~np.eye(len(allowed), dtype=bool)
    transmat = exits * (p_leave / np.maximum(exits.sum(axis=1), 1))[:, None]
    return transmat + np.diag(1 - transmat.sum(axis=1))


def _split_by_level(values: Array, rows: Array, n_parts: int) -> list[Array]:
    """Sort `rows` by their mean feature, and split them into equal parts."""
    return np.array_split(rows[np.argsort(values[rows].mean(axis=1), kind="stable")], n_parts)


def _seizure_progress(labels: Array, lengths: Sequence[int]) -> Array:
    """The fraction of its seizure that has passed before each row; 1 outside seizures."""
    progress = np.ones(len(labels))
    breaks = np.union1d(np.flatnonzero(labels[1:] != labels[:-1]) + 1, np.cumsum(lengths)[:-1])
    for run in np.split(np.arange(len(labels)), breaks.astype(int)):
        if labels[run[0]] == ICTAL:
            progress[run] = np.arange(len(run)) / len(run)
    return progress
