import numpy as np
import pytest

from statecls.dsp import detect_mains
from statecls.dsp.mains import notch_gain


@pytest.mark.parametrize("line", [50.0, 59.9, 60.0])
@pytest.mark.parametrize("sfreq", [128, 500])
def test_a_line_weaker_than_the_noise_is_found(line, sfreq):
    noise = np.random.default_rng(0).normal(size=(20, 4 * sfreq))
    hum = 0.5 * np.sin(2 * np.pi * line * np.arange(4 * sfreq) / sfreq)
    assert detect_mains(noise + hum, sfreq) == round(line)


@pytest.mark.parametrize("n_stretches", [1, 3, 24])
def test_noise_has_no_mains(n_stretches):
    noises = np.random.default_rng(0).normal(size=(200, n_stretches, 1024))
    assert {detect_mains(noise, 256) for noise in noises} == {None}


def test_flat_and_missing_stretches_have_no_mains():
    assert detect_mains([np.zeros(1024), np.full(1024, np.nan)], 256) is None


def test_a_filters_tail_in_a_dropout_does_not_hide_the_line():
    rows = np.random.default_rng(0).normal(size=(8, 1024)) + np.sin(np.arange(1024) * np.pi / 2)
    rows[3] *= 1e-60
    assert detect_mains(rows, 200) == 50


def test_the_notch_removes_each_harmonic_and_little_else():
    assert notch_gain(np.array([49.9, 50, 100.1, 150]), 50).max() < 10 ** (-65 / 20)
    assert notch_gain(np.array([0, 1, 48, 52, 75]), 50).min() > 0.999
