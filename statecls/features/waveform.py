"""Features of the band-passed waveform: line length, rhythmicity and peak-to-peak voltage."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy import fft

from statecls._core.checks import checked_band
from statecls._core.signals import MICROVOLTS, Signal
from statecls._core.types import Array
from statecls.dsp.bands import band_pass, band_reach
from statecls.dsp.blocks import Block
from statecls.errors import InputError
from statecls.features.blockwise import SignalTransformer


class _WaveformFeature(SignalTransformer, ABC):
    """One column, measured on the signal within `band`."""

    _column: ClassVar[str]

    def __init__(
        self,
        band: Sequence[float] = (1.0, 30.0),
        *,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = "auto",
        n_jobs: int | None = -1,
        sfreq: float | None = None,
    ) -> None:
        self.band = band
        self.channel = channel
        self.mains = mains
        self.n_jobs = n_jobs
        self.sfreq = sfreq

    @abstractmethod
    def _measure_waveform(self, block: Block, waveform: Array) -> Array:
        """The feature of each measured window, from the band-passed `waveform`."""

    def _columns(self) -> list[str]:
        checked_band(self.band)
        return [self._column]

    def _reach(self) -> float:
        return band_reach(*checked_band(self.band))

    def _highest_frequency(self) -> float:
        return checked_band(self.band)[1]

    def _measure(self, block: Block) -> Array:
        return self._measure_waveform(block, band_pass(block, *checked_band(self.band)))[:, None]


class LineLength(_WaveformFeature):
    """One column, `line_length`: the summed absolute change of the signal per second.

    It is in the signal's unit per second. A sine of amplitude 1 at f Hz gives 4 f.

    Parameters
    ----------
    band
        The lower and upper edge of the band-pass filter, in Hz.
    channel
        The name of a channel, or several names; by default all channels. With several, the result
        is the median over those that are neither flat nor broken.
    mains
        The mains frequency in Hz, which is removed with its harmonics by a notch filter: 50, 60,
        `"auto"` to detect it in each channel, or None for no notch.
    n_jobs
        The number of threads; -1 for one per core.
    sfreq
        The sampling rate in Hz of epochs that are given as an array. Other input has its own.
    """

    _column = "line_length"

    def _measure_waveform(self, block: Block, waveform: Array) -> Array:
        return block.mean(np.abs(np.diff(waveform))) * block.layout.sfreq


class Rhythmicity(_WaveformFeature):
    """One column, `rhythmicity`: the peak autocorrelation, which is near 1 for a steady rhythm.

    The peak is sought at lags from the first zero crossing up to half the window. At each lag, the
    correlation is normalised over the part of the window that overlaps.

    Parameters
    ----------
    band
        The lower and upper edge of the band-pass filter, in Hz.
    channel
        The name of a channel, or several names; by default all channels. With several, the result
        is the median over those that are neither flat nor broken.
    mains
        The mains frequency in Hz, which is removed with its harmonics by a notch filter: 50, 60,
        `"auto"` to detect it in each channel, or None for no notch.
    n_jobs
        The number of threads; -1 for one per core.
    sfreq
        The sampling rate in Hz of epochs that are given as an array. Other input has its own.
    """

    _column = "rhythmicity"

    def _measure_waveform(self, block: Block, waveform: Array) -> Array:
        size = int(np.diff(block.edges).min())
        rows = waveform[block.edges[:-1, None] + np.arange(size)]
        lags = np.arange(size // 2 + 1)
        padded = fft.next_fast_len(size + len(lags), real=True)
        products = fft.irfft(np.abs(fft.rfft(rows, padded)) ** 2, padded)[:, lags]
        # The energy of the first and of the last samples: the two parts that overlap at a lag.
        head, tail = (np.cumsum(r.astype(float) ** 2, axis=1) for r in (rows, rows[:, ::-1]))
        energy = np.sqrt(head[:, size - 1 - lags] * tail[:, size - 1 - lags])
        correlation = products / np.maximum(energy, np.finfo(float).tiny)
        after_crossing = np.maximum.accumulate(correlation < 0, axis=1)
        # The lower limit keeps the logarithm finite, and 0 is reserved for a constant window.
        return np.clip(correlation.max(axis=1, where=after_crossing, initial=0), 1e-3, 1)


class PeakToPeak(_WaveformFeature):
    """One column, `peak_to_peak`: each window's maximum minus its minimum, in microvolts.

    Channels whose unit is not known to be microvolts are refused.

    Parameters
    ----------
    band
        The lower and upper edge of the band-pass filter, in Hz.
    channel
        The name of a channel, or several names; by default all channels. With several, the result
        is the median over those that are neither flat nor broken.
    mains
        The mains frequency in Hz, which is removed with its harmonics by a notch filter: 50, 60,
        `"auto"` to detect it in each channel, or None for no notch.
    n_jobs
        The number of threads; -1 for one per core.
    sfreq
        The sampling rate in Hz of epochs that are given as an array. Other input has its own.
    """

    _column = "peak_to_peak"

    def _measure_waveform(self, block: Block, waveform: Array) -> Array:
        return block.reduce(np.maximum, waveform) - block.reduce(np.minimum, waveform)

    def _check_channels(self, name: str, signals: list[Signal]) -> None:
        super()._check_channels(name, signals)
        if unknown := next((signal for signal in signals if signal.unit != MICROVOLTS), None):
            raise InputError(
                f"{name}: channel {unknown.name} has the unit {unknown.unit!r}, and a voltage "
                "threshold needs microvolts: leave this recording out, or use relative features."
            )
