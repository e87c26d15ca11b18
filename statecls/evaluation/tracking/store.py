"""Tracking in MLflow: open a store, start runs in it, and get models back out.

Everything goes through `MlflowClient`, so the user's own tracking URI and active run are not
changed. docs/tracking.md lists what a run holds.
"""

import json
import shlex
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from statecls._core.recording import Recording
from statecls._core.windowing import as_cohort, identities
from statecls._runtime.stopping import sigterm_as_exception, uninterrupted
from statecls._runtime.workers import parallel_map
from statecls.errors import InputError
from statecls.evaluation.tracking.locations import (
    Location,
    Tracking,
    connect_to_existing,
    locate,
    quiet,
)
from statecls.evaluation.tracking.provenance import fingerprints, parameters
from statecls.evaluation.tracking.runs import MODEL_FILE, Run
from statecls.models.files import load_model

VIEW_TAG = "mlflow.sharedViewState.scores"
"""The experiment tag with a saved view, which chooses the columns of the UI's list of runs."""

_VIEW_METRICS = ["mean_kappa", "sensitivity", "false_alarms_per_day", "suppression_end_error"]
_VIEW_COLUMNS = [
    "attributes.`Models`",
    *(f"metrics.`{name}`" for name in _VIEW_METRICS),
    "tags.`cohort`",
]


@dataclass(frozen=True)
class Store:
    """One experiment in an MLflow store. `str(store.location)` is its folder or URI."""

    location: Location
    experiment_id: str
    client: Any = field(repr=False)

    @contextmanager
    def run(
        self,
        name: str,
        *,
        model: Any = None,
        cohort: Recording | Iterable[Recording] | None = None,
        params: Mapping[str, Any] | None = None,
        tags: Mapping[str, Any] | None = None,
        n_jobs: int | None = None,
    ) -> Iterator[Run]:
        """Start a run with the parameters of `model` and the fingerprints of `cohort`.

        The run ends with the `with` block. Its status is then FINISHED, FAILED after an exception,
        or KILLED after Ctrl-C or SIGTERM.
        """
        with sigterm_as_exception(), ExitStack() as stack:
            with uninterrupted(), _store_errors_as_input_errors(self.location):
                run = stack.enter_context(Run(self.client, self.experiment_id, name, tags or {}))
            run.log_params({**({} if model is None else parameters(model)), **(params or {})})
            if cohort is not None:
                run.log_cohort(_parallel_fingerprints(as_cohort(cohort), n_jobs))
            yield run


def open_store(tracking: Tracking = True, experiment: str = "statecls") -> Store | None:
    """Open the store that `tracking` names, and create it if needed. None if tracking is off.

    A folder gets an SQLite database and the artifacts; a string with a scheme is a tracking URI.
    True is the URI that MLflow was given, else the folder `STATECLS_TRACKING`, else
    `./statecls-runs`.
    """
    if (location := locate(tracking)) is None:
        return None
    if not isinstance(experiment, str) or not experiment.strip():
        raise InputError(f"experiment={experiment!r} is not valid: give the experiment a name.")
    client = location.connect(create=True)
    with _store_errors_as_input_errors(location):
        found = client.get_experiment_by_name(experiment) or _create_experiment(
            client, location, experiment
        )
    if found.lifecycle_stage != "active":
        raise InputError(
            f"The experiment {experiment!r} in {location} was deleted: use another name or store, "
            f"or run `MLFLOW_TRACKING_URI={shlex.quote(location.printable_uri)} "
            f"mlflow experiments restore -x {found.experiment_id}`."
        )
    return Store(location, found.experiment_id, client)


def load_run_model(run_id: str, tracking: Tracking = True) -> Any:
    """Load the fitted model of an MLflow run.

    Like `statecls.models.load_model`, this never uses pickle, and builds only the types that
    statecls trusts.

    Parameters
    ----------
    run_id
        The run's ID, from `Evaluation.run_id` or from `statecls ui`. The model of a parent run is
        fitted to all patients, and that of a fold's run to the fold's training patients.
    tracking
        The folder or tracking URI of the store. True is MLflow's own tracking URI if one is set,
        else the folder in `STATECLS_TRACKING`, else `./statecls-runs`.

    Returns
    -------
    Pipeline
        The fitted model.
    """
    location, client = connect_to_existing(tracking)
    with tempfile.TemporaryDirectory() as folder:
        with _store_errors_as_input_errors(location):
            from mlflow.artifacts import download_artifacts

            uri = f"{_model_folder(client, location, run_id)}/{MODEL_FILE}"
            file = download_artifacts(uri, dst_path=folder, tracking_uri=location.uri)
        return load_model(Path(file))


def _parallel_fingerprints(cohort: list[Recording], n_jobs: int | None) -> pd.DataFrame:
    """Fingerprint the recordings in parallel, since hashing reads every sample."""
    # A worker sees one recording, so each copy carries the names that it has in the cohort.
    jobs = [(copy(recording),) for recording in cohort]
    for (recording,), identity in zip(jobs, identities(cohort), strict=True):
        recording.patient, recording.name = identity
    rows = parallel_map(fingerprints, jobs, "Recordings", len(jobs), n_jobs)
    return pd.concat(rows, ignore_index=True)


def _model_folder(client: Any, location: Location, run_id: str) -> str:
    """The URI of the folder with a run's model file: a logged model, or a fold's artifacts."""
    from mlflow.exceptions import MlflowException

    try:
        run = client.get_run(run_id)
    except MlflowException as error:
        if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
            raise
        raise InputError(
            f"{location} has no run {run_id!r}: copy the run ID from `statecls ui`, "
            "or name the store that it was logged to."
        ) from None
    if run.outputs and run.outputs.model_outputs:
        return client.get_logged_model(run.outputs.model_outputs[-1].model_id).artifact_location
    if MODEL_FILE not in (file.path for file in client.list_artifacts(run_id)):
        raise InputError(f"Run {run_id} holds no model: choose a finished run that has one.")
    return run.info.artifact_uri


def _create_experiment(client: Any, location: Location, experiment: str) -> Any:
    from mlflow.exceptions import MlflowException

    try:
        with uninterrupted():
            client.create_experiment(experiment, location.artifacts, _experiment_tags())
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":  # Another process created it first.
            raise
    return client.get_experiment_by_name(experiment)


def _experiment_tags() -> dict[str, str]:
    """Without these, the UI opens an experiment on GenAI traces, and lists runs with no metric."""
    state = json.dumps({"selectedColumns": _VIEW_COLUMNS})
    view = {"name": "Scores", "createdAt": round(time.time() * 1000), "state": state}
    return {"mlflow.experimentKind": "custom_model_development", VIEW_TAG: json.dumps(view)}


@contextmanager
def _store_errors_as_input_errors(location: Location) -> Iterator[None]:
    """Silence MLflow, and turn its errors into an `InputError` of one line."""
    from mlflow.exceptions import MlflowException

    try:
        with quiet():
            yield
    except (MlflowException, OSError) as error:
        raise location.failure(error) from None
