"""Band power over time, and state by state (Borjigin et al. 2013)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.checks import Bands
from statecls._core.display import Plotted
from statecls._core.recording import Recording
from statecls._core.states import ARTIFACT, ICTAL, ONSET, TIME_TOLERANCE, UNSCORED
from statecls._core.types import Array, Interval
from statecls.analysis.periods import GUARD
from statecls.analysis.spans import epoch_onsets
from statecls.analysis.spectra.bands import resolve_bands
from statecls.dsp.arrays import nan_median, ratio
from statecls.dsp.mains import clear_of
from statecls.errors import warn
from statecls.features.epochs import BANDS, EpochReader, Mains

__all__ = ["BANDS", "BandMeasures", "band_power", "power_by_state"]

UNLABELLED_STATE = "all"
"""The state of every epoch of a recording without labels."""

EXCLUDED_STATES = (UNSCORED, ARTIFACT)
"""Labels whose epochs are left out of every summary by state."""


@dataclass(frozen=True, eq=False, repr=False)
class BandMeasures(Plotted):
    """The band power or the coherence of one recording.

    Attributes
    ----------
    epochs
        A row per epoch and band: `onset` in seconds, `state`, `band`, and either `power` and
        `relative`, or `coherence`. These are NaN where there is no signal.
    spectra
        The mean spectrum of each state, with a row per frequency in Hz and a column per state. It
        is NaN around the mains frequency and its harmonics.
    bands
        The bands that were measured, with the edges that were used, in Hz.
    epoch
        The duration of each epoch, in seconds.
    channels
        The names of the channels that were measured.
    unit
        The unit of the samples. Power is in this unit squared.
    by_channel
        The mean `power` of each `state`, `channel` and `band`; None for coherence.
    """

    _shown = ("channels", "bands", "epoch")
    _table = "by_state"

    epochs: pd.DataFrame
    spectra: pd.DataFrame
    bands: dict[str, tuple[float, float]]
    epoch: float
    channels: tuple[str, ...]
    unit: str
    by_channel: pd.DataFrame | None = None

    @property
    def by_state(self) -> pd.DataFrame:
        """A row per `state` and `band`: `n_epochs`, and each measure's mean and SD over epochs."""
        measures = list(self.epochs.columns[3:])  # Those after onset, state and band.
        scored = self.epochs[~self.epochs["state"].isin(EXCLUDED_STATES)]
        groups = scored.groupby(["state", "band"], sort=False)[measures]
        n = groups.count()[measures[0]].rename("n_epochs")
        return pd.concat([n, groups.mean(), groups.std().add_suffix("_sd")], axis=1).reset_index()


def band_power(
    recording: Recording,
    *,
    bands: Bands | str | None = None,
    epoch: float = 2.0,
    span: Interval | None = None,
    mains: Mains = "both",
) -> pd.DataFrame:
    """Measure absolute and relative power in each band and epoch.

    Parameters
    ----------
    recording
        The EEG. Its labels give the states.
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
        A row per epoch and band: `onset` in seconds, `state`, `band`, `power` and `relative`.
        `power` is the integral of the periodogram over the band, in the recording's unit squared.
        `relative` is its fraction of the power at 0.5-250 Hz. Both are the median over channels.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. https://doi.org/10.1073/pnas.1308285110

    Examples
    --------
    A sine wave of amplitude 10 has a power of 50.

    >>> import numpy as np
    >>> from statecls import Recording
    >>> from statecls.analysis import band_power
    >>> wave = 10 * np.sin(2 * np.pi * 10 * np.arange(0, 4, 1 / 256))
    >>> band_power(Recording(wave, 256), bands={"alpha": (8, 13)})["power"].round().tolist()
    [50.0, 50.0]
    """
    return power_by_state(recording, bands=bands, epoch=epoch, span=span, mains=mains).epochs


