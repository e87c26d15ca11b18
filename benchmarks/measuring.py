"""Clocks and meters that the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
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
    began, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    environment = os.environ | ({"PYTHONPATH": str(code)} if code else {})
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=code, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The command failed.")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Usage(time.perf_counter() - began, megabytes)


def run(*arguments: object) -> Usage:
    """Run a command of statecls in a process of its own."""
    return run_python(["-m", "statecls", *arguments])
