import numpy as np
import pytest
from scipy import io, signal

from statecls import InputError
from statecls.analysis import comodulogram
from statecls.dsp import modulation, morlet_transform
from statecls.errors import DataWarning
from statecls.simulate.noise import background

GRID = [0.5, 1, 2, 5], [30, 45, 60, 80]
BOTH = pytest.mark.parametrize("method", ["morlet", "butterworth"])


def noise(seconds, sfreq=500, seed=0):
    return background(np.random.default_rng(seed), round(seconds * sfreq), sfreq, 1).astype(float)


def coupled(seconds, sfreq=500):
    """60 Hz of amplitude 1 + cos(φ - 1), φ being the phase at 2 Hz."""
    angle = 2 * np.pi * np.arange(round(seconds * sfreq)) / sfreq
    return 5 * np.cos(2 * angle) + (1 + np.cos(2 * angle - 1)) * np.cos(60 * angle)


def plain(slow, fast):
    means = [modulation.bin_means(np.angle(row), abs(fast)) for row in slow]
    return modulation.modulation_index(means)


@pytest.mark.parametrize("sfreq", [173.61, 256, 2000])
def test_full_modulation_has_the_closed_form_at_any_rate(sfreq):
    x = coupled(60, sfreq)
    result = comodulogram(x, sfreq, [2], [60], method="butterworth", interval=(20, 40))
    assert result.values.item() == pytest.approx(0.1045, rel=0.005)
    assert result.vector_length.item() == pytest.approx(0.5, rel=0.005)
    assert result.preferred_phase.item() == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("seconds", "sfreq"), [(30, 2000), (250, 1000)])
def test_the_low_rate_gives_what_the_full_rate_does(seconds, sfreq):
    x = noise(seconds, sfreq) + 0.2 * coupled(seconds, sfreq)
    slow, fast = (morlet_transform(x, sfreq, freqs) for freqs in GRID)
    result = comodulogram(x, sfreq, *GRID)
    np.testing.assert_allclose(result.values, plain(slow, fast), rtol=0.01, atol=1e-6)
    lengths = [modulation.vector_length(np.angle(row), abs(fast)) for row in slow]
    np.testing.assert_allclose(result.vector_length, lengths, atol=0.002 * np.max(lengths))


def test_butterworth_matches_scipys_filters_and_hilbert():
    x = noise(60, 2000) + 0.2 * coupled(60, 2000)

    def analytic(centre, width):
        sos = signal.butter(4, centre + np.array([-0.5, 0.5]) * width, "band", fs=2e3, output="sos")
        return signal.hilbert(signal.sosfiltfilt(sos, x))[None, 30_000:90_000]

    options = {"method": "butterworth", "phase_width": 1.5, "amp_width": 30, "interval": (15, 45)}
    result = comodulogram(x, 2000, [2], [60], **options)
    np.testing.assert_allclose(result.values, plain(analytic(2, 1.5), analytic(60, 30)), rtol=0.005)


@BOTH
def test_a_cell_does_not_depend_on_the_others(method):
    x, phases, amps = noise(30, 1000), [9, 0.5, 3], [70, 300, 150]
    whole = comodulogram(x, 1000, phases, amps, method=method).values
    alone = [
        [comodulogram(x, 1000, p, a, method=method).values.item() for a in amps] for p in phases
    ]
    np.testing.assert_allclose(whole, alone, rtol=1e-3)


def test_windows_and_intervals_are_cut_after_filtering():
    x = noise(140, 2000)
    slow, fast = (morlet_transform(x, 2000, freqs) for freqs in GRID)
    result = comodulogram(x, 2000, *GRID, interval=(3, 138), window=4)
    np.testing.assert_array_equal(result.onsets, np.arange(3, 132, 4))
    for i in (0, 29, 30, 32):
        onset = int(result.onsets[i])
        cut = slice(2000 * onset, 2000 * (onset + 4))
        np.testing.assert_allclose(result.values[i], plain(slow[:, cut], fast[:, cut]), rtol=0.05)
        alone = comodulogram(x, 2000, *GRID, interval=(onset, onset + 4))
        np.testing.assert_allclose(result.values[i], alone.values, rtol=1e-3)


@BOTH
@pytest.mark.parametrize("sfreq", [128, 1000])
def test_the_default_grid_is_the_papers_below_nyquist_and_warns_of_nothing(method, sfreq):
    result = comodulogram(noise(20, sfreq), sfreq, method=method)
    top = 100 if sfreq == 1000 else {"morlet": 46, "butterworth": 53}[method]
    assert result.values.shape == (46, top - 29)
    assert np.isfinite(result.values).all()


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_unit_and_offset_leave_the_index_alone(scale):
    x = noise(20)
    expected = comodulogram(x, 500, *GRID).values
    np.testing.assert_allclose(comodulogram((x + 1e4) * scale, 500, *GRID).values, expected, 1e-3)


