import numpy as np
import pytest

from statecls import Recording
from statecls.report.common.panels import draw_time_axis, gaps_within, stacked_panels


def test_gaps_include_the_time_before_the_first_segment_and_are_clipped_to_the_span():
    recording = Recording(np.zeros(300), 10, segments=[(5, 15), (20, 40)])
    assert gaps_within(recording, (0, 40)) == [(0, 5), (15, 20)]
    assert gaps_within(recording, (17, 30)) == [(17, 20)]


@pytest.mark.parametrize(
    ("hours", "second_tick"), [(2, "0:15:00"), (24, "3:00:00"), (168, "24:00:00")]
)
def test_a_clock_axis_has_round_ticks_that_fit(hours, second_tick):
    span = (0, 3600 * hours)
    _, (axes,) = stacked_panels([1], span)
    draw_time_axis(axes, span, as_clock=True)
    ticks = [tick for tick in axes.get_xticks() if span[0] <= tick <= span[1]]
    assert len(ticks) <= 10
    assert axes.xaxis.get_major_formatter()(ticks[1]) == second_tick
