"""Files as people save them. Fixtures are written by other code than fastpie's."""

import errno
import itertools
import os
import sys

import cv2
import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps

from fastpie import FastpieError, FormatWarning
from fastpie._cli import main
from fastpie.io import Picture, _codecs, read_picture, write_image

from ..scenes import picture
from .samples import ADOBE, DEEP, RGB, SMOOTH, SRGB, close, png, read_image, same, turned


@pytest.mark.parametrize(("interlaced", "keyed"), [(False, True), (True, False)])
@pytest.mark.parametrize(
    ("colour_type", "depth"),
    [(0, d) for d in (1, 2, 4, 8, 16)]
    + [(3, d) for d in (1, 2, 4, 8)]
    + [(t, d) for t in (2, 4, 6) for d in (8, 16)],
)
def test_every_png(colour_type, depth, interlaced, keyed, capfd):
    samples = DEEP[..., : {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[colour_type]] >> 16 - depth
    top, chunks = 65535 if depth == 16 else 255, {}
    expected = samples * (top // (2**depth - 1))
    if colour_type == 3:
        palette = np.random.default_rng(0).integers(0, 256, (2**depth, 4), np.uint8)
        chunks = {"PLTE": palette[:, :3].tobytes()} | (
            {"tRNS": palette[:, 3].tobytes()} if keyed else {}
        )
        expected = palette[samples[..., 0], : 3 + keyed]
    elif keyed and colour_type < 3:
        chunks = {"tRNS": samples[0, 0].astype(">u2").tobytes()}
        expected = np.dstack([expected, top * (samples != samples[0, 0]).any(axis=2)])
    png(samples, depth, colour_type, interlaced, **chunks)
    same(read_image("a"), expected.squeeze().astype("uint16" if depth == 16 else "uint8"))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("mode", "options"),
    [("RGB", {"progressive": True}), ("L", {}), ("CMYK", {}), ("RGB", {"exif": b"Exif\0\0junk"})],
)
def test_jpeg(mode, options):
    Image.fromarray(SMOOTH).convert(mode).save("a.png", "JPEG", quality=95, **options)
    close(
        read_image("a.png"),
        np.asarray(Image.fromarray(SMOOTH).convert(mode)) if mode == "L" else SMOOTH,
    )


def test_tiff_colour_spaces():
    for mode in ("P", "1", "CMYK", "LA"):
        image = Image.fromarray(RGB).convert(mode)
        image.save("a", "TIFF")
        same(read_image("a"), np.asarray(image.convert({"1": "L", "LA": "LA"}.get(mode, "RGB"))))
    tifffile.imwrite("a", RGB[..., 0], photometric="miniswhite")
    same(read_image("a"), ~RGB[..., 0])
    tifffile.imwrite("a", SMOOTH, compression="jpeg")
    close(read_image("a"), SMOOTH)
    tifffile.imwrite(
        "a", np.full((5, 5, 4), (10, 20, 30, 51), np.uint8), extrasamples=["assocalpha"]
    )
    assert read_image("a")[0, 0].tolist() == [50, 100, 150, 51]


@pytest.mark.parametrize("name", ["WEBP", "BMP", "AVIF"])
def test_other_formats(name):
    Image.fromarray(SMOOTH).save("a", name, quality=95)
    close(read_image("a"), SMOOTH)


def test_deep_avif_and_heic():
    with open("a", "wb") as file:
        file.write(imagecodecs.avif_encode(SMOOTH * np.uint16(4), level=100, bitspersample=10))
    close(read_image("a"), SMOOTH * 256.0, 400)
    pillow_heif.from_bytes("RGB;16", (96, 64), (SMOOTH * np.uint16(257)).tobytes()).save(
        "a", quality=95
    )
    close(read_image("a"), SMOOTH * 257.0, 800)


def test_heic_without_its_extra(monkeypatch):
    pillow_heif.from_pillow(Image.fromarray(SMOOTH)).save("a")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    _codecs.library.cache_clear()
    with pytest.raises(FastpieError, match=r"pip install.*\[heic\]"):
        read_image("a")


@pytest.mark.parametrize(  # An AVIF tells it in a way of its own.
    ("orientation", "name"),
    [
        *itertools.product(range(1, 9), ["PNG", "AVIF"]),
        *zip([6, 7, 8], ["JPEG", "TIFF", "WEBP"], strict=True),
    ],
)
def test_orientation(orientation, name):
    image = Image.fromarray(SMOOTH)
    image.getexif()[274] = orientation
    expected = np.asarray(ImageOps.exif_transpose(image))
    image.save(
        "a", name, exif=image.getexif().tobytes(), **({} if name == "TIFF" else {"quality": 95})
    )
    close(read_image("a"), expected)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("é 画.PNG", "uint8"),
        ("a.png", "uint16"),
        ("a.tif", "uint16"),
        ("a.tiff", "float32"),
        ("a.npy", "float64"),
    ],
)
def test_lossless_round_trip(name, dtype, channels):
    image = picture((12, 17, channels), dtype).squeeze()
    write_image(name, image)
    same(read_image(name), image)
    if name == "a.png" and channels == 3:
        same(cv2.imread(name, cv2.IMREAD_UNCHANGED)[..., ::-1], image)


