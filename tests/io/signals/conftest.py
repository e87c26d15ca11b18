import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from statecls.io.signals import libraries


@pytest.fixture(scope="session")
def counts():
    """Makes seeded 16-bit noise, as channels x samples."""

    def make(n_channels, n_samples, seed=0):
        rng = np.random.default_rng(seed)
        return rng.integers(-300, 300, (n_channels, n_samples)).astype("<i2")

    return make


@pytest.fixture(scope="session")
def check_lazy():
    """Checks that signals pickle small, and that copies give any range correctly in threads."""

    def check(recording):
        content = pickle.dumps(recording.available)
        assert len(content) < 3000 + 300 * len(recording.available)
        whole = [signal.read(0, signal.n_samples) for signal in recording.available]
        libraries._entries.clear()  # The copies have to open the files again, as in a new process.
        rng = np.random.default_rng(0)
        jobs = [
            (signal, samples, *sorted(rng.integers(0, len(samples) + 2, 2).tolist()))
            for signal, samples in zip(pickle.loads(content), whole, strict=True)
            for _ in range(6)
        ]
        with ThreadPoolExecutor(3) as pool, pytest.MonkeyPatch.context() as patch:
            patch.setattr(libraries, "_MAX_VALUES_AT_ONCE", 900)  # Some ranges take several reads.
            parts = list(pool.map(lambda job: job[0].read(*job[2:]), jobs))
        for part, (_, samples, start, stop) in zip(parts, jobs, strict=True):
            assert_array_equal(part, samples[start:stop])

    return check
