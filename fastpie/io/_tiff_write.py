"""Pictures to TIFF and GeoTIFF, through tifffile."""

import io
import struct
from typing import Any

from . import _exif
from ._codecs import library
from ._extras import ALPHA, DATA
from ._geo import as_bytes, without_statistics
from ._picture import Picture, turn
from ._tiff_tags import IPTC, NOT_IN_EXIF, PHOTOSHOP, XMP

_LARGEST_CLASSIC = 2**32 - 2**26
_BYTE, _ASCII, _SHORT, _LONG, _UNDEFINED, _LONG8, _UTF8 = 1, 2, 3, 4, 7, 16, 129
_MASK = 4  # As a kind of page, and as a colour space.
_UNDOING = {6: 8, 8: 6}  # The other orientations undo themselves.


def _samples(picture: Picture) -> tuple[int, tuple[int, ...]]:
    """How many channels are colour, and what the others are."""
    if (read := picture._samples) and picture.bands:
        return read
    if picture.colours in (1, 3):
        return picture.colours, (ALPHA,) * picture.has_alpha
    return 1, (DATA,) * (picture.channels - 1)


def _tags(picture: Picture, main: _exif.Directory) -> list[tuple[Any, ...]]:
    extras = picture._extras
    tags = [(*tag[:3], as_bytes(tag[3]), *tag[4:]) for tag in without_statistics(picture.geo)]
    for code, entry in main.items():
        if code not in NOT_IN_EXIF and entry.directory is None and entry.count:
            kind = _ASCII if entry.type == _UTF8 else entry.type
            tags.append((code, kind, entry.count, entry.value, True))
    for code, kind, content in (
        (XMP, _BYTE, extras.xmp),
        (IPTC, _UNDEFINED, extras.iptc),
        (PHOTOSHOP, _BYTE, extras.photoshop),
    ):
        if content:
            tags.append((code, kind, len(content), content, True))
    return tags


def encode_tiff(picture: Picture, losses: list[str]) -> bytes:
    tifffile, encoded, extras = library("tifffile"), io.BytesIO(), picture._extras
    (order, _), main = _exif.parse(picture.exif)
    tags = _tags(picture, main)
    if picture.geo and extras.orientation != 1:  # Georeferencing counts the pixels as stored.
        picture = turn(picture, _UNDOING.get(extras.orientation, extras.orientation))
        tags.append((_exif.ORIENTATION, _SHORT, 1, extras.orientation, True))
    # EXIF's values are copied as bytes, so the file takes their order.
    dialect = _exif.Dialect(order if main else "<", picture.pixels.nbytes > _LARGEST_CLASSIC)
    colours, extra = _samples(picture)
    storage: dict[str, Any] = {"compression": "zlib", "metadata": None, "software": False}
    if extras.tile and not any(side % 16 for side in extras.tile):
        storage["tile"] = extras.tile

    pointers = {code: entry for code, entry in main.items() if entry.directory}
    with tifffile.TiffWriter(encoded, bigtiff=dialect.big, byteorder=dialect.order) as writer:
        if pointers:  # These go first, where the maker note can have its old place.
            start = writer.filehandle.tell()
            losses += ["maker note's offsets"] * _exif.breaks_maker_note(pointers, start)
            block, places = _exif.lay_out(pointers, dialect, start)
            writer.filehandle.write(block)
            kind = _LONG8 if dialect.big else _LONG
            # tifffile refuses to write these tags, so each goes under the number before its own.
            tags += [(code - 1, kind, 1, places[code], True) for code in pointers]
        writer.write(
            picture.pixels,
            photometric="rgb" if colours == 3 else "minisblack",
            planarconfig="contig" if picture.channels > 1 else None,
            extrasamples=extra or None,
            predictor=picture.pixels.dtype.kind in "iu" and picture.pixels.itemsize <= 4,
            iccprofile=picture.profile,
            resolution=picture.dpi,
            extratags=tags,
            **storage,
        )
        if picture.valid is not None:
            writer.write(picture.valid, photometric=_MASK, subfiletype=_MASK, **storage)
    if pointers:
        encoded.seek(0)
        stand_ins = tifffile.TiffFile(encoded).pages.first.tags
        for code in pointers:
            encoded.seek(stand_ins[code - 1].offset)
            encoded.write(struct.pack(dialect.order + "H", code))
    return encoded.getvalue()
