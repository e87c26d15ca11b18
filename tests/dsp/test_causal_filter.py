import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from statecls.dsp.causal_filter import causal_band_pass


@pytest.mark.parametrize("sfreq", [20, 100, 160, 173.61, 256, 2000])
def test_it_equals_scipys_recursive_filter(sfreq):
    samples = np.random.default_rng(0).normal(size=(3, round(12 * sfreq))).cumsum(axis=1)
    sections = [butter(1, 0.5, "highpass", fs=sfreq, output="sos")]
    if sfreq > 150:
        sections.append(butter(4, 70, fs=sfreq, output="sos"))
    expected = sosfilt(np.vstack(sections), samples)
    np.testing.assert_allclose(causal_band_pass(samples, sfreq, 0.5, 70), expected, atol=1e-4)


def test_nothing_shows_before_a_step():
    filtered = causal_band_pass(np.repeat([0.0, 100.0], 500), 256, 0.5, 70)
    assert not filtered[:500].any()
    assert filtered[500:510].max() > 90


def test_a_signal_too_slow_for_either_edge_is_left_as_it_is():
    samples = np.array([1.0, 4.0, 2.0, 8.0])
    np.testing.assert_allclose(causal_band_pass(samples, 1, 0.5, 70), samples)
