import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from statecls import Recording
from statecls._core.signals import ArraySignal
from statecls.report.common import envelope as module
from statecls.report.common.envelope import envelopes, window_peaks


def extreme(function, values):
    finite = values[np.isfinite(values)]
    return function(finite) if finite.size else np.nan


@given(st.integers(0, 99), st.integers(1, 300), st.integers(0, 20), st.integers(21, 40))
def test_the_envelope_equals_a_loop_over_columns(seed, columns, start, end):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=240)
    samples[rng.integers(240, size=30)] = rng.choice([np.nan, np.inf], 30)
    recording = Recording(samples, 8, segments=[(2, 12), (20, 40)])
    times = np.r_[np.arange(2, 12, 1 / 8), np.arange(20, 40, 1 / 8)]
    ((_, low, high),) = envelopes(recording, (start, end), columns)
    column = np.floor((times - start) * len(low) / (end - start) + 1e-9)
    assert_array_equal(low, [extreme(min, samples[column == i]) for i in range(len(low))])
    assert_array_equal(high, [extreme(max, samples[column == i]) for i in range(len(low))])


def test_the_signal_is_read_once_in_chunks_that_do_not_change_the_result(monkeypatch):
    recording = Recording(np.random.default_rng(0).normal(size=1000), 10)
    whole = envelopes(recording, (0, 100), 7)
    sizes, read = [], ArraySignal.read
    monkeypatch.setattr(module, "_CHUNK_SAMPLES", 64)
    monkeypatch.setattr(ArraySignal, "read", lambda s, a, b: sizes.append(b - a) or read(s, a, b))
    assert_array_equal(envelopes(recording, (0, 100), 7), whole)
    assert (max(sizes), sum(sizes)) == (64, 1000)


def test_a_slow_channel_keeps_each_sample_and_has_no_holes():
    fast = ArraySignal("fast", 100, 1000, "", np.zeros(1000))
    slow = ArraySignal("slow", 0.7, 7, "", np.arange(7.0))
    _, low, high = envelopes(Recording([fast, slow]), (0, 10), 500)[1]
    assert_array_equal([low, high], [np.arange(7)] * 2)


@given(st.integers(0, 99), st.integers(1, 200))
def test_window_peaks_equal_a_loop_over_columns(seed, columns):
    rng = np.random.default_rng(seed)
    onsets = np.r_[np.arange(0.0, 30, 2), np.arange(51.0, 90, 2)]
    values = np.where(rng.random(onsets.size) < 0.2, np.nan, rng.random(onsets.size))
    edges, peaks = window_peaks(onsets, 2.0, values[:, None], (5, 80), columns)
    inside = (onsets < edges[1:, None] - 1e-9) & (onsets + 2 > edges[:-1, None] + 1e-9)
    assert_array_equal(peaks[:, 0], [extreme(max, values[rows]) for rows in inside])
