import numpy as np
import pandas as pd
import pytest

from statecls import Recording
from statecls.errors import DataWarning, InputError
from statecls.simulate.arousal import arousal_recording
from statecls.simulate.polygraphy import with_emg_and_ecg
from statecls.studies.borjigin2013 import _compare_coupling_bands, _middle_spans, analyse


def test_the_simulated_surge_is_found_in_every_measure():
    cohort = [arousal_recording(13, seed=i, name=f"rat{i}") for i in range(4)]
    pairs = analyse(cohort, states=["anaesthesia", "surge"]).tables["pairs"]
    pairs = pairs.set_index(["measure", "band"])
    gamma = [(measure, "low_gamma") for measure in ("power", "coherence", "feedback")]
    found = pairs.loc[[*gamma, ("coupling", "theta × low_gamma")]]
    assert (found["difference"] > 0).all()
    assert (found["p_bonferroni"] < 0.05).all()


def test_one_subject_with_a_recording_per_state_is_described_and_not_tested():
    whole, cohort = arousal_recording(13), []
    for start, end, state in whole.events:
        data = whole.get_data(start, end)
        cohort.append(Recording(data, 512, channels=whole.channels, name=state, patient="rat"))
        cohort[-1].notes["state"] = state.title()
    with pytest.warns(DataWarning, match="not independent subjects"):
        summary = analyse(cohort).tables["summary"]
    assert "p" not in summary
    assert summary["mean anaesthesia"][0] > summary["mean waking"][0] + 3


def test_a_recording_without_states_is_refused():
    with pytest.raises(InputError, match="'state' column"):
        analyse([Recording(arousal_recording(2).get_data(), 512)])


def test_muscle_in_the_eeg_is_reported_and_a_named_emg_is_no_eeg():
    cohort = []
    for i in range(2):
        rat = with_emg_and_ecg(arousal_recording(13, seed=i), leak=0.5, seed=i)
        data = rat.pick([*rat.channels, "EMG"]).get_data()
        names = [*rat.channels, "Neck"]
        cohort.append(Recording(data, 512, channels=names, events=rat.events, name=f"rat{i}"))
    findings = analyse(cohort, states=["waking", "surge"], bands={"fast": (80, 115)}, emg="Neck")
    table = findings.tables["contamination"]
    assert table[["pair", "n"]].to_numpy().tolist() == [["EEG–EMG", 2]] * 2
    assert table["r"].between(0.4, 0.95).all()
    assert (table["p"] < 0.02).all()
    assert "Correlation by band" in findings.page.render()


def test_a_state_is_sampled_from_the_middle_of_its_longest_episode():
    events = [(0, 10, "waking"), (10, 10, "surge"), (20, 100, "waking")]
    recording = Recording(np.zeros(120 * 16), 16, events=events)
    spans = _middle_spans(recording, ["waking", "surge"], 60)
    assert spans == {"waking": (40, 100), "surge": (11.5, 18.5)}


def test_the_most_coupled_pair_of_bands_is_named():
    rows = [
        ("coupling", band, f"rat{i}", "surge", value + i)
        for i in range(3)
        for band, value in {"weak": 1.0, "strong": 5.0, "middling": 2.0}.items()
    ]
    values = pd.DataFrame(rows, columns=["measure", "band", "patient", "state", "value"])
    assert _compare_coupling_bands(values)["coupling_kinds"]["strongest"].item() == "strong"
