from datetime import datetime, time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statecls import DataWarning, InputError, Recording
from statecls._core.recording import Annotation
from statecls._core.signals import ArraySignal
from statecls.io.signals.tracks import Stretch, Track, align, consecutive_onsets

PATH = Path("night")


def clock_track(name, sfreq, stretches):
    """A track in which each sample's value is its own time."""
    times = np.concatenate([onset + np.arange(n) / sfreq for onset, n in stretches])
    signal = ArraySignal(name, sfreq, len(times), "uV", times)
    return Track(signal, [Stretch(*stretch) for stretch in stretches])


def as_recording(contents):
    return Recording(list(contents.signals), segments=contents.segments)


@pytest.mark.parametrize("seed", range(20))
def test_every_sample_keeps_its_time_and_none_is_lost(seed):
    rng = np.random.default_rng(seed)
    tracks = []
    for name in ("C3", "C4", "Cz"):
        edges = np.sort(rng.choice(60, 6, replace=False)).reshape(3, 2)
        tracks.append(clock_track(name, 10.0, [(a, 10 * (b - a)) for a, b in edges.tolist()]))
    data = as_recording(align(PATH, tracks, origin=0.0)).get_data()
    for row, track in zip(data, tracks, strict=True):
        present = np.flatnonzero(np.isfinite(row))
        assert_array_equal(row[present], track.signal.samples)
        assert_allclose(row[present], present / 10)


def test_channels_that_are_sampled_in_turn_get_no_padding():
    tracks = [
        clock_track("C3", 100.0, [(5.0, 1001)]),
        clock_track("C4", 100.0, [(5.008, 1000)]),
        clock_track("Cz", 1.0, [(5.0, 11)]),
        clock_track("ECG", 100.0, [(0.0, 3000)]),
    ]
    notes = [Annotation(1, 0, "early"), Annotation(4, 3, "cut"), Annotation(7, 0, "inside")]
    contents = align(PATH, tracks, notes, clock_zero=datetime(2020, 1, 1, 22))
    assert contents.segments == [(0, 10)]
    assert contents.annotations == [(0, 2, "cut"), (2, 0, "inside")]
    assert contents.start_time == time(22, 0, 5)
    data = as_recording(contents).pick(["C3", "C4", "ECG"]).get_data()
    assert_allclose(data, np.tile(5 + np.arange(1000) / 100, (3, 1)), atol=0.0081)


def test_a_clock_that_goes_back_is_refused_or_reported():
    with pytest.raises(InputError, match="goes back by 8 s"):
        align(PATH, [clock_track("C3", 10.0, [(0, 100), (2, 100)])])
    with pytest.warns(DataWarning, match="joins 4 stretches"):
        assert consecutive_onsets(PATH, [3, 0, 20, None], [10] * 4) == [3, 13, 33, 43]
