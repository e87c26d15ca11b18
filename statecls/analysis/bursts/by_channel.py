"""Segmenting each channel of a recording on its own, several at a time."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from statecls._core.recording import Recording
from statecls._core.types import Array
from statecls._core.windowing import onsets_of
from statecls._runtime.progress import track
from statecls._runtime.threads import threaded_map
from statecls.errors import InputError, warn
from statecls.features.envelopes import BurstFeatures, features_by_channel
from statecls.models.bursts.segmenters import ARTIFACT_CODE, Segmenter
from statecls.models.bursts.voltages import without_spikes

# The windows of all channels whose features are held at once. The recording is read once for each
# such group of channels, which has at least four.
_WINDOWS_AT_ONCE = 2**22


class SegmentedChannel(NamedTuple):
    """One channel's state codes and threshold, as `Segmenter.segment` gives them.

    `amplitude_range` has the 10th and 99th percentile of its peaks outside artifact, if the unit is
    known. `voltage` is its `sustained_voltage`, if that was measured.
    """

    name: str
    codes: Array
    threshold: float
    amplitude_range: Array | None
    voltage: Array | None


def segment_channels(
    recording: Recording,
    features: BurstFeatures,
    model: Segmenter,
    X: pd.DataFrame,
    runs: Sequence[Array],
    labels: Array | None,
) -> Iterator[SegmentedChannel]:
    """Segment each channel in the window table `X`, whose rows without a gap are `runs`.

    With `labels`, a copy of `model` is first fitted to each channel.
    """
    onsets, window = onsets_of(X), float(X["duration"].iat[0])
    columns, names = features.get_feature_names_out(), recording.channels

    def segment(job: tuple[str, pd.DataFrame, Segmenter | None]) -> SegmentedChannel:
        name, table, fitted = job
        if fitted is None:
            codes, threshold = np.full(len(X), ARTIFACT_CODE, np.int8), 0.0
        else:
            codes, threshold = fitted.segment(table.to_numpy(), runs, window)
        peaks = table["peak"].to_numpy()[codes != ARTIFACT_CODE]
        has_range = peaks.size and table["microvolts"].iat[0]
        amplitude_range = np.quantile(peaks, [0.1, 0.99]) if has_range else None
        voltage = sustained_voltage(table) if "voltage" in table else None
        return SegmentedChannel(name, codes, threshold, amplitude_range, voltage)

    def segment_group(group: Sequence[str]) -> list[SegmentedChannel]:
        jobs, values = [], features_by_channel(features, recording.pick(group), onsets, window)
        for name, own in zip(group, values, strict=True):
            table = pd.DataFrame(own.T, X.index, columns, copy=False)
            fitted = model if labels is None else _fitted(model, table, labels, name, len(names))
            jobs.append((name, table, fitted))
        return list(threaded_map(segment, jobs, -1))

    size = max(_WINDOWS_AT_ONCE // len(X) // 4, 1) * 4
    groups = [names[first : first + size] for first in range(0, len(names), size)]
    for group in track(groups, "Segmenting channels", len(groups)):
        yield from segment_group(group)


def sustained_voltage(table: pd.DataFrame) -> Array:
    """The peak-to-peak voltage in each window of a feature table, without spikes such as ECG."""
    columns = (table[name].to_numpy() for name in ("voltage", "slow_voltage", "envelope"))
    return without_spikes(*columns).astype(np.float32, copy=False)


def _fitted(
    model: Any, table: pd.DataFrame, labels: Array, name: str, n_channels: int
) -> Segmenter | None:
    """Fit one channel's threshold; None if that fails. Only a lone channel must succeed."""
    try:
        return clone(model).fit(table, labels)
    except InputError:
        if n_channels == 1:
            raise
        warn(f"Channel {name} has no signal in the marked suppressions: it is left as artifact.")
        return None
