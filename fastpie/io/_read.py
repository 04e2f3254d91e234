"""Files to arrays."""

import contextlib
import importlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from PIL import ExifTags, Image

from .._inputs.images import pillow_array
from .._inputs.options import check_between
from .._names import DEFAULT_MAX_PIXELS
from ._codecs import library
from ._colour import cmyk_to_rgb
from ._paths import check_path, file_error
from ._picture import Picture, check_size, parse_exif, stretched, upright
from ._tiff import read_tiff, tiff_header

_HEADER_BYTES = 4096
_PNG_DEPTH_BYTE = 24


def read_image(
    path: str | os.PathLike[str], *, max_pixels: float = DEFAULT_MAX_PIXELS
) -> np.ndarray:
    """Read an image at its full depth, upright as its EXIF orientation says.

    Parameters
    ----------
    path : str or Path
        A PNG, JPEG, TIFF, WebP, BMP, AVIF, HEIC or ``.npy`` file, told by its content.
    max_pixels : int
        A file that claims more is refused before it is decoded.

    Returns
    -------
    ndarray, shape (H, W) or (H, W, C)
        Grey or RGB, with or without alpha; or the bands of a TIFF. Palettes and CMYK give RGB.

    Raises
    ------
    InputError
        If the file is missing, damaged or not an image.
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
        A file that claims more is refused before it is decoded.

    Returns
    -------
    Picture

    Raises
    ------
    InputError
        If the file is missing, damaged or not an image.
    """
    with _opened(path, max_pixels) as (path, file, start, max_pixels):
        name = _format_of(start)
        if name == "Tiff":
            return read_tiff(file, max_pixels)
        if name == "Npy":
            return _read_npy(path, max_pixels)
        if name == "Heic":
            return _read_heic(file, max_pixels)
        return _read_with_pillow(_open_with_pillow(name, file), file, start, max_pixels)


class Header(NamedTuple):
    """What `read_picture` would give."""

    shape: tuple[int, ...]
    dtype: np.dtype


def read_header(path: str | os.PathLike[str], *, max_pixels: float = DEFAULT_MAX_PIXELS) -> Header:
    """Look at a file without decoding its pixels. It raises what `read_picture` would so far."""
    with _opened(path, max_pixels) as (path, file, start, max_pixels):
        name, orientation, dtype = _format_of(start), 1, np.dtype(np.uint8)
        if name == "Tiff":
            (height, width, channels), dtype, orientation = tiff_header(file)
        elif name == "Npy":
            mapped = _map_npy(path, max_pixels)
            return Header(mapped.shape, mapped.dtype.newbyteorder("="))
        elif name == "Heic":
            heif = library("pillow_heif").open_heif(file, convert_hdr_to_8bit=False)
            (width, height), channels = heif.size, len(heif.mode.partition(";")[0])
            dtype = np.dtype(np.uint16) if ";" in heif.mode else dtype
        else:
            image = _open_with_pillow(name, file)
            width, height = image.size
            grey = image.mode in ("1", "L", "LA", "I;16") or (name == "Png" and start[25] == 4)
            channels = (1 if grey else 3) + image.has_transparency_data
            flags = start.partition(b"av1C")[2][2:3] if name == "Avif" else b""
            if (name == "Png" and start[_PNG_DEPTH_BYTE] == 16) or (flags and flags[0] & 0x40):
                dtype = np.dtype(np.uint16)
            with contextlib.suppress(Exception):
                orientation = parse_exif(image.info.get("exif")).get(ExifTags.Base.Orientation, 1)
        check_size(height, width, max_pixels)
        size = (width, height) if orientation in range(5, 9) else (height, width)
        return Header((*size, channels) if channels > 1 else size, dtype)


@contextlib.contextmanager
def _opened(path: Any, max_pixels: float) -> Iterator[tuple[Path, BinaryIO, bytes, float]]:
    path, max_pixels = check_path(path), check_between("max_pixels", max_pixels, 1, np.inf)
    try:
        with open(path, "rb") as file:
            start = file.read(_HEADER_BYTES)
            file.seek(0)
            yield path, file, start, max_pixels
    except MemoryError:
        raise
    except Exception as error:  # Decoders raise errors of every kind on damaged files.
        raise file_error("read", path, error) from error


