"""Files that are damaged, or claim more than they hold."""

import io
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageFile

from fastpie import FastpieError
from fastpie.io._read import read_header

from ..scenes import picture
from .samples import DEEP, FILL, RGB, png, read_image, same


def jpeg(pixels, **options):
    Image.fromarray(pixels).save(encoded := io.BytesIO(), "JPEG", quality=95, **options)
    return encoded.getvalue()


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}])
def test_a_jpeg_with_its_middle_cut_out(options, capfd):
    data = jpeg(picture((300, 400, 3)), **options)
    Path("a").write_bytes(data[: len(data) // 2] + data[len(data) // 2 + 8192 :])
    with pytest.raises(FastpieError, match="damaged"):
        read_image("a")
    assert capfd.readouterr().err == ""


def test_a_jpeg_with_harmless_oddities_is_read(run):
    data = jpeg(RGB)
    expected = np.asarray(Image.open(io.BytesIO(data)))
    for odd in (data[:20] + b"junk" + data[20:], data[:-2], data + bytes(50)):
        Path("a").write_bytes(odd)
        same(read_image("a"), expected)
        assert run(f"fill a {FILL} -o b.png") == ""
    Path("a").write_bytes(data[:-2] + b"stray bytes, as a wrong one leaves" + data[-2:])
    same(read_image("a"), expected)
    assert "may be damaged" in run(f"fill a {FILL} -o b.png")


def test_the_limit_counts_bands():
    bands = np.zeros((30, 30, 400), np.uint8)
    tifffile.imwrite("a.tif", bands, photometric="minisblack", planarconfig="contig")
    np.save("a.npy", bands)
    for name in ("a.tif", "a.npy"):
        with pytest.raises(FastpieError, match="400 bands"):
            read_image(name, max_pixels=89_999)
        assert read_image(name, max_pixels=90_000).shape == bands.shape


def lying_tiff(tags, **options):
    tifffile.imwrite("a", RGB, compression="zlib", metadata=None, **options)
    with tifffile.TiffFile("a", mode="r+") as file:
        for code in tags:
            file.pages[0].tags[code].overwrite(30_000)


def lying_jpeg():
    data = jpeg(RGB, progressive=True)
    Path("a").write_bytes(data.replace(struct.pack(">HH", 12, 17), struct.pack(">H", 30_000) * 2))


def lying_bmp():
    Image.fromarray(RGB).save("a", "BMP")
    data = Path("a").read_bytes()
    Path("a").write_bytes(data[:18] + struct.pack("<I", 30_000) * 2 + data[26:])


@pytest.mark.parametrize(
    "make",
    [
        lambda: png(DEEP, 16, 6, size=(30_000, 30_000)),
        lying_jpeg,
        lying_bmp,
        lambda: lying_tiff([256, 257]),
        lambda: lying_tiff([256, 257, 278]),
        lambda: lying_tiff([256, 257], tile=(16, 16)),
        lambda: lying_tiff([322, 323], tile=(16, 16)),
    ],
)
def test_a_tiny_file_that_claims_much_is_refused_by_its_header(make):
    make()
    with pytest.raises(FastpieError, match="damaged"):
        read_header("a")


def test_deep_files_are_decoded_once(monkeypatch):
    decoded = []
    for owner, name in (
        (ImageFile.ImageFile, "load"),
        (imagecodecs, "png_decode"),
        (imagecodecs, "avif_decode"),
    ):
        real = getattr(owner, name)
        monkeypatch.setattr(
            owner, name, lambda *a, real=real, **k: decoded.append(real) or real(*a, **k)
        )
    png(DEEP, 16, 6)
    Path("b").write_bytes(imagecodecs.avif_encode(DEEP >> 6, bitspersample=10))
    read_image("a"), read_image("b")
    assert len(decoded) == 2


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"subsampling": 0}])
def test_a_blank_jpeg_is_not_too_small_for_its_size(options):
    Path("a").write_bytes(jpeg(np.full((1024, 1024, 3), 128, np.uint8), optimize=True, **options))
    assert (read_image("a") == 128).all()
