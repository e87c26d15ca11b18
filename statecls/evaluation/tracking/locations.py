"""Finding and connecting to an MLflow store, which is a local folder or the user's own URI."""

import logging
import os
import re
import shlex
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias

from statecls._core.types import PathLike
from statecls.errors import InputError
from statecls.evaluation.tracking import folders

Tracking: TypeAlias = PathLike | bool | None

DEFAULT_FOLDER = "statecls-runs"
_CONNECT_TIMEOUT = 5  # Seconds to wait for a server's first response.
# A scheme has at least two characters, so that a Windows drive such as C:/ is not taken for one.
_URI_PATTERN = re.compile(r"[a-zA-Z][\w+.-]+:/|file:|databricks$")
_HOST_AND_PORT = re.compile(r"([\w.-]{2,}|\[[0-9a-fA-F:]+\]):\d{2,5}(/.*)?")
_SERVER_DATABASES = ("postgresql", "mysql", "mssql")
_QUIET_SETTINGS = {
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
# MLflow's own settings retry a lost server for four minutes. These do so for under ten seconds,
# or for about a minute if it accepts connections and never answers.
_RETRY_SETTINGS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "3",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}
_FAIL_FAST_SETTINGS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": str(_CONNECT_TIMEOUT),
}
# A pooled connection would still point at the old file if the folder is deleted and recreated.
_NO_POOL_SETTINGS = {"MLFLOW_SQLALCHEMYSTORE_POOLCLASS": "NullPool"}


class StoreError(InputError):
    """An MLflow store cannot be reached, read or written."""


@dataclass(frozen=True)
class Location:
    """A tracking URI and, for a local store, the `folder` with its database and artifacts."""

    uri: str = field(repr=False)  # It may hold a password.
    folder: Path | None = None

    def __str__(self) -> str:
        return str(self.folder or self.printable_uri)

    @property
    def printable_uri(self) -> str:
        """The URI without its password."""
        return _without_password(self.uri)

    @property
    def artifacts(self) -> str | None:
        """Where new experiments keep their files; None leaves that to MLflow."""
        return None if self.folder is None else folders.artifact_root(self.folder)

    def uri_translator(self) -> Callable[[str], str]:
        """A function from an artifact URI that the store has recorded to where the files are."""
        if self.folder is None:
            return str
        old, new = folders.recorded_root(self.folder), folders.artifact_root(self.folder)
        return partial(folders.replace_root, old=old, new=new)

    def artifact_repository(self, recorded_uri: str) -> Any:
        """MLflow's object for reading and writing the files at an artifact URI of this store."""
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        return get_artifact_repository(self.uri_translator()(recorded_uri), tracking_uri=self.uri)

    def connect(self, *, create: bool) -> Any:
        """An `MlflowClient`, after one request has shown that the store responds.

        Without `create`, connecting changes nothing in the store.
        """
        with self.accessed(fail_fast=True):
            self._prepare(create)
            from mlflow import MlflowClient

            client = MlflowClient(self.uri)
            client.search_experiments(max_results=1)
        return client

    @contextmanager
    def accessed(self, *, fail_fast: bool = False) -> Iterator[None]:
        """Silence MLflow for the block, and turn any failure into a `StoreError` of one line."""
        pool_settings = _NO_POOL_SETTINGS if self.folder else {}
        try:
            with quiet(fail_fast=fail_fast), _environment_defaults(pool_settings):
                yield
        except InputError:
            raise
        except Exception as error:  # Each database and artifact driver has errors of its own.
            cure = "check the folder" if self.folder else "check the address and the server"
            if isinstance(error, ImportError):
                cure = "install that driver"
            raise StoreError(
                f"Cannot use the MLflow store {self} ({cause_of(error)}): {cure}, "
                "or track somewhere else."
            ) from None

    def _prepare(self, create: bool) -> None:
        if self.folder is not None and create:
            folders.create_if_missing(self.folder)
        if self.uri.startswith(("sqlite", *_SERVER_DATABASES)):
            self._check_database(create)
        elif _is_file_store(self.uri) and "MLFLOW_ALLOW_FILE_STORE" not in os.environ:
            raise StoreError(
                f"The tracking URI {self} names MLflow's retired file store: give statecls "
                "a plain folder, or use a sqlite:/// or http:// URI."
            )
        if self.folder is not None and create:
            folders.update_recorded_uris(self.folder)

    def _check_database(self, create: bool) -> None:
        """Look at the database before MLflow does.

        MLflow would retry a failing connection for minutes, and would migrate an older schema
        without asking, after which the older MLflow could no longer read it.
        """
        import sqlalchemy

        url, options = sqlalchemy.make_url(self.uri), {}
        if url.get_backend_name() == "sqlite":
            if not create and not Path(url.database or "").is_file():
                raise self._missing_store_error()
            Path(url.database or "").parent.mkdir(parents=True, exist_ok=True)
        elif url.get_backend_name() != "mssql" and url.get_driver_name() != "pg8000":
            options["connect_timeout"] = _CONNECT_TIMEOUT  # Those two drivers lack this option.
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=options)
        with engine.connect() as connection:
            tables, revision = sqlalchemy.inspect(connection).get_table_names(), None
            if "alembic_version" in tables:
                query = sqlalchemy.text("SELECT version_num FROM alembic_version")
                revision = connection.scalar(query)
        if "experiments" not in tables:
            if not create:
                raise self._missing_store_error()
        elif revision != _schema_revision():
            raise StoreError(
                f"The MLflow store {self} is from another version of MLflow, and was left as it "
                "is: if that version is newer, upgrade MLflow; if older, back the store up and "
                f"run `mlflow db upgrade {shlex.quote(self.printable_uri)}`."
            )

    def _missing_store_error(self) -> StoreError:
        return StoreError(
            f"There is no MLflow store at {self}: name the folder that the runs were logged to "
            "(--tracking), or run `statecls demo` or `statecls evaluate` first."
        )


