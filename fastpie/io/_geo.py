"""The tags of GeoTIFF and GDAL, in the form of tifffile's ``extratags``."""

import re
from typing import Any

Geo = tuple[tuple[Any, ...], ...]

GDAL_METADATA, NODATA = 42112, 42113
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, GDAL_METADATA, NODATA, 50844)
ASCII = 2

_SCALE = re.compile(rb'(<Item [^>]*role="scale"[^>]*>)([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)(?=<)')
_STATISTICS = re.compile(rb'\s*<Item name="STATISTICS_[^<]*</Item>')


def text_tag(code: int, text: bytes) -> tuple[Any, ...]:
    """Text that is not ASCII stays bytes, as its encoding is unknown."""
    text = text.rstrip(b"\0")
    return code, ASCII, len(text) + 1, text.decode() if text.isascii() else text, True


def as_bytes(value: Any) -> Any:
    return value.encode() if isinstance(value, str) else value


def nodata_in(geo: Geo) -> float | None:
    try:
        texts = (as_bytes(tag[3]) for tag in geo if tag[0] == NODATA)
        return next((float(text.rstrip(b"\0").replace(b",", b".")) for text in texts), None)
    except (ValueError, AttributeError):
        return None


def with_nodata(geo: Geo, value: float | None) -> Geo:
    others = tuple(tag for tag in geo if tag[0] != NODATA)
    return others if value is None else (*others, text_tag(NODATA, b"%.17g" % value))


def rescaled(geo: Geo, factor: float) -> Geo:
    """For samples multiplied by `factor`: each band's scale follows."""
    return _replaced(geo, _SCALE, lambda found: b"%b%.17g" % (found[1], float(found[2]) / factor))


def without_statistics(geo: Geo) -> Geo:
    """GDAL trusts those that it finds, and nothing tells whether the pixels still have them."""
    return _replaced(geo, _STATISTICS, b"")


def _replaced(geo: Geo, pattern: re.Pattern[bytes], replacement: Any) -> Geo:
    return tuple(
        text_tag(GDAL_METADATA, pattern.sub(replacement, as_bytes(tag[3])))
        if tag[0] == GDAL_METADATA and tag[1] in (ASCII, "s")
        else tag
        for tag in geo
    )


def names_of(geo: Geo) -> list[str]:
    """For a warning that they are lost."""
    names = {NODATA: "no-data value", GDAL_METADATA: "GDAL metadata"}
    return sorted({names.get(tag[0], "georeferencing") for tag in geo}, key=str.swapcase)
