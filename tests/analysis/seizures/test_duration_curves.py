import numpy as np
import pytest
from scipy import stats

from statecls import StateSequence
from statecls.analysis.seizures.durations import episode_density, fitted_episodes, goodness_of_fit
from statecls.stats import duration_table


def fit_of(lengths, **options):
    rows = [(1 + 1e4 * i, length, "ictal") for i, length in enumerate(lengths)]
    sequences = [StateSequence([*rows, (9e5, 5, "postictal")], [(0, 1e6)])]
    table = duration_table(sequences, **options)
    episodes = fitted_episodes(sequences, table)
    assert list(episodes) == ["ictal"]
    return episodes["ictal"], table.loc["ictal"]


def test_the_truncated_density_integrates_to_the_number_of_fitted_episodes():
    lengths = 2 * np.ceil(np.random.default_rng(0).gamma(3, 5, 80) / 2)
    _, fit = fit_of(lengths, min_durations={"ictal": 10}, window=2)
    seconds, density = episode_density(fit, 80)
    assert seconds[0] == pytest.approx(9, abs=0.3)
    assert np.trapezoid(density, seconds) == pytest.approx((lengths >= 10).sum(), rel=0.03)


def test_survival_curves_start_at_the_minimum_duration_and_match_closed_forms():
    lengths = 10 + np.random.default_rng(0).exponential(20, 30)
    result = goodness_of_fit(*fit_of(lengths, min_durations={"ictal": 10}))
    longer = [(lengths > seconds + 1e-6).mean() for seconds in result.observed.index]
    np.testing.assert_allclose(result.observed, longer, atol=1e-12)
    exponential = stats.expon.sf(result.fitted.index, loc=10, scale=lengths.mean() - 10)
    np.testing.assert_allclose(result.fitted["exponential"], exponential, rtol=1e-3)
    assert result.delta_aic.min() == 0
