"""Burst suppression across channels: how its depth differs, and all of Lewis et al. 2013's maps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statecls._core.checks import check_positive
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
from statecls.analysis.bursts.timing import Channels, OnsetClusters, onset_clusters
from statecls.io.tables.positions import Positions, PositionSource, channel_positions

DEEP, LIGHT = 0.5, 0.2
_MOST_STEPS = 10_000


@dataclass(frozen=True)
class DepthSpread:
    """`bsp` is steps x channels, indexed by seconds, with NaN where a channel is unreadable.

    A step is deep if `fewest` channels have a BSP above 0.5. Its suppression is isolated if as
    many others are below 0.2.
    """

    bsp: pd.DataFrame
    step: float
    fewest: int

    def to_frame(self) -> pd.DataFrame:
        """A row per step: `onset`, `mean`, `sd` and `range` over channels, `deep`, `isolated`."""
        deep = (self.bsp > DEEP).sum(axis=1) >= self.fewest
        sd = self.bsp.std(axis=1)
        columns = {
            "mean": self.bsp.mean(axis=1),
            "sd": sd,
            "range": (self.bsp.max(axis=1) - self.bsp.min(axis=1)).where(sd.notna()),
            "deep": deep,
            "isolated": deep & ((self.bsp < LIGHT).sum(axis=1) >= self.fewest),
        }
        return pd.DataFrame(columns).reset_index()

    @property
    def isolated_share(self) -> float:
        """The share of deep time in which suppression is isolated; NaN if there is none."""
        steps = self.to_frame()
        return float(steps.loc[steps["deep"], "isolated"].astype(float).mean())


@dataclass(frozen=True)
class SpatialDynamics:
    """What `spatial_dynamics` finds.

    Attributes
    ----------
    channels
        Per `channel`: `bursts`, the `suppressed` share of its readable time, the share of
        clusters that it `joined`, and its mean `delay` after them in seconds.
    pairs, effects
        `channel_pairs`, and the `distance_effect` on `"lag"` and on `"joint"`.
    """

    channels: pd.DataFrame
    depth: DepthSpread
    clusters: OnsetClusters
    pairs: pd.DataFrame
    effects: dict[str, DistanceEffect]
    components: BurstComponents
    positions: Positions

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every result as a table, by name."""
        effects = pd.DataFrame(self.effects.values(), pd.Index([*self.effects], name="measure"))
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
            tables["by_distance"] = by_distance(self.pairs)
            tables["distance_effects"] = effects.reset_index()
        return tables


def spatial_dynamics(
    segmentation: Segmentation,
    positions: PositionSource = None,
    *,
    n_shuffles: int = 999,
    seed: int = 0,
) -> SpatialDynamics:
    """How bursts and suppressions differ between channels (Lewis et al. 2013).

    `positions` is a table of electrodes or its path, or a grid's shape such as `"8x8"`. Without
    it, channels with scalp names take standard positions; for others, what needs a distance is NaN.
    """
    channels = segmentation.channels
    places = channel_positions(list(channels), positions)
    clusters, pairs = onset_clusters(channels), channel_pairs(channels, places)
    return SpatialDynamics(
        _per_channel(channels, clusters),
        depth_spread(channels),
        clusters,
        pairs,
        {m: distance_effect(pairs, m, n_shuffles=n_shuffles, seed=seed) for m in MEASURES},
        burst_components(channels, places, n_shuffles=n_shuffles, seed=seed),
        places,
    )


def depth_spread(
    channels: Channels, *, step: float | None = None, fewest: int | None = None
) -> DepthSpread:
    """Each channel's smoothed burst suppression probability, on one time axis.

    `step` is by default 1 s, or as many whole seconds as keep to 10,000 steps. `fewest` is by
    default the paper's three, or a quarter of the channels if that is less, but at least one.
    """
    recorded = sum(end - start for start, end in next(iter(channels.values())).segments)
    step = float(np.ceil(recorded / _MOST_STEPS)) if step is None else step
    fewest = min(3, max(1, len(channels) // 4)) if fewest is None else fewest
    check_positive("fewest", fewest)
    columns = {}
    for name, states in track(channels.items(), "Depth in each channel", len(channels)):
        steps = suppression_probability(states, step=step).to_frame(causal=False)
        columns[name] = steps.set_index("onset")["bsp"]
    return DepthSpread(pd.DataFrame(columns), step, fewest)


def _per_channel(channels: Channels, clusters: OnsetClusters) -> pd.DataFrame:
    bursts, suppressions = (
        [states.durations(state) for states in channels.values()] for state in (BURST, SUPPRESSION)
    )
    active, quiet = (pd.Series(map(np.sum, each), [*channels]) for each in (bursts, suppressions))
    columns = {
        "bursts": list(map(len, bursts)),
        "suppressed": quiet / (quiet + active),
        "joined": clusters.delays.count() / clusters.readable.sum(),
        "delay": clusters.delays.mean(),
    }
    return pd.DataFrame(columns).rename_axis("channel").reset_index()
