"""Envelopes that tell bursts from suppressions, and the signs of artifact beside them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft, ndimage

from statecls._core.checks import check_choice
from statecls._core.signals import MICROVOLTS
from statecls._core.types import Array
from statecls._core.windowing import by_source
from statecls.dsp.bands import band_envelope
from statecls.dsp.blocks import Block
from statecls.dsp.voltage import peak_to_peak
from statecls.features.blockwise import SignalTransformer

BURST_WINDOW = 0.1
"""Seconds: the length of the windows that bursts are timed in."""

SIGNS = ["peak", "step", "clipped", "microvolts"]
VOLTAGES = ["voltage", "slow_voltage"]

_BAND = (4.0, 30.0)  # Above the slow waves that can outlast a burst, and below most muscle.
_SMOOTHING = 0.25  # Seconds: one cycle of the slowest rhythm in the band.
_RAIL_SECONDS = 0.02  # No wave rests this long at its very top.
_FEWEST_LEVELS = 50  # A trace with fewer digital levels rests at its extremes without clipping.


def _band_level(block: Block, amplitude: Array) -> Array:
    """Smoothing the logarithm leaves a burst's edges in place, however large the burst is."""
    rate = len(amplitude) / (block.layout.n_total * block.layout.window)
    logarithm = np.log(np.maximum(amplitude, np.finfo(np.float32).tiny))
    smooth = ndimage.gaussian_filter1d(logarithm, _SMOOTHING * rate, truncate=3)
    return np.exp(block.by_window(smooth).mean(axis=1))


def _westover(block: Block) -> Array:
    size = block.layout.n_samples
    freqs = fft.rfftfreq(size, 1 / block.layout.sfreq)
    trend, smoothing = (np.exp(-2 * (np.pi * sigma * freqs) ** 2) for sigma in (2.0, 0.5))
    detrended = fft.irfft(block.spectrum * (1 - trend), size, norm="forward")
    return block.mean(fft.irfft(fft.rfft(detrended**2) * smoothing, size))


def _hilbert(block: Block) -> Array:
    freqs = np.arange(len(block.spectrum)) * block.layout.resolution
    gain = np.interp(freqs, [2.55, 3.0], [0, 2]).astype(np.float32)
    analytic = fft.ifft(block.spectrum * gain, block.layout.n_samples, norm="forward")
    return block.mean(_moving_mean(block, np.abs(analytic), 0.2))


def _variance(block: Block) -> Array:
    samples = block.samples.astype(float)
    return block.mean(_moving_mean(block, samples**2, 0.1) - _moving_mean(block, samples, 0.1) ** 2)


def _moving_mean(block: Block, values: Array, seconds: float) -> Array:
    return ndimage.uniform_filter1d(values, max(round(seconds * block.layout.sfreq), 2))


_PUBLISHED = {"westover": _westover, "hilbert": _hilbert, "variance": _variance}
METHODS = ("auto", *_PUBLISHED)


class BurstEnvelope(SignalTransformer):
    """One column, `envelope`: each window's mean of a measure that is low in suppression.

    Use short windows: `statecls.windows(recording, 0.1)`.

    Parameters
    ----------
    method
        `"auto"`: the Hilbert amplitude at 4-30 Hz, its logarithm smoothed by a Gaussian of 0.25 s.
        For noise this is 1.06 times the root mean square.
        `"westover"`: the signal less its trend (Gaussian, 2 s), squared and smoothed (Gaussian,
        0.5 s); Westover et al. 2015.
        `"hilbert"`: the Hilbert amplitude above 3 Hz, averaged over 0.2 s; Lewis et al. 2013.
        `"variance"`: the variance within 0.1 s; the same paper's check.
    log
        Give the natural logarithm, as a `StateHMM` needs it. A constant window is then NaN.
    channel, mains, n_jobs
        As for `PACFeatures`.
    """

    def __init__(
        self,
        method: str = "auto",
        *,
        log: bool = False,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = "auto",
        n_jobs: int | None = -1,
    ) -> None:
        self.method = method
        self.log = log
        self.channel = channel
        self.mains = mains
        self.n_jobs = n_jobs

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """The features of each window of `X`, under the same index."""
        table = super().transform(X)
        if self.log:
            table["envelope"] = np.log(table["envelope"].where(table["envelope"] > 0))
        return table

    def _columns(self) -> list[str]:
        check_choice("method", self.method, METHODS)
        return ["envelope"]

    def _reach(self) -> float:
        return 3.0 if self.method == "auto" else 10.0

    def _highest_frequency(self) -> float:
        return _BAND[1]

    def _measure(self, block: Block) -> Array:
        return self._envelope(block)[:, None]

    def _envelope(self, block: Block, amplitude: Array | None = None) -> Array:
        if self.method != "auto":
            return np.maximum(_PUBLISHED[self.method](block), 0)
        return _band_level(block, band_envelope(block, *_BAND) if amplitude is None else amplitude)


class BurstFeatures(BurstEnvelope):
    """The `envelope` of `BurstEnvelope`, and what a threshold needs to recognise artifact.

    `peak` is the window's highest amplitude at 4-30 Hz, and `step` its largest change from one
    sample to the next. `clipped` is 1 where the trace rests at a limit, and `microvolts` is 1
    where the unit is known.

    Parameters
    ----------
    method, channel, mains, n_jobs
        As for `BurstEnvelope`.
    voltage
        Add `voltage` and `slow_voltage`: peak to peak in the second around the window, at 0.5-30
        and 0.5-4 Hz. `ContrastThreshold` needs them to tell slow waves from suppression.
    """

    voltage = False  # For stored models that lack the parameter.

    def __init__(
        self,
        method: str = "auto",
        *,
        voltage: bool = False,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = "auto",
        n_jobs: int | None = -1,
    ) -> None:
        super().__init__(method, channel=channel, mains=mains, n_jobs=n_jobs)
        self.voltage = voltage

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """The features of each window of `X`, under the same index."""
        table, known = super().transform(X), np.zeros(len(X))
        for source, rows in by_source(X):
            recording = source if self.channel is None else source.pick(self.channel)
            known[rows] = all(signal.unit == MICROVOLTS for signal in recording.signals)
        table.loc[:, "microvolts"] = known  # In place, so that the table stays one array.
        return table

    def _columns(self) -> list[str]:
        return [*super()._columns(), *SIGNS, *(VOLTAGES if self.voltage else ())]

    def _measure(self, block: Block) -> Array:
        amplitude, raw = band_envelope(block, *_BAND), block.unnotched
        steps = np.abs(np.diff(raw, prepend=raw[0]))
        columns: list[Any] = [
            self._envelope(block, amplitude),
            block.by_window(amplitude).max(axis=1),
            block.reduce(np.maximum, steps),
            _clipped(block, raw, steps),
            np.zeros(block.layout.n_kept),
        ]
        if self.voltage:
            columns += [peak_to_peak(block, high) for high in (_BAND[1], _BAND[0])]
        return np.column_stack(columns)


def _clipped(block: Block, raw: Array, steps: Array) -> Array:
    """Whether each window has a run of samples at the block's very minimum or maximum."""
    low, high = raw.min(), raw.max()
    railed = (raw == low) | (raw == high)
    least = max(round(_RAIL_SECONDS * block.layout.sfreq), 3)
    if railed.sum() < least or high - low < _FEWEST_LEVELS * steps[steps > 0].min(initial=np.inf):
        return np.zeros(block.layout.n_kept)
    return block.reduce(np.maximum, ndimage.minimum_filter1d(railed, least))
