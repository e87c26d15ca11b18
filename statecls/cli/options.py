"""Arguments and options that several commands share."""

import shlex
from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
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
Model = Path | None
"""The `model` parameter of a command that is decorated with `takes_model`."""
_MODEL_OPTION = Annotated[
    str | None,  # Not a Path, which would change the slashes of an address.
    Option(
        metavar="FILE|ADDRESS",
        help="A model from 'statecls train', or in MLflow: runs:/ID/model, models:/NAME/VERSION "
        "or models:/NAME@ALIAS. [default: the shipped one]",
    ),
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
    Path | None, Option(metavar="TOML|NAME", help="Features from a recipe, in place of a preset.")
]
ModelRecipe = Annotated[
    Path | None, Option(metavar="TOML|NAME", help="The model that goes with --feature-recipe.")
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
Experiment = Annotated[
    str | None,
    Option(
        "--experiment",
        metavar="NAME",
        help="The MLflow experiment. [default: MLFLOW_EXPERIMENT_NAME or statecls]",
    ),
]
RunName = Annotated[
    str | None,
    Option("--name", metavar="NAME", help="The name of the run. [default: the model's, numbered]"),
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


def takes_model(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command's `--model` be an MLflow address, and add `--tracking` to look it up in.

    The command itself always gets the path of a model file, or None.
    """

    @wraps(command)
    def run(*, model: str | None, tracking: str | None, **arguments: Any) -> None:
        if model is None:
            command(model=None, **arguments)
            return
        from statecls.evaluation.tracking.addresses import model_file

        with model_file(model, store(tracking)) as file:
            command(model=file, **arguments)

    # Typer builds the command line from the signature, so the options are put into that.
    parameters = dict(signature(command).parameters)
    parameters["model"] = parameters["model"].replace(annotation=_MODEL_OPTION)
    parameters["tracking"] = Parameter(
        "tracking", Parameter.KEYWORD_ONLY, default=None, annotation=Tracking
    )
    run.__signature__ = signature(command).replace(parameters=list(parameters.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: parameter.annotation for name, parameter in parameters.items()}
    return run
