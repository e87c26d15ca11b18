from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.decomposition import PCA

from statecls._core.states import StateSequence
from statecls.analysis.bursts.geometry import (
    burst_components,
    by_distance,
    channel_pairs,
    distance_effect,
)
from statecls.analysis.bursts.segmentation import segment_bursts
from statecls.analysis.bursts.spatial import depth_spread, spatial_dynamics
from statecls.analysis.bursts.timing import joint_bursting, onset_clusters, onset_lags
from statecls.simulate import burst_grid, burst_recording
from statecls.simulate.bursts import burst_grid_states

NAMES = np.array(["suppression", "burst", "artifact"])
GRID = {f"G{i + 1}": (10 * (i % 5), 10 * (i // 5)) for i in range(25)}


def channels_of(codes, window=0.25):
    onsets = np.arange(np.shape(codes)[1]) * window
    return {
        f"G{i + 1}": StateSequence.from_windows(onsets, NAMES[row], window)
        for i, row in enumerate(codes)
    }


@given(st.integers(0, 1000))
def test_lag_and_joint_bursting_agree_with_loops(seed):
    codes = np.random.default_rng(seed).choice(3, (3, 25), p=[0.5, 0.3, 0.2])
    channels = channels_of(codes)
    lags, joint = onset_lags(channels).to_numpy(), joint_bursting(channels).to_numpy()
    onsets = [[t / 4 for t in range(1, 25) if (row[t - 1], row[t]) == (0, 1)] for row in codes]
    for i, j in combinations(range(3), 2):
        nearest = [
            min((abs(t - u) for u in onsets[b]), default=9)
            for a, b in [(i, j), (j, i)]
            for t in onsets[a]
        ]
        close = [lag for lag in nearest if lag <= 1] or [np.nan]
        both = [a == b for a, b in zip(codes[i], codes[j], strict=True) if max(a, b) == 1]
        assert lags[i, j] == pytest.approx(np.mean(close), nan_ok=True)
        assert joint[i, j] == pytest.approx(np.mean(both or [np.nan]), nan_ok=True)


def test_components_are_those_of_scikit_learn():
    codes = np.random.default_rng(0).integers(2, size=(6, 500))
    codes[1, :300], codes[5] = codes[0, :300], 1
    found, peer = burst_components(channels_of(codes)), PCA(4).fit(codes[:5].T)
    np.testing.assert_allclose(found.explained, peer.explained_variance_ratio_)
    np.testing.assert_allclose(abs(found.loadings.T), abs(peer.components_), atol=1e-9)
    assert np.isnan(found.p).all()


def test_clusters_count_latecomers_and_leave_out_unreadable_channels():
    codes = np.zeros((8, 200), int)
    codes[:3, 20:50] = codes[3, 34:50] = codes[4, 36:50] = 1  # 1.4 s late counts, and 1.6 s not.
    codes[0, 100:120] = 1
    codes[:6, 150:170], codes[6:, 140:] = 1, 2
    table = onset_clusters(channels_of(codes, 0.1)).to_frame()
    np.testing.assert_allclose(table, [[2, 4, 0.5, 1.4], [15, 6, 1, 0]], atol=1e-9)


@pytest.mark.parametrize(("n", "fewest"), [(2, 2), (8, 2), (12, 3), (19, 5), (64, 5)])
def test_a_cluster_needs_fewer_channels_on_a_small_montage(n, fewest):
    assert onset_clusters(channels_of(np.zeros((n, 4), int))).fewest == fewest


def test_suppression_is_isolated_while_some_channels_are_light():
    deep, waking = (burst_recording(1200, sfreq=50, bsp=b).events for b in (0.8, [0.8, 0.8, 0, 0]))
    steps = depth_spread({"a": deep, "b": deep, "c": waking}).to_frame().set_index("onset")
    assert steps["deep"].all()
    assert not steps.loc[:500, "isolated"].any()
    assert steps.loc[850:, "isolated"].all()
    assert steps.loc[850:, "range"].mean() == pytest.approx(0.8, abs=0.1)


def test_the_segmenter_recovers_a_grids_lags_and_local_bursts():
    options = {"shape": (5, 5), "speed": 60, "radius": 20, "seed": 1}
    recording, positions = burst_grid(400, **options)
    truth = burst_grid_states(400, **options)
    found = spatial_dynamics(segment_bursts(recording), positions)
    true_pairs = channel_pairs(truth, positions)
    assert (true_pairs["lag"] <= true_pairs["distance"] / 60 + 1e-9).all()
    assert found.pairs["lag"].corr(true_pairs["lag"]) > 0.9
    assert (found.pairs["lag"] - true_pairs["lag"]).abs().mean() < 0.05
    assert (found.pairs["joint"] - true_pairs["joint"]).abs().mean() < 0.05
    middles = np.mean(recording.events.intervals("burst"), axis=1)
    seen = np.array([states.at([middles, middles + 0.5]) == "burst" for states in truth.values()])
    reached = seen.any(axis=1).mean(axis=0)
    clusters = found.clusters.to_frame()
    own = np.searchsorted(middles, clusters["onset"])
    np.testing.assert_allclose(clusters["participation"], reached[own])
    assert (reached[own] < 0.6).sum() >= 5
    assert set(np.flatnonzero((reached == 1) & (middles > 5))) <= set(own)
    assert found.effects["lag"].r > 0.7 > -0.5 > found.effects["joint"].r
    assert found.effects["lag"].p_shuffle == 0.001
    assert (found.components.p[1:] < 0.05).all()


def test_each_distance_is_tested_against_adjacent_pairs():
    pairs = channel_pairs(burst_grid_states(shape=(5, 5)), GRID)
    near, far = (pairs.query(q)["joint"] for q in ("distance == 10", "10 < distance < 22.5"))
    row = by_distance(pairs).set_index(["measure", "spacings"]).loc["joint", 2]
    assert (len(near), row["pairs"]) == (40, len(far))
    assert row["p"] == pytest.approx(stats.ranksums(near, far).pvalue, rel=0.1)


def test_shuffle_tests_are_seldom_significant_for_random_positions():
    channels, rng, p = burst_grid_states(200, shape=(3, 4)), np.random.default_rng(0), []
    for seed in range(100):
        positions = dict(zip(channels, rng.permutation([*GRID.values()][:12]), strict=True))
        effect = distance_effect(
            channel_pairs(channels, positions), "lag", n_shuffles=39, seed=seed
        )
        components = burst_components(channels, positions, n_shuffles=39, seed=seed)
        p.append([effect.p_shuffle, *components.p])
    assert (np.mean(np.array(p) <= 0.05, axis=0) < 0.12).all()
    assert np.mean(p) == pytest.approx(0.5, abs=0.08)
