"""The filters and measures of van Putten et al. 2015, on signals decimated to `RATE`.

Every band-pass is the paper's: a first-order Butterworth, run forwards and backwards. Its gain is
1 / (1 + ((f² - low · high) / (f · (high - low)))²), which is 1/2 at the edges.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage, signal

from statecls._core.types import Array
from statecls.dsp.modulation import N_BINS

RATE = 4.0
BAND = (0.01, 0.1)
PHASE_FREQS, PHASE_WIDTH = np.linspace(*BAND, 37), 0.005
AMP_FREQS, AMP_WIDTH = np.arange(3.0, 31.0), 4.0
MARGIN = 8.0
"""Seconds that `decimate` and `envelopes` need on either side."""

_ENVELOPE_RATE = 64.0  # At this frequency the highest band's gain is under 1 %.
_DRIFT = 0.003  # Hz. Removing what is slower costs under 1 % at 0.01 Hz.
_PADDING = round(400 * RATE)  # Six time constants of the narrow filters.


def decimate(samples: Array, sfreq: float, times: Array) -> Array:
    """What lies below 1 Hz, at `times` in seconds from the first sample."""
    sos = signal.butter(4, RATE / 4, fs=sfreq, output="sos")
    smooth = signal.sosfiltfilt(sos, samples, padlen=0)
    return np.interp(times * sfreq, np.arange(len(smooth)), smooth)


def envelopes(samples: Array, sfreq: float, edges: Array, freqs: Array) -> Array:
    """Mean Hilbert envelopes between `edges` (seconds), around each of `freqs`: steps x freqs."""
    size = fft.next_fast_len(len(samples), real=True)
    level = samples - np.linspace(samples[0], samples[-1], len(samples))
    points = fft.next_fast_len(round(size / sfreq * _ENVELOPE_RATE))
    spectrum = fft.rfft(level.astype(np.float32), size, norm="forward")[:points]
    gains = _gains(tuple(freqs), sfreq, size, len(spectrum))
    values = np.abs(fft.ifft(spectrum * gains, points, norm="forward", overwrite_x=True))
    cuts = np.round(edges * sfreq * points / size).astype(int)
    return 2 * np.add.reduceat(values[:, : cuts[-1]], cuts[:-1], axis=1).T / np.diff(cuts)[:, None]


def without_drift(slow: Array) -> Array:
    """A decimated stretch without its offset, its trend and whatever is far below the band."""
    level = signal.detrend(slow)
    sos = signal.butter(2, _DRIFT, "highpass", fs=RATE, output="sos")
    return signal.sosfiltfilt(sos, np.pad(level, _PADDING, "reflect"))[_PADDING:-_PADDING]


def analytic(level: Array, low: float, high: float) -> Array:
    """The analytic signal of a stretch `without_drift`, in a band. Phase 0 is the positive peak.

    The stretch is continued by zeros, as a mirror image would pull the phase at its ends.
    """
    filtered = signal.sosfiltfilt(_band_pass(low, high, RATE), np.pad(level, _PADDING), padlen=0)
    whole = signal.hilbert(filtered, fft.next_fast_len(len(filtered)))
    return whole[_PADDING : _PADDING + len(level)]


def phase_bins(wave: Array) -> Array:
    """The bin of an analytic signal's phase, numbered as in `bin_means`."""
    return ((np.angle(wave) + np.pi) * (N_BINS / (2 * np.pi))).astype(int) % N_BINS


def autocorrelation_frequency(wave: Array) -> tuple[float, float]:
    """The frequency from the autocorrelation's zero crossings, and their relative spread.

    Crossings are half a period apart; lags run to half the length. The spread is the standard
    deviation of their distances over the mean. Both are NaN with under three crossings.
    """
    values = signal.correlate(wave, wave, method="fft")[len(wave) - 1 :][: len(wave) // 2]
    before = np.flatnonzero(np.diff(values > 0))
    if len(before) < 3:
        return np.nan, np.nan
    halves = np.diff(before + values[before] / (values[before] - values[before + 1])) / RATE
    return float(0.5 / halves.mean()), float(halves.std(ddof=1) / halves.mean())


def jumps(slow: Array) -> Array:
    """Which samples lie from 3 s before to 10 s after a jump of the baseline.

    At a jump, the medians of the 5 s before and after differ by eight times the upper quartile of
    such differences in the ten minutes around, and most of that happens within a second.
    """
    second = round(RATE)
    medians = ndimage.median_filter(slow, 5 * second + 1, mode="reflect")
    steps = _change(medians, 3 * second)
    usual = ndimage.percentile_filter(steps, 75, min(600 * second, len(steps)), mode="reflect")
    abrupt = _change(slow, second // 2) > 0.7 * ndimage.maximum_filter1d(steps, 10 * second)
    found = abrupt & (steps > 8 * usual)
    return np.convolve(found, np.ones(13 * second))[3 * second :][: len(slow)] > 0


def density_ratio(stretches: list[Array]) -> float:
    """Power per hertz in the band over that at 0.3-0.8 Hz; the median of pieces of 100 s.

    EEG grows towards low frequencies, so that only a high-pass filter brings this well below 1.
    """
    size, ratios = round(RATE / BAND[0]), []
    for slow in (stretch for stretch in stretches if len(stretch) >= size):
        freqs, _, power = signal.spectrogram(slow, RATE, "hann", size, size // 2, detrend="linear")
        inside, above = (
            power[(freqs >= low) & (freqs <= high)].mean(axis=0) for low, high in (BAND, (0.3, 0.8))
        )
        ratios.extend(inside[above > 0] / above[above > 0])
    return float(np.median(ratios)) if ratios else np.nan


def _change(values: Array, reach: int) -> Array:
    padded = np.pad(values, reach, "edge")
    return np.abs(padded[2 * reach :] - padded[: -2 * reach])


@lru_cache(maxsize=128)
def _band_pass(low: float, high: float, sfreq: float) -> Array:
    return signal.butter(1, (low, high), "bandpass", fs=sfreq, output="sos")


@lru_cache(maxsize=4)
def _gains(freqs: tuple[float, ...], sfreq: float, size: int, n_bins: int) -> Array:
    bins = np.arange(n_bins) * sfreq / size
    filters = (_band_pass(f - AMP_WIDTH / 2, f + AMP_WIDTH / 2, sfreq) for f in freqs)
    responses = [signal.sosfreqz(sos, bins, fs=sfreq)[1] for sos in filters]
    return np.square(np.abs(responses)).astype(np.float32)
