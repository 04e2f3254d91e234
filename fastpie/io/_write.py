"""Arrays to files."""

import io
import os
import struct
import warnings
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from .._equation.values import rounded, white
from .._errors import FormatWarning
from .._inputs.images import as_array
from .._inputs.options import check_between
from .._runtime.files import write_whole
from ._codecs import library
from ._paths import check_path, file_error
from ._picture import Picture
from ._tiff import encode_tiff

DEFAULT_QUALITY = 95


class _Format(NamedTuple):
    name: str
    dtypes: str | None  # Their characters, the deepest last; None for any array.
    alpha: bool = True
    profile: bool = True
    grey: bool = True
    longest_side: int = 2**31 - 1


_JPEG, _TIFF = _Format("JPEG", "B", alpha=False, longest_side=65500), _Format("TIFF", None)
_FORMATS = {
    ".png": _Format("PNG", "BH"),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".webp": _Format("WebP", "B", grey=False, longest_side=16383),
    ".bmp": _Format("BMP", "B", alpha=False, profile=False),
    ".avif": _Format("AVIF", "B", longest_side=32768),
    ".heic": _Format("HEIC", "B", longest_side=32768),
    ".npy": _Format(".npy", None, profile=False),
}


def write_image(
    path: str | os.PathLike[str], array: ArrayLike | Picture, *, quality: int | None = None
) -> None:
    """Write an image file, whole or not at all.

    Parameters
    ----------
    path : str or Path
        Its extension names the format: png, jpg, tif, webp, bmp, avif, heic or npy.
    array : array_like of shape (H, W) or (H, W, C), or Picture
        Grey or RGB, with or without alpha; TIFF and ``.npy`` take any bands. Floats are in 0..1.
        A `Picture` brings its metadata along.
    quality : int, optional
        From 1 to 100. By default 95 for JPEG, AVIF and HEIC, and lossless for WebP.

    Raises
    ------
    InputError
        If the file cannot be written. An earlier file of that name is then intact.

    Warns
    -----
    FormatWarning
        If the format cannot hold the array's depth or transparency, or a picture's colour profile
        or georeferencing.
    """
    if isinstance(array, Picture):
        picture = array.with_pixels(as_array("pixels", array.pixels))
    else:
        picture = Picture(as_array("array", array))
    write_picture(path, picture, quality, _warn)


def _warn(message: str) -> None:
    warnings.warn(message, FormatWarning, stacklevel=4)


def write_picture(
    path: Any, picture: Picture, quality: int | None, say: Callable[[str], None]
) -> None:
    """`say` is told of anything that the format cannot hold."""
    path = check_output(path, picture)
    if quality is not None:
        quality = round(check_between("quality", quality, 1, 100))
    form = output_format(path)
    try:
        picture, losses = _fit(picture, form)
        write_whole(path, _encode(picture, form, quality))
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise file_error("write", path, error) from error
    if losses:
        say(f"'{path}' lacks the image's {' and '.join(losses)}, which {form.name} cannot hold")


def output_format(path: Path) -> _Format:
    if path.suffix.lower() not in _FORMATS:
        raise file_error("write", path, f"its name must end in one of {', '.join(_FORMATS)}")
    return _FORMATS[path.suffix.lower()]


def check_output(path: Any, picture: Picture | None = None) -> Path:
    """Refuse a file that could not be written, before the work on it."""
    path = check_path(path)
    form, folder = output_format(path), os.path.dirname(os.path.realpath(path))
    try:
        if not os.path.isdir(folder):
            raise ValueError(f"there is no folder '{path.parent}'")
        if path.exists() and not path.is_file():
            raise ValueError("it is a folder or a device")
        if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise ValueError("it or its folder is read-only")
        if form.name == "HEIC":
            library("pillow_heif")
        if picture is not None and form.dtypes is not None:
            _check_fits(picture, form)
    except (OSError, ValueError) as error:
        raise file_error("write", path, error) from error
    return path


