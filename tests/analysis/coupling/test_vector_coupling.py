import numpy as np
import pytest

from statecls import Recording
from statecls.analysis.coupling.vector_coupling import _test_vector_lengths, vector_coupling
from statecls.dsp.modulation import vector_length
from statecls.errors import InputError

GAMMA = {"amp_bands": {"low": (25, 55), "medium": (65, 115)}}


def coupled(slow, sfreq=400):
    """An 80 Hz tone of amplitude 1, modulated by half."""
    turns = 2 * np.pi * np.arange(30 * sfreq) / sfreq
    return Recording(
        np.cos(slow * turns) + (1 + np.cos(slow * turns) / 2) * np.cos(80 * turns), sfreq
    )


@pytest.mark.parametrize("sfreq", [256, 1000])
def test_a_modulated_tone_has_the_closed_form_length(sfreq):
    bands = {"phase_bands": {"a": (6, 7)}, "amp_bands": {"b": (80, 81)}}
    middle = vector_coupling(coupled(6.3, sfreq), **bands).epochs.iloc[1]
    expected = np.exp(-0.5 * (7 * 6.3 / 80) ** 2) / 4
    assert middle[["vector_length", "normalised"]].tolist() == pytest.approx([expected] * 2, 0.01)


def test_random_cuts_find_a_strictly_regular_rhythm():
    recording = coupled(6)
    bands = {"phase_bands": {"a": (6, 7)}, "amp_bands": {"b": (80, 81)}}
    assert vector_coupling(recording, cuts="random", **bands).epochs["significant"].all()


def test_the_length_is_the_plain_vector_length():
    rng = np.random.default_rng(0)
    phase = rng.uniform(-np.pi, np.pi, (1, 500))
    amplitude = 2 + np.cos(phase) * [[1], [0.5]]
    maps = _test_vector_lengths(phase, amplitude, [rng.permutation(500) for _ in range(50)])
    np.testing.assert_allclose(maps[0, 0], vector_length(phase[0], amplitude))


def test_noise_passes_at_the_chance_rate_and_the_seed_fixes_the_result():
    noise = Recording(np.random.default_rng(0).normal(size=400 * 256), 256)
    result, again = vector_coupling(noise, **GAMMA), vector_coupling(noise, **GAMMA)
    assert result.epochs["significant"].mean() == pytest.approx(result.chance, abs=0.015)
    assert result.epochs.equals(again.epochs)


@pytest.mark.parametrize("options", [{"epoch": 2}, {"n_surrogates": 5}, {"amp_bands": {"x": 3}}])
def test_settings_that_cannot_work_are_refused(options):
    with pytest.raises(InputError):
        vector_coupling(coupled(6), **options)
