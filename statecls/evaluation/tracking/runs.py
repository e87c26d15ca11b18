"""`Run`: one open MLflow run, and what can be logged to it."""

import json
import math
import re
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from statecls._core.types import PathLike
from statecls._runtime.files import write_table
from statecls._runtime.stopping import Terminated, uninterrupted
from statecls._runtime.version import code_version
from statecls.errors import InputError, MissingFileError, warn
from statecls.evaluation.scores import Scores, predicted_durations
from statecls.evaluation.tracking.locations import Location, cause_of, quiet
from statecls.evaluation.tracking.model_folder import MODEL_FILE, MODEL_PATH, describe_model
from statecls.evaluation.tracking.provenance import as_text, chosen_parameters, cohort_fingerprint
from statecls.evaluation.validation import Evaluation, Fold
from statecls.models.files import save_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_MODEL_NAME_LENGTH = 80
# MLflow's limits, in characters.
_MAX_KEY_LENGTH, _MAX_VALUE_LENGTH, _MAX_DATASET_NAME_LENGTH = 250, 6000, 500


class Run:
    """An open run, from `Store.run`.

    If the store fails, the computation continues: a warning is issued, nothing more is logged,
    and the run is marked as failed. Ctrl-C and SIGTERM are delayed until a call to the store has
    returned. An interrupted call would leave SQLite locked, and the run could not be closed.

    Attributes
    ----------
    id
        MLflow's run ID.
    failed
        Whether the store has failed, so that the run is incomplete.
    """

    def __init__(
        self,
        client: Any,
        location: Location,
        experiment_id: str,
        name: str,
        tags: Mapping[str, Any],
    ) -> None:
        self._client, self._location, self._experiment_id = client, location, experiment_id
        self._name = name = _truncated(as_text(name), _MAX_KEY_LENGTH)
        self._tags, self._params = _as_entries(tags), dict[str, str]()
        self._metrics = dict[str, tuple[float, int]]()  # Each value, and when it was logged.
        self._model_id: str | None = None
        self._is_open, self.failed = True, False
        default_tags = {"mlflow.source.name": "statecls", **code_version()}
        with quiet():
            created = client.create_run(
                experiment_id, tags=default_tags | self._tags, run_name=name
            )
        self.id: str = created.info.run_id
        # Translated at once: a process that reaches the store by another path may change its root.
        self._artifact_uri = location.uri_translator()(created.info.artifact_uri)

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.finish()
        else:
            self._abandon(
                "KILLED" if issubclass(kind, KeyboardInterrupt | Terminated) else "FAILED"
            )

    def finish(self) -> None:
        """Close the run. Afterwards, `failed` tells whether the store holds all of it."""
        if self._is_open:
            self._call_client("set_terminated", "FINISHED")
            if self.failed:
                self._abandon("FAILED")
            self._is_open = False

    def log_params(self, params: Mapping[str, Any]) -> None:
        """Log parameters as text, within MLflow's limits on names and lengths."""
        from mlflow.entities import Param

        entries = _as_entries(params)
        self._params |= entries
        self._call_client("log_batch", params=[Param(*entry) for entry in entries.items()])

    def log_metrics(self, metrics: Mapping[str, float]) -> None:
        """Log numbers; those that are undefined (NaN or infinite) are left out."""
        now = round(time.time() * 1000)
        finite = {_valid_key(k): (float(v), now) for k, v in metrics.items() if math.isfinite(v)}
        self._metrics |= finite
        self._send_metrics(finite)

    def log_table(self, name: str, table: pd.DataFrame) -> None:
        """Log `tables/<name>.csv`. A named index becomes columns."""
        with _temporary_folder() as folder:
            file = folder / f"{_file_stem(name)}.csv"
            write_table(file, table.reset_index(drop=not any(table.index.names)), sep=",")
            self._upload(folder, "tables")

    def log_figures(self, figures: Mapping[str, "Figure"]) -> None:
        """Log each figure as `figures/<name>.png`."""
        with _temporary_folder() as folder:
            for name, figure in figures.items():
                stem = _file_stem(name)
                while (folder / f"{stem}.png").exists():
                    stem += "_"
                figure.savefig(folder / f"{stem}.png", dpi=120)
            self._upload(folder, "figures")

    def log_file(self, path: PathLike) -> None:
        """Log a copy of a file, under its own name."""
        if not (file := Path(path).expanduser()).is_file():
            raise MissingFileError(f"{file} is not a file, so it cannot be logged: check the path.")
        self._upload(file)

    def log_model(self, model: Any, window: float = 2.0) -> None:
        """Log `model` as the run's MLflow model, or warn if it cannot be saved as a model file.

        The model is named after the run, and gets the run's metrics, both earlier and later ones.
        """
        from mlflow.entities import LoggedModelOutput

        with _temporary_folder() as folder:
            try:
                save_model(model, folder / MODEL_FILE, window=window)
            except InputError as error:
                warn(f"The run is logged without its model. {error}")
                return
            if self.failed:
                return
            # MLflow refuses these characters in a model's name.
            name = re.sub(r"[/:.%\"']", "_", f"{self._name[:_MAX_MODEL_NAME_LENGTH]}-{self.id[:6]}")
            params = self._params | _as_entries(chosen_parameters(model))
            with uninterrupted(), self._warn_on_store_error():
                logged = self._client.create_logged_model(
                    self._experiment_id, name, self.id, tags=self._tags, params=params
                )
                repository = self._location.artifact_repository(logged.artifact_location)
                describe_model(folder, self.id, logged.model_id, window)
                repository.log_artifacts(str(folder))
                self._client.finalize_logged_model(logged.model_id, "READY")
                self._client.log_outputs(self.id, [LoggedModelOutput(logged.model_id, 0)])
                self._model_id = logged.model_id
            # MLflow resolves `runs:/<id>/model` to a logged model only if that is called "model".
            # A copy among the run's files keeps that address valid under any name.
            self._upload(folder, MODEL_PATH)
        self._send_metrics(self._metrics)

    def log_cohort(self, fingerprints: pd.DataFrame) -> None:
        """Log the result of `provenance.fingerprints` as a table, a tag and a dataset input."""
        from mlflow.entities import Dataset, DatasetInput

        digest = self._tags["data_fingerprint"] = cohort_fingerprint(fingerprints)
        profile = {
            "patients": fingerprints["patient"].nunique(),
            "recordings": len(fingerprints),
            "hours": round(fingerprints["seconds"].sum() / 3600, 3),
        }
        name = (self._tags.get("cohort") or "cohort")[:_MAX_DATASET_NAME_LENGTH]
        source = json.dumps({"tags": {"data_fingerprint": digest}})
        dataset = Dataset(name, digest[:16], "code", source, profile=json.dumps(profile))
        self._call_client("set_tag", "data_fingerprint", digest)
        self._call_client("log_inputs", [DatasetInput(dataset)])
        self.log_table("fingerprints", fingerprints)

    def log_evaluation(self, evaluation: Evaluation) -> None:
        """Log the scores and duration fits, and a child run for each fold.

        The final model is logged separately, by `log_model`.
        """
        self._log_scores(evaluation.scores, evaluation.durations)
        for number, fold in enumerate(evaluation.folds, start=1):
            if self.failed:
                return
            tags = self._tags | {
                "mlflow.parentRunId": self.id,
                "fold": number,
                "held_out": ", ".join(fold.held_out),
                "trained_on": ", ".join(fold.trained_on),
            }
            patients = ", ".join(fold.held_out[:3]) + (", ..." if fold.held_out[3:] else "")
            name = f"fold {number}: {patients} ({self._name})"
            with self._warn_on_store_error(), ExitStack() as stack:
                with uninterrupted():
                    child = Run(self._client, self._location, self._experiment_id, name, tags)
                    stack.enter_context(child)
                child.log_params(self._params | chosen_parameters(fold.model))
                child._log_fold(fold)
                child.finish()
                self.failed = child.failed

    def _log_fold(self, fold: Fold) -> None:
        self._log_scores(fold.scores, predicted_durations(fold.decodings))
        # A model that cannot be saved is reported once, by `log_model`.
        with _temporary_folder() as folder, suppress(InputError):
            save_model(fold.model, folder / MODEL_FILE, window=fold.decodings[0].window)
            self._upload(folder / MODEL_FILE)

    def _log_scores(self, scores: Scores, durations: pd.DataFrame) -> None:
        fits = {
            f"durations/{state}_{name}": value for (state, name), value in durations.stack().items()
        }
        self.log_metrics(scores.metrics | scores.intervals | fits)
        self.log_table("recordings", scores.recordings)
        self.log_table("seizures", scores.seizures)
        self.log_table("confusion", scores.confusion)
        self.log_table("durations", durations)

    def _send_metrics(self, metrics: Mapping[str, tuple[float, int]]) -> None:
        """MLflow ignores a metric that it has already, apart from linking it to the model."""
        from mlflow.entities import Metric

        batch = [
            Metric(key, value, timestamp, step=0, model_id=self._model_id)
            for key, (value, timestamp) in metrics.items()
        ]
        self._call_client("log_batch", metrics=batch)

    def _call_client(self, method: str, *args: Any, **kwargs: Any) -> None:
        """Call a method of the MLflow client for this run, unless the store has failed."""
        if not self.failed:
            with uninterrupted(), self._warn_on_store_error():
                getattr(self._client, method)(self.id, *args, **kwargs)

    def _upload(self, source: Path, subfolder: str | None = None) -> None:
        """Copy a file, or the content of a folder, to the run's artifacts."""
        if not self.failed:
            with uninterrupted(), self._warn_on_store_error():
                repository = self._location.artifact_repository(self._artifact_uri)
                upload = repository.log_artifacts if source.is_dir() else repository.log_artifact
                upload(str(source), subfolder)

    def _abandon(self, status: str) -> None:
        """Try once to close the run. An error from that must not hide the error that ended it."""
        if self._is_open:
            self._is_open = False
            with uninterrupted(), quiet(fail_fast=True), suppress(Exception):
                self._client.set_terminated(self.id, status)

    @contextmanager
    def _warn_on_store_error(self) -> Iterator[None]:
        """Turn a failure of the store into a warning, so that hours of work are not lost to it."""
        try:
            with quiet():
                yield
        except Exception as error:  # Each database and artifact driver has errors of its own.
            self.failed = True
            cure = "install that driver" if isinstance(error, ImportError) else "check the store"
            warn(
                f"MLflow run {self._name!r} is incomplete ({cause_of(error)}), and may stay "
                f"listed as RUNNING. The results are not affected: {cure}, and run again to log "
                "them."
            )


@contextmanager
def _temporary_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def _as_entries(values: Mapping[str, Any]) -> dict[str, str]:
    """Parameters or tags as text that MLflow accepts."""
    return {_valid_key(k): _truncated(as_text(v), _MAX_VALUE_LENGTH) for k, v in values.items()}


def _valid_key(name: str) -> str:
    """`name` as MLflow allows it: word characters, `-`, `.`, spaces, and `/` between groups."""
    groups = (group.strip(".") for group in re.sub(r"[^\w/. -]", "_", str(name)).split("/"))
    return "/".join(filter(None, groups))[:_MAX_KEY_LENGTH].rstrip("/") or "_"


def _file_stem(name: str) -> str:
    return _valid_key(name).replace("/", "_")[:60]


def _truncated(text: str, limit: int) -> str:
    return text if len(text) <= limit else f"{text[: limit - 3]}..."
