"""Arguments and options that several commands share."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

File = Annotated[Path, Argument(help="The recording.", show_default=False)]
Cohort = Annotated[
    Path,
    Argument(
        help="A cohort table, a BIDS tree, or a folder of patient folders.", show_default=False
    ),
]
Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
Model = Annotated[
    Path | None,
    Option(metavar="FILE", help="A model from 'statecls train'. [default: the shipped one]"),
]
Preset = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The pipeline: seizures, published, bursts, or default for the simpler detector of "
        "amplitude. [default: seizures]",
    ),
]
FeatureRecipe = Annotated[
    Path | None, Option(metavar="TOML", help="Features from a recipe, in place of a preset.")
]
ModelRecipe = Annotated[
    Path | None, Option(metavar="TOML", help="The model that goes with --feature-recipe.")
]
MinDuration = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="The shortest seizure to report. [default: 10, or less if labelled ones are]",
    ),
]
Tracking = Annotated[
    str | None,
    Option(
        metavar="DIR|URI",
        help="Where MLflow keeps runs. "
        "[default: MLFLOW_TRACKING_URI, STATECLS_TRACKING or ./statecls-runs]",
    ),
]
NoTracking = Annotated[bool, Option("--no-tracking", help="Log nothing to MLflow.")]
Jobs = Annotated[int, Option("--jobs", min=1, metavar="N", help="Processes to work in.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Work on this Dask cluster, in place of --jobs.")
]
Cache = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="Where features are kept for later runs. They derive from patients' EEG. "
        "[default: STATECLS_CACHE or ./statecls-cache]",
    ),
]
NoCache = Annotated[bool, Option("--no-cache", help="Neither keep features nor use kept ones.")]


def work(jobs: int, scheduler: str | None, cache: Path | None, no_cache: bool) -> dict[str, Any]:
    """The arguments of the Python functions that say where to work, and what to keep."""
    return {"n_jobs": jobs, "scheduler": scheduler, "cache": False if no_cache else cache or True}


def store(tracking: str | None, off: bool = False) -> str | bool:
    """The `tracking` argument of the Python functions."""
    return False if off else tracking or True


def ui_command(tracking: str | None) -> str:
    """The command that shows the runs of this store."""
    return f"statecls ui --tracking {shlex.quote(tracking)}" if tracking else "statecls ui"


def model_from(file: Path | None) -> Any:
    """The model in `file`; None, for labels or the shipped default, if there is no file."""
    from statecls.models import load_model

    return None if file is None else load_model(file)
