"""The report of `statecls connectivity`."""

from statecls._core.picking import listed
from statecls.analysis.connectivity.networks import Network
from statecls.analysis.connectivity.overview import ConnectivityAnalysis
from statecls.report.common.findings import Findings
from statecls.report.common.page import KeyFigure, Page
from statecls.report.common.wording import number
from statecls.report.connectivity.flow import flow_section, vector_coupling_section
from statecls.report.connectivity.networks import (
    change_section,
    network_key_figures,
    network_section,
)
from statecls.report.spectra.power import coherence_section


def connectivity_findings(result: ConnectivityAnalysis) -> Findings:
    """The page and the tables on the connectivity of one recording, with a section per measure."""
    tables, sections, key_figures = result.tables(), [], []
    if changes := result.network_changes:
        sections.append(change_section(changes, tables["networks"]))
        ratio = f"{number(result.median_ratio, 2)} ×"
        key_figures = [
            KeyFigure("Seizures compared", number(len(changes)), "baseline against suppression"),
            KeyFigure("Closeness in suppression", ratio, "of the baseline's; median"),
        ]
    elif result.network is not None:
        sections.append(network_section(result.network))
        key_figures = network_key_figures(result.network)
    if result.coherence is not None:
        sections.append(coherence_section(result.coherence))
    if result.coupling is not None:
        sections.append(vector_coupling_section(result.coupling))
    if result.flow is not None:
        sections.append(flow_section(result.flow))
    title = f"Connectivity in {result.recording.name or 'the recording'}"
    facts = {"After": _papers(result)} | _network_facts(result) | _flow_facts(result)
    return Findings(Page(title, sections, facts, key_figures, result.warnings), tables)


def _papers(result: ConnectivityAnalysis) -> str:
    """The paper that each computed measure follows."""
    papers = []
    if result.network_changes or result.network is not None:
        papers.append("Grigorovsky et al. 2020 (directed network)")
    measures = {
        "coherence": result.coherence,
        "vector coupling": result.coupling,
        "information flow": result.flow,
    }
    if computed := [name for name, measure in measures.items() if measure is not None]:
        papers.append(f"Borjigin et al. 2013 ({', '.join(computed)})")
    return "; ".join(papers)


def _network_facts(result: ConnectivityAnalysis) -> dict[str, str]:
    changes = result.network_changes
    network: Network | None = changes[0].baseline if changes else result.network
    if network is None:
        return {}
    slow, fast = (f"{f.min():g}–{f.max():g} Hz" for f in (network.phase_freqs, network.amp_freqs))
    facts = {"Channels": number(len(network.channels)), "DTF": f"{slow} with {fast}"}
    if source := result.seizure_source:
        facts["Seizures"] = f"from the {source}" if changes else f"none to compare, by the {source}"
    return facts


def _flow_facts(result: ConnectivityAnalysis) -> dict[str, str]:
    if result.flow is None:
        return {}
    facts = {"Front": listed(result.flow.front), "Back": listed(result.flow.back)}
    regions = {"front": "frontal", "back": "parieto-occipital"}
    for group in result.default_groups:
        facts[group.capitalize()] += f" (by default, the {regions[group]} 10-20 channels)"
    return facts
