import numpy as np
import pytest

import statecls
from statecls.analysis import ConnectivityAnalysis
from statecls.analysis.connectivity.networks import network, network_change
from statecls.analysis.periods import SeizurePeriods, seizure_periods
from statecls.errors import DataWarning, InputError
from statecls.report import plot_network
from statecls.report.connectivity.overview import connectivity_findings

PERIODS = SeizurePeriods((0, 20), (20, 30), (30, 40))


def driven(span, names=("C3-P3", "C4-P4", "F3-C3"), sfreq=200):
    """Forty seconds of noise, in which the first channel drives the second during `span`."""
    data = np.random.default_rng(0).normal(size=(len(names), 40 * sfreq))
    start, stop, lag = span[0] * sfreq, span[1] * sfreq, sfreq // 200
    data[1, start + lag : stop] += data[0, start : stop - lag]
    return statecls.Recording(data, sfreq, channels=names)


@pytest.mark.parametrize("sfreq", [200, 2000])
def test_the_driver_is_the_source_and_the_most_central(sfreq):
    result = network(driven((0, 40), ("C3-P3", "C4-P4"), sfreq), (30, 40))
    assert result.edges.loc[0, ["source", "sink"]].tolist() == ["C3-P3", "C4-P4"]
    assert result.centrality["closeness"].argmax() == 0
    assert result.closeness.shape == (11, 21, 2)


def test_periods_are_compared_at_equal_length_and_scaled_to_the_baseline():
    change = network_change(driven((30, 40), ("C3-P3", "C4-P4")), PERIODS)
    assert (change.baseline.span, change.postictal.span) == ((11.5, 18.5), (31.5, 38.5))
    assert np.median(change.normalised[0]) == pytest.approx(1)
    assert change.ratio > 10
    assert change.comparison.p < 0.001


def test_the_seizure_does_not_leak_into_the_suppression():
    assert network_change(driven((20, 30)), PERIODS).postictal.edges["dtf"].max() < 0.05


def test_numbered_contacts_become_bipolar_unless_told_otherwise():
    recording = driven((0, 40), ("LH1", "LH2", "LH3"))
    assert network(recording, (0, 3)).channels == ("LH1-LH2", "LH2-LH3")
    assert network(recording, (0, 3), bipolar=False).channels == ("LH1", "LH2", "LH3")


@pytest.mark.parametrize("names", [("left", "right"), ("LH1", "LH2")])
def test_channels_without_enough_neighbours_are_used_as_they_are(names):
    with pytest.warns(DataWarning, match="as they are"):
        assert network(driven((0, 40), names), (0, 3)).channels == names


@pytest.mark.parametrize(("gain", "reason"), [(0, "flat"), (np.nan, "missing"), (-2, "copy")])
def test_a_channel_unfit_in_one_period_is_left_out_of_both(gain, reason):
    recording = driven((0, 40))
    data = recording.get_data()
    data[2, 6000:] = gain * data[0, 6000:]
    with pytest.warns(DataWarning, match=f"F3-C3 .*{reason}"):
        change = network_change(statecls.Recording(data, 200, channels=recording.channels), PERIODS)
    assert change.baseline.channels == change.postictal.channels == ("C3-P3", "C4-P4")


def test_a_gap_spoils_no_edge_even_when_the_rate_is_lowered():
    data = driven((0, 40), sfreq=1000).get_data(0, 10) + 500
    result = network(statecls.Recording(data, 1000, segments=[(0, 5), (8, 13)]), bipolar=False)
    assert result.edges["dtf"].gt(0.1).tolist() == [True] + [False] * 5


def test_frequencies_beyond_the_sampling_rate_are_left_out():
    with pytest.warns(DataWarning, match="100 Hz and above"):
        assert network(driven((0, 9)), (0, 3), amp_freqs=[90, 110]).amp_freqs.tolist() == [90]


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(InputError, match="no suppression"):
        network_change(driven((0, 9)), SeizurePeriods((0, 20), (20, 30), None))
    with pytest.raises(InputError, match="within 0-40 s"):
        network(driven((0, 9)), (50, 60))


@pytest.mark.parametrize(
    ("names", "heads"), [(("C3-P3", "C4-P4"), 1), (("left $a^$", "right <script>"), 0)]
)
def test_the_network_is_drawn_on_a_head_only_where_the_places_are_known(names, heads):
    result = network(driven((0, 40), names), (0, 3), bipolar=False)
    shapes = [type(patch).__name__ for patch in plot_network(result).axes[0].patches]
    assert (shapes.count("Circle"), shapes.count("FancyArrowPatch")) == (heads, 2)
    analysis = ConnectivityAnalysis(driven((0, 40), names), network=result)
    assert "<script>" not in connectivity_findings(analysis).page.render()


def test_closeness_rises_in_the_suppression_of_a_real_seizure(shared_data):
    folder = shared_data / "seizures"
    recording = statecls.read(folder / "mouse.edf", events=folder / "mouse_events.tsv")
    change = network_change(recording, seizure_periods(recording)[0], bipolar=False)
    assert 1.05 < change.ratio < 1.7
