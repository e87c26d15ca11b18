import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import statecls
from statecls import DataWarning, InputError, Recording
from statecls.features import PACFeatures

INNER = slice(7, -7)  # The 0.5 Hz wavelet reaches 13 s.


def features(data, sfreq, **options):
    return PACFeatures(**options).fit_transform(statecls.windows(Recording(data, sfreq)))


def spiky_noise(sfreq, seconds=60, seed=0):
    rng = np.random.default_rng(seed)
    t = np.arange(round(sfreq * seconds)) / sfreq
    noise = signal.lfilter([1], [1, -np.exp(-20 / sfreq)], rng.normal(size=t.size))
    moments = [20.0, 24.01, *rng.uniform(0, seconds, 6)]
    return noise / noise.std() + sum(20 * np.exp(-(((t - at) / 0.01) ** 2)) for at in moments)


def by_convolution(x, sfreq):
    """The definition, at the full rate and in the time domain."""

    def coefficients(freq):
        sigma = np.sqrt(5 / 2) * 0.8125 / freq
        t = np.arange(-int(6 * sigma * sfreq), int(6 * sigma * sfreq) + 1) / sfreq
        bell = np.exp(-0.5 * (t / sigma) ** 2)
        return signal.fftconvolve(x, 2 * bell / bell.sum() * np.exp(2j * np.pi * freq * t), "same")

    window = (np.arange(len(x)) / sfreq + 1e-9) // 2
    sines = [np.sin(np.angle(coefficients(freq))) for freq in (0.5, 1, 1.5)]
    products = [abs(abs(coefficients(f)) * sine) for f in range(30, 51) for sine in sines]
    return pd.DataFrame(np.transpose(products)).groupby(window).mean().to_numpy()


def modulated(sfreq, depth, preferred=0.0, carrier=40):
    phase = 2 * np.pi * np.arange(60 * sfreq) / sfreq
    return np.cos(phase) + (1 + depth * np.cos(phase - preferred)) * np.sin(carrier * phase)


def test_there_are_63_columns_with_amplitude_frequency_outermost():
    table = features(spiky_noise(256, 10), 256)
    assert table.shape == (5, 63)
    assert list(table.columns[:4]) == ["A30_phi0.5", "A30_phi1", "A30_phi1.5", "A31_phi0.5"]
    assert list(table.index.names) == ["patient", "recording", "onset"]


@pytest.mark.parametrize("sfreq", [200, 256, 500, 2000])
def test_every_feature_is_within_one_percent_of_the_definition(sfreq):
    x = spiky_noise(sfreq)
    np.testing.assert_allclose(
        features(x, sfreq)[INNER], by_convolution(x, sfreq)[INNER], rtol=0.01
    )


@pytest.mark.parametrize("name", ["ecog", "mouse", "rat"])
def test_real_seizures_are_within_one_percent_too(shared_data, name):
    recording = statecls.read(shared_data / "seizures" / f"{name}.edf")
    x = recording.get_data(max(recording.duration - 300, 0))[0]
    ours, expected = features(x, recording.sfreq, mains=None), by_convolution(x, recording.sfreq)
    np.testing.assert_allclose(ours[INNER], expected[INNER], rtol=0.01)


@pytest.mark.parametrize(
    ("window", "options"),
    [
        (0.1, {"amp_freqs": (30, 50)}),
        (2.0, {"amp_freqs": (1, 40), "phase_freqs": (0.5,)}),
        (7.0, {"amp_freqs": (4, 13, 30, 31, 60, 120), "phase_freqs": (1, 6)}),
        (2.0, {"amp_freqs": (20, 35), "phase_freqs": (1,), "wavelet": "cmor1.5-1.0"}),
    ],
)
def test_other_windows_frequencies_and_wavelets_are_as_close(window, options):
    X = statecls.windows(Recording(spiky_noise(500), 500), window)
    fast, reference = (PACFeatures(engine=e, **options).transform(X) for e in ("fast", "pywt"))
    np.testing.assert_allclose(fast, reference, rtol=0.01)


