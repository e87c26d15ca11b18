import numpy as np
import pytest
from scipy import signal

import statecls
from statecls import InputError
from statecls._core.signals import ArraySignal
from statecls.features import BandAmplitude, LineLength, PeakToPeak, Rhythmicity


def measured(step, data, sfreq=256):
    return step.fit_transform(statecls.windows(statecls.Recording(data, sfreq)))[4:-4]


def sine(freq, sfreq=256):
    return np.sin(2 * np.pi * freq * np.arange(round(40 * sfreq)) / sfreq)


@pytest.mark.parametrize("sfreq", [102.4, 256, 2000])
def test_each_band_reads_its_own_sine_and_not_the_others(sfreq):
    data = 3 * sine(8, sfreq) + sine(21, sfreq) + 50 * sine(0.7, sfreq) + 9 * sine(44, sfreq)
    np.testing.assert_allclose(measured(BandAmplitude(), data, sfreq) / [3, 1], 1, rtol=0.005)


def test_band_amplitude_follows_butterworth_and_hilbert():
    noise = np.random.default_rng(0).normal(size=40 * 256) * (1.2 + sine(0.1))
    sos = signal.butter(4, (13, 30), "band", fs=256, output="sos")
    expected = abs(signal.hilbert(signal.sosfiltfilt(sos, noise))).reshape(20, -1).mean(axis=1)
    np.testing.assert_allclose(measured(BandAmplitude(), noise)["beta"], expected[4:-4], rtol=0.05)


@pytest.mark.parametrize("sfreq", [256, 1000])
def test_line_length_and_range_of_a_sine_have_their_closed_forms(sfreq):
    data = 5 * sine(7, sfreq) + 100
    np.testing.assert_allclose(measured(LineLength(), data, sfreq), 4 * 7 * 5, rtol=0.005)
    np.testing.assert_allclose(measured(PeakToPeak(), data, sfreq), 10, rtol=0.005)


def test_rhythmicity_is_one_for_a_rhythm_and_low_for_noise():
    spikes = np.maximum(sine(4), 0) ** 8
    np.testing.assert_allclose(measured(Rhythmicity(), spikes), 1, atol=0.01)
    noise = np.random.default_rng(0).normal(size=40 * 256)
    assert measured(Rhythmicity(), noise).median().item() < 0.35


def test_only_a_voltage_needs_a_known_unit():
    counts = [ArraySignal("C3", 256, 40 * 256, "", sine(7))]
    assert (measured(LineLength(), counts) > 0).all().item()
    with pytest.raises(InputError, match="needs microvolts"):
        measured(PeakToPeak(), counts)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (BandAmplitude({"ripple": (80, 200)}), "needs 400 Hz"),
        (BandAmplitude([(1, 4)]), "must name each band"),
        (LineLength((30, 1)), "no band"),
    ],
)
def test_bad_bands_are_refused(step, cause):
    with pytest.raises(InputError, match=cause):
        measured(step, sine(7))
