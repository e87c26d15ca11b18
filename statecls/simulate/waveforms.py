"""The EEG of each state, in units of the background's standard deviation.

Arrays are channels x samples. `add_seizure` and `add_suppression` change a background in place.
"""

import numpy as np

from statecls._core.types import Array, Interval
from statecls.simulate.noise import background, rhythm, wander

_RECOVERY_SECONDS = 4.0  # The longest that the return from suppression takes.


def interictal(rng: np.random.Generator, n_channels: int, n: int, sfreq: float) -> Array:
    """A 1/f background and an alpha rhythm, partly shared by the channels, at a drifting level."""
    slope, peak, alpha = rng.uniform(1.8, 2.5), rng.uniform(8, 12), rng.uniform(0.2, 0.7)
    shared = 0.5 * background(rng, n, sfreq, slope)
    shared += alpha * rhythm(rng, n, sfreq, peak, 0.6) * np.exp(0.3 * wander(rng, n, sfreq, 8))
    data = np.array([shared + 0.8 * background(rng, n, sfreq, slope) for _ in range(n_channels)])
    return data / data.std() * np.exp(0.1 * wander(rng, n, sfreq, 40)).astype(data.dtype)


def add_seizure(
    rng: np.random.Generator, data: Array, sfreq: float, when: Interval, sizes: Array
) -> None:
    """Add a seizure during `when`, a start and an end in seconds.

    A low-voltage fast onset is followed by a spike-and-wave discharge, which slows down and grows
    to the amplitude that `sizes` gives for each channel.
    """
    part, t = _view_between(data, sfreq, *when)
    length = when[1] - when[0]
    # The duration of the fast onset, and the envelopes of the discharge and the fast activity.
    onset = min(rng.uniform(3, 8), 0.35 * length)
    progress = np.interp(t, [onset, length], [0, 1])
    growth_end = onset + min(0.3 * (length - onset), 10)
    growth = np.interp(t, [0.8 * onset, growth_end, length], [0, 0.8, 1])
    growth *= np.interp(t, [length - 0.15, length], [1, 0])
    fast = np.interp(t, [0, 0.5, onset, 1.6 * onset], [0, 0.6, 1, 0])

    # The discharge slows from 5-8 Hz to 1.5-3 Hz, and the fast activity from 32-45 Hz to 16 Hz.
    first_rate, last_rate = rng.uniform(5, 8), rng.uniform(1.5, 3)
    rate = (
        first_rate
        * (last_rate / first_rate) ** progress
        * np.exp(0.12 * wander(rng, t.size, sfreq, 0.4))
    )
    cycles = np.cumsum(rate) / sfreq
    chirp = np.cumsum(np.interp(t, [0, 1.6 * onset], [rng.uniform(32, 45), 16])) / sfreq

    # The background is attenuated during the onset.
    part *= np.interp(t, [0, 0.5, onset, 1.6 * onset], [1, 0.45, 0.45, 1])
    for channel, size in zip(part, sizes, strict=True):
        gamma = rhythm(rng, t.size, sfreq, 40, 12)
        fast_rhythm = np.sin(2 * np.pi * chirp) * np.exp(0.3 * wander(rng, t.size, sfreq, 0.2))
        channel += size * fast * (0.1 * fast_rhythm + 0.07 * gamma)
        discharge = _spike_and_wave(cycles + rng.uniform(0, 0.1), rate, gamma)
        channel += size * growth * discharge * np.exp(0.2 * wander(rng, t.size, sfreq, 0.3))


def add_suppression(rng: np.random.Generator, data: Array, sfreq: float, when: Interval) -> None:
    """Lower the EEG to 15-35 %, and add 30-50 Hz activity coupled to a 0.5-1.5 Hz wave.

    Recovery takes a few seconds. On a log scale, it is half complete at the end of `when`.
    """
    length = when[1] - when[0]
    recovery = min(_RECOVERY_SECONDS, length / 2)
    part, t = _view_between(data, sfreq, when[0], when[1] + recovery / 2)
    depth = np.interp(t, [length - recovery / 2, length + recovery / 2], [1, 0])
    level = rng.uniform(0.15, 0.35)
    rate = rng.uniform(0.6, 1.3) * np.exp(0.08 * wander(rng, t.size, sfreq, 2))
    slow = np.cos(2 * np.pi * np.cumsum(rate) / sfreq)
    for channel in part:
        coupled = 0.7 * slow + 0.1 * (1 + 0.9 * slow) * rhythm(rng, t.size, sfreq, 40, 5)
        channel[:] = level**depth * ((1 - 0.15 * depth) * channel + depth * coupled)


def _spike_and_wave(cycles: Array, rate: Array, gamma: Array) -> Array:
    """A spike of fixed width in each cycle, then a slow wave, with gamma strongest at the spike."""
    phase = cycles % 1 - 0.5
    width = 0.013 * rate
    # Subtracting the spike's area keeps the mean at zero.
    spike = np.exp(-0.5 * (phase / width) ** 2) - np.sqrt(2 * np.pi) * width
    wave = np.cos(2 * np.pi * (phase - 0.35))
    return 0.8 * wave - 2.2 * spike + 0.16 * (1 + 0.8 * np.cos(2 * np.pi * phase)) * gamma


def _view_between(data: Array, sfreq: float, start: float, end: float) -> tuple[Array, Array]:
    """A view of the samples from `start` to `end` seconds, and their times since `start`."""
    part = data[:, round(start * sfreq) : round(end * sfreq)]
    return part, np.arange(part.shape[1]) / sfreq
