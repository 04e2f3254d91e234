"""Mosaics and panoramas with no seams."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._inputs import tiles
from .._inputs.grids import as_list, check_optional_tol
from .._inputs.options import check_choice, check_falloff, check_flag, check_workers
from .._inputs.unknown import is_masked_array
from .blend import Blender, Recipe, check_canvas, on_threads
from .layers import NOBODY


def blend_mosaic(
    images: Sequence[ArrayLike],
    offsets: ArrayLike,
    *,
    match: bool = False,
    seams: Literal["deepest", "cut"] = "deepest",
    falloff: float | None = None,
    labels: ArrayLike | None = None,
    shape: Sequence[int] | None = None,
    nodata: float | None = None,
    wrap: Sequence[int] = (),
    tol: float | None = None,
    workers: int | None = None,
    out: Any = None,
) -> np.ndarray:
    """Join aligned images into one, with no seams.

    Each pixel belongs to one image, and within an image's share the differences are that image's.
    Across a seam they are the mean over those of the two images that know both pixels. Where images
    only abut, they are the composite's own, less the step between the two along that seam. Each
    connected part keeps the mean of the plain composite. For photographs, pass ``match=True,
    seams="cut"``.

    Parameters
    ----------
    images : list of array_like, shape (H, W) or (H, W, C)
        Of any sizes, with the same channels and dtype: floats, or integers of up to 32 bits. No
        channel is alpha. A masked array does not know a pixel where it masks any channel.
        Memory-mapped and Zarr arrays are read a block at a time.
    offsets : list of (row, column)
        Where each image's pixel (0, 0) lands. What falls outside the canvas is dropped.
    match : bool
        First even out exposure, with a gain for each image and channel, and one smooth shading
        (vignetting) for all the images of about one size. They are fitted on the overlaps.
    seams : {"deepest", "cut"}
        Give each pixel to the image in which it lies deepest, or lay the seams where the images
        agree, so that something that moved is whole or absent.
    falloff : float, optional
        Fade the correction over about this many pixels from the seams.
    labels : array_like of int, optional
        For each pixel of the canvas, the number of its image; ignored where no image knows the
        pixel. It takes the place of `seams`.
    shape : (rows, columns), optional
        Of the canvas; by default the smallest that holds all the images from (0, 0).
    nodata : number, optional
        An image does not know a pixel whose channels all equal this; for NaN, where any is NaN.
    wrap : tuple of int
        The axes that close into a ring: (1,) for a 360° panorama. Images continue around it.
    tol : float, optional
        The largest error of any pixel, as a share of the data's range. By default 1e-4 for
        float32 and 1e-8 for float64, and integers are within 1.
    workers : int, optional
        Threads; by default the cores that this process may use. The result does not depend on it.
    out : array, optional
        Receives the result, a block at a time. It may be a tensor, or a memory-mapped or Zarr
        array, but none of the images.

    Returns
    -------
    ndarray
        Of the images' dtype; integers are rounded and clipped. A pixel that no image knows is
        `nodata`, or 0, and no other equals `nodata`. It is a masked array if any image is one.

    Raises
    ------
    FastpieError
        A `ValueError` or `TypeError` for a bad argument, or `ConvergenceError` if `tol` cannot be
        met. `out` is then unchanged.

    See Also
    --------
    seamless_clone : Blend one image into another that stays as it is.
    seamless_tile : Make one image repeat.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> left, right = np.array([[10, 11, 12, 13]], np.uint8), np.array([[42, 43, 44, 45]], np.uint8)
    >>> fastpie.blend_mosaic([left, right], [(0, 0), (0, 2)], labels=[[0, 0, 0, 1, 1, 1]])
    array([[25, 26, 27, 28, 29, 30]], dtype=uint8)
    """
    cut = check_choice("seams", seams, ("deepest", "cut")) == "cut"
    if cut and labels is not None:
        raise InputError('labels say where the seams lie, so they cannot go with seams="cut"')
    given = as_list("images", images, "an array for each image")
    arrays = tiles.read_images(given)
    mosaic = tiles.read_mosaic(given, arrays, offsets, shape, nodata, wrap)
    check_canvas(mosaic, in_memory=out is None)
    recipe = Recipe(
        check_flag("match", match),
        cut,
        check_falloff(falloff),
        check_optional_tol(tol),
        check_workers(workers),
        None if labels is None else tiles.read_labels(labels, mosaic.canvas),
    )
    full = (*mosaic.canvas.shape, *arrays[0].shape[2:])
    if out is not None:
        result = tiles.read_out(out, full, mosaic.dtype, [*given, *arrays])
    elif any(map(is_masked_array, given)):
        fill = (*mosaic.nodata, None)[0]
        result = np.ma.MaskedArray(np.empty(full, mosaic.dtype), False, fill_value=fill)
    else:
        result = np.empty(full, mosaic.dtype)

    blend, pixels = Blender(mosaic, recipe, on_threads(recipe.workers)), tiles.as_pixels(result)
    if is_masked_array(result):
        result.mask = np.ma.getmaskarray(result)
    for n, (block, painted) in enumerate(zip(blend.blocks, blend.paint(), strict=True)):
        pixels[block.slices] = painted
        if is_masked_array(result):
            np.atleast_3d(result.mask)[block.slices] = (blend.owners(n) == NOBODY)[..., None]
    return result if out is None else out
