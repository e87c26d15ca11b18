import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from statecls._core.signals import ArraySignal, alike_signals, read_together, weighted_sum
from statecls._core.timeline import JoinedSignal
from statecls._core.units import ScaledSignal

DATA = np.random.default_rng(0).normal(size=(3, 30))
DATA[1, 12] = np.nan


def held(samples, sfreq=10.0):
    return ArraySignal("a", sfreq, len(samples), "uV", samples)


def joined(samples, cut):
    return JoinedSignal("j", 10.0, 30, "uV", (held(samples[:cut]), held(samples[cut:])), (0, cut))


A, B, C = map(held, DATA)
CASES = {
    "arrays": ([A, B, C], DATA),
    "pairs": (
        [
            weighted_sum("p", [(1, first), (-1, second)])
            for first, second in [(A, B), (B, C), (A, C)]
        ],
        DATA[[0, 1, 0]] - DATA[[1, 2, 2]],
    ),
    "weighted": (
        [weighted_sum("w", [(2, A), (-0.5, other)]) for other in (B, C)],
        2 * DATA[0] - 0.5 * DATA[1:],
    ),
    "scaled": (
        [ScaledSignal("s", 10.0, 30, "uV", *pair) for pair in [(A, 2.0), (B, -3.0)]],
        DATA[:2] * [[2], [-3]],
    ),
    "joined": ([joined(row, 11) for row in DATA], DATA),
    "joined at different samples": ([joined(DATA[0], 11), joined(DATA[1], 12)], DATA[:2]),
    "of several classes": ([joined(DATA[0], 11), B], DATA[:2]),
}


@pytest.mark.parametrize("case", CASES)
@given(start=st.integers(0, 30), length=st.integers(0, 30))
def test_signals_that_are_read_together_give_their_own_samples_in_a_new_array(case, start, length):
    signals, expected = CASES[case]
    stop = min(start + length, 30)
    samples = read_together(signals, start, stop)
    assert_array_equal(samples, expected[:, start:stop])
    assert not np.shares_memory(samples, DATA)


def test_signals_are_grouped_by_rate_and_length():
    signals = [A, held(DATA[0], 5.0), B, held(DATA[0, :29])]
    assert alike_signals(signals) == [[0, 2], [1], [3]]
