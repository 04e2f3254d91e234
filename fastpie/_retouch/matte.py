"""Finds the object that a loose outline surrounds."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial import KDTree

from .._inputs.clone import locate
from .._inputs.dtypes import has_white, white
from .._inputs.images import Image, as_image, read_image
from .._inputs.masks import Selection, next_to, select
from .._inputs.options import Settings, check_workers
from .._inputs.placement import Placement
from .._inputs.region import Region
from .._inputs.scene import Scene
from .._integrate import integrate
from .excerpt import clone_excerpts, cut

# Distances between colours, where white is 1.
_DISTINCT = 0.04  # The least that tells an object from its background.
_EDGE = 0.03  # A step between neighbours that halts the spread of a label.
_GRAIN = 0.02  # A background that varies more in some direction makes that count for less.
# JPEG rings round a strong edge. In a square of this side, these shares of the greatest contrast
# may be ringing, as a colour and as a step.
_RINGING_SIDE, _RINGING, _RINGING_STEP = 9, 0.18, 0.06
_RIM_COLOURS = 4000
_FRINGE = 2  # Pixels on each side of the object's edge that may hold both.


def find_object(
    source: ArrayLike,
    mask: ArrayLike | Region | None,
    *,
    nodata: float | None = None,
    alpha: bool | None = None,
    channel_axis: int = -1,
    workers: int | None = None,
) -> np.ndarray:
    """Find the object that a loose mask surrounds, as `keep_color` does.

    The colours along the mask's rim are taken for the background. The object must differ from
    them, and the rim should not cross it.

    Parameters
    ----------
    source : array_like, shape (H, W) or (H, W, C)
    mask : array_like or Region
        Of the source's height and width. None is the source's alpha, or else all of it.
    nodata, alpha, channel_axis, workers
        As for `seamless_clone`.

    Returns
    -------
    ndarray of float32, shape (H, W)
        1 on the object, 0 on its background and outside the mask, and the object's share in
        pixels that hold both. With no clear object it is near 0.

    See Also
    --------
    seamless_clone : Its `keep_color` uses this matte.
    polygon_mask : Draw the loose mask.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> source = np.full((40, 40), 200, np.uint8)
    >>> source[15:25, 15:25], source[15:25, 14] = 40, 120
    >>> fastpie.find_object(source, np.pad(np.ones((30, 30), bool), 5))[20, 12:17].round(1)
    array([0. , 0. , 0.5, 1. , 1. ], dtype=float32)
    """
    image = read_image("source", source, alpha, None, channel_axis, nodata)
    workers, matte = check_workers(workers), np.zeros(image.size, np.float32)
    if (placement := locate(image, image, mask)) is not None:
        matte[placement.on_source.slices] = matte_of(image, placement.selection, workers)
    return matte


def matte_of(source: Image, outline: Selection, workers: int) -> np.ndarray:
    """On the outline's box."""
    excerpt = cut(source, outline.box, see_through=True)
    shown = excerpt.shown
    # Where the picture ends or is transparent, its last pixels have to serve as the rim.
    inside = np.pad(outline.pixels, 1)[excerpt.on_ring] & shown & ~next_to(~shown)
    if inside.all():
        inside[[0, -1]] = inside[:, [0, -1]] = False
    if not inside.any():
        return np.zeros(outline.box.size, np.float32)
    rim = next_to(inside) & ~inside
    low, high = excerpt.extent(inside | rim)
    dtype = source.array.dtype
    scale = max(-low, high, white(dtype) / 4 if has_white(dtype) else 1e-300)
    colours = (np.where((inside | rim)[..., None], excerpt.colours, 0) / scale).astype(np.float32)
    found = _label(colours, inside, rim, workers)
    matte = _unmix(colours, found, inside, workers) if found.any() else found
    return matte[excerpt.inner].astype(np.float32)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("...c,...c->...", first, second))


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(_dot(vectors, vectors))


def _filled(colours: np.ndarray, hole: np.ndarray, workers: int) -> np.ndarray:
    """With the hole filled smoothly from its rim."""
    image, selection = as_image("source", colours, False), select(hole)
    assert selection is not None
    box, filled = selection.box, colours.copy()
    filled[box.slices] = clone_excerpts(
        Scene(None, image),
        Placement(selection, box, box),
        None,
        cut(image, box, np.float32),
        Settings("auto", 2e-3, workers, None),
    )
    return filled