def test_the_beat_of_two_round_tones_does_not_lock_to_the_grid():
    t = np.arange(60 * 1000) / 1000
    x = np.sin(2 * np.pi * 30 * t) + np.sin(2 * np.pi * 50 * t) + 0.3 * spiky_noise(1000)
    ours = features(x, 1000, mains=None)
    np.testing.assert_allclose(ours[INNER], by_convolution(x, 1000)[INNER], rtol=0.01)


@pytest.mark.parametrize("measure", ["rectified", "hilbert", "signed", "amplitude"])
def test_the_engines_agree(measure):
    x, options = spiky_noise(256), {"measure": measure, "amp_freqs": (30, 50), "mains": 50}
    fast, reference = (features(x, 256, engine=e, **options)[INNER] for e in ("fast", "pywt"))
    slack = 0.01 * abs(reference).to_numpy().mean() * (measure == "signed")
    np.testing.assert_allclose(fast, reference, rtol=0.01, atol=slack)


@pytest.mark.parametrize("sfreq", [200, 256, 1000])
@pytest.mark.parametrize("depth", [0.0, 0.8])
def test_a_unit_sine_gives_two_over_pi_however_it_is_modulated(sfreq, depth):
    values = features(modulated(sfreq, depth), sfreq)["A40_phi1"][INNER]
    np.testing.assert_allclose(values, 2 / np.pi, rtol=0.002)


def test_signed_features_give_half_the_depth_at_the_preferred_phase():
    table = features(modulated(256, 0.8, preferred=1.0), 256, measure="signed")[INNER]
    passed = np.exp(-0.5 * (8.07 / 40) ** 2)  # The wavelet's gain at the sidebands.
    np.testing.assert_allclose(table["A40_sin1"], 0.4 * passed * np.sin(1.0), rtol=0.002)
    np.testing.assert_allclose(table["A40_cos1"], 0.4 * passed * np.cos(1.0), rtol=0.002)


def test_harmless_underflow_is_no_error_even_where_numpy_is_told_to_raise():
    x = spiky_noise(256)
    with np.errstate(all="raise"):
        assert (features(x, 256, amp_freqs=(33, 47), phase_freqs=(0.6, 1.7)) > 0).all(axis=None)


def test_pooling_gives_the_geometric_mean():
    x = spiky_noise(256)
    expected = np.exp(np.log(features(x, 256)).mean(axis=1))
    np.testing.assert_allclose(features(x, 256, pool=True)["pac"], expected, rtol=1e-5)


@pytest.mark.parametrize("sfreq", [173.61, 204.8, 256])
@pytest.mark.parametrize("block", [2, 17, 1000])
def test_the_block_size_changes_nothing(sfreq, block):
    x = spiky_noise(sfreq, 120)
    np.testing.assert_allclose(features(x, sfreq, block_duration=block), features(x, sfreq), 2e-3)


@given(st.lists(st.integers(0, 29), min_size=1, max_size=8))
def test_a_row_does_not_depend_on_the_others_asked_for(rows):
    X = statecls.windows(Recording(spiky_noise(200), 200))
    step = PACFeatures(block_duration=20)
    pd.testing.assert_frame_equal(step.transform(X.iloc[rows]), step.transform(X).iloc[rows])


@pytest.mark.parametrize("gain", [1e-6, -1, 1e3])
@pytest.mark.filterwarnings("ignore:.*impossible for EEG")
def test_features_scale_with_gain_and_ignore_offset(gain):
    x = spiky_noise(256)
    np.testing.assert_allclose(features(gain * (x + 1e5), 256), abs(gain) * features(x, 256), 2e-3)


@pytest.mark.parametrize(("line", "mains"), [(50, 50), (50, "auto"), (60, "auto")])
def test_mains_and_its_harmonics_are_removed(line, mains):
    x, t = spiky_noise(500), np.arange(60 * 500) / 500
    hum = 30 * np.sin(2 * np.pi * line * t) + 10 * np.sin(4 * np.pi * line * t)
    freqs = {"amp_freqs": (45, 55, 110)}
    expected = features(x, 500, mains=line, **freqs)[INNER]
    np.testing.assert_allclose(features(x + hum, 500, mains=mains, **freqs)[INNER], expected, 0.01)


