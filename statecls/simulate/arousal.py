"""Simulated waking, anaesthesia and a surge of gamma, modelled on Borjigin et al. 2013."""

from typing import NamedTuple

import numpy as np

from statecls._core.checks import check_integer, check_positive
from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls.simulate.noise import background, rhythm

_CHANNELS = ("F3", "F4", "P3", "P4")
_LAG_SECONDS = 0.02  # By which the parietal channels follow the frontal ones.


class _Rhythms(NamedTuple):
    """The RMS amplitude of each rhythm in microvolts, and the depth of theta-gamma modulation."""

    delta: float
    theta: float
    gamma: float
    depth: float


_STATES = {
    "waking": _Rhythms(8, 12, 3, 0.3),
    "anaesthesia": _Rhythms(45, 8, 1, 0.0),
    "surge": _Rhythms(3, 12, 9, 0.9),
}


def arousal_recording(
    each: float = 30.0, *, sfreq: float = 512.0, seed: int = 0, name: str | None = None
) -> Recording:
    """Simulate waking, anaesthesia and a surge of gamma activity, in that order.

    The channels F3, F4, P3 and P4 share their delta, theta and gamma rhythms, which reach the
    parietal channels 20 ms later. All carry 60 Hz mains.

    Parameters
    ----------
    each
        The duration of each of the three states, in seconds.
    sfreq
        The sampling rate in Hz.
    seed
        The seed of the random numbers. The same seed gives the same result.
    name
        The name of the recording.

    Returns
    -------
    Recording
        Four channels in microvolts, labelled `waking`, `anaesthesia` and `surge`.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. doi:10.1073/pnas.1308285110
    """
    check_positive("each", each)
    check_positive("sfreq", sfreq)
    check_integer("seed", seed, 0)
    rng, n = np.random.default_rng(seed), round(each * sfreq)
    data = np.hstack(
        [_simulate_state(rng, n, sfreq, amplitudes) for amplitudes in _STATES.values()]
    )
    data += 10 * np.sin(2 * np.pi * 60 * np.arange(data.shape[1]) / sfreq)
    events = [(i * n / sfreq, n / sfreq, state) for i, state in enumerate(_STATES)]
    gain = rng.lognormal(sigma=0.3)
    return Recording(gain * data, sfreq, channels=_CHANNELS, events=events, name=name)


def _simulate_state(rng: np.random.Generator, n: int, sfreq: float, amplitudes: _Rhythms) -> Array:
    """Channels x `n` samples of one state."""
    lag = round(_LAG_SECONDS * sfreq)
    # Each rhythm's centre frequency and spectral standard deviation, in Hz.
    delta, theta, gamma = (
        rhythm(rng, n + lag, sfreq, *peak) for peak in [(1.5, 0.7), (7, 1), (40, 5)]
    )
    rhythms = np.array([delta, theta, gamma * (1 + amplitudes.depth * np.tanh(theta))])
    shared = (amplitudes[:3] * rng.lognormal(sigma=0.2, size=3)) @ rhythms
    independent = [
        15 * rng.lognormal(sigma=0.1) * background(rng, n, sfreq, 1.7) for _ in _CHANNELS
    ]
    return np.array([shared[lag:], shared[lag:], shared[:n], shared[:n]]) + independent
