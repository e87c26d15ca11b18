"""The stretches that a model came closest to reporting as seizures."""

import numpy as np
import pandas as pd

from statecls._core.states import ICTAL, INTERICTAL, POSTICTAL, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array

MIN_CONFIDENCE = 0.01
"""Weaker stretches are not near misses."""

_COLUMNS = ["onset", "duration", "confidence"]
_EDGE_FRACTION = 0.5  # A stretch lasts while its confidence is at least this part of its peak.


def near_miss_table(states: StateSequence, posteriors: pd.DataFrame, window: float) -> pd.DataFrame:
    """Build the table of `Decoding.near_misses`. In `states`, onsets must be merged."""
    if not {INTERICTAL, ICTAL} <= set(posteriors.columns):
        return pd.DataFrame(columns=_COLUMNS, dtype=float)
    posteriors = posteriors.sort_index()
    onsets, confidence = posteriors.index.to_numpy(float), _seizure_confidence(posteriors)
    taken = np.isin(states.at(onsets + window / 2), [ICTAL, POSTICTAL])
    # Whether each window follows the one before it without a gap. The last entry ends the table.
    follows = np.r_[False, np.diff(onsets) <= window + TIME_TOLERANCE, False]

    rows, strongest_first = [], np.argsort(-confidence, kind="stable")
    for peak in strongest_first[: np.count_nonzero(confidence >= MIN_CONFIDENCE)]:
        if taken[peak]:
            continue
        start, stop, level = peak, peak + 1, _EDGE_FRACTION * confidence[peak]
        while follows[start] and not taken[start - 1] and confidence[start - 1] >= level:
            start -= 1
        while follows[stop] and not taken[stop] and confidence[stop] >= level:
            stop += 1
        taken[start:stop] = True
        # A stretch that touches a reported event or a stronger stretch is only the flank of that.
        if not ((follows[start] and taken[start - 1]) or (follows[stop] and taken[stop])):
            duration = onsets[stop - 1] + window - onsets[start]
            rows.append((onsets[start], duration, confidence[peak]))
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=float)


def _seizure_confidence(posteriors: pd.DataFrame) -> Array:
    """1 - p(interictal) in each window; 0 without signal, or if most of that is suppression."""
    confidence = 1 - posteriors[INTERICTAL]
    is_seizure = posteriors.get(POSTICTAL, 0) <= confidence / 2
    return np.asarray(confidence.where(is_seizure, 0.0), dtype=float)
