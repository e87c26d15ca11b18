from dataclasses import replace

import numpy as np
import pytest

from statecls import DataWarning, Recording
from statecls.analysis import comodulogram
from statecls.analysis.coupling.global_coupling import GlobalCoupling, global_coupling
from statecls.errors import InputError

GRID = {"phase_freqs": [1.0, 2.0], "amp_freqs": [35.0, 45.0]}
NOISE = np.random.default_rng(0).normal(size=(3, 600 * 256))


def test_the_global_map_is_the_median_of_whole_channels_measured_in_the_span():
    maps = [comodulogram(row, 256, interval=(100, 120), **GRID).values for row in NOISE]
    result = global_coupling(Recording(NOISE, 256), (100, 120), **GRID)
    np.testing.assert_allclose(result.median.values, np.median(maps, axis=0), rtol=0.02)


def test_the_papers_grid_makes_nine_by_seven_bins_whose_last_hold_the_upper_edge():
    cells = comodulogram(NOISE[0, :5120], 512)
    bins = GlobalCoupling({"a": cells}, [(0, 10)]).binned()["mi"].to_numpy().reshape(9, 7)
    for i, rows in enumerate(np.split(cells.values, range(5, 45, 5))):
        expected = [np.median(part) for part in np.split(rows, range(10, 70, 10), axis=1)]
        np.testing.assert_allclose(bins[i], expected)


def test_a_cell_is_significant_only_in_more_than_half_of_the_channels():
    one = comodulogram(NOISE[0, :2560], 256, **GRID)
    p_values = [[[0.01, 0.01], [0.01, 0.9]], [[0.01, 0.9], [np.nan, 0.9]]]
    channels = {str(i): replace(one, p_values=np.array(p)) for i, p in enumerate(p_values)}
    significant = GlobalCoupling(channels, [(0, 10)]).median.significant
    assert significant.tolist() == [[True, False], [True, False]]


def test_nothing_is_read_across_a_gap():
    segments, loud = [(0, 300), (301, 601)], NOISE[0].copy()
    loud[: 300 * 256] *= 1000
    quiet, disturbed = (
        global_coupling(Recording(data, 256, segments=segments), (300, 320), **GRID)
        for data in (NOISE[0], loud)
    )
    assert quiet.spans == [(301, 320)]
    np.testing.assert_array_equal(quiet.values, disturbed.values)


def test_a_long_recording_is_sampled_evenly_and_says_so():
    with pytest.warns(DataWarning, match="120 of the 600 s"):
        result = global_coupling(Recording(NOISE[0], 256), longest=120, **GRID)
    assert result.spans == [(120, 180), (420, 480)]
    assert np.isfinite(result.values).all()


def test_a_span_outside_the_recording_is_refused():
    with pytest.raises(InputError, match="within 0-600 s"):
        global_coupling(Recording(NOISE, 256), (700, 800))
