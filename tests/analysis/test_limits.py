"""Time and memory follow the samples, and not the clock or an option."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statecls import InputError, Recording, StateSequence, analysis, classify
from statecls.analysis.coupling import markers
from statecls.simulate import seizure_recording

YEARS = 10 * 365 * 86400
DATA = np.random.default_rng(0).normal(0, 30, (3, 40 * 200))
NAMES = ["F3", "C3", "EMG"]
WHOLE = Recording(DATA, 200, channels=NAMES)
PAUSED = Recording(DATA, 200, channels=NAMES, segments=[(0, 20), (YEARS, YEARS + 20)])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: analysis.comodulogram(DATA[0], 200, n_surrogates=10**6), "10000 or fewer"),
        (lambda: analysis.comodulogram(DATA[0], 200, n_bins=10**7), "3600 or fewer"),
        (lambda: analysis.infraslow_epochs(WHOLE, n_surrogates=10**6), "10000 or fewer"),
        (lambda: analysis.vector_coupling(WHOLE, n_surrogates=10**6), "10000 or fewer"),
        (lambda: analysis.vector_coupling(WHOLE, epoch=1e-9), "shorter than one sample"),
        (lambda: analysis.spectrogram(WHOLE, step=1e-9), "shorter than one sample"),
        (lambda: analysis.spectrogram(PAUSED), "Only 40 s .* most_columns"),
        (lambda: analysis.network(PAUSED), "Only 40 s"),
        (PAUSED.get_data, "gigabytes"),
    ],
)
def test_work_without_bound_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_contamination_steps_over_a_gap_of_years():
    bands = {"beta": (13, 30)}
    halves = [Recording(half, 200, channels=NAMES) for half in np.split(DATA, 2, axis=1)]
    first, second, both = (analysis.contamination(r, bands=bands) for r in (*halves, PAUSED))
    assert_allclose(both.query("onset < 20")["r"], first["r"])
    assert_allclose(both.query("onset > 20")["r"], second["r"])


def test_only_recorded_seconds_are_counted_away_from_seizures():
    states = StateSequence([(0, 20, "interictal"), (YEARS, 20, "postictal")], PAUSED.segments)
    assert markers._totals_away_from_seizures(states, []) == {"away": 40, "postictal": 20}


@pytest.mark.filterwarnings("ignore::statecls.errors.DataWarning")
def test_the_length_of_a_gap_does_not_change_the_seizures():
    simulated = seizure_recording(600, n_channels=1)
    data, sfreq, length = np.tile(simulated.get_data(), 2), simulated.sfreq, simulated.duration
    found = []
    for resumes in (100_000, YEARS):
        recording = Recording(data, sfreq, segments=[(0, length), (resumes, resumes + length)])
        found.append(classify(recording).states.durations("ictal"))
    assert len(found[0]) > 0
    assert_allclose(*found, atol=1e-3)


@pytest.mark.filterwarnings("ignore::statecls.errors.DataWarning")
def test_a_gap_does_not_count_towards_the_longest_stretch_for_coherence():
    epochs = analysis.analyse_connectivity(PAUSED, measures="coherence").coherence.epochs
    assert epochs["onset"].nunique() == 20
