"""Figures of burst suppression across channels, after Figs. 1 to 4 of Lewis et al. 2013."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from statecls._core.types import Array
from statecls.analysis.bursts.geometry import BurstComponents, Places, by_distance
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
_MOST_NAMES = 24
_MOST_COLUMNS = 1500
_SIGNIFICANT = 0.05


def plot_depth_spread(depth: DepthSpread) -> Figure:
    """Each channel's BSP over time, above its spread; isolated suppression is shaded."""
    figure = new_figure(2 + np.clip(0.17 * depth.bsp.shape[1], 1, 3.3))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[figure.get_figheight() - 2, 1.3])
    end = depth.bsp.index[-1] + depth.step
    times = np.linspace(0, end, _MOST_COLUMNS, endpoint=False)
    bsp, steps = (
        frame.astype(float).reindex(times, method="ffill", tolerance=depth.step)
        for frame in (depth.bsp, depth.to_frame().set_index("onset"))
    )
    size, unit = time_unit(end)
    extent = (0, end / size, bsp.shape[1] - 0.5, -0.5)
    image = top.imshow(bsp.T, "cividis_r", Normalize(0, 1), aspect="auto", extent=extent)
    image.set_interpolation("nearest")
    top.set_yticks(*_ticks(list(bsp.columns), _MOST_NAMES))
    figure.colorbar(image, ax=top, label="BSP", pad=0.01)
    x = times / size
    bottom.fill_between(x, 1, where=steps["isolated"] == 1, color=tint(ACCENT), label="Isolated")
    bottom.plot(x, steps["range"], color=ACCENT, lw=1, label="Range")
    bottom.plot(x, steps["sd"], color=INK, lw=1, label="Standard deviation")
    bottom.set(xlabel=f"Time ({unit})", ylabel="Spread of BSP", ylim=(0, 1))
    figure.legend(loc="outside lower center", ncols=3)
    return styled(figure)


def plot_participation(clusters: OnsetClusters | pd.DataFrame) -> Figure:
    """How many of the channels bursts reach, and how long they take. A table may pool several."""
    table = clusters if isinstance(clusters, pd.DataFrame) else clusters.to_frame()
    figure = new_figure(2.4)
    left, right = figure.subplots(1, 2)
    left.hist(100 * table["participation"], np.arange(0, 101, 5).tolist(), color=ACCENT, ec="white")
    left.set(xlabel="Channels that take part (%)", ylabel="Bursts")
    widest = max(3.01, table["span"].max() + 0.25)
    right.hist(table["span"], np.arange(-1e-6, widest, 0.25).tolist(), color=ACCENT, ec="white")
    right.set(xlabel="From the first onset to the last (s)")
    for axes in (left, right):
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return styled(figure)


def plot_by_distance(pairs: pd.DataFrame) -> Figure:
    """Onset lag and joint bursting of `channel_pairs` against distance, with each class's mean."""
    figure, table = new_figure(2.9), by_distance(pairs)
    # Left to itself, the axis shrinks to a sliver if the distances are alike or no pair has a lag.
    farthest = np.ceil(max(1.0, pairs["spacings"].max()) - 0.25) + 0.5
    for axes, (measure, name) in zip(figure.subplots(1, 2), MEASURE_NAMES.items(), strict=True):
        own, top = table[table["measure"] == measure], 1.12 * max(0.1, pairs[measure].max())
        axes.plot(pairs["spacings"], pairs[measure], ".", color=RULE, ms=3)
        axes.errorbar(own["spacings"], own["mean"], own["sem"], color=ACCENT, marker="o", ms=4)
        marked = own.loc[own["p"] < _SIGNIFICANT, "spacings"]
        axes.plot(
            marked, [0.97] * len(marked), "*", color=INK, transform=axes.get_xaxis_transform()
        )
        axes.set(xlabel="Distance (electrode spacings)", ylabel=name)
        axes.set(xlim=(0, farthest), ylim=(0, top))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return styled(figure)


def plot_channel_pairs(pairs: pd.DataFrame) -> Figure:
    """Onset lag and joint bursting of `channel_pairs` as two matrices, which need no positions."""
    names = list(dict.fromkeys([*pairs["first"], *pairs["second"]]))
    figure = new_figure(np.clip(1.5 + 0.3 * len(names), 2.4, 4.2))
    for axes, (measure, name) in zip(figure.subplots(1, 2), MEASURE_NAMES.items(), strict=True):
        half = pairs.pivot_table(measure, "first", "second").reindex(index=names, columns=names)
        image = axes.imshow(half.fillna(half.T).astype(float), "cividis", Normalize(0, 1))
        axes.set_xticks(*_ticks(names, 20), rotation=90)
        axes.set_yticks(*_ticks(names, 20))
        figure.colorbar(image, ax=axes, label=name)
    return styled(figure)


