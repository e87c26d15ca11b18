"""The part of a burst suppression report that compares channels."""

from collections.abc import Iterator

import pandas as pd

from statecls.analysis.bursts.spatial import SpatialDynamics
from statecls.report.bursts.maps import (
    MEASURE_NAMES,
    plot_by_distance,
    plot_channel_maps,
    plot_channel_pairs,
    plot_components,
    plot_depth_spread,
    plot_participation,
)
from statecls.report.common.page import Block, Column, Picture, Table
from statecls.report.common.wording import count, number, p_value, percent

_EFFECT_COLUMNS = [
    Column("measure", "Measure", format=MEASURE_NAMES.__getitem__),
    Column("near", "Adjacent", digits=2),
    Column("far", "Far", digits=2),
    Column("p_rank_sum", "p, rank-sum", format=p_value),
    Column("r", "r with distance", digits=2),
    Column("p_shuffle", "p, shuffled", format=p_value),
    Column("n", "Pairs"),
]


def spatial_blocks(result: SpatialDynamics) -> list[Block]:
    """The text, figures and tables that compare one recording's channels."""
    if result.pairs.empty:
        return ["With one channel, there is no timing to compare."]
    if not result.components.explained.size:
        return ["No channel has both bursts and suppressions, so there is no timing to compare."]
    return [
        *_depth_blocks(result),
        *_cluster_blocks(result),
        *_pair_blocks(result),
        *_map_blocks(result),
    ]


def participation_picture(clusters: pd.DataFrame) -> Picture:
    """The captioned figure of a table from `OnsetClusters.to_frame`."""
    return Picture(
        plot_participation(clusters),
        "Reach of bursts",
        "A channel takes part if its own burst starts within 1.5 s of the cluster of onsets. "
        "One that is bursting already does not.",
        "Histograms of the share of channels in each burst, and of the spread of their onsets.",
    )


def distance_picture(pairs: pd.DataFrame) -> Picture:
    """The captioned figure of a table from `channel_pairs`."""
    return Picture(
        plot_by_distance(pairs),
        "Timing against distance",
        "Each dot is a pair of channels, and the line their mean and its standard error. A star "
        "marks a distance that differs from adjacent pairs (rank-sum p < 0.05, uncorrected). "
        "Joint bursting is the time that both burst over the time that either does.",
        "Onset lag and joint bursting against the distance between electrodes.",
    )


def _depth_blocks(result: SpatialDynamics) -> Iterator[Block]:
    steps, min_channels = result.depth.to_frame(), count(result.depth.fewest, "channel")
    if steps["range"].isna().all():  # No two channels ever have a BSP at the same time.
        return
    isolated = (
        f"For {percent(result.depth.isolated_share)} of the time with {min_channels} or more "
        "above 0.5, suppression was isolated: as many others were below 0.2."
        if steps["deep"].any()
        else f"It was never above 0.5 in {min_channels} at once."
    )
    yield (
        f"On average, BSP had a range of {number(steps['range'].mean(), 2)} over the channels, "
        f"and a standard deviation of {number(steps['sd'].mean(), 2)}. {isolated}"
    )
    yield Picture(
        plot_depth_spread(result.depth),
        "Depth in each channel",
        "Burst suppression probability, and its spread over the channels. White is unreadable "
        "or not recorded.",
        "A heat map of BSP by channel and time, above its range and standard deviation.",
    )


def _cluster_blocks(result: SpatialDynamics) -> Iterator[Block]:
    clusters, min_channels = result.clusters.to_frame(), count(result.clusters.fewest, "channel")
    if clusters.empty:
        yield f"No burst started in {min_channels} within 0.2 s."
        return
    low, median, high = map(percent, clusters["participation"].quantile([0.25, 0.5, 0.75]))
    yield (
        f"{count(len(clusters), 'burst')} started in {min_channels} or more within 0.2 s. "
        f"The median one reached {median} of the readable channels (quartiles {low} and {high})."
    )
    yield participation_picture(clusters)


def _pair_blocks(result: SpatialDynamics) -> Iterator[Block]:
    """Timing against distance or, if no distance is known, the timing of each pair."""
    if result.pairs["spacings"].notna().any():
        yield distance_picture(result.pairs)
        yield Table(
            result.tables()["distance_effects"],
            _EFFECT_COLUMNS,
            "Adjacent against far pairs",
            "Far is over four spacings, or a small montage's farthest quarter. The rank-sum test "
            "takes pairs for independent, though they share channels; shuffling the positions "
            "does not. Volume conduction also makes neighbours alike.",
        )
        return
    yield Picture(
        plot_channel_pairs(result.pairs),
        "Timing of each pair",
        "The mean time between onsets that lie within 1 s, and the time that both channels burst "
        "over the time that either does. Distances and maps need the electrodes' positions.",
        "Two channel by channel matrices, of onset lag and of joint bursting.",
    )


def _map_blocks(result: SpatialDynamics) -> Iterator[Block]:
    positions = result.positions if len(result.positions) > 1 else None
    if positions:
        yield Picture(
            plot_channel_maps(result.channels, positions),
            "Electrode maps",
            "A negative delay marks a channel that leads. An empty circle has no value.",
            "Maps of each electrode's time suppressed, bursts joined and delay.",
        )
    caption = "With each one's share of the variance."
    if result.components.to_frame()["p"].notna().any():
        caption += " A small p says that neighbours are more alike than with shuffled positions."
    yield Picture(
        plot_components(result.components, positions),
        "Principal components of the burst states",
        caption,
        "The loadings of the first principal components on each channel.",
    )
