"""The tables on one directed network, or on its change at each seizure."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from statecls.analysis.connectivity.networks import Network, NetworkChange


def by_period(result: Network | NetworkChange) -> Mapping[str, Network]:
    """The networks of a result, by the name of their period."""
    if isinstance(result, Network):
        return {"network": result}
    return {"baseline": result.baseline, "postictal": result.postictal}


def network_tables(network: Network) -> dict[str, pd.DataFrame]:
    """The tables `networks`, `centrality` and `edges` for one span of a recording."""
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


def change_tables(changes: Sequence[NetworkChange]) -> dict[str, pd.DataFrame]:
    """The tables `networks`, `centrality` and `edges` for seizures, which are numbered from 1."""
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
