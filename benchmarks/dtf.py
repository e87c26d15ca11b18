"""Time and peak memory of the DTF and its closeness, for 64 channels x 60 s at 500 Hz.

Run `python benchmarks/dtf.py`. The target is 2 GB and a few minutes. The channels form a chain,
each driving the next, so the run also shows whether the edges are found at this size.
"""

import resource
import sys
import time

import numpy as np
from numpy.typing import NDArray

from statecls.dsp.directed_transfer import cross_frequency_closeness, dtf

CHANNELS, SECONDS, SFREQ = 64, 60, 500
SLOW, FAST = np.arange(5, 16) / 10, np.arange(30, 71)


def chain() -> NDArray:
    data = np.random.default_rng(0).normal(size=(CHANNELS, SECONDS * SFREQ))
    for sink in range(1, CHANNELS):
        data[sink, 2:] += 0.5 * data[sink - 1, :-2]
    return data


def main() -> None:
    data, start = chain(), time.perf_counter()
    flow = dtf(data, SFREQ, [*SLOW, *FAST])
    middle = time.perf_counter()
    closeness = cross_frequency_closeness(*np.split(flow.mean, [len(SLOW)]))
    end = time.perf_counter()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
    between = flow.mean.mean(axis=0) * ~np.eye(CHANNELS, dtype=bool)
    found = np.sum(between.argmax(axis=0)[1:] == np.arange(CHANNELS - 1))
    print(f"DTF, {flow.counts.sum()} estimates at {len(flow.freqs)} frequencies: ", end="")
    print(f"{middle - start:.0f} s, {(middle - start) / SECONDS:.1f} x the data's length")
    print(f"Closeness of {closeness[..., 0].size} graphs: {end - middle:.1f} s")
    print(f"Peak memory: {megabytes:.0f} MB, {megabytes / 2000:.2f} of the target")
    print(f"The strongest source is the true one for {found} of {CHANNELS - 1} sinks")


if __name__ == "__main__":
    main()
