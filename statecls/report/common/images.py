"""Figures as PNG files."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from statecls._core.types import Array
from statecls._runtime.threads import threaded_map
from statecls.report.common.style import to_png

# At these resolutions, neither hinting nor a quarter of a pixel in a line's course can be seen.
_QUICK_DRAWING: Any = {"text.hinting": "none", "path.simplify_threshold": 0.25}
_METRES_PER_INCH = 0.0254
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"


def to_pngs(figures: Sequence[Figure], *, simulated: bool = False) -> list[bytes]:
    """`to_png` of each figure. While one is drawn, other threads compress those before it."""
    if simulated:
        return [to_png(figure, simulated=True) for figure in figures]
    # The largest come first, so that little is left to compress after the last is drawn.
    order = np.argsort([-np.prod(figure.bbox.size) for figure in figures])
    ordered = [figures[i] for i in order]
    pictures = zip(
        map(_png_rows, _pixels(ordered)), [figure.dpi for figure in ordered], strict=True
    )
    files = list(threaded_map(lambda picture: _encode_png(*picture), pictures, -1))
    return [files[i] for i in np.argsort(order)]


def _pixels(figures: Sequence[Figure]) -> Iterator[Array]:
    """Each figure as rows x columns x RGBA, which the next one overwrites.

    Figures of one resolution share a renderer. Text then has to be drawn only once, and no figure
    keeps a picture of its own in memory.
    """
    sizes = [np.add(figure.bbox.size, 1e-6).astype(int) for figure in figures]
    renderers = {}
    for figure, (width, height) in zip(figures, sizes, strict=True):
        if figure.dpi not in renderers:
            alike = [size for size, f in zip(sizes, figures, strict=True) if f.dpi == figure.dpi]
            widest, highest = np.max(alike, axis=0).tolist()
            renderers[figure.dpi] = _TextReusingRenderer(widest, highest, figure.dpi)
        renderer = renderers[figure.dpi]
        renderer.clear()
        with rc_context(_QUICK_DRAWING):
            figure.draw(renderer)
        yield np.asarray(renderer.buffer_rgba())[-height:, :width]


class _TextImage(NamedTuple):
    """A line of text in RGBA, bottom row first, and its extent from the start of its baseline."""

    pixels: Array
    left: int
    below: int


class _TextReusingRenderer(RendererAgg):
    """Draws each horizontal text once, and copies it to where it recurs, to the nearest pixel.

    Channel names and ticks recur on every page, and drawing them takes a third of the time.
    """

    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__(width, height, dpi)
        self._text_images: dict[tuple[Any, ...], _TextImage] = {}

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if angle or ismath:
            return super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
        key = s, hash(prop), gc.get_rgb()
        if key not in self._text_images:
            self._text_images[key] = self._set_text(s, prop, gc.get_rgb())
        pixels, left, below = self._text_images[key]
        plain = self.new_gc()
        plain.set_clip_rectangle(gc.get_clip_rectangle())
        # Text is placed from the top of the canvas, and images from its bottom.
        return self.draw_image(plain, round(x) - left, self.height - round(y) - below, pixels)

    def _set_text(self, text: str, font: Any, colour: Any) -> _TextImage:
        # No glyph reaches further than this from its place on the baseline.
        reach = ceil(1.5 * self.points_to_pixels(font.get_size_in_points()))
        sheet = RendererAgg((len(text) + 2) * reach, 2 * reach, self.dpi)
        gc = sheet.new_gc()
        gc.set_foreground(colour, isRGBA=True)
        sheet.draw_text(gc, reach, reach, text, font, 0)
        image = Image.fromarray(np.asarray(sheet.buffer_rgba()))
        left, _, _, bottom = box = image.getbbox() or (0, 0, 1, 1)
        return _TextImage(np.array(image.crop(box))[::-1].copy(), reach - left, bottom - reach)


def _png_rows(pixels: Array) -> Array:
    """The bytes of each row of RGBA pixels, after a 0 that says that the row is not filtered.

    Pillow tries five filters on every row. Using none is two to four times as fast. It makes pages
    of EEG smaller, and maps about a third larger.
    """
    return np.pad(pixels.reshape(len(pixels), -1), ((0, 0), (1, 0)))


def _encode_png(rows: Array, dpi: float) -> bytes:
    """The PNG file of these `_png_rows`."""
    height, width = len(rows), rows.shape[1] // 4
    per_metre = round(dpi / _METRES_PER_INCH)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),  # 8 bits, RGBA.
        b"pHYs": struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT": zlib.compress(rows.data, 3),
        b"IEND": b"",
    }
    return _PNG_SIGNATURE + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
