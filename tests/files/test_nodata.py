"""No-data in commands and batches. GDAL, through rasterio, writes the files and judges them."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import rasterio

import fastpie
from fastpie.io import Picture, read_image, write_image

from .. import reference
from ..scenes import pair
from .samples import ADOBE
from .test_tiff import geotiff

same = np.testing.assert_array_equal
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

SIZE = (20, 26)
BOX = np.pad(np.ones((10, 12), bool), ((4, 6), (5, 9)))
LEFT = np.broadcast_to(np.arange(26) < 8, SIZE)
LOW = np.broadcast_to(np.arange(20)[:, None] > 11, SIZE)


@pytest.fixture(autouse=True)
def box(in_a_folder):
    np.save("box", BOX)


def write(name, pixels, unknown, nodata):
    """With an internal mask if `nodata` is None."""
    pixels = pixels.copy()
    pixels[unknown] = 77 if nodata is None else nodata
    if nodata is None:
        geotiff(pixels, lambda file: file.write_mask(~unknown), name)
    else:
        geotiff(pixels, name=name, nodata=nodata)
    return pixels


def read(name="out.tif"):
    """The pixels, and where GDAL sees no data."""
    with rasterio.open(name) as file:
        return file.read().transpose(1, 2, 0).squeeze(), file.dataset_mask() == 0


@pytest.mark.parametrize(
    ("dtype", "nodata"),
    [("int16", -9999), ("float32", -9999), ("float32", np.nan), ("uint8", None)],
)
def test_fill_fills_and_does_not_blend_no_data(dtype, nodata, run):
    before = write("a.tif", np.where(BOX, 3, 100).astype(dtype), LEFT, nodata)
    assert run("fill a.tif -m box.npy -o out.tif") == ""
    pixels, unknown = read()
    same(unknown, LEFT & ~BOX)
    same(pixels, np.where(BOX, 100, before))


@pytest.mark.parametrize(("ours", "theirs"), [(-32768, -9999), (None, -9999), (-9999, None)])
def test_clone_keeps_no_data_and_does_not_blend_it(ours, theirs, run):
    source, target = (np.int16(each) for each in pair((*SIZE, 3)))
    source, target = write("s.tif", source, LOW, ours), write("t.tif", target, LEFT, theirs)
    assert run("clone s.tif t.tif -m box.npy --mode mixed -o out.tif") == ""
    known = {"no_source": LOW, "no_target": LEFT}
    exact = reference.clone_with_unknown(source, target, BOX & ~LEFT, mode="mixed", **known)[0]
    pixels, unknown = read()
    same(unknown, LEFT)
    same(pixels[LEFT], target[LEFT])
    assert abs(pixels - exact).max() <= 1


@pytest.mark.parametrize(  # The other profile has another value for 10.
    ("nodata", "flags"), [(10, ""), (10, "--rotate 20 --scale 1.3 -m box.npy"), (None, "--flip")]
)
def test_the_sources_no_data_survives_a_profile_and_a_transform(nodata, flags, run):
    write("s.tif", np.full((*SIZE, 3), 150, np.uint8), LOW, nodata)
    write_image("t.png", Picture(np.full((*SIZE, 3), 120, np.uint8), profile=ADOBE))
    assert run(f"clone s.tif t.png {flags} -o out.png") == ""
    assert (read_image("out.png") == 120).all()


def test_a_clone_onto_no_data_alone_says_so(run):
    write("a.tif", np.ones(SIZE, np.uint8), BOX, 0)
    assert "no data at any selected pixel" in run("clone a.tif a.tif -m box.npy -o out.tif")
    same(read()[1], BOX)


def test_the_flag_adds_to_a_files_own_value_and_tags_one_without(run):
    heights = np.where(LOW, -1, np.where(BOX, 3, 100)).astype(np.int16)
    write("own.tif", heights, LEFT, -9999)
    assert run("fill own.tif -m box.npy --nodata -1 -o out.tif") == ""
    assert (read()[0][BOX] == 100).all()
    same(read()[1], LEFT & ~BOX)
    geotiff(heights)
    assert run("fill a.tif -m box.npy --nodata -1 -o out.tif") == ""
    same(read()[1], LOW & ~BOX)
    write_image("cut.png", np.uint8(150 * BOX))
    write_image("flat.png", np.full(SIZE, 120, np.uint8))
    assert run("clone cut.png flat.png -m box.npy --nodata 0 -o out.png") == ""
    assert (read_image("out.png") == 120).all()
    assert "number or nan" in run("fill a.tif -m box.npy --nodata none -o out.tif", 2)


@pytest.mark.parametrize("edit", ["recolor --gains 9", "decolorize", "flatten", "relight", "tile"])
def test_other_edits_refuse_no_data_in_reach_and_keep_the_rest(edit, run):
    image, call = np.full((*SIZE, 3), 20, np.uint8), f"{edit} -o out.tif a.tif"
    image[8, 9], image[1, 1] = 10, (0, 0, 1)  # These two come out black.
    call += "" if edit == "tile" else " -m box.npy"
    write("a.tif", image, LEFT, 0)
    assert "has no data at (row, column)" in run(call, 1)
    if edit != "tile":
        write("a.tif", image, far := np.broadcast_to(np.arange(26) > 19, SIZE), 0)
        assert run(call) == ""
        same(read()[1], far)


def test_a_batch_takes_nan_and_resumes(run):
    geotiff(np.where(LEFT, np.nan, np.where(BOX, 3, 100)).astype(np.float32))
    write("masked.tif", np.where(BOX, 3, 100).astype(np.float32), LEFT, None)
    rows = ["edit,source,target,mask,nodata,output", "fill,,a.tif,box.npy,NaN,0.tif"]
    rows += ["clone,a.tif,a.tif,box.npy,nan,1.tif", "fill,,masked.tif,box.npy,,2.tif"]
    Path("jobs.csv").write_text("\n".join(rows))
    run("batch jobs.csv --report report")
    for name, holes, inside in ("0", LEFT & ~BOX, 100), ("1", LEFT, 3), ("2", LEFT & ~BOX, 100):
        pixels, unknown = read(f"{name}.tif")
        same(unknown, holes)
        assert abs(pixels[BOX & ~holes] - inside).max() < 0.01
    for line in Path("report").read_text().splitlines():
        json.loads(line, parse_constant=pytest.fail)
    again = fastpie.batch.run("jobs.csv", report="report", resume=True)
    assert [each.status for each in again] == ["skipped"] * 3


@pytest.mark.parametrize(("whole", "scale", "dtype"), [(0, 1, "B"), (1, 1.2, "B"), (0, 1.2, "H")])
def test_the_editor_gives_the_commands_pixels(whole, scale, dtype, run):
    pytest.importorskip("PySide6.QtGui", exc_type=ImportError)
    from PySide6.QtCore import QRect

    from fastpie._editor.composite import flatten
    from fastpie._editor.files import open_image
    from fastpie._editor.layer import BlendOptions, Layer, Transform
    from fastpie._editor.selection import Marquee

    source, target = (each.astype(dtype) for each in pair((*SIZE, 3)))
    source[5:8, 10:14], target[...] = 1, 9  # That spot comes out black.
    write("s.tif", source, LOW, 255)
    write("t.tif", target, LEFT, 0)
    front, back = open_image(Path("s.tif")), open_image(Path("t.tif"))
    selection = Marquee(SIZE, QRect(5, 4, 12, 10), BOX[4:14, 5:17])
    if whole:
        selection = Marquee(SIZE, QRect(0, 0, 26, 20), BOX | True, default=True)
    layer = Layer(front, selection, (1, -2), BlendOptions(), Transform(scale))
    run(f"clone s.tif t.tif --offset 1 -2 --scale {scale} -o out.tif" + " -m box.npy" * (not whole))
    pixels, unknown = read()
    same(unknown, LEFT)
    assert (pixels == 1).all(axis=2).any()
    same(flatten(back.picture, [layer]).pixels, pixels)


def test_a_files_no_data_counts_in_a_single_band(run):
    bands = np.full((*SIZE, 4), 500, np.int16)
    bands[BOX], bands[LEFT & ~BOX, 3] = 3, -9999
    geotiff(bands, nodata=-9999)
    assert run("fill a.tif -m box.npy -o out.tif") == ""
    same(read()[0], np.where(BOX[..., None], 500, bands))
    geotiff(bands)
    assert "-9999 in channel 3" in run("fill a.tif -m box.npy --nodata -9999 -o out.tif")


def test_no_band_of_a_known_pixel_comes_out_as_no_data(run):
    source = np.full((*SIZE, 3), 900, np.uint16)
    source[8, 9, 1] = 1
    geotiff(source, name="s.tif")
    geotiff(np.full_like(source, 500), nodata=0)
    assert run("clone s.tif a.tif -m box.npy -o out.tif") == ""
    assert read()[0][8, 9].tolist() == [500, 1, 500]


def test_in_8_bit_colour_pure_red_is_not_black(run):
    red = np.where(BOX[..., None], 90, np.uint8([200, 0, 0]))
    geotiff(red, nodata=0)
    assert run("fill a.tif -m box.npy -o out.tif") == ""
    assert (read()[0] == (200, 0, 0)).all()


@pytest.mark.parametrize("name", ["source", "target"])
def test_in_python_a_lone_band_of_no_data_gives_a_warning(name):
    source, target = (np.int16(each) + 500 for each in pair((*SIZE, 3)))
    images = {"source": source, "target": target}
    images[name][3, 6, 2] = -9999
    with pytest.warns(fastpie.InputWarning, match=f"{name} holds -9999 in channel 2"):
        result = fastpie.seamless_clone(**images, mask=BOX, nodata=-9999)
    assert abs(result - reference.clone(source, target, BOX)[0]).max() <= 1
    images[name][3, 6, 2], images[name][0, 0, 2] = 499, -9999  # Near the rest, or off the rim.
    with warnings.catch_warnings(action="error"):
        for nodata in (499, -9999):
            fastpie.seamless_clone(**images, mask=BOX, nodata=nodata)
