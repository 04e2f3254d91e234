"""TIFF and GeoTIFF to pictures: which page is the image, and what its samples mean."""

import math
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ._codecs import library
from ._colour import cmyk_to_rgb, stretched, unpremultiply, ycbcr_to_rgb
from ._extras import ALPHA, DATA, PREMULTIPLIED
from ._geo import rescaled, with_nodata
from ._picture import Picture
from ._stored import DEFLATE_RATIO, ORDINARY_TILE, UINT8, UINT16, Stored, shape_of
from ._tiff_samples import JPEG, read_samples
from ._tiff_tags import describe

_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_COLOURS = {_WHITE_IS_ZERO: 1, _GREY: 1, _RGB: 3, _PALETTE: 1, _CMYK: 4, _YCBCR: 3}
_SEPARATE = 2
_REDUCED, _MASK = 1, 4  # Bits of NewSubfileType.
# The most that a byte can unpack to: with no compression, LZW, Deflate, PackBits and Zstandard.
_RATIOS = {1: 1, 5: 4096, 8: DEFLATE_RATIO, 32946: DEFLATE_RATIO, 32773: 64, 50000: 2**16}


class _Pages(NamedTuple):
    image: Any
    mask: Any
    others: int  # Images in their own right.
    reduced: int  # Thumbnails and overviews.


def _sort_pages(tiff: Any) -> _Pages:
    if not tiff.pages:
        raise ValueError("it is truncated, or holds no image")
    first = tiff.pages.first
    pages = [each.aspage() for page in tiff.pages for each in (page, *(page.aspage().pages or ()))]
    full = [page for page in pages if not page.subfiletype & (_REDUCED | _MASK)]
    image = full[0] if full else first
    if image.offset == first.offset and first.pages:  # A thumbnail does not always say so.
        images = [each.aspage() for each in first.pages if not each.subfiletype & _MASK]
        image = max([first, *images], key=lambda page: page.imagelength * page.imagewidth)
    size = image.imagelength, image.imagewidth
    rest = [page for page in pages if page.offset != image.offset]
    mask = next((page for page in rest if page.subfiletype == _MASK and page.shape == size), None)
    rest = [page for page in rest if page is not mask]
    reduced = sum(bool(page.subfiletype & _REDUCED) for page in rest)
    return _Pages(image, mask, len(rest) - reduced, reduced)


def _least_bytes(page: Any, file_size: int) -> float:
    """What the strips or tiles must take. GDAL leaves out those that hold no data."""
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    if max(ends, default=0) > file_size:
        raise ValueError("it is truncated")
    if len(page.dataoffsets) < math.prod(page.chunked):
        raise ValueError("it is damaged: it lists too few strips or tiles for its size")
    if page.compression not in _RATIOS or not all(page.databytecounts):
        return 0
    # Strips may share their bytes, so only one of them is sure to be in the file.
    samples = math.prod(page.chunks)
    if page.tilelength * page.tilewidth <= ORDINARY_TILE:  # Some writers do not pad the last.
        samples = min(samples, page.size)
    return float(samples * np.min(page.bitspersample) / 8 / _RATIOS[page.compression])


def _stretch_from(page: Any) -> int | None:
    """The depth of samples that are stretched to uint8 or uint16. Deeper ones keep their values."""
    bits = page.bitspersample
    odd = isinstance(bits, int) and bits < 16 and bits != 8  # tifffile stretches RGB 565 itself.
    return bits if odd and page.dtype.kind in "bu" else None


def open_tiff(file: BinaryIO) -> Stored:
    tiff = library("tifffile").TiffFile(file)  # It has nothing to close but the file.
    pages = _sort_pages(tiff)
    page, kind = pages.image, pages.image.photometric
    first_is_stack = page.offset == tiff.pages.first.offset and tiff.series[0].size > page.size
    if page.imagedepth > 1 or first_is_stack:
        raise ValueError("it holds a stack of images; save the one to edit by itself")
    if kind not in _COLOURS or (kind == _YCBCR and page.compression != JPEG):
        raise ValueError(f"its colour space, {getattr(kind, 'name', kind)}, is not supported")
    if page.dtype is None:
        raise ValueError(f"its kind of {page.bitspersample}-bit samples is not supported")
    if kind == _YCBCR and page.planarconfig == _SEPARATE and page.subsampling not in (None, (1, 1)):
        raise ValueError("its planes of YCbCr are subsampled, which is not supported")

    channels = page.samplesperpixel + {_PALETTE: 2, _CMYK: -1}.get(kind, 0)
    dtype, bits = page.dtype, _stretch_from(page)
    if bits or kind == _PALETTE:
        dtype = UINT16 if kind != _PALETTE and page.bitspersample > 8 else UINT8
    tags = page.tags if 274 in page.tags else tiff.pages.first.tags
    return Stored(
        shape_of(page.imagelength, page.imagewidth, channels),
        dtype,
        tags.valueof(274, 1),
        lambda: _decode(file, tiff, pages),
        block=max((each.tilelength, each.tilewidth) for each in (page, pages.mask or page)),
        least_bytes=_least_bytes(page, tiff.filehandle.size),
    )


