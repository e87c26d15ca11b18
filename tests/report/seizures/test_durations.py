import numpy as np
import pytest
from scipy import stats

from statecls import StateSequence
from statecls.report.common.style import state_colours
from statecls.report.seizures.durations import duration_figure
from statecls.stats import duration_table


@pytest.mark.parametrize(("scale", "unit", "seconds"), [(10, "s", 1), (300, "min", 60)])
def test_bars_count_every_episode_and_the_curve_is_the_fit_in_counts(scale, unit, seconds):
    lengths = np.random.default_rng(0).gamma(3, scale, 60)
    rows = [(1 + 1e4 * i, length, "ictal") for i, length in enumerate(lengths)]
    sequences = [StateSequence(rows, [(0, 1e6)])]
    (axes,) = duration_figure(sequences, duration_table(sequences), state_colours([]), 2).axes
    assert axes.get_xlabel() == f"Duration ({unit})"
    assert sum(bar.get_height() for bar in axes.patches) == 60
    shape, _, fitted_scale = stats.gamma.fit(lengths / seconds, floc=0)
    times, curve = axes.lines[0].get_data()
    expected = 60 * axes.patches[0].get_width() * stats.gamma.pdf(times, shape, scale=fitted_scale)
    np.testing.assert_allclose(curve, expected, rtol=1e-3)


def test_censored_episodes_are_hatched():
    rows = [(0, 9, "ictal"), (20, 5, "ictal"), (40, 12, "ictal"), (60, 7, "ictal")]
    sequences = [StateSequence(rows, [(0, 100)])]
    (axes,) = duration_figure(sequences, duration_table(sequences), state_colours([]), 2).axes
    (hatched,) = (bar for bar in axes.patches if bar.get_hatch())
    assert hatched.get_x() <= 9 < hatched.get_x() + hatched.get_width()


def test_no_bin_is_narrower_than_a_window():
    rows = [(1 + 100 * i, 2 + 2 * (i % 5), "ictal") for i in range(100)]
    sequences = [StateSequence(rows, [(0, 1e5)])]
    (axes,) = duration_figure(sequences, duration_table(sequences), state_colours([]), 2).axes
    assert [bar.get_height() for bar in axes.patches] == [0, 20, 20, 20, 20, 20]
