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
    ) -> None:
        self.band = band
        self.channel = channel
        self.mains = mains
        self.n_jobs = n_jobs

    @abstractmethod
    def _of(self, block: Block, waveform: Array) -> Array:
        """One value per measured window."""

    def _columns(self) -> list[str]:
        checked_band(self.band)
        return [self._column]

    def _reach(self) -> float:
        return band_reach(*checked_band(self.band))

    def _highest_frequency(self) -> float:
        return checked_band(self.band)[1]

    def _measure(self, block: Block) -> Array:
        return self._of(block, band_pass(block, *checked_band(self.band)))[:, None]


class LineLength(_WaveformFeature):
    """The distance that the trace travels per second within `band` (Hz): 4 f for a unit sine.

    `channel`, `mains` and `n_jobs` are as for `PACFeatures`.
    """

    _column = "line_length"

    def _of(self, block: Block, waveform: Array) -> Array:
        return block.mean(np.abs(np.diff(waveform))) * block.layout.sfreq


class Rhythmicity(_WaveformFeature):
    """How well each window repeats itself within `band` (Hz): near 1 for a steady rhythm.

    It is the highest autocorrelation between the first zero crossing and half the window, each
    lag's value being taken over the part that overlaps. `channel`, `mains` and `n_jobs` are as
    for `PACFeatures`.
    """

    _column = "rhythmicity"

    def _of(self, block: Block, waveform: Array) -> Array:
        size = int(np.diff(block.edges).min())
        rows = waveform[block.edges[:-1, None] + np.arange(size)]
        lags = np.arange(size // 2 + 1)
        padded = fft.next_fast_len(size + len(lags), real=True)
        products = fft.irfft(np.abs(fft.rfft(rows, padded)) ** 2, padded)[:, lags]
        head, tail = (np.cumsum(r.astype(float) ** 2, axis=1) for r in (rows, rows[:, ::-1]))
        energy = np.sqrt(head[:, size - 1 - lags] * tail[:, size - 1 - lags])
        correlation = products / np.maximum(energy, np.finfo(float).tiny)
        crossed = np.maximum.accumulate(correlation < 0, axis=1)
        return np.clip(correlation.max(axis=1, where=crossed, initial=0), 1e-3, 1)


class PeakToPeak(_WaveformFeature):
    """Each window's range in microvolts within `band` (Hz): what a reader measures on the page.

    It refuses channels of unknown unit. `channel`, `mains` and `n_jobs` are as for `PACFeatures`.
    """

    _column = "peak_to_peak"

    def _of(self, block: Block, waveform: Array) -> Array:
        return block.reduce(np.maximum, waveform) - block.reduce(np.minimum, waveform)

    def _check_channels(self, name: str, signals: list[Signal]) -> None:
        super()._check_channels(name, signals)
        if unknown := next((signal for signal in signals if signal.unit != MICROVOLTS), None):
            raise InputError(
                f"{name}: channel {unknown.name} has the unit {unknown.unit!r}, and a voltage "
                "threshold needs microvolts: leave this recording out, or use relative features."
            )
