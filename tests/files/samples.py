"""Pictures and files for these tests, made by other code than fastpie's."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image, ImageCms

import fastpie
from fastpie.io._read import read_header

from ..scenes import picture

RGB, DEEP = picture((12, 17, 3)), picture((12, 17, 4), "uint16")
SMOOTH = np.asarray(Image.fromarray(RGB[:2, :3]).resize((96, 64), Image.Resampling.BICUBIC))
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
ADOBE = imagecodecs.cms_profile("adobergb")
FILL = "--polygon '5,5 5,9 9,5'"


def read_image(path, **options):
    """Every file that these tests read also checks the look at its header."""
    pixels = fastpie.io.read_image(path, **options)
    assert read_header(path)[:2] == (pixels.shape, pixels.dtype)
    return pixels


def same(read, expected):
    assert read.dtype == expected.dtype and np.array_equal(read, expected)


def close(read, expected, levels=3):
    assert read.shape == expected.shape and abs(read - expected.astype(float)).mean() < levels


def png(samples, depth, colour_type, interlaced=False, size=None, **chunks):
    """A PNG, from its specification."""
    passes = [
        (0, 0, 8, 8),
        (0, 4, 8, 8),
        (4, 0, 8, 4),
        (0, 2, 4, 4),
        (2, 0, 4, 2),
        (0, 1, 2, 2),
        (1, 0, 2, 1),
    ]
    data = b""
    for top, left, down, across in passes if interlaced else [(0, 0, 1, 1)]:
        for row in samples[top::down, left::across]:
            bits = row.reshape(-1, 1).astype(int) >> np.arange(depth)[::-1] & 1
            data += b"\0" + np.packbits(bits).tobytes()
    height, width = size or samples.shape[:2]
    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, interlaced)
    with open("a", "wb") as file:
        file.write(b"\x89PNG\r\n\x1a\n")
        for name, body in (
            {"IHDR": header} | chunks | {"IDAT": zlib.compress(data), "IEND": b""}
        ).items():
            chunk = name.encode() + body
            file.write(len(body).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4))


def chunks_of(path):
    """A PNG's chunks, as (name, body)."""
    data, start, found = Path(path).read_bytes(), 8, []
    while start < len(data):
        length = int.from_bytes(data[start : start + 4])
        found.append((data[start + 4 : start + 8].decode(), data[start + 8 : start + 8 + length]))
        start += length + 12
    return found


def turned(orientation):
    exif = Image.Exif()
    exif[274] = orientation
    return exif.tobytes()
