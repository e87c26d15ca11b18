"""Feedback and feedforward information flow between channel groups, after Borjigin et al. 2013."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.checks import Bands, checked_bands
from statecls._core.recording import Recording
from statecls._core.types import Interval
from statecls.analysis.spans import epoch_onsets
from statecls.dsp.symbolic_entropy import MAX_DELAY, MAX_LAG
from statecls.errors import warn
from statecls.features.flow import DIRECTIONS, Names, channel_groups, group_flow

BANDS = {
    "delta": (0.5, 5),
    "theta": (5, 10),
    "alpha": (10, 15),
    "beta": (15, 25),
    "low_gamma": (25, 55),
    "medium_gamma": (65, 115),
}


@dataclass(frozen=True)
class InformationFlow:
    """Normalised symbolic transfer entropy, as the mean over the pairs of `front` and `back`.

    Attributes
    ----------
    epochs
        A row for each `onset` and `band`: `feedback` is from front to back, `feedforward` the
        reverse. Both are NaN where no pair has signal.
    """

    front: tuple[str, ...]
    back: tuple[str, ...]
    bands: Bands
    epochs: pd.DataFrame

    @property
    def summary(self) -> pd.DataFrame:
        """Each `band`: both directions' means over the epochs, and their `difference`."""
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
    """Feedback and feedforward in each band and `epoch` seconds of `span`, or of the recording.

    Without `front` and `back`, the frontal and parieto-occipital 10-20 channels are taken. Bands
    that reach Nyquist are left out. `max_delay` and `max_lag` are those of `transfer_entropy`.
    """
    groups = channel_groups(recording, front, back, mains)
    onsets, sfreq = epoch_onsets(recording, span, epoch), groups[0][0].signal.sfreq
    given = checked_bands(bands)
    kept = {name: edges for name, edges in given.items() if edges[1] < sfreq / 2} or given
    if lost := [name for name in given if name not in kept]:
        warn(f"At {sfreq:g} Hz, information flow leaves out {', '.join(lost)}.")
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
