"""`ChannelPooling`: from features of any number of channels to one fixed set of columns."""

from typing import Any, Self

import numpy as np
import pandas as pd

from statecls._core.checks import check_positive
from statecls._core.types import Array
from statecls._core.windowing import DEFAULT_WINDOW, by_recording, has_window_index, window_step
from statecls.dsp.arrays import moving_mean, nan_median
from statecls.errors import InputError
from statecls.features.base import TableTransformer
from statecls.features.channel_baseline import channel_baselines
from statecls.features.channelwise import AMPLITUDES, BANDS, FEATURES, by_channel

_RELATIVE = FEATURES[:-2]  # All but `clipped` and `flat`.
_ABSOLUTE = (
    "periodicity",
    "whitened_periodicity",
    "peakedness",
    "stability",
    "spike_periodicity",
    "kurtosis",
    "clipped",
)
_DERIVED = ("highest_rise", "lowest_rise", "frequency_shift", "frequency_step", "level_step")
INVOLVED = (*_RELATIVE, *(f"absolute_{name}" for name in _ABSOLUTE), *_DERIVED)
"""The columns that describe the most involved channels."""
COLUMNS = (*INVOLVED, "fast_activity", "quiet_slow", "quiet_beta", "quiet_pac")

_MOST_FLAT = 0.3  # A window with a larger flat share holds a dropout.
_DEAD = -3.9  # Log ratio. A channel under 1/50 of its baseline in every band is disconnected.
_RISE_LIMITS = (-2.0, 2.5)  # Log ratios. Beyond them, artifact differs more than EEG does.
_BURSTINESS_LIMIT = _STEP_LIMIT = 0.7
_CORROBORATION = (0.35, 0.7)  # The second channel's lead over the median: from none to full.
_RANKING_SECONDS = 10.0
_ROWS_AT_ONCE = 2**15  # Windows x channels, which bounds memory.


