"""The report of `statecls coupling` on one recording."""

import pandas as pd

from statecls.analysis.coupling.global_coupling import GlobalCoupling
from statecls.analysis.coupling.overview import CouplingAnalysis
from statecls.report.common.findings import Findings
from statecls.report.common.page import Block, Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.wording import count, timespan
from statecls.report.coupling.comodulogram import GREY_CELLS, plot_comodulogram
from statecls.report.coupling.seizures import seizure_sections, suppression_facts

_CAPTION = (
    "Tort's modulation index: how unevenly the fast amplitude is spread over the slow phase. "
    "Chance gives more at slow phases and in short stretches, and sharp waves give it without a "
    f"second rhythm. {GREY_CELLS}"
)
_PEAK_COLUMNS = [
    Column("channel", "Channel"),
    Column("phase_freq", "Phase", "Hz", format="{:g}".format),
    Column("amp_freq", "Amplitude", "Hz", format="{:g}".format),
    Column("mi", "Modulation index", format="{:.2g}".format),
]


def coupling_findings(result: CouplingAnalysis) -> Findings:
    """The page and the tables on the coupling of one recording."""
    tables, overall = result.tables(), result.overall
    sections = [_comodulogram_section(overall, tables["peaks"])]
    if result.seizures:
        sections += seizure_sections(result.seizures, tables["seizures"])
    facts = {
        "After": "Grigorovsky et al. 2020",
        "Filters": result.method.capitalize(),
        "Seizures": _describe_seizures(result),
    }
    facts |= suppression_facts(result.seizures or ())
    key_figures = [
        KeyFigure("Peak", "{:g} × {:g} Hz".format(*overall.median.peak), "phase × amplitude"),
        KeyFigure("Modulation index", f"{result.peak_index:.2g}", "at the peak"),
        KeyFigure("Measured", timespan(overall.seconds), count(len(overall.channels), "channel")),
    ]
    title = f"Coupling in {result.recording.name or 'a recording'}"
    return Findings(Page(title, sections, facts, key_figures, result.warnings), tables)


def _describe_seizures(result: CouplingAnalysis) -> str:
    if result.seizures is None:
        return "not looked for"
    source = result.seizure_source if result.model_file else f"the {result.seizure_source}"
    return f"{len(result.seizures) or 'none'}, by {source}"


def _comodulogram_section(overall: GlobalCoupling, peaks: pd.DataFrame) -> Section:
    has_several_channels, caption = len(peaks) > 1, _CAPTION
    if overall.median.p_values is None:
        caption += " Without surrogates, no cell is tested: every map has a peak."
    elif has_several_channels:
        caption += " A cell is outlined if it is significant in more than half of the channels."
    title = peaks["channel"].iloc[0]
    if has_several_channels:
        title = f"The median of {len(peaks)} channels"
    alt = "The modulation index by phase frequency and amplitude frequency"
    blocks: list[Block] = [
        Picture(plot_comodulogram(overall.median), title, caption, alt, "comodulogram")
    ]
    if has_several_channels:
        blocks.append(Table(peaks, _PEAK_COLUMNS, "Each channel's peak"))
    return Section("Comodulogram", blocks)
