"""Sections and tables on directed networks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from statecls.analysis.connectivity.networks import Network, NetworkChange
from statecls.report.common.findings import Findings
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.style import label
from statecls.report.common.wording import count, number, timespan
from statecls.report.connectivity.network_figure import (
    MOST_ARROWS,
    by_period,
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
_DEPENDENT = (
    "One seizure has no p: neither its channels nor its frequencies are independent samples, and "
    "two baselines can differ as much. To draw a conclusion, compare the ratios of several "
    "patients."
)


def network_findings(name: str, results: Network | Sequence[NetworkChange]) -> Findings:
    """The page and tables on one network, or on the change at each of a recording's seizures."""
    if isinstance(results, Network):
        first, tables = results, _network_tables(results)
        sections, figures = [_network_section(results)], _network_figures(results)
    else:
        first, tables = results[0].baseline, _change_tables(results)
        sections = _change_sections(results, tables["networks"])
        ratio = f"{number(tables['networks']['ratio'].median(), 2)} ×"
        figures = [
            KeyFigure("Seizures compared", number(len(results)), "baseline against suppression"),
            KeyFigure("Closeness in suppression", ratio, "of the baseline's; median"),
        ]
    slow, fast = (f"{f.min():g}–{f.max():g} Hz" for f in (first.phase_freqs, first.amp_freqs))
    facts = {"Channels": number(len(first.channels)), "DTF": f"{slow} with {fast}"}
    return Findings(Page(f"Connectivity in {name}", sections, facts, figures), tables)


def _picture(result: Network | NetworkChange, title: str) -> Picture:
    caption = (
        f"Left: the strongest edges, at most {MOST_ARROWS}, from source to sink; a larger node "
        "has a higher closeness. Right: every edge. Below: each channel's closeness, as the median "
        "over the pairs of frequencies."
    )
    return Picture(plot_network(result), title, caption, f"Arrows between channels. {title}")


def _network_tables(network: Network) -> dict[str, pd.DataFrame]:
    start, end = network.span
    row = {
        "onset": start,
        "duration": end - start,
        "channels": len(network.channels),
        "closeness": np.median(network.closeness.mean(axis=-1)),
    }
    return {
        "networks": pd.DataFrame([row]),
        "centrality": network.centrality,
        "edges": network.edges,
    }


def _network_figures(network: Network) -> list[KeyFigure]:
    edge = network.edges.iloc[0]
    hub = network.channels[network.centrality["closeness"].argmax()]
    return [
        KeyFigure("Analysed", timespan(network.span[1] - network.span[0]), span_text(network)),
        KeyFigure("Most central", label(hub), "by closeness"),
        KeyFigure("Strongest edge", number(edge["dtf"], 2), f"{edge['source']} → {edge['sink']}"),
    ]


def _network_section(network: Network) -> Section:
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


def _change_tables(changes: Sequence[NetworkChange]) -> dict[str, pd.DataFrame]:
    rows, centrality, edges = [], [], []
    for seizure, change in enumerate(changes, 1):
        (start, end), comparison = change.postictal.span, change.comparison
        rows.append(
            {
                "seizure": seizure,
                "baseline_onset": change.baseline.span[0],
                "postictal_onset": start,
                "duration": end - start,
                "channels": len(change.baseline.channels),
                "ratio": change.ratio,
                "test": comparison.test,
                "statistic": comparison.statistic,
                "p": comparison.p,
            }
        )
        for period, network in by_period(change).items():
            nodes, keys = network.centrality, {"seizure": seizure, "period": period}
            normalised = nodes["closeness"] / change.scale
            centrality.append(pd.DataFrame({**keys, **nodes, "normalised_closeness": normalised}))
            edges.append(pd.DataFrame({**keys, **network.edges}))
    return {
        "networks": pd.DataFrame(rows),
        "centrality": pd.concat(centrality, ignore_index=True),
        "edges": pd.concat(edges, ignore_index=True),
    }


def _change_sections(changes: Sequence[NetworkChange], summary: pd.DataFrame) -> list[Section]:
    columns = [
        Column("seizure", "Seizure"),
        Column("baseline_onset", "Baseline from", "s", 1),
        Column("postictal_onset", "Suppression from", "s", 1),
        Column("duration", "Length of each", "s", 1),
        Column("channels", "Channels"),
        Column("ratio", "Closeness ratio", digits=2),
    ]
    blocks: list[Block] = [_METHOD, Table(summary, columns, "Change in closeness", _DEPENDENT)]
    blocks += [_picture(change, f"Seizure {i}") for i, change in enumerate(changes, 1)]
    return [Section("Directed network, baseline against suppression", blocks)]
