"""TIFF and GeoTIFF, through tifffile."""

import contextlib
import io
import struct
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import ExifTags, Image

from .._equation.values import rounded, white
from ._codecs import library
from ._colour import cmyk_to_rgb
from ._picture import (
    DESCRIPTIVE_TAGS,
    DIRECTORIES,
    Picture,
    check_size,
    parse_exif,
    stretched,
    upright,
)

_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113, 50844)
_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG = 7
_DATA, _PREMULTIPLIED, _ALPHA = 0, 1, 2
_PER_INCH = {2: 1.0, 3: 2.54}  # By resolution unit.


def read_tiff(file: BinaryIO, max_pixels: float) -> Picture:
    with library("tifffile").TiffFile(file) as tiff:
        if not tiff.pages:
            raise ValueError("it is truncated, or holds no image")
        page = tiff.pages.first
        check_size(page.imagelength, page.imagewidth, max_pixels)
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends, default=0) > tiff.filehandle.size:
            raise ValueError("it is truncated")
        if page.imagedepth > 1 or tiff.series[0].size > page.size:
            raise ValueError("it holds a stack of images; save the one to edit by itself")
        picture, tags = _colours(page), page.tags
        per_inch = _PER_INCH.get(tags.valueof(296, 2)) if 282 in tags else None
        geo = [tags[code] for code in _GEO_TAGS if code in tags]
        picture = replace(
            picture,
            dpi=(page.resolution[0] * per_inch, page.resolution[1] * per_inch)
            if per_inch
            else None,
            geo=tuple((tag.code, int(tag.dtype), tag.count, tag.value, True) for tag in geo),
        )
        orientation = tags.valueof(ExifTags.Base.Orientation)
    return upright(replace(picture, exif=_read_exif(file)), orientation)


def tiff_header(file: BinaryIO) -> tuple[tuple[int, int, int], np.dtype, int]:
    """The shape as stored, the dtype and the orientation."""
    with library("tifffile").TiffFile(file) as tiff:
        if not tiff.pages:
            raise ValueError("it is truncated, or holds no image")
        page = tiff.pages.first
        channels, dtype = page.samplesperpixel - (page.photometric == _CMYK), page.dtype
        if page.photometric == _PALETTE:
            channels, dtype = 3, np.dtype(np.uint8)
        elif dtype.kind in "bu" and page.bitspersample not in (8, 16, 32, 64):
            dtype = np.dtype(np.uint8 if page.bitspersample < 8 else np.uint16)
        return (page.imagelength, page.imagewidth, channels), dtype, page.tags.valueof(274, 1)


def _colours(page: Any) -> Picture:
    pixels, kind = page.asarray(), page.photometric
    profile = page.iccprofile if isinstance(page.iccprofile, bytes) else None
    if page.axes == "SYX":
        pixels = np.moveaxis(pixels, 0, -1)
    pixels, extra = np.atleast_3d(pixels), page.extrasamples
    if kind == _PALETTE:
        palette = page.colormap.T
        pixels = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)[
            pixels[..., 0].astype(np.intp)
        ]
        extra = ()
    elif pixels.dtype.kind in "bu" and page.bitspersample not in (8, 16, 32, 64):
        pixels = stretched(pixels, page.bitspersample)
    if kind == _WHITE_IS_ZERO:
        pixels[..., 0] = white(pixels.dtype) - pixels[..., 0]
    elif kind == _CMYK:
        pixels, profile = np.dstack([cmyk_to_rgb(pixels[..., :4], profile), pixels[..., 4:]]), None
    elif kind not in (_GREY, _RGB, _PALETTE) and (kind, page.compression) != (_YCBCR, _JPEG):
        raise ValueError(f"its colour space, {getattr(kind, 'name', kind)}, is not supported")
    if extra == (_PREMULTIPLIED,):
        cover = pixels[..., -1:] / white(pixels.dtype)
        pixels[..., :-1] = rounded(pixels[..., :-1] / np.where(cover > 0, cover, 1), pixels.dtype)
    bands = len(extra) > 1 or extra == (_DATA,)
    return Picture(
        np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels),
        profile=profile,
        bands=bands,
    )


def _read_exif(file: BinaryIO) -> bytes | None:
    with contextlib.suppress(Exception):  # Damaged EXIF is common, and the pixels are good.
        file.seek(0)
        found, exif = Image.Exif(), Image.Exif()
        found.load_from_fp(file)
        exif.update({tag: found[tag] for tag in DESCRIPTIVE_TAGS if tag in found})
        exif.update({tag: found.get_ifd(tag) for tag in DIRECTORIES if tag in found})
        if str(exif.get(ExifTags.Base.ImageDescription)).startswith(
            ('{"shape"', "ImageJ=", "<?xml")
        ):
            del exif[ExifTags.Base.ImageDescription]  # It describes that file's layout.
        return exif.tobytes() if exif else None
    return None


def encode_tiff(picture: Picture) -> bytes:
    exif, encoded = parse_exif(picture.exif), io.BytesIO()
    texts = {tag: exif[tag].encode() for tag in DESCRIPTIVE_TAGS if isinstance(exif.get(tag), str)}
    big = picture.pixels.nbytes > 2**32 - 2**26
    directories = {tag: exif.get_ifd(tag) for tag in DIRECTORIES if tag in exif and not big}
    extra: tuple[int, ...] = (_ALPHA,) if picture.has_alpha else ()
    if picture.colours not in (1, 3):
        extra = (_DATA,) * (picture.channels - 1)
    library("tifffile").imwrite(
        encoded,
        picture.pixels,
        bigtiff=big,
        byteorder="<",
        photometric="rgb" if picture.colours == 3 else "minisblack",
        planarconfig="contig" if picture.channels > 1 else None,
        extrasamples=extra or None,
        compression="zlib",
        predictor=picture.pixels.dtype.kind == "u",
        iccprofile=picture.profile,
        resolution=picture.dpi,
        metadata=None,
        software=False,
        extratags=[
            *picture.geo,
            *((tag, "s", 0, text, True) for tag, text in texts.items()),
            *((tag - 1, "I", 1, 0, True) for tag in directories),
        ],
    )
    for tag, entries in directories.items():
        _attach(encoded, tag, entries)
    return encoded.getvalue()


def _attach(encoded: io.BytesIO, tag: int, entries: dict[int, Any]) -> None:
    """Append a directory of EXIF, which tifffile cannot write, for the stand-in `tag` - 1."""
    encoded.seek(0)
    with library("tifffile").TiffFile(encoded) as tiff:
        stand_in = tiff.pages.first.tags[tag - 1].offset
    encoded.write(bytes(encoded.seek(0, io.SEEK_END) % 2))
    start, directory = encoded.tell(), Image.Exif()
    directory.endian = "<"
    directory.update({key: value for key, value in entries.items() if key != ExifTags.IFD.Interop})
    encoded.write(directory.tobytes(offset=start)[len(b"Exif\0\0") + 8 :])
    encoded.seek(stand_in)
    encoded.write(struct.pack("<HHII", tag, 4, 1, start))
