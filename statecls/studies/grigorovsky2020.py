"""Grigorovsky et al. 2020: delta-gamma coupling as a marker of postictal suppression."""

from collections.abc import Sequence

from statecls._core.recording import Recording
from statecls._core.types import PathLike
from statecls.analysis.coupling.cohort import analyse_cohort_coupling
from statecls.report.common.findings import Findings
from statecls.report.coupling.cohort import cohort_coupling_findings
from statecls.simulate import seizure_cohort


def simulated() -> list[Recording]:
    """Four simulated patients, with fifteen minutes of EEG each."""
    return seizure_cohort(4, duration=900.0)


def analyse(
    recordings: list[Recording],
    *,
    n_jobs: int | None = None,
    patient: str | None = None,
    model: PathLike | None = None,
    all_channels: bool = False,
    surrogates: int = 200,
    seed: int = 0,
    method: str = "morlet",
    phase_freqs: Sequence[float] | None = None,
    amp_freqs: Sequence[float] | None = None,
) -> Findings:
    """Run the paper's whole analysis, by default with its 200 surrogates.

    The keyword arguments are the study's settings. `analyse_cohort_coupling` describes them.
    """
    result = analyse_cohort_coupling(
        recordings,
        phase_freqs=phase_freqs,
        amp_freqs=amp_freqs,
        method=method,
        surrogates=surrogates,
        seed=seed,
        model=model,
        patient=patient,
        all_channels=all_channels,
        n_jobs=n_jobs,
    )
    return cohort_coupling_findings(result)
