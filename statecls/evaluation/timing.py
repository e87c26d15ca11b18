"""How well a prediction times each labelled seizure and the suppression after it.

Errors are predicted minus labelled seconds. Where a label is censored, the prediction is cut at
the same place, so the error is the smallest that the label allows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from statecls._core.states import (
    ICTAL,
    INTERICTAL,
    POSTICTAL,
    TIME_TOLERANCE,
    StateSequence,
    blind_edges,
)
from statecls._core.types import Interval
from statecls.evaluation.intervals import overlapping
from statecls.evaluation.seizure_events import TOLERANCE_AFTER


def time_seizures(truth: StateSequence, predicted: StateSequence) -> list[dict[str, Any]]:
    """One row per labelled seizure. Both sequences have their `onset` merged."""
    timer = _Timer(truth, predicted)
    return [timer.seizure(span) | timer.suppression(span) for span in truth.intervals(ICTAL)]


def false_suppression(truth: StateSequence, predicted: StateSequence) -> float:
    """Seconds predicted `postictal` but labelled `interictal` or `ictal`.

    Running on past the end of a labelled suppression is a timing error, and is left out until
    the next labelled seizure starts.
    """
    seconds = 0.0
    states = {(start, end): state for start, end, state in truth}
    labelled = list(states)
    for start, end in predicted.intervals(POSTICTAL):
        overshooting = False
        for span in overlapping(labelled, (start, end)):
            state = states[span]
            if state in (ICTAL, POSTICTAL):
                overshooting = state == POSTICTAL
            if state in (INTERICTAL, ICTAL) and not overshooting:
                seconds += min(end, span[1]) - max(start, span[0])
    return seconds


class _Timer:
    """The episodes of one recording, ready to be looked up by time."""

    def __init__(self, truth: StateSequence, predicted: StateSequence) -> None:
        self.truth = truth
        self.labelled = {state: truth.intervals(state) for state in (ICTAL, POSTICTAL)}
        self.predicted = {state: predicted.intervals(state) for state in (ICTAL, POSTICTAL)}
        self.blind_edges = blind_edges(truth)

    def seizure(self, seizure: Interval) -> dict[str, Any]:
        start, end = self._match(ICTAL, seizure) or (np.nan, np.nan)
        return {
            "onset": seizure[0],
            "duration": seizure[1] - seizure[0],
            "censored": any(map(self._is_cut, seizure)),
            "onset_error": start - seizure[0],
            "offset_error": end - seizure[1],
            "predicted_duration": end - start,
        }

    def suppression(self, seizure: Interval) -> dict[str, Any]:
        labelled = self._suppression_after(self.labelled, seizure[1])
        if labelled is None:
            known = self.truth.at([seizure[1] + TIME_TOLERANCE])[0] == INTERICTAL
            duration, error = 0.0 if known else np.nan, np.nan
            offset = (self._match(ICTAL, seizure) or seizure)[1]
            start, end = self._suppression_after(self.predicted, offset) or (0.0, 0.0)
        else:
            start, end = self._match(POSTICTAL, labelled) or (labelled[0], labelled[0])
            duration, error = labelled[1] - labelled[0], end - labelled[1]
        return {
            "suppression_duration": duration,
            "predicted_suppression_duration": end - start,
            "suppression_end_error": error,
            "suppression_censored": labelled is not None and any(map(self._is_cut, labelled)),
        }

    def _match(self, state: str, labelled: Interval) -> Interval | None:
        """From the first to the last predicted episode that overlaps a labelled one."""
        episodes = overlapping(self.predicted[state], labelled)
        if not episodes:
            return None
        start, end = episodes[0][0], episodes[-1][1]
        return (
            max(start, labelled[0]) if self._is_cut(labelled[0]) else start,
            min(end, labelled[1]) if self._is_cut(labelled[1]) else end,
        )

    def _is_cut(self, time: float) -> bool:
        return bool(np.any(np.abs(self.blind_edges - time) <= TIME_TOLERANCE))

    @staticmethod
    def _suppression_after(episodes: dict[str, list[Interval]], offset: float) -> Interval | None:
        limit = min(offset + TOLERANCE_AFTER, _next_start(episodes[ICTAL], offset))
        return next(iter(overlapping(episodes[POSTICTAL], (offset, limit))), None)


def _next_start(intervals: Sequence[Interval], time: float) -> float:
    return next((start for start, _ in overlapping(intervals, (time, np.inf))), np.inf)
