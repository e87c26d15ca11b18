from itertools import groupby, product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from statecls._core.states import STATES
from statecls.models.hmm.chain import Chain, allowed_transitions

SEEDS = st.integers(0, 10_000)


def random_chain(rng, names, transitions="free", min_windows=1):
    transmat = rng.uniform(0.1, 1, (len(names),) * 2) * allowed_transitions(names, transitions)
    transmat /= transmat.sum(axis=1, keepdims=True)
    start = rng.dirichlet(np.ones(len(names)))
    return Chain(names, start, transmat, np.broadcast_to(min_windows, len(names)))


def every_path(chain, emissions):
    paths = np.array(list(product(range(len(chain.names)), repeat=len(emissions))))
    steps = chain.transmat[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    emitted = np.exp(emissions[np.arange(len(emissions)), paths].sum(axis=1))
    return paths, chain.startprob[paths[:, 0]] * steps * emitted


@given(SEEDS)
def test_path_posteriors_and_likelihood_equal_a_sum_over_all_paths(seed):
    rng = np.random.default_rng(seed)
    chain, emissions = random_chain(rng, STATES, "cyclic"), rng.normal(0, 2, (5, 4))
    paths, weights = every_path(chain, emissions)
    states, posteriors = chain.decode(emissions)
    expected = [np.bincount(column, weights) / weights.sum() for column in paths.T]
    np.testing.assert_allclose(posteriors, expected, atol=1e-10)
    np.testing.assert_array_equal(states, paths[weights.argmax()])
    np.testing.assert_allclose(chain.log_likelihood(emissions), np.log(weights.sum()))


@given(SEEDS)
def test_local_decoding_equals_decoding_each_neighbourhood_alone(seed):
    rng = np.random.default_rng(seed)
    chain, emissions = random_chain(rng, STATES), rng.normal(0, 2, (9, 4))
    expected = [chain.decode(emissions[i - 2 : i + 3])[1][2] for i in range(2, 7)]
    np.testing.assert_allclose(chain.decode_locally(emissions, 5)[1][2:7], expected, atol=1e-10)


@given(SEEDS)
def test_paths_keep_to_the_cycle_and_to_minimum_durations(seed):
    rng, min_windows = np.random.default_rng(seed), np.array([1, 1, 5, 2])
    chain = random_chain(rng, STATES, "cyclic", min_windows)
    states, _ = chain.decode(np.repeat(rng.normal(0, 9, (40, 4)), rng.integers(1, 8, 40), axis=0))
    runs = [(state, len(list(run))) for state, run in groupby(states)]
    assert all(length >= min_windows[state] for state, length in runs[:-1])
    assert chain.transmat[states[:-1], states[1:]].all()


def test_a_long_quiet_stretch_does_not_make_the_decoder_invent_a_seizure():
    chain = random_chain(np.random.default_rng(0), STATES, "cyclic", np.array([1, 1, 5, 2]))
    chain = Chain(STATES, np.eye(4)[0], chain.transmat, chain.min_windows)
    emissions = np.repeat([[0, -9, -9, -9], [-5, -9, -9, 0]], [20, 500], axis=0)
    assert not chain.decode(emissions.astype(float))[0].any()
