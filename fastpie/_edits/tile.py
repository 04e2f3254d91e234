"""Textures that repeat with no seam."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equation.values import require_finite
from .._inputs.box import Box
from .._inputs.clone import require_known
from .._inputs.doubts import doubt_layout, warn
from .._inputs.dtypes import rounded
from .._inputs.grids import check_wrap
from .._inputs.images import read_image
from .._inputs.options import read_settings
from .._inputs.placement import whole_box
from .._inputs.scene import Scene
from .._names import SolverName
from .._routes.render import render


def seamless_tile(
    image: ArrayLike,
    axes: Sequence[int] = (0, 1),
    *,
    alpha: bool | None = None,
    channel_axis: int = -1,
    solver: SolverName = "auto",
    tol: float | None = None,
    workers: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Make an image tile: opposite borders become their mean, and the inside keeps its differences.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
    axes : tuple of int
        Those along which it is to repeat: 0 down, 1 across. The other borders are free.
    alpha, channel_axis, solver, tol, workers, out
        As for `seamless_clone`.

    Returns
    -------
    ndarray
        Of the image's shape and dtype. Along each of `axes`, its first line equals its last.

    See Also
    --------
    blend_mosaic : Join different images with no seams.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> ramp = np.tile(np.array([0, 10, 20, 30, 40], np.uint8), (4, 1))
    >>> tile = fastpie.seamless_tile(ramp)
    >>> tile[:, 0], tile[:, -1]
    (array([20, 20, 20, 20], dtype=uint8), array([20, 20, 20, 20], dtype=uint8))
    """
    picture = read_image("image", image, alpha, out, channel_axis)
    settings = read_settings(picture.array, solver, tol, workers, out)
    axes = check_wrap(axes, 2, "axes")
    if doubt := doubt_layout(picture):
        warn(doubt)
    require_known(picture, picture.box)
    target = picture.copy()
    old, new = picture.inside(picture.box), target.inside(picture.box)
    require_finite(picture, picture.box)
    ends = [0, -1]
    borders: dict[tuple[int, ...], Any] = {
        (0,): np.s_[ends, :],
        (1,): np.s_[:, ends],
        (0, 1): np.ix_(ends, ends),
    }
    for joined, border in borders.items():
        if set(joined) <= set(axes):
            new[border] = rounded(old[border].mean(joined, np.float64, keepdims=True), new.dtype)
    (height, width), down, across = picture.size, int(0 in axes), int(1 in axes)
    inside = whole_box(Box(down, height - down, across, width - across), picture)
    return render(Scene(picture, target), inside, settings.or_in_place(target.array))
