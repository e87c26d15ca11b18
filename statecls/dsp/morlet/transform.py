"""The complex Morlet transform, scaled so that a unit sine has modulus 1 at any rate.

At centre frequency f the gain is 2 exp(-(v - f)² / (2 σ²)) for v > 0, with σ = f / cycles.
PyWavelets' `cmorB-C` has cycles = π C √(2B); the paper's `cmor5-0.8125` has 8.07.
"""

import re

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from statecls._core.checks import check_choice
from statecls._core.types import Array
from statecls.errors import InputError

WAVELET = "cmor5-0.8125"
ENGINES = ("fast", "pywt")

TAIL = 5.0
"""Standard deviations at which a Gaussian is cut: 4e-6 of its peak."""

_NYQUIST_MARGIN = 3.0  # Standard deviations that must fit below Nyquist: 1 % of the peak.


def wavelet_cycles(wavelet: str) -> float:
    """Centre frequency over spectral standard deviation of PyWavelets' `cmorB-C`."""
    bandwidth, centre = _parameters(wavelet)
    return float(np.pi * centre * np.sqrt(2 * bandwidth))


def gain(hertz: Array, centre: Array | float, cycles: float) -> Array:
    """The gain at positive frequencies of the wavelet at `centre`."""
    return 2 * np.exp(-0.5 * (cycles * (hertz / centre - 1)) ** 2)


def reach(freq: float, cycles: float) -> float:
    """Seconds on either side of a moment that the wavelet at `freq` sees."""
    return TAIL * cycles / (2 * np.pi * freq)


def highest_frequency(sfreq: float, cycles: float) -> float:
    """The highest centre frequency whose wavelet fits below Nyquist."""
    return sfreq / 2 / (1 + _NYQUIST_MARGIN / cycles)


def checked_frequencies(name: str, given: ArrayLike) -> Array:
    """The argument `name` as an array of centre frequencies."""
    freqs = np.atleast_1d(given)
    numbers = freqs.dtype.kind in "iuf" and freqs.ndim == 1 and np.isfinite(freqs).all()
    if not (numbers and freqs.size and freqs.min() > 0 and len(set(freqs)) == len(freqs)):
        shown = " ".join(repr(given).split())
        raise InputError(f"{name}={shown} must list different frequencies above 0 Hz.")
    return freqs.astype(float)


def morlet_transform(
    signal: ArrayLike,
    sfreq: float,
    freqs: ArrayLike,
    *,
    wavelet: str = WAVELET,
    engine: str = "fast",
) -> Array:
    """Complex coefficients at the full rate, frequencies x samples.

    The modulus is the amplitude, and the angle is 0 at a cosine's crest. The signal is mirrored
    at its ends. `engine="pywt"` computes the same through `pywt.cwt`.
    """
    check_choice("engine", engine, ENGINES)
    samples, centres = np.asarray(signal, dtype=float), np.atleast_1d(freqs).astype(float)
    cycles = wavelet_cycles(wavelet)
    if samples.ndim != 1 or not samples.size or not np.isfinite(samples).all():
        raise InputError("The signal must be one channel without NaN: pass one unbroken stretch.")
    if not (centres.size and centres.min() > 0 and centres.max() < sfreq / 2):
        raise InputError(f"Frequencies must lie between 0 and Nyquist, {sfreq / 2:g} Hz.")
    margin = int(np.ceil(reach(centres.min(), cycles) * sfreq))
    size = fft.next_fast_len(len(samples) + 2 * margin, real=True)
    padded = np.pad(samples - samples.mean(), (margin, size - len(samples) - margin), "reflect")
    if engine == "pywt":
        coefficients = pywt_coefficients(padded, sfreq, centres, wavelet)
    else:
        gains = gain(fft.rfftfreq(size, 1 / sfreq), centres[:, None], cycles)
        coefficients = fft.ifft(fft.rfft(padded) * gains, size, overwrite_x=True)
    return coefficients[:, margin : margin + len(samples)]


def pywt_coefficients(samples: Array, sfreq: float, freqs: ArrayLike, wavelet: str) -> Array:
    """`pywt.cwt` of a block, freed of its dependence on the sampling rate.

    PyWavelets averages the wavelet over each sample (a sinc in frequency), scales by √scale / 2,
    and centres it only to within a sample. All three are undone here.
    """
    size = len(samples)
    equalised = fft.irfft(fft.rfft(samples) / np.sinc(fft.rfftfreq(size)), size)
    rows = []
    for scale in _parameters(wavelet)[1] * sfreq / np.atleast_1d(freqs):
        row, delay = _pywt_row(equalised, scale, wavelet)
        advance = np.exp(2j * np.pi * fft.fftfreq(size) * delay)
        rows.append(fft.ifft(fft.fft(row) * advance) * 2 / np.sqrt(scale))
    return np.array(rows)


def _pywt_row(samples: Array, scale: float, wavelet: str) -> tuple[Array, float]:
    """One row of `pywt.cwt`, and by how many samples it is late.

    PyWavelets looks the wavelet up in a table of 2**precision points, rounding down. Uneven
    steps through that table let slow rows answer fast tones, so the table is sized for this
    scale, and its bounds are set to put a whole number of points in each sample.
    """
    import pywt

    mother = pywt.ContinuousWavelet(wavelet)
    least_span = 2 * TAIL * np.sqrt(mother.bandwidth_frequency / 2) * scale
    precision = max(int(np.ceil(np.log2(least_span))) + 5, 14)
    steps = 2**precision - 1
    span = steps / (steps // least_span)
    # The bounds are stored in single precision; just inside, rounding down never slips.
    mother.upper_bound = float(np.nextafter(np.float32(span / scale / 2), np.float32(0)))
    mother.lower_bound = -mother.upper_bound
    row = pywt.cwt(samples, [scale], mother, method="fft", precision=precision)[0][0]
    taps = int(span) + 1
    return row, taps - 1.5 - span / 2 - (taps - 2) // 2


def _parameters(wavelet: str) -> tuple[float, float]:
    match = re.fullmatch(r"cmor(\d+\.?\d*)-(\d+\.?\d*)", str(wavelet))
    if not match or not float(match[1]) * float(match[2]):
        raise InputError(f"wavelet={wavelet!r} is no complex Morlet: write it like {WAVELET!r}.")
    return float(match[1]), float(match[2])
