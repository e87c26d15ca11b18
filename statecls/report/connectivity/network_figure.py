"""A directed network as arrows, as a matrix, and as each channel's closeness."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from statecls._core.states import INTERICTAL, POSTICTAL
from statecls._core.types import Array
from statecls.analysis.connectivity.network_tables import by_period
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

_DTF_COLOURS = LinearSegmentedColormap.from_list("flow", ["#f2f6f9", ACCENT, "#06263b"])
_PERIOD_COLOURS = {
    "baseline": STATE_COLOURS[INTERICTAL],
    "postictal": STATE_COLOURS[POSTICTAL],
    "network": ACCENT,
}
MAX_ARROWS = 30
_MAX_LABELS = 32  # Channel names that fit on the head; twice as many fit on a ring or an axis.
_HEAD_CENTRE = (0.0, -0.018, 0.0)  # Metres, on MNE's standard head.


def plot_network(result: Network | NetworkChange) -> Figure:
    """Plot a directed network as arrows, as a matrix, and as the closeness of each channel.

    Parameters
    ----------
    result
        The result of `network` or `network_change`. For a change, baseline and suppression are
        drawn on the same scales.

    Returns
    -------
    matplotlib.figure.Figure
        The 30 strongest edges, on a head if the electrodes are known and else on a circle; the
        matrix of all edges; and a bar for the closeness of each channel.
    """
    networks = by_period(result)
    channels = next(iter(networks.values())).channels
    scale = Normalize(0, max(network.edges["dtf"].max() for network in networks.values()))
    max_closeness = max(network.centrality["closeness"].max() for network in networks.values())
    figure, positions = new_figure(4.6 * len(networks) + 2.4), _scalp_positions(channels)
    grid = figure.add_gridspec(len(networks) + 1, 2, height_ratios=[4.6] * len(networks) + [2.4])
    for row, (period, network) in enumerate(networks.items()):
        graph, matrix = (figure.add_subfigure(grid[row, side]).subplots() for side in (0, 1))
        _draw_graph(graph, network, positions, scale, max_closeness)
        graph.set_title(f"{period.capitalize()}, {span_text(network)}", loc="left")
        _draw_matrix(matrix, network, scale)
    _draw_closeness(figure.add_subfigure(grid[-1, :]).subplots(), result)
    return styled(figure)


def span_text(network: Network) -> str:
    """When the network was measured: `12.0 to 20.5 s`."""
    return f"{number(network.span[0], 1)} to {number(network.span[1], 1)} s"


def _scalp_positions(channels: Sequence[str]) -> Array | None:
    """The channels' positions seen from above, with the ears at a radius of one.

    None unless every channel has a known position that no other channel shares.
    """
    known = electrode_positions(channels)
    if len(set(known.values())) < len(channels):
        return None
    x, y, z = (np.array([known[name] for name in channels]) - _HEAD_CENTRE).T
    radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    radius /= max(1.0, radius.max())
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _draw_graph(
    axes: Any, network: Network, positions: Array | None, scale: Normalize, max_closeness: float
) -> None:
    names, n = network.channels, len(network.channels)
    positions = _draw_ring(axes, names) if positions is None else _draw_head(axes, names, positions)
    position_of = dict(zip(names, map(tuple, positions), strict=True))
    # The strongest edge is drawn last, on top of the others.
    for edge in network.edges.head(MAX_ARROWS)[::-1].itertuples():
        strength = float(scale(edge.dtf))
        arrow = FancyArrowPatch(
            position_of[edge.source],
            position_of[edge.sink],
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.15",
            color=_DTF_COLOURS(max(strength, 0.15)),
            linewidth=0.6 + 1.8 * strength,
            mutation_scale=11,
            shrinkA=5,
            shrinkB=7,
        )
        axes.add_patch(arrow)
    sizes = min(150, 4000 / n) * network.centrality["closeness"] / max_closeness
    axes.scatter(*positions.T, s=6 + sizes, color="white", edgecolors=INK, linewidths=0.9, zorder=3)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _draw_head(axes: Any, names: Sequence[str], positions: Array) -> Array:
    axes.add_patch(Circle((0, 0), 1.12, fill=False, color=RULE))
    axes.plot([-0.11, 0, 0.11], [1.115, 1.24, 1.115], color=RULE, linewidth=1)  # The nose.
    background = {"boxstyle": "square,pad=0.05", "color": "white", "alpha": 0.75, "linewidth": 0}
    labelled = zip(names, positions, strict=True) if len(names) <= _MAX_LABELS else ()
    for name, (x, y) in labelled:
        # A name goes under its node, unless another node is there.
        below = (
            (abs(positions[:, 0] - x) < 0.3) & (positions[:, 1] < y) & (positions[:, 1] > y - 0.2)
        )
        shift, edge = (0.06, "bottom") if below.any() else (-0.07, "top")
        axes.text(x, y + shift, _short_name(name), ha="center", va=edge, color=INK, bbox=background)
    axes.set(xlim=(-1.27, 1.27), ylim=(-1.27, 1.27))
    return positions


def _draw_ring(axes: Any, names: Sequence[str]) -> Array:
    """Place the channels on a circle, clockwise from the top, and return their positions."""
    degrees = 90 - 360 * (np.arange(len(names)) + 0.5) / len(names)
    positions = np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    for i in spaced_ticks(len(names), 2 * _MAX_LABELS):
        rotation, side = (degrees[i], "left") if degrees[i] >= -90 else (degrees[i] + 180, "right")
        style = {"ha": side, "va": "center", "rotation": rotation, "rotation_mode": "anchor"}
        axes.text(*1.09 * positions[i], _short_name(names[i]), color=INK, **style)
    limit = 1.15 + 0.062 * max(len(_short_name(name)) for name in names)
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit))
    return positions


def _draw_matrix(axes: Any, network: Network, scale: Normalize) -> None:
    off_diagonal = np.ma.masked_where(np.eye(len(network.channels), dtype=bool), network.weights)
    image = axes.imshow(off_diagonal, cmap=_DTF_COLOURS, norm=scale, interpolation="nearest")
    ticks = spaced_ticks(len(network.channels), 22)
    names = [_short_name(network.channels[i]) for i in ticks]
    axes.set_xticks(ticks, names, rotation=90)
    axes.set_yticks(ticks, names)
    axes.set(xlabel="Sink", ylabel="Source")
    axes.figure.colorbar(image, ax=axes, shrink=0.6, label="DTF")


def _draw_closeness(axes: Any, result: Network | NetworkChange) -> None:
    networks = by_period(result)
    reference, width = (
        result.scale if isinstance(result, NetworkChange) else 1.0,
        0.8 / len(networks),
    )
    for i, (period, network) in enumerate(networks.items()):
        left = np.arange(len(network.channels)) - 0.4 + i * width
        heights = network.centrality["closeness"] / reference
        axes.bar(left, heights, width, align="edge", color=_PERIOD_COLOURS[period], label=period)
    ticks = spaced_ticks(len(network.channels), 2 * _MAX_LABELS)
    names = [_short_name(network.channels[i]) for i in ticks]
    axes.set_xticks(ticks, names, rotation=90 if len(names) > 8 else 0)
    axes.set_ylabel("Closeness" if len(networks) == 1 else "Closeness over\nthe baseline's")
    axes.margins(x=0.01)
    if len(networks) > 1:
        axes.axhline(1, color=MUTED, linewidth=0.6, linestyle=":")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _short_name(name: str) -> str:
    return label(name.removeprefix("EEG "), 12)
