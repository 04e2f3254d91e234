"""Treats a GeoTIFF's no-data as `fastpie clone` does, so that both give the same pixels."""

import numpy as np
from PySide6.QtCore import QRect

from fastpie.io import Picture

from .bands import Bands
from .geometry import extent, slices


def on_known(
    source: Bands,
    target: Bands,
    mask: np.ndarray,
    offset: tuple[int, int],
    box: QRect,
    default: bool,
) -> np.ndarray | None:
    """The mask less the target's unknown pixels; None if that leaves nothing in the `box`.

    The `default` selection also leaves out the source's.
    """
    on_source = box.translated(-offset[1], -offset[0]) & extent(source.pixels)
    on_target = on_source.translated(offset[1], offset[0])
    maps = [(target.unknown, on_target), (source.unknown if default else None, on_source)]
    holes = [unknown[slices(where)] for unknown, where in maps if unknown is not None]
    if not any(each.any() for each in holes):
        return mask
    selected = mask.copy()
    part = selected[slices(on_source if mask.shape == source.pixels.shape[:2] else on_target)]
    for each in holes:
        part *= ~each
    return selected if part.any() else None


def step_off(target: Bands, picture: Picture, box: QRect) -> None:
    """A known pixel that has come to equal `nodata` moves by the dtype's least step."""
    if (nodata := picture.nodata) is None or target.unknown is None:
        return
    colours = np.atleast_3d(target.without_alpha)[slices(box)]
    with np.errstate(over="ignore", under="ignore"):
        clash = (colours == nodata) & ~target.unknown[slices(box)][..., None]
        if not picture.nodata_by_band:
            clash &= clash.all(axis=2, keepdims=True)
        if colours.dtype.kind == "f":
            toward = colours.dtype.type(-np.copysign(np.inf, nodata))
            colours[clash] = np.nextafter(colours[clash], toward)
        elif clash.any():
            colours[clash] = nodata + (1 if nodata < np.iinfo(colours.dtype).max else -1)
