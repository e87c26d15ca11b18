import numpy as np
import pytest

from statecls.analysis import Comodulogram, comodulogram
from statecls.errors import DataWarning
from statecls.report.common.style import new_figure, to_png
from statecls.report.coupling.comodulogram import draw_comodulogram, plot_comodulogram

PHASES, AMPS = np.array([3.0, 1, 2]), np.array([30.0, 40])
VALUES = np.array([[0.1, 0.5], [0.2, np.nan], [0.3, 0.1]])


def result(values=VALUES, **fields):
    return Comodulogram(values, PHASES, AMPS, values, values, **fields)


def test_the_outline_runs_around_the_significant_cell():
    figure = plot_comodulogram(result(p_values=np.where(VALUES == 0.5, 0.01, 1)))
    sides = np.array(figure.axes[0].collections[-1].get_segments())
    assert len(sides) == 4
    assert set(map(tuple, sides.reshape(-1, 2))) == {(2.5, 35), (3.5, 35), (2.5, 45), (3.5, 45)}
    assert figure.axes[0].get_title("left").startswith("Peak at 3 × 40 Hz")
    assert to_png(figure, 30)


def test_maps_are_drawn_in_order_of_frequency_on_the_scale_given():
    mesh = draw_comodulogram(new_figure(2).subplots(), VALUES, PHASES, AMPS, vmax=2)
    assert mesh.get_clim() == (0, 2)
    assert mesh.get_array()[0].tolist() == [0.2, 0.3, 0.1]


def test_windows_are_shown_as_their_mean():
    figure = plot_comodulogram(result(np.stack([VALUES, 3 * VALUES]), onsets=np.array([0, 4])))
    assert figure.axes[0].collections[0].get_array().max() == 1


def test_an_empty_map_says_so():
    assert "No cell" in plot_comodulogram(result(VALUES * np.nan)).texts[0].get_text()


def test_cells_with_too_narrow_a_filter_or_too_few_cycles_are_grey():
    noise = np.random.default_rng(0).normal(size=3 * 500)
    with pytest.warns(DataWarning) as caught:
        measured = comodulogram(noise, 500, [0.5, 4, 7, 10], [30, 45, 80])
    # A Morlet wavelet passes side bands up to 0.18 of its centre frequency.
    narrow = measured.phase_freqs[:, None] > 0.18 * measured.amp_freqs
    assert measured.too_narrow.tolist() == narrow.tolist()
    assert any(f"in {narrow.sum()} of" in str(warning.message) for warning in caught)
    assert np.isfinite(measured.values[narrow]).all()
    grey = plot_comodulogram(measured).axes[0].collections[0].get_array().mask.T
    assert grey.tolist() == (narrow | (measured.phase_freqs[:, None] == 0.5)).tolist()


def test_the_title_says_when_the_peak_is_in_a_grey_cell():
    figure = plot_comodulogram(result(too_narrow=VALUES == 0.5))
    assert figure.axes[0].get_title("left") == "Peak at 3 × 40 Hz (a grey cell)"
