import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from statecls import InputError
from statecls.stats import compare_distributions, fit_gamma
from statecls.stats.families import fitted_log_survival

seeds = st.integers(0, 2**32 - 1)


def censored_sample(rng, n, shape):
    """Episodes of mean 25 s, about a quarter of them cut short."""
    true, limit = rng.gamma(shape, 25 / shape, n), rng.exponential(80, n)
    return np.minimum(true, limit), limit < true


@pytest.mark.parametrize("shape", [0.4, 1.0, 3.5, 40.0])
def test_censored_fit_and_test_equal_scipys(shape):
    seconds, censored = censored_sample(np.random.default_rng(0), 60, shape)
    expected, _, scale = stats.gamma.fit(
        stats.CensoredData.right_censored(seconds, censored), floc=0
    )
    gamma = stats.gamma(expected, scale=scale)
    exponential = stats.expon(scale=seconds.sum() / np.sum(~censored))
    full, null = (
        d.logpdf(seconds[~censored]).sum() + d.logsf(seconds[censored]).sum()
        for d in (gamma, exponential)
    )

    fit = fit_gamma(seconds, censored, method="wald")

    assert (fit.shape, fit.rate, fit.mean) == pytest.approx(
        (expected, 1 / scale, gamma.mean()), rel=1e-3
    )
    assert (fit.n, fit.n_censored) == (60, censored.sum())
    assert np.log(fit.p_exponential) == pytest.approx(stats.chi2.logsf(2 * (full - null), 1), 1e-3)
    assert fit.pdf([10, 25]) == pytest.approx(gamma.pdf([10, 25]), rel=1e-2)


@given(seeds, st.floats(0.2, 5000), st.integers(5, 500), st.sampled_from([1e-3, 1, 1e4]))
def test_uncensored_intervals_equal_the_closed_form_in_any_unit(seed, shape, n, unit):
    seconds = unit * np.random.default_rng(seed).gamma(shape, size=n)
    a = stats.gamma.fit(seconds, floc=0)[0]
    trigamma, z = special.polygamma(1, a), stats.norm.ppf([0.05, 0.95])
    information = n * (a * trigamma - 1)

    fit = fit_gamma(seconds, confidence=0.9, method="wald")

    assert fit.mean == pytest.approx(seconds.mean(), rel=1e-5)
    assert fit.shape_ci == pytest.approx(a * np.exp(z / np.sqrt(a * information)), rel=1e-3)
    assert fit.rate_ci == pytest.approx(
        a / seconds.mean() * np.exp(z * np.sqrt(trigamma / information)), rel=1e-3
    )


@pytest.mark.parametrize(("shape", "printed"), [(3.54, (1.59, 7.89)), (2.21, (1.01, 4.82))])
def test_eleven_episodes_give_the_intervals_of_grigorovsky_2020(shape, printed):
    base = np.arange(1.0, 12)
    power = optimize.brentq(lambda p: stats.gamma.fit(base**p, floc=0)[0] - shape, 0.1, 5)
    assert fit_gamma(base**power, method="wald").shape_ci == pytest.approx(printed, abs=0.025)


def test_large_censored_samples_give_walds_intervals():
    data = censored_sample(np.random.default_rng(1), 2000, 2.2)
    fit, wald = fit_gamma(*data), fit_gamma(*data, method="wald")
    assert (*fit.shape_ci, *fit.rate_ci) == pytest.approx((*wald.shape_ci, *wald.rate_ci), rel=5e-3)


@pytest.mark.parametrize("n", [4, 11])
def test_small_sample_limits_leave_the_exact_tail_probabilities(n):
    """Geometric over arithmetic mean has a distribution that depends on the shape alone."""
    rng = np.random.default_rng(2)
    seconds = rng.gamma(2.2, 10, n)

    def evenness(x):
        return stats.gmean(x, axis=-1) / x.mean(axis=-1)

    limits = fit_gamma(seconds).shape_ci
    above = [np.mean(evenness(rng.gamma(a, size=(40_000, n))) > evenness(seconds)) for a in limits]
    assert above == pytest.approx([0.025, 0.975], abs=0.015)
    assert above[1] - above[0] == pytest.approx(0.95, abs=0.005)


@pytest.mark.parametrize("step", [0, 2])
def test_every_truncated_fit_maximises_the_likelihood_that_scipy_gives(step):
    seconds, censored = censored_sample(np.random.default_rng(4), 150, 3)
    seconds = np.ceil(seconds / 2) * 2 if step else seconds
    whole, cut = seconds[(seconds >= 10) & ~censored], seconds[(seconds >= 10) & censored]

    def likelihood(family, shape, scale):
        d = family(shape, scale=scale)
        each = np.log(d.sf(whole - 1) - d.sf(whole + 1)) if step else d.logpdf(whole)
        return each.sum() + d.logsf(cut).sum() - (whole.size + cut.size) * d.logsf(10 - step / 2)

    table = compare_distributions(seconds, censored, min_duration=10)
    families = [stats.gamma, stats.gamma, stats.weibull_min, stats.lognorm]
    for family, (name, row) in zip(families, table.iterrows(), strict=True):
        best = row[["shape", "scale"]].to_numpy()
        assert likelihood(family, *best) == pytest.approx(row["log_likelihood"])
        moves = 0.003 * np.eye(2)[name == "exponential" :]
        for move in [*moves, *-moves]:
            assert likelihood(family, *(best * (1 + move))) < row["log_likelihood"]
    fit = fit_gamma(seconds, censored, min_duration=10)
    assert (fit.shape, 1 / fit.rate) == pytest.approx(table.loc["gamma", ["shape", "scale"]])
    assert fit.n == whole.size + cut.size


