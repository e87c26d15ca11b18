"""When simulated seizures and suppressions happen."""

import numpy as np

from statecls._core.states import ICTAL, INTERICTAL, POSTICTAL

# Gamma shape, mean and shortest duration in seconds. The last two shapes are those of
# Grigorovsky et al. 2020.
_DURATIONS = {INTERICTAL: (4.0, 530.0, 30), ICTAL: (3.5, 50.0, 8), POSTICTAL: (2.2, 25.0, 3)}
_SHARE_SUPPRESSED = 0.8
_SURE_OF_A_SEIZURE = 300
_MARGIN = 30


def seizure_schedule(rng: np.random.Generator, duration: int) -> list[tuple[int, int, str]]:
    """`(onset, duration, state)` rows in whole seconds; the last may outlast the recording.

    The recording starts part of the way through an interictal episode. The first seizure is
    brought forward, if need be, to end with its suppression before the recording does.
    """
    seizure = _seizure(rng)
    while duration >= _SURE_OF_A_SEIZURE and _length(seizure) > duration - 2 * _MARGIN:
        seizure = _seizure(rng)
    wait = round(rng.uniform(0.2, 1) * _draw(rng, INTERICTAL))
    latest = duration - _length(seizure) - _MARGIN
    if wait > latest:
        wait = round(rng.uniform(0.6, 1) * latest)
    episodes = [(INTERICTAL, max(wait, _MARGIN)), *seizure]
    elapsed = _length(episodes)
    while elapsed < duration:
        cycle = [(INTERICTAL, _draw(rng, INTERICTAL)), *_seizure(rng)]
        episodes += cycle
        elapsed += _length(cycle)
    states, seconds = zip(*episodes, strict=True)
    onsets = np.cumsum(seconds) - seconds
    return [row for row in zip(onsets, seconds, states, strict=True) if row[0] < duration]


def _seizure(rng: np.random.Generator) -> list[tuple[str, int]]:
    states = [ICTAL, POSTICTAL] if rng.random() < _SHARE_SUPPRESSED else [ICTAL]
    return [(state, _draw(rng, state)) for state in states]


def _draw(rng: np.random.Generator, state: str) -> int:
    shape, mean, shortest = _DURATIONS[state]
    return max(shortest, round(rng.gamma(shape, mean / shape)))


def _length(episodes: list[tuple[str, int]]) -> int:
    return sum(seconds for _, seconds in episodes)
