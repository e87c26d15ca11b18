import numpy as np
import pytest

from statecls import Recording
from statecls._core.signals import ArraySignal
from statecls.analysis.spectra.spectrogram import spectrogram
from statecls.dsp.multitaper_spectrum import multitaper
from statecls.errors import DataWarning
from statecls.report.common.style import to_png
from statecls.report.spectra.figures import plot_spectrogram


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_columns_equal_a_loop_over_windows_despite_an_offset():
    x = noise(300_000) + 1e6
    result = spectrogram(Recording(x, 100), step=3)
    naive = multitaper([x[i : i + 400] for i in range(0, len(x) - 399, 300)], 100, fmax=40)
    assert result.times[:2].tolist() == [2, 5]
    np.testing.assert_allclose(result.power, naive.power, rtol=1e-3)
    np.testing.assert_allclose(result.low, naive.low, rtol=1e-2)


def test_no_window_spans_a_gap_or_a_nan():
    x = noise(2000)
    x[1950] = np.nan
    result = spectrogram(Recording(x, 100, segments=[(0, 10), (20, 30)]))
    assert result.times[np.isfinite(result.power[:, 0])].tolist() == [*range(2, 9), *range(22, 28)]


@pytest.mark.parametrize("most", [1, 7, 50, 200])
def test_few_columns_still_cover_the_recording_at_its_level(most):
    result = spectrogram(Recording(noise(60_000), 100), most_columns=most)
    assert 0.95 * most <= len(result.times) <= most
    assert result.times[-1] + result.step > 595
    assert result.power.mean() == pytest.approx(2 / 100, rel=0.1)


def test_rates_are_mixed_but_units_are_not():
    signals = [
        ArraySignal(name, rate, 60 * rate, unit, gain * noise(60 * rate))
        for name, rate, unit, gain in [("a", 50, "uV", 1), ("b", 200, "uV", 2), ("c", 50, "", 99)]
    ]
    with pytest.warns(DataWarning, match="leave out c"):
        result = spectrogram(Recording(signals))
    assert result.freqs[-1] == 25
    assert result.power.mean() == pytest.approx(2 / 50, rel=0.1)


@pytest.mark.parametrize(("seconds", "columns"), [(1, 0), (4, 1), (10, 7)])
def test_short_and_flat_recordings_are_drawn(seconds, columns):
    result = spectrogram(Recording(np.zeros(100 * seconds), 100))
    assert len(result.times) == columns
    assert to_png(plot_spectrogram(result), dpi=30).startswith(b"\x89PNG")
