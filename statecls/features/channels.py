"""Choosing the channels to measure, and detecting the mains frequency in each."""

from typing import NamedTuple

import numpy as np

from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.types import Array
from statecls.dsp.mains import detect_mains
from statecls.errors import warn

# A channel is judged on this many excerpts of this length, spread evenly over the recording.
_N_EXCERPTS = 24
_EXCERPT_SECONDS = 4.0
# A channel is clipped if a typical excerpt has more of its samples at its minimum or maximum.
_MAX_CLIPPED_FRACTION = 0.25
# A channel is broken if its amplitude is this many times above or below the median channel's.
_OUTLIER_FACTOR = 20.0


class Channel(NamedTuple):
    """A signal to measure, and the mains frequency to remove from it."""

    signal: Signal
    mains: float | None


def usable_channels(recording: Recording, mains: float | str | None) -> list[Channel]:
    """The channels that are neither flat nor broken, with a warning that names the others.

    If no channel passes, all are kept. Windows without signal are still marked as such later.
    """
    signals = recording.signals
    excerpts = [_read_excerpts(signal) for signal in signals]
    faults = _find_faults(signals, excerpts) if len(signals) > 1 else {}
    if len(faults) == len(signals):
        faults = {}
    if faults:
        listed = ", ".join(f"{signals[i].name} ({fault})" for i, fault in sorted(faults.items()))
        warn(f"{recording.name or 'Recording'}: left out of the median over channels: {listed}.")
    return [
        Channel(signal, detect_mains(rows, signal.sfreq) if isinstance(mains, str) else mains)
        for i, (signal, rows) in enumerate(zip(signals, excerpts, strict=True))
        if i not in faults
    ]


def own_channel(signal: Signal, mains: float | str | None) -> Channel:
    """A signal to measure whatever its faults, with its mains frequency detected if need be."""
    if isinstance(mains, str):
        return Channel(signal, detect_mains(_read_excerpts(signal), signal.sfreq))
    return Channel(signal, mains)


def _read_excerpts(signal: Signal) -> Array:
    """Excerpts x samples, spread evenly over the signal."""
    size = min(max(round(_EXCERPT_SECONDS * signal.sfreq), 2), signal.n_samples)
    count = min(_N_EXCERPTS, signal.n_samples // size)
    starts = np.linspace(0, signal.n_samples - size, count).astype(int)
    return np.array([signal.peek(start, start + size) for start in starts.tolist()])


def _find_faults(signals: tuple[Signal, ...], excerpts: list[Array]) -> dict[int, str]:
    """The index of each unusable channel, with the reason."""
    faults, amplitudes = {}, {}
    for i, rows in enumerate(excerpts):
        complete = rows[np.isfinite(rows).all(axis=1)]
        varying = complete[np.ptp(complete, axis=1) > 0]
        if not len(varying):
            faults[i] = "flat" if len(complete) else "no samples"
        elif np.median(_clipped_fraction(varying)) > _MAX_CLIPPED_FRACTION:
            faults[i] = "clipped"
        else:
            amplitudes[i] = np.median(varying.std(axis=1))
    # Amplitudes are compared within one unit, and an outlier shows only among three or more.
    for unit in {signals[i].unit for i in amplitudes}:
        peers = {i: value for i, value in amplitudes.items() if signals[i].unit == unit}
        typical = np.median(list(peers.values()))
        for i, value in peers.items():
            if len(peers) > 2 and not 1 / _OUTLIER_FACTOR < value / typical < _OUTLIER_FACTOR:
                faults[i] = f"{value / typical:.2g} times the usual amplitude"
    return faults


def _clipped_fraction(rows: Array) -> Array:
    """The fraction of each row's samples that equal its minimum or maximum."""
    low, high = rows.min(axis=1, keepdims=True), rows.max(axis=1, keepdims=True)
    return ((rows == low) | (rows == high)).mean(axis=1)
