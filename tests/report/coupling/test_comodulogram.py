import numpy as np

from statecls.analysis import Comodulogram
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
