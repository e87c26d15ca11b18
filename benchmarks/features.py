"""How much faster PACFeatures is than the same features through its peers, and how close.

Run `python benchmarks/features.py`. Every side turns one channel of 1/f noise in memory into the
63 features of each window. It takes some minutes, and the peers need about 4 GB.
"""

import os
from collections.abc import Callable

import numpy as np
import pywt
from measuring import best_time
from mne.time_frequency import tfr_array_morlet
from numpy.typing import NDArray
from scipy import fft
from synthetic import pink_noise

import statecls
from statecls.dsp import morlet_transform
from statecls.features import PACFeatures

FREQS = np.array([*range(30, 51), 0.5, 1.0, 1.5])
WAVELET = "cmor5-0.8125"
CASES = [(256, 10), (256, 30), (256, 60), (2000, 10), (2000, 30)]  # Hz and minutes.
ROUNDS = 4


def window_means(coefficients: NDArray, sfreq: int) -> NDArray:
    """The 63 features from full-rate coefficients, as one matrix product per window."""
    by_window = coefficients.reshape(len(FREQS), -1, 2 * sfreq).swapaxes(0, 1)
    amplitude, slow = abs(by_window[:, :21]), by_window[:, 21:]
    return (amplitude @ abs(slow.imag / abs(slow)).swapaxes(1, 2)).reshape(-1, 63) / (2 * sfreq)


def clocked(job: Callable[[], object]) -> tuple[float, float]:
    """Seconds on the clock, and those of them outside the kernel, which hands out memory."""
    before = os.times().user
    seconds = best_time(job, 1)
    return seconds, min(os.times().user - before, seconds)


def compare(sfreq: int, minutes: int) -> None:
    signal = pink_noise(sfreq * minutes * 60)
    X = statecls.windows(statecls.Recording(signal, sfreq))
    transforms = {
        "PyWavelets": lambda: pywt.cwt(signal, 0.8125 * sfreq / FREQS, WAVELET, method="fft")[0],
        "MNE": lambda: tfr_array_morlet(signal[None, None], sfreq, FREQS, 8.07, verbose=0)[0, 0],
    }
    own = [lambda n=n: PACFeatures(n_jobs=n).transform(X) for n in (-1, 1)]
    peers, others = [], []
    for _ in range(ROUNDS):  # The sides take turns, so that a busy minute slows them all.
        peers.append([clocked(lambda t=t: window_means(t(), sfreq)) for t in transforms.values()])
        others.append([best_time(job, 20) for job in (*own, lambda: fft.rfft(signal))])
    (peer, computing), (ours, alone, floor) = np.min(peers, axis=0).T, np.min(others, axis=0)
    exact = window_means(morlet_transform(signal, sfreq, FREQS), sfreq)
    error = abs(own[0]().to_numpy() / exact - 1)[7:-7]
    print(
        f"PACFeatures, {sfreq} Hz, {minutes} min: {1e3 * ours:.1f} ms\n"
        f"  {peer.min() / ours:.0f} times as fast as {list(transforms)[peer.argmin()]}, the faster "
        f"peer; {peer.min() / alone:.0f} on one thread; {computing.min() / ours:.0f} without the "
        f"peers' time in the kernel\n  {ours / floor:.1f} times one real FFT; "
        f"error median {np.median(error):.3%}, largest {error.max():.2%}"
    )


def main() -> None:
    for rate, length in CASES:
        compare(rate, length)


if __name__ == "__main__":
    main()