@pytest.mark.parametrize("name", ["a.jpg", "a.webp", "a.bmp", "a.avif", "a.heic"])
def test_other_outputs(name):
    write_image(name, SMOOTH)
    close(read_image(name), SMOOTH, 1.5)
    write_image(name, SMOOTH[..., 0])
    close(np.atleast_3d(read_image(name))[..., 0], SMOOTH[..., 0], 1.5)


@pytest.mark.parametrize(
    ("name", "array", "lost", "expected"),
    [
        ("a.jpg", SMOOTH * np.uint16(257), "uint16 depth", SMOOTH),
        ("a.jpg", np.dstack([SMOOTH, SMOOTH[..., 0]]), "transparency", SMOOTH),
        ("a.png", SMOOTH / 255, "float64 depth", SMOOTH * 257.0),
    ],
)
def test_a_format_says_what_it_cannot_hold(name, array, lost, expected):
    with pytest.warns(FormatWarning, match=lost) as caught:
        write_image(name, array)
    assert caught[0].filename == __file__
    close(read_image(name), expected)


@pytest.mark.parametrize(
    ("name", "array", "message"),
    [
        ("a.png", np.tile(RGB, 2), "6 bands"),
        ("a.png", RGB * 1.0, "0..1"),
        ("a.png", RGB.astype(int), "int64"),
        ("a.webp", np.zeros((1, 20000), np.uint8), "16,383"),
        ("a.gif", RGB, "must end in"),
        ("no/a.png", RGB, "no folder 'no'"),
    ],
)
def test_refused_outputs(name, array, message):
    with pytest.raises(FastpieError, match=message):
        write_image(name, array)
    assert not os.listdir()


@pytest.mark.parametrize("share", [0.02, 0.6])
@pytest.mark.parametrize("name", ["png", "jpg", "tif", "webp", "bmp", "avif", "heic", "npy"])
def test_truncated_files(name, share, capfd):
    write_image(f"a.{name}", picture((80, 90, 3)))
    os.truncate(f"a.{name}", int(share * os.path.getsize(f"a.{name}")))
    with pytest.raises(FastpieError, match=f"cannot read 'a.{name}': ."):
        read_image(f"a.{name}")
    assert capfd.readouterr().err == ""


def test_files_that_are_no_single_image():
    np.save("a.npy", np.array([{}]), allow_pickle=True)
    tifffile.imwrite("a.tif", np.zeros((6, 8, 9), np.uint8))
    open("empty.png", "w").close()
    for name, message in (
        ("empty.png", "is empty"),
        ("a.npy", "objects"),
        ("a.tif", "stack"),
        (__file__, "not a PNG"),
        (".", "directory"),
    ):
        with pytest.raises(FastpieError, match=message):
            read_image(name)


def test_size_limit():
    png(RGB, 8, 2, size=(40_000, 40_000))
    with pytest.raises(FastpieError, match=r"40,000 x 40,000.*max-pixels"):
        read_image("a")
    for name in ("a.jpg", "a.tif", "a.npy", "a.heic"):
        write_image(name, RGB)
        with pytest.raises(FastpieError, match="12 x 17"):
            read_image(name, max_pixels=200)


