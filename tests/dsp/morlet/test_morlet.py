import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet

from statecls import InputError
from statecls.dsp import morlet_transform
from statecls.dsp.morlet.transform import wavelet_cycles


def test_the_papers_wavelet_has_8_07_cycles():
    assert wavelet_cycles("cmor5-0.8125") == pytest.approx(8.07, abs=0.005)


@pytest.mark.parametrize("engine", ["fast", "pywt"])
@pytest.mark.parametrize("sfreq", [200, 256, 1024])
def test_a_unit_cosine_gives_modulus_one_and_its_own_phase(engine, sfreq):
    phase = 2 * np.pi * 41 * np.arange(4 * sfreq) / sfreq + 0.7
    (row,) = morlet_transform(np.cos(phase), sfreq, [41], engine=engine)
    np.testing.assert_allclose(row[sfreq:-sfreq], np.exp(1j * phase[sfreq:-sfreq]), atol=0.01)


def test_the_response_off_centre_follows_the_closed_form():
    tone = np.sin(2 * np.pi * 44 * np.arange(2000) / 500)
    freqs = np.arange(30, 51)
    expected = np.exp(-(np.pi**2) * 5 * 0.8125**2 * (44 / freqs - 1) ** 2)
    np.testing.assert_allclose(
        abs(morlet_transform(tone, 500, freqs)[:, 1000]), expected, atol=1e-4
    )


def test_the_modulus_is_proportional_to_mnes():
    noise = np.random.default_rng(0).normal(size=5000)
    ours = abs(morlet_transform(noise, 250, [5.0, 40.0]))[:, 500:-500]
    theirs = abs(tfr_array_morlet(noise[None, None], 250, [5.0, 40.0], 8.07)[0, 0, :, 500:-500])
    ours, theirs = (rows / rows.mean(axis=1, keepdims=True) for rows in (ours, theirs))
    np.testing.assert_allclose(ours, theirs, atol=0.005)


@pytest.mark.parametrize("engine", ["fast", "pywt"])
def test_a_slow_wavelet_does_not_respond_to_a_fast_tone(engine):
    tone = np.sin(2 * np.pi * 128.5 * np.arange(40 * 1024) / 1024)
    assert abs(morlet_transform(tone, 1024, [0.5], engine=engine)[0, 20 * 1024]) < 1e-3


@pytest.mark.parametrize(
    ("signal", "options", "cause"),
    [
        ([0.0, np.nan], {"freqs": [10]}, "without NaN"),
        ([0.0, 1.0], {"freqs": [50]}, "Nyquist"),
        ([0.0, 1.0], {"freqs": [10], "wavelet": "db4"}, "no complex Morlet"),
        ([0.0, 1.0], {"freqs": [10], "engine": "gpu"}, "'fast', 'pywt'"),
    ],
)
def test_bad_input_is_refused_by_name(signal, options, cause):
    with pytest.raises(InputError, match=cause):
        morlet_transform(signal, 100, **options)
