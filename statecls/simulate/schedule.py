"""The times of simulated seizures and suppressions."""

import numpy as np

from statecls._core.states import ICTAL, INTERICTAL, POSTICTAL

# The gamma distribution of each state's duration: its shape, and its mean and minimum in seconds.
# The ictal and postictal shapes are those of Grigorovsky et al. 2020.
_DURATIONS = {INTERICTAL: (4.0, 530.0, 30), ICTAL: (3.5, 50.0, 8), POSTICTAL: (2.2, 25.0, 3)}
_SUPPRESSION_PROBABILITY = 0.8  # That a seizure is followed by suppression.
_SEIZURE_GUARANTEED_SECONDS = 300  # A recording this long always holds a whole seizure.
_MARGIN_SECONDS = 30  # Of interictal EEG before and after that first seizure.


def seizure_schedule(rng: np.random.Generator, duration: int) -> list[tuple[int, int, str]]:
    """`(onset, duration, state)` rows in whole seconds; the last may outlast the recording.

    The recording starts part of the way through an interictal episode. The first seizure is
    brought forward, if need be, to end with its suppression before the recording does.
    """
    seizure = _draw_seizure(rng)
    while (
        duration >= _SEIZURE_GUARANTEED_SECONDS
        and _total_duration(seizure) > duration - 2 * _MARGIN_SECONDS
    ):
        seizure = _draw_seizure(rng)
    wait = round(rng.uniform(0.2, 1) * _draw_duration(rng, INTERICTAL))
    latest = duration - _total_duration(seizure) - _MARGIN_SECONDS
    if wait > latest:
        wait = round(rng.uniform(0.6, 1) * latest)
    episodes = [(INTERICTAL, max(wait, _MARGIN_SECONDS)), *seizure]
    elapsed = _total_duration(episodes)
    while elapsed < duration:
        cycle = [(INTERICTAL, _draw_duration(rng, INTERICTAL)), *_draw_seizure(rng)]
        episodes += cycle
        elapsed += _total_duration(cycle)
    states, seconds = zip(*episodes, strict=True)
    onsets = np.cumsum(seconds) - seconds
    return [row for row in zip(onsets, seconds, states, strict=True) if row[0] < duration]


def _draw_seizure(rng: np.random.Generator) -> list[tuple[str, int]]:
    """The state and duration of a seizure, and of its suppression if it has one."""
    states = [ICTAL, POSTICTAL] if rng.random() < _SUPPRESSION_PROBABILITY else [ICTAL]
    return [(state, _draw_duration(rng, state)) for state in states]


def _draw_duration(rng: np.random.Generator, state: str) -> int:
    shape, mean, minimum = _DURATIONS[state]
    return max(minimum, round(rng.gamma(shape, mean / shape)))


def _total_duration(episodes: list[tuple[str, int]]) -> int:
    return sum(seconds for _, seconds in episodes)
