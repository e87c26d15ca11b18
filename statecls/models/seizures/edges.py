"""Timing a suppression more finely than the windows that it was decoded in."""

import numpy as np

from statecls._core.recording import Recording
from statecls._core.states import ICTAL, INTERICTAL, POSTICTAL, TIME_TOLERANCE, StateSequence
from statecls._core.types import Interval
from statecls.dsp.arrays import nan_mean
from statecls.features.stretches import Stretch, without_slow_channels

_BAND = (4.0, 30.0)  # Hz. Above postictal slow waves, and below most muscle.
_STEP = 0.1  # The resolution of an edge, in seconds.
_FLANK_SECONDS = 2.0  # EEG beyond the range of possible edges, which shows the level on each side.


def refine_suppression_edges(
    recording: Recording, states: StateSequence, window: float, minimum: float
) -> StateSequence:
    """Move each edge of a suppression, by up to `window` seconds, to the step in amplitude.

    A suppression stays at least `minimum` seconds long. Edges at a gap or at unscored time do not
    move.
    """
    recording, episodes = without_slow_channels(recording), list(states)
    for i in range(len(episodes) - 1):
        first, second = episodes[i : i + 2]
        falls = (first.state, second.state) == (ICTAL, POSTICTAL)
        rises = (first.state, second.state) == (POSTICTAL, INTERICTAL)
        if not (falls or rises) or second.start - first.end > TIME_TOLERANCE:
            continue
        # How far the edge may move into each of the two episodes.
        before, after = (
            float(np.clip(b - a - minimum if state == POSTICTAL else (b - a) / 2, 0, window))
            for a, b, state in (first, second)
        )
        limits = (first.end - before, first.end + after)
        span = (
            max(limits[0] - _FLANK_SECONDS, first.start),
            min(limits[1] + _FLANK_SECONDS, second.end),
        )
        edge = _change_point(Stretch(recording, span, _STEP), limits, rises) or first.end
        episodes[i : i + 2] = first._replace(end=edge), second._replace(start=edge)
    return StateSequence(((a, b - a, state) for a, b, state in episodes), states.segments)


def _change_point(stretch: Stretch, limits: Interval, rises: bool) -> float | None:
    """Find the time within `limits` at which a step best fits the channels' log amplitudes.

    Only steps in the expected direction count. The result is None if there is no such step.
    """
    levels = stretch.levels([_BAND])[..., 0]
    levels = np.nan_to_num(levels - nan_mean(levels))
    n_before = np.arange(1, len(levels))
    times = stretch.span[0] + _STEP * n_before
    # With the mean removed, the running sum gives the variance that a step at each time explains.
    sums = np.cumsum(-levels if rises else levels, axis=0)[:-1]
    explained = (np.maximum(sums, 0) ** 2).sum(axis=1) / (n_before * (len(levels) - n_before))
    explained *= (times >= limits[0] - 1e-6) & (times <= limits[1] + 1e-6)
    return round(float(times[explained.argmax()]), 6) if explained.any() else None
