"""Tracking in MLflow: open an experiment in a store, and start runs in it.

Everything goes through `MlflowClient`, so the user's own tracking URI and active run are not
changed. docs/how-to/tracking.md lists what a run holds.
"""

import json
import os
import re
import shlex
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

import pandas as pd

from statecls._core.recording import Recording
from statecls._core.windowing import as_cohort, identities
from statecls._runtime.stopping import sigterm_as_exception, uninterrupted
from statecls._runtime.workers import parallel_map
from statecls.errors import InputError, warn
from statecls.evaluation.tracking.locations import (
    Location,
    StoreError,
    Tracking,
    locate,
    mlflows_own_store,
)
from statecls.evaluation.tracking.provenance import as_text, fingerprints, parameters
from statecls.evaluation.tracking.runs import Run

DEFAULT_EXPERIMENT = "statecls"
VIEW_TAG = "mlflow.sharedViewState.scores"
"""The experiment tag with a saved view, which chooses the columns of the UI's list of runs."""

_VIEW_METRICS = ["mean_kappa", "sensitivity", "false_alarms_per_day", "suppression_end_error"]
_VIEW_COLUMNS = [
    "attributes.`Models`",
    *(f"metrics.`{name}`" for name in _VIEW_METRICS),
    "tags.`cohort`",
]
# For each scheme of an artifact URI, the module that MLflow needs and the package that has it.
_ARTIFACT_DRIVERS = {
    "s3": ("boto3", "boto3"),
    "r2": ("boto3", "boto3"),
    "gs": ("google.cloud.storage", "google-cloud-storage"),
    "wasbs": ("azure.storage.blob", "azure-storage-blob"),
    "abfss": ("azure.storage.filedatalake", "azure-storage-file-datalake"),
}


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
            with uninterrupted(), self.location.accessed():
                run = Run(self.client, self.location, self.experiment_id, name, tags or {})
                stack.enter_context(run)
            run.log_params({**({} if model is None else parameters(model)), **(params or {})})
            if cohort is not None:
                run.log_cohort(_parallel_fingerprints(as_cohort(cohort), n_jobs))
            yield run

    def unused_name(self, name: str) -> str:
        """`name`, followed by `#2`, `#3` and so on if earlier runs of the experiment have it."""
        name = as_text(name)
        # A filter has no way to escape a quote, so `_`, which matches any character, stands in.
        start = re.sub(r"[^\w +>#()-]", "_", name)
        with self.location.accessed():
            latest = self.client.search_runs(
                [self.experiment_id], f"attributes.run_name LIKE '{start}%'", max_results=200
            )
        numbered = re.compile(rf"{re.escape(name)}(?: #(\d+))?")
        taken = [int(m[1] or 1) for run in latest if (m := numbered.fullmatch(run.info.run_name))]
        return f"{name} #{max(taken) + 1}" if taken else name


def open_store(tracking: Tracking = True, experiment: str | None = None) -> Store | None:
    """Open the store that `tracking` names, and create it if needed. None if tracking is off.

    A folder gets an SQLite database and the artifacts; a string with a scheme is a tracking URI.
    True is the URI that MLflow was given, else the folder `STATECLS_TRACKING`, else
    `./statecls-runs`. The default experiment is the one that was set in MLflow, else `statecls`.
    """
    if (location := locate(tracking)) is None:
        return None
    if experiment is not None and not (isinstance(experiment, str) and experiment.strip()):
        raise InputError(f"experiment={experiment!r} is not valid: give the experiment a name.")
    client = location.connect(create=True)
    experiment = experiment or _default_experiment(location)
    with location.accessed():
        found = client.get_experiment_by_name(experiment) or _create_experiment(
            client, location, experiment
        )
    if found.lifecycle_stage != "active":
        raise InputError(
            f"The experiment {experiment!r} in {location} was deleted: use another name or store, "
            f"or run `MLFLOW_TRACKING_URI={shlex.quote(location.printable_uri)} "
            f"mlflow experiments restore -x {found.experiment_id}`."
        )
    _check_artifact_driver(experiment, found.artifact_location)
    return Store(location, found.experiment_id, client)


def _default_experiment(location: Location) -> str:
    """The name of the experiment that was chosen in MLflow, or else our own.

    `mlflow.set_experiment` leaves an ID in the environment. It is valid only in MLflow's own
    store, which need not be the one at `location`, so the name is looked up there.
    """
    if number := os.environ.get("MLFLOW_EXPERIMENT_ID"):
        home = mlflows_own_store() or location
        try:
            client = home.connect(create=False)
            with home.accessed():
                return client.get_experiment(number).name
        except StoreError:
            warn(
                f"MLflow's active experiment, {number}, was not found in its store, and is "
                "ignored: name an experiment, or unset MLFLOW_EXPERIMENT_ID."
            )
    return os.environ.get("MLFLOW_EXPERIMENT_NAME") or DEFAULT_EXPERIMENT


def _check_artifact_driver(experiment: str, artifact_uri: str) -> None:
    """Refuse an experiment whose files could not be uploaded, before the work starts."""
    if (scheme := urlsplit(artifact_uri).scheme) in _ARTIFACT_DRIVERS:
        module, package = _ARTIFACT_DRIVERS[scheme]
        try:
            import_module(module)
        except ImportError:
            raise StoreError(
                f"The experiment {experiment!r} keeps its files in {scheme}://, which needs a "
                f"driver: run `pip install {package}`, or choose another experiment."
            ) from None


def _parallel_fingerprints(cohort: list[Recording], n_jobs: int | None) -> pd.DataFrame:
    """Fingerprint the recordings in parallel, since hashing reads every sample."""
    # A worker sees one recording, so each copy carries the names that it has in the cohort.
    jobs = [(copy(recording),) for recording in cohort]
    for (recording,), identity in zip(jobs, identities(cohort), strict=True):
        recording.patient, recording.name = identity
    rows = parallel_map(fingerprints, jobs, "Recordings", len(jobs), n_jobs)
    return pd.concat(rows, ignore_index=True)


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
