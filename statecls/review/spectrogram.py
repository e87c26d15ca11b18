"""The spectrogram of the overview. Days of EEG are sampled, with one short window per column."""

from copy import copy
from typing import Any

import numpy as np
from scipy.signal import detrend, get_window

from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls.dsp.arrays import nan_mean
from statecls.review.pages import by_rate, read_samples

_WINDOW = 2.0  # Seconds, so that rows are 0.5 Hz apart.
_BAND = (0.9, 30.1)  # Hz.
_MAX_READ_WHOLE = 600.0  # Seconds. Of a longer span, only the columns' own windows are read.
_MAX_CHANNELS_WHOLE, _MAX_CHANNELS_SAMPLED = 24, 6
_MIN_RANGE = 30.0  # Decibels that the colours span at least, so that steady EEG looks steady.


def spectrogram(
    recording: Recording, start: float, seconds: float, columns: int
) -> tuple[dict[str, Any], Array]:
    """The size and top frequency of an image, and its levels with the highest frequency first.

    A level is from 1 to 255, or 0 without signal. It shows the channels' mean power in decibels,
    times the frequency, which evens out the 1/f slope of EEG.
    """
    is_sampled = seconds > _MAX_READ_WHOLE
    chosen = _some_channels(recording, _MAX_CHANNELS_SAMPLED if is_sampled else _MAX_CHANNELS_WHOLE)
    sfreq = chosen.sfreq
    size = max(round(_WINDOW * sfreq), 2)
    centres = start + (np.arange(columns) + 0.5) * seconds / columns
    firsts = np.round(centres * sfreq).astype(int) - size // 2
    firsts = np.clip(firsts, 0, max(round(recording.duration * sfreq) - size, 0))
    if is_sampled:
        windows = (read_samples(chosen, first, first + size, {}) for first in firsts)
    else:
        whole = read_samples(chosen, firsts[0], firsts[-1] + size, {})
        windows = (whole[:, first : first + size] for first in firsts - firsts[0])
    frequencies, taper = np.fft.rfftfreq(size, 1 / sfreq), get_window("hann", size)
    rows = np.flatnonzero((frequencies >= _BAND[0]) & (frequencies <= _BAND[1]))
    power = np.empty((len(rows), columns))
    for column, window in enumerate(windows):
        spectra = np.fft.rfft(detrend(window, type="constant") * taper)[:, rows]
        power[:, column] = nan_mean(np.abs(spectra) ** 2) * frequencies[rows]
    top = float(frequencies[rows].max(initial=0))
    return {"rows": len(rows), "columns": columns, "top": top}, _levels(power[::-1])


def _some_channels(recording: Recording, most: int) -> Recording:
    """Up to `most` channels of the commonest sampling rate, spread evenly over their order."""
    chosen = copy(max(by_rate(recording), key=lambda group: len(group.signals)))
    indices = np.unique(np.linspace(0, len(chosen.signals) - 1, most).round().astype(int))
    chosen.signals = tuple(chosen.signals[i] for i in indices)
    return chosen


def _levels(power: Array) -> Array:
    levels, has_signal = np.zeros(power.shape, np.uint8), np.isfinite(power) & (power > 0)
    if has_signal.any():
        decibels = 10 * np.log10(power[has_signal])
        low, high = np.percentile(decibels, [2, 99.8])
        levels[has_signal] = np.interp(decibels, [low, max(high, low + _MIN_RANGE)], [1, 255])
    return levels
