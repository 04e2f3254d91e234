"""Washes out texture, and keeps edges."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equation.blocks import differences, per_channel
from .._equation.values import luma, require_finite
from .._errors import InputError
from .._inputs.box import Box
from .._inputs.clone import locate_on_known
from .._inputs.dtypes import has_white, white
from .._inputs.images import Image, read_image
from .._inputs.masks import mask_plane, next_to, threshold
from .._inputs.options import check_between, read_settings
from .._inputs.placement import Placement
from .._inputs.region import Region
from .._inputs.scene import Guidance, Scene
from .._names import SolverName
from .._routes.render import render


def flatten_texture(
    image: ArrayLike,
    mask: ArrayLike | Region | None,
    *,
    edges: ArrayLike | None = None,
    sigma: float = 1.0,
    low_threshold: float = 0.1,
    high_threshold: float = 0.2,
    alpha: bool | None = None,
    channel_axis: int = -1,
    solver: SolverName = "auto",
    tol: float | None = None,
    workers: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Keep only the differences at edges, so that the selection looks painted.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
    mask : array_like or Region
        Of the image's height and width.
    edges : array_like, shape (H, W), optional
        A difference is kept where either of its pixels is set here. By default, the edges that
        `skimage.feature.canny` finds in the luma around the selection.
    sigma : float
        Canny's smoothing, in pixels.
    low_threshold, high_threshold : float
        Canny's thresholds, for an image whose white is 1. Higher ones keep fewer edges.
    alpha, channel_axis, solver, tol, workers, out
        As for `seamless_clone`.

    Returns
    -------
    ndarray
        Of the image's shape and dtype.

    See Also
    --------
    solve_poisson : Drop the edges too, or give differences of your own.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> image = np.array([[10, 14, 10, 90, 90, 85, 90]], np.uint8)
    >>> fastpie.flatten_texture(image, [[0, 1, 1, 1, 1, 1, 0]], edges=[[0, 0, 0, 1, 0, 0, 0]])
    array([[10, 10, 10, 90, 90, 90, 90]], dtype=uint8)
    """
    picture = read_image("image", image, alpha, out, channel_axis)
    settings = read_settings(picture.array, solver, tol, workers, out)
    sigma = check_between("sigma", sigma, 0, 1000)
    high = check_between("high_threshold", high_threshold, 0, math.inf)
    low = check_between("low_threshold", low_threshold, 0, high)
    given = None if edges is None else _read_edges(edges, picture)
    placement = locate_on_known(picture, mask)
    if placement is None:
        return render(Scene(None, picture), None, settings)

    reach = placement.on_target.grown(1).within(picture.box)
    marked = _canny(picture, reach, sigma, low, high) if given is None else given[reach.slices]

    def at_edges(window: Box) -> tuple[np.ndarray, np.ndarray]:
        plain = per_channel(~marked[window.seen_from(reach).slices], picture.colours)
        down, across = differences(picture.inside(window))
        np.copyto(down, 0, where=plain[1:] & plain[:-1])
        np.copyto(across, 0, where=plain[:, 1:] & plain[:, :-1])
        return down, across

    guidance = Guidance(
        at_edges, _used_range(picture, placement, reach, marked), whole_numbers=True
    )
    return render(Scene(None, picture, guidance=guidance), placement, settings)


def _read_edges(edges: Any, image: Image) -> np.ndarray:
    plane = mask_plane(edges, "edges", image.axis)
    if plane.shape != image.size:
        raise InputError(f"edges must have the image's size {image.size}; got {plane.shape}")
    return threshold(plane)


def _canny(image: Image, reach: Box, sigma: float, low: float, high: float) -> np.ndarray:
    from skimage.feature import canny

    window = reach.grown(math.ceil(4 * sigma) + 2).within(image.box)
    pixels = image.inside(window)
    with np.errstate(all="ignore"):
        grey = luma(pixels) if image.colours == 3 else pixels.mean(axis=2, dtype=np.float64)
        finite = np.isfinite(grey) & ~image.unknown_in(window)
        known = None if finite.all() else finite
        found = canny(np.where(finite, grey / white(pixels.dtype), 0), sigma, low, high, known)
    return np.asarray(found)[reach.seen_from(window).slices]


def _used_range(image: Image, placement: Placement, reach: Box, marked: np.ndarray) -> float:
    """The spread of the values at both ends of the differences that are kept."""
    if has_white(image.array.dtype):
        return 0.0
    selected = placement.selected_in(reach)
    used = (marked & next_to(selected)) | next_to(marked & selected)
    used |= selected & (marked | next_to(marked))
    low, high = require_finite(image, reach, used)
    return max(high - low, 0.0)
