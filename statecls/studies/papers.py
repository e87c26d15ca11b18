"""Running one paper's analysis on a cohort.

Each paper is a module of this package whose name ends in its year. `simulated()` returns its
simulated cohort, and `analyse(recordings, *, n_jobs, **settings)` returns its `Findings`. The
validation of the default seizure detector, `detector`, has the same two functions.
"""

from dataclasses import replace
from importlib import import_module
from inspect import signature
from pathlib import Path
from pkgutil import iter_modules
from tempfile import TemporaryDirectory

import pandas as pd

from statecls._core.checks import check_choice
from statecls._core.types import PathLike
from statecls._runtime.files import REPORT, check_outputs
from statecls.errors import collect_warnings
from statecls.evaluation.recipes.experiments import PaperStudy
from statecls.evaluation.recipes.steps import check_known_keys
from statecls.evaluation.tracking.locations import Tracking
from statecls.evaluation.tracking.store import open_store
from statecls.studies.cohorts import cohort_of, files_named_in_notes
from statecls.studies.comparison import prefix_errors_with
from statecls.workflows.context import Cohort, files_of, tracked_run

_ANALYSES = [
    module.name
    for module in iter_modules([Path(__file__).parent])
    if module.name[-1].isdigit() or module.name == "detector"
]


def replicate(
    study: PaperStudy,
    cohort: Cohort | None,
    out: PathLike | None,
    tracking: Tracking,
    experiment: str | None,
    n_jobs: int | None,
) -> pd.DataFrame:
    """Analyse the cohort, write and log the findings, and return their summary."""
    check_choice("analysis", study.analysis, _ANALYSES)
    paper = import_module(f"statecls.studies.{study.analysis}")
    _, *options = signature(paper.analyse).parameters  # The first parameter is the recordings.
    known = [name for name in options if name != "n_jobs"]
    check_known_keys(study.settings, known, study.analysis)
    recordings, tags = cohort_of(study, cohort, paper.simulated)
    inputs = [*files_of(recordings), study.path, *files_named_in_notes(recordings)]
    check_outputs([Path(out, REPORT)] if out else [], inputs)
    tags |= {"job": "analyse", "study": study.path.stem}
    with (
        tracked_run(
            open_store(tracking, experiment),
            study.path.stem,
            None,
            recordings,
            study.settings,
            tags,
            n_jobs,
        ) as run,
        TemporaryDirectory() as scratch,
        collect_warnings(),
    ):
        with prefix_errors_with(study.path.name):
            findings = paper.analyse(recordings, n_jobs=n_jobs, **study.settings)
        page = replace(findings.page, simulated="simulated" in tags)
        # Without `out`, the files are written to a temporary folder, so that they can be logged.
        files = replace(findings, page=page).write(out or scratch, inputs)
        if run is not None:
            run.log_metrics(findings.metrics)
            for file in files:
                run.log_file(file)
    return next(iter(findings.tables.values()))
