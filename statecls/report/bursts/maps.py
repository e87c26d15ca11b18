"""Figures of burst suppression across channels, after Figs. 1 to 4 of Lewis et al. 2013."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from statecls._core.types import Array
from statecls.analysis.bursts.geometry import BurstComponents, ChannelPositions, by_distance
from statecls.analysis.bursts.spatial import DepthSpread
from statecls.analysis.bursts.timing import OnsetClusters
from statecls.report.common.style import (
    ACCENT,
    INK,
    MUTED,
    RULE,
    label,
    new_figure,
    spaced_ticks,
    styled,
    tint,
)
from statecls.report.common.wording import p_clause, percent, time_unit

MEASURE_NAMES = {"lag": "Onset lag (s)", "joint": "Joint bursting"}
_MAX_LABELS = 24  # Channel names that fit on one axis or map.
_N_TIME_COLUMNS = 1500  # Pixels across the heat map.
_SIGNIFICANCE_LEVEL = 0.05


def plot_depth_spread(depth: DepthSpread) -> Figure:
    """Plot each channel's burst suppression probability (BSP), and its spread over channels.

    Parameters
    ----------
    depth
        The result of `depth_spread`, or `SpatialDynamics.depth`.

    Returns
    -------
    matplotlib.figure.Figure
        A heat map of BSP by channel and time, above the range and standard deviation over the
        channels. Isolated suppression is shaded.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    figure = new_figure(2 + np.clip(0.17 * depth.bsp.shape[1], 1, 3.3))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[figure.get_figheight() - 2, 1.3])
    end = depth.bsp.index[-1] + depth.step
    times = np.linspace(0, end, _N_TIME_COLUMNS, endpoint=False)
    # Resample to the pixels. The tolerance leaves gaps in the recording empty.
    bsp, steps = (
        frame.astype(float).reindex(times, method="ffill", tolerance=depth.step)
        for frame in (depth.bsp, depth.to_frame().set_index("onset"))
    )
    seconds_per_unit, unit = time_unit(end)
    extent = (0, end / seconds_per_unit, bsp.shape[1] - 0.5, -0.5)
    image = top.imshow(bsp.T, "cividis_r", Normalize(0, 1), aspect="auto", extent=extent)
    image.set_interpolation("nearest")
    top.set_yticks(*_channel_ticks(list(bsp.columns), _MAX_LABELS))
    figure.colorbar(image, ax=top, label="BSP", pad=0.01)
    x = times / seconds_per_unit
    bottom.fill_between(x, 1, where=steps["isolated"] == 1, color=tint(ACCENT), label="Isolated")
    bottom.plot(x, steps["range"], color=ACCENT, lw=1, label="Range")
    bottom.plot(x, steps["sd"], color=INK, lw=1, label="Standard deviation")
    bottom.set(xlabel=f"Time ({unit})", ylabel="Spread of BSP", ylim=(0, 1))
    figure.legend(loc="outside lower center", ncols=3)
    return styled(figure)


