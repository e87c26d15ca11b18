import numpy as np
import pytest
from scipy import optimize, stats
from scipy.io import loadmat

from statecls import InputError
from statecls.analysis import depth_dispersion

DEGREES = np.repeat(np.arange(18.0, 37), 201)
EVEN = np.tile(np.linspace(-0.5, 0.5, 201), 19)


def test_a_gaussian_scatter_is_recovered():
    fit = depth_dispersion(DEGREES, 0.5 + EVEN * np.exp(-((DEGREES - 26) ** 2) / 32), bin_width=1)
    assert (fit.height, fit.centre, fit.sd, fit.r_squared) == pytest.approx((0.95, 26, 4, 1), 1e-4)


@pytest.mark.parametrize("width", [0.5, np.exp(-DEGREES / 10)])
def test_a_scatter_without_a_peak_gets_no_curve(width):
    fit = depth_dispersion(DEGREES, 0.5 + EVEN * width, bin_width=1)
    assert (len(fit.bins), np.isnan(fit.centre)) == (19, True)


@pytest.mark.parametrize(("x", "bsp"), [([], []), ([30] * 200, [0.5] * 200), ([1, 2], [0, 1])])
def test_too_few_bins_get_no_curve(x, bsp):
    assert np.isnan(depth_dispersion(x, bsp).r_squared)


def test_per_cent_is_refused():
    with pytest.raises(InputError, match="per cent"):
        depth_dispersion([20, 30], [80, 10])


def test_the_authors_data_scatter_most_at_middle_temperatures(shared_data):
    data = loadmat(shared_data / "bursts/hypothermia_bsp.mat")
    x, bsp = data["x"].ravel(), data["y"].ravel()
    degrees = np.arange(19, 38)
    widths = [stats.iqr(bsp[np.round(x) == each], rng=(2.5, 97.5)) for each in degrees]
    expected, _ = optimize.curve_fit(
        lambda t, a, m, s: a * np.exp(-((t - m) ** 2) / (2 * s**2)), degrees, widths, [1, 27, 5]
    )
    fit = depth_dispersion(x, bsp, bin_width=1)
    assert (fit.height, fit.centre, fit.sd) == pytest.approx(expected, rel=1e-3)
    assert fit.r_squared > 0.65