@pytest.mark.filterwarnings("error")
def test_200_megapixels():
    limit = Image.MAX_IMAGE_PIXELS
    pixels = np.zeros((12_500, 16_000), np.uint8)
    with open("a.png", "wb") as file:
        file.write(imagecodecs.png_encode(pixels, level=1, filter=imagecodecs.PNG.FILTER.NONE))
    assert read_image("a.png").shape == (12_500, 16_000) and limit == Image.MAX_IMAGE_PIXELS


def test_full_disk_leaves_the_earlier_file(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    write_image("a.png", RGB)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FastpieError, match=r"a\.png.*No space"):
        write_image("a.png", ~RGB)
    assert os.listdir() == ["a.png"]
    same(read_image("a.png"), RGB)


@pytest.mark.parametrize(
    ("given", "output"),
    [("JPEG", "tif"), ("JPEG", "avif"), ("PNG", "jpg"), ("TIFF", "png"), ("TIFF", "webp")],
)
def test_output_keeps_the_targets_metadata(given, output):
    exif = Image.Exif()
    exif.update({274: 6, 271: "Maker", 0x8769: {36867: "2020:01:02 03:04:05"}, 0x8825: {1: "N"}})
    Image.fromarray(SMOOTH).save(
        "target", given, exif=exif.tobytes(), dpi=(300, 150), icc_profile=ADOBE
    )
    assert main(["fill", "target", "--polygon", "5,5 5,9 9,5", "-o", f"out.{output}"]) == 0
    with Image.open(f"out.{output}") as result:
        exif = result.getexif()
        assert result.size == (64, 96) and result.info["icc_profile"] == ADOBE
        assert (exif.get(274, 1), exif[271]) == (1, "Maker")
        assert (
            exif.get_ifd(0x8769)[36867] == "2020:01:02 03:04:05" and exif.get_ifd(0x8825)[1] == "N"
        )
        if output not in ("webp", "avif"):
            assert [round(float(each)) for each in result.info["dpi"]] == [150, 300]


def test_geotiff_keeps_its_place_and_its_bands(capsys):
    tags = {
        33550: ("d", (30, 30, 0)),
        33922: ("d", (0, 0, 0, 5e5, 4e6, 0)),
        34735: ("H", (1, 1, 0, 1, 3072, 0, 1, 32633)),
    }
    extra = [(code, kind, len(value), value) for code, (kind, value) in tags.items()]
    tifffile.imwrite(
        "a.tif",
        DEEP,
        photometric="minisblack",
        planarconfig="contig",
        extratags=[*extra, (42113, "s", 0, "0")],
    )
    assert main(["fill", "a.tif", "--polygon", "5,5 5,9 9,5", "-o", "out.tif"]) == 0
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("out.tif") as after:
        assert (
            after.geotiff_metadata == before.geotiff_metadata
            and after.pages[0].tags[42113].value == "0"
        )
        assert (after.asarray() != DEEP).any(axis=(0, 1)).all()
    assert main(["tile", "a.tif", "-o", "out.npy"]) == 0
    assert "lacks the image's georeferencing" in capsys.readouterr().err


@pytest.mark.parametrize(("source", "target"), [(ADOBE, None), (None, ADOBE), (ADOBE, SRGB)])
def test_source_is_converted_to_the_targets_profile(source, target, tmp_path):
    for name, profile in (("source", source), ("target", target)):
        Image.fromarray(SMOOTH).save(f"{name}.png", icc_profile=profile)
        (tmp_path / name).write_bytes(profile or SRGB)
    assert main(["clone", "source.png", "target.png", "--falloff", "1e-6", "-o", "out.png"]) == 0
    expected = np.asarray(ImageCms.profileToProfile(Image.fromarray(SMOOTH), "source", "target"))
    assert abs(expected - SMOOTH.astype(int)).mean() > 1.5
    close(read_image("out.png"), expected, 0.5)


