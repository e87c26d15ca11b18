"""The filters and measures of van Putten et al. 2015, on signals decimated to `RATE`.

Every band-pass is the paper's: a first-order Butterworth filter, run forwards and backwards. Its
gain is 1 / (1 + ((f² - low · high) / (f · (high - low)))²), which is 1/2 at the band edges.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage, signal

from statecls._core.types import Array
from statecls.dsp.modulation import N_BINS

RATE = 4.0  # Hz: the sampling rate after decimation.
BAND = (0.01, 0.1)  # Hz: the infraslow band.
# The centres and widths, in Hz, of the bands that give phase and amplitude.
PHASE_FREQS, PHASE_WIDTH = np.linspace(*BAND, 37), 0.005
AMP_FREQS, AMP_WIDTH = np.arange(3.0, 31.0), 4.0
MARGIN = 8.0  # Seconds of signal that `decimate` and `envelopes` need on either side.

_ENVELOPE_RATE = 64.0  # Hz. At this frequency, the gain of the highest band is under 1 %.
_DRIFT_CUTOFF = 0.003  # Hz. This high-pass loses under 1 % of the amplitude at 0.01 Hz.
_PADDING = round(400 * RATE)  # Samples: six time constants of the narrow phase filters.


def decimate(samples: Array, sfreq: float, times: Array) -> Array:
    """Low-pass filter at 1 Hz, and sample at `times`, in seconds from the first sample."""
    sos = signal.butter(4, RATE / 4, fs=sfreq, output="sos")
    smooth = signal.sosfiltfilt(sos, samples, padlen=0)
    return np.interp(times * sfreq, np.arange(len(smooth)), smooth)


def envelopes(samples: Array, sfreq: float, edges: Array, freqs: Array) -> Array:
    """The mean Hilbert envelope between consecutive `edges` (seconds): intervals x `freqs`."""
    size = fft.next_fast_len(len(samples), real=True)
    # Bring both ends to zero, so that the FFT sees no step where the signal wraps around.
    detrended = samples - np.linspace(samples[0], samples[-1], len(samples))
    points = fft.next_fast_len(round(size / sfreq * _ENVELOPE_RATE))
    spectrum = fft.rfft(detrended.astype(np.float32), size, norm="forward")[:points]
    gains = _amplitude_gains(tuple(freqs), sfreq, size, len(spectrum))
    values = np.abs(fft.ifft(spectrum * gains, points, norm="forward", overwrite_x=True))
    cuts = np.round(edges * sfreq * points / size).astype(int)
    return 2 * np.add.reduceat(values[:, : cuts[-1]], cuts[:-1], axis=1).T / np.diff(cuts)[:, None]


def without_drift(slow: Array) -> Array:
    """Remove the offset, the linear trend and frequencies far below the band, after decimation."""
    detrended = signal.detrend(slow)
    sos = signal.butter(2, _DRIFT_CUTOFF, "highpass", fs=RATE, output="sos")
    return signal.sosfiltfilt(sos, np.pad(detrended, _PADDING, "reflect"))[_PADDING:-_PADDING]


def analytic(detrended: Array, low: float, high: float) -> Array:
    """Band-pass the result of `without_drift`, and return its analytic signal.

    The phase is 0 at a positive peak. The signal is padded with zeros, because mirroring it would
    bias the phase at its ends.
    """
    filtered = signal.sosfiltfilt(
        _band_pass(low, high, RATE), np.pad(detrended, _PADDING), padlen=0
    )
    padded = signal.hilbert(filtered, fft.next_fast_len(len(filtered)))
    return padded[_PADDING : _PADDING + len(detrended)]


def phase_bins(wave: Array) -> Array:
    """The bin of an analytic signal's phase, numbered as in `bin_means`."""
    return ((np.angle(wave) + np.pi) * (N_BINS / (2 * np.pi))).astype(int) % N_BINS


def autocorrelation_frequency(wave: Array) -> tuple[float, float]:
    """Return the frequency in Hz and its variability, from the autocorrelation.

    The zero crossings at lags up to half the signal's length are half a period apart. The
    variability is the coefficient of variation of their distances. Both results are NaN if there
    are fewer than three crossings.
    """
    values = signal.correlate(wave, wave, method="fft")[len(wave) - 1 :][: len(wave) // 2]
    before = np.flatnonzero(np.diff(values > 0))
    if len(before) < 3:
        return np.nan, np.nan
    crossings = before + values[before] / (values[before] - values[before + 1])  # Interpolated.
    half_periods = np.diff(crossings) / RATE
    return float(0.5 / half_periods.mean()), float(half_periods.std(ddof=1) / half_periods.mean())


def jumps(slow: Array) -> Array:
    """Mask of the samples from 3 s before to 10 s after each jump of the baseline.

    At a jump, the medians of the 5 s before and the 5 s after differ by over eight times the upper
    quartile of such differences in the surrounding ten minutes. Also, over 70 % of the change
    happens within one second.
    """
    second = round(RATE)
    medians = ndimage.median_filter(slow, 5 * second + 1, mode="reflect")
    steps = _centred_difference(medians, 3 * second)
    upper_quartile = ndimage.percentile_filter(
        steps, 75, min(600 * second, len(steps)), mode="reflect"
    )
    abrupt = _centred_difference(slow, second // 2) > 0.7 * ndimage.maximum_filter1d(
        steps, 10 * second
    )
    is_jump = abrupt & (steps > 8 * upper_quartile)
    return np.convolve(is_jump, np.ones(13 * second))[3 * second :][: len(slow)] > 0


def density_ratio(stretches: list[Array]) -> float:
    """The power density at 0.01-0.1 Hz over that at 0.3-0.8 Hz, as the median over 100 s epochs.

    EEG power rises towards low frequencies, so a ratio well below 1 reveals a high-pass filter.
    """
    size, ratios = round(RATE / BAND[0]), []
    for slow in (stretch for stretch in stretches if len(stretch) >= size):
        freqs, _, power = signal.spectrogram(slow, RATE, "hann", size, size // 2, detrend="linear")
        inside, above = (
            power[(freqs >= low) & (freqs <= high)].mean(axis=0) for low, high in (BAND, (0.3, 0.8))
        )
        ratios.extend(inside[above > 0] / above[above > 0])
    return float(np.median(ratios)) if ratios else np.nan


def _centred_difference(values: Array, offset: int) -> Array:
    """The absolute difference between the values `offset` samples after and before each sample."""
    padded = np.pad(values, offset, "edge")
    return np.abs(padded[2 * offset :] - padded[: -2 * offset])


@lru_cache(maxsize=128)
def _band_pass(low: float, high: float, sfreq: float) -> Array:
    return signal.butter(1, (low, high), "bandpass", fs=sfreq, output="sos")


@lru_cache(maxsize=4)
def _amplitude_gains(freqs: tuple[float, ...], sfreq: float, size: int, n_bins: int) -> Array:
    """Bands x FFT bins: the gain of each amplitude filter, run forwards and backwards."""
    bins = np.arange(n_bins) * sfreq / size
    filters = (_band_pass(f - AMP_WIDTH / 2, f + AMP_WIDTH / 2, sfreq) for f in freqs)
    responses = [signal.sosfreqz(sos, bins, fs=sfreq)[1] for sos in filters]
    return np.square(np.abs(responses)).astype(np.float32)
