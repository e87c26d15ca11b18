"""The table of bursts: the time, duration, amplitude and frequency content of each."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from math import ceil

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.signals import alike_signals
from statecls._core.states import BURST, SUPPRESSION, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls._runtime.threads import threaded_map
from statecls.dsp.multitaper_spectrum import multitaper

_BANDS = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}
_FMIN, _FMAX = 0.5, 30.0  # Hz: the range that the bands cover.
_SPECTRAL_COLUMNS = ["power", "peak_frequency", "edge_frequency", *_BANDS]
_MAX_MEASURED_SECONDS = 30.0  # Of each burst. Activity that lasts longer is continuous EEG.
_BLOCK_SAMPLES = 2**22  # Over all channels. The bursts that start in one block are read together.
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
    groups = [
        recording.pick([recording.channels[i] for i in group])
        for group in alike_signals(recording.signals)
    ]
    starts = bursts["onset"].to_numpy()
    ends = starts + np.minimum(bursts["duration"], _MAX_MEASURED_SECONDS)
    intervals = np.minimum(np.column_stack([starts, ends]), recording.duration)
    block_seconds = _BLOCK_SAMPLES / sum(signal.sfreq for signal in recording.signals)
    block_starts = np.flatnonzero(np.diff(starts // block_seconds)) + 1
    blocks = np.split(intervals, block_starts) if starts.size else []
    measured = threaded_map(partial(_measure_bursts, groups), blocks, -1)
    rows = [row for block in track(measured, "Bursts", len(blocks)) for row in block]
    dtypes = {"channel": "str"} | dict.fromkeys(["amplitude", *_SPECTRAL_COLUMNS], "float")
    return bursts.join(pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes))


def _measure_bursts(groups: Sequence[Recording], intervals: Array) -> list[tuple[object, ...]]:
    """The channel, amplitude and spectral measures for each (start, end) row of one block.

    Each of `groups` has the channels of one sampling rate.
    """
    block_start, block_end = intervals[0, 0], intervals[-1, 1]
    channels, peak_to_peak = [], []
    for group in groups:
        data = group.get_data(block_start, block_end)
        bounds = np.round(intervals * group.sfreq).astype(int) - round(block_start * group.sfreq)
        channels += [(s, samples, bounds) for s, samples in zip(group.signals, data, strict=True)]
        peak_to_peak.append(_ranges(data, bounds))
    amplitudes = np.concatenate(peak_to_peak)
    # Flat channels become NaN, which sorts last and so stays out of the median.
    valid = np.where(amplitudes > 0, amplitudes, np.nan)
    median_rank = np.isfinite(valid).sum(axis=0) // 2
    median_channels = np.argsort(valid, axis=0)[median_rank, np.arange(len(intervals))]

    # The spectra of all windows of one rate and length are computed together.
    rows = []
    alike: dict[tuple[float, int], dict[int, Array]] = defaultdict(dict)
    for burst, i in enumerate(median_channels):
        signal, samples, bounds = channels[i]
        rows.append((signal.name, amplitudes[i, burst]))
        if (windows := _covering_windows(samples[slice(*bounds[burst])], signal.sfreq)).size:
            alike[signal.sfreq, windows.shape[1]][burst] = windows
    measures = np.full((len(rows), len(_SPECTRAL_COLUMNS)), np.nan)
    for (sfreq, _), bursts in alike.items():
        measures[list(bursts)] = _spectral_measures(list(bursts.values()), sfreq)
    return [(*row, *values) for row, values in zip(rows, measures.tolist(), strict=True)]


def _ranges(data: Array, bounds: Array) -> Array:
    """Channels x bursts: the maximum minus the minimum between each pair of `bounds`."""
    edges, n_samples = bounds.ravel(), data.shape[1]
    inside = edges[edges < n_samples]  # `reduceat` takes no index at the end.
    ranges = np.full((len(data), len(edges)), np.nan)
    highest, lowest = (extreme.reduceat(data, inside, axis=1) for extreme in (np.fmax, np.fmin))
    ranges[:, edges < n_samples] = highest - lowest
    return ranges[:, ::2]  # The odd entries lie between bursts.


def _covering_windows(samples: Array, sfreq: float) -> Array:
    """As few windows of whole seconds as cover a burst, without those that have no signal."""
    size = round(min(samples.size // sfreq, _MAX_WINDOW_SECONDS) * sfreq)
    if not size:
        return np.empty((0, 0))
    starts = np.linspace(0, samples.size - size, ceil(samples.size / size)).astype(int)
    windows = samples[starts[:, None] + np.arange(size)]
    return windows[np.ptp(windows, axis=1) > 0]  # Neither flat nor with missing samples.


def _spectral_measures(bursts: Sequence[Array], sfreq: float) -> Array:
    """Bursts x `_SPECTRAL_COLUMNS`, from each burst's windows, which all have one length."""
    windows, counts = np.concatenate(bursts), np.array([len(burst) for burst in bursts])
    spectrum = multitaper(windows, sfreq, time_bandwidth=2, fmax=_FMAX)
    in_range = (spectrum.freqs >= _FMIN) & (spectrum.freqs < _FMAX)
    sums = np.add.reduceat(spectrum.power, counts.cumsum() - counts)
    freqs, density = spectrum.freqs[in_range], sums[:, in_range] / counts[:, None]
    total = density.sum(axis=1)
    edge_frequency = freqs[(density.cumsum(axis=1) < 0.95 * total[:, None]).sum(axis=1)]
    fractions = [
        density[:, (freqs >= low) & (freqs < high)].sum(axis=1) / total
        for low, high in _BANDS.values()
    ]
    power = total * sfreq / windows.shape[1]  # The density times the width of a frequency bin.
    return np.column_stack([power, freqs[density.argmax(axis=1)], edge_frequency, *fractions])
