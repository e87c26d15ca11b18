"""From the HMM's path to the reported seizures: the end and the confidence of each.

The constants were chosen on the development data.
"""

import numpy as np
from scipy.special import expit

from statecls._core.states import ICTAL, INTERICTAL, POSTICTAL, STATES
from statecls._core.types import Array
from statecls.dsp.arrays import moving_mean, true_runs

CANDIDATE_LEVEL = -0.7
"""The log odds above which a window favours a seizure."""
CONFIDENT_LEVEL = 0.6
"""The sustained log odds at which a seizure's confidence is one half."""
ODDS_LIMIT = 4.0
"""The largest log odds, in either direction, that a single window can contribute."""

_INTERICTAL, _ICTAL, _POSTICTAL = map(STATES.index, (INTERICTAL, ICTAL, POSTICTAL))
_MAX_PEAK = 5.0  # Seizures whose peak log odds exceed this count as equally clear.
_TAIL_FRACTION = 0.15  # After a seizure's peak, the candidate level rises by this part of the peak.
_RECENT_SECONDS = 600.0  # For this long after a seizure, slowing and movement are to be expected.


def confirm_seizures(
    path: Array, posteriors: Array, odds: Array, min_windows: int, step: float, threshold: float
) -> tuple[Array, Array]:
    """Give each seizure on the HMM's path a confidence, and keep those that reach `threshold`.

    Parameters
    ----------
    path, posteriors
        The HMM's states and posteriors for one sequence, numbered as in `STATES`.
    odds
        The classifier's log odds of a seizure in each window.
    min_windows
        The minimum duration of a seizure, in windows.
    step
        Seconds per window.
    threshold
        The minimum confidence, between 0 and 1.

    Returns
    -------
    states
        The path, without the rejected seizures.
    posteriors
        Rescaled, so that 1 - p(interictal) is the confidence throughout each seizure.
    """
    odds = np.clip(odds, -20, 20)  # Windows without signal come with minus infinity.
    sustained = moving_mean(odds, min_windows | 1)
    event_posteriors = posteriors[:, 1:] + 1e-300  # All states but interictal; never all zero.
    p_event = event_posteriors.sum(axis=1)
    # Outside the seizures on the path, the confidence is at most one half.
    confidence = np.minimum(expit(sustained - CONFIDENT_LEVEL) * p_event, 0.5)
    states = np.full_like(path, _INTERICTAL)
    recent_peak = np.full(len(path), -np.inf)  # The highest peak among the recent seizures.
    for start, stop in true_runs(path != _INTERICTAL):
        if path[start] == _POSTICTAL:  # This happens only with free transitions.
            states[start:stop], confidence[start:stop] = _POSTICTAL, p_event[start:stop]
        ictal = start + np.flatnonzero(path[start:stop] == _ICTAL)
        if not ictal.size:
            continue
        peak_window = ictal[sustained[ictal].argmax()]
        peak = min(sustained[peak_window], _MAX_PEAK)
        if path[stop - 1] == _ICTAL:  # No suppression marks the end, so trim the weak tail.
            trimmed = peak_window + _windows_after_peak(odds[peak_window:stop], peak)
            stop = max(trimmed, min(ictal[0] + min_windows, stop))
        # One patient's seizures resemble each other. So a much weaker event soon after a seizure
        # is probably postictal slowing or movement, and it loses the difference in log odds.
        penalty = max(recent_peak[start] - peak, 0)
        confidence[start:stop] = expit(sustained[peak_window] - penalty - CONFIDENT_LEVEL)
        if confidence[start] >= threshold:
            states[start:stop] = path[start:stop]
        afterwards = slice(stop, stop + round(_RECENT_SECONDS / step))
        recent_peak[afterwards] = np.maximum(recent_peak[afterwards], peak)
    proportions = event_posteriors / p_event[:, None]
    return states, np.column_stack([1 - confidence, proportions * confidence[:, None]])


def _windows_after_peak(odds: Array, peak: float) -> int:
    """Count the windows that a seizure lasts from its peak on. `odds` starts at that peak.

    The low level that lets a seizure build up would also carry it on through later artifact. So
    the seizure ends where the cumulative log odds above a stricter level are highest.
    """
    level = CANDIDATE_LEVEL + _TAIL_FRACTION * max(peak, 0)
    return int(np.cumsum(np.minimum(odds, ODDS_LIMIT) - level).argmax()) + 1
