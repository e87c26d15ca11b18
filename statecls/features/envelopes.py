"""Envelopes that separate bursts from suppressions, and features that reveal artifact."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy import fft

from statecls._core.checks import check_choice
from statecls._core.recording import Recording
from statecls._core.signals import MICROVOLTS
from statecls._core.types import Array
from statecls._core.windowing import by_source
from statecls.dsp.arrays import moving_min, reduce_short_rows
from statecls.dsp.bands import band_envelope
from statecls.dsp.blocks import Block
from statecls.dsp.morlet.sliding import sliding_product
from statecls.dsp.voltage import peak_to_peak
from statecls.features.blockwise import SignalTransformer
from statecls.features.channels import own_channel
from statecls.features.epoch_input import accepts_epochs

BURST_WINDOW = 0.1  # Seconds: the window length, and so the resolution of burst times.

# The columns that `BurstFeatures` adds to the envelope: always, and with `voltage=True`.
SIGNS = ["peak", "step", "clipped", "microvolts"]
VOLTAGES = ["voltage", "slow_voltage"]

_BAND = (4.0, 30.0)  # Hz: above the slow waves that can outlast a burst, and below most muscle.
_SMOOTHING_SECONDS = 0.25  # One cycle of the slowest rhythm in the band.
_WINDOWS_PER_FRAME = 16  # That one row of the smoothing product gives.
_MIN_CLIPPED_SECONDS = 0.02  # No real wave stays at exactly its peak value for this long.
# A signal with fewer quantisation levels stays at its extremes even without clipping.
_MIN_LEVELS = 50


def _smoothed_amplitude(block: Block, amplitude: Array) -> Array:
    """The default envelope: the amplitude, smoothed on a log scale.

    Smoothing the logarithm keeps a burst's edges in place, however large the burst is.
    """
    layout = block.layout
    points = amplitude.shape[-1] // layout.n_total
    logarithm = np.log(np.maximum(amplitude, np.finfo(np.float32).tiny))
    matrix, reach = _smoothing_matrix(points, layout.window)
    start, n_frames = points * layout.n_margin - reach, -(-layout.n_kept // _WINDOWS_PER_FRAME)
    means = sliding_product(logarithm, matrix, start, points * _WINDOWS_PER_FRAME, n_frames)
    return np.exp(means.reshape(*amplitude.shape[:-1], -1)[..., : layout.n_kept])


@lru_cache(maxsize=8)
def _smoothing_matrix(points: int, window: float) -> tuple[Array, int]:
    """A matrix that smooths a frame and averages each window in it, and its reach in points."""
    sigma = _SMOOTHING_SECONDS * points / window
    reach = int(3 * sigma + 0.5)
    windows = np.repeat(np.eye(_WINDOWS_PER_FRAME) / points, points, axis=0)
    padded = np.pad(windows, ((reach, reach), (0, 0)))
    smooth = scipy.ndimage.gaussian_filter1d(padded, sigma, axis=0, mode="constant", radius=reach)
    return smooth.astype(np.float32), reach


def _westover_envelope(block: Block) -> Array:
    """Westover et al. 2015: remove a Gaussian trend (σ = 2 s), square, and smooth (σ = 0.5 s)."""
    size = block.layout.n_samples
    freqs = fft.rfftfreq(size, 1 / block.layout.sfreq)
    trend, smoothing = (np.exp(-2 * (np.pi * sigma * freqs) ** 2) for sigma in (2.0, 0.5))
    detrended = fft.irfft(block.spectrum * (1 - trend), size, norm="forward")
    return block.mean(fft.irfft(fft.rfft(detrended**2) * smoothing, size))


def _hilbert_envelope(block: Block) -> Array:
    """Lewis et al. 2013: the Hilbert amplitude above 3 Hz, averaged over 0.2 s."""
    freqs = np.arange(len(block.spectrum)) * block.layout.resolution
    # The high-pass rises from 2.55 to 3 Hz. Its gain of 2 makes the signal analytic.
    gain = np.interp(freqs, [2.55, 3.0], [0, 2]).astype(np.float32)
    analytic = fft.ifft(block.spectrum * gain, block.layout.n_samples, norm="forward")
    return block.mean(_moving_mean(block, np.abs(analytic), 0.2))


def _variance_envelope(block: Block) -> Array:
    """Lewis et al. 2013: the variance within 0.1 s."""
    samples = block.samples.astype(float)
    return block.mean(_moving_mean(block, samples**2, 0.1) - _moving_mean(block, samples, 0.1) ** 2)


def _moving_mean(block: Block, values: Array, seconds: float) -> Array:
    return scipy.ndimage.uniform_filter1d(values, max(round(seconds * block.layout.sfreq), 2))


_PUBLISHED_ENVELOPES = {
    "westover": _westover_envelope,
    "hilbert": _hilbert_envelope,
    "variance": _variance_envelope,
}
METHODS = ("auto", *_PUBLISHED_ENVELOPES)


class BurstEnvelope(SignalTransformer):
    """One column, `envelope`: each window's mean of a measure that is low during suppression.

    Use short windows: `statecls.windows(recording, 0.1)`.

    Parameters
    ----------
    method
        The measure, in the signal's unit for `"auto"` and `"hilbert"`, and else in its square:

        - `"auto"`: the Hilbert amplitude at 4-30 Hz, with its logarithm smoothed by a Gaussian of
          0.25 s. For noise this is 1.06 times the root mean square.
        - `"westover"`: the signal minus its trend (Gaussian, 2 s), squared and smoothed (Gaussian,
          0.5 s), as in Westover et al. 2015.
        - `"hilbert"`: the Hilbert amplitude above 3 Hz, averaged over 0.2 s, as in Lewis et al.
          2013.
        - `"variance"`: the variance within 0.1 s, which Lewis et al. use as a check.
    log
        Whether to return the natural logarithm, which a `StateHMM` needs. A constant window is then
        NaN.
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
    Westover et al. (2015). The human burst suppression electroencephalogram of deep hypothermia.
    Clinical Neurophysiology. doi:10.1016/j.clinph.2014.12.022

    Lewis et al. (2013). Local cortical dynamics of burst suppression in the anaesthetized brain.
    Brain. doi:10.1093/brain/awt174
    """

    def __init__(
        self,
        method: str = "auto",
        *,
        log: bool = False,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = "auto",
        n_jobs: int | None = -1,
        sfreq: float | None = None,
    ) -> None:
        self.method = method
        self.log = log
        self.channel = channel
        self.mains = mains
        self.n_jobs = n_jobs
        self.sfreq = sfreq

    def transform(self, X: Any) -> pd.DataFrame:
        """Compute the envelope of each window.

        Parameters
        ----------
        X
            The window table, from `statecls.windows`; or epochs, as `mne.Epochs` or as an array of
            epochs x channels x times in microvolts. Epochs give a row each.

        Returns
        -------
        DataFrame
            The column `envelope`, with the index of `X`.
        """
        table = super().transform(X)
        if self.log:
            table["envelope"] = np.log(table["envelope"].where(table["envelope"] > 0))
        return table

    def _columns(self) -> list[str]:
        check_choice("method", self.method, METHODS)
        return ["envelope"]

    def _reach(self) -> float:
        return 3.0 if self.method == "auto" else 10.0

    def _epochs_share_blocks(self) -> bool:
        return False  # Clipping is judged by a block's extremes, and `hilbert` rings for long.

    def _stacks_channels(self) -> bool:
        return self.method == "auto"

    def _highest_frequency(self) -> float:
        return _BAND[1]

    def _measure(self, block: Block) -> Array:
        return self._envelope(block)[..., None]

    def _envelope(self, block: Block, amplitude: Array | None = None) -> Array:
        if self.method != "auto":
            return np.maximum(_PUBLISHED_ENVELOPES[self.method](block), 0)
        return _smoothed_amplitude(
            block, band_envelope(block, *_BAND) if amplitude is None else amplitude
        )


class BurstFeatures(BurstEnvelope):
    """The `envelope` of `BurstEnvelope`, with features from which artifact is recognised.

    `peak` is the window's highest amplitude at 4-30 Hz, and `step` is its largest change from one
    sample to the next. `clipped` is 1 where the signal stays at its limit. `microvolts` is 1 if the
    signal is known to be in microvolts.

    Parameters
    ----------
    method
        The envelope: `"auto"`, `"westover"`, `"hilbert"` or `"variance"`, which `BurstEnvelope`
        describes.
    voltage
        Whether to add `voltage` and `slow_voltage`: the peak-to-peak voltage in the second around
        the window, at 0.5-30 and 0.5-4 Hz. `ContrastThreshold` needs them to tell slow waves from
        suppression.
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

    Examples
    --------
    >>> import statecls
    >>> from statecls.features import BurstFeatures
    >>> from statecls.simulate import burst_recording
    >>> list(BurstFeatures().transform(statecls.windows(burst_recording(20), 0.1)))
    ['envelope', 'peak', 'step', 'clipped', 'microvolts']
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
        sfreq: float | None = None,
    ) -> None:
        super().__init__(method, channel=channel, mains=mains, n_jobs=n_jobs, sfreq=sfreq)
        self.voltage = voltage

    @accepts_epochs
    def transform(self, X: Any) -> pd.DataFrame:
        """Compute the envelope and the signs of artifact in each window.

        Parameters
        ----------
        X
            The window table, from `statecls.windows`; or epochs, as `mne.Epochs` or as an array of
            epochs x channels x times in microvolts. Epochs give a row each.

        Returns
        -------
        DataFrame
            The columns `envelope`, `peak`, `step`, `clipped` and `microvolts`, with the index of
            `X`; with `voltage=True` also `voltage` and `slow_voltage`.
        """
        table, in_microvolts = super().transform(X), np.zeros(len(X))
        for source, rows in by_source(X):
            recording = source if self.channel is None else source.pick(self.channel)
            in_microvolts[rows] = all(signal.unit == MICROVOLTS for signal in recording.signals)
        table.loc[:, "microvolts"] = in_microvolts  # In place, so that the table stays one array.
        return table

    def _columns(self) -> list[str]:
        return [*super()._columns(), *SIGNS, *(VOLTAGES if self.voltage else ())]

    def _measure(self, block: Block) -> Array:
        amplitude, raw = band_envelope(block, *_BAND), block.unnotched
        steps = np.empty_like(raw)
        steps[..., 0] = 0
        np.subtract(raw[..., 1:], raw[..., :-1], out=steps[..., 1:])
        np.abs(steps, out=steps)
        columns: list[Any] = [
            self._envelope(block, amplitude),
            reduce_short_rows(np.maximum, block.by_window(amplitude)),
            block.reduce(np.maximum, steps),
            _clipped(block, steps),
            np.zeros(block.flat.shape, np.float32),  # `transform` fills in `microvolts`.
        ]
        if self.voltage:
            columns += [peak_to_peak(block, high) for high in (_BAND[1], _BAND[0])]
        return np.stack(columns, axis=-1)


