"""The report of `statecls spectra`."""

from statecls.analysis.spectra.overview import SpectraAnalysis
from statecls.report.common.findings import Findings
from statecls.report.common.page import Page
from statecls.report.common.wording import timespan
from statecls.report.spectra.power import coherence_section, describe_bands, power_section

RODENT_BANDS_NOTE = "These are rodent bands. For human EEG, use --bands clinical."


def spectra_findings(result: SpectraAnalysis) -> Findings:
    """The page and the tables on the band power and coherence of one recording."""
    power = result.power
    title, sections = "Power", [power_section(power, result.strongest_channels)]
    if result.coherence is not None:
        title = "Power and coherence"
        sections.append(coherence_section(result.coherence))
    facts = {
        "After": "Borjigin et al. 2013",
        "Recording": result.recording.name or "the recording",
        "Channels": str(len(power.channels)),
        "Epochs": f"{power.epochs['onset'].nunique():,} of {timespan(power.epoch)}",
        "Bands (Hz)": describe_bands(power.bands),
    }
    if result.has_rodent_bands:
        facts["Note"] = RODENT_BANDS_NOTE
    return Findings(Page(title, sections, facts, notices=result.warnings), result.tables())
