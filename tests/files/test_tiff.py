"""TIFF's pages, bands and odd samples. GDAL, through rasterio, writes and judges the GeoTIFFs."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image
from rasterio.enums import ColorInterp

from fastpie import FastpieError, FormatWarning
from fastpie.io import Picture, read_picture, write_image

from .. import reference
from ..scenes import picture
from .samples import FILL, RGB, SMOOTH, close, read_image, same

PLACE = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def geotiff(pixels, change=lambda _: None, name="a.tif", **options):
    bands = np.atleast_3d(pixels).transpose(2, 0, 1)
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        rasterio.open(name, "w", dtype=pixels.dtype, **size, **PLACE, **options) as file,
    ):
        change(file)
        file.write(bands)


def copy():
    write_image("out.tif", read_picture("a.tif"))


@pytest.mark.parametrize("second", [RGB, RGB[:5, :7]], ids=["one by one", "another size"])
def test_a_second_page_is_named_and_never_destroyed(second, run):
    tifffile.imwrite("a.tif", RGB)
    tifffile.imwrite("a.tif", ~second, append=True)
    before = Path("a.tif").read_bytes()
    Path("link.tif").symlink_to("a.tif")
    for output in ("a.tif", "link.tif"):
        assert "destroy its 1 other page" in run(f"fill a.tif {FILL} -o {output}", 1)
    with pytest.raises(FastpieError, match="other page"):
        write_image("a.tif", read_picture("a.tif").with_pixels(~RGB))
    assert Path("a.tif").read_bytes() == before
    assert "1 other page" in run(f"fill a.tif {FILL} -o out.tif")
    assert run(f"fill out.tif {FILL} -o out.tif") == ""


@pytest.mark.parametrize(("subifds", "kind"), [(1, 1), (1, 0), (None, 1)])
def test_the_image_is_found_behind_its_thumbnail(subifds, kind):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(RGB[::4, ::4], subifds=subifds, subfiletype=kind, software="A scanner")
        file.write(RGB, software=False)
    same(read_image("a.tif"), RGB)
    with pytest.warns(FormatWarning, match="thumbnail" if kind else "other page"):
        copy()
    assert b"A scanner" in Path("out.tif").read_bytes()


@pytest.mark.filterwarnings("error::fastpie.FormatWarning")
@pytest.mark.parametrize(
    ("dtype", "nodata"),
    [
        ("int8", -128),
        ("uint32", 2**32 - 1),
        ("float32", -3.4e38),
        ("float32", np.nan),
    ],
)
def test_no_data_mask_tiles_and_units_reach_the_output(dtype, nodata):
    heights = (RGB[..., 0] // 2).astype(dtype)
    heights[2:4, 3:9] = nodata
    valid = RGB[..., 1] > 90

    def change(file):
        file.write_mask(valid)
        file.units, file.scales = ["°C"], [0.5]

    geotiff(heights, change, nodata=nodata, tiled=True, blockxsize=32, blockysize=16)
    expected = ~valid
    expected[2:4, 3:9] = True
    assert read_image("a.tif").dtype == dtype
    same(read_picture("a.tif").unknown(), expected)
    copy()
    with rasterio.open("a.tif") as before, rasterio.open("out.tif") as after:
        for name in ("crs", "transform", "units", "scales", "dtypes", "block_shapes"):
            assert getattr(after, name) == getattr(before, name)
        assert after.units == ("°C",) and np.array_equal(after.nodata, before.nodata, True)
        assert np.array_equal(after.read(1), heights, True)
        same(after.read_masks(1) > 0, valid)


def test_unknown_looks_at_every_colour_and_not_at_alpha():
    pixels = np.array([[[0, 0, 0, 9], [0, 5, 0, 0], [np.nan, 1, 1, 1], [1, 1, 1, np.nan]]])
    for text, expected in (("5", [0, 1, 0, 0]), ("nan", [0, 0, 1, 0]), ("9", [0, 0, 0, 0])):
        assert Picture(pixels, geo=((42113, "s", 0, text),)).unknown()[0].tolist() == expected


def test_no_data_and_a_mask_that_cannot_be_kept_are_named():
    geotiff(RGB, lambda file: file.write_mask(RGB[..., 0] > 90), nodata=0)
    with pytest.warns(FormatWarning, match="georeferencing, no-data value and mask"):
        write_image("out.png", read_picture("a.tif"))
    with pytest.warns(FormatWarning, match="mask.*another size"):
        write_image("out.tif", read_picture("a.tif").with_pixels(SMOOTH))
    with pytest.raises(FastpieError, match="valid has shape"):
        Picture(RGB, valid=np.ones((3, 3), bool))


def test_overviews_are_named_but_do_not_stop_an_edit_in_place(run):
    geotiff(SMOOTH, lambda file: file.write_mask(SMOOTH[..., 0] > 90))
    with rasterio.open("a.tif", "r+") as file:
        file.build_overviews([2, 4])
    assert "overviews" in run(f"fill a.tif {FILL} -o a.tif")
    with rasterio.open("a.tif") as after:
        same(after.read_masks(1)[10:] > 0, SMOOTH[10:, :, 0] > 90)


@pytest.mark.parametrize(("nodata", "count"), [(4095, 1), (2000, 1), (65535, 0)])
def test_no_data_and_scale_are_stretched_with_12_bit_samples(nodata, count):
    samples = np.array([[0, 1999, 2000, 4095]], np.uint16)
    geotiff(samples, lambda file: setattr(file, "scales", [0.25]), nbits=12, nodata=nodata)
    with pytest.warns(FormatWarning, match="12-bit"):
        copy()
    with rasterio.open("out.tif") as after:
        values = after.read(1, masked=True)
        assert np.ma.count_masked(values) == count
        same(np.ma.getmaskarray(values), samples == nodata)
        assert np.allclose(values.data * after.scales[0], samples * 0.25, rtol=0, atol=0.01)


@pytest.mark.parametrize("bits", [20, 24])
def test_samples_of_over_16_bits_keep_their_values(bits):
    geotiff(samples := np.array([[70_000, 1, 258]], np.uint32), nbits=bits)
    same(read_image("a.tif"), samples)


def test_no_data_follows_inverted_and_looked_up_samples():
    indices = RGB[..., 0] % 4
    colours = {k: (60 * k, 9, 200, 255) for k in range(4)}
    for kind, change in (
        ("palette", lambda file: file.write_colormap(1, colours)),
        ("miniswhite", lambda _: None),
    ):
        geotiff(indices, change, photometric=kind, nodata=3)
        with pytest.warns(FormatWarning, match="palette|inverted"):
            copy()
        with rasterio.open("out.tif") as after:
            same(after.dataset_mask() == 0, indices == 3)


def test_an_oriented_geotiff_stays_in_its_place():
    tags = [(274, "H", 1, 6), (33550, "d", 3, (30, 30, 0)), (33922, "d", 6, (0, 0, 0, 5, 4, 0))]
    tifffile.imwrite("a.tif", RGB, extratags=tags)
    copy()
    same(read_image("out.tif"), np.rot90(RGB, -1))
    with rasterio.open("a.tif") as before, rasterio.open("out.tif") as after:
        assert after.bounds == before.bounds
        same(after.read(), before.read())


@pytest.mark.parametrize("extra", [(0,), (0, 2), (2, 0)], ids=str)
def test_infrared_is_blended_and_alpha_is_not(extra, run):
    source, target = (picture((12, 17, 3 + len(extra)), seed=seed) for seed in (1, 2))
    alpha = [3 + k for k, kind in enumerate(extra) if kind]
    colours = [k for k in range(target.shape[2]) if k not in alpha]
    mask = np.pad(np.ones((6, 9), bool), ((3, 3), (4, 4)))
    source[..., alpha] = 255 * mask[..., None]
    for name, pixels in (("source.tif", source), ("a.tif", target)):
        tifffile.imwrite(name, pixels, photometric="rgb", extrasamples=extra)
    Image.fromarray(mask).save("mask.png")
    assert run("clone source.tif a.tif -o out.tif" + " -m mask.png" * (not alpha)) == ""
    assert run("fill a.tif -m mask.png -o filled.tif") == ""
    opaque = {"opaque": mask} if alpha else {}
    for name, cloned, options in (("out.tif", source, opaque), ("filled.tif", 0 * source, {})):
        with rasterio.open("a.tif") as before, rasterio.open(name) as after:
            assert after.colorinterp == before.colorinterp
            assert after.colorinterp[0] == ColorInterp.red
            result = after.read().transpose(1, 2, 0)
        same(result[..., alpha], target[..., alpha])
        expected = reference.clone(cloned[..., colours], target[..., colours], mask, **options)
        reference.assert_meets(result[..., colours], expected)


def test_three_bands_of_data_do_not_become_rgb():
    geotiff(RGB, photometric="minisblack")
    copy()
    with rasterio.open("out.tif") as after:
        assert ColorInterp.red not in after.colorinterp


def test_planar_ycbcr():
    planes = np.asarray(Image.fromarray(SMOOTH).convert("YCbCr")).transpose(2, 0, 1)
    tifffile.imwrite(
        "a.tif",
        (imagecodecs.jpeg8_encode(plane.copy(), 95) for plane in planes),
        shape=planes.shape,
        dtype=np.uint8,
        photometric="ycbcr",
        planarconfig="separate",
        compression="jpeg",
        subsampling=(1, 1),
    )
    close(read_image("a.tif"), SMOOTH, 1.5)


def test_a_palette_keeps_its_alpha():
    image = Image.fromarray(RGB).quantize(16).convert("PA")
    image.putalpha(Image.fromarray(RGB[..., 1]))
    image.save("a.tif")
    same(read_image("a.tif"), np.asarray(image.convert("RGBA")))


def test_a_no_data_value_that_is_no_number_marks_nothing():
    assert not Picture(RGB, geo=((42113, "s", 0, "none"),)).unknown().any()


def test_a_sparse_geotiff_is_not_taken_for_a_damaged_one():
    pixels = np.full((600, 600), 7, np.uint8)
    pixels[0, 0] = 1
    geotiff(pixels, nodata=7, sparse_ok=True, tiled=True, compress="deflate")
    same(read_image("a.tif"), pixels)


def test_tags_are_kept_or_named(run):
    tags = [(269, "s", 0, "Folio 3"), (65000, "H", 2, (7, 8)), (65001, "I", 1, 8)]
    tifffile.imwrite("a.tif", RGB, imagej=True, extratags=tags)
    said = run(f"fill a.tif {FILL} -o out.tif")
    assert "ImageJ" in said and "private tag 65001" in said
    with tifffile.TiffFile("out.tif") as after:
        assert [after.pages[0].tags[code].value for code in (269, 65000)] == ["Folio 3", (7, 8)]


def test_an_edit_drops_statistics_and_names_stale_sidecars(run):
    def change(file):
        file.update_tags(1, STATISTICS_MAXIMUM=255, SENSOR="red")

    geotiff(SMOOTH, change)
    Path("a.tif.aux.xml").write_text("<PAMDataset></PAMDataset>")
    assert run(f"fill a.tif {FILL} -o a.tif") == ""
    with rasterio.open("a.tif") as after:
        assert after.tags(1) == {"SENSOR": "red"}
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open("a.tif", "r+") as file:
        file.build_overviews([2])
    with rasterio.open("a.tif") as file:
        file.stats()
    overviews = Path("a.tif.ovr").read_bytes()
    assert "'a.tif.ovr' and 'a.tif.aux.xml'" in run(f"fill a.tif {FILL} -o a.tif")
    assert Path("a.tif.ovr").read_bytes() == overviews
    assert run(f"fill a.tif {FILL} -o out.tif") == ""


@pytest.mark.skipif(not hasattr(imagecodecs, "ccittfax4_decode"), reason="needs newer codecs")
def test_a_fax():
    Image.fromarray(black := SMOOTH[..., 0] > 100).save("a.tif", compression="group4")
    same(read_image("a.tif"), np.uint8(255) * black)