@pytest.mark.parametrize("filling", [np.nan, np.inf, 7.0])
def test_missing_and_flat_samples_are_left_out(filling):
    x = coupled(100) + noise(100)
    holed = x.copy()
    holed[20_000:30_000] = filling
    whole, rest = (comodulogram(each, 500, [2], [60]).values for each in (x, holed))
    np.testing.assert_allclose(rest, whole, rtol=0.03)
    with pytest.warns(DataWarning, match="flat or missing in 2 of 10 windows"):
        windowed = comodulogram(holed, 500, [2], [60], window=10).values.ravel()
    expected = comodulogram(x, 500, [2], [60], window=10).values.ravel()
    assert np.isnan(windowed[4:6]).all()
    np.testing.assert_allclose(windowed[[0, 1, 2, 7, 8, 9]], expected[[0, 1, 2, 7, 8, 9]], 1e-3)


def test_the_notch_uncovers_coupling_beside_a_mains_line():
    x = coupled(30) + 20 * np.sin(2 * np.pi * 50 * np.arange(15_000) / 500)
    clean, notched, raw = (
        comodulogram(each, 500, [2], [60], interval=(5, 25), mains=mains).values.item()
        for each, mains in ((coupled(30), None), (x, 50), (x, None))
    )
    assert notched == pytest.approx(clean, rel=0.01)
    assert raw < clean / 10


@pytest.mark.parametrize(
    ("x", "options", "message", "missing"),
    [
        (noise(3), {}, "fewer than 2 cycles", [[1, 1], [0, 0]]),
        (noise(9), {"min_cycles": 5}, "at least 10 s", [[1, 1], [0, 0]]),
        (noise(9), {"amp_freqs": [40, 240]}, "Nyquist", [[0, 1], [0, 1]]),
        (noise(9), {"method": "butterworth", "phase_width": 2}, "0 Hz", [[1, 1], [0, 0]]),
        (noise(9), {"method": "butterworth", "amp_width": 4}, "too narrow", [[0, 0], [0, 0]]),
        (noise(9), {"interval": (4, 5), "min_cycles": 0.1}, "empty phase bin", [[1, 1], [0, 0]]),
        (noise(9), {"n_surrogates": 10}, "at least 19", [[0, 0], [0, 0]]),
        (np.ones(5000), {}, "flat", [[1, 1], [1, 1]]),
    ],
)
def test_what_cannot_be_measured_is_nan_with_a_warning(x, options, message, missing):
    with pytest.warns(DataWarning, match=message):
        result = comodulogram(x, 500, **{"phase_freqs": [0.5, 4], "amp_freqs": [40, 60]} | options)
    for values in (result.values, result.vector_length, result.preferred_phase):
        np.testing.assert_array_equal(np.isnan(values), missing)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"signal": np.ones((2, 999))}, "one channel"),
        ({"sfreq": 50}, "give your own amp_freqs"),
        ({"phase_freqs": [0, 1]}, "above 0 Hz"),
        ({"interval": (5, 11)}, "lasts 10 s"),
        ({"interval": (5, 5)}, "later end"),
        ({"window": 11}, "fit into the 10 s"),
        ({"method": "fir"}, "unknown"),
        ({"amp_width": 20}, "butterworth"),
        ({"n_bins": 1}, "2 or more"),
        ({"alpha": 5}, "below 1"),
    ],
)
def test_bad_arguments_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        comodulogram(**{"signal": noise(10), "sfreq": 500} | options)


def test_surrogates_are_seeded_and_find_coupling_to_a_regular_rhythm():
    x = noise(30) + 0.3 * coupled(30)
    first, again, other = (
        comodulogram(x, 500, *GRID, n_surrogates=99, seed=seed) for seed in (0, 0, 1)
    )
    assert first.peak == (2, 60)
    assert first.p_values[2, 2] == 0.01
    assert not first.significant[[0, 1, 3]].any()
    np.testing.assert_array_equal(first.p_values, again.p_values)
    assert (first.p_values != other.p_values).any()


@pytest.mark.parametrize("window", [4, 12])
def test_noise_is_called_significant_at_the_nominal_rate(window):
    x = noise(300 * window, 200)
    result = comodulogram(x, 200, [1, 2, 5], [30, 60], window=window, n_surrogates=19, alpha=0.2)
    assert 0.13 < result.significant.any(axis=(1, 2)).mean() < 0.27


def test_the_table_has_a_row_for_each_window_and_cell():
    result = comodulogram(noise(20), 500, *GRID, window=10, n_surrogates=19)
    table = result.to_frame().set_index(["onset", "phase_freq", "amp_freq"])
    assert len(table) == 32
    assert table.loc[(10, 1, 80), "mi"] == result.values[1, 1, 3]
    assert table.loc[(10, 1, 80), "p_value"] == result.p_values[1, 1, 3]


@pytest.mark.parametrize(
    ("name", "centre", "index"), [("lfpHG", 80, 0.011), ("lfpHFO", 140, 0.023)]
)
def test_the_rat_hippocampus_has_its_known_peaks(shared_data, name, centre, index):
    x = io.loadmat(shared_data / "coupling" / "LFP_HG_HFO.mat")[name]
    assert comodulogram(x, 1000, range(4, 11), range(60, 201, 10)).peak == (8, centre)
    wide = comodulogram(x, 1000, 9, centre, method="butterworth", phase_width=6, amp_width=40)
    assert wide.values.item() == pytest.approx(index, rel=0.05)
