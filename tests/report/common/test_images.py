from io import BytesIO

import numpy as np
import pytest
from matplotlib import rc_context
from PIL import Image
from scipy.ndimage import center_of_mass, maximum_filter, minimum_filter

from statecls.report.common.images import to_pngs
from statecls.report.common.style import new_figure, styled, to_png


def figures():
    """Of unlike sizes, resolutions and layouts, and each filled to its edges."""
    for height, width, dpi, fitted in [(3, 4, 60, True), (1.37, 5, 60, False), (2, 2.2, 50, True)]:
        figure = new_figure(height, width, fitted=fitted)
        figure.set_dpi(dpi)
        axes = figure.subplots()
        axes.fill_between([0, 1, 2], [1, 3, height])
        axes.set_xlabel("Time (s)")
        yield styled(figure)


def pixels(png):
    return np.asarray(Image.open(BytesIO(png)).convert("RGB"), dtype=int)


def test_figures_that_share_a_renderer_look_as_when_each_is_saved():
    for png, figure in zip(to_pngs(list(figures())), figures(), strict=True):
        with rc_context({"text.hinting": "none"}):
            ours, saved = pixels(png), pixels(to_png(figure))
        assert Image.open(BytesIO(png)).info["dpi"][0] == pytest.approx(figure.dpi, abs=0.1)
        assert ours.shape == saved.shape
        # Text may lie up to a pixel away.
        lowest, highest = (f(saved, (3, 3, 1)) for f in (minimum_filter, maximum_filter))
        assert np.mean((ours < lowest - 64) | (ours > highest + 64)) < 0.002
        assert np.mean(255 - ours) == pytest.approx(np.mean(255 - saved), rel=0.002)


def test_text_that_recurs_keeps_its_own_colour_size_and_place():
    figure = new_figure(1, 3, fitted=False)
    for x, colour, size in [(0.1, "red", 10), (0.4, "blue", 10), (0.7, "blue", 20)]:
        figure.text(x, 0.3, "Fp1", color=colour, size=size)
    figure.text(0, 0, " ")
    ours, saved = (255 - pixels(png) for png in (*to_pngs([figure]), to_png(figure)))
    for third, expected in zip(np.hsplit(ours, 3), np.hsplit(saved, 3), strict=True):
        np.testing.assert_allclose(third.sum((0, 1)), expected.sum((0, 1)), rtol=0.1)
        np.testing.assert_allclose(center_of_mass(third), center_of_mass(expected), atol=1.5)
