from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls.models import ContrastThreshold
from statecls.models.dropouts import fill_short_dropouts, lost_signal, skip_short_dropouts


@pytest.mark.parametrize(
    ("signal", "source_rows"),
    [("x..x", [0, 0, 0, 3]), ("x...x", [0, 1, 2, 3, 4]), (".xx.", [1, 1, 2, 2]), ("..", [0, 1])],
)
def test_only_a_short_loss_beside_signal_is_skipped(signal, source_rows):
    has_signal = np.array(list(signal)) == "x"
    (decoded,), found = skip_short_dropouts([np.arange(len(signal))], has_signal, 2.0)
    assert (list(decoded), list(found)) == (sorted(set(source_rows)), source_rows)


@given(st.lists(st.booleans(), min_size=1, max_size=20), st.booleans())
def test_lost_signal_and_filled_values_equal_a_plain_loop(missing, finished):
    lost, filled = [], []
    for is_missing, run in groupby(missing):
        start, size = len(lost), len(list(run))
        is_short = start > 0 and 2 * size <= 4
        ends_recording = finished and start + size == len(missing)
        lost += [is_missing and (not is_short or ends_recording)] * size
        if is_missing:
            filled += [start - 1 if is_short else np.nan] * size
        else:
            filled += range(start, start + size)
    assert lost_signal(np.array(missing), 2.0, finished=finished).tolist() == lost
    values = np.where(missing, np.nan, np.arange(len(missing)))[:, None]
    np.testing.assert_array_equal(fill_short_dropouts(values, 2.0, 4.0)[:, 0], filled)


@pytest.mark.parametrize(("n_missing", "n_artifact"), [(4, 0), (5, 5)])
def test_a_segmenter_bridges_less_than_half_a_second(n_missing, n_artifact):
    envelope = np.full((100, 1), 20.0)
    envelope[50 : 50 + n_missing] = np.nan
    assert np.sum(ContrastThreshold().predict(envelope, lengths=[100]) == "artifact") == n_artifact
