"""A directed network as arrows, as a matrix, and as each channel's closeness."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from statecls._core.states import INTERICTAL, POSTICTAL
from statecls._core.types import Array
from statecls.analysis.connectivity.networks import Network, NetworkChange
from statecls.montages import electrode_positions
from statecls.report.common.style import (
    ACCENT,
    INK,
    MUTED,
    RULE,
    STATE_COLOURS,
    label,
    new_figure,
    spaced_ticks,
    styled,
)
from statecls.report.common.wording import number

_FLOW = LinearSegmentedColormap.from_list("flow", ["#f2f6f9", ACCENT, "#06263b"])
_COLOURS = {
    "baseline": STATE_COLOURS[INTERICTAL],
    "postictal": STATE_COLOURS[POSTICTAL],
    "network": ACCENT,
}
MOST_ARROWS = 30
_MOST_NAMES = 32
_HEAD_CENTRE = (0.0, -0.018, 0.0)  # Metres, on MNE's standard head.


def plot_network(result: Network | NetworkChange) -> Figure:
    """The strongest edges, on the scalp or a circle, with every edge and each channel's closeness.

    For a `NetworkChange`, baseline and suppression stand side by side, on the same scales.
    """
    networks = by_period(result)
    channels = next(iter(networks.values())).channels
    scale = Normalize(0, max(network.edges["dtf"].max() for network in networks.values()))
    largest = max(network.centrality["closeness"].max() for network in networks.values())
    figure, places = new_figure(4.6 * len(networks) + 2.4), _on_scalp(channels)
    grid = figure.add_gridspec(len(networks) + 1, 2, height_ratios=[4.6] * len(networks) + [2.4])
    for row, (period, network) in enumerate(networks.items()):
        graph, matrix = (figure.add_subfigure(grid[row, side]).subplots() for side in (0, 1))
        _draw_graph(graph, network, places, scale, largest)
        graph.set_title(f"{period.capitalize()}, {span_text(network)}", loc="left")
        _draw_matrix(matrix, network, scale)
    _draw_closeness(figure.add_subfigure(grid[-1, :]).subplots(), result)
    return styled(figure)


def by_period(result: Network | NetworkChange) -> Mapping[str, Network]:
    """The networks of a result, by the name of their period."""
    if isinstance(result, Network):
        return {"network": result}
    return {"baseline": result.baseline, "postictal": result.postictal}


def span_text(network: Network) -> str:
    """When the network was measured: `12.0 to 20.5 s`."""
    return f"{number(network.span[0], 1)} to {number(network.span[1], 1)} s"


def _on_scalp(channels: Sequence[str]) -> Array | None:
    """Seen from above, with the ears at radius one; None unless each has a place of its own."""
    known = electrode_positions(channels)
    if len(set(known.values())) < len(channels):
        return None
    x, y, z = (np.array([known[name] for name in channels]) - _HEAD_CENTRE).T
    radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    radius /= max(1.0, radius.max())
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _draw_graph(
    axes: Any, network: Network, places: Array | None, scale: Normalize, largest: float
) -> None:
    names, n = network.channels, len(network.channels)
    places = _draw_ring(axes, names) if places is None else _draw_head(axes, names, places)
    where = dict(zip(names, map(tuple, places), strict=True))
    for edge in network.edges.head(MOST_ARROWS)[::-1].itertuples():
        share = float(scale(edge.dtf))
        arrow = FancyArrowPatch(
            where[edge.source],
            where[edge.sink],
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.15",
            color=_FLOW(max(share, 0.15)),
            linewidth=0.6 + 1.8 * share,
            mutation_scale=11,
            shrinkA=5,
            shrinkB=7,
        )
        axes.add_patch(arrow)
    sizes = min(150, 4000 / n) * network.centrality["closeness"] / largest
    axes.scatter(*places.T, s=6 + sizes, color="white", edgecolors=INK, linewidths=0.9, zorder=3)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _draw_head(axes: Any, names: Sequence[str], places: Array) -> Array:
    axes.add_patch(Circle((0, 0), 1.12, fill=False, color=RULE))
    axes.plot([-0.11, 0, 0.11], [1.115, 1.24, 1.115], color=RULE, linewidth=1)
    behind = {"boxstyle": "square,pad=0.05", "color": "white", "alpha": 0.75, "linewidth": 0}
    for name, (x, y) in zip(names, places, strict=True) if len(names) <= _MOST_NAMES else ():
        below = (abs(places[:, 0] - x) < 0.3) & (places[:, 1] < y) & (places[:, 1] > y - 0.2)
        shift, edge = (0.06, "bottom") if below.any() else (-0.07, "top")
        axes.text(x, y + shift, _short(name), ha="center", va=edge, color=INK, bbox=behind)
    axes.set(xlim=(-1.27, 1.27), ylim=(-1.27, 1.27))
    return places


def _draw_ring(axes: Any, names: Sequence[str]) -> Array:
    """Clockwise from the top, with the names pointing outwards."""
    degrees = 90 - 360 * (np.arange(len(names)) + 0.5) / len(names)
    places = np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    for i in spaced_ticks(len(names), 2 * _MOST_NAMES):
        turn, side = (degrees[i], "left") if degrees[i] >= -90 else (degrees[i] + 180, "right")
        style = {"ha": side, "va": "center", "rotation": turn, "rotation_mode": "anchor"}
        axes.text(*1.09 * places[i], _short(names[i]), color=INK, **style)
    reach = 1.15 + 0.062 * max(len(_short(name)) for name in names)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    return places


def _draw_matrix(axes: Any, network: Network, scale: Normalize) -> None:
    between = np.ma.masked_where(np.eye(len(network.channels), dtype=bool), network.weights)
    image = axes.imshow(between, cmap=_FLOW, norm=scale, interpolation="nearest")
    ticks = spaced_ticks(len(network.channels), 22)
    names = [_short(network.channels[i]) for i in ticks]
    axes.set_xticks(ticks, names, rotation=90)
    axes.set_yticks(ticks, names)
    axes.set(xlabel="Sink", ylabel="Source")
    axes.figure.colorbar(image, ax=axes, shrink=0.6, label="DTF")


def _draw_closeness(axes: Any, result: Network | NetworkChange) -> None:
    networks = by_period(result)
    unit, width = result.scale if isinstance(result, NetworkChange) else 1.0, 0.8 / len(networks)
    for i, (period, network) in enumerate(networks.items()):
        left = np.arange(len(network.channels)) - 0.4 + i * width
        heights = network.centrality["closeness"] / unit
        axes.bar(left, heights, width, align="edge", color=_COLOURS[period], label=period)
    ticks = spaced_ticks(len(network.channels), 2 * _MOST_NAMES)
    names = [_short(network.channels[i]) for i in ticks]
    axes.set_xticks(ticks, names, rotation=90 if len(names) > 8 else 0)
    axes.set_ylabel("Closeness" if len(networks) == 1 else "Closeness over\nthe baseline's")
    axes.margins(x=0.01)
    if len(networks) > 1:
        axes.axhline(1, color=MUTED, linewidth=0.6, linestyle=":")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _short(name: str) -> str:
    return label(name.removeprefix("EEG "), 12)
