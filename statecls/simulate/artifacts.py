"""Simulated artifacts and other non-seizure events, in standard deviations of the background."""

from collections.abc import Callable

import numpy as np

from statecls._core.types import Array
from statecls.simulate.noise import background, rhythm, wander

LASTING_ARTIFACTS = (
    "muscle",
    "chewing",
    "movement",
    "blinks",
    "restless",
    "cautery",
    "electrode",
    "alpha",
)


def blink(rng: np.random.Generator, sfreq: float) -> Array:
    """A smooth deflection of about 0.3 s, with the undershoot that a high-pass gives it."""
    t = np.arange(0, 1.5, 1 / sfreq)
    return rng.uniform(3, 6) * (_gaussian(t, 0.3, 0.08) - 0.25 * _gaussian(t, 0.7, 0.22))


def muscle(rng: np.random.Generator, sfreq: float) -> Array:
    """A burst of broad, fast noise that lasts 0.5-3 s."""
    n = round(rng.uniform(0.5, 3) * sfreq)
    return rng.uniform(0.6, 2) * np.sqrt(np.hanning(n)) * rhythm(rng, n, sfreq, 60, 22)


def pop(rng: np.random.Generator, sfreq: float) -> Array:
    """An electrode's sudden step, which decays within a second or two."""
    t = np.arange(0, 3, 1 / sfreq)
    return rng.choice([-1, 1]) * rng.uniform(5, 12) * np.exp(-t / rng.uniform(0.1, 0.5))


def spike(rng: np.random.Generator, sfreq: float) -> Array:
    """An interictal spike of about 50 ms and its slow wave."""
    t = np.arange(0, 0.7, 1 / sfreq)
    return rng.uniform(4, 8) * (0.35 * _gaussian(t, 0.25, 0.08) - _gaussian(t, 0.06, 0.012))


def add_artifacts(rng: np.random.Generator, data: Array, sfreq: float) -> None:
    """Add blinks, muscle, pops and spikes to `data` (channels x samples) in place.

    The rate of each kind is drawn at random on each call.
    """
    n_channels, n_samples = data.shape
    minutes = n_samples / sfreq / 60
    for make, max_per_minute in [(blink, 8), (muscle, 1), (pop, 0.4), (spike, 4)]:
        channel_gains = rng.permutation(np.linspace(1, 0.3, n_channels))
        count = rng.poisson(minutes * max_per_minute * rng.random() ** 2)
        for start in rng.integers(n_samples, size=count):
            wave = make(rng, sfreq)[: n_samples - start]
            # A pop affects one electrode. The others reach every channel, with differing strength.
            weights = rng.permutation(n_channels) == 0 if make is pop else channel_gains
            data[:, start : start + wave.size] += np.outer(weights, wave)


def lasting_artifact(rng: np.random.Generator, eeg: Array, sfreq: float, kind: str) -> Array:
    """A copy of `eeg` (channels x samples), covered throughout by one of `LASTING_ARTIFACTS`.

    `restless` is muscle, movement and blinks together. `electrode` affects only one channel.
    `alpha` is not an artifact, but the rhythm that appears when the eyes close.
    """
    n_channels, n = eeg.shape
    centre, background_sd = np.median(eeg, axis=1, keepdims=True), np.median(eeg.std(axis=1))
    weights = rng.uniform(0.3, 1, (n_channels, 1))

    def varying_gain(seconds: float, depth: float) -> Array:
        """A positive random gain that changes over about `seconds`, with log deviation `depth`."""
        return np.exp(depth * wander(rng, n, sfreq, seconds) - depth**2)

    def random_train(
        make: Callable[[np.random.Generator, float], Array], per_second: float
    ) -> Array:
        """A Poisson train of the waveform that `make` returns."""
        train = np.zeros(n)
        for start in rng.integers(n, size=rng.poisson(per_second * n / sfreq)):
            wave = make(rng, sfreq)[: n - start]
            train[start : start + wave.size] += wave
        return train

    def each_channel(make: Callable[[], Array]) -> Array:
        return np.array([make() for _ in range(n_channels)])

    added = np.zeros(eeg.shape)
    if kind in ("muscle", "chewing", "restless"):
        peak = min(rng.uniform(35, 70), 0.4 * sfreq)
        noise = each_channel(lambda: rhythm(rng, n, sfreq, peak, 0.3 * peak))
        if kind == "chewing":
            bites = np.cumsum(rng.uniform(1, 2) * varying_gain(0.7, 0.12)) / sfreq
            noise *= 2 * np.sin(np.pi * bites) ** 4
        added += (
            rng.uniform(0.5, 4) * varying_gain(rng.uniform(0.5, 3), rng.uniform(0, 0.8)) * noise
        )
    if kind in ("movement", "restless"):
        slope = rng.uniform(2.5, 6)
        noise = each_channel(lambda: background(rng, n, sfreq, slope))
        added += 3 * 3 ** rng.uniform(-0.5, 1.5) * varying_gain(1, rng.uniform(0.2, 0.8)) * noise
    if kind in ("blinks", "restless"):
        added += rng.uniform(1, 3) * random_train(blink, rng.uniform(0.4, 1.5))
    if kind == "cautery":
        is_on = wander(rng, n, sfreq, rng.uniform(1, 6)) > rng.uniform(-2.5, 0)
        slope = rng.uniform(0, 2.5)
        noise = each_channel(lambda: background(rng, n, sfreq, slope))
        added += 10 * 3 ** rng.uniform(-1, 1.5) * is_on * noise
    if kind == "alpha":
        waves = rhythm(rng, n, sfreq, rng.uniform(8.5, 11.5), rng.uniform(0.25, 0.7))
        added += rng.uniform(0.4, 1.5) * waves
    if kind == "electrode":
        weights = 1.0 * (np.arange(n_channels) == rng.integers(n_channels))[:, None]
        added += rng.uniform(1, 4) * random_train(pop, rng.uniform(0.3, 2))
        added += (
            rng.uniform(0, 6) * varying_gain(1, 0.6) * background(rng, n, sfreq, rng.uniform(1, 2))
        )
    # Some recordings also saturate the amplifier.
    saturates = rng.random() < (0.8 if kind == "cautery" else 0.4)
    limit = background_sd * rng.uniform(3, 12) if saturates else np.inf
    return centre + np.clip(eeg - centre + background_sd * weights * added, -limit, limit)


def _gaussian(t: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((t - centre) / width) ** 2)
