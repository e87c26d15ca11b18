"""`ChannelPooling`: from the features of any number of channels to one fixed set of columns.

The constants were chosen on the development data (models/default.md).
"""

from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd

from statecls._core.checks import check_positive
from statecls._core.types import Array
from statecls._core.windowing import DEFAULT_WINDOW, by_recording, has_window_index, window_step
from statecls._runtime.threads import threaded_map
from statecls.dsp.arrays import moving_mean, nan_median
from statecls.errors import InputError
from statecls.features.base import TableTransformer
from statecls.features.channel_baseline import channel_baselines
from statecls.features.channelwise import AMPLITUDES, BANDS, FEATURES, by_channel

# The features that are given as a change from baseline: all but `clipped` and `flat`.
_RELATIVE = FEATURES[:-2]
# The features that are given as they are.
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

_MAX_FLAT_FRACTION = 0.3  # A window that is flat for more of its length holds a dropout.
# A channel that is under 1/50 of its baseline in every band is taken to be disconnected.
_DISCONNECTED_LOG_RATIO = -3.9
# Log ratios to the baseline are clipped to this range. Values beyond it mostly reflect artifact.
_RISE_LIMITS = (-2.0, 2.5)
_BURSTINESS_LIMIT = 0.7  # The change in burstiness is clipped to this, in either direction.
_STEP_LIMIT = 0.7  # The change from one window to the next is clipped to this.
# The top channel's weight is capped, in case it is a bad electrode. The cap rises from 0 to 1/2 as
# the second channel's lead over the median channel goes from the first value to the second.
_SECOND_CHANNEL_LEAD = (0.35, 0.7)
_RANKING_SECONDS = 10.0  # Channels are ranked by their mean over this time.
_ROWS_AT_ONCE = 2**15  # Windows x channels. It limits memory.


