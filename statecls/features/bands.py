"""`BandAmplitude`: the amplitude of the signal in broad frequency bands."""

from collections.abc import Sequence

import numpy as np

from statecls._core.checks import Bands, checked_bands
from statecls._core.types import Array
from statecls.dsp.bands import band_reach, mean_envelope
from statecls.dsp.blocks import Block
from statecls.features.blockwise import SignalTransformer

SLOW_BANDS = {"theta_alpha": (4.0, 13.0), "beta": (13.0, 30.0)}


class BandAmplitude(SignalTransformer):
    """The mean Hilbert envelope of each window in each band, in the signal's unit.

    A sine of amplitude 1 within a band gives 1.

    Parameters
    ----------
    bands
        Column names, each with its lower and upper edge in Hz. By default `theta_alpha`, 4-13 Hz,
        which lies above blinks and below most muscle activity, and `beta`, 13-30 Hz.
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
    >>> import numpy as np
    >>> import statecls
    >>> from statecls.features import BandAmplitude
    >>> alpha = 20 * np.sin(2 * np.pi * 9 * np.arange(2000) / 100)
    >>> X = statecls.windows(statecls.Recording(alpha, 100))
    >>> BandAmplitude().transform(X).median().round().to_dict()
    {'theta_alpha': 20.0, 'beta': 0.0}
    """

    def __init__(
        self,
        bands: Bands | None = None,
        *,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = "auto",
        n_jobs: int | None = -1,
        sfreq: float | None = None,
    ) -> None:
        self.bands = bands
        self.channel = channel
        self.mains = mains
        self.n_jobs = n_jobs
        self.sfreq = sfreq

    def _columns(self) -> list[str]:
        return list(self._bands())

    def _reach(self) -> float:
        return max(band_reach(*band) for band in self._bands().values())

    def _highest_frequency(self) -> float:
        return max(high for _, high in self._bands().values())

    def _stacks_channels(self) -> bool:
        return True

    def _measure(self, block: Block) -> Array:
        return np.stack([mean_envelope(block, *band) for band in self._bands().values()], axis=-1)

    def _bands(self) -> dict[str, tuple[float, float]]:
        return checked_bands(SLOW_BANDS if self.bands is None else self.bands)
