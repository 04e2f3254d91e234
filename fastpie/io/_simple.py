"""WebP, BMP and ``.npy``, which hold little besides their pixels."""

import io
import struct
from typing import BinaryIO

import numpy as np
from PIL import Image

from .._inputs.images import pillow_array
from ._codecs import library, open_with_pillow
from ._extras import Extras
from ._heif import container_options
from ._picture import Picture
from ._stored import UINT8, Stored, orientation_in, shape_of

_BMP_RUN_LENGTHS = (1, 2)
_BMP_V5, _EMBEDDED = 124, b"DEBM"


def open_webp(file: BinaryIO) -> Stored:
    data = file.read()
    image = open_with_pillow("WebP", io.BytesIO(data))
    info, alpha = image.info, image.mode == "RGBA"

    def decode() -> Picture:
        if data[12:16] == b"VP8X" and data[20] & 2:  # An animation's frames lie on a canvas.
            pixels = np.array(image)
        else:  # Pillow would clear two canvases first, and copy the result three times.
            pixels = library("imagecodecs").webp_decode(data, hasalpha=alpha)
        extras = Extras(xmp=info.get("xmp"), lost_pixels=("other frames",) * (image.n_frames > 1))
        profile = info.get("icc_profile") or None
        return Picture(pixels, profile=profile, exif=info.get("exif"), _extras=extras)

    orientation = orientation_in(info.get("exif"), info.get("xmp"))
    return Stored((image.height, image.width, 3 + alpha), UINT8, orientation, decode)


def encode_webp(picture: Picture, quality: int | None) -> bytes:
    encoded, options = io.BytesIO(), container_options(picture)
    options |= {"lossless": quality is None, "quality": quality or 50}
    Image.fromarray(picture.pixels).save(encoded, "WebP", exact=True, **options)
    return encoded.getvalue()


def open_bmp(file: BinaryIO) -> Stored:
    header = file.read(14 + _BMP_V5).ljust(14 + _BMP_V5, b"\0")
    file.seek(0)
    image = open_with_pillow("Bmp", file)
    (version,) = struct.unpack_from("<I", header, 14)
    (bits,) = struct.unpack_from("<H", header, 24 if version == 12 else 28)

    def decode() -> Picture:
        pixels, profile = pillow_array(image), None
        if version == _BMP_V5 and header[70:74] == _EMBEDDED:
            start, length = struct.unpack_from("<II", header, 126)
            file.seek(14 + start)
            profile = file.read(min(length, 2**24)) or None
        across, down = map(float, image.info.get("dpi", (0, 0)))
        dpi = (across, down) if min(across, down) > 0 else None
        return Picture(np.array(pixels), profile=profile, dpi=dpi)

    # Two bytes are a run of 255 pixels, or skip the rest of a row.
    coded = image.info.get("compression") in _BMP_RUN_LENGTHS
    least = image.height / 255 if coded else image.height * image.width * bits / 8
    channels = 3 if image.mode == "P" else len(image.mode)
    return Stored(
        shape_of(image.height, image.width, channels), UINT8, 1, decode, least_bytes=least
    )


def encode_bmp(picture: Picture) -> bytes:
    encoded = io.BytesIO()
    Image.fromarray(picture.pixels).save(encoded, "BMP", dpi=picture.dpi or (96, 96))
    return encoded.getvalue()


def open_npy(file: BinaryIO) -> Stored:
    mapped = np.load(file.name, mmap_mode="r", allow_pickle=False)
    if mapped.ndim not in (2, 3) or mapped.dtype.kind not in "biuf" or not mapped.size:
        raise ValueError(f"an array of shape {mapped.shape} and dtype {mapped.dtype} is no image")
    dtype, bands = mapped.dtype.newbyteorder("="), mapped.shape[2:] == (2,)
    return Stored(
        mapped.shape, dtype, 1, lambda: Picture(np.array(mapped, dtype, order="C"), bands=bands)
    )


def encode_npy(picture: Picture) -> bytes:
    encoded = io.BytesIO()
    np.save(encoded, picture.pixels)
    return encoded.getvalue()