@pytest.mark.parametrize(
    ("name", "shape"), [("gamma", 4), ("Weibull", 3), ("log-normal", 0.7), ("exponential", 1)]
)
def test_the_true_family_has_the_lowest_aic_or_nearly(name, shape):
    family = {"Weibull": stats.weibull_min, "log-normal": stats.lognorm}.get(name, stats.gamma)
    seconds = family.rvs(shape, scale=20, size=2000, random_state=0)
    excess = compare_distributions(seconds, min_duration=4)["delta_aic"]
    assert excess[name] < 2 < excess.max()


def test_a_minimum_duration_fakes_a_shape_unless_the_fit_is_truncated():
    samples = 10 + 2 * np.floor(np.random.default_rng(5).exponential(10, (60, 30)))
    assert np.mean([fit_gamma(x, method="wald").p_exponential < 0.05 for x in samples]) > 0.8
    assert np.mean([fit_gamma(x, min_duration=10).p_exponential < 0.05 for x in samples]) < 0.12


def test_copies_of_a_patients_episodes_add_no_certainty():
    seconds = stats.gamma.ppf(np.linspace(0.04, 0.96, 12), 2, scale=10)
    once, copied = fit_gamma(seconds), fit_gamma(seconds.repeat(10), patients=np.arange(120) // 10)
    pooled = fit_gamma(seconds.repeat(10))
    widths = [np.ptp(np.log(fit.shape_ci)) for fit in (once, copied, pooled)]
    assert (copied.shape, copied.n_patients) == pytest.approx((once.shape, 12))
    assert widths[1] == pytest.approx(widths[0], rel=0.4)
    assert widths[2] < widths[1] / 2


def test_patients_with_their_own_exponentials_are_no_evidence_against_shape_one():
    patients = np.arange(400) // 20
    seconds = np.random.default_rng(7).exponential(np.geomspace(5, 200, 20)[patients])
    assert fit_gamma(seconds).p_exponential < 0.001
    assert fit_gamma(seconds, patients=patients).p_exponential == 1


def test_a_censored_episode_far_out_in_the_tail_still_counts():
    short = np.random.default_rng(3).gamma(8, 0.5, 20_000)
    seconds = np.append(short, 10_000)
    fit = fit_gamma(seconds, seconds == 10_000)
    assert stats.gamma.sf(10_000, fit.shape, scale=1 / fit.rate) == 0
    # So far out, an episode is all but sure to end at once: censored or not makes no odds.
    assert fit.shape_ci == pytest.approx(fit_gamma(seconds).shape_ci, rel=1e-3)


@given(st.lists(st.integers(1, 40), max_size=6), st.lists(st.integers(1, 40_000), max_size=30))
def test_few_complete_among_many_censored_episodes_give_finite_limits(complete, censored):
    complete = [2, 4, 4, *complete]
    fit = fit_gamma(complete + censored, [False] * len(complete) + [True] * len(censored))
    assert 0 < fit.shape_ci[0] < fit.shape < fit.shape_ci[1] < np.inf
    assert 0 < fit.rate_ci[0] < fit.rate < fit.rate_ci[1] < np.inf


def test_table_columns_of_any_dtype_are_accepted():
    table = pd.DataFrame({"seconds": [3, 5, 9, 4], "cut": [False, False, False, True]})
    expected = fit_gamma([3, 5, 9, 4], [0, 0, 0, 1])
    for typed in (table, table.astype(object), table.convert_dtypes()):
        assert fit_gamma(typed["seconds"], typed["cut"]) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "needs 3 complete"),
        (([1, 2, 3], [True, False, False]), "needs 3 complete episodes and got 2"),
        (([4, 4, 4 + 1e-9],), "lasts 4 s"),
        (([1, 2, 0],), "above zero"),
        (([1, 2, np.nan],), "above zero"),
        ((["a", "b", "c"],), "list of seconds"),
        (([[1, 2, 3]],), "flat list"),
        (([1, 2, 3], [True]), "3 booleans"),
        (([1, 2, 3], ["no", "no", "no"]), "3 booleans"),
        (([1, 2, 3], None, 95), "such as 0.95"),
        (([1, 2, 3], None, 0.95, -1), "min_duration=-1"),
        (([1, 2, 30], None, 0.95, 10), "of min_duration=10 s or more and got 1"),
    ],
)
def test_unusable_input_is_refused_with_a_cure(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_gamma(*arguments)


@pytest.mark.parametrize(
    ("name", "family"),
    [("gamma", stats.gamma), ("Weibull", stats.weibull_min), ("log-normal", stats.lognorm)],
)
def test_fitted_survival_curves_are_scipys(name, family):
    seconds = np.linspace(0, 200, 41)
    found = fitted_log_survival(name, {"shape": 1.7, "scale": 30.0}, seconds)
    np.testing.assert_allclose(found, family(1.7, scale=30).logsf(seconds), atol=1e-12)
