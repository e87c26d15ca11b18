"""`BandPower` and `MeanCoherence`: the spectral measures of Borjigin et al. 2013, per window."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from statecls._core.checks import Bands, checked_bands
from statecls._core.types import Array
from statecls._core.windowing import by_source, onsets_of
from statecls.dsp.arrays import nan_median
from statecls.errors import InputError
from statecls.features.base import StatelessTransformer
from statecls.features.epoch_input import accepts_epochs, check_windows_or_epochs
from statecls.features.epochs import BANDS, EpochReader, Mains

# The bands that fit a sampling rate of 128 Hz.
_DEFAULT_BANDS = {name: band for name, band in BANDS.items() if band[1] < 64}


class _SpectralTransformer(StatelessTransformer, ABC):
    """The base of the transformers with a column for each band. A window without signal is NaN."""

    sfreq: float | None = None  # For stored models that lack the parameter.

    def __init__(
        self,
        bands: Bands | None = None,
        *,
        channel: str | Sequence[str] | None = None,
        mains: Mains = "both",
        sfreq: float | None = None,
    ) -> None:
        self.bands = bands
        self.channel = channel
        self.mains = mains
        self.sfreq = sfreq

    @abstractmethod
    def _prefix(self) -> str:
        """What the columns' names start with."""

    @abstractmethod
    def _measure(self, reader: EpochReader, onsets: Array) -> Iterator[tuple[Array, Array]]:
        """For each batch, yield indices into `onsets` and their values as windows x bands."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the bands and the input; nothing is learned.

        Parameters
        ----------
        X
            The window table, from `statecls.windows`; or epochs, as for `transform`.
        y
            Ignored; present for scikit-learn.

        Returns
        -------
        self
            This transformer.
        """
        self._bands()
        check_windows_or_epochs(X, self.sfreq)
        return self

    @accepts_epochs
    def transform(self, X: Any) -> pd.DataFrame:
        """Compute each window's value in each band.

        Parameters
        ----------
        X
            The window table, from `statecls.windows`; or epochs, as `mne.Epochs` or as an array of
            epochs x channels x times in microvolts. Epochs give a row each. Windows and epochs must
            last 1 to 30 s.

        Returns
        -------
        DataFrame
            A column for each band, with the index of `X`. A window without signal gets NaN.
        """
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
            for batch_rows, measured in self._measure(reader, onsets[rows]):
                values[rows[batch_rows]] = measured
        return pd.DataFrame(values, index=X.index, columns=self.get_feature_names_out())

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the output columns.

        Parameters
        ----------
        input_features
            Ignored; present for scikit-learn.

        Returns
        -------
        ndarray
            The column names, in order.
        """
        return np.array([f"{self._prefix()}_{name}" for name in self._bands()], dtype=object)

    def _bands(self) -> dict[str, tuple[float, float]]:
        return checked_bands(_DEFAULT_BANDS if self.bands is None else self.bands)


class BandPower(_SpectralTransformer):
    """The power of each window in each band, as the median over channels.

    The columns are named `power_<band>`, and are in the signal's unit squared: a sine of amplitude
    1 gives 1/2.

    Parameters
    ----------
    bands
        Names, each with its lower and upper edge in Hz. By default `delta` (0.5-5), `theta` (5-10),
        `alpha` (10-15), `beta` (15-25) and `low_gamma` (25-55).
    relative
        Whether to return each band's fraction of the power from 0.5 to 250 Hz (or to Nyquist), in
        columns named `relative_<band>`.
    channel
        The name of a channel, or several names; by default all channels.
    mains
        The mains frequency in Hz to remove with its harmonics: 50, 60, `"both"` or None.
    sfreq
        The sampling rate in Hz of epochs that are given as an array. Other input has its own.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. doi:10.1073/pnas.1308285110

    Examples
    --------
    >>> import numpy as np
    >>> import statecls
    >>> from statecls.features import BandPower
    >>> alpha = 4 * np.sin(2 * np.pi * 12 * np.arange(1280) / 128)
    >>> X = statecls.windows(statecls.Recording(alpha, 128))
    >>> print(BandPower().transform(X)["power_alpha"].mean().round(1))
    8.0
    """

    def __init__(
        self,
        bands: Bands | None = None,
        *,
        relative: bool = False,
        channel: str | Sequence[str] | None = None,
        mains: Mains = "both",
        sfreq: float | None = None,
    ) -> None:
        super().__init__(bands, channel=channel, mains=mains, sfreq=sfreq)
        self.relative = relative

    def _prefix(self) -> str:
        return "relative" if self.relative else "power"

    def _measure(self, reader: EpochReader, onsets: Array) -> Iterator[tuple[Array, Array]]:
        for rows, _, _, power, relative in reader.power(onsets):
            yield rows, nan_median(relative if self.relative else power, axis=1)


class MeanCoherence(_SpectralTransformer):
    """The magnitude-squared coherence of each window in each band, averaged over channel pairs.

    The columns are named `coherence_<band>`. Unrelated channels give about 0.13.

    Parameters
    ----------
    bands
        Names, each with its lower and upper edge in Hz. By default `delta` (0.5-5), `theta` (5-10),
        `alpha` (10-15), `beta` (15-25) and `low_gamma` (25-55).
    channel
        The names of two channels or more; by default all channels.
    mains
        The mains frequency in Hz to remove with its harmonics: 50, 60, `"both"` or None.
    sfreq
        The sampling rate in Hz of epochs that are given as an array. Other input has its own.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. doi:10.1073/pnas.1308285110
    """

    def _prefix(self) -> str:
        return "coherence"

    def _measure(self, reader: EpochReader, onsets: Array) -> Iterator[tuple[Array, Array]]:
        for rows, _, _, by_band in reader.coherence(onsets):
            yield rows, by_band
