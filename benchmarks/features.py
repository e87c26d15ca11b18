"""How much faster PACFeatures is than the same features through its peers, and how close.

Run `python benchmarks/features.py`. Every side turns one channel of 1/f noise in memory into the
63 features of each window.
"""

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
CASES = [(256, 10), (256, 30), (256, 120), (2000, 10), (2000, 30)]  # Hz and minutes.
ROUNDS = 5


def window_means(coefficients: NDArray, sfreq: int) -> NDArray:
    """The 63 features from full-rate coefficients, as one matrix product per window."""
    by_window = coefficients.reshape(len(FREQS), -1, 2 * sfreq).swapaxes(0, 1)
    amplitude, slow = abs(by_window[:, :21]), by_window[:, 21:]
    return (amplitude @ abs(slow.imag / abs(slow)).swapaxes(1, 2)).reshape(-1, 63) / (2 * sfreq)


def compare(sfreq: int, minutes: int) -> None:
    signal = pink_noise(sfreq * minutes * 60)
    X = statecls.windows(statecls.Recording(signal, sfreq))
    transforms = {
        "PyWavelets": lambda: pywt.cwt(signal, 0.8125 * sfreq / FREQS, WAVELET, method="fft")[0],
        "MNE": lambda: tfr_array_morlet(signal[None, None], sfreq, FREQS, 8.07, verbose=0)[0, 0],
    }
    sides = {name: (lambda t=t: window_means(t(), sfreq), 1) for name, t in transforms.items()}
    sides["all cores"] = (lambda: PACFeatures().transform(X), 10)
    sides["one thread"] = (lambda: PACFeatures(n_jobs=1).transform(X), 10)
    sides["FFT"] = (lambda: fft.rfft(signal), 10)
    # The sides take turns, so that a busy minute slows them all.
    rounds = [[best_time(*side) for side in sides.values()] for _ in range(ROUNDS)]
    best = dict(zip(sides, np.min(rounds, axis=0), strict=True))
    peer, ours = min(transforms, key=best.get), best["all cores"]
    exact = window_means(morlet_transform(signal, sfreq, FREQS), sfreq)
    error = abs(PACFeatures().transform(X).to_numpy() / exact - 1)[7:-7]
    print(
        f"PACFeatures, {sfreq} Hz, {minutes} min: {1e3 * ours:.1f} ms, {best[peer] / ours:.0f} times "
        f"as fast as the faster peer, {peer} ({best[peer] / best['one thread']:.0f} on one thread); "
        f"{ours / best['FFT']:.1f} times one real FFT; "
        f"error median {np.median(error):.3%}, largest {error.max():.2%}"
    )


def main() -> None:
    for rate, length in CASES:
        compare(rate, length)


if __name__ == "__main__":
    main()
