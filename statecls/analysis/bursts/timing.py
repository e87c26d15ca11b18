"""The timing of bursts in each channel relative to the others (Lewis et al. 2013).

A channel is "scored" while it is in a burst or a suppression, and not in artifact or a gap.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from statecls._core.checks import check_positive
from statecls._core.display import Plotted
from statecls._core.states import BURST, SUPPRESSION, TIME_TOLERANCE, StateSequence
from statecls._core.types import Array
from statecls.analysis.bursts.spectra import burst_onsets

ChannelStates: TypeAlias = Mapping[str, StateSequence]
"""The states of each channel by name, as in `Segmentation.channels`."""

_MAX_BLOCK_SIZE = 1 << 21  # Channels x intervals held in memory at once: 16 MB per array.


class TimeOverlap(NamedTuple):
    """The seconds that each two channels share, as arrays of shape (channels, channels)."""

    both_burst: Array
    burst_and_scored: Array  # The row's channel is in a burst, and the column's is scored.
    both_scored: Array


@dataclass(frozen=True, repr=False)
class OnsetClusters(Plotted):
    """Bursts that start in several channels at once, from `onset_clusters`.

    Both tables have a row per cluster, indexed by its time in seconds, and a column per channel.

    Attributes
    ----------
    delays
        The seconds from the cluster to the channel's own burst onset. It is negative for a channel
        that leads, and NaN for one that does not take part.
    readable
        Whether the channel could have been seen to take part: it was not in artifact or a gap.
    fewest
        The minimum number of channels that start a cluster.
    """

    _shown = ("delays", "fewest")
    _table = "to_frame"

    delays: pd.DataFrame
    readable: pd.DataFrame
    fewest: int

    def to_frame(self) -> pd.DataFrame:
        """Summarise each cluster.

        Returns
        -------
        pandas.DataFrame
            A row per cluster: its `onset` in seconds, the number of `channels` that take part,
            their fraction of the readable channels (`participation`), and the seconds from the
            first channel's onset to the last one's (`span`).
        """
        n_channels = self.delays.count(axis=1)
        columns = {
            "channels": n_channels,
            "participation": n_channels / self.readable.sum(axis=1),
            "span": self.delays.max(axis=1) - self.delays.min(axis=1),
        }
        return pd.DataFrame(columns).reset_index()


def onset_clusters(
    channels: ChannelStates, *, fewest: int | None = None, width: float = 0.2, reach: float = 1.5
) -> OnsetClusters:
    """Find the times at which several channels start a burst, and which channels take part.

    Parameters
    ----------
    channels
        The states of each channel by name, such as `Segmentation.channels`.
    fewest
        The minimum number of channels that start a cluster. By default it is the paper's five, or
        a quarter of the channels if that is less, but at least two.
    width
        The seconds within which those channels must start their bursts.
    reach
        A channel takes part if it starts a burst within this many seconds of the cluster's median
        onset. Of clusters this close to each other, the one with the most channels is kept.

    Returns
    -------
    OnsetClusters
        The delay of each channel in each cluster.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    fewest = min(5, max(2, ceil(len(channels) / 4))) if fewest is None else fewest
    for name, value in {"fewest": fewest, "width": width, "reach": reach}.items():
        check_positive(name, value)
    onsets = [burst_onsets(states, shortest=0) for states in channels.values()]
    times = _cluster_times(onsets, fewest, width, reach)
    delays = np.transpose([_lags_to_nearest(times, each, reach) for each in onsets])
    scored = [np.isin(states.at(times), (BURST, SUPPRESSION)) for states in channels.values()]
    index, names = pd.Index(times, name="onset"), list(channels)
    return OnsetClusters(
        delays=pd.DataFrame(delays, index, names),
        readable=pd.DataFrame(np.transpose(scored) | np.isfinite(delays), index, names),
        fewest=fewest,
    )


def onset_lags(channels: ChannelStates, *, within: float = 1.0) -> pd.DataFrame:
    """For each two channels, the mean seconds from an onset in one to the nearest in the other.

    The onsets of both channels count, but only those with an onset in the other channel at most
    `within` seconds away. The lag is NaN if there is no such onset.
    """
    check_positive("within", within)
    onsets = [burst_onsets(states, shortest=0) for states in channels.values()]
    total, count = np.zeros((2, len(onsets), len(onsets)))
    for i, first in enumerate(onsets):
        for j, second in enumerate(onsets):
            lags = np.abs(_lags_to_nearest(first, second, within))
            total[i, j], count[i, j] = np.nansum(lags), np.isfinite(lags).sum()
    return _pairwise_ratio(total + total.T, count + count.T, channels)


