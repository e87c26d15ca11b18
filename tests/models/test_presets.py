"""`default_pipeline()` on real EEG. The bounds are the project's targets, not today's figures."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import io, signal

import statecls
from statecls.evaluation import score_decodings
from statecls.models import default_pipeline, published_pipeline

pytestmark = pytest.mark.filterwarnings("ignore:.*fit below Nyquist")
NAMES = ["ecog", "cycling", "depth", "tonicclonic", "scalp", "mouse", "rat"]


def states(data, sfreq):
    decoding = statecls.classify(statecls.Recording(data, sfreq), default_pipeline())
    return decoding.states.merge_onset().at(decoding.posteriors.index + 1)


@pytest.fixture(scope="module")
def real(real_cohort):
    return {recording.name: recording for recording in real_cohort}


@pytest.fixture(scope="module", params=["held out", "untrained"])
def scores(request, real_cohort):
    if request.param == "untrained":
        return score_decodings([statecls.classify(r, default_pipeline()) for r in real_cohort])
    return statecls.evaluate(default_pipeline(), real_cohort, tracking=False).scores


def test_kappa_is_high_on_every_real_recording(scores):
    assert scores.metrics["mean_kappa"] >= 0.75
    assert scores.metrics["min_kappa"] >= 0.40


def test_every_seizure_is_found_with_few_false_ones(scores):
    false_alarms = scores.recordings.set_index("recording")["false_alarms"]
    assert scores.seizures["found"].all()
    assert false_alarms["scalp"] <= 2
    assert false_alarms["ecog"] == false_alarms["mouse"] == 0


def test_suppression_ends_on_time_and_is_not_invented(scores):
    assert scores.metrics["suppression_end_within_5s"] == 1
    assert scores.recordings["false_suppression_seconds"].max() <= 4


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [("ecog", 0, 300), ("mouse", 0, 730), ("mouse", 800, 984), ("scalp", 0, 360),
     ("scalp", 414, 3600), ("tonicclonic", 0, 80), ("cycling", 820, 890), ("depth", 0, 20)],
)  # fmt: skip
def test_a_stretch_without_a_seizure_is_interictal(real, name, start, end):
    assert set(states(real[name].get_data(start, end), real[name].sfreq)) == {"interictal"}


@pytest.mark.parametrize(
    ("file", "key", "sfreq"),
    [("LFP_HG_HFO", "lfpHG", 1000), ("LFP_HG_HFO", "lfpHFO", 1000), ("ECoG-1", "E1", 500)],
)
def test_a_healthy_recording_is_interictal(shared_data, file, key, sfreq):
    samples = io.loadmat(shared_data / "coupling" / f"{file}.mat")[key].ravel()
    assert set(states(samples, sfreq)) == {"interictal"}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.filterwarnings("ignore:.*impossible for EEG")
def test_gain_offset_and_polarity_change_no_state(real, name):
    data, sfreq = real[name].get_data(), real[name].sfreq
    expected = states(data, sfreq)
    for changed in (1e-6 * data, 1e3 * data, data + 1e5, -data):
        np.testing.assert_array_equal(states(changed, sfreq), expected)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("rate", [128, 250, 1000])
def test_resampling_moves_few_windows(real, name, rate):
    data, sfreq = real[name].get_data()[0], real[name].sfreq
    ratio = Fraction(rate / sfreq).limit_denominator(1000)
    resampled = signal.resample_poly(data, ratio.numerator, ratio.denominator, padtype="mean")
    assert np.sum(states(resampled, rate) != states(data, sfreq)) <= max(1, len(data) / sfreq / 200)


@pytest.mark.parametrize("filler", [0.0, np.nan])
def test_a_disconnection_is_unscored_and_no_seizure(small_cohort, filler):
    recording = small_cohort[0]
    data = recording.get_data()
    data[:, : round(40 * recording.sfreq)] = filler
    with pytest.warns(statecls.DataWarning, match="no signal for 40 s"):
        found = statecls.classify(statecls.Recording(data, recording.sfreq)).states.merge_onset()
    assert found.intervals("unscored") == [(0, 40)]
    np.testing.assert_allclose(
        found.intervals("ictal"), recording.events.intervals("ictal"), atol=10
    )


@pytest.mark.parametrize(("name", "times"), [("rat", range(14, 70, 6)), ("mouse", (746, 776))])
def test_one_nan_neither_erases_nor_splits_an_episode(real, name, times):
    data, sfreq = real[name].get_data()[0], real[name].sfreq
    expected = states(data, sfreq)
    for time in times:
        holed = np.where(np.arange(len(data)) == time * sfreq + 5, np.nan, data)
        found = states(holed, sfreq)
        assert np.sum(found != expected) <= 2
        assert np.sum(found[1:] != found[:-1]) == np.sum(expected[1:] != expected[:-1])


def test_the_published_protocol_trains_and_allows_any_transition(small_cohort):
    model = statecls.train(published_pipeline(), small_cohort, tracking=False)
    assert model[-1].means_.shape == (4, 2, 63)
    assert model[-1].transmat_.all()
    with pytest.raises(statecls.InputError, match="not trained"):
        statecls.classify(small_cohort[0], published_pipeline())


def test_the_published_protocol_names_the_baseline_interictal(real_cohort):
    evaluation = statecls.evaluate(published_pipeline(), real_cohort, tracking=False)
    assert evaluation.metrics["mean_kappa"] >= 0.40
