"""Which rows `StateHMM` learns from, on what scale, and how much each counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from statecls._core.states import ICTAL, ONSET, POSTICTAL, STATES, UNSCORED
from statecls._core.types import Array
from statecls._core.windowing import has_window_index
from statecls.errors import InputError
from statecls.models.base import unbroken

MODES = ("labels", "unsupervised", "one_seizure")
SHARE = 30.0
"""The most windows that one state of one recording counts for, beside anchors."""


def select(
    runs: list[Array], values: Array, labels: Array | None, mode: str
) -> tuple[list[Array], Array | None]:
    """The runs of rows to train on, and the labels to hold them to, if any."""
    usable = np.asarray(np.isfinite(values).all(axis=1))
    if not usable.any():
        raise InputError("Every window has a NaN feature: check that the channel holds signal.")
    if labels is None or mode == "unsupervised" or np.all(labels[usable] == UNSCORED):
        return unbroken(runs, usable), None
    if mode == "labels":
        return unbroken(runs, usable & (labels != UNSCORED)), labels
    seizures = unbroken(runs, usable & _among(labels, (ONSET, ICTAL, POSTICTAL)))
    if not seizures:
        raise InputError("training='one_seizure' found no labelled seizure: label one, or omit y.")
    return [max(seizures, key=lambda run: (np.sum(labels[run] == POSTICTAL), len(run)))], None


def with_a_state(runs: list[Array], labels: Array, names: Sequence[Any]) -> list[Array]:
    """`runs` without the seizure-cycle labels that a model of fewer states has no place for."""
    foreign = set(labels[np.concatenate(runs)]) - {*names, *STATES}
    kept = unbroken(runs, _among(labels, names))
    if foreign or not kept:
        raise InputError(
            f"The labels {sorted(foreign) or 'given'} are not among the model's states "
            f"({', '.join(names)}): rename them, or set anchors=None."
        )
    return kept


def location(values: Array, standardise: bool) -> tuple[Array, Array]:
    """A centre and a scale for each feature that neither outliers nor flat stretches upset."""
    if not standardise:
        return np.zeros(values.shape[1]), np.ones(values.shape[1])
    low, centre, high = np.percentile(values, [1, 50, 99], axis=0, method="nearest")
    candidates = [(high - low) / 4, np.ptp(values, axis=0) / 4, np.abs(centre)]
    scale = np.select([c > 1e-12 * np.abs(centre) for c in candidates], candidates, 1.0)
    return centre, np.clip(scale, 1e-140, 1e140)


def shares(X: Any, rows: Array, labels: Array | None) -> Array:
    """Row weights with which a long recording counts no more than a short one."""
    keys = {
        "recording": X.index.codes[1][rows] if has_window_index(X) else np.zeros(len(rows)),
        "label": 0 if labels is None else labels,
    }
    counts = pd.DataFrame(keys).groupby(list(keys))["label"].transform("size").to_numpy()
    return np.minimum(1.0, SHARE / counts)


def _among(labels: Array, names: Sequence[Any]) -> Array:
    return pd.Series(labels, dtype=object).isin(names).to_numpy()
