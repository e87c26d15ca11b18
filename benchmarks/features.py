"""How much faster PACFeatures is than the same features through its peers, and how close.

Run `python benchmarks/features.py`. Every side turns one channel of 1/f noise in memory into the
63 features of each window. Each gets a new process and the same three calls, of which the best
counts. The sides take turns five times, and their medians are compared. It takes about five
minutes, and the peers need about 4 GB.
"""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pywt
from measuring import best_time
from mne.time_frequency import tfr_array_morlet
from numpy.typing import NDArray
from synthetic import pink_noise

import statecls
from statecls.dsp import morlet_transform
from statecls.features import PACFeatures

FREQS = np.array([*range(30, 51), 0.5, 1.0, 1.5])
WAVELET = "cmor5-0.8125"
CASES = [(256, 10), (256, 30), (2000, 10)]  # Hz and minutes.
CALLS, PROCESSES = 3, 5


def window_means(coefficients: NDArray, sfreq: int) -> NDArray:
    """The 63 features from full-rate coefficients, as one matrix product per window."""
    by_window = coefficients.reshape(len(FREQS), -1, 2 * sfreq).swapaxes(0, 1)
    amplitude, slow = abs(by_window[:, :21]), by_window[:, 21:]
    return (amplitude @ abs(slow.imag / abs(slow)).swapaxes(1, 2)).reshape(-1, 63) / (2 * sfreq)


def with_statecls(signal: NDArray, sfreq: int) -> NDArray:
    return PACFeatures().transform(statecls.windows(statecls.Recording(signal, sfreq))).to_numpy()


def with_pywavelets(signal: NDArray, sfreq: int) -> NDArray:
    return window_means(pywt.cwt(signal, 0.8125 * sfreq / FREQS, WAVELET, method="fft")[0], sfreq)


def with_mne(signal: NDArray, sfreq: int) -> NDArray:
    coefficients = tfr_array_morlet(signal[None, None], sfreq, FREQS, 8.07, verbose=0)
    return window_means(coefficients[0, 0], sfreq)


def first_calls(side: Callable[[NDArray, int], NDArray], sfreq: int, minutes: int) -> float:
    signal = 1000 * pink_noise(sfreq * minutes * 60)
    return best_time(lambda: side(signal, sfreq), CALLS)


def in_new_process(side: Callable[[NDArray, int], NDArray], sfreq: int, minutes: int) -> float:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(first_calls, side, sfreq, minutes).result()


def compare(sfreq: int, minutes: int) -> None:
    sides = (with_statecls, with_pywavelets, with_mne)
    turns = [[in_new_process(side, sfreq, minutes) for side in sides] for _ in range(PROCESSES)]
    seconds = dict(zip(sides, np.median(turns, axis=0), strict=True))
    ours, peer = seconds.pop(with_statecls), min(seconds, key=seconds.__getitem__)
    signal = 1000 * pink_noise(sfreq * minutes * 60)
    exact = window_means(morlet_transform(signal, sfreq, FREQS), sfreq)
    error = abs(with_statecls(signal, sfreq) / exact - 1)[7:-7]  # Without the mirrored ends.
    print(
        f"PACFeatures, {sfreq} Hz, {minutes} min: {1e3 * ours:.1f} ms, "
        f"{seconds[peer] / ours:.0f} times as fast as {peer.__name__.removeprefix('with_')}, the "
        f"faster peer; error median {np.median(error):.3%}, largest {error.max():.2%}"
    )


if __name__ == "__main__":
    for rate, length in CASES:
        compare(rate, length)
