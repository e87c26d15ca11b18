import numpy as np
import pytest
from scipy import optimize, stats

from statecls.errors import InputError
from statecls.stats.weibull import fit_weibull


def sample(n, seed=0):
    """Shape 1.6, scale 8 s at 25, slope -0.07; about a third are censored."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(15, 35, n)
    full, limit = 8 * np.exp(-0.07 * (x - 25)) * rng.weibull(1.6, n), rng.exponential(18, n)
    return np.minimum(full, limit), x, full > limit


def test_with_a_constant_covariate_it_is_scipys_censored_fit():
    t, _, censored = sample(300)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(t, censored), floc=0)
    fit = fit_weibull(t, np.full(300, 36.6), censored)
    assert (fit.shape, fit.scale, fit.slope) == pytest.approx((shape, scale, 0), rel=1e-4)


def test_it_maximises_the_likelihood_that_scipy_gives():
    t, x, censored = sample(200)

    def cost(p):
        law = stats.weibull_min(p[0], scale=p[1] * np.exp(p[2] * (x - x.mean())))
        return -np.where(censored, law.logsf(t), law.logpdf(t)).sum()

    best = optimize.minimize(cost, [1.5, 8, -0.05], method="Nelder-Mead", tol=1e-6).x
    fit = fit_weibull(t, x, censored)
    assert (fit.shape, fit.scale, fit.slope) == pytest.approx(best, rel=1e-4)
    assert fit.cdf(fit.median(20), 20) == pytest.approx(0.5)


def test_the_intervals_cover_known_parameters():
    fits = [fit_weibull(*sample(150, seed)) for seed in range(400)]
    assert 0.92 < np.mean([f.shape_ci[0] < 1.6 < f.shape_ci[1] for f in fits]) < 0.98
    assert 0.92 < np.mean([f.slope_ci[0] < -0.07 < f.slope_ci[1] for f in fits]) < 0.98


@pytest.mark.parametrize(("factor", "offset"), [(1e-6, 0), (1e4, 1e7), (-1.8, 32)])
def test_the_covariates_unit_changes_no_median(factor, offset):
    t, x, censored = sample(100)
    moved = fit_weibull(t, factor * x + offset, censored).median(factor * 20 + offset)
    assert moved == pytest.approx(fit_weibull(t, x, censored).median(20), rel=1e-5)


@pytest.mark.parametrize(
    ("durations", "cause"),
    [([2] * 6, "hardly scatter"), ([0, 1, 2, 3, 4, 5], "above zero"), ([1, 2], "needs 5")],
)
def test_durations_that_allow_no_fit_are_refused(durations, cause):
    with pytest.raises(InputError, match=cause):
        fit_weibull(durations, range(len(durations)))


def test_only_resampled_patients_cover_the_slope_of_patients_who_differ():
    rng, patients, covered = np.random.default_rng(0), np.arange(600) // 100, []
    for _ in range(40):
        x = rng.uniform(-10, 10, 600)
        t = np.exp(rng.normal(0, 0.04, 6)[patients] * x) * rng.weibull(1.6, 600)
        fits = fit_weibull(t, x), fit_weibull(t, x, patients=patients)
        covered.append([fit.slope_ci[0] < 0 < fit.slope_ci[1] for fit in fits])
    pooled, resampled = np.mean(covered, axis=0)
    assert pooled < 0.7 < 0.85 < resampled
