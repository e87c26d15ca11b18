"""`BandAmplitude`: how large the signal is in broad frequency bands."""

from collections.abc import Sequence

import numpy as np

from statecls._core.checks import Bands, checked_bands
from statecls._core.types import Array
from statecls.dsp.bands import band_envelope, band_reach
from statecls.dsp.blocks import Block
from statecls.features.blockwise import SignalTransformer

SLOW_BANDS = {"theta_alpha": (4.0, 13.0), "beta": (13.0, 30.0)}


class BandAmplitude(SignalTransformer):
    """Each window's mean Hilbert envelope in each band; a unit sine in the band gives 1.

    Parameters
    ----------
    bands
        Column names with their lower and upper edge in Hz. By default `theta_alpha`, 4-13 Hz,
        which lies above blinks and below most muscle activity, and `beta`, 13-30 Hz.
    channel, mains, n_jobs
        As for `PACFeatures`.
    """

    def __init__(
        self,
        bands: Bands | None = None,
        *,
        channel: str | Sequence[str] | None = None,
        mains: float | str | None = "auto",
        n_jobs: int | None = -1,
    ) -> None:
        self.bands = bands
        self.channel = channel
        self.mains = mains
        self.n_jobs = n_jobs

    def _columns(self) -> list[str]:
        return list(self._bands())

    def _reach(self) -> float:
        return max(band_reach(*band) for band in self._bands().values())

    def _highest_frequency(self) -> float:
        return max(high for _, high in self._bands().values())

    def _measure(self, block: Block) -> Array:
        envelopes = (band_envelope(block, *band) for band in self._bands().values())
        return np.column_stack([block.by_window(values).mean(axis=1) for values in envelopes])

    def _bands(self) -> dict[str, tuple[float, float]]:
        return checked_bands(SLOW_BANDS if self.bands is None else self.bands)
