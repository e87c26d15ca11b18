import numpy as np
import pytest

from statecls import Recording
from statecls.analysis import power_by_state
from statecls.report import plot_bands
from statecls.report.spectra.figures import decibels


def test_decibels_are_of_power():
    np.testing.assert_allclose(decibels(np.array([100, 1, 0.0])), [20, 0, np.nan])


def test_an_epoch_of_twice_the_amplitude_is_six_decibels_above_the_median():
    wave = np.sin(2 * np.pi * 10 * np.arange(0, 6, 1 / 128)) * np.repeat([1, 1, 2], 256)
    figure = plot_bands(power_by_state(Recording(wave, 128), bands={"alpha": (8, 13)}))
    (axes,) = (axes for axes in figure.axes if axes.get_label() == "time")
    assert axes.collections[0].get_array().ravel().tolist() == pytest.approx([0, 0, 6], abs=0.1)
    assert axes.get_yticklabels()[0].get_text() == "alpha, 8–13 Hz"
