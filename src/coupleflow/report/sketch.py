"""Simple pictures, drawn straight into a palette.

Every recording gets some, and Matplotlib would take longer for them than all of its analysis.
"""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFont

from coupleflow.arrays import Floats
from coupleflow.report.colours import CASE, CONTROL, NEUTRAL
from coupleflow.storage.atomic import atomic_path

BLACK, PALE = "#000000", "#eef0f3"
_INKS, _SHADES = (BLACK, PALE, NEUTRAL, CASE, CONTROL), 8
# ColorBrewer's RdBu, from negative to positive.
_DIVERGING = "053061 2166ac 4393c3 92c5de d1e5f0 f7f7f7 fddbc7 f4a582 d6604d b2182b 67001f"
_LEVELS = 65
# Curves and dots are drawn this much larger and then shrunk, which smooths their edges.
_FINER = 3

Cover = NDArray[np.uint8]


class Sketch:
    """A picture whose places are pixels from the top left."""

    def __init__(self, width: int, height: int) -> None:
        self._pixels = np.zeros((height, width), np.uint8)

    def box(self, left: float, top: float, right: float, bottom: float, ink: str = BLACK) -> None:
        """Fill at least one pixel in width and height, so that it also draws straight lines."""
        x, y = round(left), round(top)
        shape = max(1, round(bottom) - y), max(1, round(right) - x)
        self._paint(np.full(shape, 255, np.uint8), x, y, ink)

    def text(
        self, x: float, y: float, text: str, size: int = 14, align: float = 0.5, turns: int = 0
    ) -> None:
        """Write the text centred on `y`. `align` is the share of it that lies left of `x`."""
        cover = np.rot90(_lettering(text, size), turns)
        self._paint(cover, round(x - align * cover.shape[1]), round(y - len(cover) / 2), BLACK)

    def curve(self, points: Floats, ink: str) -> None:
        self._smooth(points, ink, 2, is_joined=True)

    def dots(self, points: Floats, ink: str, diameter: int) -> None:
        self._smooth(points, ink, diameter, is_joined=False)

    def heat(self, left: int, top: int, values: Floats) -> None:
        """Paint the values from blue at −1 to red at 1. NaN stays white."""
        levels = len(_INKS) * _SHADES + np.round((values + 1) / 2 * (_LEVELS - 1))
        height, width = values.shape
        self._pixels[top : top + height, left : left + width] = np.nan_to_num(levels)

    def save(self, path: str) -> None:
        picture = Image.fromarray(self._pixels)
        picture.putpalette(_palette())
        with atomic_path(path) as draft:
            picture.save(draft, compress_level=4)

    def _smooth(self, points: Floats, ink: str, width: int, is_joined: bool) -> None:
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            return
        corner = np.floor(points.min(axis=0)).astype(int) - width
        size = np.ceil(points.max(axis=0)).astype(int) + width - corner
        mask, places = Image.new("L", tuple(_FINER * size)), _FINER * (points - corner)
        pen = ImageDraw.Draw(mask)
        if is_joined:
            pen.line(places.ravel().tolist(), 255, _FINER * width)
        else:
            for place in places:
                pen.ellipse([*(place - _FINER * width / 2), *(place + _FINER * width / 2)], 255)
        self._paint(np.asarray(mask.reduce(_FINER)), corner[0], corner[1], ink)

    def _paint(self, cover: Cover, left: int, top: int, ink: str) -> None:
        target = self._pixels[max(top, 0) : top + len(cover), max(left, 0) : left + cover.shape[1]]
        cover = cover[max(-top, 0) :, max(-left, 0) :][: len(target), : target.shape[1]]
        shade = cover // (256 // _SHADES)
        np.copyto(target, shade + _INKS.index(ink) * _SHADES, where=shade > 0)


@cache
def _palette() -> bytes:
    share = np.linspace(0, 1, _SHADES)[:, None]
    inks = [255 + share * (np.array(ImageColor.getrgb(ink)) - 255) for ink in _INKS]
    anchors = np.array([ImageColor.getrgb(f"#{code}") for code in _DIVERGING.split()])
    at = np.linspace(0, len(anchors) - 1, _LEVELS)
    levels = np.column_stack([np.interp(at, range(len(anchors)), primary) for primary in anchors.T])
    return np.vstack([*inks, levels]).round().astype(np.uint8).tobytes()


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """Load Matplotlib's font, which the other figures have, without importing Matplotlib."""
    package = find_spec("matplotlib")
    assert package and package.origin
    path = Path(package.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)


@lru_cache(1024)
def _lettering(text: str, size: int) -> Cover:
    font = _font(size)
    mask = Image.new("L", (round(font.getlength(text)) + 1, sum(font.getmetrics())))
    ImageDraw.Draw(mask).text((0, 0), text, 255, font)
    return np.asarray(mask)
