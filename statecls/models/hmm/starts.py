"""Where EM starts and what the states are called: from anchors, from labels, or from clusters."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from statecls._core.states import ICTAL, INTERICTAL, ONSET, POSTICTAL, STATES
from statecls._core.types import Array
from statecls.errors import InputError
from statecls.models.hmm.chain import allowed_transitions
from statecls.models.hmm.mixture import Mixture

_STAY = 0.9


def names_by_level(n_states: int) -> list[str]:
    """The states' names from the lowest mean feature to the highest."""
    if n_states < 4:
        return [[INTERICTAL], [INTERICTAL, ICTAL], [POSTICTAL, INTERICTAL, ICTAL]][n_states - 1]
    return [POSTICTAL, *[INTERICTAL] * (n_states - 3), ONSET, ICTAL]


def names_around_interictal(levels: Array, interictal: int) -> list[str]:
    """Each state's name, from its mean feature and the number of the one that is interictal.

    Quieter states are `postictal`, so there is none if baseline and suppression share a state.
    Louder ones are `ictal`, but for the quietest of several, which is `onset`.
    """
    ranks = levels.argsort().argsort()
    steps = ranks - ranks[interictal]
    is_onset = (steps == 1) & (steps.max() > 1)
    names = np.select([steps < 0, steps == 0, is_onset], [POSTICTAL, INTERICTAL, ONSET], ICTAL)
    return [str(name) for name in names]


def names_for_labels(classes: Sequence[Any], n_states: int) -> list[Any]:
    """One name per state, for these labelled classes. Spare states share a class's name.

    Seizure labels get as many of the four states as fit; other labels get a state each at least.
    """
    if not set(classes) <= set(STATES):
        return list(islice(cycle(classes), max(n_states, len(classes))))
    labelled = [name for name in (INTERICTAL, ICTAL, POSTICTAL, ONSET) if name in classes]
    implied = [ONSET] if ICTAL in classes and ONSET not in classes else []
    return list(islice([*labelled, *implied, *labelled * n_states], n_states))


def states_allowed(labels: Array, names: Sequence[Any], lengths: Sequence[int]) -> Array:
    """Rows x states: those of the row's label, and an unmarked onset in a seizure's first half."""
    allowed = np.equal.outer(labels, np.array(names, dtype=object)).astype(bool)
    if ONSET in names and not np.any(labels == ONSET):
        allowed[np.ix_(_share_of_seizure(labels, lengths) < 0.5, np.equal(names, ONSET))] = True
    return allowed


def states_from_labels(
    values: Array, labels: Array, names: Sequence[Any], lengths: Sequence[int]
) -> Array:
    """A first guess at each row's state; states that share a name split its rows by level."""
    if ONSET in names and not np.any(labels == ONSET):
        labels = np.where(_share_of_seizure(labels, lengths) < 0.15, ONSET, labels)
    states = np.zeros(len(values), dtype=int)
    for name in set(names):
        own = [i for i, other in enumerate(names) if other == name]
        parts = _split_by_level(values, np.flatnonzero(labels == name), len(own))
        for state, rows in zip(own, parts, strict=True):
            states[rows] = state
    return states


def states_from_clusters(values: Array, n_states: int, random_state: Any) -> Array:
    """A first guess at each row's state: k-means clusters, numbered by rising level."""
    tamed = np.clip(values, *np.percentile(values, [0.5, 99.5], axis=0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Flat data has too few clusters.
        clusters = KMeans(min(n_states, len(values)), n_init=10, random_state=random_state)
        clusters.fit(tamed)
    return clusters.cluster_centers_.mean(axis=1).argsort().argsort()[clusters.labels_]


def mixture_from_states(
    values: Array, states: Array, allowed: Array, n_mix: int, min_variance: float
) -> Mixture:
    """Sticky transitions, and Gaussians that split each state's rows by level."""
    n_states = len(allowed)
    means, variances = np.zeros((2, n_states, n_mix, values.shape[1]))
    for state in range(n_states):
        rows = np.flatnonzero(states == state) if state in states else np.arange(len(values))
        variances[state] = np.maximum(values[rows].var(axis=0), min_variance)
        parts = _split_by_level(values, rows, n_mix)
        means[state] = [values[part if part.size else rows].mean(axis=0) for part in parts]
    weights = np.full((n_states, n_mix), 1 / n_mix)
    return Mixture(_transmat(allowed, np.full(n_states, 1 - _STAY)), weights, means, variances)


def mixture_from_anchors(
    anchors: Mapping[str, Mapping[str, Any]], transitions: str, step: float
) -> Mixture:
    """The model that `StateHMM(anchors=...)` describes, for windows of `step` seconds."""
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


def _transmat(allowed: Array, leaving: Array) -> Array:
    exits = allowed & ~np.eye(len(allowed), dtype=bool)
    transmat = exits * (leaving / np.maximum(exits.sum(axis=1), 1))[:, None]
    return transmat + np.diag(1 - transmat.sum(axis=1))


def _split_by_level(values: Array, rows: Array, n_parts: int) -> list[Array]:
    return np.array_split(rows[np.argsort(values[rows].mean(axis=1), kind="stable")], n_parts)


def _share_of_seizure(labels: Array, lengths: Sequence[int]) -> Array:
    """How much of its seizure lies before each row; 1 outside seizures."""
    share = np.ones(len(labels))
    breaks = np.union1d(np.flatnonzero(labels[1:] != labels[:-1]) + 1, np.cumsum(lengths)[:-1])
    for run in np.split(np.arange(len(labels)), breaks.astype(int)):
        if labels[run[0]] == ICTAL:
            share[run] = np.arange(len(run)) / len(run)
    return share
