"""Masks in files."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fastpie
from fastpie._on_files import Clone, Masks, clone_files, edit_file

from .. import reference
from ..scenes import picture
from .samples import RGB, read_image, same, turned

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
