"""Studies: run an experiment file on a cohort, and track it in MLflow."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import pandas as pd

from statecls._core.types import PathLike
from statecls.evaluation.recipes.experiments import Experiment, read_experiment
from statecls.evaluation.tracking.locations import Tracking
from statecls.studies.comparison import compare
from statecls.studies.papers import replicate
from statecls.workflows.context import Cache, Cohort, execution_context

__all__ = ["run_study"]

P = ParamSpec("P")


def _accepting_experiment_twice(function: Callable[P, pd.DataFrame]) -> Callable[P, pd.DataFrame]:
    """Read `experiment=` as the MLflow experiment if the file has been given by position.

    That is its meaning in `train` and `evaluate`, but here it also names the first parameter.
    """

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> pd.DataFrame:
        if args and "experiment" in kwargs and "mlflow_experiment" not in kwargs:
            kwargs["mlflow_experiment"] = kwargs.pop("experiment")
        return function(*args, **kwargs)

    return call


@_accepting_experiment_twice
def run_study(
    experiment: PathLike,
    cohort: Cohort | None = None,
    *,
    out: PathLike | None = None,
    tracking: Tracking = True,
    mlflow_experiment: str | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    cache: Cache = None,
) -> pd.DataFrame:
    """Run an experiment file, and return its summary table.

    An experiment either compares a grid of feature sets and models on the same folds, or runs
    the analysis of one paper.

    Parameters
    ----------
    experiment
        The path of the experiment's TOML file, or the name of a shipped one, such as `"models"`.
    cohort
        Recordings, or the path of a cohort, to use in place of the one that the file names.
    out
        A folder for the tables and reports. A grid's `comparison.html` compares its pairings.
    tracking
        Where MLflow keeps the runs: a folder, a tracking URI, True for the default store, or
        False for no tracking.
    mlflow_experiment
        The MLflow experiment; by default the one from `mlflow.set_experiment`, else `statecls`.
        `run_study("models", experiment="mine")` sets it too.
    n_jobs
        The number of recordings or folds to work on at once; -1 is one for each core.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.
    cache
        A folder in which a grid keeps each recording's features for later runs. True is
        `STATECLS_CACHE` or `./statecls-cache`. By default nothing is kept.

    Returns
    -------
    DataFrame
        For a grid, the leaderboard: one row for each pair of `feature_set` and `model`, best
        first, with every metric, the `run_id` and the `cohort`. `kappa_difference` is the mean
        difference per patient from the first pair in the file, which is marked as `reference`.
        `kappa_difference_low` and `kappa_difference_high` are its 95 % bootstrap limits.
        For a paper's analysis, the summary table of its findings.
    """
    study = read_experiment(experiment)
    with execution_context(n_jobs, scheduler, cache) as feature_cache:
        if isinstance(study, Experiment):
            return compare(study, cohort, out, tracking, mlflow_experiment, n_jobs, feature_cache)
        return replicate(study, cohort, out, tracking, mlflow_experiment, n_jobs)
