"""Random signals with a chosen spectrum, each with mean 0 and variance 1."""

import numpy as np
from scipy import fft

from statecls._core.types import Array

_KNEE = 1.5  # Hz. The background's spectrum is flat below this frequency.
_HIGH_PASS = 0.3  # Hz: the cut-off of a simulated amplifier.


def background(rng: np.random.Generator, n: int, sfreq: float, slope: float) -> Array:
    """Noise whose power falls as 1/f^slope above 1.5 Hz, through a 0.3 Hz high-pass."""
    freqs = _frequencies(n, sfreq)
    gain = np.hypot(freqs, _KNEE) ** (-slope / 2) * freqs / np.hypot(freqs, _HIGH_PASS)
    return _filtered_noise(rng, n, gain)


def rhythm(rng: np.random.Generator, n: int, sfreq: float, centre: float, width: float) -> Array:
    """A rhythm that waxes and wanes: a Gaussian spectral peak, `width` Hz in standard deviation."""
    return _filtered_noise(
        rng, n, np.exp(-(((_frequencies(n, sfreq) - centre) / (2 * width)) ** 2))
    )


def wander(rng: np.random.Generator, n: int, sfreq: float, seconds: float) -> Array:
    """A slow drift that takes a new random value every `seconds`; its variance is about 1."""
    position = np.arange(n) / (sfreq * seconds)
    # Linear interpolation keeps 2/3 of the knots' variance on average.
    knots = rng.normal(scale=np.sqrt(1.5), size=int(position[-1]) + 2)
    return np.interp(position, np.arange(knots.size), knots)


def _frequencies(n: int, sfreq: float) -> Array:
    """The FFT frequencies of at least `n` samples and 4 s, which resolve a narrow peak."""
    return fft.rfftfreq(2 * fft.next_fast_len(int(max(n, 4 * sfreq)) // 2 + 1, True), 1 / sfreq)


def _filtered_noise(rng: np.random.Generator, n: int, gain: Array) -> Array:
    """`n` samples of Gaussian noise whose amplitude spectrum is `gain`."""
    spectrum = rng.standard_normal(2 * gain.size, dtype=np.float32).view(np.complex64)
    signal = fft.irfft(spectrum * gain.astype(np.float32))
    return ((signal - signal.mean()) / signal.std())[:n]
