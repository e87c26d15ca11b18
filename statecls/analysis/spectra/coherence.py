"""Mean coherence between channels over time, and state by state (Borjigin et al. 2013)."""

import numpy as np
import pandas as pd

from statecls._core.checks import Bands
from statecls._core.recording import Recording
from statecls._core.types import Interval
from statecls.analysis.spectra.power import BandMeasures, EpochGrid, StateMeans
from statecls.errors import warn
from statecls.features.epochs import EpochReader, Mains

CHANCE = 0.13
"""What unrelated channels give, since an epoch has only eight overlapping segments."""


def mean_coherence(
    recording: Recording,
    *,
    bands: Bands | None = None,
    epoch: float = 2.0,
    span: Interval | None = None,
    mains: Mains = "both",
) -> pd.DataFrame:
    """A row per epoch and band: `onset`, `state`, `band` and `coherence`.

    That is Welch's magnitude-squared coherence, as the mean over all pairs of channels and over
    the band. The parameters are as for `band_power`.
    """
    return coherence_by_state(recording, bands=bands, epoch=epoch, span=span, mains=mains).epochs


def coherence_by_state(
    recording: Recording,
    *,
    bands: Bands | None = None,
    epoch: float = 2.0,
    span: Interval | None = None,
    mains: Mains = "both",
) -> BandMeasures:
    """`mean_coherence`, with each state's coherence at each frequency."""
    reader = EpochReader(recording, epoch, bands, mains)
    grid = EpochGrid(reader, span)
    values, spectra = np.empty((len(grid.onsets), len(reader.bands))), StateMeans(grid)
    for rows, freqs, spectrum, by_band in reader.coherence(grid.onsets):  # noqa: B007
        values[rows] = by_band
        spectra.add(rows, spectrum)
    if np.isnan(values).all():
        warn("No epoch has two channels with signal, so coherence is NaN: choose other channels.")
    return grid.measures({"coherence": values}, freqs, spectra)
