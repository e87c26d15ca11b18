import json
import pickle

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statecls
from statecls import DataWarning, InputError, Recording
from statecls._core.signals import ArraySignal
from statecls.features import PACFeatures

OTHERS = (  # noqa: SIM905
    "ECG|EKG1|EEG EKG-LE|ECG EKG-Ref|POL EKG2|VEOGu|EOG horizontal|LOC-ROC|LOC-A2|EMGright|Chin1|"
    "EKG1-CHIN|Resp oro-nasal|EEG Effort-Ref|SpO2|HR|Temp rectal|Event marker|MK|MKR1+|Status|"
    "STI 014|Trigger|PHOTIC PH|POL DC01|POL $A1|-|-#2|--3|.|.-0|VNS|Right AUX|Accel Channel 0|"
    "AccelX|acc_y|GyroZ|Body position|Activity|SignalStr|TTL1|PPG|ICP|Light|Submental|CQ_AF3"
).split("|")
CONTACTS = (  # noqa: SIM905
    "HR1|HR 2|LOC1|ROC2-ROC3|TEMP3|Temp L1|ACC1|TRIG2|E1|PR4|BP3|MK2|THOR1|ECoG 1|ECOG_12|LA'1|"
    "G64|STG4|DCA1|EEG|EEG 000|EXG Channel 0|ch1|v1-ur|17|POL X1|LEC1|ST1|海馬1|"
    "MIC1|POS2|ICP3|MAG1"
).split("|")


def named(*names, n=200):
    return Recording(np.random.default_rng(0).normal(size=(len(names), n)), 100, channels=names)


@pytest.mark.parametrize("name", OTHERS)
def test_other_channels_are_left_out_and_can_still_be_picked(name):
    recording = named("Cz", name)
    assert recording.channels == ["Cz"]
    assert_array_equal(recording.pick(name).get_data()[0], recording.available[1].samples)


@pytest.mark.needs("mne", "1.13")
def test_no_contact_or_standard_electrode_is_left_out():
    names = [*CONTACTS, *mne.channels.make_standard_montage("colin27_1005").ch_names]
    assert named(*names, "ECG", n=500).channels == names


def test_a_stated_kind_or_a_unit_beats_the_name():
    traits = [("DC1", "uV", "brain"), ("C3", "uV", "other"), ("C4", "uV", ""), ("x", "%", "")]
    signals = [ArraySignal(name, 1, 3, unit, np.ones(3), kind=kind) for name, unit, kind in traits]
    recording = Recording(signals)
    assert recording.brain_channels().channels == ["DC1", "C4"]
    assert len(recording.channels) == 4


def test_all_are_kept_if_none_would_be_left():
    assert named("ECG", "Status").brain_channels().channels == ["ECG", "Status"]


def test_a_raw_loses_what_it_mistypes_as_eeg_and_keeps_its_bad_channels_available():
    info = mne.create_info(["C3", "ECG", "C4", "x"], 10, ["eeg", "eeg", "eeg", "emg"])
    raw = mne.io.RawArray(np.full((4, 20), 2e-6), info, verbose="error")
    raw.info["bads"] = ["C4"]
    assert Recording(raw).channels == ["C3"]
    assert_allclose(Recording(raw).pick(["c4", "x"]).get_data(), 2)


def test_real_files_keep_their_electrodes(shared_data):
    files = json.loads((shared_data / "formats/expected.json").read_text())["expected"]
    counts = {"edf/chb01_01_sample.edf": 23, "edf/short_psg.edf": 2, "bdf/test.bdf": 66}
    for file, count in counts.items():
        assert len(named(*files[file]["ch_names"]).channels) == count


@pytest.mark.parametrize(
    ("typed", "names", "found"),
    [
        ("fp1", ["FP1", "fp1"], "fp1"),
        ("Fp1", ["EEG FP1-LE", "EEG FP2-LE"], "EEG FP1-LE"),
        ("EEG Fp1-Ref", ["Fp1.", "Cz.."], "Fp1."),
        ("fp1-le", ["Fp1-Ref", "Fp1-LE"], "Fp1-LE"),
        ("t7", ["EEG T3-Ref", "Cz"], "EEG T3-Ref"),
        ("T6", ["P8", "Cz"], "P8"),
        ("t3", ["T3", "T7"], "T3"),
        ("fp1 \u2013 f7", ["EEG Fp1-F7", "Fp1", "F7"], "EEG Fp1-F7"),
        ("T3-T5", ["T7-P7", "P7-T7"], "T7-P7"),
        ("fp1-f3", ["FP1_F3", "FP1_F4"], "FP1_F3"),
        ("t8-p8", ["T8-P8", "T8-P8#2"], "T8-P8"),
        ("la1", ["POL LA 01", "POL LA 10"], "POL LA 01"),
        ("strip1_12", ["EEG Strip11_2", "EEG Strip1_12"], "EEG Strip1_12"),
        ("la1-la2", ["LA1-2", "LA2-3"], "LA1-2"),
        (2, ["1", "2"], "2"),
    ],
)
def test_names_are_found_as_people_type_them(typed, names, found):
    assert named(*names).pick(typed).channels == [found]


