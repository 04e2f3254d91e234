"""Edits that clone an image onto itself in other colours."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equation.blocks import map_blocks, per_channel
from .._equation.values import luma
from .._errors import InputError, InputTypeError
from .._inputs.box import Box
from .._inputs.clone import locate_on_known
from .._inputs.dtypes import rounded
from .._inputs.images import read_image
from .._inputs.options import check_between, read_settings
from .._inputs.region import Region
from .._inputs.scene import Scene
from .._inputs.tensors import to_numpy
from .._names import SolverName
from .._routes.render import render

_LARGEST_GAIN = 1e12


def color_change(
    image: ArrayLike,
    mask: ArrayLike | Region | None,
    gains: ArrayLike,
    *,
    alpha: bool | None = None,
    channel_axis: int = -1,
    solver: SolverName = "auto",
    tol: float | None = None,
    workers: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Recolour an object through a loose selection, by scaling each channel's differences.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
    mask : array_like or Region
        Of the image's height and width.
    gains : number or sequence of numbers
        One for each colour channel, or one for all.
    alpha, channel_axis, solver, tol, workers, out
        As for `seamless_clone`.

    Returns
    -------
    ndarray
        Of the image's shape and dtype.

    See Also
    --------
    decolorize : Turn all but the object grey.
    illumination_change : Change the light instead of the colour.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> image = np.array([[[50, 50, 50], [70, 70, 70], [50, 50, 50]]], np.uint8)
    >>> fastpie.color_change(image, [[0, 1, 0]], (2, 1, 0.5))[0, 1]
    array([90, 70, 60], dtype=uint8)
    """
    picture = read_image("image", image, alpha, out, channel_axis)
    settings = read_settings(picture.array, solver, tol, workers, out)
    scene = Scene(picture, picture, gains=_read_gains(gains, picture.colours))
    return render(scene, locate_on_known(picture, mask), settings)


def _read_gains(gains: Any, colours: int) -> np.ndarray:
    problem = (
        f"gains must be one finite number, or {colours}: one for each colour channel; got {gains!r}"
    )
    values = to_numpy("gains", gains)
    if values.dtype.kind not in "iuf":
        raise InputTypeError(problem)
    if values.shape not in ((), (1,), (colours,)):
        raise InputError(problem)
    return np.array(
        [
            check_between("gains", each, -_LARGEST_GAIN, _LARGEST_GAIN)
            for each in np.full(colours, values).tolist()
        ]
    )


def decolorize(
    image: ArrayLike,
    mask: ArrayLike | Region | None,
    *,
    alpha: bool | None = None,
    channel_axis: int = -1,
    solver: SolverName = "auto",
    tol: float | None = None,
    workers: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Turn an image grey, but for the object inside a loose selection.

    Parameters
    ----------
    image : array_like, shape (H, W, 3) or (H, W, 4)
        RGB, with or without alpha. A grey image comes back as it is.
    mask : array_like or Region
        Of the image's height and width.
    alpha, channel_axis, solver, tol, workers, out
        As for `seamless_clone`; all of `out` is written.

    Returns
    -------
    ndarray
        Of the image's shape and dtype. Outside the selection, each colour channel is the luma.

    See Also
    --------
    color_change : Recolour the object instead.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> image = np.array([[[50, 50, 50], [200, 0, 0], [50, 50, 50], [0, 0, 200]]], np.uint8)
    >>> fastpie.decolorize(image, [[0, 1, 0, 0]])[0, 1::2].tolist()
    [[200, 0, 0], [23, 23, 23]]
    """
    picture = read_image("image", image, alpha, out, channel_axis)
    settings = read_settings(picture.array, solver, tol, workers, out)
    if picture.colours not in (1, 3):
        raise InputError(
            f"image must be RGB or grey to have a luma; it has {picture.colours} colour channels "
            f"(shape {picture.array.shape})"
        )
    placement, grey = locate_on_known(picture, mask), picture.copy()

    def turn_grey(block: Box) -> None:
        pixels = grey.inside(block)
        known = True if grey.unknown is None else ~grey.unknown_in(block)[..., None]
        np.copyto(pixels, per_channel(rounded(luma(pixels), pixels.dtype), 3), where=known)

    if picture.colours == 3:
        map_blocks(turn_grey, grey.box, settings.workers)
    return render(Scene(picture, grey), placement, settings.or_in_place(grey.array))
