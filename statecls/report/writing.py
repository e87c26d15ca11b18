"""`write_results`: the files of an analysis command, from its function's result."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from statecls import analysis
from statecls._core.types import PathLike
from statecls.errors import InputError
from statecls.report.bursts.overview import burst_findings
from statecls.report.common.findings import Findings
from statecls.report.connectivity.overview import connectivity_findings
from statecls.report.coupling.cohort import cohort_coupling_findings
from statecls.report.coupling.overview import coupling_findings
from statecls.report.infraslow.overview import infraslow_findings
from statecls.report.spectra.overview import spectra_findings

_FINDINGS: dict[type, Callable[[Any], Findings]] = {
    analysis.BurstAnalysis: burst_findings,
    analysis.CohortCouplingAnalysis: cohort_coupling_findings,
    analysis.ConnectivityAnalysis: connectivity_findings,
    analysis.CouplingAnalysis: coupling_findings,
    analysis.InfraslowAnalysis: infraslow_findings,
    analysis.SpectraAnalysis: spectra_findings,
}


def write_results(result: object, folder: PathLike) -> Path:
    """Write the tables, figures and report of an analysis, as its command does.

    Parameters
    ----------
    result
        The result of `analyse_bursts`, `analyse_infraslow`, `analyse_coupling`,
        `analyse_cohort_coupling`, `analyse_connectivity` or `analyse_spectra`.
    folder
        The folder to write to, which is made if need be. The files replace those of an earlier
        result there. Other files are kept.

    Returns
    -------
    pathlib.Path
        The path of `report.html`.

    Examples
    --------
    >>> from statecls import analysis, report, simulate
    >>> result = analysis.analyse_spectra(simulate.burst_recording(30))
    >>> report.write_results(result, "spectra").name
    'report.html'
    """
    if type(result) not in _FINDINGS:
        raise InputError(
            f"Cannot write a {type(result).__name__}: give the result of an analyse_ function of "
            "statecls.analysis. For seizures, use classify_cohort(..., out=folder)."
        )
    *_, report = _FINDINGS[type(result)](result).write(folder, _input_files(result))
    return report.expanduser()


def _input_files(result: Any) -> list[Path]:
    """The files that a result was computed from, which must not be overwritten."""
    is_cohort = isinstance(result, analysis.CohortCouplingAnalysis)
    recordings = result.recordings if is_cohort else [result.recording]
    others = [*getattr(result, "inputs", ()), getattr(result, "model_file", None)]
    return [*(file for recording in recordings for file in recording.files), *filter(None, others)]
