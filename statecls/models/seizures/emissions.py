"""The Gaussian mixtures of `SeizureHMM`: what each state looks like in a single window."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import softmax
from scipy.stats import norm

from statecls._core.states import ICTAL, INTERICTAL, ONSET, POSTICTAL, STATES
from statecls._core.types import Array
from statecls.dsp.arrays import true_runs
from statecls.models.hmm.mixture import Mixture

Anchors: TypeAlias = Mapping[str, Mapping[str, Any]]

QUIET = ["quiet_slow", "quiet_beta", "quiet_pac"]
COLUMNS = ["highest_rise", "fast_activity", *QUIET]

# Log ratios to baseline, for `COLUMNS`. They are round numbers, chosen with the development
# recordings in view: no openly licensed recording has a labelled suppression to estimate them from.
ANCHORS: Anchors = {
    INTERICTAL: {
        "weights": [0.75, 0.25],  # Baseline; and its wide excursions, muscle above all.
        "means": [[0.2, -0.15, 0.0, 0.0, 0.0], [0.5, -0.3, 0.0, 0.1, 0.2]],
        "sds": [[0.25, 0.25, 0.25, 0.25, 0.3], [0.8, 0.6, 0.55, 0.65, 0.9]],
    },
    ONSET: {
        "weights": [0.5, 0.5],  # Low-voltage fast activity; and the same with a wide decrement.
        "means": [[0.6, 0.65, -0.3, 0.0, 0.2], [0.6, 0.65, -1.3, -0.6, -0.1]],
        "sds": [[0.5, 0.25, 0.5, 0.5, 0.6], [0.5, 0.25, 0.4, 0.4, 0.4]],
    },
    ICTAL: {
        "weights": [0.6, 0.4],  # Three times baseline in some channels; ten times in most.
        "means": [[1.2, -0.6, 0.4, 0.3, 0.3], [2.3, -1.0, 1.4, 1.6, 1.6]],
        "sds": [[0.45, 0.6, 0.8, 0.8, 0.8], [0.4, 0.7, 0.8, 1.0, 1.1]],
    },
    POSTICTAL: {
        "weights": [0.8, 0.2],  # A third of baseline; and the same under muscle.
        "means": [[-0.2, -0.5, -1.2, -1.2, -1.0], [1.3, 1.0, -1.2, 1.0, 2.0]],
        "sds": [[0.8, 0.5, 0.5, 0.5, 0.5], [0.8, 0.6, 0.5, 0.9, 1.0]],
    },
}

_LIMITS = (-2.0, 3.0)  # Of the features: deeper or larger is no further evidence.
# By state, the weight of its log-likelihood ratio to interictal, and the result's limits.
# For `ictal` the mixture only sharpens the edges, as artifact can fit it just as well.
_WEIGHTS = np.array([1.0, 0.5, 0.4, 0.5])
_LOWEST = np.array([0.0, -4.0, -3.0, -4.0])
_HIGHEST = np.array([0.0, 2.0, 0.2, 4.0])
_SHALLOWEST, _FALL_WEIGHT = -0.6, 6.0  # Suppression is at most 55 % of baseline.
_CLIPPED = (0.04, 0.12)  # Shares of samples. Without clipping, about 0.01 lie at the extremes.
_RHYTHMIC = (0.3, 0.4)  # Whitened periodicity. Noise has about 0.25.
_FAST, _RAISED, _DEEP = 0.4, 0.5, -1.2  # Log ratios: 1.5 and 1.6 times baseline, and 30 % of it.
_FAST_SECONDS, _DEEP_SECONDS, _MARKED_SECONDS = 10.0, 4.0, 20.0
_PRIOR_WINDOWS = 60.0  # What an anchored Gaussian is worth, beside labelled windows.


def log_likelihood_ratios(anchors: Anchors, X: pd.DataFrame) -> Array:
    """Windows x `STATES`: the evidence for each state over `interictal`, which wins at a NaN."""
    values = np.clip(X[COLUMNS].to_numpy(float), *_LIMITS)
    weights, means, sds = (
        np.array([anchors[state][key] for state in STATES]) for key in ("weights", "means", "sds")
    )
    likelihoods = Mixture(np.eye(len(STATES)), weights, means, sds**2).evidence(values)
    ratios = np.clip(_WEIGHTS * (likelihoods - likelihoods[:, :1]), _LOWEST, _HIGHEST)
    # Fast activity also falls when muscles relax. In suppression, 4-13 Hz must fall with it.
    fall = _SHALLOWEST - values[:, COLUMNS.index("quiet_slow")]
    ratios[:, -1] = np.minimum(ratios[:, -1], np.maximum(_FALL_WEIGHT * fall, _LOWEST[-1]))
    return np.where(np.isfinite(values).all(axis=1, keepdims=True), ratios, _LOWEST)


def fast_then_suppressed(values: Array, step: float) -> Array:
    """Mark the end of low-voltage fast activity that stops abruptly in deep suppression.

    That sequence is a seizure, though the network may take it for muscle: it was fitted to scalp
    EEG. `values` are the `COLUMNS` of one sequence.
    """
    fast, deep = values[:, 1] > _FAST, values[:, -len(QUIET) :].max(axis=1) < _DEEP
    marked, n_deep = np.zeros(len(values), dtype=bool), max(round(_DEEP_SECONDS / step), 1)
    for start, stop in true_runs((fast | (values[:, 0] > _RAISED)) & ~deep):
        # One window may hold both the seizure's end and the suppression's start.
        ends = (deep[end : end + n_deep].sum() == n_deep for end in (stop, stop + 1))
        if fast[start:stop].sum() * step >= _FAST_SECONDS and any(ends):
            marked[max(start, stop - round(_MARKED_SECONDS / step)) : stop] = True
    return marked


def saturation(X: pd.DataFrame) -> Array:
    """From 0 to 1: how surely each window is a saturated amplifier, and no seizure that clips.

    That is so where the involved channels clip and have no rhythm.
    """
    clipped, rhythm = (
        X.get(f"absolute_{name}@14s", X[f"absolute_{name}"]).to_numpy(float)
        for name in ("clipped", "whitened_periodicity")
    )
    return np.interp(clipped, _CLIPPED, (0, 1)) * np.interp(rhythm, _RHYTHMIC, (1, 0))


def adapted_anchors(X: pd.DataFrame, labels: Array) -> Anchors:
    """`ANCHORS`, with the means of `postictal` moved towards the windows that are labelled so.

    This is one step of maximum a posteriori adaptation (Reynolds et al. 2000).
    """
    anchors: Any = deepcopy(ANCHORS)
    values = np.clip(X.loc[labels == POSTICTAL, COLUMNS].to_numpy(float), *_LIMITS)
    if len(values):
        weights, means, sds = (np.array(anchors[POSTICTAL][k]) for k in ("weights", "means", "sds"))
        densities = norm.logpdf(values[:, None], means, sds).sum(axis=2)
        shares = softmax(np.log(weights) + densities, axis=1)
        counts = _PRIOR_WINDOWS + shares.sum(axis=0)[:, None]
        anchors[POSTICTAL]["means"] = (
            (_PRIOR_WINDOWS * means + shares.T @ values) / counts
        ).tolist()
    return anchors
