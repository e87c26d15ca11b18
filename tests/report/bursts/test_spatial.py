import numpy as np
import pandas as pd
import pytest

from statecls import read
from statecls._core.states import StateSequence
from statecls.analysis.bursts.segmentation import Segmentation, segment_bursts
from statecls.analysis.bursts.spatial import spatial_dynamics
from statecls.report.bursts.maps import plot_by_distance
from statecls.report.bursts.spatial import spatial_blocks
from statecls.report.common.page import Page, Section
from statecls.report.common.style import to_png
from statecls.simulate.bursts import burst_grid_states


def findings(channels, positions=None):
    segmentation = Segmentation(next(iter(channels.values())), channels, {}, 0.25)
    result = spatial_dynamics(segmentation, positions)
    return Page("", [Section("Channels", spatial_blocks(result))]).render(), result.tables()


def test_distances_and_maps_come_only_with_positions():
    channels = burst_grid_states(120, shape=(2, 3))
    (placed, more), (bare, fewer) = findings(channels, "2x3"), findings(channels)
    assert "Electrode maps" in placed
    assert "Electrode maps" not in bare
    assert "Timing of each pair" in bare
    assert set(more) - set(fewer) == {"by_distance", "distance_effects"}


@pytest.mark.parametrize("state", ["burst", "suppression", "artifact"])
def test_a_single_state_leaves_nothing_to_compare(state):
    page, tables = findings(dict.fromkeys(["C3", "C4"], StateSequence([(0, 60, state)])))
    assert "no timing to compare" in page
    assert tables["onset_clusters"].empty


@pytest.mark.parametrize("lag", [0.0, np.nan])
@pytest.mark.parametrize("spacings", [[1.0, 1 + 1e-12], [1.0, 1.0, 1.4, 3.2]])
def test_channels_that_burst_together_keep_a_whole_distance_axis(spacings, lag):
    figure = plot_by_distance(pd.DataFrame({"spacings": spacings, "lag": lag, "joint": 1.0}))
    assert to_png(figure, dpi=40).startswith(b"\x89PNG")
    for axes in figure.axes:
        assert axes.get_xlim() == (0, round(max(spacings)) + 0.5)


def test_one_channel_has_nothing_to_compare():
    assert "With one channel" in findings(burst_grid_states(60, shape=(1, 1)))[0]


def test_a_dead_channel_and_a_gap_are_missing_values():
    segments = [(0, 50), (200, 260)]
    rows = burst_grid_states(260, shape=(1, 1))["G1"].to_frame().to_numpy()
    live, dead = (StateSequence(own, segments) for own in (rows, [(0, 260, "artifact")]))
    page, tables = findings({"C3": live, "C4": dead})
    assert "No burst started" in page
    assert len(tables["channel_bsp"]) == 110
    assert np.isnan([*tables["channel_bsp"]["C4"], *tables["channel_pairs"]["joint"]]).all()


def test_neighbours_burst_alike_in_a_newborn(shared_data):
    tables = spatial_dynamics(segment_bursts(read(shared_data / "bursts/neonatal.edf"))).tables()
    joint = tables["distance_effects"].set_index("measure").loc["joint"]
    assert joint["near"] > joint["far"]
    assert tables["components"]["explained"][0] > 0.5
