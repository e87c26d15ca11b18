"""The part of a burst suppression report that compares channels."""

from collections.abc import Iterator

import pandas as pd

from statecls.analysis.bursts.segmentation import Segmentation
from statecls.analysis.bursts.spatial import SpatialDynamics, spatial_dynamics
from statecls.io.tables.positions import PositionSource
from statecls.report.bursts.maps import (
    MEASURE_NAMES,
    plot_by_distance,
    plot_channel_maps,
    plot_channel_pairs,
    plot_components,
    plot_depth_spread,
    plot_participation,
)
from statecls.report.common.page import Block, Column, Picture, Section, Table
from statecls.report.common.wording import count, number, p_value, percent

_EFFECTS = [
    Column("measure", "Measure", format=MEASURE_NAMES.__getitem__),
    Column("near", "Adjacent", digits=2),
    Column("far", "Far", digits=2),
    Column("p_rank_sum", "p, rank-sum", format=p_value),
    Column("r", "r with distance", digits=2),
    Column("p_shuffle", "p, shuffled", format=p_value),
    Column("n", "Pairs"),
]


def spatial_findings(
    segmentation: Segmentation, positions: PositionSource = None
) -> tuple[list[Section], dict[str, pd.DataFrame]]:
    """Sections and tables of `spatial_dynamics`; none for a single channel."""
    if len(segmentation.channels) < 2:
        return [], {}
    found = spatial_dynamics(segmentation, positions)
    return [Section("Across channels", spatial_blocks(found))], found.tables()


def spatial_blocks(found: SpatialDynamics) -> list[Block]:
    """The text, figures and tables for one recording."""
    if found.pairs.empty:
        return ["With one channel, there is no timing to compare."]
    if not found.components.explained.size:
        return ["No channel has both bursts and suppressions, so there is no timing to compare."]
    return [*_depth(found), *_clusters(found), *_pairs(found), *_maps(found)]


def participation_picture(clusters: pd.DataFrame) -> Picture:
    """The table of onset clusters as a figure."""
    return Picture(
        plot_participation(clusters),
        "Reach of bursts",
        "A channel takes part if its own burst starts within 1.5 s of the cluster of onsets. "
        "One that is bursting already does not.",
        "Histograms of the share of channels in each burst, and of the spread of their onsets.",
    )


def distance_picture(pairs: pd.DataFrame) -> Picture:
    """The table of channel pairs as a figure."""
    return Picture(
        plot_by_distance(pairs),
        "Timing against distance",
        "Each dot is a pair of channels, and the line their mean and its standard error. A star "
        "marks a distance that differs from adjacent pairs (rank-sum p < 0.05, uncorrected). "
        "Joint bursting is the time that both burst over the time that either does.",
        "Onset lag and joint bursting against the distance between electrodes.",
    )


def _depth(found: SpatialDynamics) -> Iterator[Block]:
    steps, some = found.depth.to_frame(), count(found.depth.fewest, "channel")
    isolated = (
        f"For {percent(found.depth.isolated_share)} of the time with {some} or more above 0.5, "
        "suppression was isolated: as many others were below 0.2."
        if steps["deep"].any()
        else f"It was never above 0.5 in {some} at once."
    )
    if steps["range"].isna().all():
        return
    yield (
        f"On average, BSP had a range of {number(steps['range'].mean(), 2)} over the channels, "
        f"and a standard deviation of {number(steps['sd'].mean(), 2)}. {isolated}"
    )
    yield Picture(
        plot_depth_spread(found.depth),
        "Depth in each channel",
        "Burst suppression probability, and its spread over the channels. White is unreadable "
        "or not recorded.",
        "A heat map of BSP by channel and time, above its range and standard deviation.",
    )


def _clusters(found: SpatialDynamics) -> Iterator[Block]:
    clusters, together = found.clusters.to_frame(), count(found.clusters.fewest, "channel")
    if clusters.empty:
        yield f"No burst started in {together} within 0.2 s."
        return
    low, median, high = map(percent, clusters["participation"].quantile([0.25, 0.5, 0.75]))
    yield (
        f"{count(len(clusters), 'burst')} started in {together} or more within 0.2 s. The median "
        f"one reached {median} of the readable channels (quartiles {low} and {high})."
    )
    yield participation_picture(clusters)


def _pairs(found: SpatialDynamics) -> Iterator[Block]:
    if found.pairs["spacings"].notna().any():
        yield distance_picture(found.pairs)
        yield Table(
            found.tables()["distance_effects"],
            _EFFECTS,
            "Adjacent against far pairs",
            "Far is over four spacings, or a small montage's farthest quarter. The rank-sum test "
            "takes pairs for independent, though they share channels; shuffling the positions "
            "does not. Volume conduction also makes neighbours alike.",
        )
        return
    yield Picture(
        plot_channel_pairs(found.pairs),
        "Timing of each pair",
        "The mean time between onsets that lie within 1 s, and the time that both channels burst "
        "over the time that either does. Distances and maps need the electrodes' positions.",
        "Two channel by channel matrices, of onset lag and of joint bursting.",
    )


def _maps(found: SpatialDynamics) -> Iterator[Block]:
    positions = found.positions if len(found.positions) > 1 else None
    if positions:
        yield Picture(
            plot_channel_maps(found.channels, positions),
            "Electrode maps",
            "A negative delay marks a channel that leads. An empty circle has no value.",
            "Maps of each electrode's time suppressed, bursts joined and delay.",
        )
    caption = "With each one's share of the variance."
    if found.components.to_frame()["p"].notna().any():
        caption += " A small p says that neighbours are more alike than with shuffled positions."
    yield Picture(
        plot_components(found.components, positions),
        "Principal components of the burst states",
        caption,
        "The loadings of the first principal components on each channel.",
    )
