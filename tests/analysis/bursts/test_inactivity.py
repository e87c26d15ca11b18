from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from statecls import Recording
from statecls._core.states import StateSequence
from statecls.analysis.bursts.inactivity import inactive_periods
from statecls.errors import InputError

TIMES = np.arange(600 * 128) / 128
QUIET = 0.7 * np.sin(2 * np.pi * 5 * TIMES)


def periods(rows, *, segments=None, artifact=(), unit="uV", **settings):
    recording = Recording(np.array(rows), 128, segments=segments)
    recording.signals = tuple(replace(signal, unit=unit) for signal in recording.signals)
    flat, in_artifact = (
        StateSequence([(0, 999, state)], recording.segments)
        for state in ("suppression", "artifact")
    )
    channels = {name: in_artifact if name in artifact else flat for name in recording.channels}
    segmentation = SimpleNamespace(states=flat, channels=channels)
    return inactive_periods(recording, segmentation, **settings).to_numpy()


def test_activity_in_any_channel_ends_inactivity():
    active = QUIET * np.where((TIMES > 100) & (TIMES < 200), 2, 1)
    np.testing.assert_allclose(periods([QUIET, active]), [[200, 400]], atol=1)
    np.testing.assert_allclose(periods([active], duration=60), [[0, 100], [200, 400]], atol=1)
    np.testing.assert_allclose(periods([active], amplitude=3), [[0, 600]])


def test_offset_drift_and_mains_are_no_activity():
    noisy = QUIET + 5000 + TIMES + 5 * np.sin(2 * np.pi * 50 * TIMES)
    np.testing.assert_allclose(periods([noisy]), [[0, 600]], atol=4)


@pytest.mark.parametrize("level", [0.0, 300.0, np.nan])
def test_a_disconnected_lead_is_not_inactivity(level):
    dead = np.full(len(TIMES), level)
    assert not len(periods([dead]))
    np.testing.assert_allclose(periods([dead, QUIET]), [[0, 600]])


def test_a_channel_in_artifact_neither_shows_nor_ends_inactivity():
    assert not len(periods([QUIET], artifact=["ch1"]))
    assert len(periods([100 * QUIET, QUIET], artifact=["ch1"])) == 1


def test_no_period_spans_a_gap():
    np.testing.assert_allclose(periods([QUIET], segments=[(0, 100), (110, 610)]), [[110, 500]])


def test_an_unknown_unit_is_refused():
    with pytest.raises(InputError, match="microvolts"):
        periods([QUIET], unit="")