@pytest.mark.parametrize(
    ("typed", "names", "name", "weights"),
    [
        ("fp1-f7", ["F7-Fp1", "Cz-Pz"], "FP1-F7", [-1, 0]),
        ("fp1-f7", ["EEG Fp1-Ref", "EEG F7-Ref"], "Fp1-F7", [1, -1]),
        ("P7-T7", ["T3", "T5"], "T5-T3", [-1, 1]),
        ("C3-C4", ["C3-A1", "C4-A2", "C4-A1"], "C3-C4", [1, 0, -1]),
        ("A2-3", ["EEG A2-Ref", "POL A3"], "A2-A3", [1, -1]),
    ],
)
def test_a_pair_that_is_not_stored_is_derived(typed, names, name, weights):
    recording = named(*names)
    picked = recording.pick([typed, typed.upper()])
    assert picked.channels == [name]
    assert_allclose(picked.get_data(0.5)[0], weights @ recording.get_data(0.5))


@pytest.mark.parametrize(
    ("typed", "names", "cause"),
    [
        ("fp1", ["Fp1-Ref", "Fp1-LE"], "several channels.*Fp1-Ref, Fp1-LE"),
        ("Fp1-F7", ["Fp1-Ref", "F7-LE"], "differ in reference"),
        ("F7", ["Fp1-F7", "Cz-Pz"], "nearest: Fp1-F7"),
        ("Fp11", ["EEG Fp1-Ref", "O2"], "nearest: EEG Fp1-Ref"),
        ("T7", ["T1", "T2", "T3", "T4"], "no channel 'T7'"),
        ("T5", [f"P{i}" for i in range(1, 13)], "no channel 'T5'"),
        ("C3-C3", ["C3", "C4"], "no channel"),
        ("x", [f"G{i}" for i in range(100)], "G29 and 70 more"),
    ],
)
def test_unknown_and_ambiguous_names_are_refused(typed, names, cause):
    with pytest.raises(InputError, match=cause):
        named(*names).pick(typed)


@pytest.mark.parametrize(("sfreq", "unit", "cause"), [(2, "uV", "rate"), (1, "counts", "unit")])
def test_unlike_channels_are_not_subtracted(sfreq, unit, cause):
    a, b = ArraySignal("C3", 1, 4, "uV", np.ones(4)), ArraySignal("C4", sfreq, 4, unit, np.ones(4))
    with pytest.raises(InputError, match=f"differ in .*{cause}"):
        Recording([a, b]).pick("C3-C4")


def test_another_reference_than_the_one_typed_is_reported():
    with pytest.warns(DataWarning, match="Fp1-Ref is used"):
        assert named("Fp1-Ref").pick("Fp1-AVG").channels == ["Fp1-Ref"]


@given(
    st.permutations(["Fp1", "F7", "T3", "Cz", "O2"]),
    st.sampled_from(["", "EEG ", "POL "]),
    st.sampled_from(["", "-Ref", "-LE", "-AVG", ".."]),
    st.sampled_from([str.lower, str.upper, str]),
)
def test_any_spelling_of_a_pair_gives_the_difference(electrodes, prefix, suffix, case):
    recording = named(*(prefix + electrode + suffix for electrode in electrodes))
    picked = recording.pick(case("-".join(electrodes[:2]).replace("T3", "T7")))
    assert_array_equal(picked.get_data()[0], np.subtract(*recording.get_data()[:2]))


ODD_NAMES = st.text("EGRefTC-_.#:13 ²ß\n", max_size=9) | st.text(max_size=5)


@given(st.lists(ODD_NAMES, min_size=1, max_size=5, unique=True), ODD_NAMES)
def test_any_name_finds_itself_and_any_other_is_found_or_refused(names, typed):
    recording = named(*names)
    assert recording.pick(names).channels == names
    try:
        assert len(recording.pick(typed).channels) == 1
    except InputError as error:
        assert repr(typed) in str(error) or "cannot give" in str(error)  # noqa: PT017


def test_a_derived_channel_of_a_file_pickles_without_samples(shared_data):
    picked = statecls.read(shared_data / "bursts/neonatal.edf").pick("fp1-t7")
    assert len(pickle.dumps(picked)) < 10_000
    assert pickle.loads(pickle.dumps(picked)).fingerprint() == picked.fingerprint()


def test_features_take_a_derived_channel():
    data = np.random.default_rng(0).normal(size=(2, 5120))
    recording = Recording(data, 256, channels=["EEG Fp1-Ref", "EEG F7-Ref"])
    ours = PACFeatures(channel="fp1-f7").fit_transform(statecls.windows(recording))
    direct = PACFeatures().fit_transform(statecls.windows(Recording(data[0] - data[1], 256)))
    assert_allclose(ours, direct)


@pytest.mark.parametrize(
    ("names", "typed", "found"),
    [
        (["FP1", "F7", "T7", "P7", "01", "O2"], "O1", "01"),
        (["FP1", "F7", "T7", "P7", "01", "O2"], "p7-o1", "P7-O1"),
        (["F7-CS2", "T7-CS2", "P7-CS2", "01-CS2"], "P7-O1", "P7-O1"),
        (["FP1-F7", "F7-T7", "T7-P7", "P7-01"], "T5-O1", "P7-01"),
        (["Fz", "Cz", "Pz", "EEG 02-Ref"], "o2", "EEG 02-Ref"),
        (["Fz", "Cz", "Pz", "01", "O1"], "o1-ref", "O1"),
    ],
)
def test_a_zero_typed_for_the_letter_o_is_understood(names, typed, found):
    assert named(*names).pick(typed).channels == [found]


@pytest.mark.parametrize("names", [["01", "02"], ["Fz", "Cz", "Pz", "01", "02", "03"]])
def test_numbered_inputs_are_not_occipital(names):
    with pytest.raises(InputError, match="no channel 'O1'"):
        named(*names).pick("O1")
