"""Figures as PNG files."""

from collections.abc import Iterator, Sequence
from io import BytesIO

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from statecls._core.types import Array
from statecls._runtime.threads import threaded_map
from statecls.report.common.style import to_png


def to_pngs(figures: Sequence[Figure], *, simulated: bool = False) -> list[bytes]:
    """`to_png` of each figure. While one is drawn, other threads compress those before it."""
    if simulated:
        return [to_png(figure, simulated=True) for figure in figures]
    pictures = zip(_pixels(figures), [figure.dpi for figure in figures], strict=True)
    return list(threaded_map(lambda picture: _compressed(*picture), pictures, -1))


def _pixels(figures: Sequence[Figure]) -> Iterator[Array]:
    """Each figure as rows x columns x RGBA.

    Figures of one resolution share a renderer. Text then has to be measured only once, and no
    figure keeps a picture of its own in memory.
    """
    sizes = [np.add(figure.bbox.size, 1e-6).astype(int) for figure in figures]
    renderers = {}
    for figure, (width, height) in zip(figures, sizes, strict=True):
        if figure.dpi not in renderers:
            alike = [size for size, f in zip(sizes, figures, strict=True) if f.dpi == figure.dpi]
            widest, highest = np.max(alike, axis=0).tolist()
            renderers[figure.dpi] = RendererAgg(widest, highest, figure.dpi)
        renderer = renderers[figure.dpi]
        renderer.clear()
        figure.draw(renderer)
        yield np.asarray(renderer.buffer_rgba())[-height:, :width].copy()


def _compressed(pixels: Array, dpi: float) -> bytes:
    file = BytesIO()
    Image.fromarray(pixels).convert("RGB").save(file, "png", dpi=(dpi, dpi), compress_level=3)
    return file.getvalue()
