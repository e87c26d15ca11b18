"""The training data of `StateHMM`: which rows it learns from, their scale and their weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.states import ICTAL, ONSET, POSTICTAL, STATES, UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import has_window_index
from statecls.errors import InputError
from statecls.models.base import usable_runs

MODES = ("labels", "unsupervised", "one_seizure")
MAX_STATE_WEIGHT = 30.0
"""With anchors, one state of one recording counts for at most this many windows."""


def select_runs(
    runs: list[Array], values: Array, labels: Array | None, mode: str
) -> tuple[list[Array], Array | None]:
    """Return the runs of rows to train on, and the labels; or None if they are not to be used."""
    usable = np.asarray(np.isfinite(values).all(axis=1))
    if not usable.any():
        raise InputError("Every window has a NaN feature: check that the channel holds signal.")
    if labels is None or mode == "unsupervised" or np.all(labels[usable] == UNSCORED):
        return usable_runs(runs, usable), None
    if mode == "labels":
        return usable_runs(runs, usable & (labels != UNSCORED)), labels
    seizures = usable_runs(runs, usable & _is_in(labels, (ONSET, ICTAL, POSTICTAL)))
    if not seizures:
        raise InputError("training='one_seizure' found no labelled seizure: label one, or omit y.")
    # The seizure with the longest suppression. Among equals, the longest seizure.
    return [max(seizures, key=lambda run: (np.sum(labels[run] == POSTICTAL), len(run)))], None


def drop_unmodelled_labels(runs: list[Array], labels: Array, names: Sequence[Any]) -> list[Array]:
    """Drop the rows whose label is a state of the seizure cycle that this model does not have.

    Any other label that is not among the model's state `names` is an error.
    """
    unknown = set(labels[np.concatenate(runs)]) - {*names, *STATES}
    kept = usable_runs(runs, _is_in(labels, names))
    if unknown or not kept:
        raise InputError(
            f"The labels {sorted(unknown) or 'given'} are not among the model's states "
            f"({', '.join(names)}): rename them, or set anchors=None."
        )
    return kept


def centre_and_scale(values: Array, standardise: bool) -> tuple[Array, Array]:
    """Return each feature's centre and scale, robust to outliers and to flat stretches."""
    if not standardise:
        return np.zeros(values.shape[1]), np.ones(values.shape[1])
    low, centre, high = np.percentile(values, [1, 50, 99], axis=0, method="nearest")
    # A quarter of the range is roughly a standard deviation. The first candidate that is more
    # than rounding error is taken.
    candidates = [(high - low) / 4, np.ptp(values, axis=0) / 4, np.abs(centre)]
    scale = np.select([c > 1e-12 * np.abs(centre) for c in candidates], candidates, 1.0)
    return centre, np.clip(scale, 1e-140, 1e140)  # Its square must neither overflow nor vanish.


def sample_weights(X: Any, rows: Array, labels: Array | None) -> Array:
    """Return weights for the `rows` of `X`, so that a long recording does not dominate training.

    The weights of one label in one recording add up to at most `MAX_STATE_WEIGHT`.
    """
    keys = {
        "recording": X.index.codes[1][rows] if has_window_index(X) else np.zeros(len(rows)),
        "label": 0 if labels is None else labels,
    }
    counts = pd.DataFrame(keys).groupby(list(keys))["label"].transform("size").to_numpy()
    return np.minimum(1.0, MAX_STATE_WEIGHT / counts)


def _is_in(labels: Array, names: Sequence[Any]) -> Array:
    return pd.Series(labels, dtype=object).isin(names).to_numpy()
