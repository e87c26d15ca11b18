"""Mains interference: finding it, and removing it with its harmonics by a notch or a fit."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg, signal

from statecls._core.types import Array
from statecls.dsp.arrays import nan_median

NOTCH_REACH = 2.0
"""Seconds after which the notch has stopped ringing."""
MAINS_WIDTH = 2.0
"""Hz on either side of a mains harmonic that count towards no band."""
MAINS_CHOICES = (50, 60, "auto", None)

_NOTCH_SIGMA = 0.5
_DEGREES_PER_SECOND = 2.5
_CANDIDATES = (50.0, 60.0)
_FAINTEST = 1e-30  # A smaller range, such as a filter's tail in a dropout, vanishes in float32.


def notch_gain(freqs: Array, mains: float) -> Array:
    """Zero-phase gain (1 - exp(-d² / 0.5))², d being the Hz to the nearest harmonic of `mains`.

    It is below -65 dB within 0.1 Hz of a harmonic, and within 0.1 % of one from 2 Hz away.
    """
    distance = freqs - mains * np.maximum(np.round(freqs / mains), 1)
    return np.expm1(-0.5 * (distance / _NOTCH_SIGMA) ** 2) ** 2


def detect_mains(stretches: ArrayLike, sfreq: float) -> float | None:
    """50 or 60 if a line stands out there, else None.

    `stretches` is stretches x samples, each a few seconds long. A line stands out if its power
    is several times the median of the 5 Hz on either side.
    """
    rows = np.atleast_2d(np.asarray(stretches, dtype=float))
    if not rows.size or rows.shape[1] < sfreq:
        return None
    low, high = rows.min(axis=1), rows.max(axis=1)
    live = np.isfinite(low) & np.isfinite(high) & (low + _FAINTEST < high)
    if not live.any():
        return None
    if not live.all():
        rows = rows[live]
    tapered = np.empty(rows.shape, np.float32)
    np.subtract(rows, rows.mean(axis=1, keepdims=True), out=tapered)
    tapered *= _taper(rows.shape[1])
    sizes = np.abs(fft.rfft(tapered, overwrite_x=True))
    least = 1e-9 * sizes.max(axis=1).astype(float) ** 2
    # The mean of few periodograms is noisy, so a short sample needs a taller line.
    best, tallest = None, 6 + 20 / len(rows)
    for mains, around, line in _neighbourhoods(rows.shape[1], sfreq):
        power = sizes[:, around].astype(float) ** 2
        floor = nan_median(power, axis=1) + least
        height = (power[:, line] / floor[:, None]).mean(axis=0).max()
        if height > tallest:
            best, tallest = mains, height
    return best


def harmonics(mains: Iterable[float], highest: float) -> tuple[float, ...]:
    """The multiples of each of `mains`, up to `highest`."""
    return tuple(sorted({k * f for f in mains for k in range(1, int(highest / f) + 1)}))


def without_lines(epochs: Array, sfreq: float, lines: tuple[float, ...]) -> Array:
    """`epochs` (..., samples) less a sine at each of `lines`, of drifting amplitude and phase.

    It is a least-squares fit within each epoch, so unlike a notch it does not ring at a gap.
    """
    if not lines:
        return epochs
    analysis, synthesis = _line_model(epochs.shape[-1], sfreq, lines)
    rows = epochs.reshape(-1, epochs.shape[-1])
    return (rows - rows @ analysis @ synthesis).reshape(epochs.shape)


def clear_of(freqs: Array, lines: tuple[float, ...]) -> Array:
    """Which of `freqs` are away from all `lines`."""
    return (np.abs(freqs[:, None] - np.array(lines)) > MAINS_WIDTH).all(axis=1)


@lru_cache(maxsize=4)
def _line_model(n: int, sfreq: float, lines: tuple[float, ...]) -> tuple[Array, Array]:
    degree = max(round(_DEGREES_PER_SECOND * n / sfreq), 2)
    drifts = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), degree)
    phases = 2 * np.pi * np.outer(np.arange(n) / sfreq, lines)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    basis = (waves[:, :, None] * drifts[:, None]).reshape(n, -1)
    # Without soft ends, large slow waves would leak into the fit, and from there into gamma.
    root = np.sqrt(signal.get_window(("tukey", 0.3), n))
    analysis = (linalg.pinv(basis * root[:, None], rtol=1e-4) * root).T
    return analysis.astype(np.float32), basis.T.astype(np.float32)


@lru_cache(maxsize=8)
def _taper(n: int) -> Array:
    return np.hanning(n).astype(np.float32)


@lru_cache(maxsize=8)
def _neighbourhoods(n: int, sfreq: float) -> list[tuple[float, Array, Array]]:
    """Each candidate below Nyquist, the bins within 5 Hz of it, and which of them are its line."""
    freqs, found = fft.rfftfreq(n, 1 / sfreq), []
    for mains in _CANDIDATES:
        around = np.flatnonzero(np.abs(freqs - mains) <= 5.0)
        if (line := np.abs(freqs[around] - mains) <= 0.5).any():
            found.append((mains, around, line))
    return found
