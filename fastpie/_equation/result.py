"""Makes the array that a call returns, and paints a solution into it."""

import numpy as np

from .._field.paint import Canvas, paint
from .._inputs.box import Box
from .._inputs.dtypes import is_unscaled_integer, rounded
from .._inputs.images import Image
from .._inputs.placement import Placement
from .._inputs.stored import is_stored
from .._solvers.interface import Solution
from .operands import Operands
from .patch import Patch, channel_groups, copy_patch, make_patch


def holding(target: np.ndarray, out: np.ndarray | None) -> np.ndarray:
    """The array for the result, filled with the target."""
    if out is None:
        return target.copy()
    if out is target:
        return out
    if is_stored(out) or np.asarray(out).__array_interface__ != target.__array_interface__:
        out[...] = target
    return out


def pasted(pixels: np.ndarray, target: Image, box: Box, out: np.ndarray | None) -> np.ndarray:
    """The array for the result: the target, with these colours in a box."""
    result = holding(target.array, out)
    image = target.like(result)
    if isinstance(image.pixels, np.ndarray):  # As below, but quicker.
        image.pixels[box.top : box.bottom, box.left : box.right, : image.colours] = pixels
        return result
    with image.editing(box) as colours:
        colours[...] = pixels
    return result


def detached(operands: Operands, out: np.ndarray | None) -> Operands:
    """With a copy of the source, if writing to `out` could change it."""
    source = operands.source
    if isinstance(out, np.ndarray) and np.may_share_memory(source.array, out):
        return operands._replace(source=copy_patch(source, source.array.dtype))
    return operands


def paint_result(
    operands: Operands, solutions: list[Solution], result: np.ndarray, workers: int
) -> None:
    """Write the selected pixels into an array that holds the target."""
    scene, placement = operands.scene, operands.placement
    image = scene.target.like(result)
    patch = make_patch(image, placement.on_target)
    for group, solution in zip(channel_groups(image.colours), solutions, strict=True):
        source = operands.source.view(group, scene.grey)
        paint(Canvas(source, patch.view(group, write=True), operands.unit), solution, workers)
    write_back(patch, image, placement)


def write_back(patch: Patch, image: Image, placement: Placement) -> None:
    """Where kernels had to paint a copy, take the selected pixels from it."""
    if patch.array is not image.pixels:
        with image.editing(placement.on_target) as pixels:
            values = patch.inside
            if is_unscaled_integer(pixels.dtype):
                values = rounded(values, pixels.dtype)
            np.copyto(pixels, values, where=placement.selection.pixels[..., None])
