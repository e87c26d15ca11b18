"""Transfer entropy against a plain Python count, and what it and vector coupling find by chance.

Run `python benchmarks/transfer_entropy.py`. The target is 20 times the plain count's speed.
"""

from collections import Counter
from itertools import product
from math import log
from timeit import repeat

import numpy as np

from statecls import Recording
from statecls.analysis.connectivity.flow import information_flow
from statecls.analysis.coupling.vector_coupling import vector_coupling
from statecls.dsp.symbolic_entropy import transfer_entropy

SFREQ = 256
PAIRS = [pair for ends in product((0, 1), (2, 3, 4, 5)) for pair in (ends, ends[::-1])]


def symbols(row: list, delay: int) -> list:
    triples = zip(row, row[delay:], row[2 * delay :], strict=False)
    return [(a > b) + 2 * (a > c) + 4 * (b > c) for a, b, c in triples]


def entropy(*columns: list) -> float:
    counts = Counter(zip(*columns, strict=False)).values()
    total = sum(counts)
    return -sum(n / total * log(n / total) for n in counts)


def plain(rows: list, lags: list) -> list:
    """Symbols are made once for each channel, and the lags come free."""
    best, half = [-1.0] * len(PAIRS), len(rows[0]) // 2
    for delay in range(1, 31):
        true = [symbols(row, delay) for row in rows]
        swapped = [symbols(row[half:] + row[:half], delay) for row in rows]
        for k, ((x, y), lag) in enumerate(zip(PAIRS, lags, strict=True)):
            future, past = true[y][lag:], true[y][:-lag]
            left = [entropy(future, past, s) - entropy(past, s) for s in (true[x], swapped[x])]
            best[k] = max(best[k], (left[1] - left[0]) / (entropy(future, past) - entropy(past)))
    return best


def speed() -> None:
    data = np.random.default_rng(0).normal(size=(6, 10 * SFREQ))
    found = transfer_entropy(data, SFREQ, PAIRS)
    rows, lags = data.tolist(), np.round(found.lag * SFREQ).astype(int).tolist()
    fast = min(repeat(lambda: transfer_entropy(data, SFREQ, PAIRS), number=1, repeat=20))
    slow = min(repeat(lambda: plain(rows, lags), number=1, repeat=3))
    print(f"16 pairs x 10 s: {1000 * fast:.1f} ms, plain {slow:.2f} s, {slow / fast:.0f} times")
    print(f"Largest difference: {np.abs(found.nste - plain(rows, lags)).max():.1e}")


def chance() -> None:
    white = np.random.default_rng(1).normal(size=(2, 1000 * SFREQ))
    noise = Recording(white, SFREQ)
    for epoch, options in ((10, {"max_delay": 1 / SFREQ}), (10, {}), (2, {})):
        flow = information_flow(noise, "ch1", "ch2", (0, 100 * epoch), epoch=epoch, **options)
        print(f"Uncoupled, 100 epochs of {epoch} s {options}\n{flow.summary.round(4)}")
    for cuts in ("even", "random"):
        shares = vector_coupling(noise, cuts=cuts, amp_bands={"gamma": (25, 115)}).summary
        print(f"False positives, {cuts} cuts: {shares['significant'].round(4).tolist()}")


if __name__ == "__main__":
    speed()
    chance()
