import numpy as np
import pytest
from numpy.testing import assert_allclose

from statecls import InputError, read
from statecls.errors import DataWarning


def test_unknown_units_are_reported_once_and_only_for_channels_in_use(edf):
    path = edf(*({"label": name, "unit": ""} for name in ("C3", "C4", "ECG")), {"label": "Cz"})
    with pytest.warns(DataWarning, match=r"for C3, C4: .*unit= \(--unit\)") as caught:
        read(path)
    assert len(caught) == 1
    assert read(path, channel="Cz").signals[0].unit == "uV"


def test_a_given_unit_fills_in_unknown_ones_alone(edf):
    path = edf({"label": "C3", "unit": ""}, {"label": "C4"}, {"label": "SpO2", "unit": "%"})
    signals = read(path, unit="mV").available
    assert [signal.unit for signal in signals] == ["uV", "uV", "%"]
    assert_allclose([signal.read(1, 2)[0] for signal in signals], [1000, 1, 1])


def test_what_agrees_with_the_header_changes_nothing(edf):
    path = edf({"unit": "mV"})
    assert read(path, unit="millivolt", sfreq=10).fingerprint() == read(path).fingerprint()


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ({"sfreq": 20}, "at 10 Hz, not 20"),
        ({"variable": "x"}, "no variables"),
        ({"unit": "furlong"}, "no voltage"),
        *(({"sfreq": bad}, "no sampling rate") for bad in (0, -1, float("nan"), "10", True)),
    ],
)
def test_what_contradicts_the_header_or_makes_no_sense_is_refused(edf, said, cause):
    with pytest.raises(InputError, match=cause):
        read(edf({}, {"label": "Status", "unit": ""}), **said)


NOISE = np.random.default_rng(0).normal(0, 30, (6, 64)).round()


def noise(label="C3", unit="uV", scale=1.0):
    """A channel whose physical values are 30 x `scale`."""
    limits = {"low": f"{-100 * scale:g}", "high": f"{100 * scale:g}"}
    return {"label": label, "unit": unit, "stored": NOISE, **limits}


@pytest.mark.parametrize(
    ("stated", "scale", "true"),
    [("uV", 1e-6, "V"), ("uV", 1e-3, "mV"), ("mV", 1, "uV"), ("V", 1, "uV"), ("uV", 1e3, "nV")],
)
def test_an_impossible_amplitude_names_the_unit_that_then_corrects_it(edf, stated, scale, true):
    path = edf(noise("C3", stated, scale), noise("ECG", stated, scale))
    with pytest.warns(DataWarning, match=f"impossible.*probably in {true}:") as caught:
        assert read(path).signals[0].unit == ""
    assert len(caught) == 1
    for signal in read(path, unit=true).available:
        assert signal.unit == "uV"
        assert_allclose(signal.read(0, 64), NOISE[0], atol=1e-9)


def test_a_unit_overrides_only_the_wrong_one_even_beside_a_blank_one(edf):
    path = edf(noise("C3", "uV", 1e-6), noise("X1", "", 1e-6), noise("ECG", "mV", 1e-3))
    for signal in read(path, unit="V").available:
        assert_allclose(signal.read(0, 64), NOISE[0], atol=1e-9)


def test_overriding_a_plausible_header_is_reported(edf):
    with pytest.warns(DataWarning, match="in uV, but is read in mV"):
        recording = read(edf(noise(scale=0.01)), unit="mV")
    assert_allclose(recording.get_data()[0], 10 * NOISE.ravel(), atol=1e-9)


def test_a_given_unit_is_checked_too(edf):
    with pytest.warns(DataWarning, match="probably in uV"):
        read(edf(noise(unit="")), unit="V")


@pytest.mark.parametrize(
    "unit", ["G", "mg", "m/s^2", "m/s²", "deg/s", "°C", "deg C", "µS", "kOhm", "lux", "uV^2/Hz"]
)
def test_a_channel_in_the_unit_of_another_quantity_is_left_out(edf, unit):
    recording = read(edf(noise("EEG1"), noise("acc1", unit)), unit="uV")
    assert (recording.channels, recording.available[1].unit) == (["EEG1"], unit)


@pytest.mark.parametrize("unit", ["", "n/a", "NA", "counts", "ADU", "LSB", "a.u.", "?V", "uV/m2"])
def test_a_channel_of_unknown_unit_stays(edf, unit):
    with pytest.warns(DataWarning, match="unknown unit"):
        assert read(edf(noise("EEG1"), noise("X", unit, 1e4))).channels == ["EEG1", "X"]
