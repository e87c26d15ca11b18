"""`threaded_map`: array work on several cores, in a thread pool that is reused."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from contextvars import Context
from functools import cache
from typing import TypeVar

from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

Job = TypeVar("Job")
Result = TypeVar("Result")

_MAX_THREADS = 8

_this_thread = threading.local()

# Allocating and freeing one large buffer makes glibc's malloc keep freed memory of up to twice that
# size. Otherwise it returns each job's temporary arrays to the system, and the page faults of
# allocating them again can take longer than the arithmetic. The buffer is never written to, so it
# uses no memory.
bytes(30 * 2**20)


def threaded_map(
    function: Callable[[Job], Result], jobs: Iterable[Job], n_jobs: int | None
) -> Iterator[Result]:
    """`map(function, jobs)` in up to `n_jobs` threads, with the results in order.

    A failure or an interrupt cancels the jobs that have not started. All callers share one pool, so
    a call from within `function` runs its jobs one after another.
    """
    is_nested = getattr(_this_thread, "is_in_pool", False)
    n_threads = 1 if is_nested else min(effective_n_jobs(n_jobs), _MAX_THREADS)
    if n_threads == 1 or (isinstance(jobs, Sized) and len(jobs) <= 1):
        # Run in an empty context, as a thread would, so that the caller's `np.errstate` does not
        # apply here either.
        return (Context().run(function, job) for job in jobs)
    if isinstance(jobs, Sized) and len(jobs) <= n_threads:
        return _map_sharing_the_work(function, list(jobs), n_threads)
    return _map_with_short_queue(function, jobs, n_threads)


class _BlasLimit:
    """Holds BLAS to one thread from the first entry to the last exit, in whichever threads."""

    def __init__(self) -> None:
        self._lock, self._n_entered, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_entered:
                self._limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            self._n_entered += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._n_entered -= 1
            if not self._n_entered:
                self._limit.close()


_BLAS_LIMIT = _BlasLimit()


def single_threaded_blas() -> AbstractContextManager[None]:
    """A block in which BLAS starts no threads, which would only compete with `threaded_map`'s."""
    return _BLAS_LIMIT


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the loaded libraries takes some milliseconds, so it is done once."""
    return ThreadpoolController()


def _map_sharing_the_work(
    function: Callable[[Job], Result], jobs: list[Job], n_threads: int
) -> Iterator[Result]:
    """Run the first of a few jobs in this thread, whose memory and cache are already in use."""
    others = [_pool(n_threads).submit(function, job) for job in jobs[1:]]
    try:
        yield Context().run(function, jobs[0])
        for future in others:
            yield future.result()
    finally:
        for future in others:
            future.cancel()


def _map_with_short_queue(
    function: Callable[[Job], Result], jobs: Iterable[Job], n_threads: int
) -> Iterator[Result]:
    """Submit only a few jobs ahead, because Python finishes every queued job before it exits."""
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
    return ThreadPoolExecutor(n_threads, "statecls", setattr, (_this_thread, "is_in_pool", True))


# A forked process inherits the pools but not their threads, so it must make new ones.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
