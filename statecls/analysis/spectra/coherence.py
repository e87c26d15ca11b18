"""Mean coherence between channels over time, and state by state (Borjigin et al. 2013)."""

import numpy as np
import pandas as pd

from statecls._core.checks import Bands
from statecls._core.recording import Recording
from statecls._core.types import Interval
from statecls.analysis.spectra.bands import resolve_bands
from statecls.analysis.spectra.power import BandMeasures, EpochGrid, StateMeans
from statecls.errors import warn
from statecls.features.epochs import EpochReader, Mains

CHANCE_COHERENCE = 0.13
"""The coherence of unrelated channels. It is not 0, because an epoch has only eight segments."""


def mean_coherence(
    recording: Recording,
    *,
    bands: Bands | str | None = None,
    epoch: float = 2.0,
    span: Interval | None = None,
    mains: Mains = "both",
) -> pd.DataFrame:
    """Measure the mean coherence between channels in each band and epoch.

    This is Welch's magnitude-squared coherence, averaged over the band and all pairs of channels.

    Parameters
    ----------
    recording
        The EEG, with at least two channels. Its labels give the states.
    bands
        `"clinical"` for the conventional bands of human EEG; `"rodent"`, the default, for the eight
        of Borjigin et al. 2013; or the name of each band, with its lower and upper edge in Hz. A
        band that reaches above the Nyquist frequency is cut there or left out, with a warning.
    epoch
        The duration of each epoch, from 1 to 30 seconds.
    span
        The start and end of the part to measure, in seconds. By default the whole recording.
    mains
        The mains frequency to remove with its harmonics: 50, 60, `"both"` or None.

    Returns
    -------
    pandas.DataFrame
        A row per epoch and band: `onset` in seconds, `state`, `band`, and `coherence` from 0 to 1.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. https://doi.org/10.1073/pnas.1308285110
    """
    return coherence_by_state(recording, bands=bands, epoch=epoch, span=span, mains=mains).epochs


def coherence_by_state(
    recording: Recording,
    *,
    bands: Bands | str | None = None,
    epoch: float = 2.0,
    span: Interval | None = None,
    mains: Mains = "both",
) -> BandMeasures:
    """Measure the mean coherence between channels by epoch, and summarise it for each state.

    Parameters
    ----------
    recording
        The EEG, with at least two channels. Its labels give the states.
    bands
        `"clinical"` for the conventional bands of human EEG; `"rodent"`, the default, for the eight
        of Borjigin et al. 2013; or the name of each band, with its lower and upper edge in Hz. A
        band that reaches above the Nyquist frequency is cut there or left out, with a warning.
    epoch
        The duration of each epoch, from 1 to 30 seconds.
    span
        The start and end of the part to measure, in seconds. By default the whole recording.
    mains
        The mains frequency to remove with its harmonics: 50, 60, `"both"` or None.

    Returns
    -------
    BandMeasures
        The table of `mean_coherence`, and each state's coherence at each frequency.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. https://doi.org/10.1073/pnas.1308285110
    """
    reader = EpochReader(recording, epoch, resolve_bands(bands), mains)
    grid = EpochGrid(reader, span)
    values, spectra = np.empty((len(grid.onsets), len(reader.bands))), StateMeans(grid)
    for rows, freqs, spectrum, by_band in reader.coherence(grid.onsets):  # noqa: B007
        values[rows] = by_band
        spectra.add(rows, spectrum)
    if np.isnan(values).all():
        warn("No epoch has two channels with signal, so coherence is NaN: choose other channels.")
    return grid.measures({"coherence": values}, freqs, spectra)
