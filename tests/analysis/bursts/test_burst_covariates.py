import numpy as np
import pandas as pd
import pytest
from scipy import io, special

from statecls.analysis.bursts.covariate_analysis import suppressed_period
from statecls.analysis.bursts.covariates import (
    compare_amplitudes,
    compare_onset_offset,
    duration_surface,
    regress_depth,
)
from statecls.analysis.bursts.interpolation import covariate_at
from statecls.errors import InputError


def test_the_authors_data_gives_their_correlation(shared_data):
    stored = io.loadmat(shared_data / "bursts" / "hypothermia_bsp.mat")
    result = regress_depth(stored["x"], stored["y"])
    assert result.bsp.size == 3716
    assert result.r == pytest.approx(-0.744, abs=5e-4)
    expected = np.corrcoef(stored["x"], special.logit(stored["y"]))[0, 1]
    assert result.r_logit == pytest.approx(expected)


def test_the_regression_recovers_a_logistic_curve():
    x = np.r_[np.linspace(18, 34, 30), np.nan]
    result = regress_depth(x, special.expit(10 - 0.4 * x))
    assert (result.intercept, result.slope, result.r_logit) == pytest.approx((10, -0.4, -1))


@pytest.mark.parametrize(("name", "between"), [("temp", 15), ("Propofol (mg/kg/h)", 10)])
def test_a_dose_is_a_step_a_temperature_a_line_and_neither_is_extrapolated(name, between):
    found = covariate_at(pd.Series({60: 10, 120: 20}, name=name), [59, 60, 90, 120, 121])
    np.testing.assert_equal(found, [np.nan, 10, between, 20, np.nan])


def test_empirical_and_weibull_surfaces_match_the_true_one_under_censoring():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 4, 8000)
    full, limit = 3 * np.exp(0.4 * x) * rng.weibull(1.5, x.size), rng.exponential(15, x.size)
    surface = duration_surface(x, np.minimum(full, limit), full > limit)
    true = 1 - np.exp(
        -((surface.durations / (3 * np.exp(0.4 * surface.covariate[:, None]))) ** 1.5)
    )
    assert np.nanmean(np.abs(surface.empirical - true)) < 0.02
    assert (surface.fit.shape, surface.fit.slope) == pytest.approx((1.5, 0.4), rel=0.05)
    assert surface.r_squared > 0.99


def test_amplitudes_of_the_outer_thirds_get_the_exact_test():
    result = compare_amplitudes(range(9), [1, 2, 3, 50, 50, 50, 4, 5, 6])
    assert (list(result.low), list(result.high)) == ([1, 2, 3], [4, 5, 6])
    assert (result.statistic, result.p) == pytest.approx((1, 2 / 20))


def test_onset_and_offset_are_paired():
    result = compare_onset_offset([31, 22, 36, 30], [30, 20, 33, np.nan])
    assert (result.difference, result.t) == pytest.approx((2, 2 * np.sqrt(3)))
    assert result.p == pytest.approx(1 - np.sqrt(12 / 14))


def test_suppression_that_outlasts_the_recording_has_no_offset():
    depth = pd.DataFrame({"onset": [0.0, 1, 2, 3], "bsp": [0.01, 0.3, 0.6, np.nan]})
    np.testing.assert_equal(suppressed_period(depth), (1, np.nan))


@pytest.mark.parametrize("n", [0, 1, 20])
def test_no_data_or_a_constant_covariate_gives_no_number(n):
    x, y = np.full(n, 36.6), np.linspace(0.1, 0.9, n)
    found = regress_depth(x, y).r, compare_amplitudes(x, y).p, compare_onset_offset(x, x).p
    assert np.isnan(found).all()
    assert duration_surface(x, y).fit is None


def test_mistaken_arguments_are_refused():
    with pytest.raises(InputError, match="covariate first"):
        regress_depth([0.1, 0.5], [30, 20])
    with pytest.raises(InputError, match="2 and 1 values"):
        compare_onset_offset([1, 2], [1])
    with pytest.raises(InputError, match="wholly below"):
        compare_amplitudes([], [], low=(15, 28), high=(27, 34))


def test_amplitudes_are_tested_within_patients():
    rng, patients = np.random.default_rng(0), np.arange(1200) // 200
    x = rng.beta(1 + patients, 6 - patients) * 0.5 + rng.random(1200) * 0.5
    sizes = rng.lognormal(patients, 0.3)  # The warmer patients have the higher gain.
    assert compare_amplitudes(x, sizes).p < 0.001
    assert compare_amplitudes(x, sizes, patients=patients).p > 0.05
    x = rng.random(1200)
    planted = compare_amplitudes(x, sizes * np.exp(x), patients=patients)
    assert (planted.p, planted.n_patients) == (2 / 2**6, 6)
    assert np.isnan(compare_amplitudes(x, sizes, patients=np.zeros(1200)).p)
