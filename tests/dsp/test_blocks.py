import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from statecls.dsp.blocks import Block, BlockLayout

LAYOUT = BlockLayout.plan(sfreq=10.0, window=1.0, n_windows=6, reach=2.0)


@given(st.integers(0, 20), st.integers(2, 80))
def test_a_block_mirrors_what_the_segment_lacks_and_leaves_the_samples_alone(before, length):
    samples = 1000 + np.random.default_rng(length).normal(size=length)
    samples.flags.writeable = False
    expected = np.pad(samples, (before, LAYOUT.n_samples - before - length), "reflect")
    block = Block(samples, before, LAYOUT, 0, None)
    np.testing.assert_allclose(block.samples, expected - samples.mean(), atol=1e-6)


def test_windows_with_a_nan_are_missing_and_constant_ones_flat():
    samples = np.arange(100.0)
    samples[[5, 31]], samples[45], samples[60:70] = np.nan, np.inf, 3
    block = Block(samples, 0, LAYOUT, 0, None)
    assert np.flatnonzero(block.missing).tolist() == [1, 2]
    assert np.flatnonzero(block.flat).tolist() == [4]
    np.testing.assert_allclose(np.diff(block.samples[:60]), 1, atol=1e-5)
