import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from statecls.stats.curves import correlate, fit_beta

TIMES = np.arange(2.0, 80, 4)


def curve(t, height, beta):
    return height * beta * t * np.exp(-beta * t)


@given(st.floats(1, 12), st.floats(3, 70))
def test_an_exact_curve_gives_back_its_height_and_peak_time(height, peak):
    fit = fit_beta(TIMES, curve(TIMES, height, 1 / peak))
    assert tuple(fit) == pytest.approx((height, 1 / peak, 1), rel=1e-3)


def test_noisy_points_get_scipys_least_squares_fit():
    values = curve(TIMES, 9, 0.06) + np.random.default_rng(0).normal(0, 0.5, TIMES.size)
    expected, _ = curve_fit(curve, TIMES[1:], values[1:], (9, 0.06))
    values[0] = np.nan
    assert fit_beta(TIMES, values)[:2] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("values", [TIMES, 0 * TIMES, np.where(TIMES < 12, TIMES, np.nan)])
def test_a_ramp_a_flat_line_and_three_points_have_no_fit(values):
    assert np.isnan(fit_beta(TIMES, values)).all()


def test_correlation_skips_missing_pairs_and_needs_three():
    assert correlate([1, 2, 3, 4], [1, 3, 2, np.nan]) == pytest.approx((0.5, 2 / 3, 3))
    assert np.isnan(correlate([1, 2], [1, 3]).r)
    assert np.isnan(correlate([1, 2, 3], [5, 5, 5]).r)


def test_repeated_pairs_of_a_patient_count_once_in_p():
    x, y = np.random.default_rng(0).normal(size=(2, 6))
    repeated = correlate(x.repeat(20), y.repeat(20), np.arange(120) // 20)
    assert repeated[:2] == pytest.approx(correlate(x, y)[:2])