def locate(tracking: Tracking) -> Location | None:
    """The store that `tracking` names, or None if it switches tracking off. Nothing is changed."""
    if tracking is None or tracking is False:
        return None
    if tracking is True:
        if uri := _configured_uri():
            return _at_uri(uri)
        tracking = os.environ.get("STATECLS_TRACKING") or None
        if tracking is None:
            return mlflows_own_store() or _in_folder(Path(DEFAULT_FOLDER))
    if not isinstance(tracking, str | os.PathLike) or not os.fspath(tracking).strip():
        raise InputError(f"tracking={tracking!r} names no store: give a folder, a URI or False.")
    if isinstance(tracking, str) and _URI_PATTERN.match(tracking):
        return _at_uri(tracking)
    if not Path(tracking).is_dir():
        _refuse_incomplete_address(Path(tracking).as_posix())
    return _in_folder(Path(tracking))


def mlflows_own_store() -> Location | None:
    """The store that the user has chosen in MLflow itself, if any.

    Without a tracking URI, `mlflow.set_experiment` uses `./mlflow.db`. It leaves the experiment's
    ID in the environment.
    """
    if uri := _configured_uri():
        return _at_uri(uri)
    default = Path(folders.DATABASE).resolve()
    if os.environ.get("MLFLOW_EXPERIMENT_ID") and default.is_file():
        return _at_uri(folders.sqlite_uri(default))
    return None


def connect_to_existing(tracking: Tracking) -> tuple[Location, Any]:
    """The location and a client of a store, for reading. A missing store is not created."""
    if (location := locate(tracking)) is None:
        raise InputError("Tracking is switched off: name the folder or URI that holds the runs.")
    return location, location.connect(create=False)


@contextmanager
def quiet(*, fail_fast: bool = False) -> Iterator[None]:
    """Silence MLflow's logging and printing for the block; `fail_fast` also stops its retries."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.ERROR))
    retries = _FAIL_FAST_SETTINGS if fail_fast else _RETRY_SETTINGS
    try:
        with (
            _environment_defaults(_QUIET_SETTINGS | retries),
            # MLflow's use of SQLAlchemy is deprecated in places, which users cannot fix.
            warnings.catch_warnings(action="ignore", category=DeprecationWarning),
        ):
            yield
    finally:
        logging.disable(before)


def cause_of(error: BaseException) -> str:
    """The root cause of `error`, as one short line without passwords."""
    while (deeper := error.__cause__ or error.__context__) is not None:
        error = deeper
    reason = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return _without_password(reason.splitlines()[0])[:120].rstrip(". ")


@contextmanager
def _environment_defaults(defaults: dict[str, str]) -> Iterator[None]:
    """Set environment variables for the block, except those that the user has set."""
    added = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


def _in_folder(folder: Path) -> Location:
    folder = folder.expanduser().resolve()
    return Location(folders.sqlite_uri(folder / folders.DATABASE), folder)


def _at_uri(uri: str) -> Location:
    """The SQLite URI of one of our folders stands for that folder, with its artifacts."""
    _refuse_incomplete_address(uri)
    if uri.startswith("sqlite:///"):
        from sqlalchemy import make_url

        with suppress(OSError):  # Connecting will report it.
            url = make_url(uri)
            file = Path(url.database or "")
            if (
                file.name == folders.DATABASE
                and not url.query
                and folders.recorded_root(file.parent)
            ):
                return _in_folder(file.parent)
    return Location(uri)


def _refuse_incomplete_address(text: str) -> None:
    """Refuse a server's address that would otherwise be taken for the name of a folder."""
    if _HOST_AND_PORT.fullmatch(text):
        raise InputError(f"{text} looks like a server's address: write it as http://{text}.")
    if re.match(r"https?:/(?!/)", text):
        raise InputError(
            f"{_without_password(text.replace(':/', '://', 1))} has lost a slash: give a server's "
            "address as a string, not as a Path, and with both slashes."
        )


@cache
def _schema_revision() -> str:
    """The revision of the database schema that the installed MLflow works with."""
    from mlflow.store.db.utils import _get_latest_schema_revision

    return _get_latest_schema_revision()


def _configured_uri() -> str | None:
    """The URI that the user gave to MLflow, found without the slow import of MLflow."""
    mlflow = sys.modules.get("mlflow")
    if mlflow is not None and mlflow.is_tracking_uri_set():
        return mlflow.get_tracking_uri()
    return os.environ.get("MLFLOW_TRACKING_URI")


def _without_password(text: str) -> str:
    return re.sub(r"(://[^:/@\s]*):\S*@", r"\1:***@", text)


def _is_file_store(uri: str) -> bool:
    return uri.startswith("file:") or not _URI_PATTERN.match(uri)
