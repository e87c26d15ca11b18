"""Band power over time, and state by state (Borjigin et al. 2013)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.checks import Bands
from statecls._core.recording import Recording
from statecls._core.states import ARTIFACT, ICTAL, ONSET, TIME_TOLERANCE, UNSCORED
from statecls._core.types import Array, Interval
from statecls.analysis.periods import GUARD
from statecls.analysis.spans import epoch_onsets
from statecls.dsp.arrays import nan_median, ratio
from statecls.dsp.mains import clear_of
from statecls.errors import warn
from statecls.features.epochs import BANDS, EpochReader, Mains

__all__ = ["BANDS", "BandMeasures", "band_power", "power_by_state"]

WHOLE = "all"
"""The state of every epoch of a recording without labels."""

NO_STATES = (UNSCORED, ARTIFACT)


@dataclass(frozen=True, eq=False)
class BandMeasures:
    """Power or coherence of one recording.

    Attributes
    ----------
    epochs
        `onset`, `state`, `band` and the measures; NaN where there is no signal.
    spectra
        Frequencies x states: the mean over epochs; NaN at mains.
    bands
        Those that were measured, with the edges that were used.
    by_channel
        `state`, `channel`, `band` and mean `power`; None for coherence.
    """

    epochs: pd.DataFrame
    spectra: pd.DataFrame
    bands: dict[str, tuple[float, float]]
    epoch: float
    channels: tuple[str, ...]
    unit: str
    by_channel: pd.DataFrame | None = None

    @property
    def by_state(self) -> pd.DataFrame:
        """`state`, `band`, `n_epochs`, and each measure's mean and SD over epochs."""
        measures = list(self.epochs.columns[3:])
        scored = self.epochs[~self.epochs["state"].isin(NO_STATES)]
        groups = scored.groupby(["state", "band"], sort=False)[measures]
        n = groups.count()[measures[0]].rename("n_epochs")
        return pd.concat([n, groups.mean(), groups.std().add_suffix("_sd")], axis=1).reset_index()


def band_power(
    recording: Recording,
    *,
    bands: Bands | None = None,
    epoch: float = 2.0,
    span: Interval | None = None,
    mains: Mains = "both",
) -> pd.DataFrame:
    """A row per epoch and band: `onset`, `state`, `band`, `power` and `relative`.

    Power is the integral of the periodogram over the band, in the recording's unit squared, and
    `relative` its share of 0.5-250 Hz. Both are the median over channels.

    Parameters
    ----------
    bands
        Names with their edges in Hz; by default `BANDS`. Those that reach above Nyquist are cut
        or left out, with a warning.
    epoch, span
        Seconds per epoch, and the start and end of the stretch to analyse.
    mains
        50, 60, `"both"` or None: what to remove, with its harmonics.
    """
    return power_by_state(recording, bands=bands, epoch=epoch, span=span, mains=mains).epochs


def power_by_state(
    recording: Recording,
    *,
    bands: Bands | None = None,
    epoch: float = 2.0,
    span: Interval | None = None,
    mains: Mains = "both",
) -> BandMeasures:
    """`band_power`, with each state's spectrum and each channel's power."""
    reader = EpochReader(recording, epoch, bands, mains)
    grid = EpochGrid(reader, span)
    power, relative = np.empty((2, len(grid.onsets), len(reader.bands)))
    spectra, channels = StateMeans(grid), StateMeans(grid)
    for rows, freqs, density, absolute, share in reader.power(grid.onsets):  # noqa: B007
        power[rows], relative[rows] = nan_median(absolute, axis=1), nan_median(share, axis=1)
        spectra.add(rows, nan_median(density, axis=1))
        channels.add(rows, absolute)
    levels = [grid.named, reader.recording.channels, list(reader.bands)]
    index = pd.MultiIndex.from_product(levels, names=["state", "channel", "band"])
    by_channel = pd.DataFrame({"power": channels.means.ravel()}, index).reset_index()
    return grid.measures({"power": power, "relative": relative}, freqs, spectra, by_channel)


class EpochGrid:
    """Epochs end to end within each segment. One has a state if it lies wholly within it.

    Epochs just outside a seizure have none, since its edge would outweigh the rest of their state.
    """

    def __init__(self, reader: EpochReader, span: Interval | None) -> None:
        recording, epoch = reader.recording, reader.duration
        self.reader, self.onsets = reader, epoch_onsets(recording, span, epoch)
        labelled = [episode for episode in recording.events if episode.state not in NO_STATES]
        self.states = np.full(len(self.onsets), UNSCORED if labelled else WHOLE, dtype=object)
        for start, end, state in recording.events:
            if labelled:
                bounds = [start - TIME_TOLERANCE, end - epoch + TIME_TOLERANCE]
            else:  # Only artifacts are marked, and whatever touches one is left out.
                bounds = [start - epoch + TIME_TOLERANCE, end - TIME_TOLERANCE]
            self.states[slice(*np.searchsorted(self.onsets, bounds))] = state
        for start, end in recording.events.merge_onset().intervals(ICTAL):
            bounds = [start - GUARD - epoch + TIME_TOLERANCE, end + GUARD - TIME_TOLERANCE]
            near = self.states[slice(*np.searchsorted(self.onsets, bounds))]
            near[(near != ICTAL) & (near != ONSET)] = UNSCORED
        self.named = [state for state in dict.fromkeys(self.states) if state not in NO_STATES]
        brief = {episode.state for episode in labelled} - set(self.named)
        if brief and span is None:
            warn(f"No whole epoch of {epoch:g} s lies within {', '.join(sorted(brief))}.")

    def measures(
        self,
        values: dict[str, Array],
        freqs: Array,
        spectra: "StateMeans",
        by_channel: pd.DataFrame | None = None,
    ) -> BandMeasures:
        """The result, from each measure's epochs x bands."""
        reader, n = self.reader, len(self.reader.bands)
        table = pd.DataFrame(
            {
                "onset": self.onsets.repeat(n),
                "state": self.states.repeat(n),
                "band": np.tile(list(reader.bands), len(self.onsets)),
                **{name: measured.ravel() for name, measured in values.items()},
            }
        )
        means = np.where(clear_of(freqs, reader.lines), spectra.means, np.nan)
        by_freq = pd.DataFrame(means.T, pd.Index(freqs, name="frequency"), self.named)
        shown = by_freq[(freqs > 0) & (freqs < max(high for _, high in reader.bands.values()))]
        channels, unit = tuple(reader.recording.channels), reader.recording.signals[0].unit
        return BandMeasures(table, shown, reader.bands, reader.duration, channels, unit, by_channel)


class StateMeans:
    """The running mean over each state's epochs, NaN left out."""

    def __init__(self, grid: EpochGrid) -> None:
        self._members = (np.array(grid.named, dtype=object)[:, None] == grid.states).astype(bool)
        self._total, self._count = np.zeros(()), np.zeros(())

    def add(self, rows: Array, values: Array) -> None:
        """Count in `values` (epochs, ...) of the grid's `rows`."""
        members, known = self._members[:, rows].astype(float), np.isfinite(values)
        self._total = self._total + np.tensordot(members, np.where(known, values, 0), 1)
        self._count = self._count + np.tensordot(members, known, 1)

    @property
    def means(self) -> Array:
        """(states, ...)."""
        return ratio(self._total, self._count)
