"""The complex Morlet transform, scaled so that a unit sine has modulus 1 at any rate.

At centre frequency f the gain is 2 exp(-(v - f)² / (2 σ²)) for v > 0, with σ = f / cycles.
PyWavelets' `cmorB-C` has cycles = π C √(2B); the default, `cmor5-0.8125`, has 8.07.
"""

import re

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from statecls._core.checks import check_choice
from statecls._core.types import Array
from statecls.errors import InputError

WAVELET = "cmor5-0.8125"  # The wavelet of Grigorovsky et al. 2020.
ENGINES = ("fast", "pywt")

# Standard deviations at which a Gaussian is truncated, where it is 4e-6 of its peak.
TAIL = 5.0

# Standard deviations of a wavelet's spectrum that must fit below Nyquist. The gain there is 1 % of
# its peak.
_NYQUIST_MARGIN = 3.0


def wavelet_cycles(wavelet: str) -> float:
    """The number of cycles of a `cmorB-C` wavelet: its centre frequency over its spectral σ."""
    bandwidth, centre = _parse_wavelet(wavelet)
    return float(np.pi * centre * np.sqrt(2 * bandwidth))


def wavelet_gain(freqs: Array, centre: Array | float, cycles: float) -> Array:
    """The gain of the wavelet at `centre` Hz, at the positive frequencies `freqs`."""
    return 2 * np.exp(-0.5 * (cycles * (freqs / centre - 1)) ** 2)


def wavelet_reach(freq: float, cycles: float) -> float:
    """Seconds from the centre of the wavelet at `freq` Hz to where it is truncated."""
    return TAIL * cycles / (2 * np.pi * freq)


def highest_frequency(sfreq: float, cycles: float) -> float:
    """The highest centre frequency whose wavelet fits below Nyquist."""
    return sfreq / 2 / (1 + _NYQUIST_MARGIN / cycles)


def checked_frequencies(name: str, given: ArrayLike) -> Array:
    """Return the argument called `name` as an array of centre frequencies, or refuse it."""
    freqs = np.atleast_1d(given)
    is_numeric = freqs.dtype.kind in "iuf" and freqs.ndim == 1 and np.isfinite(freqs).all()
    if not (is_numeric and freqs.size and freqs.min() > 0 and len(set(freqs)) == len(freqs)):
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
    """Compute the complex Morlet wavelet transform of one channel.

    It is scaled so that a sine of amplitude 1 has modulus 1 at any sampling rate. The signal's mean
    is removed, and the signal is mirrored at its ends.

    Parameters
    ----------
    signal
        The samples of one channel, without NaN.
    sfreq
        The sampling rate in Hz.
    freqs
        The centre frequencies in Hz, above 0 and below half the sampling rate.
    wavelet
        A complex Morlet wavelet by its PyWavelets name, `cmorB-C`, with bandwidth B and centre
        frequency C.
    engine
        `"fast"` multiplies in the frequency domain. `"pywt"` computes the same through `pywt.cwt`,
        more slowly.

    Returns
    -------
    ndarray
        Complex coefficients, as frequencies x samples. The modulus is the amplitude in the signal's
        unit, and the angle is the phase, which is 0 at the peak of a cosine.

    References
    ----------
    Grigorovsky et al. (2020). Delta-gamma phase-amplitude coupling as a biomarker of postictal
    generalized EEG suppression. Brain Communications. doi:10.1093/braincomms/fcaa182

    Examples
    --------
    >>> import numpy as np
    >>> from statecls.dsp import morlet_transform
    >>> signal = 3 * np.cos(2 * np.pi * 10 * np.arange(400) / 100)
    >>> np.abs(morlet_transform(signal, 100, [10, 30]))[:, 200].round(2)
    array([3., 0.])
    """
    check_choice("engine", engine, ENGINES)
    samples, centres = np.asarray(signal, dtype=float), np.atleast_1d(freqs).astype(float)
    cycles = wavelet_cycles(wavelet)
    if samples.ndim != 1 or not samples.size or not np.isfinite(samples).all():
        raise InputError("The signal must be one channel without NaN: pass one continuous segment.")
    if not (centres.size and centres.min() > 0 and centres.max() < sfreq / 2):
        raise InputError(f"Frequencies must lie between 0 and Nyquist, {sfreq / 2:g} Hz.")
    margin = int(np.ceil(wavelet_reach(centres.min(), cycles) * sfreq))
    size = fft.next_fast_len(len(samples) + 2 * margin, real=True)
    padded = np.pad(samples - samples.mean(), (margin, size - len(samples) - margin), "reflect")
    if engine == "pywt":
        coefficients = pywt_coefficients(padded, sfreq, centres, wavelet)
    else:
        gains = wavelet_gain(fft.rfftfreq(size, 1 / sfreq), centres[:, None], cycles)
        coefficients = fft.ifft(fft.rfft(padded) * gains, size, overwrite_x=True)
    return coefficients[:, margin : margin + len(samples)]


def pywt_coefficients(samples: Array, sfreq: float, freqs: ArrayLike, wavelet: str) -> Array:
    """`pywt.cwt` of a block, corrected so that it does not depend on the sampling rate.

    PyWavelets averages the wavelet over each sample (a sinc in frequency), scales it by √scale / 2,
    and centres it only to within a sample. All three are undone here.
    """
    size = len(samples)
    equalised = fft.irfft(fft.rfft(samples) / np.sinc(fft.rfftfreq(size)), size)
    rows = []
    for scale in _parse_wavelet(wavelet)[1] * sfreq / np.atleast_1d(freqs):
        row, delay = _pywt_row(equalised, scale, wavelet)
        advance = np.exp(2j * np.pi * fft.fftfreq(size) * delay)
        rows.append(fft.ifft(fft.fft(row) * advance) * 2 / np.sqrt(scale))
    return np.array(rows)


def _pywt_row(samples: Array, scale: float, wavelet: str) -> tuple[Array, float]:
    """One row of `pywt.cwt`, and its delay in samples.

    PyWavelets looks the wavelet up in a table of 2**precision points, rounding the index down.
    Uneven steps through that table make low-frequency rows respond to high-frequency tones. So the
    table is sized for this scale, with bounds that put a whole number of points in a sample.
    """
    import pywt

    mother = pywt.ContinuousWavelet(wavelet)
    min_span = 2 * TAIL * np.sqrt(mother.bandwidth_frequency / 2) * scale
    precision = max(int(np.ceil(np.log2(min_span))) + 5, 14)
    steps = 2**precision - 1
    span = steps / (steps // min_span)
    # The bounds are stored in single precision. Taking the next smaller value keeps an index from
    # being rounded down to the previous point.
    mother.upper_bound = float(np.nextafter(np.float32(span / scale / 2), np.float32(0)))
    mother.lower_bound = -mother.upper_bound
    row = pywt.cwt(samples, [scale], mother, method="fft", precision=precision)[0][0]
    taps = int(span) + 1
    return row, taps - 1.5 - span / 2 - (taps - 2) // 2


def _parse_wavelet(wavelet: str) -> tuple[float, float]:
    """The bandwidth B and the centre frequency C in the name `cmorB-C`."""
    match = re.fullmatch(r"cmor(\d+\.?\d*)-(\d+\.?\d*)", str(wavelet))
    if not match or not float(match[1]) * float(match[2]):
        raise InputError(f"wavelet={wavelet!r} is no complex Morlet: write it like {WAVELET!r}.")
    return float(match[1]), float(match[2])