def power_by_state(
    recording: Recording,
    *,
    bands: Bands | str | None = None,
    epoch: float = 2.0,
    span: Interval | None = None,
    mains: Mains = "both",
) -> BandMeasures:
    """Measure band power by epoch, and summarise it for each state and channel.

    Parameters
    ----------
    recording
        The EEG. Its labels give the states.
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
        The table of `band_power`, each state's spectrum, and each channel's mean power.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. https://doi.org/10.1073/pnas.1308285110
    """
    reader = EpochReader(recording, epoch, resolve_bands(bands), mains)
    grid = EpochGrid(reader, span)
    power, relative = np.empty((2, len(grid.onsets), len(reader.bands)))
    spectra, channels = StateMeans(grid), StateMeans(grid)
    for rows, freqs, density, absolute, fraction in reader.power(grid.onsets):  # noqa: B007
        power[rows], relative[rows] = nan_median(absolute, axis=1), nan_median(fraction, axis=1)
        spectra.add(rows, nan_median(density, axis=1))
        channels.add(rows, absolute)
    levels = [grid.present_states, reader.recording.channels, list(reader.bands)]
    index = pd.MultiIndex.from_product(levels, names=["state", "channel", "band"])
    by_channel = pd.DataFrame({"power": channels.means.ravel()}, index).reset_index()
    return grid.measures({"power": power, "relative": relative}, freqs, spectra, by_channel)


class EpochGrid:
    """The consecutive epochs of a recording, and the state of each.

    An epoch has a state if it lies wholly within an episode of that state. Epochs just outside a
    seizure have none, because leftover seizure activity would dominate the mean of their state.
    """

    def __init__(self, reader: EpochReader, span: Interval | None) -> None:
        recording, epoch = reader.recording, reader.duration
        self.reader, self.onsets = reader, epoch_onsets(recording, span, epoch)
        labelled = [episode for episode in recording.events if episode.state not in EXCLUDED_STATES]
        self.states = np.full(
            len(self.onsets), UNSCORED if labelled else UNLABELLED_STATE, dtype=object
        )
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
        self.present_states = [
            state for state in dict.fromkeys(self.states) if state not in EXCLUDED_STATES
        ]
        too_short = {episode.state for episode in labelled} - set(self.present_states)
        if too_short and span is None:
            warn(f"No whole epoch of {epoch:g} s lies within {', '.join(sorted(too_short))}.")

    def measures(
        self,
        values: dict[str, Array],
        freqs: Array,
        spectra: "StateMeans",
        by_channel: pd.DataFrame | None = None,
    ) -> BandMeasures:
        """Assemble the result. `values` has an array (epochs, bands) for each measure."""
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
        by_freq = pd.DataFrame(means.T, pd.Index(freqs, name="frequency"), self.present_states)
        shown = by_freq[(freqs > 0) & (freqs < max(high for _, high in reader.bands.values()))]
        channels, unit = tuple(reader.recording.channels), reader.recording.signals[0].unit
        return BandMeasures(table, shown, reader.bands, reader.duration, channels, unit, by_channel)


class StateMeans:
    """The running mean over each state's epochs, ignoring NaN."""

    def __init__(self, grid: EpochGrid) -> None:
        # Mask (states, epochs) of the epochs that belong to each state.
        self._members = (
            np.array(grid.present_states, dtype=object)[:, None] == grid.states
        ).astype(bool)
        self._total, self._count = np.zeros(()), np.zeros(())

    def add(self, rows: Array, values: Array) -> None:
        """Add `values` (epochs, ...), which belong to the epochs of the grid at indices `rows`."""
        members, finite = self._members[:, rows].astype(float), np.isfinite(values)
        self._total = self._total + np.tensordot(members, np.where(finite, values, 0), 1)
        self._count = self._count + np.tensordot(members, finite, 1)

    @property
    def means(self) -> Array:
        """The means so far, with the shape (states, ...)."""
        return ratio(self._total, self._count)
