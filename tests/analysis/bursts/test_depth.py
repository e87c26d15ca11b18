import numpy as np
import pytest

from statecls._core.states import StateSequence
from statecls.analysis.bursts.depth import continuity, suppression_probability, trial_length
from statecls.errors import InputError


def alternating(seed, shape, duration=3600, p=lambda t: 0.5):
    rng, rows, now = np.random.default_rng(seed), [], 0.0
    while now < duration:
        for state, share in (("burst", 1 - p(now)), ("suppression", p(now))):
            rows.append((now, rng.gamma(shape, 15 * share / shape), state))
            now += rows[-1][1]
    return StateSequence(rows, [(0, duration)])


@pytest.mark.parametrize("shape", [1, 3])
def test_trial_length_predicts_the_scatter_of_the_ratio(shape):
    states = alternating(0, shape, 120_000, lambda t: 0.7)
    shares = suppression_probability(states, step=300).suppressed / 300
    assert trial_length(states) == pytest.approx(300 * shares.var() / 0.21, rel=0.2)


@pytest.mark.parametrize("shape", [1, 4])
def test_intervals_cover_a_changing_depth_and_stay_informative(shape):
    def p(t):
        return 0.5 - 0.4 * np.cos(2 * np.pi * t / 3600)

    for seed in range(3):
        table = suppression_probability(alternating(seed, shape, p=p)).to_frame()
        for name in ("bsp", "causal"):
            low, high = table[f"{name}_low"], table[f"{name}_high"]
            assert p(table["onset"]).between(low, high).mean() > 0.9
            assert (high - low).mean() < 0.45


def test_hours_of_one_state_give_tight_intervals_and_a_quick_return():
    states = StateSequence([(0, 14400, "burst"), (14400, 14400, "suppression")])
    table = suppression_probability(states).to_frame()
    assert table.loc[10000, "bsp_low"] == 0
    assert table.loc[25000, "bsp_high"] == 1
    assert table.loc[10000, "bsp_high"] < 0.1 < 0.9 < table.loc[25000, "bsp_low"]
    assert table.loc[14399, "causal"] < 0.01 < 0.8 < table.loc[14520, "causal"]


def test_artifact_is_missing_and_not_burst():
    rows = [(0, 300, "suppression"), (300, 200, "artifact"), (520, 300, "suppression")]
    bsp = suppression_probability(StateSequence(rows))
    table = bsp.to_frame()
    assert bsp.overall_ratio == 1
    assert table["bsp"].min() > 0.95
    assert table.loc[table["bsp"].isna(), "onset"].tolist() == list(range(330, 490))


def test_nothing_crosses_a_gap():
    rows, segments = [(0, 100.5, "suppression"), (101, 100, "burst")], [(0, 100.5), (101, 201)]
    both = suppression_probability(StateSequence(rows, segments), variance=0.01).to_frame()
    alone = suppression_probability(StateSequence(rows, segments[1:]), variance=0.01).to_frame()
    assert both["scored"].sum() == 200.5
    for column in ("onset", "ratio", "bsp", "causal_high"):
        np.testing.assert_allclose(both[column][101:], alone[column], atol=1e-6)


def test_ratio_is_the_suppressed_share_of_the_window():
    states = alternating(1, 2, 300)
    share = np.mean(states.at(np.arange(70.5, 130.5, 0.001)) == "suppression")
    assert suppression_probability(states).ratio[100] == pytest.approx(share, abs=1e-3)


def test_all_artifact_gives_no_estimate():
    bsp = suppression_probability(StateSequence([(0, 0.5, "artifact")]))
    assert np.isnan(bsp.overall_ratio)
    assert bsp.to_frame()["bsp"].isna().all()


def test_continuity_follows_the_acns_cut_offs():
    assert continuity([0.009, 0.01, 0.099, 0.1, 0.499, 0.5, 0.99, 0.991, np.nan]).tolist() == [
        "continuous",
        *["nearly continuous"] * 2,
        *["discontinuous"] * 2,
        *["burst suppression"] * 2,
        "suppressed",
        None,
    ]


@pytest.mark.parametrize("name", ["step", "window", "trial", "variance"])
def test_settings_must_be_positive(name):
    with pytest.raises(InputError, match=name):
        suppression_probability(alternating(0, 1, 60), **{name: 0})
