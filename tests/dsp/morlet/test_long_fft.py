import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecls.dsp.morlet.long_fft import from_spectrum, low_spectrum, phase_ramps


@given(st.integers(1, 60), st.sampled_from([1, 4, 12, 32, 100, 128]), st.floats(0.002, 0.7))
def test_the_low_bins_are_those_of_the_whole_fft(length, multiple, share):
    samples = np.random.default_rng(length).normal(size=length * multiple).astype(np.float32)
    n_bins = max(int(share * len(samples)), 1)
    expected = np.fft.rfft(samples.astype(float), norm="forward")[:n_bins]
    np.testing.assert_allclose(low_spectrum(samples, n_bins), expected, atol=1e-5)


@pytest.mark.parametrize("cycles", [850, 1000, 1700, 2400, 4799])
def test_a_fast_tone_does_not_fold_onto_the_low_bins(cycles):
    tone = np.cos(2 * np.pi * cycles * np.arange(9600) / 9600).astype(np.float32)
    assert abs(low_spectrum(tone, 400)).max() < 5e-6


@given(st.integers(1, 500), st.integers(1, 500))
def test_the_inverse_is_that_of_one_long_fft(size, n_bins):
    rng = np.random.default_rng(size)
    bins = (rng.normal(size=(2, n_bins)) + 1j * rng.normal(size=(2, n_bins))).astype(np.complex64)
    expected = np.fft.ifft(bins.astype(complex), size, norm="forward")
    np.testing.assert_allclose(from_spectrum(bins, size), expected, atol=1e-4)


@pytest.mark.parametrize("n_rows", [1, 3, 4, 6])
@pytest.mark.parametrize(("size", "n_bins"), [(960, 20), (960, 400), (961, 20)])
def test_a_stack_of_rows_is_transformed_row_by_row(n_rows, size, n_bins):
    samples = np.random.default_rng(0).normal(size=(n_rows, size)).astype(np.float32)
    bins = np.fft.rfft(samples.astype(float), norm="forward")[:, :n_bins]
    np.testing.assert_allclose(low_spectrum(samples, n_bins), bins, atol=1e-5)
    expected = np.fft.ifft(bins, 480, norm="forward")
    np.testing.assert_allclose(from_spectrum(bins, 480), expected, atol=1e-5)


@pytest.mark.parametrize("n_steps", [1, 2, 99, 100, 101, 5000])
def test_phase_ramps_are_the_exponential(n_steps):
    cycles = np.array([0, -0.37, 1e-4])
    expected = np.exp(2j * np.pi * np.outer(cycles, np.arange(n_steps)))
    np.testing.assert_allclose(phase_ramps(cycles, n_steps), expected, atol=1e-10)
    np.testing.assert_allclose(phase_ramps(cycles[1], n_steps), expected[1], atol=1e-10)
