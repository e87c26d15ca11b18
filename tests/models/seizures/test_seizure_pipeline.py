"""The shipped default on real EEG, with no channel named.

The network was fitted to most scalp clips and seizure-free recordings, so their floors only catch
a break. experiments/detector.toml gives the held-out figures.
"""

from itertools import product

import numpy as np
import pytest
from scipy import signal

import statecls
from statecls.evaluation import score_decodings
from statecls.models.seizures.network import load_shipped_network, recording_key


@pytest.fixture(scope="module")
def cohort(shared_data):
    return statecls.read_cohort(shared_data / "cohort.csv")


def in_folder(cohort, folder):
    return [recording for recording in cohort if recording.files[0].parent.name == folder]


def named(cohort, name):
    return next(recording for recording in cohort if recording.name == name)


def seizures(data, sfreq):
    return statecls.classify(statecls.Recording(data, sfreq)).seizures


def test_the_network_was_fitted_to_the_openly_licensed_rows_alone(cohort):
    allowed = [recording for recording in cohort if recording.notes["may_fit"] == "yes"]
    assert load_shipped_network()["fitted_to"] == sorted(map(recording_key, allowed))


def test_validating_on_those_rows_warns(cohort):
    two = [named(cohort, name) for name in ("chb02_16", "chb03_02", "rat")]
    with pytest.warns(statecls.DataWarning, match="fitted to 2 of these"):
        statecls.evaluate(None, two, tracking=False)


def test_the_recordings_that_it_was_not_fitted_to(cohort):
    scores = score_decodings([statecls.classify(each) for each in in_folder(cohort, "seizures")])
    assert scores.seizures["found"].all()
    assert scores.metrics["mean_kappa"] >= 0.85
    assert scores.metrics["min_kappa"] >= 0.5
    assert scores.metrics["suppression_end_within_5s"] == 1
    assert scores.metrics["false_suppression_seconds"] < 2


@pytest.mark.filterwarnings("ignore:.*no signal")
def test_the_scalp_seizures(cohort):
    scores = score_decodings([statecls.classify(r) for r in in_folder(cohort, "scalp_seizures")])
    found = scores.seizures.set_index("recording")["found"]
    assert found[["icu_SZ_sample1", "chb08_21", "jhu_demo"]].all()
    assert found.sum() >= 60
    assert scores.metrics["mean_kappa"] >= 0.78


@pytest.mark.filterwarnings("ignore:.*no signal")
def test_the_seizure_free_recordings(cohort):
    scores = score_decodings([statecls.classify(r) for r in in_folder(cohort, "seizure_free")])
    assert scores.metrics["false_alarms_per_day"] <= 3
    assert scores.metrics["false_suppression_seconds"] == 0


def test_a_suppression_is_found_in_every_crop(cohort):
    ecog = named(cohort, "ecog")
    for start, end in product((0, 77, 150, 215, 240), (385, 395, 407, 428)):
        found = seizures(ecog.get_data(start, end), ecog.sfreq).iloc[-1]
        assert start + found["onset"] == pytest.approx(300, abs=6)
        # It fades in its last 8 s.
        assert found["suppression"] == pytest.approx(end - 368.7, abs=1 if end < 420 else 8)


@pytest.mark.parametrize("name", ["ecog", "depth", "mouse", "tonicclonic"])
@pytest.mark.filterwarnings("ignore:.*impossible for EEG")
def test_gain_order_and_rate_move_no_seizure(cohort, name):
    data, sfreq = named(cohort, name).get_data(), named(cohort, name).sfreq
    columns = ["onset", "duration", "suppression"]
    expected = seizures(data, sfreq)[columns]
    np.testing.assert_allclose(seizures(-1e-6 * data[::-1], sfreq)[columns], expected, atol=0.11)
    resampled = signal.resample(data, round(data.shape[1] * 125 / sfreq), axis=1)
    np.testing.assert_allclose(seizures(resampled, 125)[columns], expected, atol=4)