@pytest.mark.parametrize(("sfreq", "highest"), [(100, 36), (102.4, 37), (128, 46)])
def test_a_low_rate_keeps_all_columns_and_says_which_fit(sfreq, highest):
    with pytest.warns(DataWarning, match=f"up to {highest} Hz fit"):
        table = features(spiky_noise(sfreq), sfreq)
    assert table.shape == (30, 63)
    np.testing.assert_array_equal(table["A50_phi1"], table[f"A{highest}_phi1"])


def test_a_nan_affects_only_its_own_window():
    x = spiky_noise(256)
    with_nan = np.where(np.arange(x.size) == 31 * 256, np.nan, x)
    clean, table = features(x, 256).to_numpy(), features(with_nan, 256).to_numpy()
    assert np.isnan(table[15]).all()
    np.testing.assert_allclose(np.delete(table, 15, 0), np.delete(clean, 15, 0), rtol=0.01)


def test_no_filter_reaches_across_a_gap():
    first, second = spiky_noise(256, 21), 1000 * spiky_noise(256, 21, seed=1)
    both = Recording(np.r_[first, second], 256, segments=[(0, 21), (21.5, 42.5)])
    expected = np.vstack([features(first, 256), features(second, 256)])
    np.testing.assert_allclose(PACFeatures().transform(statecls.windows(both)), expected, 1e-4)


def test_several_channels_give_their_median_without_flat_and_broken_ones():
    good = [spiky_noise(256, seed=seed) for seed in range(3)]
    bad = [0 * good[0], good[0] * np.nan, np.clip(50 * good[0], -1, 1), 1000 * good[1]]
    with pytest.warns(DataWarning, match=r"ch4 \(flat.*ch5 \(no samples.*ch6 \(clipped.*ch7 \("):
        table = features(np.array(good + bad), 256)
    np.testing.assert_allclose(table, np.median([features(x, 256) for x in good], axis=0), 1e-6)


def test_a_channel_is_left_out_just_while_it_has_no_signal():
    data = np.array([spiky_noise(256), spiky_noise(256, seed=1)])
    data[0, 20 * 256 : 24 * 256], data[:, 40 * 256 : 42 * 256] = np.nan, 7.0
    table = features(data, 256).to_numpy()
    np.testing.assert_allclose(table[10:12], features(data, 256, channel="ch2")[10:12], 1e-6)
    assert not table[20].any()


def test_a_channel_whose_feature_is_nan_does_not_pull_the_median_up():
    class Loud(PACFeatures):
        def _measure(self, block):
            size = block.samples.std()
            return np.full((block.layout.n_kept, 63), np.nan if size > 10 else size)

    wave = np.sqrt(2) * np.cos(np.arange(20 * 256))
    X = statecls.windows(Recording(np.outer([1, 3, 12], wave), 256))
    np.testing.assert_allclose(Loud().transform(X), 2, rtol=0.01)


@pytest.mark.parametrize(
    ("sfreq", "options", "cause"),
    [
        (64, {}, "sampled at 64 Hz"),
        (256, {"channel": "Cz"}, "choose from ch1"),
        (256, {"mains": "eu"}, "50, 60"),
        (256, {"amp_freqs": (30, -1)}, "above 0 Hz"),
        (256, {"measure": "signed", "pool": True}, "pool=False"),
        (256, {"block_duration": 0}, "above zero"),
    ],
)
def test_bad_parameters_are_refused_with_a_cure(sfreq, options, cause):
    with pytest.raises(InputError, match=cause):
        features(spiky_noise(sfreq, 4), sfreq, **options)


def test_samples_in_place_of_windows_are_refused():
    with pytest.raises(InputError, match=r"statecls\.windows"):
        PACFeatures().fit(np.zeros((3, 512)))
