"""Burst suppression across channels: each channel's depth, and Lewis et al. 2013's analyses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.checks import check_positive
from statecls._core.display import Plotted
from statecls._core.states import BURST, SUPPRESSION
from statecls._runtime.progress import track
from statecls.analysis.bursts.depth import suppression_probability
from statecls.analysis.bursts.geometry import (
    MEASURES,
    BurstComponents,
    DistanceEffect,
    burst_components,
    by_distance,
    channel_pairs,
    distance_effect,
)
from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.bursts.timing import ChannelStates, OnsetClusters, onset_clusters
from statecls.io.tables.positions import Positions, PositionSource, channel_positions

_DEEP_BSP, _LIGHT_BSP = 0.5, 0.2  # The paper's limits of deep and of light suppression.
_MAX_STEPS = 10_000  # Per channel, to bound the time that a long recording takes.


@dataclass(frozen=True, repr=False)
class DepthSpread(Plotted):
    """The burst suppression probability (BSP) of each channel, from `depth_spread`.

    Suppression is deep at a step if `fewest` channels or more have a BSP above 0.5. It is also
    isolated if as many other channels have a BSP below 0.2.

    Attributes
    ----------
    bsp
        A row per step, indexed by seconds, and a column per channel. NaN where the channel has no
        scored time nearby.
    step
        The seconds between rows.
    fewest
        The minimum number of channels for deep, and for isolated, suppression.
    """

    _shown = ("step", "isolated_share")

    bsp: pd.DataFrame
    step: float
    fewest: int

    def to_frame(self) -> pd.DataFrame:
        """Summarise the channels at each step.

        Returns
        -------
        pandas.DataFrame
            A row per step: its `onset` in seconds, the `mean`, `sd` and `range` of BSP over the
            channels, and whether suppression is `deep` and `isolated`.
        """
        deep = (self.bsp > _DEEP_BSP).sum(axis=1) >= self.fewest
        light = (self.bsp < _LIGHT_BSP).sum(axis=1) >= self.fewest
        sd = self.bsp.std(axis=1)
        columns = {
            "mean": self.bsp.mean(axis=1),
            "sd": sd,
            # Like the SD, the range needs two channels.
            "range": (self.bsp.max(axis=1) - self.bsp.min(axis=1)).where(sd.notna()),
            "deep": deep,
            "isolated": deep & light,
        }
        return pd.DataFrame(columns).reset_index()

    @property
    def isolated_share(self) -> float:
        """The fraction of deep suppression that is isolated; NaN if it is never deep."""
        steps = self.to_frame()
        return float(steps.loc[steps["deep"], "isolated"].astype(float).mean())


@dataclass(frozen=True, repr=False)
class SpatialDynamics(Plotted):
    """How bursts and suppressions differ between channels, from `spatial_dynamics`.

    Attributes
    ----------
    channels
        A row per `channel`: its number of `bursts`, the `suppressed` fraction of its scored time,
        the fraction of onset clusters that it `joined`, and its mean `delay` in them in seconds.
    depth
        The burst suppression probability of each channel.
    clusters
        The bursts that start in several channels at once.
    pairs
        The table from `channel_pairs`.
    effects
        The result of `distance_effect` for `"lag"` and for `"joint"`.
    components
        The principal components of the channels' states.
    positions
        The coordinates of each channel that has a position, by name.
    """

    _shown = ("channels", "pairs")
    _table = "channels"

    channels: pd.DataFrame
    depth: DepthSpread
    clusters: OnsetClusters
    pairs: pd.DataFrame
    effects: dict[str, DistanceEffect]
    components: BurstComponents
    positions: Positions

    def tables(self) -> dict[str, pd.DataFrame]:
        """Collect the results as tables.

        Returns
        -------
        dict of pandas.DataFrame
            `channels` (with the components' loadings), `channel_bsp`, `bsp_spread`,
            `onset_clusters`, `channel_pairs` and `components`. If distances are known, also
            `by_distance` and `distance_effects`.
        """
        loadings = self.components.loadings.add_prefix("component_")
        tables = {
            "channels": self.channels.join(loadings, on="channel"),
            "channel_bsp": self.depth.bsp.reset_index(allow_duplicates=True),
            "bsp_spread": self.depth.to_frame(),
            "onset_clusters": self.clusters.to_frame(),
            "channel_pairs": self.pairs,
            "components": self.components.to_frame(),
        }
        if self.pairs["spacings"].notna().any():
            measures = pd.Index(list(self.effects), name="measure")
            tables["by_distance"] = by_distance(self.pairs)
            tables["distance_effects"] = pd.DataFrame(self.effects.values(), measures).reset_index()
        return tables


def spatial_dynamics(
    segmentation: Segmentation,
    positions: PositionSource = None,
    *,
    n_shuffles: int = 999,
    seed: int = 0,
) -> SpatialDynamics:
    """Measure how local the bursts and suppressions are, and how bursts spread.

    Parameters
    ----------
    segmentation
        The result of `segment_bursts` for a recording of several channels.
    positions
        The electrodes' coordinates by name, the path of a table of them, or a grid's shape such as
        `"8x8"`. By default, channels with scalp names get standard positions. Results that need a
        distance are NaN for channels without a position.
    n_shuffles
        The number of times that the positions are shuffled in each permutation test.
    seed
        The seed of the shuffles.

    Returns
    -------
    SpatialDynamics
        Each channel's depth, the onset clusters, the timing of each pair of channels against their
        distance, and the principal components.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174

    Examples
    --------
    >>> from statecls import analysis, simulate
    >>> grid, _ = simulate.burst_grid(60, shape=(2, 2), sfreq=100)
    >>> result = analysis.spatial_dynamics(analysis.segment_bursts(grid), "2x2", n_shuffles=99)
    >>> len(result.pairs)
    6
    """
    channels = segmentation.channels
    coordinates = channel_positions(list(channels), positions)
    clusters, pairs = onset_clusters(channels), channel_pairs(channels, coordinates)
    return SpatialDynamics(
        channels=_channel_table(channels, clusters),
        depth=depth_spread(channels),
        clusters=clusters,
        pairs=pairs,
        effects={
            measure: distance_effect(pairs, measure, n_shuffles=n_shuffles, seed=seed)
            for measure in MEASURES
        },
        components=burst_components(channels, coordinates, n_shuffles=n_shuffles, seed=seed),
        positions=coordinates,
    )


def depth_spread(
    channels: ChannelStates, *, step: float | None = None, fewest: int | None = None
) -> DepthSpread:
    """Estimate each channel's smoothed burst suppression probability, on one time axis.

    Parameters
    ----------
    channels
        The states of each channel by name, such as `Segmentation.channels`.
    step
        The seconds between estimates. By default it is the smallest whole number of seconds that
        gives at most 10,000 steps.
    fewest
        The minimum number of channels for deep, and for isolated, suppression. By default it is
        the paper's three, or a quarter of the channels if that is less, but at least one.

    Returns
    -------
    DepthSpread
        The estimates. Its `to_frame` method gives their spread over the channels.

    References
    ----------
    Lewis et al. (2013), Fig. 1. https://doi.org/10.1093/brain/awt174
    """
    segments = next(iter(channels.values())).segments
    recorded = sum(end - start for start, end in segments)
    step = float(np.ceil(recorded / _MAX_STEPS)) if step is None else step
    fewest = min(3, max(1, len(channels) // 4)) if fewest is None else fewest
    check_positive("fewest", fewest)
    columns = {}
    for name, states in track(channels.items(), "Depth in each channel", len(channels)):
        steps = suppression_probability(states, step=step).to_frame(causal=False)
        columns[name] = steps.set_index("onset")["bsp"]
    return DepthSpread(pd.DataFrame(columns), step, fewest)


def _channel_table(channels: ChannelStates, clusters: OnsetClusters) -> pd.DataFrame:
    def seconds_in(state: str) -> pd.Series:
        return pd.Series({name: states.durations(state).sum() for name, states in channels.items()})

    suppressed = seconds_in(SUPPRESSION)
    columns = {
        "bursts": [len(states.intervals(BURST)) for states in channels.values()],
        "suppressed": suppressed / (suppressed + seconds_in(BURST)),
        "joined": clusters.delays.count() / clusters.readable.sum(),
        "delay": clusters.delays.mean(),
    }
    return pd.DataFrame(columns).rename_axis("channel").reset_index()
