"""A set of selected pixels, and where it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QRect

import fastpie
from fastpie.io import Picture, read_image

from .files import File
from .geometry import slices

Polygon = Sequence[tuple[int, int]]  # Of (row, column).


@dataclass(frozen=True, eq=False)
class Selection:
    """Only its box is stored, as the history may hold many."""

    shape: tuple[int, ...]
    box: QRect
    pixels: np.ndarray
    polygon: Polygon | None = None
    file: File | None = None  # With neither, it is what a clone selects by default.

    def to_mask(self) -> np.ndarray:
        mask = np.zeros(self.shape, bool)
        mask[slices(self.box)] = self.pixels
        return mask


def _cropped(mask: np.ndarray) -> Selection | None:
    rows, cols = (np.flatnonzero(mask.any(axis=axis)).tolist() for axis in (1, 0))
    if not rows:
        return None
    box = QRect(cols[0], rows[0], cols[-1] + 1 - cols[0], rows[-1] + 1 - rows[0])
    return Selection(mask.shape, box, mask[slices(box)].copy())


def from_polygon(shape: tuple[int, ...], polygon: Polygon) -> Selection | None:
    found = _cropped(fastpie.polygon_mask(shape, polygon))
    return found and replace(found, polygon=polygon)


def from_file(path: Path) -> Selection:
    file = File.now(path)
    found = _cropped(fastpie.Region(read_image(path)).to_array())
    if found is None:
        raise fastpie.InputError(f"the mask '{path}' selects no pixel")
    return replace(found, file=file)


def everything(source: Picture) -> Selection | None:
    """The source's alpha, or else all of it."""
    if source.has_alpha:
        return _cropped(fastpie.Region(source.pixels[..., -1]).to_array())
    return _cropped(np.ones(source.pixels.shape[:2], bool))
