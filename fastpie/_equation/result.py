"""Makes the array that a call returns, and holds the target in it."""

import numpy as np

from .._inputs.dtypes import is_unscaled_integer, rounded
from .._inputs.images import Image
from .._inputs.placement import Placement
from .._inputs.stored import is_stored
from .patch import Patch


def holding(target: np.ndarray, out: np.ndarray | None) -> np.ndarray:
    """The array for the result, filled with the target."""
    if out is None:
        return target.copy()
    if out is target:
        return out
    if is_stored(out) or np.asarray(out).__array_interface__ != target.__array_interface__:
        out[...] = target
    return out


def write_back(patch: Patch, image: Image, placement: Placement) -> None:
    """Where kernels had to paint a copy, take the selected pixels from it."""
    if patch.array is not image.pixels:
        with image.editing(placement.on_target) as pixels:
            values = patch.inside
            if is_unscaled_integer(pixels.dtype):
                values = rounded(values, pixels.dtype)
            np.copyto(pixels, values, where=placement.selection.pixels[..., None])
