"""Timing errors of the prediction, for each labelled seizure and the suppression after it.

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
    """One row of durations and errors per labelled seizure.

    Call `merge_onset` on both sequences first.
    """
    matcher = _EpisodeMatcher(truth, predicted)
    return [
        matcher.seizure_timing(seizure) | matcher.suppression_timing(seizure)
        for seizure in truth.intervals(ICTAL)
    ]


def false_suppression(truth: StateSequence, predicted: StateSequence) -> float:
    """Seconds predicted `postictal` but labelled `interictal` or `ictal`.

    A prediction that continues past the end of a labelled suppression already counts as a timing
    error. That overshoot is left out here, up to the start of the next labelled seizure.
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


class _EpisodeMatcher:
    """Pairs the labelled episodes of one recording with the predicted ones."""

    def __init__(self, truth: StateSequence, predicted: StateSequence) -> None:
        self.truth = truth
        self.labelled = {state: truth.intervals(state) for state in (ICTAL, POSTICTAL)}
        self.predicted = {state: predicted.intervals(state) for state in (ICTAL, POSTICTAL)}
        self.censoring_times = blind_edges(truth)

    def seizure_timing(self, seizure: Interval) -> dict[str, Any]:
        """The errors are NaN if no predicted seizure overlaps this one."""
        start, end = self._predicted_span(ICTAL, seizure) or (np.nan, np.nan)
        return {
            "onset": seizure[0],
            "duration": seizure[1] - seizure[0],
            "censored": any(map(self._is_censored, seizure)),
            "onset_error": start - seizure[0],
            "offset_error": end - seizure[1],
            "predicted_duration": end - start,
        }

    def suppression_timing(self, seizure: Interval) -> dict[str, Any]:
        """The labelled and the predicted suppression after a labelled seizure."""
        labelled = self._suppression_after(self.labelled, seizure[1])
        if labelled is None:
            # The duration is 0 if interictal time follows, and unknown if unscored time does.
            known = self.truth.at([seizure[1] + TIME_TOLERANCE])[0] == INTERICTAL
            duration = 0.0 if known else np.nan
            error = np.nan
            offset = (self._predicted_span(ICTAL, seizure) or seizure)[1]
            start, end = self._suppression_after(self.predicted, offset) or (0.0, 0.0)
        else:
            # A missed suppression counts as one of duration 0.
            start, end = self._predicted_span(POSTICTAL, labelled) or (labelled[0], labelled[0])
            duration, error = labelled[1] - labelled[0], end - labelled[1]
        return {
            "suppression_duration": duration,
            "predicted_suppression_duration": end - start,
            "suppression_end_error": error,
            "suppression_censored": labelled is not None and any(map(self._is_censored, labelled)),
        }

    def _predicted_span(self, state: str, labelled: Interval) -> Interval | None:
        """The span from the first to the last predicted episode that overlaps `labelled`.

        It is clipped to `labelled` at any end where the label is censored.
        """
        episodes = overlapping(self.predicted[state], labelled)
        if not episodes:
            return None
        start, end = episodes[0][0], episodes[-1][1]
        return (
            max(start, labelled[0]) if self._is_censored(labelled[0]) else start,
            min(end, labelled[1]) if self._is_censored(labelled[1]) else end,
        )

    def _is_censored(self, time: float) -> bool:
        return bool(np.any(np.abs(self.censoring_times - time) <= TIME_TOLERANCE))

    @staticmethod
    def _suppression_after(episodes: dict[str, list[Interval]], offset: float) -> Interval | None:
        """The first suppression within 60 s of a seizure's `offset`, and before the next one."""
        limit = min(offset + TOLERANCE_AFTER, _next_start(episodes[ICTAL], offset))
        return next(iter(overlapping(episodes[POSTICTAL], (offset, limit))), None)


def _next_start(intervals: Sequence[Interval], time: float) -> float:
    """The start of the first interval that ends after `time`; infinity if there is none."""
    return next((start for start, _ in overlapping(intervals, (time, np.inf))), np.inf)
