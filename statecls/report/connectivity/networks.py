"""Report sections on directed networks."""

from collections.abc import Sequence

import pandas as pd

from statecls.analysis.connectivity.networks import Network, NetworkChange
from statecls.report.common.page import Block, Column, KeyFigure, Picture, Section, Table
from statecls.report.common.style import label
from statecls.report.common.wording import count, number, timespan
from statecls.report.connectivity.network_figure import (
    MAX_ARROWS,
    plot_network,
    span_text,
)

_LISTED_EDGES = 10

_METHOD = (
    "The directed transfer function (DTF) is the share of a channel's activity that an adaptive "
    "autoregressive model traces to another, directly or not. Each edge is its mean at a slow and "
    "a fast frequency. A channel's closeness is one over the sum of its shortest paths to the "
    "others, an edge being 1 / DTF long. Chance, volume conduction and mains hum also make edges: "
    "none is tested, and none proves a cause."
)
_NO_P_VALUE = (
    "One seizure has no p: neither its channels nor its frequencies are independent samples, and "
    "two baselines can differ as much. To draw a conclusion, compare the ratios of several "
    "patients."
)


def _picture(result: Network | NetworkChange, title: str) -> Picture:
    caption = (
        f"Left: the strongest edges, at most {MAX_ARROWS}, from source to sink; a larger node "
        "has a higher closeness. Right: every edge. Below: each channel's closeness, as the median "
        "over the pairs of frequencies."
    )
    return Picture(
        plot_network(result), title, caption, f"Arrows between channels. {title}", "network"
    )


def network_key_figures(network: Network) -> list[KeyFigure]:
    """The span, the most central channel and the strongest edge of one network."""
    edge = network.edges.iloc[0]
    hub = network.channels[network.centrality["closeness"].argmax()]
    return [
        KeyFigure("Analysed", timespan(network.span[1] - network.span[0]), span_text(network)),
        KeyFigure("Most central", label(hub), "by closeness"),
        KeyFigure("Strongest edge", number(edge["dtf"], 2), f"{edge['source']} → {edge['sink']}"),
    ]


def network_section(network: Network) -> Section:
    """The section on the network of one span."""
    columns = [
        Column("source", "Source"),
        Column("sink", "Sink"),
        Column("dtf", "DTF", digits=3),
        Column("dtf_slow", "At the slow frequencies", digits=3),
        Column("dtf_fast", "At the fast frequencies", digits=3),
    ]
    caption = f"Of {count(len(network.edges), 'edge')}, all in edges.tsv."
    edges = Table(network.edges.head(_LISTED_EDGES), columns, "The strongest edges", caption)
    return Section("Directed network", [_METHOD, _picture(network, "The network"), edges])


def change_section(changes: Sequence[NetworkChange], summary: pd.DataFrame) -> Section:
    """The section on the network's change at each seizure. `summary` has a row for each."""
    columns = [
        Column("seizure", "Seizure"),
        Column("baseline_onset", "Baseline from", "s", 1),
        Column("postictal_onset", "Suppression from", "s", 1),
        Column("duration", "Length of each", "s", 1),
        Column("channels", "Channels"),
        Column("ratio", "Closeness ratio", digits=2),
    ]
    blocks: list[Block] = [_METHOD, Table(summary, columns, "Change in closeness", _NO_P_VALUE)]
    blocks += [_picture(change, f"Seizure {i}") for i, change in enumerate(changes, 1)]
    return Section("Directed network, baseline against suppression", blocks)
