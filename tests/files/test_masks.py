"""Masks in files."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import fastpie
from fastpie._on_files import Clone, Masks, clone_files, edit_file

from .. import reference
from ..scenes import picture
from .samples import RGB, read_image, same, turned
from .test_tiff import geotiff

MASK = np.pad(np.ones((4, 5), bool), ((2, 6), (3, 9)))
WHITE_ON_BLACK = np.uint8(255) * np.dstack([MASK, MASK, MASK, np.ones_like(MASK)])


def test_alpha_that_draws_no_shape_does_not_count(run):
    mask = WHITE_ON_BLACK.copy()
    mask[0, 0, 3] = 254
    for each in (mask, mask / 255, mask[..., 2:]):
        same(fastpie.Region(each).to_array(), MASK)
    mask[0, 0, 3] = 0
    Image.fromarray(mask).save("mask.png")
    Image.fromarray(RGB).save("a.png")
    assert "counts by its alpha" in run("fill a.png -m mask.png -o out.png")


@pytest.mark.parametrize("command", ["fill a.png", "clone a.png other.png"])
@pytest.mark.parametrize(
    ("image", "mask", "drawn_upright", "code", "said"),
    [
        (6, 1, False, 1, "orientation 6 and the mask 'mask.png' has 1"),
        (1, 8, False, 1, "fits only before"),
        (3, 1, False, 0, "wrong place"),
        (1, 2, False, 0, "wrong place"),
        (6, 1, True, 0, ""),
        (3, 3, False, 0, ""),
    ],
)
def test_a_mask_and_its_image_turned_differently(
    command, image, mask, drawn_upright, code, said, run
):
    Image.fromarray(RGB).save("a.png", exif=turned(image))
    Image.fromarray(picture((30, 30, 3))).save("other.png")
    Image.fromarray(np.rot90(MASK, -drawn_upright)).save("mask.png", exif=turned(mask))
    message = run(f"{command} -m mask.png -o out.png", code)
    assert said in message and bool(message) == bool(said)


def test_an_inverted_mask_or_polygon():
    source, said, masks = picture(RGB.shape, seed=5), [], Masks(4)
    for name, pixels in (("source", source), ("target", RGB), ("mask", WHITE_ON_BLACK)):
        Image.fromarray(pixels).save(f"{name}.png")
    files = {name: Path(f"{name}.png") for name in ("source", "target", "output")}
    for selection in ({"mask": Path("mask.png")}, {"polygon": [(2, 3), (2, 7), (5, 7), (5, 3)]}):
        for invert in (False, True):
            clone_files(Clone(**files, **selection, invert_mask=invert), said.append, masks)
            expected = reference.clone(source, RGB, MASK ^ invert)
            reference.assert_meets(read_image("output.png"), expected)
        paths = {"image": files["target"], "output": files["output"]}
        options = {"quality": None, "max_pixels": 1e6, "invert_mask": True}
        edit_file(fastpie.solve_poisson, said.append, **paths, **options, **selection)
        reference.assert_meets(read_image("output.png"), reference.clone(0 * RGB, RGB, ~MASK))
    assert said == []
    with pytest.raises(fastpie.InputError, match="needs a mask or a polygon"):
        clone_files(Clone(**files, invert_mask=True), said.append, masks)


def filled_by(mask, run, flags=""):
    """The pixels that `fill` changes in a picture with no two neighbours alike, and its words."""
    np.save("a.npy", before := np.random.default_rng(0).random(MASK.shape, np.float32))
    said = run(f"fill a.npy -m {mask} {flags} -o out.npy")
    return np.load("out.npy") != before, said


@pytest.mark.parametrize(
    ("inside", "outside", "nodata"),
    [
        (np.uint8(1), 255, 255),
        (np.float32(1), np.nan, np.nan),
        (np.uint8(1), 255, None),
        (np.uint16([9, 0, 0]), 0, 0),
        (np.uint8([200, 0, 0, 255]), 255, 255),
    ],
)
def test_a_masks_no_data_is_not_selected(inside, outside, nodata, run):
    levels = np.where(MASK[..., None], inside, inside.dtype.type(outside))
    marks = (lambda file: file.write_mask(MASK)) if nodata is None else lambda _: None
    geotiff(levels, marks, nodata=nodata)
    for flags, expected in ("", MASK), ("--invert-mask", ~MASK):
        changed, said = filled_by("a.tif", run, flags)
        assert np.array_equal(changed, expected) and said == ""


def test_a_mask_whose_white_is_its_no_data_says_so(run):
    geotiff(np.uint8(255) * MASK, nodata=255)
    changed, said = filled_by("a.tif", run)
    assert not changed.any() and "holds only 0 and its no-data" in said


def test_a_mask_tagged_white_is_zero(run):
    tifffile.imwrite("a.tif", MASK, photometric="miniswhite")
    changed, said = filled_by("a.tif", run)
    assert np.array_equal(changed, ~MASK) and "--invert-mask" in said
    changed, said = filled_by("a.tif", run, "--invert-mask")
    assert np.array_equal(changed, MASK) and said == ""


@pytest.mark.parametrize(("dtype", "void"), [("uint8", 255), ("int64", 255), ("uint16", 65535)])
def test_labels_with_a_void(dtype, void, run):
    labels = MASK.astype(dtype)
    labels[9:11, 9:15] = void
    np.save("labels.npy", labels)
    changed, said = filled_by("labels.npy", run)
    assert np.array_equal(changed, labels == void) and "marks the void" in said
    with pytest.warns(fastpie.InputWarning, match="marks the void"):
        fastpie.seamless_clone(RGB, RGB, fastpie.Region(labels))
    labels[9, 9] = void - 1  # Now it may be a smooth edge, or the noise of a JPEG.
    np.save("labels.npy", labels)
    assert filled_by("labels.npy", run)[1] == ""


def test_weights_of_0_and_1_in_uint8(run):
    ones = MASK.astype(np.uint8)
    for mask in (ones, fastpie.Region(ones), np.uint16(255) * ones):
        with pytest.warns(fastpie.InputWarning, match="largest weight is 0.0039"):
            fastpie.seamless_clone(RGB, RGB, mask, soft=True)
    np.save("a.npy", RGB), np.save("ones.npy", ones)
    call = "clone a.npy a.npy -m ones.npy --soft -o out.npy"
    assert run(call).count("largest weight is 0.0039") == 1
    assert "at most 1 of 255" in run(f"{call} --invert-mask")
