"""One function over many recordings or folds: in this process, in joblib's workers or on Dask."""

import signal
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import partial
from numbers import Integral
from typing import Any, TypeAlias, TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config
from joblib.parallel import ThreadingBackend

from statecls import __version__
from statecls._runtime import cluster
from statecls._runtime.held_warnings import hold_warnings, reissue
from statecls._runtime.progress import track
from statecls.errors import InputError

T = TypeVar("T")
_Outcome: TypeAlias = tuple[Any, list[Warning]]


def parallel_map(
    function: Callable[..., T],
    jobs: Iterable[tuple[Any, ...]],
    description: str,
    total: int,
    n_jobs: int | None,
) -> list[T]:
    """`function(*job)` for each of `total` jobs, in order. Their warnings are issued here.

    With a Dask client in use, the jobs go to its cluster, whatever `n_jobs` is.
    """
    results, seen = [], set[str]()
    with closing(_outcomes(function, jobs, total, n_jobs)) as outcomes:
        for result, held in track(outcomes, description, total):
            reissue(warning for warning in held if str(warning) not in seen)
            seen.update(map(str, held))
            results.append(result)
    return results


def is_serial(n_jobs: int | None) -> bool:
    """Whether `parallel_map` would do all the work in this process, one job after another."""
    check_jobs(n_jobs)
    return cluster.client() is None and effective_n_jobs(n_jobs) == 1


def check_jobs(n_jobs: object) -> None:
    """Refuse what is no number of workers."""
    if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs):
        raise InputError(f"n_jobs={n_jobs!r} is no count: give 1 or more, or -1 for every core.")


def _outcomes(
    function: Callable[..., Any], jobs: Iterable[tuple[Any, ...]], total: int, n_jobs: int | None
) -> Generator[_Outcome, None, None]:
    if (client := cluster.client()) is not None:
        tasks = (partial(_in_worker, function, job, 1, __version__) for job in jobs)
        yield from cluster.run(client, tasks)
    elif is_serial(n_jobs) or total < 2:
        yield from (_held(function, job) for job in jobs)
    else:
        count = effective_n_jobs(n_jobs)
        threads = max(cpu_count() // min(count, total), 1)
        pool = Parallel(
            count,
            return_as="generator",
            batch_size=1,
            max_nbytes=None,  # Or joblib would leave patients' arrays in temporary files.
            initializer=signal.signal,  # Ctrl-C is for the parent, which ends the workers.
            initargs=(signal.SIGINT, signal.SIG_IGN),
        )
        try:
            yield from pool(delayed(_in_worker)(function, j, threads, __version__) for j in jobs)
        except BrokenExecutor as error:
            raise InputError(
                "A worker process died, most often for lack of memory: lower n_jobs (--jobs)."
            ) from error


def _held(function: Callable[..., Any], job: tuple[Any, ...]) -> _Outcome:
    with hold_warnings() as held:
        return function(*job), held


def _in_worker(
    function: Callable[..., Any], job: tuple[Any, ...], threads: int, version: str
) -> _Outcome:
    if version != __version__:
        raise InputError(f"A worker has statecls {__version__}: install {version} there too.")
    with parallel_config(backend=_Share(threads)):
        return _held(function, job)


class _Share(ThreadingBackend):
    """Within a worker, `n_jobs=-1` means its share of the cores, and not all of them."""

    def __init__(self, threads: int) -> None:
        super().__init__(nesting_level=0)
        self._threads = threads

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        return min(super().effective_n_jobs(n_jobs), self._threads)
