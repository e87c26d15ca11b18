"""`BandPower` and `MeanCoherence`: the spectral measures of Borjigin et al. 2013, per window."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from statecls._core.checks import Bands, checked_bands
from statecls._core.types import Array
from statecls._core.windowing import by_source, check_window_table, onsets_of
from statecls.dsp.arrays import nan_median
from statecls.errors import InputError
from statecls.features.base import StatelessTransformer
from statecls.features.epochs import BANDS, EpochReader, Mains

_USUAL_BANDS = {name: band for name, band in BANDS.items() if band[1] < 64}


class _SpectralTransformer(StatelessTransformer, ABC):
    """A column per band. A window without signal gets NaN."""

    def __init__(
        self,
        bands: Bands | None = None,
        *,
        channel: str | Sequence[str] | None = None,
        mains: Mains = "both",
    ) -> None:
        self.bands = bands
        self.channel = channel
        self.mains = mains

    @abstractmethod
    def _prefix(self) -> str:
        """What the columns' names start with."""

    @abstractmethod
    def _measure(self, reader: EpochReader, onsets: Array) -> Iterator[tuple[Array, Array]]:
        """Positions among `onsets`, and their windows x bands."""

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Check the bands and the table; nothing is learned."""
        self._bands()
        check_window_table(X)
        return self

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """The features of each window of `X`, under the same index."""
        bands = self.fit(X)._bands()
        values, onsets = np.empty((len(X), len(bands))), onsets_of(X)
        needed = 2 * max(high for _, high in bands.values())
        for source, rows in by_source(X):
            recording = source if self.channel is None else source.pick(self.channel)
            if (slowest := min(signal.sfreq for signal in recording.signals)) < needed:
                raise InputError(
                    f"{recording.name or 'The recording'} is sampled at {slowest:g} Hz, and "
                    f"{type(self).__name__} needs {needed:g} Hz: choose lower bands."
                )
            reader = EpochReader(recording, float(X["duration"].iloc[rows[0]]), bands, self.mains)
            for where, measured in self._measure(reader, onsets[rows]):
                values[rows[where]] = measured
        return pd.DataFrame(values, index=X.index, columns=self.get_feature_names_out())

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the output columns."""
        return np.array([f"{self._prefix()}_{name}" for name in self._bands()], dtype=object)

    def _bands(self) -> dict[str, tuple[float, float]]:
        return checked_bands(_USUAL_BANDS if self.bands is None else self.bands)


class BandPower(_SpectralTransformer):
    """Each window's power in each band, as the median over channels; a unit sine gives 1/2.

    Parameters
    ----------
    bands
        Names with their edges in Hz. By default the paper's five up to 55 Hz.
    relative
        Give each band's share of the power from 0.5 to 250 Hz, or to Nyquist.
    channel
        The channel or channels to use; by default all.
    mains
        50, 60, `"both"` or None: what to remove, with its harmonics.
    """

    def __init__(
        self,
        bands: Bands | None = None,
        *,
        relative: bool = False,
        channel: str | Sequence[str] | None = None,
        mains: Mains = "both",
    ) -> None:
        super().__init__(bands, channel=channel, mains=mains)
        self.relative = relative

    def _prefix(self) -> str:
        return "relative" if self.relative else "power"

    def _measure(self, reader: EpochReader, onsets: Array) -> Iterator[tuple[Array, Array]]:
        for rows, _, _, power, share in reader.power(onsets):
            yield rows, nan_median(share if self.relative else power, axis=1)


class MeanCoherence(_SpectralTransformer):
    """Each window's magnitude-squared coherence in each band, as the mean over channel pairs.

    It needs two channels or more. Unrelated ones give about 0.13. The parameters are as for
    `BandPower`.
    """

    def _prefix(self) -> str:
        return "coherence"

    def _measure(self, reader: EpochReader, onsets: Array) -> Iterator[tuple[Array, Array]]:
        for rows, _, _, by_band in reader.coherence(onsets):
            yield rows, by_band
