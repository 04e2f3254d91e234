"""Scales, rotates and flips a source together with its mask."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._inputs.box import Box
from ._inputs.dtypes import rounded
from ._inputs.images import Image, read_image
from ._inputs.masks import mask_plane, threshold
from ._inputs.options import check_between, check_flag, check_point, check_workers
from ._inputs.placement import own_mask
from ._inputs.region import Region
from ._inputs.unknown import Unknown, equal_to, held_by
from ._names import DEFAULT_MAX_PIXELS
from ._resample import MARGIN, Window, resample_image, resample_mask

LEAST_SCALE, LARGEST_SCALE = 1e-6, 1e6


@dataclass(frozen=True, eq=False)
class TransformedSource:
    """What `transform_source` returns: the part of the transformed source around its mask.

    Attributes
    ----------
    source : ndarray, shape (h, w) or (h, w, C)
        Of the dtype, the channels and the layout that were given. Only the pixels in and next to
        the mask are true to the source; those in the corners of a rotated box are filler.
    mask : ndarray, shape (h, w)
        Of the dtype that was given.
    """

    __module__ = "fastpie"

    source: np.ndarray = field(repr=False)
    mask: np.ndarray = field(repr=False)
    _corner: tuple[int, int] = field(repr=False)  # Where pixel (0, 0) lands, seen from `center`.
    _center: tuple[int, int] = field(repr=False)  # The given source's pixel (H // 2, W // 2).
    _axis: int = field(repr=False)  # Of the channels.

    def offset_for(
        self, offset: ArrayLike | None = None, *, center: ArrayLike | None = None
    ) -> tuple[int, int]:
        """Turn a place for the original source into the offset of this part.

        Parameters
        ----------
        offset : (row, column), optional
            Where the source's pixel (0, 0) would land without the transform; (0, 0) by default.
        center : (row, column), optional
            Instead of `offset`: where the source's centre lands.

        Returns
        -------
        (row, column)
            The `offset` to give `seamless_clone`.
        """
        if center is None:
            top, left = (0, 0) if offset is None else check_point("offset", offset)
            row, col = top + self._center[0], left + self._center[1]
        elif offset is None:
            row, col = check_point("center", center)
        else:
            raise InputError(f"give offset or center, not both; got {offset!r} and {center!r}")
        return row + self._corner[0], col + self._corner[1]

    def mask_under(self, mask: ArrayLike | Region, offset: ArrayLike) -> np.ndarray:
        """Cut a mask that stays on the target to where this part's own mask lands.

        Parameters
        ----------
        mask : array_like or Region
            With the target's height and width. It is cut as weights, so the cut's maximum may be
            lower; `Region.to_array` gives the pixels that the whole mask selects.
        offset : (row, column)
            What `offset_for` returned.

        Returns
        -------
        ndarray, shape (h, w)
            The `mask` to give `seamless_clone`, of the dtype that was given.
        """
        plane, (row, col) = _plane(mask, self._axis), check_point("offset", offset)
        box = _extent(self.mask).moved(row, col).within(_extent(plane))
        cut = np.zeros(self.mask.shape, plane.dtype)
        if all(box.size):
            cut[box.moved(-row, -col).slices] = plane[box.slices]
        return np.asarray(cut * threshold(self.mask))


def transform_source(
    source: ArrayLike,
    mask: ArrayLike | Region | None = None,
    *,
    scale: float = 1.0,
    rotate: float = 0.0,
    flip: bool = False,
    alpha: bool | None = None,
    channel_axis: int = -1,
    nodata: float | None = None,
    workers: int | None = None,
    max_pixels: float = DEFAULT_MAX_PIXELS,
) -> TransformedSource:
    """Flip, then scale and rotate a source and its mask, about the source's centre.

    Only the mask's box and a margin are resampled: bicubically, anti-aliased when shrinking, and
    within the range of the values there. Transparent and unknown pixels lend no colour to their
    neighbours. Flips and quarter turns move the pixels unchanged.

    Parameters
    ----------
    source : array_like, shape (H, W) or (H, W, C)
        An array or a CPU tensor, of integers of up to 32 bits or of floats.
    mask : array_like or Region, optional
        With the source's height and width. By default the source's alpha, or else all that is
        known of it. A bool mask stays bool; any other is resampled as weights, which stay soft.
        A `Region` gives its weights, or a bool mask if they are all 0 or 1.
    scale : float
        Multiplies the height and the width, which are then rounded to whole pixels.
    rotate : float
        In degrees, anticlockwise.
    flip : bool
        Swap left and right, before rotating.
    alpha : bool, optional
        Whether the last channel is alpha, as for `seamless_clone`.
    channel_axis : int
        The axis of a 3-D source or mask that holds its channels, as for `seamless_clone`.
    nodata : float, optional
        A pixel whose colours all have this value is unknown, as is one with NaN or infinity.
        Unknown pixels come back as this value, or else as NaN. A masked array stays one.
    workers : int, optional
        Threads; by default the cores that this process may use. The result does not depend on it.
    max_pixels : float
        Refuse a larger result.

    Returns
    -------
    TransformedSource
        With the new `source` and `mask`, and `offset_for` to place them.

    Raises
    ------
    FastpieError
        A `ValueError` or `TypeError` for a bad argument.

    See Also
    --------
    seamless_clone : Blend the transformed source into a target.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> source, target = np.zeros((600, 800), np.uint8), np.full((90, 90), 100, np.uint8)
    >>> source[250:350, 350:450] = 50
    >>> mask = fastpie.polygon_mask(source.shape, [(100, 400), (450, 150), (450, 650)])
    >>> part = fastpie.transform_source(source, mask, scale=0.1, rotate=30, flip=True)
    >>> offset = part.offset_for(center=(40, 45))
    >>> int(fastpie.seamless_clone(part.source, target, part.mask, offset)[40, 45])
    150
    """
    return transform_image(
        read_image("source", source, alpha, None, channel_axis, nodata),
        mask,
        scale=scale,
        rotate=rotate,
        flip=flip,
        workers=workers,
        max_pixels=max_pixels,
    )


def transform_image(
    image: Image,
    mask: Any,
    *,
    scale: float,
    rotate: float,
    flip: bool,
    workers: int | None,
    max_pixels: float,
) -> TransformedSource:
    """`transform_source` on an image whose channels have been read."""
    plane = _read_mask(mask, image)
    scale = check_between("scale", scale, LEAST_SCALE, LARGEST_SCALE)
    degrees = check_between("rotate", rotate, -math.inf, math.inf) % 360
    workers, (values, hidden, _, _) = check_workers(workers), image.unknown or Unknown()
    nodata = float(values[0]) if values else None
    if max_pixels != math.inf:
        check_between("max_pixels", max_pixels, 1, math.inf)

    # These are views, so that what can be exact is, and costs nothing.
    turns, step = round(degrees / 90), -1 if check_flag("flip", flip) else 1
    pixels, plane = (np.rot90(each[:, ::step], turns) for each in (image.pixels, plane))
    window = Window.around(_bounds(plane), _extent(plane).size, scale, degrees - 90 * turns)
    check_result_size(window.rotated.size, scale, max_pixels)

    plane = resample_mask(plane, window)
    tight = _bounds(plane).grown(MARGIN).within(_extent(plane))
    plane = plane[tight.slices].copy()
    window = window._replace(rotated=tight.moved(window.rotated.top, window.rotated.left))
    if hidden is None:
        pixels = resample_image(pixels, image.colours, nodata, plane > 0, window, workers)
    else:
        hidden = np.rot90(hidden[:, ::step], turns)
        pixels = _resample_masked(pixels, hidden, image.colours, nodata, plane > 0, window, workers)

    box, (height, width) = window.rotated, window.new_size
    return TransformedSource(
        np.moveaxis(pixels, -1, image.axis) if image.array.ndim == 3 else pixels[..., 0],
        plane,
        (box.top - height // 2, box.left - width // 2),
        (image.size[0] // 2, image.size[1] // 2),
        image.axis,
    )


def _resample_masked(
    pixels: np.ndarray,
    hidden: np.ndarray,
    colours: int,
    nodata: float | None,
    selected: np.ndarray,
    window: Window,
    workers: int,
) -> np.ndarray:
    """As floats, in which NaN stands for the mask."""
    read, dtype = window.read.slices, pixels.dtype
    if nodata is None and not hidden[read].any():
        return np.ma.MaskedArray(
            resample_image(pixels, colours, None, selected, window, workers), False
        )
    floats = np.empty(pixels.shape, np.result_type(dtype, np.float32))  # Only `read` is touched.
    floats[read] = pixels[read]
    unknown = hidden[read].any(axis=2) | equal_to(
        held_by(dtype, nodata), pixels[read][..., :colours]
    )
    floats[read][unknown, :colours] = np.nan
    floats = resample_image(floats, colours, None, selected, window, workers)
    unknown = np.isnan(floats).any(axis=2, keepdims=True)
    floats[np.isnan(floats)] = nodata or 0
    return np.ma.MaskedArray(rounded(floats, dtype), unknown.repeat(floats.shape[2], axis=2))


def result_size(size: tuple[int, int], scale: float, rotate: float) -> tuple[int, int]:
    """The height and width that are resampled when a whole source is selected."""
    turns = round(rotate % 360 / 90)
    height, width = size[::-1] if turns % 2 else size
    whole = Box(0, height, 0, width)
    return Window.around(whole, whole.size, scale, rotate % 360 - 90 * turns).rotated.size


def check_result_size(size: tuple[int, int], scale: float, max_pixels: float) -> None:
    height, width = size
    if height * width > max_pixels:
        raise InputError(
            f"scale {scale:g} gives {height:,} x {width:,} pixels, more than the limit of "
            f"{max_pixels:,.0f}; a scale of 1 keeps the size, and 0.5 halves it"
        )


def _plane(mask: Any, axis: int) -> np.ndarray:
    if not isinstance(mask, Region):
        return mask_plane(mask, axis=axis)
    return mask.to_array() if mask._levels is None else mask._levels


def _read_mask(mask: Any, source: Image) -> np.ndarray:
    if mask is None and (own := own_mask(source)) is not None:
        return own
    plane = np.broadcast_to(np.True_, source.size) if mask is None else _plane(mask, source.axis)
    if plane.shape != source.size:
        raise InputError(
            f"mask has shape {plane.shape}, but must have the height and width of the source, "
            f"{source.array.shape}; for a mask that stays on the target, see "
            "TransformedSource.mask_under"
        )
    return plane


def _extent(plane: np.ndarray) -> Box:
    return Box(0, plane.shape[0], 0, plane.shape[1])


def _bounds(plane: np.ndarray) -> Box:
    """Of the weights above 0. With none, one pixel stands in, and the mask stays empty."""
    selected = plane if plane.dtype == bool else plane > 0
    rows = np.flatnonzero(selected.any(axis=1)).tolist() or [0]
    cols = np.flatnonzero(selected[rows[0] : rows[-1] + 1].any(axis=0)).tolist() or [0]
    return Box(rows[0], rows[-1] + 1, cols[0], cols[-1] + 1)
