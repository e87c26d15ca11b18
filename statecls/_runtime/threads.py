"""`threaded_map`: array work on several cores, in threads that are started once and then kept."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import Context
from functools import cache
from typing import TypeVar

from joblib import effective_n_jobs

Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_THREADS = 8


def threaded_map(
    function: Callable[[Job], Result], jobs: Sequence[Job], n_jobs: int | None
) -> Iterator[Result]:
    """`map(function, jobs)`. A failure or an interrupt drops the jobs that have not begun.

    Callers share the threads, so `function` must not call this again.
    """
    n_threads = min(effective_n_jobs(n_jobs), _MOST_THREADS)
    if n_threads == 1 or len(jobs) == 1:
        # As in a thread, the caller's `np.errstate` does not apply.
        return (Context().run(function, job) for job in jobs)
    return _a_few_ahead(function, jobs, n_threads)


def _a_few_ahead(
    function: Callable[[Job], Result], jobs: Sequence[Job], n_threads: int
) -> Iterator[Result]:
    """Python finishes every queued job before it exits, so the queue is kept short."""
    pool, queued = _pool(n_threads), deque[Future[Result]]()
    try:
        for job in jobs:
            queued.append(pool.submit(function, job))
            if len(queued) > 2 * n_threads:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    finally:
        for future in queued:
            future.cancel()


@cache
def _pool(n_threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(n_threads, "statecls")


if hasattr(os, "register_at_fork"):  # A forked process has the pools, but not their threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
