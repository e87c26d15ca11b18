"""Where MLflow runs are kept, in one folder or at the user's own URI, and how to get there."""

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
_OURS = int.from_bytes(b"stcl")  # SQLite's application_id of a database that statecls made.
_ARTIFACT_COLUMNS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}
_PATIENCE = 5  # Seconds that a server has for its first answer.
_URI = re.compile(r"[a-zA-Z][\w+.-]+:/|file:|databricks$")
_SERVER_DATABASES = ("postgresql", "mysql", "mssql")
_QUIET = {
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
_IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": str(_PATIENCE),
}
# A pooled connection would outlive a folder that is deleted and made again.
_NO_POOL = {"MLFLOW_SQLALCHEMYSTORE_POOLCLASS": "NullPool"}


@dataclass(frozen=True)
class Location:
    """A tracking URI, and the `folder` that holds database and artifacts if it is embedded."""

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
        """An `MlflowClient` that has had an answer from the store."""
        with quiet(impatient=True), _environment(_NO_POOL if self.folder else {}):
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
        """What MLflow or the database complained of, as one line with a cure."""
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
                raise self._missing()
            _prepare_folder(self.folder)
        elif self.uri.startswith(("sqlite", *_SERVER_DATABASES)):
            self._try_database(create)
        elif _is_file_store(self.uri) and "MLFLOW_ALLOW_FILE_STORE" not in os.environ:
            raise InputError(
                f"The tracking URI {self} names MLflow's retired file store: give statecls "
                "a plain folder, or use a sqlite:/// or http:// URI."
            )

    def _try_database(self, create: bool) -> None:
        """Connect once; MLflow would go on retrying for minutes."""
        import sqlalchemy

        url, options = sqlalchemy.make_url(self.uri), {}
        if url.get_backend_name() == "sqlite":
            if not create and not Path(url.database or "").is_file():
                raise self._missing()
            Path(url.database or "").parent.mkdir(parents=True, exist_ok=True)
        elif url.get_backend_name() != "mssql" and url.get_driver_name() != "pg8000":
            options["connect_timeout"] = _PATIENCE
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=options)
        sqlalchemy.inspect(engine).get_table_names()

    def _missing(self) -> InputError:
        return InputError(
            f"There is no MLflow store at {self}: name the folder that the runs were logged to, "
            "or run `statecls demo` or `statecls evaluate` first."
        )


def locate(tracking: Tracking) -> Location | None:
    """The store that `tracking` names, or None if it switches tracking off. Nothing is opened."""
    if tracking is None or tracking is False:
        return None
    if tracking is True:
        if uri := _users_uri():
            return Location(uri)
        tracking = os.environ.get("STATECLS_TRACKING") or DEFAULT_FOLDER
    if not isinstance(tracking, str | os.PathLike) or not os.fspath(tracking).strip():
        raise InputError(f"tracking={tracking!r} names no store: give a folder, a URI or False.")
    if isinstance(tracking, str) and _URI.match(tracking):
        return Location(tracking)
    folder = Path(tracking).expanduser().resolve()
    return Location(_sqlite_uri(folder / _DATABASE), folder)


def existing(tracking: Tracking) -> tuple[Location, Any]:
    """The location and a client of a store that is to be read, and so must not be made."""
    if (location := locate(tracking)) is None:
        raise InputError("Tracking is switched off: name the folder or URI that holds the runs.")
    return location, location.connect(create=False)


@contextmanager
def quiet(*, impatient: bool = False) -> Iterator[None]:
    """Silence MLflow's logging and printing for the block; `impatient` also stops its retries."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.ERROR))
    try:
        with (
            _environment(_QUIET | (_IMPATIENT if impatient else {})),
            # MLflow's use of SQLAlchemy is deprecated in places, which no user can mend.
            warnings.catch_warnings(action="ignore", category=DeprecationWarning),
        ):
            yield
    finally:
        logging.disable(before)


def cause_of(error: BaseException) -> str:
    """The deepest reason behind `error`, in a few words."""
    while (deeper := error.__cause__ or error.__context__) is not None:
        error = deeper
    reason = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return _without_password(reason.splitlines()[0])[:120].rstrip(". ")


@contextmanager
def _environment(defaults: dict[str, str]) -> Iterator[None]:
    """Set, for the block, the variables that the user has not set."""
    added = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


def _users_uri() -> str | None:
    mlflow = sys.modules.get("mlflow")
    if mlflow is not None and mlflow.is_tracking_uri_set():
        return mlflow.get_tracking_uri()
    return os.environ.get("MLFLOW_TRACKING_URI")


def _without_password(text: str) -> str:
    return re.sub(r"(://[^:/@\s]*):\S*@", r"\1:***@", text)


def _is_file_store(uri: str) -> bool:
    return uri.startswith("file:") or not _URI.match(uri)


def _sqlite_uri(file: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=file.as_posix()).render_as_string()


def _prepare_folder(folder: Path) -> None:
    """Make the database whole or not at all, whoever else is making it; follow a moved folder."""
    if folder.is_file():
        raise InputError(f"{folder} is a file: name a folder to keep the MLflow runs in.")
    folder.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(folder / _DATABASE, timeout=30, isolation_level=None)) as database:
        if _is_empty(database):
            statements = _empty_store()
            database.execute("BEGIN IMMEDIATE")
            for statement in statements if _is_empty(database) else ():
                database.execute(statement)
            database.commit()
        if database.execute("PRAGMA application_id").fetchone() == (_OURS,):
            _point_artifacts_at(database, (folder / _ARTIFACTS).as_uri())


def _is_empty(database: sqlite3.Connection) -> bool:
    return not database.execute("SELECT 1 FROM sqlite_master").fetchall()


@cache
def _empty_store() -> list[str]:
    """The SQL of a new store. MLflow builds one in many steps, which an interruption would ruin."""
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        file = Path(scratch, _DATABASE)
        MlflowClient(_sqlite_uri(file))
        with closing(sqlite3.connect(file)) as database:
            dump = [s for s in database.iterdump() if s not in ("BEGIN TRANSACTION;", "COMMIT;")]
    return [*dump, f"PRAGMA application_id = {_OURS}"]


def _point_artifacts_at(database: sqlite3.Connection, new: str) -> None:
    """MLflow stores absolute addresses. Experiment 0, its default, remembers the last root."""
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
