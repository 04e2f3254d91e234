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
from .._inputs.images import as_image
from .._names import DEFAULT_MAX_PIXELS
from .._polygon import polygon_mask
from ..io._picture import Picture
from ..io._write import write_picture
from .advice import in_terms_of_files
from .masks import check_turned_alike, nothing_to_invert, read_mask_file, settled
from .pictures import open_target

Edit = Callable[..., np.ndarray]


def _edit_in_place(edit: Edit, pixels: np.ndarray, alpha: bool, say: Say, **options: Any) -> None:
    """The edit's warnings are found beforehand, and it is left no cause to give Python's."""
    image = as_image("image", pixels, alpha)
    if "mask" not in options and (doubt := doubt_layout(image)):
        say(doubt)
    if "mask" not in options or locate(image, image, options["mask"], say=say) is not None:
        edit(pixels, alpha=alpha, channel_axis=2, out=pixels, **options)
    elif edit is decolorize and image.colours == 3:  # It alone changes what is not selected.
        colours = image.inside(image.box)
        colours[...] = rounded(luma(colours), colours.dtype)[..., None]


def apply_edit(
    edit: Edit,
    picture: Picture,
    say: Say,
    *,
    max_pixels: float = DEFAULT_MAX_PIXELS,
    invert_mask: bool = False,
    **options: Any,
) -> None:
    """`options` go to `edit`, once the files and the polygon among them have become arrays."""
    for name in ("mask", "edges"):
        if options.get(name) is not None:
            check_turned_alike(options[name], {"image": picture}, max_pixels, say)
            options[name] = read_mask_file(options[name], max_pixels, say)
    if (polygon := options.pop("polygon", None)) is not None:
        options["mask"] = polygon_mask(picture.pixels.shape, polygon)
    with in_terms_of_files(say, cloning=False) as advise:
        if options.get("mask") is not None:
            options["mask"] = settled(options["mask"], advise, invert=invert_mask)
        elif invert_mask:
            raise nothing_to_invert()
        if len(colours := picture.colour_channels) == picture.colours:
            _edit_in_place(edit, picture.pixels, picture.has_alpha, advise, **options)
        else:  # The calls know of no alpha among bands.
            bands = picture.pixels.take(colours, axis=2)
            _edit_in_place(edit, bands, False, advise, **options)
            picture.pixels[..., colours] = bands


def edit_file(
    edit: Edit,
    say: Say,
    *,
    image: Path,
    output: Path,
    quality: int | None,
    max_pixels: float,
    **options: Any,
) -> None:
    picture = open_target(image, output, max_pixels, say)
    apply_edit(edit, picture, say, max_pixels=max_pixels, **options)
    write_picture(output, picture, quality, say)