def plot_participation(clusters: OnsetClusters | pd.DataFrame) -> Figure:
    """Plot how many of the channels take part in each burst, and how long it takes to spread.

    Parameters
    ----------
    clusters
        The result of `onset_clusters`, or the table from its `to_frame` method. The tables of
        several recordings may be concatenated.

    Returns
    -------
    matplotlib.figure.Figure
        Histograms of the percentage of channels that take part, and of the seconds from the first
        channel's onset to the last one's.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    table = clusters if isinstance(clusters, pd.DataFrame) else clusters.to_frame()
    figure = new_figure(2.4)
    left, right = figure.subplots(1, 2)
    left.hist(100 * table["participation"], np.arange(0, 101, 5).tolist(), color=ACCENT, ec="white")
    left.set(xlabel="Channels that take part (%)", ylabel="Bursts")
    # The bins start just below 0, so that rounding error does not decide a value on an edge.
    widest = max(3.01, table["span"].max() + 0.25)
    right.hist(table["span"], np.arange(-1e-6, widest, 0.25).tolist(), color=ACCENT, ec="white")
    right.set(xlabel="From the first onset to the last (s)")
    for axes in (left, right):
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return styled(figure)


def plot_by_distance(pairs: pd.DataFrame) -> Figure:
    """Plot onset lag and joint bursting against the distance between channels.

    Parameters
    ----------
    pairs
        The table from `channel_pairs`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel per measure, with a dot for each pair, and the mean and standard error of each class
        of distance. A star marks a class that differs from adjacent pairs at p < 0.05.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    figure, table = new_figure(2.9), by_distance(pairs)
    # Set the limits here: automatic ones collapse if all distances are equal or no pair has a lag.
    farthest = np.ceil(max(1.0, pairs["spacings"].max()) - 0.25) + 0.5
    for axes, (measure, name) in zip(figure.subplots(1, 2), MEASURE_NAMES.items(), strict=True):
        means, top = table[table["measure"] == measure], 1.12 * max(0.1, pairs[measure].max())
        axes.plot(pairs["spacings"], pairs[measure], ".", color=RULE, ms=3)
        axes.errorbar(
            means["spacings"], means["mean"], means["sem"], color=ACCENT, marker="o", ms=4
        )
        significant = means.loc[means["p"] < _SIGNIFICANCE_LEVEL, "spacings"]
        axes.plot(
            significant,
            [0.97] * len(significant),
            "*",
            color=INK,
            transform=axes.get_xaxis_transform(),
        )
        axes.set(xlabel="Distance (electrode spacings)", ylabel=name)
        axes.set(xlim=(0, farthest), ylim=(0, top))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return styled(figure)


def plot_channel_pairs(pairs: pd.DataFrame) -> Figure:
    """Plot the onset lag and joint bursting of `channel_pairs` as matrices, without positions."""
    names = list(dict.fromkeys([*pairs["first"], *pairs["second"]]))
    figure = new_figure(np.clip(1.5 + 0.3 * len(names), 2.4, 4.2))
    for axes, (measure, name) in zip(figure.subplots(1, 2), MEASURE_NAMES.items(), strict=True):
        triangle = pairs.pivot_table(measure, "first", "second").reindex(index=names, columns=names)
        image = axes.imshow(triangle.fillna(triangle.T).astype(float), "cividis", Normalize(0, 1))
        axes.set_xticks(*_channel_ticks(names, 20), rotation=90)
        axes.set_yticks(*_channel_ticks(names, 20))
        figure.colorbar(image, ax=axes, label=name)
    return styled(figure)


