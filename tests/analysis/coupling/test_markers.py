import numpy as np
import pytest

import statecls
from statecls import Recording
from statecls.analysis.coupling.markers import patient_markers, published_markers
from statecls.errors import InputError
from statecls.models import default_pipeline


@pytest.fixture(scope="module")
def dipping():
    """Ten minutes without a seizure, of which one is suppressed."""
    signal = np.random.default_rng(0).normal(0, 30, 600 * 256)
    signal[300 * 256 : 360 * 256] *= 0.3
    return Recording(signal, 256, name="dipping")


@pytest.mark.parametrize("trained", [False, True])
def test_suppression_without_a_seizure_is_counted(dipping, small_cohort, trained):
    model = statecls.train(default_pipeline(), small_cohort, tracking=False) if trained else None
    markers = patient_markers([dipping], model)
    assert markers.table["postictal_share"].item() == pytest.approx(0.1, abs=0.01)
    assert markers.states[0].states == ["interictal"]
    assert model is None or model[-1].transitions == "cyclic"


def test_time_around_a_labelled_seizure_is_left_out_and_a_missed_one_lasts_no_time(dipping):
    labelled = Recording(dipping.get_data(), 256, events=[(200, 40, "ictal")])
    assert patient_markers([labelled]).table.iloc[0].tolist() == [1, 0, 140 + 60, 0]


def test_a_patient_is_compared_with_the_others_alone(small_cohort):
    missed = np.random.default_rng(0).normal(0, 30, 200 * 256)
    odd = Recording(missed, 256, events=[(100, 40, "ictal")], patient="odd")
    markers = patient_markers([*small_cohort, odd])
    labelled = [r.events.merge_onset().durations("ictal").mean() for r in small_cohort]
    bounds = markers.against_rest("odd")
    assert (bounds.value, bounds.n) == (0, 3)
    assert bounds.mean == pytest.approx(np.mean(labelled), abs=5)
    assert np.isnan(markers.table.loc["odd", "postictal_share"])
    with pytest.raises(InputError, match="no patient 'nobody': choose from sim-01"):
        markers.against_rest("nobody")


def test_only_the_published_protocol_finds_suppression_throughout_a_recording():
    def patient(name, baseline):
        seconds = [400, 20, 20, 40, 120]
        gain = np.repeat([baseline, 3, 8, 0.2, baseline], np.multiply(seconds, 256))
        states = ["interictal", "ictal", "ictal", "postictal", "interictal"]
        events = zip(np.cumsum(seconds) - seconds, seconds, states, strict=True)
        noise = np.random.default_rng(ord(name)).normal(0, 30, gain.size)
        return Recording(gain * noise, 256, events=list(events), name=name)

    cohort = [patient("a", 2), patient("b", 2), patient("c", 2), patient("d", 0.2)]
    shares = published_markers(cohort).table["postictal_share"]
    assert shares["d"] > 0.9
    assert (shares.drop("d") < 0.1).all()
    assert patient_markers(cohort[3:]).table["postictal_share"].item() < 0.1
    with pytest.raises(InputError, match="seizures of two patients"):
        published_markers(cohort[:1])
