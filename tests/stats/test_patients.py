import numpy as np
import pytest
from scipy import stats

from statecls.stats import patients


def test_the_jackknife_error_of_a_mean_is_its_standard_error():
    x = np.random.default_rng(0).normal(size=9)
    assert patients.jackknife_error((x.sum() - x) / 8) == pytest.approx(stats.sem(x))


@pytest.mark.parametrize(
    ("interval", "statistic"),
    [(patients.mean_interval, np.mean), (patients.median_interval, np.median)],
)
def test_copies_within_patients_leave_scipys_bootstrap_interval(interval, statistic):
    x = np.random.default_rng(1).gamma(4, size=200)
    expected = stats.bootstrap((x,), statistic, method="percentile", rng=0).confidence_interval
    assert interval(x.repeat(5), np.arange(1000) // 5) == pytest.approx(expected, rel=0.03)


def test_false_alarms_from_one_patient_are_less_certain_than_poisson():
    even = patients.rate_interval(np.full(10, 3.0), np.ones(10))
    lumped = patients.rate_interval(np.r_[30.0, np.zeros(9)], np.ones(10))
    assert even == pytest.approx(stats.chi2.ppf([0.025, 0.975], [60, 62]) / 20)
    assert lumped[0] < even[0] / 2
    assert lumped[1] > 2 * even[1]


def test_counts_of_none_and_of_all_still_get_an_interval():
    assert patients.rate_interval(np.zeros(3), np.ones(3)) == pytest.approx((0, -np.log(0.025) / 3))
    nine = np.array([1.0, 3, 5])
    assert patients.proportion_interval(nine, nine) == pytest.approx((0.025 ** (1 / 9), 1))