def test_grey_profile_alpha_and_damaged_profile(capsys):
    linear = imagecodecs.cms_profile("gray", gamma=1.0)
    Image.new("LA", (9, 9), (55, 255)).save("source.png", icc_profile=linear)
    Image.new("RGB", (9, 9)).save("target.png")
    call = ["clone", "source.png", "target.png", "--falloff", "1e-6", "-o", "out.png"]
    assert main(call) == 0
    close(read_image("out.png"), np.full((9, 9, 3), 128), 1.1)
    Image.new("RGB", (9, 9)).save("source.png", icc_profile=b"junk" * 50)
    assert main(call) == 1 and "'source.png'" in capsys.readouterr().err


def test_mask_is_turned_too_and_quality_counts():
    exif = Image.Exif()
    exif[274] = 6
    mask = np.pad(np.ones((20, 20), bool), ((5, 39), (5, 71)))
    Image.fromarray(np.rot90(mask)).save("mask.png", exif=exif)
    write_image("a.png", image := picture((64, 96, 3)))
    for flags in (["out.png"], ["high.jpg"], ["low.jpg", "--quality", "30"]):
        assert main(["fill", "a.png", "-m", "mask.png", "-o", *flags]) == 0
    assert np.array_equal((read_image("out.png") != image).any(axis=2), mask)
    assert os.path.getsize("low.jpg") < os.path.getsize("high.jpg") / 2


def test_a_picture_carries_its_metadata_to_other_pixels():
    exif = Image.Exif()
    exif[315] = "A studio"
    Image.fromarray(RGB).save("in.jpg", icc_profile=ADOBE, dpi=(300, 150), exif=exif)
    write_image("out.png", read_picture("in.jpg").with_pixels(SMOOTH))
    with Image.open("out.png") as written:
        same(np.asarray(written), SMOOTH)
        assert written.info["icc_profile"] == ADOBE and written.getexif()[315] == "A studio"
        assert np.round(written.info["dpi"]).tolist() == [300, 150]


def test_a_picture_in_another_profile_keeps_its_alpha(tmp_path):
    (tmp_path / "adobe").write_bytes(ADOBE)
    converted = Picture(np.dstack([SMOOTH, SMOOTH[..., 0]])).in_profile(ADOBE)
    expected = ImageCms.profileToProfile(
        Image.fromarray(SMOOTH), ImageCms.createProfile("sRGB"), "adobe"
    )
    assert converted.profile == ADOBE
    close(converted.pixels[..., :3], np.asarray(expected), 0.5)
    same(converted.pixels[..., 3], SMOOTH[..., 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Picture(np.zeros(5)), "shape"),
        (lambda: Picture(RGB).with_pixels("a.png"), "not a path"),
        (lambda: Picture(RGB).in_profile("sRGB"), "profile must be bytes"),
        (lambda: Picture(RGB).in_profile(b"junk" * 50), "damaged"),
        (lambda: write_image("a.png", Picture(RGB, dpi=72)), "a.png"),
    ],
)
def test_bad_pictures(call, message):
    with pytest.raises(FastpieError, match=message):
        call()


def test_a_tiff_with_complex_samples_and_a_mistyped_profile_is_read():
    samples = (RGB[..., 0] + 1j).astype(np.complex64)
    tifffile.imwrite("odd.tif", samples, extratags=[(34675, "H", 3, (1, 2, 3), True)])
    same(read_image("odd.tif"), samples)


@pytest.mark.parametrize("lossless", [False, True])
@pytest.mark.parametrize("exif", [b"", turned(1)], ids=["plain", "extended"])
def test_webp_with_and_without_alpha(exif, lossless, monkeypatch):
    for pixels in (RGB, np.dstack([RGB, RGB[..., 0]])):
        Image.fromarray(pixels).save("a", "WEBP", lossless=lossless, exif=exif)
        expected = np.asarray(Image.open("a"))
        with monkeypatch.context() as patch:
            patch.setattr(Image, "MAX_IMAGE_PIXELS", 10)  # Only max_pixels is a limit.
            same(read_image("a"), expected)


def test_a_png_too_large_to_repack(monkeypatch):
    monkeypatch.setattr("fastpie.io._png._LARGEST_REPACKED", 0)
    write_image("a.png", Picture(RGB, profile=ADOBE))
    with Image.open("a.png") as written:
        same(np.asarray(written), RGB)
        assert written.info["icc_profile"] == ADOBE
