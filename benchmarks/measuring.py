"""Clocks and meters that the benchmarks share."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from resource import struct_rusage
from typing import NamedTuple

import statecls


def best_time(job: Callable[[], object], repeats: int) -> float:
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def plain_pass(file: Path) -> float:
    """Seconds to read every sample as microvolts, ten minutes at a time."""
    began, recording = time.perf_counter(), statecls.read(file)
    for start in range(0, int(recording.duration), 600):
        recording.get_data(start, start + 600)
    return time.perf_counter() - began


class Usage(NamedTuple):
    """The time on the clock and the peak resident memory of a process."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s and {self.megabytes:.0f} MB"


def run_python(arguments: Iterable[object], code: Path | None = None) -> Usage:
    """Run Python in a process of its own, with the statecls in the folder `code`, if given."""
    began = time.perf_counter()
    with _start(arguments, code) as process:
        _, status, usage = os.wait4(process.pid, 0)
    return _usage(time.perf_counter() - began, status, usage)


def run_in_turns(jobs: Sequence[tuple[Iterable[object], Path]]) -> list[Usage]:
    """`run_python` for each job, but only one runs at a time, for a quarter of a second.

    The speed of a shared machine drifts from minute to minute. So all jobs meet the same drift.
    """
    processes: dict[int, subprocess.Popen] = {}
    seconds, usages = [0.0] * len(jobs), {}
    with ExitStack() as stack:
        for i in cycle(range(len(jobs))):
            if len(usages) == len(jobs):
                break
            if i in usages:
                continue
            began, ended = time.perf_counter(), 0
            if i not in processes:
                processes[i] = stack.enter_context(_start(*jobs[i]))
                stack.callback(processes[i].kill)  # A stopped process would outlive an interrupt.
            os.kill(processes[i].pid, signal.SIGCONT)
            while not ended and time.perf_counter() - began < 0.25:
                time.sleep(0.01)
                ended, status, usage = os.wait4(processes[i].pid, os.WNOHANG)
            seconds[i] += time.perf_counter() - began
            if ended:
                usages[i] = _usage(seconds[i], status, usage)
            else:
                os.kill(processes[i].pid, signal.SIGSTOP)
    return [usages[i] for i in range(len(jobs))]


def _start(arguments: Iterable[object], code: Path | None) -> subprocess.Popen:
    environment = os.environ | ({"PYTHONPATH": str(code)} if code else {})
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=code, env=environment)


def _usage(seconds: float, status: int, usage: struct_rusage) -> Usage:
    if status:
        sys.exit("The command failed.")
    return Usage(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def run(*arguments: object) -> Usage:
    """Run a command of statecls in a process of its own."""
    return run_python(["-m", "statecls", *arguments])