def _format_of(header: bytes) -> str:
    brands = header[8 : int.from_bytes(header[:4])] if header[4:8] == b"ftyp" else b""
    for name, matches in (
        ("Tiff", header[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")),
        ("Npy", header.startswith(b"\x93NUMPY")),
        ("Png", header.startswith(b"\x89PNG")),
        ("Jpeg", header.startswith(b"\xff\xd8")),
        ("WebP", header.startswith(b"RIFF") and header[8:12] == b"WEBP"),
        ("Bmp", header.startswith(b"BM")),
        ("Avif", b"avif" in brands or b"avis" in brands),
        ("Heic", any(brand in brands for brand in (b"heic", b"heix", b"mif1"))),
    ):
        if matches:
            return name
    raise ValueError(
        "it is not a PNG, JPEG, TIFF, WebP, BMP, AVIF, HEIC or .npy image"
        if header
        else "it is empty"
    )


def _open_with_pillow(name: str, file: BinaryIO) -> Any:
    # Not Image.open, whose limit on size is a global setting.
    return getattr(importlib.import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")(file)


def _read_with_pillow(
    image: Image.Image, file: BinaryIO, header: bytes, max_pixels: float
) -> Picture:
    check_size(image.height, image.width, max_pixels)
    image.load()
    info, profile = image.info, image.info.get("icc_profile")
    pixels = _beyond_pillow(image, file, header)
    if pixels is None and image.mode == "CMYK":
        pixels, profile = cmyk_to_rgb(np.asarray(image), profile), None
    elif pixels is None:
        keyed = image.mode in ("L", "RGB") and image.has_transparency_data
        pixels = np.array(pillow_array(image.convert(image.mode + "A") if keyed else image))
    orientation = None
    with contextlib.suppress(Exception):  # Damaged EXIF is common, and the pixels are good.
        orientation = image.getexif().get(ExifTags.Base.Orientation)
    dpi = tuple(map(float, info.get("dpi", (0, 0))))
    picture = Picture(
        pixels,
        profile=profile or None,
        dpi=(dpi[0], dpi[1]) if min(dpi) > 0 else None,
        exif=_reset(info.get("exif")),
    )
    return upright(picture, orientation)


def _beyond_pillow(image: Image.Image, file: BinaryIO, header: bytes) -> np.ndarray | None:
    """The pixels of files that Pillow would cut to 8 bits, or whose colour key it would miss."""
    file.seek(0)
    if image.format == "PNG":
        depth = header[_PNG_DEPTH_BYTE]
        if depth == 16 or (depth < 8 and image.mode != "P" and image.has_transparency_data):
            return np.asarray(library("imagecodecs").png_decode(file.read()))
    if image.format == "AVIF" and (flags := header.partition(b"av1C")[2][2:3]) and flags[0] & 0x40:
        samples = library("imagecodecs").avif_decode(file.read(), index=0)
        return stretched(samples, 12 if flags[0] & 0x20 else 10)
    return None


def _reset(data: bytes | None) -> bytes | None:
    """EXIF for pixels that have been turned upright; None if it is damaged."""
    with contextlib.suppress(Exception):
        if exif := parse_exif(data):
            if ExifTags.Base.Orientation in exif:
                exif[ExifTags.Base.Orientation] = 1
            return exif.tobytes()  # Without the thumbnail, which would show the old picture.
    return None


def _read_heic(file: BinaryIO, max_pixels: float) -> Picture:
    heif = library("pillow_heif").open_heif(file, convert_hdr_to_8bit=False)
    check_size(heif.size[1], heif.size[0], max_pixels)
    # The decoder has applied the orientation.
    return Picture(
        np.array(heif), profile=heif.info.get("icc_profile"), exif=_reset(heif.info.get("exif"))
    )


def _map_npy(path: Path, max_pixels: float) -> np.ndarray:
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    if mapped.ndim not in (2, 3) or mapped.dtype.kind not in "biuf" or not mapped.size:
        raise ValueError(f"an array of shape {mapped.shape} and dtype {mapped.dtype} is no image")
    check_size(mapped.shape[0], mapped.shape[1], max_pixels)
    return mapped


def _read_npy(path: Path, max_pixels: float) -> Picture:
    mapped = _map_npy(path, max_pixels)
    pixels = np.array(mapped, mapped.dtype.newbyteorder("="), order="C")
    return Picture(pixels, bands=pixels.shape[2:] == (2,))