def plot_channel_maps(channels: pd.DataFrame, positions: ChannelPositions) -> Figure:
    """Map each channel's suppression, participation in bursts and delay onto its electrode.

    Parameters
    ----------
    channels
        The table `SpatialDynamics.channels`.
    positions
        The coordinates of each channel by name, such as `SpatialDynamics.positions`.

    Returns
    -------
    matplotlib.figure.Figure
        Three maps. An empty circle is a channel without a value.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    table = channels.set_index("channel")
    largest_delay = max(0.1, table["delay"].abs().max())
    maps = {
        "Time suppressed (%)": (100 * table["suppressed"], "cividis_r", Normalize()),
        "Bursts joined (%)": (100 * table["joined"], "cividis", Normalize()),
        "Mean delay (s)": (table["delay"], "RdBu_r", Normalize(-largest_delay, largest_delay)),
    }
    figure = new_figure(3.7)
    labelled = len(positions) <= _MAX_LABELS
    for axes, name in zip(figure.subplots(1, 3), maps, strict=True):
        values, colormap, norm = maps[name]
        dots = _draw_map(axes, positions, values, colormap, norm, labelled=labelled)
        figure.colorbar(dots, ax=axes, label=name, location="bottom", shrink=0.8, pad=0.02)
    return styled(figure)


def plot_components(
    components: BurstComponents, positions: ChannelPositions | None = None
) -> Figure:
    """Plot the loadings of the principal components of the channels' states.

    Parameters
    ----------
    components
        The result of `burst_components`, or `SpatialDynamics.components`.
    positions
        The coordinates of each channel by name. With them the loadings are drawn as maps, and
        without them as bars.

    Returns
    -------
    matplotlib.figure.Figure
        A panel per component, titled with its explained variance and its p value.

    References
    ----------
    Lewis et al. (2013). https://doi.org/10.1093/brain/awt174
    """
    loadings, n_panels = components.loadings, max(1, components.explained.size)
    height = 2.7 if positions else np.clip(1.2 + 0.15 * len(loadings), 1.8, 3.9)
    figure = new_figure(height, 1.2 + 2.2 * n_panels)
    panels = figure.subplots(1, n_panels, sharey=not positions, squeeze=False)[0]
    limit = np.max(np.abs(loadings.to_numpy()), initial=0.1)
    norm = Normalize(-limit, limit)
    for axes, (component, explained, p) in zip(
        panels, components.to_frame().to_numpy(), strict=False
    ):
        p_text = f", {p_clause(p)}" if np.isfinite(p) else ""
        axes.set_title(f"{component:.0f}: {percent(explained)}{p_text}")
        if positions:
            _draw_map(axes, positions, loadings[component], "RdBu_r", norm, labelled=False)
        else:
            axes.barh(range(len(loadings)), loadings[component], color=ACCENT)
            axes.set_yticks(*_channel_ticks(list(loadings.index), 20))
            axes.set(xlabel="Loading", xlim=(-limit, limit), ylim=(len(loadings) - 0.5, -0.5))
    if positions:
        figure.colorbar(ScalarMappable(norm, "RdBu_r"), ax=panels, label="Loading", shrink=0.8)
    return styled(figure)


def _draw_map(
    axes: Axes,
    positions: ChannelPositions,
    values: pd.Series,
    colormap: str,
    norm: Normalize,
    *,
    labelled: bool,
) -> ScalarMappable:
    """Draw a dot at each electrode, coloured by its value, and return the dots for a colour bar."""
    points = _project_to_plane(positions)
    extent = np.ptp(points, axis=0).max() or 1.0
    relative_spacing = np.clip(_median_spacing(points) / extent, 0.04, 0.2)
    marker_area = ((75 if labelled else 100) * relative_spacing) ** 2
    xs, ys = points.T
    axes.scatter(xs, ys, marker_area, facecolors="none", edgecolors=MUTED, linewidths=0.8)
    dots = axes.scatter(
        xs,
        ys,
        marker_area,
        c=values.reindex(list(positions)),
        cmap=colormap,
        norm=norm,
        linewidths=0,
    )
    if labelled:
        offset = 0.27 * relative_spacing * extent  # Just below the dot.
        for name, (x, y) in zip(positions, points, strict=True):
            axes.text(x, y - offset, _short_name(name), ha="center", va="top", color=MUTED)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    low, high = middle - 0.6 * extent, middle + 0.6 * extent
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    return dots


def _project_to_plane(positions: ChannelPositions) -> Array:
    """The electrodes in two dimensions, seen along the axis that keeps them furthest apart."""
    points = np.array(list(positions.values()), dtype=float)
    if points.shape[1] == 2:
        return points
    views = [points[:, axes] for axes in ([0, 1], [1, 2], [0, 2])]
    spacings = np.array([_median_spacing(view) for view in views])
    spacings[0] *= 1.3  # Prefer the view from above, unless another is much clearer.
    return views[np.argmax(spacings)]


def _median_spacing(points: Array) -> float:
    """The median distance from a point to its nearest neighbour."""
    return float(np.median(KDTree(points).query(points, 2)[0][:, 1]))


def _channel_ticks(names: Sequence[str], max_ticks: int) -> tuple[list[int], list[str]]:
    ticks = list(spaced_ticks(len(names), max_ticks))
    return ticks, [_short_name(names[i]) for i in ticks]


def _short_name(name: str) -> str:
    return label(name.removeprefix("EEG ").removesuffix("-Ref").removesuffix("-REF"), 12)
