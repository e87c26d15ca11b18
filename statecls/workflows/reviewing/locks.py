"""Locks on a result's folder that hold between threads and between processes."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from statecls.errors import InputError
from statecls.workflows.stored import HIDDEN


@contextmanager
def locked(folder: Path, name: str, patience: float) -> Iterator[None]:
    """Hold the lock `name` of a result, waiting for it up to `patience` seconds.

    SQLite takes the operating system's lock on an empty file. That works on every platform, and a
    killed process cannot leave it behind.
    """
    file = folder / HIDDEN / f"{name}.lock"
    try:
        connection = sqlite3.connect(file, timeout=patience, isolation_level=None)
    except sqlite3.Error:
        raise InputError(f"{folder} cannot be written to: check its permissions.") from None
    with closing(connection):
        try:
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            raise InputError(
                f"{folder} cannot be locked ({error}): check that it can be written to, "
                "or wait for the other statecls that is writing there."
            ) from None
        yield
