"""Files that are damaged, or claim more than they hold."""

import io
import struct
import tracemalloc
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageFile

import fastpie
from fastpie import FastpieError
from fastpie.io._read import read_header

from ..scenes import picture
from .samples import DEEP, FILL, RGB, SMOOTH, close, png, read_image, same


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


def with_second_strip(change, pixels=SMOOTH, **options):
    """A TIFF whose second strip is passed through `change`."""
    tifffile.imwrite("a", pixels, rowsperstrip=32, metadata=None, **options)
    with tifffile.TiffFile("a", mode="r+") as file:
        page, handle = file.pages[0], file.filehandle
        handle.seek(page.dataoffsets[1])
        strip = change(handle.read(page.databytecounts[1]))
        end = handle.seek(0, 2)
        handle.write(strip)
        page.tags[273].overwrite((page.dataoffsets[0], end), dtype="I")
        page.tags[279].overwrite((page.databytecounts[0], len(strip)), dtype="I")


@pytest.mark.parametrize(
    "compression", [None, "lzw", "zlib", "packbits", "zstd", "lzma", "lerc", "jpeg", "webp"]
)
def test_a_tiff_with_half_a_strip(compression, capfd):
    with_second_strip(lambda strip: strip, compression=compression)
    close(read_image("a"), SMOOTH)
    with_second_strip(lambda strip: strip[: len(strip) // 2], compression=compression)
    with pytest.raises(FastpieError, match="damaged in strip 1"):
        read_image("a")
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("pixels", "end"), [(SMOOTH, -2), (np.uint16(16) * SMOOTH[..., 0], 10**6)], ids=["8", "12"]
)
def test_a_jpeg_strip_that_lacks_some_of_its_data(pixels, end):
    with_second_strip(lambda strip: strip[:-200] + strip[end:], pixels, compression="jpeg")
    with pytest.raises(FastpieError, match="damaged in strip 1"):
        read_image("a")


@pytest.mark.parametrize(
    ("compression", "size", "claim"),
    [
        ("jpeg", struct.pack(">HH", 32, 96), struct.pack(">H", 25_000) * 2),
        ("jpeg2000", struct.pack(">II", 96, 32), struct.pack(">I", 25_000) * 2),
    ],
    ids=["jpeg", "jpeg2000"],
)
def test_a_strip_that_claims_more_than_its_tiff(compression, size, claim):
    with_second_strip(lambda strip: strip.replace(size, claim), compression=compression)
    with pytest.raises(FastpieError, match="claims 25,000 x 25,000"):
        read_image("a")


@pytest.mark.parametrize("compression", ["png", "webp", "lerc"])
def test_a_strip_that_holds_more_than_its_tiff_is_not_decoded(compression):
    large = getattr(imagecodecs, f"{compression}_encode")(np.zeros((1500, 1500, 3), np.uint8))
    with_second_strip(lambda _: large, compression=compression)
    tracemalloc.start()
    try:
        with pytest.raises(FastpieError, match="damaged in strip 1"):
            fastpie.io.read_image("a")
        assert tracemalloc.get_traced_memory()[1] < 1500 * 1500 * 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("frames", "side"), [(1, 16_000), (1, 97), (2, 16_000)])
def test_an_avif_that_claims_more_than_its_frames_have(frames, side):
    first, *others = [Image.fromarray(SMOOTH)] * frames
    first.save("a", "AVIF", save_all=True, append_images=others, speed=10)
    assert read_header("a").shape == SMOOTH.shape
    sizes = [(struct.pack(">II", 96, 64), struct.pack(">II", side, side))]
    sizes.append((struct.pack(">HxxHxx", 96, 64), struct.pack(">HxxHxx", side, side)))  # A track's.
    Path("a").write_bytes(Path("a").read_bytes().replace(*sizes[frames - 1]))
    with pytest.raises(FastpieError, match="damaged: it claims"):
        read_header("a")