def features_by_channel(
    features: BurstFeatures, recording: Recording, onsets: Array, window: float
) -> Array:
    """Channels x features x windows: what `features` gives for each channel on its own.

    The recording is read once for all of them. `onsets` are those of its whole window table.
    """
    channels = [own_channel(signal, features.mains) for signal in recording.signals]
    columns = features._columns()
    values = np.empty((len(channels), len(columns), len(onsets)), np.float32)
    blocks = features._walk_channels(
        recording, channels, onsets, window, lambda each, _: each.swapaxes(1, 2).copy()
    )
    for rows, measured in blocks:
        values[..., rows[0] : rows[-1] + 1] = measured
    values[:, columns.index("microvolts")] = [[s.unit == MICROVOLTS] for s in recording.signals]
    return values


def _clipped(block: Block, steps: Array) -> Array:
    """Whether each window has a run of samples at exactly the block's minimum or maximum."""
    min_run = max(round(_MIN_CLIPPED_SECONDS * block.layout.sfreq), 3)
    clipped = np.zeros(block.flat.shape, bool)
    for raw, step, result in zip(*np.atleast_2d(block.unnotched, steps, clipped), strict=True):
        low, high = raw.min(), raw.max()
        at_limit = (raw == low) | (raw == high)
        positions = np.flatnonzero(at_limit)
        if not np.any(positions[min_run - 1 :] - positions[: 1 - min_run] == min_run - 1):
            continue
        if high - low >= _MIN_LEVELS * step.min(where=step > 0, initial=np.inf):
            result[:] = block.reduce(np.maximum, moving_min(at_limit, min_run))
    return clipped
