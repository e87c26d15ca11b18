from io import BytesIO

import numpy as np
import pytest
from PIL import Image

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
        ours, saved = pixels(png), pixels(to_png(figure))
        assert Image.open(BytesIO(png)).info["dpi"][0] == pytest.approx(figure.dpi, abs=0.1)
        assert ours.shape == saved.shape
        assert np.mean(abs(ours - saved) > 32) < 0.002
