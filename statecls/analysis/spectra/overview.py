"""`analyse_spectra`: every number that `statecls spectra` gives."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from statecls._core.checks import Bands
from statecls._core.display import Plotted
from statecls._core.recording import Recording
from statecls._core.types import PathLike
from statecls.analysis.inputs import as_recording
from statecls.analysis.spectra.bands import BAND_SETS
from statecls.analysis.spectra.coherence import coherence_by_state
from statecls.analysis.spectra.power import BandMeasures, power_by_state
from statecls.errors import InputError, collect_warnings, warn
from statecls.features.epochs import Mains
from statecls.io.labels.label_words import OWN_WORDS


@dataclass(frozen=True, eq=False, repr=False)
class SpectraAnalysis(Plotted):
    """The band power and coherence of one recording, over time and in each state.

    Attributes
    ----------
    recording
        The recording that was analysed.
    power
        The band power.
    coherence
        The mean coherence between channels; None for a single channel.
    warnings
        The warnings that the analysis gave.
    """

    _shown = ("recording.name", "power.channels", "power.bands")
    _table = "power.by_state"

    recording: Recording
    power: BandMeasures
    coherence: BandMeasures | None
    warnings: tuple[str, ...] = ()

    @property
    def has_rodent_bands(self) -> bool:
        """Whether theta is the rodent band of 5-10 Hz, which includes part of human alpha."""
        return self.power.bands.get("theta") == BAND_SETS["rodent"]["theta"]

    @property
    def strongest_channels(self) -> pd.DataFrame:
        """For each `state` and `band`, the `channel` with the highest mean `power`."""
        assert self.power.by_channel is not None
        ranked = self.power.by_channel.dropna().sort_values("power", ascending=False)
        return ranked.drop_duplicates(["state", "band"], ignore_index=True)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Collect the tables that `statecls spectra` writes.

        Returns
        -------
        dict of pandas.DataFrame
            By file name, without `.tsv`. `states` has the mean and SD of each state and band,
            `power` and `coherence` have a row per epoch and band, and `channels` has each
            channel's mean power. In each, `low_hz` and `high_hz` are the edges of the band.
        """
        assert self.power.by_channel is not None
        states = self.power.by_state
        tables = {"states": states, "power": self.power.epochs, "channels": self.power.by_channel}
        if self.coherence is not None:
            coherence = self.coherence.by_state.drop(columns="n_epochs")
            tables["states"] = states.merge(coherence, on=["state", "band"])
            tables["coherence"] = self.coherence.epochs
        edges = pd.DataFrame(self.power.bands, index=["low_hz", "high_hz"], dtype=float).T
        return {name: table.join(edges, on="band") for name, table in tables.items()}


def analyse_spectra(
    recording: Recording | PathLike,
    *,
    bands: Bands | str | None = None,
    epoch: float = 2.0,
    mains: Mains = "both",
    **reading: Any,
) -> SpectraAnalysis:
    """Measure band power and coherence over time, and in each labelled state.

    This computes everything that `statecls spectra` reports, and draws nothing.

    Parameters
    ----------
    recording
        A recording, or the path of its file.
    bands
        `"clinical"` for the conventional bands of human EEG; `"rodent"`, the default, for the eight
        of Borjigin et al. 2013; or the name of each band, with its lower and upper edge in Hz. A
        band that reaches above the Nyquist frequency is cut there or left out, with a warning.
    epoch
        The duration of each epoch, from 1 to 30 seconds.
    mains
        The mains frequency to remove with its harmonics: 50, 60, `"both"` or None.
    **reading
        Passed to `statecls.read` if `recording` is a path, for example `channel` or `events`. Any
        word that labels a stretch of time, such as "awake", is then read as a state.

    Returns
    -------
    SpectraAnalysis
        The power, and the coherence if there are two channels or more.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. https://doi.org/10.1073/pnas.1308285110

    Examples
    --------
    >>> from statecls.analysis import analyse_spectra
    >>> from statecls.simulate import arousal_recording
    >>> result = analyse_spectra(arousal_recording(10), bands={"alpha": (8, 13)})
    >>> result.tables()["states"]["state"].tolist()
    ['waking', 'anaesthesia', 'surge']
    """
    with collect_warnings() as warnings:
        if not isinstance(recording, Recording):
            reading = with_own_states(reading)
        recording = as_recording(recording, reading)
        power = power_by_state(recording, bands=bands, epoch=epoch, mains=mains)
        if power.epochs["power"].isna().all():
            raise InputError(
                f"{recording.name or 'The recording'} is flat or has missing samples in every "
                "epoch: check --channel."
            )
        coherence = None
        if len(power.channels) > 1:
            coherence = coherence_by_state(recording, bands=bands, epoch=epoch, mains=mains)
        else:
            warn("Coherence is left out: it needs two channels or more.")
    return SpectraAnalysis(recording, power, coherence, tuple(warnings))


def with_own_states(reading: dict[str, Any]) -> dict[str, Any]:
    """The arguments for `statecls.read`, extended so that any label word becomes a state."""
    return reading | {"mapping": {**OWN_WORDS, **(reading.get("mapping") or {})}}
