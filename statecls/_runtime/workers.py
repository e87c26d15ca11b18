"""Running a function over recordings or folds: serially, in joblib's workers or on Dask."""

import signal
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import partial
from numbers import Integral
from typing import Any, TypeAlias, TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config
from joblib.parallel import (
    LokyBackend,
    MultiprocessingBackend,
    ThreadingBackend,
    get_active_backend,
)

from statecls import __version__
from statecls._runtime import cluster
from statecls._runtime.held_warnings import hold_warnings, reissue
from statecls._runtime.progress import track
from statecls.errors import InputError

T = TypeVar("T")

_Outcome: TypeAlias = tuple[Any, list[Warning]]
"""A job's result and the warnings that it issued."""


def parallel_map(
    function: Callable[..., T],
    jobs: Iterable[tuple[Any, ...]],
    description: str,
    total: int,
    n_jobs: int | None,
) -> list[T]:
    """Call `function(*job)` for each of the `total` jobs, and return the results in order.

    The workers' warnings are issued again in this process, each once. If a Dask client is in use,
    the jobs go to its cluster, whatever `n_jobs` is.
    """
    return list(parallel_results(function, jobs, description, total, n_jobs))


def parallel_results(
    function: Callable[..., T],
    jobs: Iterable[tuple[Any, ...]],
    description: str,
    total: int,
    n_jobs: int | None,
) -> Generator[T, None, None]:
    """Like `parallel_map`, but yields each result once it and those before it are there."""
    seen = set[str]()
    with closing(_outcomes(function, jobs, total, n_jobs)) as outcomes:
        for result, held in track(outcomes, description, total):
            reissue(warning for warning in held if str(warning) not in seen)
            seen.update(map(str, held))
            yield result


def is_serial(n_jobs: int | None) -> bool:
    """Whether `parallel_map` would do all the work in this process, one job after another."""
    check_jobs(n_jobs)
    return cluster.client() is None and effective_n_jobs(n_jobs) == 1


def check_jobs(n_jobs: object) -> None:
    """Refuse an `n_jobs` that is neither None nor a whole number other than zero."""
    if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs):
        raise InputError(f"n_jobs={n_jobs!r} is no count: give 1 or more, or -1 for every core.")


def _outcomes(
    function: Callable[..., Any], jobs: Iterable[tuple[Any, ...]], total: int, n_jobs: int | None
) -> Generator[_Outcome, None, None]:
    """Run the jobs on Dask, in this process or in joblib's workers, whichever applies."""
    if (client := cluster.client()) is not None:
        tasks = (partial(_run_in_worker, function, job, 1, __version__) for job in jobs)
        yield from cluster.run(client, tasks)
    elif is_serial(n_jobs) or total < 2:
        yield from (_call_holding_warnings(function, job) for job in jobs)
    else:
        n_workers = effective_n_jobs(n_jobs)
        threads = max(cpu_count() // min(n_workers, total), 1)
        backend = _chosen_backend()
        pool = Parallel(
            n_workers,
            backend=backend,
            return_as="generator" if backend.supports_return_generator else "list",
            batch_size=1,
            max_nbytes=None,  # Otherwise joblib writes patients' arrays to temporary files.
        )
        try:
            yield from pool(
                delayed(_run_in_worker)(function, j, threads, __version__) for j in jobs
            )
        except BrokenExecutor as error:
            raise InputError(
                "A worker process died, most often for lack of memory: lower n_jobs (--jobs)."
            ) from error


def _chosen_backend() -> Any:
    """joblib's active backend, except that local processes are always our own kind of loky's.

    The `multiprocessing` backend cannot hand over results as they arrive, and hangs if a worker
    dies.
    """
    active, _ = get_active_backend()
    if type(active) not in (LokyBackend, MultiprocessingBackend):
        return active
    return _Processes(
        nesting_level=active.nesting_level, inner_max_num_threads=active.inner_max_num_threads
    )


def _call_holding_warnings(function: Callable[..., Any], job: tuple[Any, ...]) -> _Outcome:
    with hold_warnings() as held:
        return function(*job), held


def _run_in_worker(
    function: Callable[..., Any], job: tuple[Any, ...], threads: int, version: str
) -> _Outcome:
    """Run one job in a worker, which must have the same version of statecls as the parent."""
    if version != __version__:
        raise InputError(f"A worker has statecls {__version__}: install {version} there too.")
    with parallel_config(backend=_LimitedThreads(threads)):
        return _call_holding_warnings(function, job)


class _Processes(LokyBackend):
    """Worker processes that ignore Ctrl-C from their start, since the parent ends them."""

    def configure(self, *args: Any, **options: Any) -> int:
        options |= {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
        return super().configure(*args, **options)


class _LimitedThreads(ThreadingBackend):
    """A joblib backend that limits a worker to its share of the cores, even for `n_jobs=-1`."""

    def __init__(self, threads: int) -> None:
        super().__init__(nesting_level=0)
        self._threads = threads

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        return min(super().effective_n_jobs(n_jobs), self._threads)
