"""The pixels of a file that hold no data: by its own value, its internal mask, or `--nodata`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .._inputs.images import Image
from .._inputs.unknown import Unknown, held_by
from ..io._fit import output_format
from ..io._geo import with_nodata
from ..io._picture import Picture
from .pictures import image_of


def image_with_unknown(name: str, picture: Picture, nodata: float | None) -> Image:
    """`nodata` adds to what the file says, so that its own no-data is never taken for data."""
    image, valid = image_of(name, picture), picture.valid
    if nodata is None and picture.nodata is None and valid is None:
        return image
    values = picture._nodata_values + held_by(image.array.dtype, nodata)
    return image._replace(unknown=Unknown(values, None if valid is None else ~valid[..., None]))


def as_mask(image: Image) -> Unknown | None:
    """The same pixels as a map, which still holds once their values have changed."""
    if image.unknown is None:
        return None
    unknown = image.unknown_in(image.box)
    return Unknown(hidden=unknown[..., None] if unknown.any() else None)


def tagged(picture: Picture, nodata: float | None, output: Path) -> Picture:
    """A TIFF that has no no-data value of its own gets this one."""
    fits = held_by(picture.pixels.dtype, nodata) and "geo" in output_format(Path(output)).holds
    if not fits or picture.nodata is not None:
        return picture
    return replace(picture, geo=with_nodata(picture.geo, nodata))


def with_valid(picture: Picture, filled: np.ndarray) -> Picture:
    return picture if picture.valid is None else replace(picture, valid=picture.valid | filled)
