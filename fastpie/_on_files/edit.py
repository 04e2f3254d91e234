"""An edit of one picture, from files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._edits.color import decolorize
from .._equation.values import luma
from .._inputs.clone import locate
from .._inputs.doubts import Say, doubt_layout
from .._inputs.dtypes import rounded
from .._inputs.images import read_image
from .._inputs.unknown import step_off
from .._names import DEFAULT_MAX_PIXELS
from .._polygon import polygon_mask
from ..io._picture import Picture
from ..io._write import write_picture
from .advice import in_terms_of_files
from .masks import check_turned_alike, nothing_to_invert, read_mask_file, settled
from .pictures import open_target
from .unknown import image_with_unknown, tagged, with_valid

Edit = Callable[..., np.ndarray]


def _edit_in_place(
    edit: Edit,
    pixels: np.ndarray,
    alpha: bool,
    say: Say,
    nodata: float | None = None,
    **options: Any,
) -> None:
    """The edit's warnings are found beforehand, and it is left no cause to give Python's."""
    image = read_image("image", pixels, alpha, nodata=nodata)
    if "mask" not in options and (doubt := doubt_layout(image)):
        say(doubt)
    if "mask" not in options or locate(image, image, options["mask"], say=say) is not None:
        edit(pixels, alpha=alpha, channel_axis=2, out=pixels, **options)
    elif edit is decolorize and image.colours == 3:  # It alone changes what is not selected.
        colours = image.inside(image.box)
        known = ~image.unknown_in(image.box)[..., None]
        with np.errstate(all="ignore"):
            np.copyto(colours, rounded(luma(colours), colours.dtype)[..., None], where=known)


def apply_edit(
    edit: Edit,
    picture: Picture,
    say: Say,
    *,
    max_pixels: float = DEFAULT_MAX_PIXELS,
    invert_mask: bool = False,
    nodata: float | None = None,
    **options: Any,
) -> Picture:
    """Edit the picture's pixels, and return it with those that were filled as valid.

    `options` go to `edit`, once the files and the polygon among them have become arrays.
    """
    for name in ("mask", "edges"):
        if options.get(name) is not None:
            check_turned_alike(options[name], {"image": picture}, max_pixels, say)
            inverted = invert_mask and name == "mask"
            options[name] = read_mask_file(options[name], max_pixels, say, inverted=inverted)
    if (polygon := options.pop("polygon", None)) is not None:
        options["mask"] = polygon_mask(picture.pixels.shape, polygon)
    with in_terms_of_files(say, cloning=False) as advise:
        if options.get("mask") is not None:
            options["mask"] = settled(options["mask"], advise, invert=invert_mask)
        elif invert_mask:
            raise nothing_to_invert()
        # The calls know of no alpha among bands.
        apart = len(colours := picture.colour_channels) != picture.colours
        pixels = picture.pixels.take(colours, axis=2) if apart else picture.pixels
        alpha, image = picture.has_alpha and not apart, image_with_unknown("image", picture, nodata)
        if image.unknown is None:
            _edit_in_place(edit, pixels, alpha, advise, **options)
        else:
            planes, unknown = np.atleast_3d(pixels), image.unknown_in(image.box)
            hidden = unknown[..., None].repeat(planes.shape[2], axis=2)
            masked = np.ma.MaskedArray(pixels, hidden.reshape(pixels.shape))
            _edit_in_place(edit, masked, alpha, advise, nodata, **options)
            known = ~np.atleast_3d(masked.mask)[..., 0]
            step_off(image.unknown.values, planes[..., : len(colours)], known)
            picture = with_valid(picture, unknown & known)
    if apart:
        picture.pixels[..., colours] = pixels
    return picture


def edit_file(
    edit: Edit,
    say: Say,
    *,
    image: Path,
    output: Path,
    quality: int | None,
    max_pixels: float,
    nodata: float | None = None,
    **options: Any,
) -> None:
    picture = open_target(image, output, max_pixels, say)
    picture = apply_edit(edit, picture, say, max_pixels=max_pixels, nodata=nodata, **options)
    write_picture(output, tagged(picture, nodata, output), quality, say)
