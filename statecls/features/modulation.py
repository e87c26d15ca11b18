"""`ModulationIndex`: each window's phase-amplitude coupling."""

from collections.abc import Iterator, Sequence

import numpy as np

from statecls._core.checks import check_positive
from statecls._core.recording import Recording
from statecls._core.signals import Signal
from statecls._core.types import Array
from statecls.dsp.blocks import Block
from statecls.dsp.comodulogram import MIN_CYCLES, Grid, enough_cycles, sum_by_phase
from statecls.dsp.filter_banks import MorletBank
from statecls.dsp.modulation import modulation_index
from statecls.dsp.morlet.transform import (
    WAVELET,
    checked_frequencies,
    highest_frequency,
    wavelet_cycles,
)
from statecls.errors import warn
from statecls.features.blockwise import SignalTransformer


class ModulationIndex(SignalTransformer):
    """The modulation index of each window, in 18 phase bins, from Morlet wavelets.

    The values are those of `comodulogram(..., window=...)`. The columns are named like `MI30_phi1`,
    and run through the phase frequencies within each amplitude frequency. The index does not depend
    on the signal's unit. It does depend on the window length, so train and apply a model at one
    length.

    Parameters
    ----------
    amp_freqs
        The centre frequencies for amplitude, in Hz.
    phase_freqs
        The centre frequencies for phase, in Hz.
    min_cycles
        A phase frequency with fewer cycles in a window gives NaN. By default, 0.5 Hz needs windows
        of 4 s.
    wavelet
        A complex Morlet wavelet, by its PyWavelets name.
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

    References
    ----------
    Tort et al. (2010). Measuring phase-amplitude coupling between neuronal oscillations of
    different frequencies. Journal of Neurophysiology. doi:10.1152/jn.00106.2010
    """

    def __init__(
        self,
        amp_freqs: Sequence[float] = (30, 40, 50),
        phase_freqs: Sequence[float] = (1, 2, 3, 4, 5),
        *,
        min_cycles: float = MIN_CYCLES,
        wavelet: str = WAVELET,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = "auto",
        n_jobs: int | None = -1,
        sfreq: float | None = None,
    ) -> None:
        self.amp_freqs = amp_freqs
        self.phase_freqs = phase_freqs
        self.min_cycles = min_cycles
        self.wavelet = wavelet
        self.channel = channel
        self.mains = mains
        self.n_jobs = n_jobs
        self.sfreq = sfreq

    def _columns(self) -> list[str]:
        check_positive("min_cycles", self.min_cycles)
        grid = self._grid()
        return [f"MI{amp:g}_phi{phase:g}" for amp in grid.amp_freqs for phase in grid.phase_freqs]

    def _reach(self) -> float:
        grid = self._grid()
        return grid.phase_bank.reach(np.append(grid.phase_freqs, grid.amp_freqs))

    def _epochs_share_blocks(self) -> bool:
        return False  # Binning the windows between the epochs would cost more than it saves.

    def _highest_frequency(self) -> float:
        grid = self._grid()
        fraction_of_nyquist = highest_frequency(2.0, wavelet_cycles(self.wavelet))
        return max(grid.phase_freqs.max(), grid.amp_freqs.max()) / fraction_of_nyquist

    def _check_channels(self, name: str, signals: list[Signal]) -> None:
        super()._check_channels(name, signals)
        self._grid().warn_if_narrow()

    def _walk(
        self, recording: Recording, onsets: Array, durations: Array
    ) -> Iterator[tuple[Array, Array]]:
        """Set phase frequencies that are too slow to NaN, and warn of empty phase bins."""
        phases, n_with_empty_bin = self._grid().phase_freqs, 0
        usable = enough_cycles(durations[0], phases, self.min_cycles)
        if not usable.all():
            warn(
                f"Windows of {durations[0]:g} s hold fewer than {self.min_cycles:g} cycles of "
                f"phase frequencies up to {phases[~usable].max():g} Hz, whose columns are NaN: "
                f"use windows of {self.min_cycles / phases.min():.3g} s."
            )
        usable_columns = np.tile(usable, np.size(self.amp_freqs))
        for rows, values in super()._walk(recording, onsets, durations):
            empty = np.isnan(values[:, usable_columns])
            n_with_empty_bin += int(np.sum(empty.any(axis=1) & ~empty.all(axis=1)))
            yield rows, np.where(usable_columns, values, np.nan)
        if n_with_empty_bin:
            warn(
                f"{recording.name or 'Recording'}: {n_with_empty_bin} of {len(onsets)} windows "
                "have an empty phase bin, and NaN in its columns: use longer windows."
            )

    def _measure(self, block: Block) -> Array:
        sums = sum_by_phase(block.samples, self._grid(block.layout.sfreq), block.edges)
        return np.array([modulation_index(totals.means()).T.ravel() for totals in sums])

    def _grid(self, sfreq: float = np.inf) -> Grid:
        """The checked frequencies with their wavelets. Only filtering needs a sampling rate."""
        bank = MorletBank(sfreq, wavelet_cycles(self.wavelet))
        phases = checked_frequencies("phase_freqs", self.phase_freqs)
        return Grid(phases, checked_frequencies("amp_freqs", self.amp_freqs), bank, bank)
