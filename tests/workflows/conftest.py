from datetime import datetime, timedelta
from pathlib import Path

import edfio
import numpy as np
import pytest

from statecls.simulate import waveforms

SFREQ = 128
START = datetime(2031, 12, 31, 23, 56, 10)


@pytest.fixture(scope="session")
def eeg():
    """Makes two channels with a seizure in each `(start, end)`, and 30 s of suppression after."""

    def make(seconds, *seizures, seed=0):
        rng = np.random.default_rng(seed)
        data = waveforms.interictal(rng, 2, seconds * SFREQ, SFREQ)
        for start, end in seizures:
            waveforms.add_seizure(rng, data, SFREQ, (start, end), np.full(2, 4))
            data[:, end * SFREQ : (end + 30) * SFREQ] *= 0.15
        return 30 * data

    return make


@pytest.fixture(scope="session")
def write_piece():
    """Writes seconds `first` to `last` of the data as EDF. Its header is `delay` seconds late."""

    def write(path, data, first=0, last=None, *, delay=0, dated=True, names=("C3", "C4")):
        samples = data[:, first * SFREQ : last and last * SFREQ]
        signals = [
            edfio.EdfSignal(
                row, SFREQ, label=name, physical_dimension="uV", physical_range=(-2000, 2000)
            )
            for row, name in zip(samples, names, strict=True)
        ]
        start = START + timedelta(seconds=first + delay)
        header = edfio.Recording(startdate=start.date() if dated else None)
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(signals, recording=header, starttime=start.time()).write(path)
        return Path(path)

    return write
