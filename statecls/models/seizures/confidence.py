"""From the HMM's path to reported seizures: where each one ends, and how far to believe it."""

import numpy as np
from scipy.special import expit

from statecls._core.states import ICTAL, INTERICTAL, POSTICTAL, STATES
from statecls._core.types import Array
from statecls.dsp.arrays import moving_mean, true_runs

CANDIDATE_LEVEL = -0.7
"""Log odds above which a window can belong to a seizure."""
CONFIDENT_LEVEL = 0.6
"""Sustained log odds at which the confidence is one half."""
ODDS_LIMIT = 4.0
"""No single window counts for more log odds than this."""

_INTERICTAL, _ICTAL, _POSTICTAL = map(STATES.index, (INTERICTAL, ICTAL, POSTICTAL))
_CERTAIN = 5.0  # Peak log odds, beyond which a seizure is no more distinct.
_TAIL_SHARE = 0.15  # Of its peak, which a seizure must keep above the candidate level to go on.
_AFTERMATH = 600.0  # Seconds after a seizure in which slowing and movement are to be expected.


def confirm_seizures(
    path: Array, posteriors: Array, odds: Array, minimum: int, step: float, threshold: float
) -> tuple[Array, Array]:
    """Keep the seizures whose confidence reaches `threshold`.

    `path` and `posteriors` are the HMM's for one sequence, in the order of `STATES`, and `odds`
    the classifier's log odds. `minimum` is a seizure's minimum in windows of `step` seconds.
    Returns the states, and posteriors in which 1 - p(interictal) is each seizure's confidence.
    """
    odds = np.clip(odds, -20, 20)
    sustained, events = moving_mean(odds, minimum | 1), posteriors[:, 1:] + 1e-300
    elsewhere = np.minimum(expit(sustained - CONFIDENT_LEVEL) * events.sum(axis=1), 0.5)
    states, confidence = np.full_like(path, _INTERICTAL), elsewhere
    earlier = np.full(len(path), -np.inf)  # The highest peak among the recent seizures.
    for start, stop in true_runs(path != _INTERICTAL):
        ictal = start + np.flatnonzero(path[start:stop] == _ICTAL)
        if path[start] == _POSTICTAL:  # Only with free transitions.
            states[start:stop], confidence[start:stop] = _POSTICTAL, events[start:stop].sum(axis=1)
        if not ictal.size:
            continue
        top = ictal[sustained[ictal].argmax()]
        peak = min(sustained[top], _CERTAIN)
        if path[stop - 1] == _ICTAL:
            stop = max(top + _fading(odds[top:stop], peak), min(ictal[0] + minimum, stop))
        # A patient's seizures are alike. What is much weaker and comes soon after is aftermath.
        shortfall = max(earlier[start] - peak, 0)
        confidence[start:stop] = expit(sustained[top] - shortfall - CONFIDENT_LEVEL)
        if confidence[start] >= threshold:
            states[start:stop] = path[start:stop]
        aftermath = slice(stop, stop + round(_AFTERMATH / step))
        earlier[aftermath] = np.maximum(earlier[aftermath], peak)
    shares = events / events.sum(axis=1, keepdims=True)
    return states, np.column_stack([1 - confidence, shares * confidence[:, None]])


def _fading(odds: Array, peak: float) -> int:
    """How many windows from its peak on a seizure lasts, where no suppression marks its end.

    The weak evidence that lets a seizure build up would carry it on through later artifact.
    """
    level = CANDIDATE_LEVEL + _TAIL_SHARE * max(peak, 0)
    return int(np.cumsum(np.minimum(odds, ODDS_LIMIT) - level).argmax()) + 1
