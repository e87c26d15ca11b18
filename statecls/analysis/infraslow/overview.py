"""`analyse_infraslow`: every number that `statecls infraslow` reports for a recording."""

from dataclasses import dataclass, field

import pandas as pd

from statecls._core.checks import check_integer
from statecls._core.display import Plotted
from statecls._core.recording import Recording
from statecls._core.types import PathLike
from statecls.analysis.infraslow.bursts import MIN_SFREQ, BurstLocking, burst_locking
from statecls.analysis.infraslow.epochs import Infraslow, infraslow_channel, infraslow_epochs
from statecls.io.reading import read


@dataclass(frozen=True, eq=False, repr=False)
class InfraslowAnalysis(Plotted):
    """The infraslow activity of one recording, from `analyse_infraslow`.

    Attributes
    ----------
    recording
        The recording, with all the channels that it was given with.
    activity
        The amplitude, frequency and coupling in each epoch, and the `channel` that was analysed.
    locking
        The bursts of that channel and their locking to the wave. None if the channel is sampled
        at under 20 Hz.
    """

    _shown = ("recording.name", "activity.channel", "activity.epochs")
    _table = "activity.epochs"

    recording: Recording
    activity: Infraslow
    locking: BurstLocking | None = field(repr=False)

    def summary(self) -> dict[str, float]:
        """Collect the headline numbers, over all epochs.

        Returns
        -------
        dict
            `largest_amplitude` is the largest mean envelope, in the channel's unit.
            `mean_frequency` is in Hz, and `largest_mi` is the largest modulation index.
        """
        epochs = self.activity.epochs
        return {
            "largest_amplitude": float(epochs["amplitude"].max()),
            "mean_frequency": float(epochs["frequency"].mean()),
            "largest_mi": float(epochs["mi"].max()),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """Collect the tables that `statecls infraslow` writes.

        Returns
        -------
        dict of pandas.DataFrame
            Each table under the name of its TSV file. `epochs` is that of `activity`. Unless
            `locking` is None, `burst_runs`, `clusters` and `locking` are its `runs`, `clusters`
            and `stretches`.
        """
        tables = {"epochs": self.activity.epochs}
        if self.locking is not None:
            tables["burst_runs"] = self.locking.runs
            tables["clusters"] = self.locking.clusters
            tables["locking"] = self.locking.stretches
        return tables


def analyse_infraslow(
    recording: Recording | PathLike,
    *,
    channel: str | None = None,
    epoch: float = 600.0,
    surrogates: int = 100,
    surrogate: str = "shift",
    seed: int = 0,
) -> InfraslowAnalysis:
    """Measure activity at 0.01-0.1 Hz, its coupling to the EEG, and the locking of bursts to it.

    This is the analysis of `statecls infraslow`. It draws and writes nothing.

    Parameters
    ----------
    recording
        A DC-coupled recording, or the path of one. To give a montage, a sampling rate or a unit,
        open the file with `statecls.read` first.
    channel
        The name of the channel to use. By default it is the only one, else the paper's F3-C3, else
        the first.
    epoch
        The length of an epoch in seconds, at least 100.
    surrogates
        The number of surrogates per epoch: 19 or more, or 0 for no test of coupling.
    surrogate
        `"shift"` rotates the envelopes in time, and `"shuffle"` reorders sections of them.
        `infraslow_epochs` describes the limits of each.
    seed
        The seed of the surrogates.

    Returns
    -------
    InfraslowAnalysis
        All results. Its `tables` method gives the tables that the command writes.

    References
    ----------
    van Putten et al. (2015). https://doi.org/10.1152/jn.00714.2014

    Examples
    --------
    >>> from statecls import simulate
    >>> from statecls.analysis import analyse_infraslow
    >>> result = analyse_infraslow(simulate.postanoxic_recording(600, sfreq=128), surrogates=0)
    >>> list(result.tables())
    ['epochs', 'burst_runs', 'clusters', 'locking']
    """
    check_integer("surrogates", surrogates, 0)
    if not isinstance(recording, Recording):
        recording = read(recording, channel=channel)
    picked = infraslow_channel(recording if channel is None else recording.pick(channel))
    activity = infraslow_epochs(
        picked, epoch=epoch, n_surrogates=surrogates, surrogate=surrogate, seed=seed
    )
    locking = burst_locking(picked) if picked.sfreq >= MIN_SFREQ else None
    return InfraslowAnalysis(recording, activity, locking)
