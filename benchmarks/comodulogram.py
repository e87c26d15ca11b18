"""The comodulogram's speed against tensorpac and pactools, its error, and its false positives.

Run `python benchmarks/comodulogram.py [speed] [error] [memory] [null] [null-short]`; all by
default. Every signal is 1/f noise, and every map has the default 46 phase frequencies.
"""

import sys
import tracemalloc
import warnings

import numpy as np
from joblib import Parallel, delayed
from measuring import best_time
from scipy import fft, stats
from synthetic import pink_noise

from statecls.analysis import comodulogram
from statecls.analysis.coupling.comodulogram import AMP_FREQS, PHASE_FREQS
from statecls.dsp import modulation, morlet_transform

SFREQ = 1000


def speed() -> None:
    """The 46 x 71 map of 60 s, each on one worker."""
    import pactools
    import tensorpac

    signal = pink_noise(60 * SFREQ)

    def with_tensorpac() -> None:
        bands = (np.outer(freqs, [0.9, 1.1]) for freqs in (PHASE_FREQS, AMP_FREQS))
        pac = tensorpac.Pac((2, 0, 0), *bands, "wavelet", width=8, verbose=False)
        assert pac.filterfit(SFREQ, signal, n_jobs=1).shape == (71, 46, 1)

    def with_pactools() -> None:
        pactools.Comodulogram(
            SFREQ, PHASE_FREQS, 0.5, AMP_FREQS, method="tort", progress_bar=False
        ).fit(signal)

    own = best_time(lambda: comodulogram(signal, SFREQ), 10)
    for name, peer in {"tensorpac": with_tensorpac, "pactools": with_pactools}.items():
        with warnings.catch_warnings(action="ignore"):
            theirs = best_time(peer, 2)
        print(f"{name}: {theirs:.1f} s against {own:.3f} s, {theirs / own:.0f}x")


def error() -> None:
    """The same map against plain binning at the full rate."""
    signal = pink_noise(60 * SFREQ)
    amplitude = abs(morlet_transform(signal, SFREQ, AMP_FREQS))
    phases = np.angle(morlet_transform(signal, SFREQ, PHASE_FREQS))
    exact = modulation.modulation_index([modulation.bin_means(row, amplitude) for row in phases])
    errors = abs(comodulogram(signal, SFREQ).values - exact)
    print(
        f"error: median {np.median(errors / exact):.2%}, 99th percentile "
        f"{np.percentile(errors / exact, 99):.1%}, largest {errors.max():.0e} in MI"
    )


def memory() -> None:
    for minutes in (10, 60):
        signal = pink_noise(minutes * 60 * SFREQ)
        tracemalloc.start()
        comodulogram(signal, SFREQ)
        print(f"{minutes} min: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB beside the signal")
        tracemalloc.stop()


def false_alarm(seconds: int, seed: int) -> bool:
    """Whether a 46 x 8 map of noise at 200 Hz has a significant cell (200 surrogates, 5 %)."""
    spectrum = fft.rfft(np.random.default_rng(seed).normal(size=(seconds + 30) * 200))
    signal = fft.irfft(spectrum / np.sqrt(1 + np.arange(len(spectrum))))
    options = {"interval": (15, 15 + seconds), "n_surrogates": 200, "seed": seed}
    return comodulogram(signal, 200, None, range(30, 66, 5), **options).significant.any()


def null(seconds: int, n_maps: int) -> None:
    hits = sum(Parallel(-1)(delayed(false_alarm)(seconds, seed) for seed in range(n_maps)))
    low, high = stats.binomtest(int(hits), n_maps).proportion_ci()
    print(f"{seconds} s: {hits} of {n_maps} maps, {hits / n_maps:.1%} ({low:.1%} to {high:.1%})")


if __name__ == "__main__":
    parts = {"speed": speed, "error": error, "memory": memory, "null": lambda: null(30, 400)}
    parts["null-short"] = lambda: null(4, 1000)
    for part in sys.argv[1:] or parts:
        parts[part]()
