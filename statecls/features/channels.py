"""Which channels of a recording to measure, and which mains each of them carries."""

from typing import NamedTuple

import numpy as np

from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.types import Array
from statecls.dsp.mains import detect_mains
from statecls.errors import warn

_N_STRETCHES = 24
_STRETCH_SECONDS = 4.0
_RAILED_SHARE = 0.25  # Of a stretch's samples, at its very minimum or maximum.
_OUTLIER_FACTOR = 20.0  # Times above or below the amplitude of the median channel.


class Channel(NamedTuple):
    """A signal to measure, and the mains frequency to remove from it."""

    signal: Signal
    mains: float | None


def usable_channels(recording: Recording, mains: float | str | None) -> list[Channel]:
    """The channels that are neither flat nor broken, judged on stretches spread over the recording.

    If none passes, all are kept: their windows then say for themselves that they are empty.
    """
    signals = recording.signals
    samples = [_stretches(signal) for signal in signals]
    faults = _faults(signals, samples) if len(signals) > 1 else {}
    if len(faults) == len(signals):
        faults = {}
    if faults:
        listed = ", ".join(f"{signals[i].name} ({fault})" for i, fault in sorted(faults.items()))
        warn(f"{recording.name or 'Recording'}: left out of the median over channels: {listed}.")
    return [
        Channel(signal, detect_mains(rows, signal.sfreq) if isinstance(mains, str) else mains)
        for i, (signal, rows) in enumerate(zip(signals, samples, strict=True))
        if i not in faults
    ]


def _stretches(signal: Signal) -> Array:
    size = min(max(round(_STRETCH_SECONDS * signal.sfreq), 2), signal.n_samples)
    count = min(_N_STRETCHES, signal.n_samples // size)
    starts = np.linspace(0, signal.n_samples - size, count).astype(int)
    return np.array([signal.peek(start, start + size) for start in starts.tolist()])


def _faults(signals: tuple[Signal, ...], samples: list[Array]) -> dict[int, str]:
    faults, amplitudes = {}, {}
    for i, rows in enumerate(samples):
        whole = rows[np.isfinite(rows).all(axis=1)]
        live = whole[np.ptp(whole, axis=1) > 0]
        if not len(live):
            faults[i] = "flat" if len(whole) else "no samples"
        elif np.median(_railed_share(live)) > _RAILED_SHARE:
            faults[i] = "clipped"
        else:
            amplitudes[i] = np.median(live.std(axis=1))
    for unit in {signals[i].unit for i in amplitudes}:
        peers = {i: value for i, value in amplitudes.items() if signals[i].unit == unit}
        typical = np.median(list(peers.values()))
        for i, value in peers.items():
            if len(peers) > 2 and not 1 / _OUTLIER_FACTOR < value / typical < _OUTLIER_FACTOR:
                faults[i] = f"{value / typical:.2g} times the usual amplitude"
    return faults


def _railed_share(rows: Array) -> Array:
    low, high = rows.min(axis=1, keepdims=True), rows.max(axis=1, keepdims=True)
    return ((rows == low) | (rows == high)).mean(axis=1)
