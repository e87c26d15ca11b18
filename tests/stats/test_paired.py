import numpy as np
import pytest
from scipy import stats

from statecls.stats import paired_difference


def test_the_interval_approaches_the_normal_one_whatever_the_patients_share():
    rng = np.random.default_rng(0)
    shared, gain = 100 * rng.normal(size=300), rng.normal(1, 1, 300)
    result = paired_difference(shared + gain, shared)
    half = 1.96 * gain.std() / np.sqrt(300)
    assert result.ci == pytest.approx((gain.mean() - half, gain.mean() + half), abs=0.01)


def test_pairs_with_a_nan_are_left_out_and_one_pair_has_no_interval():
    result = paired_difference([1, np.nan, 3], [0.5, 1, np.nan])
    assert (result.mean, result.n) == (0.5, 1)
    assert np.isnan(result.ci).all()


def test_a_handful_of_pairs_get_students_interval():
    gain = np.random.default_rng(1).normal(size=6)
    expected = stats.ttest_1samp(gain, 0).confidence_interval()
    assert paired_difference(gain, np.zeros(6)).ci == pytest.approx(expected)
