"""Finding and connecting to an MLflow store, which is a local folder or the user's own URI."""

import logging
import os
import re
import shlex
import sqlite3
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from statecls._core.types import PathLike
from statecls.errors import InputError

Tracking: TypeAlias = PathLike | bool | None

DEFAULT_FOLDER = "statecls-runs"
_DATABASE, _ARTIFACTS = "mlflow.db", "artifacts"
# The SQLite application_id that marks a database as created by statecls.
_APPLICATION_ID = int.from_bytes(b"stcl")
# The tables and columns in which MLflow stores absolute artifact URIs.
_ARTIFACT_COLUMNS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}
_CONNECT_TIMEOUT = 5  # Seconds to wait for a server's first response.
# A scheme has at least two characters, so that a Windows drive such as C:/ is not taken for one.
_URI_PATTERN = re.compile(r"[a-zA-Z][\w+.-]+:/|file:|databricks$")
_SERVER_DATABASES = ("postgresql", "mysql", "mssql")
_QUIET_SETTINGS = {
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
_FAIL_FAST_SETTINGS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": str(_CONNECT_TIMEOUT),
}
# A pooled connection would still point at the old file if the folder is deleted and recreated.
_NO_POOL_SETTINGS = {"MLFLOW_SQLALCHEMYSTORE_POOLCLASS": "NullPool"}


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
        return None if self.folder is None else (self.folder / _ARTIFACTS).as_uri()

    def connect(self, *, create: bool) -> Any:
        """An `MlflowClient`, after one request has shown that the store responds."""
        with quiet(fail_fast=True), _environment_defaults(_NO_POOL_SETTINGS if self.folder else {}):
            try:
                self._prepare(create)
                from mlflow import MlflowClient

                client = MlflowClient(self.uri)
                client.search_experiments(max_results=1)
            except InputError:
                raise
            except Exception as error:
                raise self.failure(error) from None
        return client

    def failure(self, error: Exception) -> InputError:
        """An error from MLflow or the database, as one line that says what to do."""
        cure = "check the address and the server" if self.folder is None else "check the folder"
        if isinstance(error, ImportError):
            cure = "install its database driver"
        if "out-of-date database schema" in str(error):
            return InputError(
                f"The MLflow store {self} is from another version of MLflow: back it up and run "
                f"`mlflow db upgrade {shlex.quote(self.printable_uri)}`, or track elsewhere."
            )
        return InputError(
            f"Cannot use the MLflow store {self} ({cause_of(error)}): {cure}, "
            "or track somewhere else."
        )

    def _prepare(self, create: bool) -> None:
        if self.folder is not None:
            if not create and not (self.folder / _DATABASE).is_file():
                raise self._missing_store_error()
            _prepare_folder(self.folder)
        elif self.uri.startswith(("sqlite", *_SERVER_DATABASES)):
            self._try_database(create)
        elif _is_file_store(self.uri) and "MLFLOW_ALLOW_FILE_STORE" not in os.environ:
            raise InputError(
                f"The tracking URI {self} names MLflow's retired file store: give statecls "
                "a plain folder, or use a sqlite:/// or http:// URI."
            )

    def _try_database(self, create: bool) -> None:
        """Try one connection first, since MLflow would retry a failing one for minutes."""
        import sqlalchemy

        url, options = sqlalchemy.make_url(self.uri), {}
        if url.get_backend_name() == "sqlite":
            if not create and not Path(url.database or "").is_file():
                raise self._missing_store_error()
            Path(url.database or "").parent.mkdir(parents=True, exist_ok=True)
        elif url.get_backend_name() != "mssql" and url.get_driver_name() != "pg8000":
            options["connect_timeout"] = _CONNECT_TIMEOUT  # Those two drivers lack this option.
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=options)
        sqlalchemy.inspect(engine).get_table_names()

    def _missing_store_error(self) -> InputError:
        return InputError(
            f"There is no MLflow store at {self}: name the folder that the runs were logged to, "
            "or run `statecls demo` or `statecls evaluate` first."
        )


def locate(tracking: Tracking) -> Location | None:
    """The store that `tracking` names, or None if it switches tracking off. Nothing is opened."""
    if tracking is None or tracking is False:
        return None
    if tracking is True:
        if uri := _configured_uri():
            return Location(uri)
        tracking = os.environ.get("STATECLS_TRACKING") or DEFAULT_FOLDER
    if not isinstance(tracking, str | os.PathLike) or not os.fspath(tracking).strip():
        raise InputError(f"tracking={tracking!r} names no store: give a folder, a URI or False.")
    if isinstance(tracking, str) and _URI_PATTERN.match(tracking):
        return Location(tracking)
    folder = Path(tracking).expanduser().resolve()
    return Location(_sqlite_uri(folder / _DATABASE), folder)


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
    try:
        with (
            _environment_defaults(_QUIET_SETTINGS | (_FAIL_FAST_SETTINGS if fail_fast else {})),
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


def _sqlite_uri(file: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=file.as_posix()).render_as_string()


def _prepare_folder(folder: Path) -> None:
    """Create the database if there is none, and update its artifact URIs if the folder has moved.

    The database is created in one transaction, so other processes never see half of it.
    """
    if folder.is_file():
        raise InputError(f"{folder} is a file: name a folder to keep the MLflow runs in.")
    folder.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(folder / _DATABASE, timeout=30, isolation_level=None)) as database:
        if _is_empty(database):
            statements = _empty_store_sql()
            database.execute("BEGIN IMMEDIATE")
            if _is_empty(database):  # Another process may have filled it before we had the lock.
                for statement in statements:
                    database.execute(statement)
            database.commit()
        if database.execute("PRAGMA application_id").fetchone() == (_APPLICATION_ID,):
            _update_artifact_root(database, (folder / _ARTIFACTS).as_uri())


def _is_empty(database: sqlite3.Connection) -> bool:
    return not database.execute("SELECT 1 FROM sqlite_master").fetchall()


@cache
def _empty_store_sql() -> list[str]:
    """The SQL statements that create an empty store.

    MLflow creates a store by many migrations, and an interruption would leave it unusable. So
    MLflow builds one in a temporary folder, and that one is dumped.
    """
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        file = Path(scratch, _DATABASE)
        MlflowClient(_sqlite_uri(file))
        with closing(sqlite3.connect(file)) as database:
            transaction = ("BEGIN TRANSACTION;", "COMMIT;")
            dump = [line for line in database.iterdump() if line not in transaction]
    return [*dump, f"PRAGMA application_id = {_APPLICATION_ID}"]


def _update_artifact_root(database: sqlite3.Connection, new: str) -> None:
    """Replace the old artifact root by `new` in every absolute URI that MLflow has stored.

    The old root is read from experiment 0, which is MLflow's default experiment.
    """
    query = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
    (old,) = database.execute(query).fetchone()
    if old == new:
        return
    database.execute("BEGIN IMMEDIATE")
    for table, column in _ARTIFACT_COLUMNS.items():
        database.execute(
            f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
            f"WHERE instr({column} || '/', :old || '/') = 1",
            {"old": old, "new": new},
        )
    database.commit()
