import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from statecls import DataWarning, InputError, Recording, read
from statecls._core.calibration import impossible_amplitude
from statecls._core.signals import Signal
from statecls.analysis import segment_bursts

SFREQ = 64
EEG = np.random.default_rng(0).normal(0, 30, (2, 60 * SFREQ))


def raw_of(numbers):
    return mne.io.RawArray(numbers, mne.create_info(len(numbers), SFREQ, "eeg"), verbose="error")


@pytest.mark.parametrize(("unit", "scale"), [("V", 1e-6), ("mV", 1e-3), ("nV", 1e3)])
def test_an_array_in_another_unit_is_reported_and_can_be_declared(unit, scale):
    with pytest.warns(DataWarning, match=f"unit='{unit}'"):
        assert Recording(scale * EEG, SFREQ).signals[0].unit == ""
    assert_allclose(Recording(scale * EEG, SFREQ, unit=unit).get_data(), EEG)


def test_an_impossible_amplitude_gives_no_voltage_and_no_suppression():
    with pytest.warns(DataWarning, match="impossible"):
        segmentation = segment_bursts(Recording(1e-6 * EEG, SFREQ))
    assert segmentation.voltage is None
    assert segmentation.states.intervals("suppression") == []


def test_arbitrary_units_are_not_judged():
    recording = Recording(1e5 * EEG, SFREQ, unit="a.u.")
    assert recording.signals[0].unit == ""
    assert_allclose(recording.get_data(), 1e5 * EEG)
    with pytest.raises(InputError, match="no voltage"):
        Recording(EEG, SFREQ, unit="furlong")


SOUND = {
    "unit variance": EEG / 30,
    "flat": EEG / 150,
    "zeros": 0 * EEG,
    "missing": np.nan * EEG,
    "offset": EEG + 3e5,
    "dead input": 0.03 * np.sign(EEG),
    "one dead channel": EEG * [[1], [1e-6]],
    "rare bursts": EEG * np.where(np.arange(EEG.shape[1]) % (60 * SFREQ) < 4 * SFREQ, 1, 1e-3),
    "large": 100 * EEG,
}


@pytest.mark.parametrize("data", SOUND.values(), ids=SOUND)
def test_sound_data_keep_their_unit(data):
    assert Recording(data, SFREQ).signals[0].unit == "uV"


@pytest.mark.parametrize("make", [Recording, read])
@pytest.mark.parametrize(("scale", "unit"), [(1, "uV"), (1e-3, "mV"), (1e-12, "V")])
def test_a_raw_with_the_wrong_scale_is_corrected_by_the_unit_that_is_named(make, scale, unit):
    with pytest.warns(DataWarning, match=f"unit='{unit}'"):
        make(raw_of(scale * EEG))
    assert_allclose(make(raw_of(scale * EEG), unit=unit).get_data(), EEG)


@pytest.mark.parametrize("unit", ["V", "uV"])
def test_a_sound_raw_is_the_same_in_volts_and_microvolts(unit):
    assert_allclose(read(raw_of(1e-6 * EEG), unit=unit).get_data(), EEG)


def test_a_long_sound_recording_costs_a_few_seconds_of_samples():
    lengths = []

    class Counting(Signal):
        def read(self, start, stop):
            lengths.append(stop - start)
            return EEG[0, : stop - start].copy()

    assert impossible_amplitude([Counting(f"G{i}", SFREQ, 10**9, "uV") for i in range(256)]) is None
    assert sum(lengths) == 5 * SFREQ


@pytest.mark.filterwarnings("ignore:.*unknown unit")
def test_the_flattest_and_the_largest_real_recordings_pass(shared_data):
    names = ["icu_background/vecams_eFig58.edf", "seizure_free/icu_Other_sample1.edf"]
    for name in [*names, "bursts/anaesthesia_deep.edf", "formats/edf/test_uneven_samp.edf"]:
        assert read(shared_data / name).signals[0].unit == "uV"