class ChannelPooling(TableTransformer):
    """Compare each channel with its own baseline, then pool the channels that have changed most.

    This step follows `ChannelFeatures`, and gives the same 29 columns for any number of channels.
    Amplitudes become log ratios to the baseline, and measures of rhythm become differences from it.

    - 25 columns are weighted means over the channels, with most weight on those whose amplitude and
      periodicity have risen most. With five channels or more, the top channel counts only if a
      second one also stands out. So two involved channels count in full, and a single bad electrode
      does not count at all. With three or four channels the top one keeps some weight, and with one
      or two its weight is not limited.
    - `fast_activity` is a rise of A sin(φ) while slow waves fall, pooled in the same way.
    - `quiet_slow`, `quiet_beta` and `quiet_pac` describe the channels that have fallen most.

    A channel is left out of a window in which it is flat or disconnected. If no channel remains,
    the row is NaN.

    Parameters
    ----------
    memory
        The time constant of each channel's baseline, in seconds.
    softness
        The temperature of the softmax over channels: the difference in log amplitude at which one
        channel weighs e times as much as another. Large values approach the plain mean.

    Examples
    --------
    >>> import statecls
    >>> from statecls.features import ChannelFeatures, ChannelPooling
    >>> from statecls.simulate import seizure_recording
    >>> X = statecls.windows(seizure_recording(20, n_channels=3))
    >>> ChannelPooling().transform(ChannelFeatures().transform(X)).shape
    (10, 29)
    """

    def __init__(self, *, memory: float = 300.0, softness: float = 0.2) -> None:
        self.memory = memory
        self.softness = softness

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Check the parameters and the table; nothing is learned.

        Parameters
        ----------
        X
            The table from `ChannelFeatures`.
        y
            Ignored; present for scikit-learn.

        Returns
        -------
        self
            This transformer.
        """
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
            The 29 pooled columns, with the index of `X`.
        """
        values, step = self._by_channel(X), window_step(X) or DEFAULT_WINDOW
        pooled = np.empty((len(X), len(COLUMNS)))
        for rows in by_recording(X):
            # A copy of a day of EEG is large, so one recording in time order is used as it is.
            is_whole = np.array_equal(rows, np.arange(len(X)))
            pooled[rows] = self._pool_recording(values if is_whole else values[rows], step)
        return pd.DataFrame(pooled, X.index, list(COLUMNS), copy=False)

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
        return np.array(COLUMNS, dtype=object)

    def _by_channel(self, X: pd.DataFrame) -> Array:
        check_positive("memory", self.memory)
        check_positive("softness", self.softness)
        values = by_channel(X)
        if not has_window_index(X):
            raise InputError("ChannelPooling needs the window index: keep the table's own index.")
        return values

    def _pool_recording(self, values: Array, step: float) -> Array:
        """Pool one recording's windows x channels x features; windows are `step` seconds apart."""
        is_dropout = values[..., FEATURES.index("flat")] > _MAX_FLAT_FRACTION
        if is_dropout.any():
            values = np.where(is_dropout[..., None], np.nan, values)
        present = np.isfinite(values[..., 0]).any(axis=0)
        if present.any() and not present.all():
            values = values[:, present]
        baselines, update_of_window = channel_baselines(values, step, self.memory)
        # Work in chunks, which overlap by as much as the moving averages need.
        margin = round(_RANKING_SECONDS / step) + 1
        chunk_size = max(_ROWS_AT_ONCE // values.shape[1], 8 * margin)

        def pool_chunk(start: int) -> Array:
            rows = slice(max(start - margin, 0), start + chunk_size + margin)
            changes = values[rows] - baselines[update_of_window[rows]]
            # Features first, so that each feature's windows x channels lie together in memory.
            by_feature = (np.moveaxis(each, 2, 0).copy() for each in (values[rows], changes))
            return self._pool(*by_feature, step=step)[start - rows.start :][:chunk_size]

        return np.concatenate(list(threaded_map(pool_chunk, range(0, len(values), chunk_size), -1)))

    def _pool(self, values: Array, changes: Array, *, step: float) -> Array:
        """Windows x `COLUMNS`, from features x windows x channels and their changes."""
        connected = changes[: len(AMPLITUDES)].max(axis=0) > _DISCONNECTED_LOG_RATIO
        changes[:, ~connected] = np.nan
        absolute = dict(zip(FEATURES, values, strict=True))
        change = dict(zip(FEATURES, changes, strict=True))
        slow = (change["theta"] + change["alpha"]) / 2
        quiet = np.array([slow, change["beta"], change["pac"]])
        # Low-voltage fast activity: high only if gamma rises and slow waves fall.
        fast = np.minimum(change["pac"], -(change["delta"] + change["theta"]) / 2)
        involved = _involved_columns(absolute, change, step)

        # Seizures raise some bands and not others, most often 4-13 Hz, and add a rhythm.
        band_pairs = combinations(involved[: len(BANDS)], 2)
        two_highest = np.max([first + second for first, second in band_pairs], axis=0) / 2
        involvement = (two_highest + np.clip(slow, *_RISE_LIMITS)) / 2 + change["periodicity"]
        n_ranked = round(_RANKING_SECONDS / step) | 1
        # Each group of columns, the score that ranks the channels for it, and the softness.
        groups = [
            (involved, moving_mean(involvement, n_ranked), self.softness),
            (fast[None], moving_mean(fast, n_ranked), self.softness),
            # Suppression is more widespread than a seizure's onset, so more channels get weight.
            (quiet, -(slow + change["beta"]) / 2, 2 * self.softness),
        ]
        pooled = [
            # The weighted mean over channels (c), for each feature (f) and window (w).
            np.einsum(
                "fwc,wc->wf",
                np.where(connected, columns, 0),
                _channel_weights(ranking, connected, softness),
            )
            for columns, ranking, softness in groups
        ]
        return np.where(connected.any(axis=1, keepdims=True), np.hstack(pooled), np.nan)


def _involved_columns(absolute: dict[str, Array], change: dict[str, Array], step: float) -> Array:
    """`INVOLVED` x windows x channels, from each feature and its change from baseline."""
    columns = {name: change[name] for name in _RELATIVE}
    columns |= {name: np.clip(change[name], *_RISE_LIMITS) for name in AMPLITUDES}
    columns["burstiness"] = np.clip(change["burstiness"], -_BURSTINESS_LIMIT, _BURSTINESS_LIMIT)
    columns |= {f"absolute_{name}": absolute[name] for name in _ABSOLUTE}
    rises = np.array([columns[name] for name in BANDS])
    columns["highest_rise"], columns["lowest_rise"] = rises.max(axis=0), rises.min(axis=0)
    columns["frequency_shift"] = np.abs(moving_mean(change["frequency"], round(6 / step) | 1))
    for name, series in [
        ("frequency_step", absolute["frequency"]),
        ("level_step", rises.mean(axis=0)),
    ]:
        steps = np.nan_to_num(np.abs(np.diff(series, axis=0, prepend=series[:1])))
        columns[name] = np.minimum(steps, _STEP_LIMIT)
    return np.array([columns[name] for name in INVOLVED])


def _channel_weights(ranking: Array, connected: Array, softness: float) -> Array:
    """Windows x channels: a softmax of `ranking`, with a cap on the top channel's weight."""
    scores = np.where(connected, ranking / softness, -1e30)
    rows, top = np.arange(len(scores)), scores.argmax(axis=1)
    top_weight = 1 / np.exp(scores - scores[rows, top, None]).sum(axis=1)
    scores[rows, top] = -1e30

    # The cap is lifted if there are few channels, or if a second channel also stands out.
    cap_by_count = np.interp(connected.sum(axis=1), (2, 5), (1, 0))
    median = nan_median(np.where(connected, ranking, np.nan), axis=1)
    second_lead = softness * scores.max(axis=1) - median
    cap_by_lead = np.interp(second_lead, _SECOND_CHANNEL_LEAD, (0, 0.5))
    top_weight = np.minimum(top_weight, np.fmax(cap_by_count, cap_by_lead))

    # The other channels share the remaining weight.
    weights = np.exp(scores - scores.max(axis=1, keepdims=True))
    weights *= (1 - top_weight[:, None]) / weights.sum(axis=1, keepdims=True)
    weights[rows, top] = top_weight
    return weights
