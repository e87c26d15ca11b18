"""A store in a folder: an SQLite database with the artifacts beside it.

MLflow records absolute artifact URIs, which go out of date when the folder is moved or copied, or
is reached by a second path. Readers therefore translate each URI, and leave the database as it is.
Only a process that is about to log updates the recorded URIs, so that MLflow's own tools work too.
"""

import sqlite3
import tempfile
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from statecls.errors import InputError

DATABASE = "mlflow.db"
ARTIFACT_COLUMNS = {
    "experiments": ["artifact_location"],
    "runs": ["artifact_uri"],
    "logged_models": ["artifact_location"],
    "model_versions": ["source", "storage_location"],
}
"""The tables and columns in which MLflow stores absolute artifact URIs."""

# The SQLite application_id that marks a database as created by statecls.
_APPLICATION_ID = int.from_bytes(b"stcl")
_LOCK_TIMEOUT = 30  # Seconds to wait for another process's transaction.


def sqlite_uri(file: Path) -> str:
    """The tracking URI of an SQLite file."""
    from sqlalchemy import URL

    return URL.create("sqlite", database=file.as_posix()).render_as_string()


def artifact_root(folder: Path) -> str:
    """The URI under which this process finds the folder's artifacts."""
    return (folder / "artifacts").as_uri()


def recorded_root(folder: Path) -> str | None:
    """The URI under which the database expects them; None unless statecls made the database."""
    if not (folder / DATABASE).is_file():
        return None
    with suppress(sqlite3.Error), _connect(folder) as database:
        return _recorded_root(database)
    return None


def replace_root(uri: str, old: str | None, new: str) -> str:
    """`uri` under the root `new`, if it lies under `old`."""
    return new + uri[len(old) :] if old and f"{uri}/".startswith(f"{old}/") else uri


def create_if_missing(folder: Path) -> None:
    """Create the database in one transaction, so that other processes never see half of it."""
    if folder.is_file():
        raise InputError(f"{folder} is a file: name a folder to keep the MLflow runs in.")
    folder.mkdir(parents=True, exist_ok=True)
    with _connect(folder) as database:
        if _is_empty(database):
            statements = _empty_store_sql()
            database.execute("BEGIN IMMEDIATE")
            if _is_empty(database):  # Another process may have filled it before we had the lock.
                for statement in statements:
                    database.execute(statement)
                query = "UPDATE experiments SET artifact_location = ?"
                database.execute(query, [artifact_root(folder)])
            database.commit()


def update_recorded_uris(folder: Path) -> None:
    """Point the database at the folder's present place, unless the recorded path leads there."""
    new = artifact_root(folder)
    if (old := recorded_root(folder)) in (None, new) or _leads_to(str(old), folder):
        return
    with _connect(folder) as database:
        database.execute("BEGIN IMMEDIATE")
        roots = {"old": _recorded_root(database), "new": new}  # Read again, under the lock.
        for table, columns in ARTIFACT_COLUMNS.items():
            for column in columns:
                database.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE instr({column} || '/', :old || '/') = 1",
                    roots,
                )
        database.commit()


def _connect(folder: Path) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(folder / DATABASE, timeout=_LOCK_TIMEOUT, isolation_level=None))


def _recorded_root(database: sqlite3.Connection) -> str | None:
    """The root is kept as the artifact location of experiment 0, MLflow's default experiment."""
    if database.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
        return None
    query = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
    return database.execute(query).fetchone()[0]


def _leads_to(root: str, folder: Path) -> bool:
    from urllib.request import url2pathname

    try:
        return Path(url2pathname(urlsplit(root).path)).parent.samefile(folder)
    except OSError:
        return False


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
        MlflowClient(sqlite_uri(Path(scratch, DATABASE)))
        with _connect(Path(scratch)) as database:
            transaction = ("BEGIN TRANSACTION;", "COMMIT;")
            dump = [line for line in database.iterdump() if line not in transaction]
    return [*dump, f"PRAGMA application_id = {_APPLICATION_ID}"]
