"""Files to arrays."""

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._inputs.options import check_between
from .._names import DEFAULT_MAX_PIXELS
from . import _exif
from ._extras import upright_xmp
from ._heif import open_avif, open_heic
from ._jpeg import open_jpeg
from ._paths import check_path, file_error
from ._picture import Picture, turn
from ._png import open_png
from ._simple import open_bmp, open_npy, open_webp
from ._stored import Stored, check_size
from ._tiff_read import open_tiff

_SIGNATURE_BYTES = 256


def read_image(
    path: str | os.PathLike[str], *, max_pixels: float = DEFAULT_MAX_PIXELS
) -> np.ndarray:
    """Read an image at its full depth, upright as its EXIF orientation says.

    Parameters
    ----------
    path : str or Path
        A PNG, JPEG, TIFF, WebP, BMP, AVIF, HEIC or ``.npy`` file, told by its content.
    max_pixels : int
        A file that claims more is refused before it is decoded. Each four bands count as a pixel.

    Returns
    -------
    ndarray, shape (H, W) or (H, W, C)
        Grey or RGB, with or without alpha; or the bands of a TIFF. Palettes and CMYK give RGB.

    Raises
    ------
    InputError
        If the file is missing, damaged or not an image.

    See Also
    --------
    read_picture : Read the metadata too.
    write_image : Write a file.
    """
    return read_picture(path, max_pixels=max_pixels).pixels


def read_picture(
    path: str | os.PathLike[str], *, max_pixels: float = DEFAULT_MAX_PIXELS
) -> Picture:
    """Read an image as `read_image` does, with its colour profile and other metadata.

    Parameters
    ----------
    path : str or Path
    max_pixels : int
        A file that claims more is refused before it is decoded. Each four bands count as a pixel.

    Returns
    -------
    Picture

    Raises
    ------
    InputError
        If the file is missing, damaged or not an image.

    See Also
    --------
    read_image : Read only the pixels.
    write_image : Write the picture with its metadata.
    """
    with _opened(path, max_pixels) as stored:
        picture, orientation = stored.decode(), stored.orientation
        exif = _exif.upright_exif(picture.exif, transposed=orientation >= 5)
        if picture.exif and not exif and not _exif.is_empty(picture.exif):
            picture = picture._losing("damaged EXIF")
        space = (picture.profile or b"")[16:20]
        if space == b"CMYK" or (space == b"GRAY" and picture.colours == 3):
            # A program converted the pixels and left the profile. Viewers ignore it too.
            name = "CMYK" if space == b"CMYK" else "grey"
            picture = replace(picture, profile=None)._losing(f"leftover {name} colour profile")
        picture = picture if stored.turned else turn(picture, orientation)
        extras = replace(
            picture._extras,
            origin=Path(os.path.realpath(os.fsdecode(path))),
            orientation=orientation,
            profile=picture.profile,
            xmp=upright_xmp(picture._extras.xmp),
        )
        return replace(
            picture, dpi=picture.dpi or _exif.resolution(exif), exif=exif, _extras=extras
        )


class Header(NamedTuple):
    """The shape and dtype that `read_picture` would give, and the EXIF orientation it applies."""

    shape: tuple[int, ...]
    dtype: np.dtype
    orientation: int = 1


def read_header(path: str | os.PathLike[str], *, max_pixels: float = DEFAULT_MAX_PIXELS) -> Header:
    """Look at a file without decoding its pixels. It raises what `read_picture` would so far."""
    with _opened(path, max_pixels) as stored:
        height, width, *channels = stored.shape
        if stored.orientation >= 5 and not stored.turned:
            height, width = width, height
        return Header((height, width, *channels), stored.dtype, stored.orientation)


@contextlib.contextmanager
def _opened(path: Any, max_pixels: float) -> Iterator[Stored]:
    path, max_pixels = check_path(path), check_between("max_pixels", max_pixels, 1, np.inf)
    try:
        with open(path, "rb") as file:
            opener = _opener(file.read(_SIGNATURE_BYTES))
            file.seek(0)
            stored = opener(file)
            check_size(stored, os.fstat(file.fileno()).st_size, max_pixels)
            known = stored.orientation in range(1, 9)
            yield stored._replace(orientation=int(stored.orientation) if known else 1)
    except MemoryError:
        raise
    except Exception as error:  # Decoders raise errors of every kind on damaged files.
        raise file_error("read", path, error) from error


def _opener(start: bytes) -> Callable[[BinaryIO], Stored]:
    brands = start[8 : int.from_bytes(start[:4])] if start[4:8] == b"ftyp" else b""
    for opener, matches in (
        (open_tiff, start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")),
        (open_npy, start.startswith(b"\x93NUMPY")),
        (open_png, start.startswith(b"\x89PNG")),
        (open_jpeg, start.startswith(b"\xff\xd8")),
        (open_webp, start.startswith(b"RIFF") and start[8:12] == b"WEBP"),
        (open_bmp, start.startswith(b"BM")),
        (open_avif, b"avif" in brands or b"avis" in brands),
        (open_heic, any(brand in brands for brand in (b"heic", b"heix", b"mif1"))),
    ):
        if matches:
            return opener
    raise ValueError(
        "it is not a PNG, JPEG, TIFF, WebP, BMP, AVIF, HEIC or .npy image"
        if start
        else "it is empty"
    )
