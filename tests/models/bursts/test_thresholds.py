"""The searches that run on whole arrays, against plain loops."""

from itertools import groupby

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from statecls.models.bursts.artifacts import jump_mask
from statecls.models.bursts.thresholds import local_thresholds

STEP = 0.1


def envelope(rng, size):
    """Bursts and suppressions whose contrast fades in and out, with some artifact."""
    bursting = np.repeat(np.arange(size) % 2, rng.integers(5, 60, size))[:size]
    contrast = 1 + np.maximum(rng.uniform(0, 20) * np.sin(np.arange(size) / 900), 0)
    values = np.where(bursting, contrast, 1) * rng.lognormal(0, 0.15, size)
    values[rng.integers(size, size=5)] = np.nan
    return values


def own_threshold(block):
    filled, valid = np.nan_to_num(block), np.sort(block[block > 0])
    sustained = ndimage.grey_opening(filled, 10)
    quantiles = (6 * 1.5 / (len(valid) * STEP), 0.995)
    low, high = (np.log(valid[int(q * (len(valid) - 1))]) for q in quantiles)
    highest = ndimage.maximum_filter1d(sustained, 51, mode="constant")
    best, levels = 0, None
    for candidate in np.exp(np.arange(low, high, 0.15)):
        clear, n_unclear = [], 0
        for is_below, group in groupby(range(len(block)), lambda i, c=candidate: block[i] < c):
            run = list(group)
            start, stop = run[0], run[-1] + 1
            if is_below and len(run) >= 15 and start >= 26 and stop + 25 < len(block):
                quiet = np.exp(np.log(block[run]).mean())
                active = min(highest[start - 26], highest[stop + 25])
                if active > max(candidate, 3.5 * quiet) and len(run) < 1200:
                    clear.append((quiet, active))
                elif active:
                    n_unclear += 1
        if len(clear) >= 6 and len(clear) - n_unclear > best:
            best, levels = len(clear) - n_unclear, np.median(clear, axis=0)
        if best >= 9 and candidate > levels[1] / 2:
            break
    return np.nan if levels is None else levels[0] ** 0.7 * levels[1] ** 0.3


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(3000, 9000))
def test_each_block_gets_the_threshold_that_a_loop_over_its_stretches_finds(seed, size):
    values = envelope(np.random.default_rng(seed), size)
    blocks = np.array_split(values, round(size / 1800))
    sizes = np.array([len(block) for block in blocks])
    own = np.nan_to_num([own_threshold(block) for block in blocks], nan=1.23)
    expected = np.interp(np.arange(size), np.cumsum(sizes) - sizes / 2, own)
    np.testing.assert_allclose(local_thresholds(1.23, values, STEP), expected)


@given(st.integers(0, 999), st.integers(30, 400))
def test_jumps_are_those_that_a_median_over_all_windows_finds(seed, size):
    rng = np.random.default_rng(seed)
    jump, peak = rng.lognormal(0, 0.8, size), rng.lognormal(2.5, 0.5, size)
    jump[rng.integers(size, size=3)] *= 30
    local = ndimage.maximum_filter1d(ndimage.median_filter(jump, 11), 23)
    expected = (jump > 8 * local) & (jump > 0.7 * peak)
    np.testing.assert_array_equal(jump_mask(peak, jump, STEP), expected)