class ChannelPooling(TableTransformer):
    """Set each channel against its own baseline, then pool the channels that have changed most.

    It follows `ChannelFeatures`, and gives the same 29 columns for any number of channels.
    Amplitudes become log ratios to the baseline, and measures of rhythm differences from it.

    - 25 columns are weighted means over the channels, with most weight on those whose amplitude
      and periodicity have risen most. From five channels up, the one that has risen most counts
      only if a second one stands out too: two involved channels count in full, and one bad
      electrode not at all. With fewer channels it keeps a share, and with one or two it counts
      as any other.
    - `fast_activity` is a rise of A sin(φ) while slow waves fall, pooled in the same way.
    - `quiet_slow`, `quiet_beta` and `quiet_pac` describe the channels that have fallen most.

    A channel does not count in a window in which it is flat or dead. Where none counts, the row
    is NaN.

    Parameters
    ----------
    memory
        Seconds of the past that a channel's baseline follows.
    softness
        The difference in log amplitude at which one channel weighs e times as much as another.
        Large values approach the plain mean.
    """

    def __init__(self, *, memory: float = 300.0, softness: float = 0.2) -> None:
        self.memory = memory
        self.softness = softness

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Check the table; nothing is learned."""
        self._by_channel(X)
        return self

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """Pool each recording's channels.

        Parameters
        ----------
        X
            The table from `ChannelFeatures`.

        Returns
        -------
        DataFrame
            29 columns, under the same index.
        """
        values, step = self._by_channel(X), window_step(X) or DEFAULT_WINDOW
        pooled = np.empty((len(X), len(COLUMNS)))
        for rows in by_recording(X):
            pooled[rows] = self._pool_recording(values[rows], step)
        return pd.DataFrame(pooled, X.index, list(COLUMNS), copy=False)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the output columns."""
        return np.array(COLUMNS, dtype=object)

    def _by_channel(self, X: pd.DataFrame) -> Array:
        check_positive("memory", self.memory)
        check_positive("softness", self.softness)
        values = by_channel(X)
        if not has_window_index(X):
            raise InputError("ChannelPooling needs the window index: keep the table's own index.")
        return values

    def _pool_recording(self, values: Array, step: float) -> Array:
        values[values[..., FEATURES.index("flat")] > _MOST_FLAT] = np.nan
        present = np.isfinite(values[..., 0]).any(axis=0)
        if present.any() and not present.all():
            values = values[:, present]
        baselines, in_force = channel_baselines(values, step, self.memory)
        pooled = np.empty((len(values), len(COLUMNS)))
        margin = round(_RANKING_SECONDS / step) + 1
        size = max(_ROWS_AT_ONCE // values.shape[1], 8 * margin)
        for start in range(0, len(values), size):
            rows = slice(max(start - margin, 0), start + size + margin)
            part = self._pool(values[rows], values[rows] - baselines[in_force[rows]], step)
            pooled[start : start + size] = part[start - rows.start :][:size]
        return pooled

    def _pool(self, values: Array, changes: Array, step: float) -> Array:
        live = changes[..., : len(AMPLITUDES)].max(axis=2) > _DEAD
        changes[~live] = np.nan
        own, change = (
            dict(zip(FEATURES, np.moveaxis(a, 2, 0), strict=True)) for a in (values, changes)
        )
        slow = (change["theta"] + change["alpha"]) / 2
        quiet = np.array([slow, change["beta"], change["pac"]])
        fast = np.minimum(change["pac"], -(change["delta"] + change["theta"]) / 2)
        involved = _involved_columns(own, change, step)

        # Seizures raise some bands and not others, most often 4-13 Hz, and add a rhythm.
        two_highest = np.sort(involved[: len(BANDS)], axis=0)[-2:].mean(axis=0)
        involvement = (two_highest + np.clip(slow, *_RISE_LIMITS)) / 2 + change["periodicity"]
        n_ranked = round(_RANKING_SECONDS / step) | 1
        groups = [
            (involved, moving_mean(involvement, n_ranked), self.softness),
            (fast[None], moving_mean(fast, n_ranked), self.softness),
            # Suppression is wider than a seizure's onset, so more channels have a say.
            (quiet, -(slow + change["beta"]) / 2, 2 * self.softness),
        ]
        pooled = [
            np.einsum("fwc,wc->wf", np.where(live, columns, 0), _weights(ranking, live, softness))
            for columns, ranking, softness in groups
        ]
        return np.where(live.any(axis=1, keepdims=True), np.hstack(pooled), np.nan)


def _involved_columns(own: dict[str, Array], change: dict[str, Array], step: float) -> Array:
    """`INVOLVED` x windows x channels, from each feature and its change from baseline."""
    columns = {name: change[name] for name in _RELATIVE}
    columns |= {name: np.clip(change[name], *_RISE_LIMITS) for name in AMPLITUDES}
    columns["burstiness"] = np.clip(change["burstiness"], -_BURSTINESS_LIMIT, _BURSTINESS_LIMIT)
    columns |= {f"absolute_{name}": own[name] for name in _ABSOLUTE}
    rises = np.array([columns[name] for name in BANDS])
    columns["highest_rise"], columns["lowest_rise"] = rises.max(axis=0), rises.min(axis=0)
    columns["frequency_shift"] = np.abs(moving_mean(change["frequency"], round(6 / step) | 1))
    for name, series in [("frequency_step", own["frequency"]), ("level_step", rises.mean(axis=0))]:
        steps = np.nan_to_num(np.abs(np.diff(series, axis=0, prepend=series[:1])))
        columns[name] = np.minimum(steps, _STEP_LIMIT)
    return np.array([columns[name] for name in INVOLVED])


def _weights(ranking: Array, live: Array, softness: float) -> Array:
    """Windows x channels: a softmax of `ranking`, in which the first channel's share is capped."""
    scores = np.where(live, ranking / softness, -1e30)
    rows, first = np.arange(len(scores)), scores.argmax(axis=1)
    cap = np.interp(live.sum(axis=1), (2, 5), (1, 0))
    share = 1 / np.exp(scores - scores[rows, first, None]).sum(axis=1)
    scores[rows, first] = -1e30
    # A second channel that stands out from the rest shows that the first is not alone.
    lead = softness * scores.max(axis=1) - nan_median(np.where(live, ranking, np.nan), axis=1)
    share = np.minimum(share, np.fmax(cap, np.interp(lead, _CORROBORATION, (0, 0.5))))
    weights = np.exp(scores - scores.max(axis=1, keepdims=True))
    weights *= (1 - share[:, None]) / weights.sum(axis=1, keepdims=True)
    weights[rows, first] = share
    return weights
