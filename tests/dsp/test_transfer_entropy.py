from collections import Counter
from math import log

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls.dsp.symbolic_entropy import transfer_entropy
from statecls.errors import InputError

BOTH = [(0, 1), (1, 0)]


def counted(x, y, delay, lag):
    def symbols(row):
        ends = range(2 * delay, len(row))
        return [tuple(sorted(range(3), key=lambda k: row[t - (2 - k) * delay])) for t in ends]

    def open_after(*known):
        joint = Counter(zip(symbols(y)[lag:], *(k[:-lag] for k in known), strict=True))
        given = Counter(key[1:] for key in joint.elements())
        return -sum(n * log(n / given[key[1:]]) for key, n in joint.items())

    past, half = symbols(y), len(x) - len(x) // 2
    own = open_after(past)
    ste, chance = (own - open_after(past, symbols(s)) for s in (x, [*x[half:], *x[:half]]))
    return (ste - chance) / own


@given(st.integers(0, 999), st.integers(80, 120))
def test_the_result_is_that_of_a_naive_count_even_with_ties(seed, n):
    x, y = data = np.random.default_rng(seed).normal(size=(2, n)).round(1)
    found = transfer_entropy(data, 256, [(0, 1)], max_delay=3 / 256, max_lag=8 / 256)
    sizes = [abs((x - x.mean())[:-k] @ (y - y.mean())[k:]) for k in range(1, 9)]
    lag = round(found.lag[0] * 256)
    assert sizes[lag - 1] == pytest.approx(max(sizes))
    assert found.nste[0] == pytest.approx(max(counted(x, y, delay, lag) for delay in (1, 2, 3)))


@pytest.mark.parametrize(("sfreq", "sign"), [(200, 1), (500, -1)])
def test_a_driver_and_its_lag_in_seconds_are_found_at_any_rate_and_polarity(sfreq, sign):
    data = np.random.default_rng(0).normal(size=(2, 10 * sfreq))
    data[1] += sign * np.roll(data[0], sfreq // 20)
    found = transfer_entropy(data, sfreq, BOTH)
    assert found.lag[0] == 0.05
    assert found.nste[0] > 3 * found.nste[1]


def test_flow_between_chaotic_maps_runs_from_driver_to_response():
    x, y, rows = 0.3, 0.6, []
    for _ in range(3000):
        mixed = 0.4 * x + 0.6 * y
        x, y = 3.99 * x * (1 - x), 3.99 * mixed * (1 - mixed)
        rows.append((x, y))
    forward, backward = transfer_entropy(np.transpose(rows), 256, BOTH).nste
    assert forward > 2 * backward


def test_the_delay_search_lifts_unrelated_signals_above_zero():
    data, pairs = np.random.default_rng(0).normal(size=(41, 2560)), [(i, i + 1) for i in range(40)]
    assert abs(transfer_entropy(data, 256, pairs, max_delay=1 / 256).nste.mean()) < 0.002
    assert 0.004 < transfer_entropy(data, 256, pairs).nste.mean() < 0.012


def test_flat_and_missing_rows_give_nan_and_a_short_stretch_is_refused():
    data = np.random.default_rng(0).normal(size=(3, 512))
    data[1], data[2, 9] = 0, np.nan
    assert np.isnan(transfer_entropy(data, 256, [(0, 1), (2, 0)]).nste).all()
    with pytest.raises(InputError, match="too short"):
        transfer_entropy(data[:, :256], 256, BOTH)
