from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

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


@given(st.integers(0, 999))
def test_flat_windows_of_uneven_length_are_those_of_a_plain_loop(seed):
    layout = BlockLayout.plan(sfreq=45.0, window=0.1, n_windows=60, reach=0.5)
    samples = 1.0 * (np.random.default_rng(seed).random((3, layout.n_samples)) < 0.15)
    block = Block(samples, 0, layout, 0, None)
    expected = [[len(set(row[a:b])) == 1 for a, b in pairwise(block.edges)] for row in samples]
    assert block.flat.tolist() == expected


def test_a_block_of_many_short_windows_has_a_length_that_is_quick_to_transform():
    layout = BlockLayout.plan(sfreq=256.0, window=0.1, n_windows=9819, reach=3.0)
    assert layout.n_samples == fft.next_fast_len(layout.n_samples, real=True)
