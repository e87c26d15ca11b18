from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from statecls.dsp.arrays import (
    interpolate_nans,
    moving_max,
    moving_mean,
    moving_min,
    nan_mean,
    nan_median,
    true_runs,
    without_short_peaks,
)


@given(st.lists(st.booleans()))
def test_runs_are_those_of_a_plain_loop(flags):
    groups = [list(group) for on, group in groupby(range(len(flags)), flags.__getitem__) if on]
    assert true_runs(np.array(flags, bool)).tolist() == [[g[0], g[-1] + 1] for g in groups]


@pytest.mark.parametrize("axis", [0, 1])
def test_means_and_medians_skip_nan_as_pandas_does(axis):
    values = np.random.default_rng(0).normal(size=(9, 8))
    values[values > 0.5] = values[2] = values[:, 3] = np.nan
    np.testing.assert_allclose(nan_mean(values, axis), pd.DataFrame(values).mean(axis=axis))
    np.testing.assert_allclose(nan_median(values, axis), pd.DataFrame(values).median(axis=axis))


def test_nans_are_interpolated_linearly_and_the_ends_held():
    holed = np.array([np.nan, 1, np.nan, np.inf, 4, np.nan])
    assert interpolate_nans(holed).tolist() == [1, 1, 2, 3, 4, 4]
    assert interpolate_nans(np.full(3, np.nan)).tolist() == [0, 0, 0]


@given(st.integers(1, 40), st.integers(1, 25), st.booleans())
def test_moving_extremes_and_the_opening_are_scipys(length, size, as_mask):
    values = np.random.default_rng(length).normal(size=(2, length))
    values = values > 0 if as_mask else values
    pairs = [
        (moving_max(values, size), ndimage.maximum_filter1d(values, size, mode="nearest")),
        (moving_min(values, size), ndimage.minimum_filter1d(values, size, mode="nearest")),
        (
            without_short_peaks(values, size),
            ndimage.grey_opening(values, (1, size), mode="nearest"),
        ),
    ]
    for ours, expected in pairs:
        np.testing.assert_array_equal(ours, expected, strict=True)


@pytest.mark.parametrize("size", [1, 3, 5, 7, 15, 39, 41, 1001])
def test_the_moving_mean_is_that_of_pandas(size):
    values = np.random.default_rng(0).normal(size=(20, 3))
    values[values > 0.5] = values[4:12, 0] = np.nan
    expected = pd.DataFrame(values).rolling(size, min_periods=1, center=True).mean()
    np.testing.assert_allclose(moving_mean(values, size), expected)
