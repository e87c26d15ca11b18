"""Epochs of all channels at once, read block by block, and the bands that they can hold."""

from collections import Counter
from collections.abc import Iterator
from copy import copy
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from statecls._core.checks import Bands, check_choice, check_positive, checked_bands
from statecls._core.picking import listed
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.types import Array
from statecls._runtime.progress import track
from statecls.dsp import fourier
from statecls.dsp.mains import harmonics, without_lines
from statecls.errors import InputError, warn

Mains: TypeAlias = float | str | None

BANDS = {
    "delta": (0.5, 5.0),
    "theta": (5.0, 10.0),
    "alpha": (10.0, 15.0),
    "beta": (15.0, 25.0),
    "low_gamma": (25.0, 55.0),
    "medium_gamma": (80.0, 115.0),
    "high_gamma": (125.0, 145.0),
    "ultra_gamma": (165.0, 250.0),
}
"""The eight bands of Borjigin et al. 2013, in Hz."""

_MAINS: dict[Mains, tuple[float, ...]] = {"both": (50, 60), 50: (50,), 60: (60,), None: ()}
_SAMPLES_AT_ONCE = 1 << 20
_LEAST_SHARE = 0.25  # Of a band, that must lie below Nyquist for it to keep its name.
_SHORTEST, _LONGEST = 1, 30


def fitting_bands(bands: Bands | None, sfreq: float) -> dict[str, tuple[float, float]]:
    """The bands, cut at Nyquist or left out, with a warning for either."""
    asked, top = checked_bands(BANDS if bands is None else bands), sfreq / 2
    kept = {
        name: (low, min(high, top))
        for name, (low, high) in asked.items()
        if top - low >= _LEAST_SHARE * (high - low)
    }
    if not kept:
        raise InputError(f"No band fits below {top:g} Hz, half the sampling rate: give lower ones.")
    changes = [
        f"{name} ({low:g}-{high:g} Hz) is {'cut there' if name in kept else 'left out'}"
        for name, (low, high) in asked.items()
        if high > top
    ]
    if changes:
        warn(f"Sampling at {sfreq:g} Hz shows nothing above {top:g} Hz: {', '.join(changes)}.")
    return kept


def alike_channels(recording: Recording) -> Recording:
    """The channels of the commonest rate and unit; microvolts and then speed decide a tie."""
    kinds = Counter((signal.sfreq, signal.unit) for signal in recording.signals)
    kind = max(kinds, key=lambda kind: (kinds[kind], kind[1] == MICROVOLTS, kind[0]))
    alike = copy(recording)
    alike.signals = tuple(s for s in recording.signals if (s.sfreq, s.unit) == kind)
    if others := [name for name in recording.channels if name not in alike.channels]:
        warn(f"Spectra leave out {listed(others)}, whose rate or unit differs from the others'.")
    return alike


class EpochReader:
    """Measures epochs of `duration` seconds. A channel counts where it is whole and not flat."""

    def __init__(
        self, recording: Recording, duration: float, bands: Bands | None, mains: Mains
    ) -> None:
        check_positive("epoch", duration)
        check_choice("mains", mains, _MAINS)
        if not _SHORTEST <= duration <= _LONGEST:
            raise InputError(f"Epochs of {duration:g} s do not suit: use {_SHORTEST}-{_LONGEST} s.")
        self.recording, self.duration = alike_channels(recording), duration
        self.sfreq = self.recording.sfreq
        self.bands = fitting_bands(bands, self.sfreq)
        if duration * self.sfreq < 16:
            raise InputError(f"Epochs of {duration:g} s hold too few samples: use longer ones.")
        self.highest = max(high for _, high in [*self.bands.values(), BANDS["ultra_gamma"]])
        self.lines = harmonics(_MAINS[mains], min(self.highest + 10, self.sfreq / 2))

    def power(self, onsets: Array) -> Iterator[tuple[Array, Array, Array, Array, Array]]:
        """Per block: its rows, the frequencies, and (epochs, channels, ...) the density, the
        power in each band, and that as a share of 0.5-250 Hz.
        """
        whole = (min(low for low, _ in [*self.bands.values(), BANDS["delta"]]), self.highest)
        for rows, epochs, live in self._blocks(onsets, "Power"):
            freqs, density = fourier.periodogram(epochs, self.sfreq)
            density[~live] = np.nan
            edges = [*self.bands.values(), whole]
            weights = fourier.band_weights(freqs, edges, self.lines, total=True)
            power = density @ weights.astype(np.float32)
            yield rows, freqs, density, power[..., :-1], power[..., :-1] / power[..., -1:]

    def coherence(self, onsets: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Per block: its rows, the frequencies, and the mean over pairs at each and by band."""
        if len(self.recording.signals) < 2:
            raise InputError(
                f"{self.recording.name or 'The recording'} has one channel in use, and coherence "
                "is between channels: choose two or more."
            )
        for rows, epochs, _ in self._blocks(onsets, "Coherence"):
            freqs, values = fourier.coherence(fourier.welch_segments(epochs), self.sfreq)
            weights = fourier.band_weights(freqs, self.bands.values(), self.lines, total=False)
            used = weights.any(axis=1)
            yield rows, freqs, values, values[:, used] @ weights[used]

    def _blocks(self, onsets: Array, title: str) -> Iterator[tuple[Array, Array, Array]]:
        n = int(self.duration * self.sfreq + 1e-6)
        starts = np.round(onsets * self.sfreq).astype(int)
        blocks = starts // max(_SAMPLES_AT_ONCE // len(self.recording.signals), n)
        order = np.argsort(blocks, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)
        for rows in track(groups, title, len(groups)):
            first, last = starts[rows].min(), starts[rows].max() + n
            data = self.recording.get_data(first / self.sfreq, last / self.sfreq)
            if (short := last - first - data.shape[1]) > 0:  # By rounding, at the very end.
                data = np.pad(data, [(0, 0), (0, short)], mode="edge")
            epochs = sliding_window_view(data, n, axis=1).swapaxes(0, 1)[starts[rows] - first]
            with np.errstate(invalid="ignore"):
                spread = np.ptp(epochs, axis=-1)
            live = np.isfinite(spread) & (spread > 0)
            epochs[~live] = 0
            epochs -= epochs.mean(axis=-1, keepdims=True)
            clean = without_lines(epochs.astype(np.float32), self.sfreq, self.lines)
            yield rows, clean, live
