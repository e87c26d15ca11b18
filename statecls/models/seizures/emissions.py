"""The Gaussian mixtures of `SeizureHMM`: what each state looks like in a single window."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import scipy
from scipy.special import softmax

from statecls._core.states import ICTAL, INTERICTAL, ONSET, POSTICTAL, STATES
from statecls._core.types import Array
from statecls.dsp.arrays import true_runs
from statecls.models.hmm.mixture import Mixture

Anchors: TypeAlias = Mapping[str, Mapping[str, Any]]

QUIET = ["quiet_slow", "quiet_beta", "quiet_pac"]
COLUMNS = ["highest_rise", "fast_activity", *QUIET]

# Each mean and SD is a log ratio to baseline, in the order of `COLUMNS`. They are round numbers,
# chosen by inspecting the development recordings. They could not be estimated, because no openly
# licensed recording has a labelled suppression.
ANCHORS: Anchors = {
    INTERICTAL: {
        "weights": [0.75, 0.25],  # Baseline; and large deviations from it, mostly muscle.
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

# The constants below were also chosen on the development data.
_FEATURE_LIMITS = (-2.0, 3.0)  # Features are clipped here, so that extremes count no further.

# Each state's log-likelihood ratio to interictal is weighted and then clipped, in the order of
# `STATES`. The cap on `ictal` is low, because artifact can fit its Gaussians just as well. So they
# only sharpen the edges of a seizure that the classifier finds.
_RATIO_WEIGHTS = np.array([1.0, 0.5, 0.4, 0.5])
_MIN_RATIOS = np.array([0.0, -4.0, -3.0, -4.0])
_MAX_RATIOS = np.array([0.0, 2.0, 0.2, 4.0])

_MAX_SUPPRESSED_LEVEL = -0.6  # Log ratio: a suppression is at most 55 % of baseline at 4-13 Hz.
_FALL_WEIGHT = 6.0  # The cap on the ratio of `postictal`, per unit of fall below that level.

# The two signs of saturation, each as the range over which it goes from absent to certain.
_CLIPPED_RAMP = (0.04, 0.12)  # The fraction of samples at the extremes: 0.01 without clipping.
_RHYTHM_RAMP = (0.3, 0.4)  # The whitened periodicity, which is about 0.25 for noise.

# Fast activity that ends in suppression. The levels are log ratios to baseline.
_FAST_LEVEL = 0.4  # Fast activity at 1.5 times baseline.
_RAISED_LEVEL = 0.5  # Any band at 1.6 times baseline.
_DEEP_LEVEL = -1.2  # A suppression to 30 % of baseline.
_FAST_SECONDS = 10.0  # The minimum duration of the fast activity.
_DEEP_SECONDS = 4.0  # The minimum duration of the suppression.
_MARKED_SECONDS = 20.0  # At most this much of the fast activity is marked.

_PRIOR_WINDOWS = 60.0  # In training, each anchor Gaussian is worth this many labelled windows.


def log_likelihood_ratios(anchors: Anchors, X: pd.DataFrame) -> Array:
    """Return each state's log-likelihood ratio to `interictal`, as windows x `STATES`.

    A window with a NaN favours `interictal`.
    """
    values = np.clip(X[COLUMNS].to_numpy(float), *_FEATURE_LIMITS)
    weights, means, sds = (
        np.array([anchors[state][key] for state in STATES]) for key in ("weights", "means", "sds")
    )
    mixture = Mixture(np.eye(len(STATES)), weights, means, sds**2)
    likelihoods = mixture.emission_log_likelihood(values)
    ratios = np.clip(_RATIO_WEIGHTS * (likelihoods - likelihoods[:, :1]), _MIN_RATIOS, _MAX_RATIOS)
    # Fast activity also falls when muscles relax. In suppression, 4-13 Hz must fall with it.
    fall = _MAX_SUPPRESSED_LEVEL - values[:, COLUMNS.index("quiet_slow")]
    postictal = STATES.index(POSTICTAL)
    cap = np.maximum(_FALL_WEIGHT * fall, _MIN_RATIOS[postictal])
    ratios[:, postictal] = np.minimum(ratios[:, postictal], cap)
    return np.where(np.isfinite(values).all(axis=1, keepdims=True), ratios, _MIN_RATIOS)


def fast_then_suppressed(values: Array, step: float) -> Array:
    """Return the mask of low-voltage fast activity just before an abrupt, deep suppression.

    That pattern is a seizure. The network may take it for muscle, because it was fitted to scalp
    EEG. `values` holds the `COLUMNS` of one sequence, in windows of `step` seconds.
    """
    fast = values[:, COLUMNS.index("fast_activity")] > _FAST_LEVEL
    raised = values[:, COLUMNS.index("highest_rise")] > _RAISED_LEVEL
    deep = values[:, -len(QUIET) :].max(axis=1) < _DEEP_LEVEL
    marked, n_deep = np.zeros(len(values), dtype=bool), max(round(_DEEP_SECONDS / step), 1)
    for start, stop in true_runs((fast | raised) & ~deep):
        # One window may hold both the seizure's end and the suppression's start.
        ends_in_suppression = any(
            deep[end : end + n_deep].sum() == n_deep for end in (stop, stop + 1)
        )
        if fast[start:stop].sum() * step >= _FAST_SECONDS and ends_in_suppression:
            marked[max(start, stop - round(_MARKED_SECONDS / step)) : stop] = True
    return marked


def saturation(X: pd.DataFrame) -> Array:
    """Rate from 0 to 1 how surely each window shows a saturated amplifier.

    The involved channels must clip and have no rhythm. A seizure that clips keeps its rhythm.
    """
    # Use the 14 s moving averages if the pipeline has computed them.
    clipped, rhythm = (
        X.get(f"absolute_{name}@14s", X[f"absolute_{name}"]).to_numpy(float)
        for name in ("clipped", "whitened_periodicity")
    )
    return np.interp(clipped, _CLIPPED_RAMP, (0, 1)) * np.interp(rhythm, _RHYTHM_RAMP, (1, 0))


def adapted_anchors(X: pd.DataFrame, labels: Array) -> Anchors:
    """Return `ANCHORS`, with the means of `postictal` moved towards the windows with that label.

    This is one step of maximum a posteriori adaptation (Reynolds et al. 2000).
    """
    anchors: Any = deepcopy(ANCHORS)
    values = np.clip(X.loc[labels == POSTICTAL, COLUMNS].to_numpy(float), *_FEATURE_LIMITS)
    if len(values):
        weights, means, sds = (np.array(anchors[POSTICTAL][k]) for k in ("weights", "means", "sds"))
        densities = scipy.stats.norm.logpdf(values[:, None], means, sds).sum(axis=2)
        responsibilities = softmax(np.log(weights) + densities, axis=1)
        counts = _PRIOR_WINDOWS + responsibilities.sum(axis=0)[:, None]
        sums = _PRIOR_WINDOWS * means + responsibilities.T @ values
        anchors[POSTICTAL]["means"] = (sums / counts).tolist()
    return anchors
