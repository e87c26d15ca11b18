import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from statecls.errors import InputError
from statecls.stats.repeated import friedman, repeated_anova


def noise(n, k, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(n, k)))


@given(st.integers(3, 12), st.integers(0, 99))
def test_with_two_conditions_the_anova_is_the_paired_t_test(n, seed):
    table = noise(n, 2, seed)
    test, peer = repeated_anova(table), stats.ttest_rel(table[1], table[0])
    assert test.statistic == pytest.approx(peer.statistic**2)
    assert [test.p, test.p_corrected, test.pairs["p"][0]] == pytest.approx([peer.pvalue] * 3)


def test_the_anova_agrees_with_a_regression_on_subjects_and_conditions():
    table = noise(7, 4) + np.arange(4) / 2
    subjects, conditions = np.kron(np.eye(7), np.ones((4, 1))), np.tile(np.eye(4)[:, 1:], (7, 1))
    design, y = np.hstack([subjects, conditions]), table.to_numpy().ravel()
    (_, (reduced,), *_), (beta, (full,), *_) = (np.linalg.lstsq(x, y) for x in (subjects, design))
    t = beta[-1] / np.sqrt(full / 18 * np.linalg.inv(design.T @ design)[-1, -1])
    test = repeated_anova(table)
    assert test.df == (3, 18)
    assert test.statistic == pytest.approx((reduced - full) / 3 / (full / 18))
    assert test.pairs["p"][2] == pytest.approx(6 * 2 * stats.t.sf(abs(t), 18))


@given(st.integers(3, 6), st.integers(0, 99))
def test_friedman_agrees_with_scipy_despite_ties(k, seed):
    table = noise(9, k, seed).round()
    test = friedman(table)
    assert (test.statistic, test.p) == pytest.approx(
        tuple(stats.friedmanchisquare(*table.to_numpy().T)), abs=1e-6
    )


def test_dunn_has_its_closed_form_when_all_subjects_rank_alike():
    pairs = friedman(pd.DataFrame([[1, 5, 6]] * 8)).pairs
    assert pairs["statistic"].tolist() == pytest.approx([2, 4, 2])
    assert pairs["p"][0] == pytest.approx(3 * 0.0455, abs=1e-4)


def test_subjects_that_lack_a_condition_are_left_out():
    table = noise(3, 3)
    table.iloc[0, 0] = np.nan
    assert repeated_anova(table).n == 2
    with pytest.raises(InputError, match="two or more"):
        friedman(table[:2])


def test_paired_p_values_are_scipys_times_the_number_of_pairs():
    table = noise(8, 3) * [1, 1, 5] + [0, 2, 0]
    expected = 3 * stats.ttest_rel(table[0], table[1]).pvalue
    assert repeated_anova(table).pairs["p_paired"][0] == pytest.approx(expected)
