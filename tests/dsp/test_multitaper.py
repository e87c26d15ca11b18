import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.time_frequency import psd_array_multitaper
from scipy import signal, stats

from statecls.dsp.multitaper_spectrum import multitaper
from statecls.errors import InputError


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_density_agrees_with_mne():
    x = noise(3, 2048)
    theirs, freqs = psd_array_multitaper(
        x, 256, bandwidth=0.75, normalization="full", verbose="error"
    )
    ours = multitaper(x, 256)
    assert ours.freqs == pytest.approx(freqs)
    _, eigenvalues = signal.windows.dpss(2048, 3, 5, return_ratios=True)
    as_mne_weights = np.average(ours.estimates, axis=1, weights=eigenvalues)
    assert as_mne_weights == pytest.approx(theirs, rel=0.01)
    assert ours.power == pytest.approx(theirs, rel=0.1)


@given(st.integers(16, 200), st.integers(0, 50), st.floats(1, 2000))
def test_density_integrates_to_the_tapered_variance(n, padding, sfreq):
    x = noise(n) + 7
    tapered = signal.windows.dpss(n, 3, 5) * (x - x.mean())
    power = multitaper(x, sfreq, n_fft=n + padding).power
    assert power.sum() * sfreq / (n + padding) == pytest.approx((tapered**2).sum() / 5)


def test_a_sine_holds_half_its_squared_amplitude_within_the_resolution():
    result = multitaper(4 * np.sin(2 * np.pi * 10 * np.arange(512) / 128), 128)
    near = np.abs(result.freqs - 10) <= result.resolution / 2
    assert result.resolution == 1.5
    assert result.power[near].sum() / 4 == pytest.approx(8, rel=0.01)


def test_interval_equals_a_naive_jackknife():
    result = multitaper(noise(100), 50)
    logs = [np.log(np.delete(result.estimates, k, 0).mean(axis=0)) for k in range(5)]
    reach = stats.t.ppf(0.975, 4) * np.sqrt(4 * np.var(logs, axis=0))
    assert result.high == pytest.approx(result.power * np.exp(reach))


@pytest.mark.parametrize("pooled", [False, True])
def test_intervals_cover_a_known_autoregressive_spectrum(pooled):
    x = signal.lfilter([1], [1, -0.8], noise(100, 10, 562))[..., 50:]
    results = [multitaper(trials, 128) for trials in x]
    freqs = results[0].freqs
    truth = 2 / 128 / np.abs(1 - 0.8 * np.exp(-2j * np.pi * freqs / 128)) ** 2
    results = [result.pooled() if pooled else result for result in results]
    covered = np.array([(r.low < truth) & (truth < r.high) for r in results])
    assert 0.93 < covered[..., 8:-8].mean() < 0.96


def test_a_missing_or_flat_row_spoils_no_other():
    x = noise(4, 64)
    x[0, 3], x[1] = np.inf, 5
    result = multitaper(x, 64)
    assert np.isnan(result.power[0]).all()
    assert not result.power[1].any()
    assert np.isfinite(result.low[2:]).all()
    assert result.pooled().power == pytest.approx(result.power[1:].mean(axis=0))


@pytest.mark.parametrize(
    "options", [{"time_bandwidth": 40}, {"n_tapers": 7}, {"n_fft": 10}, {"fmax": -1}]
)
def test_unusable_settings_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        multitaper(noise(64), 64, **options)