def joint_bursting(channels: ChannelStates) -> pd.DataFrame:
    """For each two channels, the time in which both burst over the time in which either does.

    Only time in which both are scored counts. The value is NaN if neither bursts in that time.
    """
    both_burst, burst_and_scored, _ = time_overlap(channels)
    either_bursts = burst_and_scored + burst_and_scored.T - both_burst
    return _pairwise_ratio(both_burst, either_bursts, channels)


def time_overlap(channels: ChannelStates) -> TimeOverlap:
    """Add up the time that each two channels share, exactly, from the edges of their episodes."""
    sums = np.zeros((3, len(channels), len(channels)))
    for seconds, in_burst, scored in _constant_intervals(channels):
        burst_seconds = in_burst * seconds
        sums += [
            burst_seconds @ in_burst.T,
            burst_seconds @ scored.T,
            (scored * seconds) @ scored.T,
        ]
    return TimeOverlap(*sums)


def _constant_intervals(channels: ChannelStates) -> Iterator[tuple[Array, Array, Array]]:
    """Yield, in blocks, the intervals in which no channel changes state.

    A block holds their lengths in seconds, and two arrays of shape (channels, intervals) with 1
    where the channel is in a burst, and where it is scored.
    """
    burst_edges = [_episode_edges(states, BURST) for states in channels.values()]
    scored_edges = [_episode_edges(states, BURST, SUPPRESSION) for states in channels.values()]
    all_edges = np.unique(np.concatenate(scored_edges))
    block_size = _MAX_BLOCK_SIZE // len(channels)
    for first in range(0, all_edges.size - 1, block_size):
        edges = all_edges[first : first + block_size + 1]
        starts = edges[:-1]
        yield np.diff(edges), _in_episode(burst_edges, starts), _in_episode(scored_edges, starts)


def _episode_edges(states: StateSequence, *wanted: str) -> Array:
    """The start and end of each episode in the `wanted` states: start, end, start, end, ..."""
    return np.array([time for episode in states if episode.state in wanted for time in episode[:2]])


def _in_episode(channel_edges: list[Array], times: Array) -> Array:
    """1 for each channel and time within an episode, which is after an odd number of edges."""
    return np.array([np.searchsorted(edges, times, "right") % 2 for edges in channel_edges], float)


def _cluster_times(onsets: list[Array], min_channels: int, width: float, reach: float) -> Array:
    """The median onset of each cluster, given the burst onsets of each channel."""
    # Open a window at every onset, and count the channels that have an onset in it.
    pooled = np.sort(np.concatenate(onsets))
    starts = np.unique(pooled)
    ends = starts + width - TIME_TOLERANCE
    counts = sum(np.searchsorted(each, ends) > np.searchsorted(each, starts) for each in onsets)
    median_index = (np.searchsorted(pooled, starts) + np.searchsorted(pooled, ends) - 1) // 2
    is_candidate = np.greater_equal(counts, min_channels)
    times, sizes = pooled[median_index[is_candidate]], np.asarray(counts)[is_candidate]
    # Keep candidates from the largest down. Each one that is kept removes those within `reach`.
    first = np.searchsorted(times, times - reach - TIME_TOLERANCE)
    last = np.searchsorted(times, times + reach + TIME_TOLERANCE)
    available, kept = np.ones(times.size, bool), []
    for i in np.argsort(-sizes, kind="stable"):
        if available[i]:
            kept.append(times[i])
            available[first[i] : last[i]] = False
    return np.sort(kept)


def _lags_to_nearest(times: Array, others: Array, max_lag: float) -> Array:
    """The signed seconds from each of `times` to the nearest of `others`; NaN beyond `max_lag`."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    following = np.searchsorted(padded, times)
    to_previous, to_next = padded[following - 1] - times, padded[following] - times
    lags = np.where(-to_previous <= to_next, to_previous, to_next)
    return np.where(np.abs(lags) <= max_lag + TIME_TOLERANCE, lags, np.nan)


def _pairwise_ratio(numerator: Array, denominator: Array, channels: ChannelStates) -> pd.DataFrame:
    """The ratio as a table of channels by channels; NaN where the denominator is zero."""
    values = np.full(numerator.shape, np.nan)
    np.divide(numerator, denominator, out=values, where=denominator > TIME_TOLERANCE)
    return pd.DataFrame(values, list(channels), list(channels))
