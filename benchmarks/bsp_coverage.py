"""How often the 95 % intervals of the burst suppression probability hold the true value.

Run `python benchmarks/bsp_coverage.py`. Each row is the mean over 100 simulated hours.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.special import expit

from statecls._core.states import BURST, SUPPRESSION, StateSequence
from statecls.analysis.bursts.depth import suppression_probability
from statecls.stats.bsp import BSPFilter, Posterior, fit_bsp_variance, smooth_bsp

SECONDS, RUNS = np.arange(3600), 100
COURSES = {
    "constant 0.5": np.full(len(SECONDS), 0.5),
    "constant 0.9": np.full(len(SECONDS), 0.9),
    "0.1 to 0.9 and back": 0.5 - 0.4 * np.cos(2 * np.pi * SECONDS / len(SECONDS)),
    "jump from 0.2 to 0.8": np.where(SECONDS < 1800, 0.2, 0.8),
}
Run = tuple[np.ndarray, Posterior, Posterior]


def binomial(rng: np.random.Generator) -> Run:
    """The model's own data: ten trials a step."""
    truth = expit(np.cumsum(rng.normal(0, 0.03, len(SECONDS))))
    counts = rng.binomial(10, truth)
    variance = fit_bsp_variance(counts, 10)
    return truth, smooth_bsp(counts, 10, variance), BSPFilter(variance).update(counts, 10)


def alternating(truth: np.ndarray, shape: float, trial: float | None = None) -> Callable[..., Run]:
    """Bursts and suppressions with gamma durations, 15 s a pair on average."""

    def run(rng: np.random.Generator) -> Run:
        rows, now = [], 0.0
        while now < len(truth):
            p = truth[int(now)]
            for state, share in ((BURST, 1 - p), (SUPPRESSION, p)):
                rows.append((now, rng.gamma(shape, 15 * share / shape), state))
                now += rows[-1][1]
        bsp = suppression_probability(StateSequence(rows, [(0, len(truth))]), trial=trial)
        return truth, bsp.smoothed, bsp.causal

    return run


def show(name: str, run: Callable[..., Run]) -> None:
    rows = []
    for seed in range(RUNS):
        truth, *estimates = run(np.random.default_rng(seed))
        bounds = [estimate.interval() for estimate in estimates]
        covered = [np.mean((low <= truth) & (truth <= high)) for low, high in bounds]
        width, error = np.diff(bounds[0], axis=0), np.abs(estimates[0].probability - truth)
        rows.append([*covered, width.mean(), error.mean()])
    line = "{:44} smoother {:.1%}, filter {:.1%}; smoother's width {:.2f}, error {:.3f}"
    print(line.format(name, *np.mean(rows, axis=0)))


if __name__ == "__main__":
    show("binomial counts", binomial)
    for (name, course), shape in product(COURSES.items(), (1, 4)):
        show(f"{name}, gamma shape {shape}", alternating(course, shape))
    show(
        "0.1 to 0.9 and back, 10 trials a second",
        alternating(COURSES["0.1 to 0.9 and back"], 4, 0.1),
    )
