"""One row for each burst: when, how long, how large, and what frequencies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from statecls._core.recording import Recording
from statecls._core.states import BURST, SUPPRESSION, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.dsp.multitaper_spectrum import multitaper

_BANDS = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}
_SPECTRAL = ["power", "peak_frequency", "edge_frequency", *_BANDS]
_MEASURED = 30.0
"""Seconds of a burst that are measured. Longer activity is continuous EEG."""
_BLOCK = 600.0
_LONGEST_WINDOW = 4


def episode_table(states: StateSequence) -> pd.DataFrame:
    """Each burst and suppression: `onset`, `duration`, `state` and `censored`.

    One is complete only with the other state on both sides. Beside an artifact, a gap or an end
    of the recording it is censored: it lasted at least that long.
    """
    rows = pd.DataFrame(list(states), columns=["onset", "end", "state"])
    rows = rows[rows["state"].isin([BURST, SUPPRESSION])].reset_index(drop=True)
    onset, end = rows["onset"].astype(float), rows["end"].astype(float)
    follows = (onset - end.shift() <= TIME_TOLERANCE) & (rows["state"] != rows["state"].shift())
    censored = ~(follows & follows.shift(-1, fill_value=False))
    return pd.DataFrame(
        {"onset": onset, "duration": end - onset, "state": rows["state"], "censored": censored}
    )


def burst_table(recording: Recording, states: StateSequence) -> pd.DataFrame:
    """One row per burst, measured over its first 30 s.

    Returns
    -------
    onset, duration, censored
        In seconds; a censored burst was cut short by an artifact, a gap or the recording's edge.
    channel, amplitude
        Maximum less minimum, in the channel's unit. Of several channels, the one with the median
        amplitude stands for the burst, so that no single bad electrode does.
    power, peak_frequency, edge_frequency, delta, theta, alpha, beta
        From that channel's multitaper spectrum (TW = 2, windows of 1 to 4 s) at 0.5-30 Hz: its
        power, its peak, the frequency with 95 % of the power below it, and each band's share.
        NaN for a burst shorter than 1 s.
    """
    episodes = episode_table(states)
    bursts = episodes[episodes["state"] == BURST].drop(columns="state").reset_index(drop=True)
    channels = [recording.pick(name) for name in recording.channels]
    starts = bursts["onset"].to_numpy()
    spans = np.column_stack([starts, starts + np.minimum(bursts["duration"], _MEASURED)])
    spans = np.minimum(spans, recording.duration)
    blocks = np.split(spans, np.flatnonzero(np.diff(starts // _BLOCK)) + 1) if starts.size else []
    rows = [row for b in track(blocks, "Bursts", len(blocks)) for row in _measure(channels, b)]
    dtypes = {"channel": "str"} | dict.fromkeys(["amplitude", *_SPECTRAL], "float")
    return bursts.join(pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes))


def _measure(channels: Sequence[Recording], spans: Array) -> list[tuple[object, ...]]:
    """Channel, amplitude and spectral summaries for the (start, end) rows of one block."""
    first, last = spans[0, 0], spans[-1, 1]
    data = [np.append(channel.get_data(first, last)[0], np.nan) for channel in channels]
    bounds = [np.round(spans * c.sfreq).astype(int) - round(first * c.sfreq) for c in channels]
    sizes = np.array(
        [
            (np.fmax.reduceat(x, cuts.ravel()) - np.fmin.reduceat(x, cuts.ravel()))[::2]
            for x, cuts in zip(data, bounds, strict=True)
        ]
    )
    live = np.where(sizes > 0, sizes, np.nan)
    middle = np.isfinite(live).sum(axis=0) // 2
    rows = []
    for i, k in enumerate(np.argsort(live, axis=0)[middle, np.arange(len(spans))]):
        summaries = _summaries(data[k][slice(*bounds[k][i])], channels[k].sfreq)
        rows.append((channels[k].channels[0], sizes[k, i], *summaries))
    return rows


def _summaries(samples: Array, sfreq: float) -> list[float]:
    missing = [np.nan] * len(_SPECTRAL)
    size = round(min(samples.size // sfreq, _LONGEST_WINDOW) * sfreq)
    if not size:
        return missing
    starts = np.linspace(0, samples.size - size, -(-samples.size // size)).astype(int)
    windows = samples[starts[:, None] + np.arange(size)]
    windows = windows[np.ptp(windows, axis=1) > 0]
    if not windows.size:
        return missing
    spectrum = multitaper(windows, sfreq, time_bandwidth=2, fmax=30)
    kept = (spectrum.freqs >= 0.5) & (spectrum.freqs < 30)
    freqs, power = spectrum.freqs[kept], spectrum.power.mean(axis=0)[kept]
    total = power.sum()
    edge = freqs[np.searchsorted(np.cumsum(power), 0.95 * total)]
    shares = [power[(freqs >= low) & (freqs < high)].sum() / total for low, high in _BANDS.values()]
    return [total * sfreq / size, freqs[power.argmax()], edge, *shares]
