"""Sorts a TIFF's tags. Those that describe the picture travel in its EXIF, to any format."""

import re
from typing import Any, BinaryIO

import numpy as np

from . import _exif
from ._extras import Extras, split_resources
from ._geo import ASCII, GEO_TAGS, text_tag
from ._picture import Picture

XMP, IPTC, PHOTOSHOP, PROFILE = 700, 33723, 34377, 34675
_DESCRIPTION, _LAYERS = 270, 37724
# These tell how the pixels are stored, so the writer sets its own.
_OF_STORAGE = {
    *range(254, 267), 273, 274, *range(277, 285), *range(288, 294), 296, 297, 317,
    *range(320, 348), *range(512, 522), *range(529, 533), 32995, 32996, 32997, 32998,
    50674, 50838, 50839,
}  # fmt: skip
NOT_IN_EXIF = {*_OF_STORAGE, *GEO_TAGS, XMP, IPTC, PHOTOSHOP, PROFILE, _LAYERS}
_FIRST_PRIVATE, _MAY_BE_OFFSETS = 32768, (4, 13, 16, 18)
_PER_INCH = {2: 1.0, 3: 2.54}  # By resolution unit.
_ONLY_A_SHAPE = re.compile(rb'\{"shape": \[[\d, ]*\]\}\0*')
_OF_A_LAYOUT = re.compile(rb'\{"shape"|ImageJ=|<\?xml.*<OME', re.S)


def describe(file: BinaryIO, tiff: Any, page: Any) -> Picture:
    """What the tags say, with no pixels yet. A thumbnail that comes first may hold those."""
    dialect, first = _exif.Dialect(tiff.byteorder, tiff.is_bigtiff), tiff.pages.first
    entries: _exif.Directory = {}
    for offset in dict.fromkeys([first.offset, page.offset]):
        entries |= _exif.read_directory(
            file, dialect, offset, lambda tag: tag not in _OF_STORAGE and tag != _LAYERS
        )
    tags = {tag.code: tag for each in (first, page) for tag in each.tags if tag.code in GEO_TAGS}
    geo = tuple(
        text_tag(code, entries[code].value)
        if tag.dtype == ASCII and code in entries
        else (code, int(tag.dtype), tag.count, tag.value, True)
        for code, tag in sorted(tags.items())
    )
    raw = {code: entry.value for code, entry in entries.items()}
    iptc, photoshop = split_resources(raw.get(PHOTOSHOP, b""))
    descriptive, lost = _descriptive(entries)
    if _dpi(page) is None and page.resolution[0] != page.resolution[1]:
        lost.append("pixel aspect ratio")
    extras = Extras(
        xmp=raw.get(XMP),
        iptc=raw.get(IPTC) or iptc,
        photoshop=photoshop,
        lost=tuple(lost),
        lost_pixels=("Photoshop layers",) * (_LAYERS in page.tags),
    )
    profile = raw[PROFILE] if PROFILE in raw and entries[PROFILE].type in (1, 7) else None
    exif = _exif.build(dialect.order, descriptive)
    blank = np.empty((0, 0))
    return Picture(blank, profile=profile, dpi=_dpi(page), exif=exif, geo=geo, _extras=extras)


def _descriptive(entries: _exif.Directory) -> tuple[_exif.Directory, list[str]]:
    """The entries that still hold in another file, and names for those that may not."""
    kept, lost = {}, []
    for code, entry in entries.items():
        if code in NOT_IN_EXIF:
            continue
        if code == _DESCRIPTION and _OF_A_LAYOUT.match(entry.value):
            if not _ONLY_A_SHAPE.fullmatch(entry.value):
                lost.append("ImageJ, OME or tifffile description")
        elif code >= _FIRST_PRIVATE and entry.type in _MAY_BE_OFFSETS and entry.directory is None:
            lost.append(f"private tag {code}")
        else:
            kept[code] = entry
    return kept, lost + ["maker note's offsets"] * _exif.breaks_maker_note(kept)


def _dpi(page: Any) -> tuple[float, float] | None:
    per_inch = _PER_INCH.get(page.tags.valueof(296, 2)) if 282 in page.tags else None
    if not per_inch or min(page.resolution) <= 0:
        return None
    return page.resolution[0] * per_inch, page.resolution[1] * per_inch
