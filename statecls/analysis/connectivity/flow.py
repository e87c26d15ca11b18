"""Feedback and feedforward information flow between channel groups, after Borjigin et al. 2013."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.checks import Bands, checked_bands
from statecls._core.display import Plotted
from statecls._core.recording import Recording
from statecls._core.types import Interval
from statecls.analysis.spans import epoch_onsets
from statecls.dsp.symbolic_entropy import MAX_DELAY, MAX_LAG
from statecls.errors import warn
from statecls.features.flow import DIRECTIONS, Names, channel_groups, group_flow

# The bands of Borjigin et al. 2013, in Hz.
BANDS = {
    "delta": (0.5, 5),
    "theta": (5, 10),
    "alpha": (10, 15),
    "beta": (15, 25),
    "low_gamma": (25, 55),
    "medium_gamma": (65, 115),
}


@dataclass(frozen=True, repr=False)
class InformationFlow(Plotted):
    """Normalised symbolic transfer entropy between two groups of channels.

    Attributes
    ----------
    front, back
        The names of the channels in each group.
    bands
        The bands that were measured, with their edges in Hz.
    epochs
        A row per epoch (`onset` and `duration` in seconds) and `band`. `feedback` is the mean over
        all pairs of channels from front to back, and `feedforward` from back to front. Both are NaN
        if no pair has signal.
    """

    _shown = ("front", "back", "epochs")
    _table = "summary"

    front: tuple[str, ...]
    back: tuple[str, ...]
    bands: Bands
    epochs: pd.DataFrame

    @property
    def summary(self) -> pd.DataFrame:
        """A row per `band`: the mean `feedback` and `feedforward`, and their `difference`."""
        means = self.epochs.groupby("band", sort=False)[list(DIRECTIONS)].mean().reset_index()
        return means.assign(difference=means["feedback"] - means["feedforward"])


def information_flow(
    recording: Recording,
    front: Names = None,
    back: Names = None,
    span: Interval | None = None,
    *,
    epoch: float = 10.0,
    bands: Bands = BANDS,
    max_delay: float = MAX_DELAY,
    max_lag: float = MAX_LAG,
    mains: float | str | None = "auto",
) -> InformationFlow:
    """Measure feedback (front to back) and feedforward information flow in each band and epoch.

    Parameters
    ----------
    recording
        The EEG.
    front, back
        The names of the channels in each group. By default the frontal and the parieto-occipital
        channels of the 10-20 system.
    span
        The start and end of the part to measure, in seconds. By default the whole recording.
    epoch
        The duration of each epoch, in seconds.
    bands
        The name of each band, with its lower and upper edge in Hz. Bands that reach the Nyquist
        frequency are left out, with a warning.
    max_delay
        The longest embedding delay to try, in seconds.
    max_lag
        The longest prediction lag to try, in seconds.
    mains
        The mains frequency to notch out: 50, 60, None, or `"auto"` to detect it.

    Returns
    -------
    InformationFlow
        The normalised symbolic transfer entropy in both directions.

    References
    ----------
    Borjigin et al. (2013). Surge of neurophysiological coherence and connectivity in the dying
    brain. PNAS. https://doi.org/10.1073/pnas.1308285110
    """
    groups = channel_groups(recording, front, back, mains)
    onsets, sfreq = epoch_onsets(recording, span, epoch), groups[0][0].signal.sfreq
    given = checked_bands(bands)
    # If no band fits, all are passed on, so that `group_flow` refuses them by name.
    kept = {name: edges for name, edges in given.items() if edges[1] < sfreq / 2} or given
    if left_out := [name for name in given if name not in kept]:
        warn(f"At {sfreq:g} Hz, information flow leaves out {', '.join(left_out)}.")
    flow, _ = group_flow(recording, groups, onsets, epoch, kept, (max_delay, max_lag))
    if np.isnan(flow).all():
        warn("No epoch has signal in both groups, so flow is NaN: choose other channels.")
    columns = {
        "onset": np.repeat(onsets, len(kept)),
        "duration": epoch,
        "band": list(kept) * len(onsets),
        **dict(zip(DIRECTIONS, flow.reshape(-1, 2).T, strict=True)),
    }
    first, second = (tuple(channel.signal.name for channel in group) for group in groups)
    return InformationFlow(first, second, kept, pd.DataFrame(columns))
