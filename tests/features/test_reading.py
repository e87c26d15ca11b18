import numpy as np
import pytest

from statecls import Recording
from statecls.features.channels import Channel
from statecls.features.reading import BlockReader, block_jobs


@pytest.mark.parametrize(("offset", "on_grid"), [(0.0, True), (0.0, False), (0.7, False)])
def test_each_window_is_read_once_and_holds_its_own_samples(offset, on_grid):
    samples = np.random.default_rng(0).normal(size=500)
    recording = Recording(samples, 10, segments=[(0, 21), (30.5, 59.5)])
    onsets = offset + np.array([44.5, 0, 18, 30.5, 2, 56.5, 8])
    first_samples = np.round(10 * np.where(onsets > 21, onsets - 9.5, onsets)).astype(int)
    reader = BlockReader(recording, Channel(recording.signals[0], None), 2.0, reach=1.0)
    jobs = block_jobs(recording, onsets, 2.0, 4, on_grid=on_grid)
    assert [job.rows.tolist() for job in jobs] == [[1, 4], [6], [2], [3], [0], [5]]
    for job in jobs:
        block = reader.read(job.position)
        for row, window in zip(job.rows, job.windows, strict=True):
            read = block.samples[block.edges[window] : block.edges[window + 1]]
            expected = samples[first_samples[row] :][:20]
            np.testing.assert_allclose(np.diff(read), np.diff(expected), atol=1e-5)
