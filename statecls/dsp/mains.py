"""Detecting mains interference, and removing it with its harmonics by a notch or by regression."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import fft, linalg

from statecls._core.types import Array
from statecls.dsp.arrays import nan_median

NOTCH_REACH = 2.0  # Seconds after which the notch has stopped ringing.
MAINS_WIDTH = 2.0  # Hz on either side of a mains harmonic that are left out of every band.
MAINS_CHOICES = (50, 60, "auto", None)

_NOTCH_SIGMA = 0.5  # Hz: the standard deviation of the Gaussian notch.
# The degree, per second of epoch, of the polynomial by which a fitted line's amplitude may drift.
_DEGREES_PER_SECOND = 2.5
_CANDIDATES = (50.0, 60.0)
# A signal with a smaller range, such as a filter's tail in a dropout, underflows in float32.
_MIN_RANGE = 1e-30


def notch_gain(freqs: Array, mains: float) -> Array:
    """The zero-phase gain (1 - exp(-d² / 0.5))², where d is the distance in Hz to a harmonic.

    It is below -65 dB within 0.1 Hz of a harmonic of `mains`, and within 0.1 % of unity at 2 Hz or
    more from it.
    """
    distance = freqs - mains * np.maximum(np.round(freqs / mains), 1)
    return np.expm1(-0.5 * (distance / _NOTCH_SIGMA) ** 2) ** 2


def detect_mains(stretches: ArrayLike, sfreq: float) -> float | None:
    """Detect mains interference at 50 or 60 Hz.

    A spectral line is detected if its power is over six times the median power within 5 Hz on
    either side. The threshold is higher when there are few excerpts.

    Parameters
    ----------
    stretches
        Excerpts of one channel, as excerpts x samples. Each should be a few seconds long, and at
        least one. Those that are constant or contain NaN are ignored.
    sfreq
        The sampling rate in Hz.

    Returns
    -------
    float or None
        The mains frequency in Hz, or None if neither line is found.

    Examples
    --------
    >>> import numpy as np
    >>> from statecls.dsp import detect_mains
    >>> noise = np.random.default_rng(0).normal(size=(8, 1024))
    >>> detect_mains(noise + np.sin(2 * np.pi * 60 * np.arange(1024) / 256), 256)
    60.0
    """
    rows = np.atleast_2d(np.asarray(stretches, dtype=float))
    if not rows.size or rows.shape[1] < sfreq:
        return None
    low, high = rows.min(axis=1), rows.max(axis=1)
    has_signal = np.isfinite(low) & np.isfinite(high) & (low + _MIN_RANGE < high)
    if not has_signal.any():
        return None
    if not has_signal.all():
        rows = rows[has_signal]
    tapered = np.empty(rows.shape, np.float32)
    np.subtract(rows, rows.mean(axis=1, keepdims=True), out=tapered)
    tapered *= _taper(rows.shape[1])
    magnitudes = np.abs(fft.rfft(tapered, overwrite_x=True))
    # Keeps the noise floor above zero, for a signal without noise.
    min_floor = 1e-9 * magnitudes.max(axis=1).astype(float) ** 2
    # The mean of few periodograms is noisy, so fewer excerpts need a higher peak.
    best, best_height = None, 6 + 20 / len(rows)
    for mains, around, line in _candidate_bins(rows.shape[1], sfreq):
        power = magnitudes[:, around].astype(float) ** 2
        noise_floor = nan_median(power, axis=1) + min_floor
        height = (power[:, line] / noise_floor[:, None]).mean(axis=0).max()
        if height > best_height:
            best, best_height = mains, height
    return best


def harmonics(mains: Iterable[float], highest: float) -> tuple[float, ...]:
    """The multiples of each of `mains`, up to `highest`."""
    return tuple(sorted({k * f for f in mains for k in range(1, int(highest / f) + 1)}))


def without_lines(epochs: Array, sfreq: float, lines: tuple[float, ...]) -> Array:
    """Subtract from `epochs` (..., samples) a fitted sine at each frequency in `lines`.

    The amplitude and phase of each sine may drift. It is a least-squares fit within each epoch, so
    unlike a notch filter it does not ring at a gap.
    """
    if not lines:
        return epochs
    analysis, synthesis = _line_model(epochs.shape[-1], sfreq, lines)
    rows = epochs.reshape(-1, epochs.shape[-1])
    return (rows - rows @ analysis @ synthesis).reshape(epochs.shape)


def clear_of(freqs: Array, lines: tuple[float, ...]) -> Array:
    """Mask of the `freqs` that lie over `MAINS_WIDTH` Hz from all `lines`."""
    return (np.abs(freqs[:, None] - np.array(lines)) > MAINS_WIDTH).all(axis=1)


@lru_cache(maxsize=4)
def _line_model(n: int, sfreq: float, lines: tuple[float, ...]) -> tuple[Array, Array]:
    """Two matrices: from samples to regression coefficients, and from those to the fitted lines."""
    degree = max(round(_DEGREES_PER_SECOND * n / sfreq), 2)
    drifts = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), degree)
    phases = 2 * np.pi * np.outer(np.arange(n) / sfreq, lines)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    basis = (waves[:, :, None] * drifts[:, None]).reshape(n, -1)
    # The fit is weighted by a taper. Otherwise large slow waves would leak into it, and from there
    # into the gamma band.
    root_weights = np.sqrt(scipy.signal.get_window(("tukey", 0.3), n))
    analysis = (linalg.pinv(basis * root_weights[:, None], rtol=1e-4) * root_weights).T
    return analysis.astype(np.float32), basis.T.astype(np.float32)


@lru_cache(maxsize=8)
def _taper(n: int) -> Array:
    return np.hanning(n).astype(np.float32)


@lru_cache(maxsize=8)
def _candidate_bins(n: int, sfreq: float) -> list[tuple[float, Array, Array]]:
    """For each candidate below Nyquist: its frequency, the bins within 5 Hz, and those on it."""
    freqs, found = fft.rfftfreq(n, 1 / sfreq), []
    for mains in _CANDIDATES:
        around = np.flatnonzero(np.abs(freqs - mains) <= 5.0)
        if (line := np.abs(freqs[around] - mains) <= 0.5).any():
            found.append((mains, around, line))
    return found
