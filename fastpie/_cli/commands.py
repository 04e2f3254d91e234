"""What each command does: read files, call the library, write a file."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fastpie

from ..io._read import read_image
from ..io._write import check_output, write_image

Polygon = list[list[float]]


def _selection(image: np.ndarray, mask: str | None, polygon: Polygon | None) -> np.ndarray | None:
    if polygon is not None:
        return fastpie.polygon_mask(image.shape, polygon)
    return None if mask is None else read_image(mask)


def _clone(
    source: str, target: str, output: str, mask: str | None, polygon: Polygon | None, **options: Any
) -> None:
    foreground, background = read_image(source), read_image(target)
    check_output(output, background)
    selection = _selection(foreground, mask, polygon)
    result = fastpie.seamless_clone(foreground, background, selection, alpha=True, **options)
    write_image(output, result)


def _edit(function: str, image: str, output: str, **options: Any) -> None:
    pixels = read_image(image)
    check_output(output, pixels)
    if "mask" in options:
        options["mask"] = _selection(pixels, options["mask"], options.pop("polygon"))
    if "edges" in options:
        options["edges"] = read_image(options["edges"])
    write_image(output, getattr(fastpie, function)(pixels, alpha=True, **options))


COMMANDS: dict[str, Callable[..., None]] = {
    "clone": _clone,
    "fill": partial(_edit, "solve_poisson"),
    "recolor": partial(_edit, "color_change"),
    "decolorize": partial(_edit, "decolorize"),
    "flatten": partial(_edit, "flatten_texture"),
    "relight": partial(_edit, "illumination_change"),
    "tile": partial(_edit, "seamless_tile"),
    "warmup": lambda: fastpie.warmup(),
}
