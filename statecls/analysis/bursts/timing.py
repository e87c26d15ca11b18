"""When each channel bursts, set against the others (Lewis et al. 2013).

`channels` maps names to states, as `Segmentation.channels` does.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from statecls._core.checks import check_positive
from statecls._core.states import BURST, SUPPRESSION, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array
from statecls.analysis.bursts.spectra import burst_onsets

Channels: TypeAlias = Mapping[str, StateSequence]

_CELLS_AT_ONCE = 1 << 21


class SharedTime(NamedTuple):
    """Channels x channels of seconds. A channel is readable in a burst or a suppression."""

    both_burst: Array
    burst_and_readable: Array  # The row bursts, and the column is readable.
    both_readable: Array


@dataclass(frozen=True)
class OnsetClusters:
    """Bursts that start in at least `fewest` channels at once.

    `delays` is clusters x channels: seconds from the cluster, which is its index, to the
    channel's own onset, or NaN. `readable` says which channels could be seen at that time.
    """

    delays: pd.DataFrame
    readable: pd.DataFrame
    fewest: int

    def to_frame(self) -> pd.DataFrame:
        """A row per cluster: `onset`, `channels`, their share of the readable ones, and `span`.

        `span` is the seconds from the first channel's onset to the last one's.
        """
        joined = self.delays.count(axis=1)
        columns = {
            "channels": joined,
            "participation": joined / self.readable.sum(axis=1),
            "span": self.delays.max(axis=1) - self.delays.min(axis=1),
        }
        return pd.DataFrame(columns).reset_index()


def onset_clusters(
    channels: Channels, *, fewest: int | None = None, width: float = 0.2, reach: float = 1.5
) -> OnsetClusters:
    """Find where `fewest` channels start a burst within `width` seconds, and which others join.

    A channel joins if it starts one within `reach` seconds of the cluster's median onset. Of
    clusters within `reach` of each other, the fullest is kept. `fewest` is by default the paper's
    five, or a quarter of the channels if that is less, but at least two.
    """
    fewest = min(5, max(2, ceil(len(channels) / 4))) if fewest is None else fewest
    for name, value in {"fewest": fewest, "width": width, "reach": reach}.items():
        check_positive(name, value)
    onsets = [burst_onsets(states, shortest=0) for states in channels.values()]
    times = _cluster_times(onsets, fewest, width, reach)
    delays = np.transpose([_to_nearest(times, own, reach) for own in onsets])
    readable = [np.isin(states.at(times), (BURST, SUPPRESSION)) for states in channels.values()]
    index, names = pd.Index(times, name="onset"), list(channels)
    return OnsetClusters(
        pd.DataFrame(delays, index, names),
        pd.DataFrame(np.transpose(readable) | np.isfinite(delays), index, names),
        fewest,
    )


def onset_lags(channels: Channels, *, within: float = 1.0) -> pd.DataFrame:
    """Channels x channels: mean seconds between an onset in one and the nearest in the other.

    Onsets of both channels count, if the other has one `within` so many seconds. NaN if none has.
    """
    check_positive("within", within)
    onsets = [burst_onsets(states, shortest=0) for states in channels.values()]
    total, count = np.zeros((2, len(onsets), len(onsets)))
    for i, own in enumerate(onsets):
        for j, other in enumerate(onsets):
            lags = np.abs(_to_nearest(own, other, within))
            total[i, j], count[i, j] = np.nansum(lags), np.isfinite(lags).sum()
    return _ratio(total + total.T, count + count.T, channels)


def joint_bursting(channels: Channels) -> pd.DataFrame:
    """Channels x channels: the time that both burst over the time that either does.

    Only time in which both are readable counts. NaN if neither bursts in it.
    """
    both, one, _ = shared_time(channels)
    return _ratio(both, one + one.T - both, channels)


def shared_time(channels: Channels) -> SharedTime:
    """How long each pair of channels shared a state. It is exact: time is not sampled."""
    sums = np.zeros((3, len(channels), len(channels)))
    for seconds, burst, readable in _stretches(channels):
        weighted = burst * seconds
        sums += [weighted @ burst.T, weighted @ readable.T, (readable * seconds) @ readable.T]
    return SharedTime(*sums)


def _stretches(channels: Channels) -> Iterator[tuple[Array, Array, Array]]:
    """Blocks of the stretches in which no channel changes: their lengths, and who is in what."""
    bursts = [_edges(states, BURST) for states in channels.values()]
    readable = [_edges(states, BURST, SUPPRESSION) for states in channels.values()]
    edges = np.unique(np.concatenate(readable))
    size = _CELLS_AT_ONCE // len(channels)
    for start in range(0, edges.size - 1, size):
        block = edges[start : start + size + 1]
        burst, seen = (
            np.array([np.searchsorted(own, block[:-1], "right") & 1 for own in each], float)
            for each in (bursts, readable)
        )
        yield np.diff(block), burst, seen


def _edges(states: StateSequence, *wanted: str) -> Array:
    """Start, end, start, ...: a time is inside if an odd number of them lie up to it."""
    return np.array([time for episode in states if episode.state in wanted for time in episode[:2]])


def _cluster_times(onsets: list[Array], fewest: int, width: float, reach: float) -> Array:
    pooled = np.sort(np.concatenate(onsets))
    starts = np.unique(pooled)
    ends = starts + width - TIME_TOLERANCE
    counts = sum(np.searchsorted(own, ends) > np.searchsorted(own, starts) for own in onsets)
    middles = (np.searchsorted(pooled, starts) + np.searchsorted(pooled, ends) - 1) // 2
    full = np.greater_equal(counts, fewest)
    times, sizes = pooled[middles[full]], np.asarray(counts)[full]
    first = np.searchsorted(times, times - reach - TIME_TOLERANCE)
    last = np.searchsorted(times, times + reach + TIME_TOLERANCE)
    free, kept = np.ones(times.size, bool), []
    for i in np.argsort(-sizes, kind="stable"):
        if free[i]:
            kept.append(times[i])
            free[first[i] : last[i]] = False
    return np.sort(kept)


def _to_nearest(times: Array, others: Array, within: float) -> Array:
    """Signed seconds from each of `times` to the nearest of `others`; NaN if it is too far."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, times)
    back, ahead = padded[after - 1] - times, padded[after] - times
    nearest = np.where(-back <= ahead, back, ahead)
    return np.where(np.abs(nearest) <= within + TIME_TOLERANCE, nearest, np.nan)


def _ratio(above: Array, below: Array, channels: Channels) -> pd.DataFrame:
    values = np.divide(above, below, np.full(above.shape, np.nan), where=below > TIME_TOLERANCE)
    return pd.DataFrame(values, list(channels), list(channels))
