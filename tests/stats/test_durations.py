import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from statecls import InputError, StateSequence
from statecls.stats import duration_table, fit_gamma
from statecls.stats.durations import kaplan_meier


def seizure(seconds, censored=False):
    rows = [(0, 10, "interictal"), (10, seconds, "ictal")]
    return StateSequence(rows, [(0, 10 + seconds + (0 if censored else 5))])


@settings(max_examples=10)
@given(st.lists(st.integers(1, 100), min_size=1, max_size=12))
def test_without_censoring_median_and_mean_are_the_ordinary_ones(seconds):
    row = duration_table(map(seizure, seconds)).loc["ictal"]
    assert (row["n"], row["n_censored"]) == (len(seconds), 0)
    assert (row["median"], row["mean"]) == pytest.approx((np.median(seconds), np.mean(seconds)))


def test_censored_episodes_count_as_at_least_that_long():
    seconds, censored = [5, 6, 10, 20, 30], [True, True, False, False, False]
    row = duration_table(map(seizure, seconds, censored)).loc["ictal"]
    fit = fit_gamma(seconds, censored)
    assert row.to_dict() == {
        "n": 5,
        "n_censored": 2,
        "median": 20,
        "mean": pytest.approx(fit.mean),
        "shape": fit.shape,
        "shape_low": fit.shape_ci[0],
        "shape_high": fit.shape_ci[1],
        "rate": fit.rate,
        "rate_low": fit.rate_ci[0],
        "rate_high": fit.rate_ci[1],
        "p_exponential": fit.p_exponential,
        "n_fitted": 5,
        "n_patients": 1,
        "min_duration": 0,
        "step": 0,
    }


def test_estimates_from_too_few_episodes_are_nan():
    table = duration_table(seizure(30))
    assert table.loc["ictal"].dropna().to_dict() == {
        "n": 1,
        "n_censored": 0,
        "median": 30,
        "mean": 30,
    }
    assert table.loc["interictal"].dropna().to_dict() == {"n": 1, "n_censored": 1}


def test_rows_follow_the_seizure_cycle_and_leave_unscored_out():
    states = ["burst", "postictal", "unscored", "interictal"]
    sequence = StateSequence((i, 1, state) for i, state in enumerate(states))
    assert list(duration_table([sequence]).index) == ["interictal", "postictal", "burst"]


@pytest.mark.parametrize("sequences", [[], [StateSequence()]])
def test_no_episodes_give_an_empty_table_with_every_column(sequences):
    table = duration_table(sequences)
    assert table.empty
    assert table.dtypes.equals(duration_table([seizure(3)]).dtypes)


def test_plain_durations_are_refused():
    with pytest.raises(InputError, match="state sequences"):
        duration_table([3.0, 4.0])


@pytest.mark.parametrize("share_fine", [0, 0.5, 1])
def test_decoded_exponentials_have_shape_one_on_the_grid_or_off_it(share_fine):
    rng = np.random.default_rng(0)
    true = rng.exponential(10, 6000)
    rounded = 2 * np.floor(true / 2 + rng.random(true.size))
    seen = np.where(rng.random(true.size) < share_fine, true, rounded)[rounded >= 4]
    states = StateSequence([(200 * i + 1, t, "ictal") for i, t in enumerate(seen)], [(0, 1e7)])
    row = duration_table([states], min_durations={"ictal": 4}, window=2).loc["ictal"]
    assert 0.7 < row["shape_low"] < 1 < row["shape_high"] < 1.3
    assert row["mean"] == pytest.approx(seen.mean())


@pytest.mark.parametrize("seed", range(5))
def test_the_survival_curve_is_that_of_scipy(seed):
    rng = np.random.default_rng(seed)
    seconds, censored = rng.integers(1, 12, 30).astype(float), rng.random(30) < seed / 4
    expected = stats.ecdf(stats.CensoredData.right_censored(seconds, censored)).sf
    durations, survival = kaplan_meier(seconds, censored)
    np.testing.assert_array_equal(durations, expected.quantiles)
    np.testing.assert_allclose(survival, expected.probabilities)
