"""Studies: what an experiment file asks for, run on a cohort and tracked."""

import pandas as pd

from statecls._core.types import PathLike
from statecls.evaluation.recipes.experiments import Experiment, read_experiment
from statecls.evaluation.tracking.locations import Tracking
from statecls.studies.comparison import compare
from statecls.studies.papers import replicate
from statecls.workflows.jobs import Cache, Cohort, execution_context

__all__ = ["run_study"]


def run_study(
    experiment: PathLike,
    cohort: Cohort | None = None,
    *,
    out: PathLike | None = None,
    tracking: Tracking = True,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    cache: Cache = None,
) -> pd.DataFrame:
    """Run an experiment file, and return its summary table.

    For a grid of recipes that is the leaderboard, with a row per pairing, best first:
    `feature_set`, `model`, every metric, and `kappa_difference` with its 95 % bootstrap interval,
    paired by patient against the first pairing. Each feature set is computed once. For a paper's
    analysis it is that analysis's first table.

    `cohort` replaces the experiment's own. `out` is a folder for the tables and reports.
    `tracking`, `n_jobs`, `scheduler` and `cache` are as for `evaluate`; only a grid is cached.
    """
    study = read_experiment(experiment)
    with execution_context(n_jobs, scheduler, cache) as stored:
        if isinstance(study, Experiment):
            return compare(study, cohort, out, tracking, n_jobs, stored)
        return replicate(study, cohort, out, tracking, n_jobs)
