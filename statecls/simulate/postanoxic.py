"""Simulated full-band EEG after cardiac arrest: bursts in clusters, on an infraslow wave."""

import numpy as np

from statecls._core.checks import check_at_least, check_integer, check_positive
from statecls._core.recording import Recording
from statecls._core.states import BURST, SUPPRESSION
from statecls._core.types import Array
from statecls.simulate.noise import background, rhythm, wander

_BURST = 1.5  # Seconds that a burst lasts.
_SPACING = 4.0  # Seconds between the onsets in a cluster.
_PER_CLUSTER = 3
_SIZE, _FLOOR = 40.0, 1.5  # Microvolts, root mean square.


def postanoxic_recording(
    duration: float = 1800.0,
    *,
    sfreq: float = 256.0,
    infraslow: float = 40.0,
    coupled: bool = True,
    frequency: float = 0.025,
    identical: bool = True,
    seed: int = 0,
    name: str = "sim-01",
) -> Recording:
    """One channel, `F3-C3`, in microvolts, labelled `burst` and `suppression`.

    Bursts of 1.5 s come in clusters of three, 4 s apart.

    Parameters
    ----------
    infraslow, frequency
        The infraslow wave's amplitude in microvolts, half of its peak-to-peak size, and its mean
        frequency. Its period drifts by about a tenth.
    coupled
        A cluster is centred on each upslope. Otherwise they come as often, but at random.
    identical
        All bursts have one shape. Otherwise each has its own.
    """
    check_at_least("duration", duration, 1, "s")
    check_at_least("sfreq", sfreq, 50, "Hz")
    check_at_least("infraslow", infraslow, 0, "uV")
    check_positive("frequency", frequency)
    check_at_least("the period, 1 / frequency", 1 / frequency, 16, "s")
    check_integer("seed", seed, 0)
    rng, n = np.random.default_rng(seed), round(duration * sfreq)
    seconds = np.arange(int(duration) + 2.0)
    rate = frequency * np.exp(0.1 * wander(rng, seconds.size, 1, 2 / frequency))
    cycles = rng.random() + np.cumsum(rate)
    wave = infraslow * np.sin(2 * np.pi * cycles) + wander(rng, seconds.size, 1, 10)
    data = np.interp(np.arange(n) / sfreq, seconds, wave) + _FLOOR * background(rng, n, sfreq, 1.6)
    if coupled:
        centres = np.interp(np.arange(1, cycles[-1]), cycles, seconds)
    else:
        least = _PER_CLUSTER * _SPACING
        centres = np.cumsum(least + rng.exponential(1 / frequency - least, int(cycles[-1]) * 2))
    onsets = (centres[:, None] + _SPACING * (np.arange(_PER_CLUSTER) - 1)).ravel()
    onsets = np.sort(onsets + rng.normal(-_BURST / 2, 0.25, onsets.size))
    onsets = np.round(onsets[(onsets > 0.1) & (onsets < duration - _BURST - 0.1)] * sfreq) / sfreq
    onsets = onsets[np.diff(onsets, prepend=-np.inf) > _BURST + 0.1]
    shape = _shape(rng, sfreq)
    for first in np.round(onsets * sfreq).astype(int):
        shape = shape if identical else _shape(rng, sfreq)
        data[first : first + shape.size] += _SIZE * rng.lognormal(0, 0.1) * shape
    edges = np.r_[0, np.column_stack([onsets, onsets + _BURST]).ravel(), n / sfreq]
    states = [SUPPRESSION, BURST] * onsets.size + [SUPPRESSION]
    events = zip(edges[:-1], np.diff(edges), states, strict=True)
    return Recording(data, sfreq, channels=["F3-C3"], events=events, name=name, patient=name)


def _shape(rng: np.random.Generator, sfreq: float) -> Array:
    """A burst with a sharp start, of root mean square 1 and without an infraslow part."""
    t = np.arange(round(_BURST * sfreq)) / sfreq
    envelope = np.minimum(t / 0.03, 1) * np.exp(-t) * np.minimum((_BURST - t) / 0.2, 1)
    burst = envelope * rhythm(rng, t.size, sfreq, 7, 5)
    burst -= envelope * burst.sum() / envelope.sum()
    return burst / burst.std()
