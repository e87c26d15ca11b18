"""Training the default teaches it seizures that it did not know."""

from copy import copy

import numpy as np
import pytest

import statecls
from statecls import DataWarning, InputError, Recording
from statecls.io import read_events
from statecls.models import default_pipeline, published_pipeline
from statecls.simulate import waveforms

SFREQ = 128


def with_episodes(kind, seed, count):
    rng, seconds = np.random.default_rng(seed), 70 * count + 60
    data, events, last = waveforms.interictal(rng, 1, seconds * SFREQ, SFREQ), [], 0
    for i in range(count):
        onset = 60 + 70 * i + rng.uniform(0, 10)
        length = 6 if kind == "spike-wave" else rng.uniform(12, 25)
        part = data[:, round(onset * SFREQ) : round((onset + length) * SFREQ)]
        phase = 2 * np.pi * np.arange(part.shape[1]) / SFREQ
        if kind == "decrement":
            part *= 0.3
        elif kind == "rhythm":
            part += np.sin(10 * phase)
        else:
            part += 2 * sum(np.sin(3 * k * phase) / k for k in range(1, 5))
        events += [(last, onset - last, "interictal"), (onset, length, "ictal")]
        last = onset + length
    return Recording(30 * data, SFREQ, events=[*events, (last, seconds - last, "interictal")])


def found_and_false(recording, model):
    labelled = recording.events.intervals("ictal")
    detected = statecls.classify(recording, model).states.merge_onset().intervals("ictal")
    detected = [span for span in detected if recording.events.at([span[0]])[0] != "unscored"]
    hits = np.array([[a < d and c < b for c, d in detected] for a, b in labelled], dtype=bool)
    return hits.any(axis=1).sum(), np.sum(~hits.any(axis=0))


@pytest.mark.parametrize("kind", ["rhythm", "decrement", "spike-wave"])
def test_one_file_teaches_a_new_kind_of_seizure_and_the_old_kind_stays(kind, small_cohort):
    second = with_episodes(kind, 1, 20)
    assert found_and_false(second, None)[0] < 10
    model = statecls.train(None, with_episodes(kind, 0, 22), tracking=False)
    found, false = found_and_false(second, model)
    assert (found >= 18, false <= 2) == (True, True)
    assert found_and_false(small_cohort[0], model)[0] == len(
        small_cohort[0].events.intervals("ictal")
    )
    assert model[-1].min_durations_["ictal"] == (4 if kind == "spike-wave" else 10)


def test_a_seizure_relabelled_as_interictal_is_unlearned(small_cohort):
    corrected = copy(small_cohort[0])
    corrected.events = [(0, corrected.duration, "interictal")]
    model = statecls.train(None, corrected, tracking=False)
    before, after = (
        statecls.classify(corrected, m).posteriors["ictal"].sum() for m in (None, model)
    )
    assert after < before / 2


def test_a_given_minimum_duration_wins_over_the_labels():
    recording = with_episodes("spike-wave", 0, 6)
    with pytest.warns(DataWarning, match="finds only 0 of the 6 seizures"):
        model = statecls.train(None, recording, min_duration=30, tracking=False)
    assert statecls.classify(recording, model).min_durations == {"ictal": 30, "postictal": 4}
    with (
        pytest.raises(InputError, match="min_durations need whole sequences"),
        pytest.warns(DataWarning),
    ):
        statecls.train(published_pipeline(), recording, min_duration=4, tracking=False)


@pytest.mark.filterwarnings("ignore:.*fit below Nyquist")
def test_a_model_that_learns_nothing_says_so():
    with pytest.warns(DataWarning, match="finds only 0 of the 8 seizures"):
        statecls.train(default_pipeline(), with_episodes("decrement", 0, 8), tracking=False)


def test_half_of_an_absence_recording_teaches_the_other_half(shared_data):
    recording = statecls.read(shared_data / "absence" / "gaers.edf")
    events = read_events(shared_data / "absence" / "gaers_events.tsv")
    halves = copy(recording), copy(recording)
    for half, (first, last) in zip(halves, [(740, 1490), (1490, 2240)], strict=True):
        cut = ((max(a, first), min(b, last), state) for a, b, state in events)
        half.events = [(a, b - a, state) for a, b, state in cut if a < b]
    found, false = found_and_false(halves[1], statecls.train(None, halves[0], tracking=False))
    assert (found >= 8, false <= 2) == (True, True)
