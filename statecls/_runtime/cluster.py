"""Running tasks on a Dask cluster.

If joblib's Dask backend is active, only its client is used. The backend itself stores large
arguments on one worker, so they are lost if that worker dies, and it waits for ever for a task that
Dask has given up on.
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
"""How long to wait for the scheduler to answer."""

WORKERLESS_SECONDS = 60.0
"""How long to wait while the cluster has no worker."""

_QUEUED_PER_THREAD = 4
"""Tasks submitted ahead of time for each of the cluster's threads."""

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
    with _connect(scheduler) as connection:
        token = _client.set(connection)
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
    advice = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler={address!r} is not an address: {advice}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    # Each of Dask's transports raises its own kind of error.
    except Exception as error:
        raise InputError(f"No Dask scheduler answers at {address}: {advice}") from error


def run(client: Any, tasks: Iterator[Callable[[], Any]]) -> Iterator[Any]:
    """Each task's result, in order. Dask repeats the tasks of a worker that dies."""
    futures: deque[Any] = deque()
    try:
        with _explain_dask_errors():
            while True:
                free_slots = _QUEUED_PER_THREAD * _count_threads(client) - len(futures)
                futures.extend(_submit(client, task) for task in islice(tasks, max(free_slots, 0)))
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
    """Submit the task as bytes, so that the scheduler can resend it without importing statecls."""
    from distributed.protocol.pickle import dumps

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        payload = dumps(partial(_run_on_worker, task))
        return client.submit(lambda payload: pickle.loads(payload)(), payload, pure=False)


def _run_on_worker(task: Callable[[], Any]) -> Any:
    """Run a task on a worker, where a missing file usually means that it is not mounted."""
    try:
        return task()
    except MissingFileError as error:
        missing = str(error)
    # Raised outside the handler: Dask cannot send a MissingFileError back, even as a context.
    raise InputError(
        f"A Dask worker cannot see a file: mount it at the same path on every worker. {missing}"
    )


def _first_is_done(futures: deque[Any]) -> bool:
    """Wait up to a second for the first task. The failure of any task is raised at once."""
    for _ in range(100):
        for future in futures:
            if future.status == "error":
                future.result()
        if futures[0].done():
            return True
        time.sleep(0.01)
    return False


def _count_threads(client: Any) -> int:
    """The number of threads in the cluster. Waits for a worker if there is none."""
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
def _explain_dask_errors() -> Iterator[None]:
    """Turn Dask's failures into an `InputError` that says what to do."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(f"A Dask worker lacks {error.name}: install it there too.") from error
    except KilledWorker as error:
        raise InputError(
            "One task killed several Dask workers, most often for lack of memory: give them more."
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise InputError("The Dask scheduler is gone: start it, and run again.") from error
