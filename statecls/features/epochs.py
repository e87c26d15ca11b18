"""Power and coherence of epochs of all channels, and the bands that a sampling rate allows.

Each epoch is transformed on its own. Nothing is filtered, so epochs are read without margins.
"""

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
from statecls.features.reading import group_rows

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
_SAMPLES_AT_ONCE = 2**20  # Over all channels. It limits memory.
_MIN_BAND_FRACTION = 0.25  # A band is left out if less of it lies below Nyquist.
_MIN_SECONDS, _MAX_SECONDS = 1, 30  # The length of an epoch.


def fitting_bands(bands: Bands | None, sfreq: float) -> dict[str, tuple[float, float]]:
    """Cut the bands at Nyquist, and leave out those mostly above it, with a warning."""
    requested, nyquist = checked_bands(BANDS if bands is None else bands), sfreq / 2
    kept = {
        name: (low, min(high, nyquist))
        for name, (low, high) in requested.items()
        if nyquist - low >= _MIN_BAND_FRACTION * (high - low)
    }
    if not kept:
        raise InputError(
            f"No band fits below {nyquist:g} Hz, half the sampling rate: give lower ones."
        )
    changes = [
        f"{name} ({low:g}-{high:g} Hz) is {'cut there' if name in kept else 'left out'}"
        for name, (low, high) in requested.items()
        if high > nyquist
    ]
    if changes:
        warn(f"Sampling at {sfreq:g} Hz shows nothing above {nyquist:g} Hz: {', '.join(changes)}.")
    return kept


def alike_channels(recording: Recording) -> Recording:
    """Keep the channels with the most common sampling rate and unit.

    In a tie, microvolts win, and then the higher rate.
    """
    kinds = Counter((signal.sfreq, signal.unit) for signal in recording.signals)
    kind = max(kinds, key=lambda kind: (kinds[kind], kind[1] == MICROVOLTS, kind[0]))
    alike = copy(recording)
    alike.signals = tuple(s for s in recording.signals if (s.sfreq, s.unit) == kind)
    if others := [name for name in recording.channels if name not in alike.channels]:
        warn(f"Spectra leave out {listed(others)}, whose rate or unit differs from the others'.")
    return alike


class EpochReader:
    """Measures epochs of `duration` seconds, leaving out channels that are flat or NaN in one."""

    def __init__(
        self, recording: Recording, duration: float, bands: Bands | None, mains: Mains
    ) -> None:
        check_positive("epoch", duration)
        check_choice("mains", mains, _MAINS)
        if not _MIN_SECONDS <= duration <= _MAX_SECONDS:
            raise InputError(
                f"Epochs of {duration:g} s are out of range: use {_MIN_SECONDS}-{_MAX_SECONDS} s."
            )
        self.recording, self.duration = alike_channels(recording), duration
        self.sfreq = self.recording.sfreq
        self.bands = fitting_bands(bands, self.sfreq)
        if duration * self.sfreq < 16:
            raise InputError(f"Epochs of {duration:g} s hold too few samples: use longer ones.")
        self.highest = max(high for _, high in [*self.bands.values(), BANDS["ultra_gamma"]])
        self.lines = harmonics(_MAINS[mains], min(self.highest + 10, self.sfreq / 2))

    def power(self, onsets: Array) -> Iterator[tuple[Array, Array, Array, Array, Array]]:
        """Yield the power of the epochs at `onsets`, in batches.

        Yields
        ------
        rows
            The indices of the batch's epochs among `onsets`.
        freqs
            The frequencies in Hz.
        density
            The power density, as epochs x channels x freqs.
        absolute, relative
            The power as epochs x channels x bands, and its fraction of the power at 0.5-250 Hz.
        """
        total_band = (min(low for low, _ in [*self.bands.values(), BANDS["delta"]]), self.highest)
        for rows, epochs, has_signal in self._read_batches(onsets, "Power"):
            freqs, density = fourier.periodogram(epochs, self.sfreq)
            density[~has_signal] = np.nan
            edges = [*self.bands.values(), total_band]
            weights = fourier.band_weights(freqs, edges, self.lines, total=True)
            power = density @ weights.astype(np.float32)
            yield rows, freqs, density, power[..., :-1], power[..., :-1] / power[..., -1:]

    def coherence(self, onsets: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield the mean coherence over channel pairs of the epochs at `onsets`, in batches.

        Yields
        ------
        rows
            The indices of the batch's epochs among `onsets`.
        freqs
            The frequencies in Hz.
        by_freq, by_band
            The coherence as epochs x freqs, and as epochs x bands.
        """
        if len(self.recording.signals) < 2:
            raise InputError(
                f"{self.recording.name or 'The recording'} has one channel in use, and coherence "
                "is between channels: choose two or more."
            )
        for rows, epochs, _ in self._read_batches(onsets, "Coherence"):
            freqs, values = fourier.coherence(fourier.welch_segments(epochs), self.sfreq)
            weights = fourier.band_weights(freqs, self.bands.values(), self.lines, total=False)
            used = weights.any(axis=1)
            yield rows, freqs, values, values[:, used] @ weights[used]

    def _read_batches(self, onsets: Array, title: str) -> Iterator[tuple[Array, Array, Array]]:
        """Yield indices into `onsets`, the epochs without mains, and where they have signal.

        The epochs are epochs x channels x samples, with zeros for a channel without signal.
        """
        n_samples = int(self.duration * self.sfreq + 1e-6)
        starts = np.round(onsets * self.sfreq).astype(int)
        batch_samples = max(_SAMPLES_AT_ONCE // len(self.recording.signals), n_samples)
        batches = group_rows(starts // batch_samples)
        for rows in track(batches, title, len(batches)):
            first, last = starts[rows].min(), starts[rows].max() + n_samples
            data = self.recording.get_data(first / self.sfreq, last / self.sfreq)
            # Rounding can put the last epoch's end just beyond the recording's.
            if (n_missing := last - first - data.shape[1]) > 0:
                data = np.pad(data, [(0, 0), (0, n_missing)], mode="edge")
            epochs = sliding_window_view(data, n_samples, axis=1).swapaxes(0, 1)[
                starts[rows] - first
            ]
            with np.errstate(invalid="ignore"):
                ranges = np.ptp(epochs, axis=-1)
            has_signal = np.isfinite(ranges) & (ranges > 0)
            epochs[~has_signal] = 0
            epochs -= epochs.mean(axis=-1, keepdims=True)
            clean = without_lines(epochs.astype(np.float32), self.sfreq, self.lines)
            yield rows, clean, has_signal