def _check_fits(picture: Picture, form: _Format) -> None:
    pixels = picture.pixels
    if picture.colours not in (1, 3):
        raise ValueError(f"{form.name} cannot hold {picture.channels} bands; write a TIFF")
    if pixels.dtype.char not in "?BHefd":
        raise ValueError(f"{form.name} cannot hold {pixels.dtype}; convert it, or write a TIFF")
    if max(pixels.shape[:2]) > form.longest_side:
        raise ValueError(f"{form.name} holds at most {form.longest_side:,} pixels a side")


def _fit(picture: Picture, form: _Format) -> tuple[Picture, list[str]]:
    """The picture as the format can hold it, and what it has lost."""
    if form.name == ".npy":
        pixels = picture.pixels
    else:
        pixels = np.atleast_3d(picture.pixels)
        pixels = (
            np.uint8(255) * pixels
            if pixels.dtype == bool
            else pixels.astype(pixels.dtype.char, copy=False)
        )
    losses = []
    if form.dtypes is not None and pixels.dtype.char not in form.dtypes:
        if pixels.dtype.kind == "f" and not (np.isfinite(pixels).all() and pixels.mean() <= 2):
            raise ValueError(
                f"{form.name} takes finite floats in 0..1; scale them, or write a TIFF"
            )
        losses.append(f"{pixels.dtype} depth")
        dtype = np.dtype(form.dtypes[-1])
        pixels = rounded(pixels * np.float32(white(dtype) / white(pixels.dtype)), dtype)
    if picture.has_alpha and not form.alpha:
        losses += ["transparency"] * bool(pixels[..., -1].min() < white(pixels.dtype))
        pixels = pixels[..., :-1]
    if picture.profile and not (form.profile and (form.grey or picture.colours == 3)):
        losses.append("colour profile")
        picture = replace(picture, profile=None)
    losses += ["georeferencing"] * bool(picture.geo and form.name != "TIFF")
    flat = form.name != ".npy" and pixels.shape[2] == 1
    return picture.with_pixels(pixels[..., 0] if flat else pixels), losses


def _encode(picture: Picture, form: _Format, quality: int | None) -> bytes:
    encoded = io.BytesIO()
    if form.name == "TIFF":
        return encode_tiff(picture)
    if form.name == "PNG":
        return _encode_png(picture)
    if form.name == ".npy":
        np.save(encoded, picture.pixels)
        return encoded.getvalue()
    image = Image.fromarray(picture.pixels)
    known = {"icc_profile": picture.profile, "dpi": picture.dpi, "exif": picture.exif}
    options: dict[str, Any] = {name: value for name, value in known.items() if value}
    options["quality"] = quality or DEFAULT_QUALITY
    if form.name == "HEIC":
        library("pillow_heif").from_pillow(image).save(encoded, chroma=444, **options)
        return encoded.getvalue()
    if form.name == "WebP":
        options |= {"exact": True} | ({"lossless": True, "quality": 50} if quality is None else {})
    elif options["quality"] >= 90:  # At such quality, halved colour would be the largest error.
        options["subsampling"] = "4:4:4"
    image.save(encoded, form.name, **options)
    return encoded.getvalue()


def _encode_png(picture: Picture) -> bytes:
    """Through libpng, as Pillow cannot write 16-bit colour."""
    plain = library("imagecodecs").png_encode(np.ascontiguousarray(picture.pixels), level=3)
    chunks = []
    if picture.profile:
        chunks.append(b"iCCPprofile\0\0" + zlib.compress(picture.profile))
    if picture.dpi:
        chunks.append(struct.pack(">4sIIB", b"pHYs", *(round(n / 0.0254) for n in picture.dpi), 1))
    if picture.exif:
        chunks.append(b"eXIf" + picture.exif.removeprefix(b"Exif\0\0"))
    framed = [(len(each) - 4).to_bytes(4) + each + zlib.crc32(each).to_bytes(4) for each in chunks]
    header_end = 33
    return b"".join([plain[:header_end], *framed, plain[header_end:]])
