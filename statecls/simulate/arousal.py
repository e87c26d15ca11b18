"""Waking, anaesthesia and a surge of gamma, shaped after what Borjigin et al. 2013 describe."""

from typing import NamedTuple

import numpy as np

from statecls._core.checks import check_integer, check_positive
from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls.simulate.noise import background, rhythm

_CHANNELS = ("F3", "F4", "P3", "P4")
_LAG = 0.02  # Seconds by which the back follows the front.


class _Mix(NamedTuple):
    """Microvolts RMS of each rhythm, and how deeply theta modulates gamma."""

    delta: float
    theta: float
    gamma: float
    depth: float


_STATES = {
    "waking": _Mix(8, 12, 3, 0.3),
    "anaesthesia": _Mix(45, 8, 1, 0.0),
    "surge": _Mix(3, 12, 9, 0.9),
}


def arousal_recording(
    each: float = 30.0, *, sfreq: float = 512.0, seed: int = 0, name: str | None = None
) -> Recording:
    """`each` seconds of three labelled states, in two frontal and two parietal channels.

    The channels share their rhythms, the parietal ones 20 ms late, and 60 Hz mains.
    """
    check_positive("each", each)
    check_positive("sfreq", sfreq)
    check_integer("seed", seed, 0)
    rng, n = np.random.default_rng(seed), round(each * sfreq)
    data = np.hstack([_state(rng, n, sfreq, mix) for mix in _STATES.values()])
    data += 10 * np.sin(2 * np.pi * 60 * np.arange(data.shape[1]) / sfreq)
    events = [(i * n / sfreq, n / sfreq, state) for i, state in enumerate(_STATES)]
    gain = rng.lognormal(sigma=0.3)
    return Recording(gain * data, sfreq, channels=_CHANNELS, events=events, name=name)


def _state(rng: np.random.Generator, n: int, sfreq: float, mix: _Mix) -> Array:
    lag = round(_LAG * sfreq)
    delta, theta, gamma = (
        rhythm(rng, n + lag, sfreq, *peak) for peak in [(1.5, 0.7), (7, 1), (40, 5)]
    )
    rhythms = np.array([delta, theta, gamma * (1 + mix.depth * np.tanh(theta))])
    shared = (mix[:3] * rng.lognormal(sigma=0.2, size=3)) @ rhythms
    own = [15 * rng.lognormal(sigma=0.1) * background(rng, n, sfreq, 1.7) for _ in _CHANNELS]
    return np.array([shared[lag:], shared[lag:], shared[:n], shared[:n]]) + own
