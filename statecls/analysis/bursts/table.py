"""The table of bursts: the time, duration, amplitude and frequency content of each."""

from collections.abc import Sequence
from math import ceil

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import BURST, SUPPRESSION, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.dsp.multitaper_spectrum import multitaper

_BANDS = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}
_FMIN, _FMAX = 0.5, 30.0  # Hz: the range that the bands cover.
_SPECTRAL_COLUMNS = ["power", "peak_frequency", "edge_frequency", *_BANDS]
_MAX_MEASURED_SECONDS = 30.0  # Of each burst. Activity that lasts longer is continuous EEG.
_BLOCK_SECONDS = 600.0  # The bursts that start within one such block are read together.
_MAX_WINDOW_SECONDS = 4  # For a burst's spectrum.


def episode_table(states: StateSequence) -> pd.DataFrame:
    """A row per burst and suppression: `onset`, `duration`, `state` and `censored`.

    An episode is complete only if the other state lies on both sides of it. Next to an artifact,
    a gap or an end of the recording it is censored: it lasted at least that long.
    """
    rows = pd.DataFrame(list(states), columns=["onset", "end", "state"])
    rows = rows[rows["state"].isin([BURST, SUPPRESSION])].reset_index(drop=True)
    onset, end, state = rows["onset"].astype(float), rows["end"].astype(float), rows["state"]
    onset_seen = (onset - end.shift() <= TIME_TOLERANCE) & (state != state.shift())
    end_seen = onset_seen.shift(-1, fill_value=False)
    censored = ~(onset_seen & end_seen)
    return pd.DataFrame(
        {"onset": onset, "duration": end - onset, "state": state, "censored": censored}
    )


def burst_table(recording: Recording, states: StateSequence) -> pd.DataFrame:
    """Measure the amplitude and the spectrum of each burst, over its first 30 s.

    Each burst is measured in the channel that has the median amplitude in it, so that a single bad
    electrode has no effect. Spectra are multitaper estimates at 0.5-30 Hz, with a time-bandwidth
    product of 2 and windows of 1 to 4 s. Their columns are NaN for a burst shorter than 1 s.

    Parameters
    ----------
    recording
        The recording.
    states
        Its bursts and suppressions, such as `segment_bursts(recording).states`.

    Returns
    -------
    pandas.DataFrame
        A row per burst, with the columns:

        - `onset`, `duration`: in seconds.
        - `censored`: whether an artifact, a gap or an end of the recording cut it short.
        - `channel`: the channel in which it was measured.
        - `amplitude`: peak to peak, in the channel's unit.
        - `power`: in the square of that unit.
        - `peak_frequency`: the frequency of the highest power, in Hz.
        - `edge_frequency`: the frequency below which 95 % of the power lies, in Hz.
        - `delta`, `theta`, `alpha`, `beta`: the fraction of the power at 0.5-4, 4-8, 8-13 and
          13-30 Hz.

    Examples
    --------
    >>> from statecls import analysis, simulate
    >>> recording = simulate.burst_recording(60, sfreq=128)
    >>> bursts = analysis.burst_table(recording, recording.events)
    >>> list(bursts.columns[:5])
    ['onset', 'duration', 'censored', 'channel', 'amplitude']
    """
    episodes = episode_table(states)
    bursts = episodes[episodes["state"] == BURST].drop(columns="state").reset_index(drop=True)
    channels = [recording.pick(name) for name in recording.channels]
    starts = bursts["onset"].to_numpy()
    ends = starts + np.minimum(bursts["duration"], _MAX_MEASURED_SECONDS)
    intervals = np.minimum(np.column_stack([starts, ends]), recording.duration)
    block_starts = np.flatnonzero(np.diff(starts // _BLOCK_SECONDS)) + 1
    blocks = np.split(intervals, block_starts) if starts.size else []
    rows = []
    for block in track(blocks, "Bursts", len(blocks)):
        rows += _measure_bursts(channels, block)
    dtypes = {"channel": "str"} | dict.fromkeys(["amplitude", *_SPECTRAL_COLUMNS], "float")
    return bursts.join(pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes))


def _measure_bursts(channels: Sequence[Recording], intervals: Array) -> list[tuple[object, ...]]:
    """The channel, amplitude and spectral measures for each (start, end) row of one block."""
    block_start, block_end = intervals[0, 0], intervals[-1, 1]
    data, sample_bounds, peak_to_peak = [], [], []
    for channel in channels:
        # The extra NaN makes the end of the last burst a valid index for reduceat.
        samples = np.append(channel.get_data(block_start, block_end)[0], np.nan)
        bounds = np.round(intervals * channel.sfreq).astype(int)
        bounds -= round(block_start * channel.sfreq)
        edges = bounds.ravel()
        ranges = np.fmax.reduceat(samples, edges) - np.fmin.reduceat(samples, edges)
        data.append(samples)
        sample_bounds.append(bounds)
        peak_to_peak.append(ranges[::2])  # The odd entries lie between bursts.
    amplitudes = np.array(peak_to_peak)
    # Flat channels become NaN, which sorts last and so stays out of the median.
    valid = np.where(amplitudes > 0, amplitudes, np.nan)
    median_rank = np.isfinite(valid).sum(axis=0) // 2
    median_channels = np.argsort(valid, axis=0)[median_rank, np.arange(len(intervals))]
    rows = []
    for burst, i in enumerate(median_channels):
        start, stop = sample_bounds[i][burst]
        measures = _spectral_measures(data[i][start:stop], channels[i].sfreq)
        rows.append((channels[i].channels[0], amplitudes[i, burst], *measures))
    return rows


def _spectral_measures(samples: Array, sfreq: float) -> list[float]:
    """The values of `_SPECTRAL_COLUMNS` for one burst."""
    missing = [np.nan] * len(_SPECTRAL_COLUMNS)
    window_size = round(min(samples.size // sfreq, _MAX_WINDOW_SECONDS) * sfreq)  # Whole seconds.
    if not window_size:
        return missing
    # Cover the burst with as few windows as possible, overlapping where necessary.
    n_windows = ceil(samples.size / window_size)
    starts = np.linspace(0, samples.size - window_size, n_windows).astype(int)
    windows = samples[starts[:, None] + np.arange(window_size)]
    windows = windows[np.ptp(windows, axis=1) > 0]  # Neither flat nor with missing samples.
    if not windows.size:
        return missing
    spectrum = multitaper(windows, sfreq, time_bandwidth=2, fmax=_FMAX)
    in_range = (spectrum.freqs >= _FMIN) & (spectrum.freqs < _FMAX)
    freqs, density = spectrum.freqs[in_range], spectrum.power.mean(axis=0)[in_range]
    total = density.sum()
    edge_frequency = freqs[np.searchsorted(np.cumsum(density), 0.95 * total)]
    fractions = [
        density[(freqs >= low) & (freqs < high)].sum() / total for low, high in _BANDS.values()
    ]
    power = total * sfreq / window_size  # The density times the width of a frequency bin.
    return [power, freqs[density.argmax()], edge_frequency, *fractions]