def _metric(texture: np.ndarray) -> np.ndarray:
    """A matrix that shrinks the directions of colour in which the background itself varies."""
    sizes = _length(texture)
    texture = texture[sizes <= 4.5 * np.median(sizes)]
    variances, axes = np.linalg.eigh(texture.T @ texture / len(texture))
    return np.asarray(axes / np.sqrt(1 + variances / _GRAIN**2), np.float32)


def _label(colours: np.ndarray, inside: np.ndarray, rim: np.ndarray, workers: int) -> np.ndarray:
    """Map the object. Pixels that are sure spread their label as far as the next edge."""
    offsets = colours - _filled(colours, inside, workers)
    near_rim = ndimage.binary_dilation(rim, iterations=5, mask=inside) & inside
    metric = _metric(offsets[near_rim])
    distance = _length(offsets @ metric)
    usual = max(_DISTINCT, 4.5 * float(np.median(distance[near_rim])))
    peak = ndimage.maximum_filter(distance * inside, _RINGING_SIDE)
    limit = np.maximum(usual, _RINGING * np.minimum(peak, 1))
    background = inside & (distance <= limit)
    foreign = inside & ~background
    palette = colours[rim]
    palette = np.unique(palette[:: len(palette) // _RIM_COLOURS + 1], axis=0)
    gaps = KDTree(palette).query(colours[foreign], distance_upper_bound=_DISTINCT)[0]
    foreign[foreign] = np.isinf(gaps)
    if not foreign.any():
        return foreign
    edge, colours = np.maximum(_EDGE, _RINGING_STEP * peak), colours @ metric
    steps = [
        _length(np.diff(colours, axis=0)) / edge[1:],
        _length(np.diff(colours, axis=1)) / edge[:, 1:],
    ]
    # A gap in the object shows plain background, unless that is so varied that anything may pass.
    plain = np.maximum(1 - distance / limit, 0) ** 3 * (_DISTINCT / usual)
    likelihood = integrate(
        [np.zeros_like(each) for each in steps],
        weights=[1e-5 + np.exp(-0.5 * np.minimum(each, 8) ** 2) for each in steps],
        data=foreign.astype(np.float32),
        data_weight=np.where(inside, 0.1 * foreign + (0.001 + 0.5 * plain) * background, np.inf),
        tol=0.02,
        workers=workers,
    )
    found = likelihood > 0.5
    # A speck deep inside, like the white of an eye, has the background's colour by chance.
    gaps, count = ndimage.label(~found)
    outer = np.zeros(count + 1, bool)
    outer[gaps[rim]] = True
    if (enclosed := ~(found | outer[gaps])).any():
        depth, numbers = ndimage.distance_transform_cdt(~outer[gaps])[enclosed], gaps[enclosed]
        areas = np.bincount(numbers)[numbers]
        found[enclosed] = areas < 0.2 * (np.bincount(numbers, depth)[numbers] / areas) ** 2
    return found


def _unmix(colours: np.ndarray, found: np.ndarray, inside: np.ndarray, workers: int) -> np.ndarray:
    """The matte: along the object's edge, how far a pixel is from background toward object."""
    around = ndimage.binary_dilation(found, iterations=_FRINGE, mask=inside)
    offsets = colours - _filled(colours, around, workers)
    solid = ndimage.binary_erosion(found, iterations=_FRINGE, border_value=1)
    # A thin stroke has no inside, so the pixels that stand out most are taken for pure.
    contrast = _length(offsets) * found
    thin = found & ~ndimage.binary_dilation(solid, iterations=2 * _FRINGE)
    solid |= thin & (contrast >= 0.9 * ndimage.maximum_filter(contrast, 2 * _FRINGE + 1))
    if not solid.any():
        return found
    fringe = around & ~solid
    rows, cols = ndimage.distance_transform_edt(~solid, return_distances=False, return_indices=True)
    own = offsets[fringe]
    pure = colours[rows[fringe], cols[fringe]] - colours[fringe] + own
    # Where object and background are alike, the colours tell nothing and the label decides.
    doubt, matte = _DISTINCT**2 / 4, solid.astype(np.float32)
    matte[fringe] = ((_dot(own, pure) + doubt * found[fringe]) / (_dot(pure, pure) + doubt)).clip(
        0, 1
    )
    return matte
