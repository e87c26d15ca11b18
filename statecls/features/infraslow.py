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

_FAST_BAND = (3.0, 30.0)  # Hz: the activity whose amplitude the infraslow phase modulates.
_SETTLING_SECONDS = 200.0  # Until the infraslow filters have stopped ringing.


class InfraslowFeatures(SignalTransformer):
    """The amplitude, frequency and coupling of infraslow activity (0.01-0.1 Hz) at each window.

    - `infraslow_amplitude` is the window's mean envelope. A sine of amplitude 1 at 0.03 Hz gives 1.
    - `infraslow_frequency` is the instantaneous frequency in Hz, averaged with power as the weight.
    - `infraslow_mi` is the modulation index of the 3-30 Hz envelope by the infraslow phase.

    The features depend on minutes of signal before and after the window, so they cannot time a
    brief state. Unlike `infraslow_epochs`, they mistake a jump of the baseline for activity.

    Parameters
    ----------
    span
        Seconds around the window over which the frequency and the modulation index are computed. At
        least 100, which is one cycle of 0.01 Hz.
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
    van Putten et al. (2015). Infraslow EEG activity modulates cortical excitability in postanoxic
    encephalopathy. Journal of Neurophysiology. doi:10.1152/jn.00714.2014
    """

    block_duration = 1800.0

    def __init__(
        self,
        span: float = 300.0,
        *,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = None,
        n_jobs: int | None = -1,
        sfreq: float | None = None,
    ) -> None:
        self.span = span
        self.channel = channel
        self.mains = mains
        self.n_jobs = n_jobs
        self.sfreq = sfreq

    def _columns(self) -> list[str]:
        check_positive("span", self.span)
        if self.span < 1 / BAND[0]:
            raise InputError(f"span={self.span!r} holds no cycle of 0.01 Hz: use 100 s or more.")
        return ["infraslow_amplitude", "infraslow_frequency", "infraslow_mi"]

    def _reach(self) -> float:
        return self.span / 2 + _SETTLING_SECONDS

    def _epochs_share_blocks(self) -> bool:
        return False  # The drift is fitted to a whole block.

    def _highest_frequency(self) -> float:
        return _FAST_BAND[1]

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
        # Average the fast envelope down to the rate of the infraslow wave.
        fast = band_envelope(block, *_FAST_BAND)
        cuts = (np.arange(len(times)) * len(fast) / duration / RATE).astype(int)
        fast = np.add.reduceat(fast, cuts) / np.diff(cuts, append=len(fast))
        # The angle of this product is the phase advance per sample, and its modulus is the power.
        advance = self._mean_over_span(wave * np.roll(wave, 1).conj())
        frequency = np.abs(np.angle(advance)) * RATE / (2 * np.pi)
        # Interpolate to a whole number of points per window, and average within each.
        grid = (np.arange(layout.n_total * points) + 0.5) * layout.window / points
        measures = (np.abs(wave), frequency, self._running_modulation_index(wave, fast))
        return block.by_window(np.array([np.interp(grid, times, m) for m in measures])).mean(-1).T

    def _running_modulation_index(self, wave: Array, fast: Array) -> Array:
        """The modulation index over the span around each sample.

        A phase bin without any sample in the span is given the mean amplitude.
        """
        in_bin = infraslow.phase_bins(wave)[:, None] == np.arange(N_BINS)
        sums = self._mean_over_span(in_bin * fast[:, None])
        fractions = self._mean_over_span(in_bin.astype(float))
        means = np.repeat(sums.sum(axis=1, keepdims=True), N_BINS, axis=1)
        np.divide(sums, fractions, out=means, where=fractions > 1e-9)
        return modulation_index(np.maximum(means, 0))

    def _mean_over_span(self, values: Array) -> Array:
        return ndimage.uniform_filter1d(values, round(self.span * RATE), axis=0)
