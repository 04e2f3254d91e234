"""A quick likeness of a clone, for the screen alone, while a gesture outruns the exact one."""

import functools
import math

import numpy as np
from PySide6.QtCore import QMargins, QPointF, QRect, QRectF

from .bands import Bands, find_object, transform
from .cutout import Cutout, transformed
from .geometry import extent, slices
from .layer import Layer, Transform, chosen

# A frame can afford this many pixels of a plain drag. The costs, in such pixels, are measured.
_AFFORDABLE = 600_000
_SCALING, _ROTATING, _FINDING_THE_OBJECT, _RETOUCHING, _SOFT = 2, 10, 40, 2, 1


def coarseness(layer: Layer, resampled: bool) -> int | None:
    """The side of a draft's pixels, in the target's; None if the exact clone is quick enough."""
    look, (scale, degrees, _) = layer.look, layer.transform
    read = layer.moving_box.width() * layer.moving_box.height()
    area, soft = read * scale**2, look.softness is not None
    cost = area * (1 + _SOFT * soft + _RETOUCHING * (look.keep_color or look.correction == "gain"))
    reading = 0
    if resampled:
        cost += area * (
            _SCALING * (scale != 1) + _ROTATING * bool(degrees % 90) * (1 + look.keep_color)
        )
        reading = read * (scale < 1)
    if cost + reading + _FINDING_THE_OBJECT * look.keep_color * area <= _AFFORDABLE:
        return None
    return math.ceil(math.sqrt(cost / _AFFORDABLE))


class Drafter:
    """Clones every few pixels of the source into every few of the target, and enlarges that."""

    def __init__(self) -> None:
        self._mattes: dict[object, np.ndarray] = {}  # One at most.

    def draw(
        self, layer: Layer, whole: Cutout, target: Bands, side: int
    ) -> tuple[QRect, np.ndarray] | None:
        """A box of the target, and its new pixels. `whole` is the layer before its transform."""
        step = max(math.floor(side / layer.transform.scale), 1)
        read = (layer.moving_box + QMargins(*[2 * step] * 4)) & extent(whole.source.pixels)
        source = whole.source.thinned(read, step)
        size = source.pixels.shape[:2]
        levels = np.ones(size, bool) if layer.pinned else whole.levels[slices(read, step)]
        if not levels.any():
            return None
        how = layer.transform._replace(scale=layer.transform.scale * step / side)
        part, cutout = transformed(source, levels, how, soft=True)

        # Where the middle of what was read lands, and from there, the part's first pixel.
        middle = QRectF(read.left(), read.top(), size[1] * step, size[0] * step).center()
        middle = layer.to_target.map(middle - QPointF(step - 1, step - 1) / 2)
        odd = [max(round(each * how.scale), 1) % 2 / 2 for each in size]
        row, col = np.subtract(part.offset_for(center=(0, 0)), odd) * side
        corner = (middle + QPointF(col, row)).toPoint()
        height, width = cutout.levels.shape
        box = QRect(corner.x(), corner.y(), width * side, height * side) & extent(target.pixels)
        if box.isEmpty():
            return None
        offset = -((box.top() - corner.y()) // side), -((box.left() - corner.x()) // side)
        small = target.thinned(box, side)
        if layer.pinned:
            under = part.mask_under(whole.levels[slices(box, side)], offset)
            cutout = Cutout.of(cutout.source, under)
        matte = None
        if layer.look.keep_color and not layer.pinned:
            matte = self._matte((layer.source, layer.selection, step), source, levels, how)
        cutout, before = cutout.at(offset, extent(small.pixels)), small.pixels.copy()
        cutout.blend(small, layer.look, matte)
        return box, _enlarged(small.pixels, before, side, target.pixels[slices(box)])

    def _matte(self, key: object, source: Bands, levels: np.ndarray, how: Transform) -> np.ndarray:
        if key not in self._mattes:
            self._mattes = {key: find_object(source, levels > levels.max() / 2)}
        return transform(Bands(self._mattes[key], 1), levels, **chosen(how))[1].pixels


def _enlarged(after: np.ndarray, before: np.ndarray, side: int, sharp: np.ndarray) -> np.ndarray:
    """A copy of `sharp` in which only the pixels that the clone has changed are coarse."""
    changed = functools.reduce(np.logical_or, np.atleast_3d(after != before).transpose(2, 0, 1))
    result, (height, width) = sharp.copy(), sharp.shape[:2]
    # With each pixel as one item, NumPy copies several times as fast.
    pixel = np.dtype((np.void, after[0, 0].nbytes))
    coarse, fine = (each.reshape(len(each), -1).view(pixel) for each in (after, result))
    coarse, changed = (
        each.repeat(side, axis=1).repeat(side, axis=0)[:height, :width]
        for each in (coarse, changed)
    )
    np.copyto(fine, coarse, where=changed)
    return result
