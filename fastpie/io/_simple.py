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

_WEBP_METADATA = (b"ICCP", b"EXIF", b"XMP ")
_WEBP_PIXELS = (b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF")
_BMP_RUN_LENGTHS = (1, 2)
_BMP_MAY_SKIP = 2**24  # Pixels that a file may leave out, as run lengths allow.
_BMP_V5, _EMBEDDED = 124, b"DEBM"


def _riff_chunks(data: bytes) -> list[tuple[bytes, memoryview]]:
    chunks, start, end = [], 12, 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise ValueError("it is truncated")
    while start + 8 <= end:
        name, size = struct.unpack_from("<4sI", data, start)
        chunks.append((name, memoryview(data)[start + 8 : start + 8 + size]))
        start += 8 + size + size % 2
    return chunks


def _webp_shape(named: dict[bytes, memoryview]) -> tuple[int, int, int]:
    alpha = b"ALPH" in named
    if b"VP8L" in named:
        (bits,) = struct.unpack_from("<I", named[b"VP8L"], 1)
        width, height, alpha = (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1, bool(bits >> 28 & 1)
    elif b"VP8 " in named:
        width, height = (side & 0x3FFF for side in struct.unpack_from("<HH", named[b"VP8 "], 6))
    elif b"VP8X" in named:  # The canvas of an animation.
        width, height = (int.from_bytes(named[b"VP8X"][k : k + 3], "little") + 1 for k in (4, 7))
        alpha = bool(named[b"VP8X"][0] & 0x10)
    else:
        raise ValueError("it holds no image")
    return height, width, 3 + alpha


def open_webp(file: BinaryIO) -> Stored:
    """Not through Pillow, which has a size limit of its own and copies the pixels three times."""
    data = file.read()
    chunks = _riff_chunks(data)
    named, frames = dict(chunks), sum(name == b"ANMF" for name, _ in chunks)
    profile, exif, xmp = (bytes(named.get(name, b"")) or None for name in _WEBP_METADATA)
    shape = _webp_shape(named)

    def decode() -> Picture:
        if frames:  # They are laid on a canvas.
            pixels = np.array(open_with_pillow("WebP", io.BytesIO(data)))
        else:
            pixels = library("imagecodecs").webp_decode(data, hasalpha=shape[2] == 4)
        unknown = sorted(named.keys() - {*_WEBP_METADATA, *_WEBP_PIXELS})
        lost = tuple(f"{name.decode('latin-1').strip()!r} chunk" for name in unknown)
        extras = Extras(xmp=xmp, lost=lost, lost_pixels=("other frames",) * (frames > 1))
        return Picture(pixels, profile=profile, exif=exif, _extras=extras)

    return Stored(shape, UINT8, orientation_in(exif, xmp), decode)


def encode_webp(picture: Picture, quality: int | None, losses: list[str]) -> bytes:
    encoded, options = io.BytesIO(), container_options(picture, losses)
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

    count = image.height * image.width
    coded = image.info.get("compression") in _BMP_RUN_LENGTHS
    least = (count - _BMP_MAY_SKIP) * 2 / 255 if coded else count * bits / 8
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
