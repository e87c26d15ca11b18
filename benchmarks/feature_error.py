"""How far the fast engine of PACFeatures is from the full-rate one, on real recordings.

Run `python benchmarks/feature_error.py FILE...`. It takes each file's first four channels, one
at a time, and gives the error of each window's worst feature.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import statecls
from statecls.features import PACFeatures


def errors(recording: statecls.Recording, channel: str) -> np.ndarray:
    X = statecls.windows(recording)
    fast, exact = (PACFeatures(channel=channel, engine=e).transform(X) for e in ("fast", "pywt"))
    return abs(fast / exact - 1).max(axis=1).dropna().to_numpy()


def main(*files: str) -> None:
    warnings.simplefilter("ignore", statecls.DataWarning)
    for file in files:
        recording = statecls.read(file)
        found = np.concatenate([errors(recording, name) for name in recording.channels[:4]])
        print(
            f"{Path(file).name}, {recording.sfreq:g} Hz: {len(found)} windows, "
            f"median {np.median(found):.2%}, largest {found.max():.2%}, {sum(found > 0.01)} over 1%"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
