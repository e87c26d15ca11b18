import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls import InputError
from statecls.features import WindowContext


@given(st.lists(st.integers(2, 9), min_size=1, max_size=3), st.integers(0, 99))
def test_context_equals_shifting_within_each_recording(table, sizes, seed):
    X = table(*(np.random.default_rng(seed + n).normal(size=(n, 2)) for n in sizes))
    shifted = [X.groupby("recording").shift(by).fillna(X) for by in (1, -1)]
    ours = WindowContext((-1, 1)).fit_transform(X.sample(frac=1, random_state=seed)).loc[X.index]
    np.testing.assert_array_equal(ours, pd.concat([X, *shifted], axis=1))


def test_context_stops_at_a_gap_and_a_nan_affects_only_its_row(table):
    X = table(np.array([[0.0], [np.nan], [2], [3], [4], [5]])).drop(index=8.0, level="onset")
    result = WindowContext((1,)).fit_transform(X.set_axis(["x"], axis=1))
    np.testing.assert_array_equal(result["x@+1"], [0, 2, 3, 3, 5])


def test_offsets_must_be_whole_numbers(table):
    with pytest.raises(InputError, match="whole numbers"):
        WindowContext((0.5,)).fit_transform(table(np.ones((3, 1))))
