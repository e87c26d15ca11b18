import os
import subprocess
import sys
import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from statecls._runtime.threads import single_threaded_blas, threaded_map


@pytest.mark.parametrize("n_jobs", [1, 2, -1])
def test_results_come_in_order(n_jobs):
    assert list(threaded_map(abs, range(0, -50, -1), n_jobs)) == list(range(50))


def test_two_jobs_run_at_the_same_time():
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(threaded_map(lambda _: meeting.wait(), "ab", 2)) == [0, 1]


def test_a_failure_drops_the_jobs_that_have_not_begun():
    begun, released = [], threading.Event()

    def job(number):
        begun.append(number)
        if not number:
            raise ValueError("first")
        released.wait(30)

    with pytest.raises(ValueError, match="first"):
        list(threaded_map(job, range(50), 2))
    released.set()
    assert list(threaded_map(abs, [-1, -2], 2)) == [1, 2]
    assert len(begun) <= 3


def test_only_a_few_jobs_are_queued_ahead_of_the_reader():
    begun = []
    results = threaded_map(begun.append, range(50), 2)
    next(results)
    assert list(threaded_map(abs, [-1, -2], 2)) == [1, 2]  # These waited for all that was queued.
    assert len(begun) <= 5


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_gets_threads_of_its_own():
    program = """
import os, signal, time
from statecls._runtime.threads import threaded_map
list(threaded_map(time.sleep, [0.01] * 4, 2))
if not os.fork():
    signal.alarm(30)
    os._exit(sum(threaded_map(abs, [-1, -2], 2)))
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "3\n"


def test_a_job_may_map_jobs_of_its_own():
    sums = threaded_map(lambda n: sum(threaded_map(abs, range(-n, 0), 2)), range(9), 2)
    assert list(sums) == [n * (n + 1) // 2 for n in range(9)]


def test_blas_gets_its_threads_back_after_limits_that_overlap():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    if not counts():
        pytest.skip("this BLAS does not let its threads be set")
    first, second = single_threaded_blas(), single_threaded_blas()
    with threadpool_limits(2, "blas"):
        before = counts()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        during = counts()
        second.__exit__(None, None, None)
        assert (during, counts()) == ({1}, before)


def test_the_first_of_a_few_jobs_runs_in_the_calling_thread():
    first, second = threaded_map(lambda _: threading.current_thread(), "ab", 2)
    assert first is threading.current_thread() is not second
    assert list(threaded_map(abs, [], 2)) == []
