"""Where a TIFF says that it lies: by georeferencing, or by the position tags that Hugin writes."""

from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ._codecs import library
from ._geo import GDAL_METADATA, NODATA, Geo
from ._paths import file_error

_X_POSITION, _Y_POSITION, _FULL_WIDTH, _FULL_LENGTH = 286, 287, 33300, 33301
_SCALE, _TIE_POINTS, _TRANSFORMATION, _RPC = 33550, 33922, 34264, 50844
_LONG, _RATIONAL, _DOUBLE = 4, 5, 12
_OWN_CRS, _PIXEL_IS_POINT, _GEOGRAPHIC = 32767, 2, 2


class Placing(NamedTuple):
    # From (column, row, 1) of a pixel's corner to the map; NaN where there is no such matrix.
    to_map: np.ndarray | None = None
    crs: Any = None  # Equal for files of one system; "EPSG:n" where it has such a name.
    position: tuple[float, float] | None = None  # Row and column.
    full_size: tuple[int, int] | None = None  # Of the panorama that it is a part of.


def _matrix(tags: dict[int, Any]) -> np.ndarray | None:
    if _TRANSFORMATION in tags:
        return np.reshape(tags[_TRANSFORMATION], (4, 4))[np.ix_([0, 1, 3], [0, 1, 3])]
    if _SCALE in tags and len(tags.get(_TIE_POINTS, ())) == 6:
        (wide, high, *_), (column, row, _, x, y, _) = tags[_SCALE], tags[_TIE_POINTS]
        return np.array([[wide, 0, x - column * wide], [0, -high, y + row * high], [0, 0, 1]])
    return np.full((3, 3), np.nan) if {_TIE_POINTS, _RPC} & set(tags) else None


def _crs(keys: dict[str, Any]) -> Any:
    """Writers differ in what they repeat beside a system's code, so the code alone counts."""
    kind = "Geographic" if keys.get("GTModelTypeGeoKey") == _GEOGRAPHIC else "ProjectedCS"
    codes = [keys.get(f"{kind}TypeGeoKey", _OWN_CRS), keys.get("VerticalCSTypeGeoKey")]
    if _OWN_CRS not in codes:
        return "EPSG:" + "+".join(str(int(code)) for code in codes if code)
    return {
        name: value
        for name, value in keys.items()
        if name.endswith("GeoKey") and "Citation" not in name and "RasterType" not in name
    }


def read_placing(path: Path) -> Placing:
    try:
        with open(path, "rb") as file:
            if file.read(2) not in (b"II", b"MM"):
                return Placing()
            file.seek(0)
            page = library("tifffile").TiffFile(file).pages.first
            codes = _SCALE, _TIE_POINTS, _TRANSFORMATION, _RPC, _X_POSITION, _Y_POSITION
            tags = {code: page.tags.valueof(code) for code in codes if code in page.tags}
            to_map, keys, position = _matrix(tags), page.geotiff_tags or {}, None
            if to_map is not None and keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT:
                to_map[:2, 2] -= to_map[:2, :2].sum(axis=1) / 2
            if {_X_POSITION, _Y_POSITION} & set(tags):
                (x, x_unit), (y, y_unit) = (tags.get(n, (0, 1)) for n in (_X_POSITION, _Y_POSITION))
                position = y / y_unit * page.resolution[1], x / x_unit * page.resolution[0]
            size = page.tags.valueof(_FULL_LENGTH), page.tags.valueof(_FULL_WIDTH)
            return Placing(to_map, _crs(keys), position, size if all(size) else None)
    except Exception as error:  # Damaged tags raise errors of every kind.
        raise file_error("read", path, error) from error


def moved_on_map(geo: Geo, row: int, column: int) -> Geo:
    """The tags for a picture whose first pixel is this one of theirs."""
    tags = {tag[0]: tag[3] for tag in geo}
    if (matrix := _matrix(tags)) is None:
        return geo
    x, y, _ = (matrix @ (column, row, 1)).tolist()
    code = _TRANSFORMATION if _TRANSFORMATION in tags else _TIE_POINTS
    values = list(tags[code])
    if code == _TRANSFORMATION:
        values[3], values[7] = x, y
    else:
        values[:2], values[3:5] = (0, 0), (x, y)
    return (*(tag for tag in geo if tag[0] != code), (code, _DOUBLE, len(values), values, True))


def off_the_map(geo: Geo) -> Geo:
    """Only the tags that speak of the values."""
    return tuple(tag for tag in geo if tag[0] in (GDAL_METADATA, NODATA))


def position_tags(
    corner: tuple[int, int], full_size: tuple[int, int] | None, dpi: tuple[float, float]
) -> list[tuple[Any, ...]]:
    """For a file whose resolution is `dpi`."""
    tags: list[tuple[Any, ...]] = []
    for code, pixels, per_inch in zip((_Y_POSITION, _X_POSITION), corner, dpi[::-1], strict=True):
        inches = (Fraction(max(pixels, 0)) / Fraction(per_inch)).limit_denominator(100_000)
        tags.append((code, _RATIONAL, 1, inches.as_integer_ratio(), True))
    sizes = zip((_FULL_LENGTH, _FULL_WIDTH), full_size or (), strict=False)
    return tags + [(code, _LONG, 1, size, True) for code, size in sizes]
