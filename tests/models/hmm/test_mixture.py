import numpy as np
from scipy import stats

from statecls.models.hmm.mixture import Mixture


def test_emissions_are_the_log_density_of_each_states_mixture():
    rng = np.random.default_rng(0)
    weights = np.array([[0.3, 0.7], [1.0, 0.0]])
    means, variances = rng.normal(size=(2, 2, 3)), rng.uniform(0.2, 2, (2, 2, 3))
    values = rng.normal(size=(5000, 3))
    densities = stats.norm.pdf(values[:, None, None], means, np.sqrt(variances)).prod(axis=3)
    expected = np.log((weights * densities).sum(axis=2))
    values[7, 1], expected[7] = np.nan, 0
    mixture = Mixture(np.eye(2), weights, means, variances)
    np.testing.assert_allclose(mixture.emission_log_likelihood(values), expected)
