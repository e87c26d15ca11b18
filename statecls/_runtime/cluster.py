"""Running tasks on a Dask cluster.

joblib's Dask backend is honoured, but only its client is used. The backend itself parks large
arguments on one worker, where they die with it, and waits for ever for a task that Dask gave up.
"""

import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import islice
from typing import Any

from joblib.parallel import get_active_backend

from statecls.errors import InputError, MissingFileError

CONNECT_SECONDS = 5.0
WORKERLESS_SECONDS = 60.0
_QUEUED = 4  # Tasks sent ahead, for each of the cluster's threads.

_client: ContextVar[Any] = ContextVar("client", default=None)


def client() -> Any:
    """The Dask client of `dask_client`, else that of joblib's backend, else None."""
    return _client.get() or getattr(get_active_backend()[0], "client", None)


@contextmanager
def dask_client(scheduler: str | None) -> Iterator[None]:
    """Use the cluster at the address `scheduler` in the block; None changes nothing."""
    if scheduler is None:
        yield
        return
    with _connect(scheduler) as own:
        token = _client.set(own)
        try:
            yield
        finally:
            _client.reset(token)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed: pip install 'statecls[dask]'."
        ) from None
    cure = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler={address!r} is no address: {cure}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Each transport fails in its own way.
        raise InputError(f"No Dask scheduler answers at {address}: {cure}") from error


def run(client: Any, tasks: Iterator[Callable[[], Any]]) -> Iterator[Any]:
    """Each task's result, in order. Dask repeats the tasks of a worker that dies."""
    futures: deque[Any] = deque()
    try:
        with _explaining():
            while True:
                room = _QUEUED * _threads(client) - len(futures)
                futures.extend(_submit(client, task) for task in islice(tasks, max(room, 0)))
                if not futures:
                    return
                if _first_is_done(futures):
                    yield futures[0].result()
                    futures.popleft().release()
    finally:
        for future in futures:
            with suppress(Exception):  # The first error is the one to report.
                future.release()


def _submit(client: Any, task: Callable[[], Any]) -> Any:
    """The task goes as bytes, so that the scheduler needs no statecls, and can send it again."""
    from distributed.protocol.pickle import dumps

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        sent = dumps(partial(_on_worker, task))
        return client.submit(lambda sent: pickle.loads(sent)(), sent, pure=False)


def _on_worker(task: Callable[[], Any]) -> Any:
    try:
        return task()
    except MissingFileError as error:
        missing = str(error)
    # Dask cannot carry that class back, even as the context of another error.
    raise InputError(
        f"A Dask worker cannot see a file: mount it at the same path on every worker. {missing}"
    )


def _first_is_done(futures: deque[Any]) -> bool:
    """Wait for up to a second. The failure of any task is raised at once."""
    for _ in range(100):
        for future in futures:
            if future.status == "error":
                future.result()
        if futures[0].done():
            return True
        time.sleep(0.01)
    return False


def _threads(client: Any) -> int:
    deadline = time.monotonic() + WORKERLESS_SECONDS
    while True:
        if client.status != "running":
            raise CancelledError
        if count := sum(client.nthreads().values()):
            return count
        if time.monotonic() > deadline:
            raise InputError(
                f"The Dask cluster has had no worker for {WORKERLESS_SECONDS:g} s: "
                f"start one with `dask worker {client.scheduler.address}`."
            )
        time.sleep(0.1)


@contextmanager
def _explaining() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(f"A Dask worker lacks {error.name}: install it there too.") from error
    except KilledWorker as error:
        raise InputError(
            "One task ended several Dask workers, most often for lack of memory: give them more."
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise InputError("The Dask scheduler is gone: start it, and run again.") from error