def plot_channel_maps(channels: pd.DataFrame, positions: Places) -> Figure:
    """`SpatialDynamics.channels` at the electrodes: suppression, participation and delay."""
    table = channels.set_index("channel")
    delay = max(0.1, table["delay"].abs().max())
    maps = {
        "Time suppressed (%)": (100 * table["suppressed"], "cividis_r", Normalize()),
        "Bursts joined (%)": (100 * table["joined"], "cividis", Normalize()),
        "Mean delay (s)": (table["delay"], "RdBu_r", Normalize(-delay, delay)),
    }
    figure = new_figure(3.7)
    for axes, (name, look) in zip(figure.subplots(1, 3), maps.items(), strict=True):
        dots = _draw_map(axes, positions, *look, named=len(positions) <= _MOST_NAMES)
        figure.colorbar(dots, ax=axes, label=name, location="bottom", shrink=0.8, pad=0.02)
    return styled(figure)


def plot_components(components: BurstComponents, positions: Places | None = None) -> Figure:
    """Each component's loadings: at the electrodes, or as bars if there are no positions."""
    loadings, n = components.loadings, max(1, components.explained.size)
    height = 2.7 if positions else np.clip(1.2 + 0.15 * len(loadings), 1.8, 3.9)
    figure = new_figure(height, 1.2 + 2.2 * n)
    panels = figure.subplots(1, n, sharey=not positions, squeeze=False)[0]
    most = np.max(np.abs(loadings.to_numpy()), initial=0.1)
    norm = Normalize(-most, most)
    for axes, (k, explained, p) in zip(panels, components.to_frame().to_numpy(), strict=False):
        tested = f", {p_clause(p)}" if np.isfinite(p) else ""
        axes.set_title(f"{k:.0f}: {percent(explained)}{tested}")
        if positions:
            _draw_map(axes, positions, loadings[k], "RdBu_r", norm, named=False)
        else:
            axes.barh(range(len(loadings)), loadings[k], color=ACCENT)
            axes.set_yticks(*_ticks(list(loadings.index), 20))
            axes.set(xlabel="Loading", xlim=(-most, most), ylim=(len(loadings) - 0.5, -0.5))
    if positions:
        figure.colorbar(ScalarMappable(norm, "RdBu_r"), ax=panels, label="Loading", shrink=0.8)
    return styled(figure)


def _draw_map(
    axes: Axes, positions: Places, values: pd.Series, colours: str, norm: Normalize, *, named: bool
) -> ScalarMappable:
    points = _flat(positions)
    extent = np.ptp(points, axis=0).max() or 1.0
    gap = np.clip(_spacing(points) / extent, 0.04, 0.2)
    size = ((75 if named else 100) * gap) ** 2
    xs, ys = points.T
    axes.scatter(xs, ys, size, facecolors="none", edgecolors=MUTED, linewidths=0.8)
    dots = axes.scatter(
        xs, ys, size, c=values.reindex(list(positions)), cmap=colours, norm=norm, linewidths=0
    )
    for name, (x, y) in zip(positions, points, strict=True) if named else ():
        axes.text(x, y - 0.27 * gap * extent, _short(name), ha="center", va="top", color=MUTED)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    low, high = middle - 0.6 * extent, middle + 0.6 * extent
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    return dots


def _flat(positions: Mapping[str, Sequence[float]]) -> Array:
    """Seen along z, unless the view along x or y keeps the electrodes much further apart."""
    points = np.array(list(positions.values()), dtype=float)
    if points.shape[1] == 2:
        return points
    views = [points[:, axes] for axes in ([0, 1], [1, 2], [0, 2])]
    return views[np.argmax(np.multiply([_spacing(view) for view in views], [1.3, 1, 1]))]


def _spacing(points: Array) -> float:
    return float(np.median(KDTree(points).query(points, 2)[0][:, 1]))


def _ticks(names: Sequence[str], most: int) -> tuple[list[int], list[str]]:
    places = list(spaced_ticks(len(names), most))
    return places, [_short(names[i]) for i in places]


def _short(name: str) -> str:
    return label(name.removeprefix("EEG ").removesuffix("-Ref").removesuffix("-REF"), 12)
