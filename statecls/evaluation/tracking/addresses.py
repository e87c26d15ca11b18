"""Getting a model out of MLflow, by a run's ID or by a `runs:/` or `models:/` address.

Only the model file is fetched. MLflow's own loaders are not used, since they import the modules
and trust the types that the stored model names.
"""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from statecls._core.types import PathLike
from statecls._runtime.files import file_stems
from statecls.errors import InputError
from statecls.evaluation.tracking.locations import Tracking, connect_to_existing
from statecls.evaluation.tracking.model_folder import MODEL_FILE, MODEL_PATH
from statecls.models.files import load_model

_ADDRESS = re.compile(r"(runs|models):/+(.*?)/*", re.DOTALL)
_NOT_FOUND = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")  # MLflow's error codes.
_MAX_LABEL_LENGTH = 100


def load_run_model(run_id: str, tracking: Tracking = True) -> Any:
    """Load the fitted model of an MLflow run.

    Like `statecls.models.load_model`, this never uses pickle, and builds only the types that
    statecls trusts. The store is not changed, and may be read-only.

    Parameters
    ----------
    run_id
        The run's ID, from `Evaluation.run_id` or from `statecls ui`. The model of a parent run is
        fitted to all patients, and that of a fold's run to the fold's training patients. An
        address such as `runs:/<id>/model` or `models:/<name>/<version>` is accepted too.
    tracking
        The folder or tracking URI of the store. True is MLflow's own tracking URI if one is set,
        else the folder in `STATECLS_TRACKING`, else `./statecls-runs`.

    Returns
    -------
    Pipeline
        The fitted model.
    """
    with model_file(run_id if is_model_address(run_id) else f"runs:/{run_id}", tracking) as file:
        return load_model(file)


def is_model_address(model: object) -> bool:
    """Whether `model` starts with `runs:/` or `models:/`, even if it was made into a `Path`."""
    return isinstance(model, str | os.PathLike) and _ADDRESS.fullmatch(_as_text(model)) is not None


def address_label(address: PathLike) -> str:
    """How reports and messages name the model at an address. It is also a valid file name."""
    scheme, path = _split(address)
    if scheme == "runs":
        label = f"MLflow run {path.partition('/')[0]}"
    else:
        label = f"MLflow model {path.replace('/', ', version ', 1)}"
    return file_stems([label[:_MAX_LABEL_LENGTH]])[0]


@contextmanager
def model_file(model: PathLike, tracking: Tracking = True) -> Iterator[Path]:
    """Yield the path of a model file: `model` itself, or a temporary copy if it is an address."""
    if not is_model_address(model):
        yield Path(model)
        return
    with tempfile.TemporaryDirectory() as folder:
        file = _download(_as_text(model), tracking, folder)
        yield file.rename(Path(folder, address_label(model)))


def _as_text(address: PathLike) -> str:
    return address if isinstance(address, str) else Path(address).as_posix()


def _split(address: PathLike) -> tuple[str, str]:
    """The scheme, and the rest without the slashes around it."""
    match = _ADDRESS.fullmatch(_as_text(address))
    if match is None or not match[2].strip():
        raise InputError(
            f"{address} names no model: write runs:/<id>/model, models:/<name>/<version> or "
            "models:/<name>@<alias>."
        )
    return match[1], match[2]


def _download(address: str, tracking: Tracking, folder: str) -> Path:
    scheme, path = _split(address)
    location, client = connect_to_existing(tracking)
    with location.accessed():
        from mlflow.exceptions import MlflowException

        try:
            uri = _folder_uri(client, address)
        except MlflowException as error:
            if error.error_code not in _NOT_FOUND:
                raise
            uri = None
        if uri is None:
            missing = f"run {path.partition('/')[0]!r}" if scheme == "runs" else f"model {path!r}"
            form = "" if scheme == "runs" else ", as models:/<name>/<version> or models:/<model ID>"
            raise InputError(
                f"{location} has no {missing}: copy it from `statecls ui`{form}, or name the "
                "store that it was logged to (--tracking)."
            )
        repository = location.artifact_repository(uri)
        if MODEL_FILE not in (file.path for file in repository.list_artifacts()):
            raise InputError(
                f"{address} holds no model of statecls: choose a finished run of `statecls train` "
                "or `statecls evaluate`."
            )
        return Path(repository.download_artifacts(MODEL_FILE, folder))


def _folder_uri(client: Any, address: str) -> str | None:
    """The recorded URI of the folder with the model file; None if there is no such model."""
    scheme, path = _split(address)
    if scheme == "runs":
        run_id, _, inside = path.partition("/")
        return _run_folder_uri(client, run_id, inside.removesuffix(MODEL_FILE).rstrip("/"))
    if "/" not in path and "@" not in path:
        return client.get_logged_model(path).artifact_location
    if (version := _registered_version(client, path)) is None:
        return None
    uri = client.get_model_version_download_uri(version.name, version.version)
    return _folder_uri(client, uri) if is_model_address(uri) else uri


def _run_folder_uri(client: Any, run_id: str, inside: str) -> str:
    """A run's logged model, or else a folder of its artifacts. A fold's model lies at their top."""
    run = client.get_run(run_id)
    for output in reversed(run.outputs.model_outputs if run.outputs else []):
        logged = client.get_logged_model(output.model_id)
        if inside in ("", MODEL_PATH, logged.name):
            return logged.artifact_location
    return run.info.artifact_uri + ("" if inside in ("", MODEL_PATH) else f"/{inside}")


def _registered_version(client: Any, path: str) -> Any:
    """The version for `<name>@<alias>`, or for `<name>/` and a number, a stage or `latest`."""
    name, slash, wanted = path.partition("/")
    if not slash:
        return client.get_model_version_by_alias(*path.rsplit("@", 1))
    if wanted.isdecimal():
        return client.get_model_version(name, wanted)
    newest_of_each_stage = client.get_registered_model(name).latest_versions or []
    matching = [
        version
        for version in newest_of_each_stage
        if wanted.lower() in ("latest", version.current_stage.lower())
    ]
    return max(matching, key=lambda version: int(version.version), default=None)