def _decode(file: BinaryIO, tiff: Any, pages: _Pages) -> Picture:
    page = pages.image
    picture, doubts = describe(file, tiff, page), list[str]()
    picture = replace(picture, pixels=read_samples(page, picture.nodata, doubts))
    if pages.mask is not None:
        _least_bytes(pages.mask, tiff.filehandle.size)
        valid = read_samples(pages.mask, None, doubts)[..., 0]
        picture = replace(picture, valid=valid.astype(bool, copy=False))
    picture = _as_grey_or_rgb(picture, page)

    pixels, extra = picture.pixels, tuple(map(int, page.extrasamples))
    colours = 1 if page.photometric in (_WHITE_IS_ZERO, _GREY) else 3
    fits = colours + len(extra) == pixels.shape[2]
    if fits and PREMULTIPLIED in extra:
        unpremultiply(pixels[..., :colours], pixels[..., colours + extra.index(PREMULTIPLIED)])
        extra = tuple(ALPHA if each == PREMULTIPLIED else each for each in extra)
    extras = replace(
        picture._extras,
        tile=(page.tilelength, page.tilewidth) if page.is_tiled else None,
        samples=(colours, extra) if fits else None,
        white_is_zero=page.photometric == _WHITE_IS_ZERO,
        doubts=tuple(doubts[:1]),
    )
    picture = replace(
        picture,
        pixels=np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels),
        bands=len(extra) > 1 or extra == (DATA,),
        _extras=extras,
    )
    if pages.others:
        picture = picture._losing(pixels=f"{pages.others} other page" + "s" * (pages.others > 1))
    return picture._losing("thumbnail or overviews") if pages.reduced else picture


def _as_grey_or_rgb(picture: Picture, page: Any) -> Picture:
    samples, kind, bits = picture.pixels, page.photometric, _stretch_from(page)
    if kind in (_PALETTE, _CMYK) and picture.nodata is not None:
        # No value in RGB stands for those pixels alone.
        unknown = (samples[..., : _COLOURS[kind]] == picture.nodata).all(axis=2)
        valid = ~unknown if picture.valid is None else picture.valid & ~unknown
        picture = replace(picture, valid=valid, geo=with_nodata(picture.geo, None))
    if kind == _PALETTE:
        palette = page.colormap.T
        palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
        rest = stretched(samples[..., 1:], page.bitspersample)
        rest = (rest >> 8).astype(np.uint8) if rest.dtype == UINT16 else rest
        pixels = np.dstack([palette[samples[..., 0].astype(np.intp)], rest])
        return picture.with_pixels(pixels)._losing("palette (it is RGB)")
    if bits:
        picture = _stretched_with_tags(picture, bits)
        if bits > 8 or picture.geo:
            depth = 8 * picture.pixels.itemsize
            picture = picture._losing(f"{bits}-bit values (they are stretched to {depth} bits)")
    pixels = picture.pixels
    if kind == _WHITE_IS_ZERO:
        pixels[..., 0] = _inverted(pixels[..., 0])
        if (nodata := picture.nodata) is not None and _holds(pixels.dtype, nodata):
            flipped = _inverted(np.array(nodata, pixels.dtype)).item()
            picture = replace(picture, geo=with_nodata(picture.geo, flipped))
        if picture.geo:
            picture = picture._losing("white-is-zero values (they are inverted)")
    elif kind == _CMYK:
        pixels = np.dstack([cmyk_to_rgb(pixels[..., :4], picture.profile), pixels[..., 4:]])
        picture = replace(picture, pixels=pixels, profile=None)
        picture = picture._losing(pixels="CMYK inks (it is RGB)")
    elif kind == _YCBCR and (page.planarconfig == _SEPARATE or page.extrasamples):
        pixels[..., :3] = ycbcr_to_rgb(pixels[..., :3])  # The decoder does it for other layouts.
    return picture


def _holds(dtype: np.dtype, value: float) -> bool:
    if dtype.kind not in "iu":
        return True
    return value.is_integer() and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max


def _inverted(values: np.ndarray) -> np.ndarray:
    return ~values if values.dtype.kind in "iu" else 1 - values


def _stretched_with_tags(picture: Picture, bits: int) -> Picture:
    """Stretch the samples, and with them the tags that speak of their values."""
    pixels, nodata, top = stretched(picture.pixels, bits), picture.nodata, 2**bits - 1
    geo = rescaled(picture.geo, np.iinfo(pixels.dtype).max / top)
    if nodata is not None:
        # A value that no sample could have must not come to mean one.
        possible = nodata.is_integer() and 0 <= nodata <= top
        geo = with_nodata(geo, stretched(np.array(nodata), bits).item() if possible else None)
    return replace(picture, pixels=pixels, geo=geo)
