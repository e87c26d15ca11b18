"""`InfraslowFeatures`: activity at 0.01-0.1 Hz around each window."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from statecls._core.checks import check_positive
from statecls._core.signals import Signal
from statecls._core.types import Array
from statecls.dsp import infraslow
from statecls.dsp.bands import band_envelope
from statecls.dsp.blocks import Block
from statecls.dsp.infraslow import BAND, RATE
from statecls.dsp.modulation import N_BINS, modulation_index
from statecls.errors import InputError, warn
from statecls.features.blockwise import SignalTransformer

_FAST = (3.0, 30.0)
_RINGING = 200.0  # Seconds.


class InfraslowFeatures(SignalTransformer):
    """Amplitude, frequency and coupling of infraslow activity, after van Putten et al. 2015.

    `infraslow_amplitude` is the window's envelope at 0.01-0.1 Hz; a unit sine at 0.03 Hz gives 1.
    `infraslow_frequency` is the instantaneous frequency, weighted by power, and `infraslow_mi`
    the modulation index of the 3-30 Hz envelope, both over `span` seconds around the window.
    They look minutes ahead and back, so they cannot time a brief state, and unlike
    `infraslow_epochs` they take a jump of the baseline for activity.

    Parameters
    ----------
    span
        Seconds; at least 100, which is one cycle of 0.01 Hz.
    channel, mains, n_jobs
        As for `PACFeatures`.
    """

    block_duration = 1800.0

    def __init__(
        self,
        span: float = 300.0,
        *,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = None,
        n_jobs: int | None = -1,
    ) -> None:
        self.span = span
        self.channel = channel
        self.mains = mains
        self.n_jobs = n_jobs

    def _columns(self) -> list[str]:
        check_positive("span", self.span)
        if self.span < 1 / BAND[0]:
            raise InputError(f"span={self.span!r} holds no cycle of 0.01 Hz: use 100 s or more.")
        return ["infraslow_amplitude", "infraslow_frequency", "infraslow_mi"]

    def _reach(self) -> float:
        return self.span / 2 + _RINGING

    def _highest_frequency(self) -> float:
        return _FAST[1]

    def _check_channels(self, name: str, signals: list[Signal]) -> None:
        super()._check_channels(name, signals)
        if (cutoff := max(signal.highpass for signal in signals)) > BAND[0]:
            warn(f"{name} was high-pass filtered at {cutoff:.3g} Hz: infraslow activity is lost.")

    def _measure(self, block: Block) -> Array:
        layout = block.layout
        points = int(np.ceil(layout.window * RATE))
        duration = layout.n_total * layout.window
        times = (np.arange(int(duration * RATE)) + 0.5) / RATE
        slow = infraslow.decimate(block.samples, layout.sfreq, times)
        wave = infraslow.analytic(infraslow.without_drift(slow), *BAND)
        fast = band_envelope(block, *_FAST)
        cuts = (np.arange(len(times)) * len(fast) / duration / RATE).astype(int)
        fast = np.add.reduceat(fast, cuts) / np.diff(cuts, append=len(fast))
        turns = self._around(wave * np.roll(wave, 1).conj())
        frequency = np.abs(np.angle(turns)) * RATE / (2 * np.pi)
        grid = (np.arange(layout.n_total * points) + 0.5) * layout.window / points
        measures = (np.abs(wave), frequency, self._index(wave, fast))
        return block.by_window(np.array([np.interp(grid, times, m) for m in measures])).mean(-1).T

    def _index(self, wave: Array, fast: Array) -> Array:
        """A phase bin that the span never visits counts as having the mean amplitude."""
        members = infraslow.phase_bins(wave)[:, None] == np.arange(N_BINS)
        sums, shares = self._around(members * fast[:, None]), self._around(members.astype(float))
        means = np.repeat(sums.sum(axis=1, keepdims=True), N_BINS, axis=1)
        np.divide(sums, shares, out=means, where=shares > 1e-9)
        return modulation_index(np.maximum(means, 0))

    def _around(self, values: Array) -> Array:
        return ndimage.uniform_filter1d(values, round(self.span * RATE), axis=0)
