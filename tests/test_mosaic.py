"""`blend_mosaic` against SciPy's direct solution, and against the picture that was cut up."""

import numpy as np
import pytest
from PIL import Image

import fastpie

from . import weighted_reference as reference


@pytest.mark.parametrize("seed", range(16))
def test_random_mosaics(seed):
    random = np.random.default_rng(seed)
    shape, wrap = tuple(random.integers(12, 22, 2)), [(), (1,), (0,), (0, 1)][seed % 4]
    images = [random.random((*random.integers(5, 13, 2), 2)) + k for k in range(6)]
    for image in images[::2]:
        image[random.random(image.shape[:2]) < 0.15] = np.nan
    offsets, labels = random.integers(-4, 14, (6, 2)), None
    if seed >= 8:
        layers = [
            reference.placed(*each, shape, wrap) for each in zip(images, offsets, strict=True)
        ]
        labels = np.nan_to_num(np.array(layers)[..., 0] % 0.1, nan=-1).argmax(axis=0)
    result = fastpie.blend_mosaic(
        images, offsets, labels=labels, shape=shape, nodata=np.nan, wrap=wrap
    )
    exact = reference.blend_mosaic(images, offsets, shape, labels, wrap)
    np.testing.assert_allclose(result, exact, rtol=0, atol=5e-8)


@pytest.mark.parametrize(
    ("dtype", "scale"),
    [
        ("uint8", 1),
        ("uint16", 250),
        ("int8", 0.5),
        ("int16", -99),
        ("int32", -1e7),
        ("uint32", 2e7),
    ],
)
def test_a_panorama_of_unequal_tiles_gives_back_its_picture(dtype, scale):
    picture = (scale * np.random.default_rng(0).uniform(60, 150, (40, 91, 3))).astype(dtype)
    offsets = [(top, left) for top in (0, 15) for left in (10, 40, 70)]
    tiles = [
        np.roll(picture, -left, 1)[top : top + 25, :40] + np.array(scale * 8 * k).astype(dtype)
        for k, (top, left) in enumerate(offsets)
    ]
    result = fastpie.blend_mosaic(tiles, offsets, shape=(40, 91), wrap=(1,))
    assert result.dtype == dtype and np.ptp(result.astype(float) - picture) <= 1


def test_a_ring_spreads_a_drift_evenly():
    """Tiles that only touch: each seam wants 0, and the ramps' climb is shared by all edges."""
    ramp = np.tile(np.arange(4.0), (3, 1))
    result = fastpie.blend_mosaic([ramp, ramp], [(0, 0), (0, 4)], wrap=(1,))
    np.testing.assert_allclose(np.roll(result, -1, 1) - result, [[0.25, 0.25, 0.25, -0.75] * 2] * 3)
    assert result.mean() == pytest.approx(1.5)


def test_unknown_pixels():
    dark, light = np.array([[1, 101, 0]], np.uint8), np.array([[1, 1]], np.uint8)
    offsets, expected = [(0, 0), (0, 2)], [[0, 51, 51, 51, 0]]
    assert fastpie.blend_mosaic([dark[:, :2], light], offsets, shape=(1, 5)).tolist() == expected
    result = fastpie.blend_mosaic([dark, light], offsets, shape=(1, 5), nodata=0)
    assert result.tolist() == [[1, 51, 51, 51, 0]]  # A solved pixel is never nodata.
    result = fastpie.blend_mosaic([np.ma.masked_equal(dark, 0), light], offsets, shape=(1, 5))
    assert result.tolist() == [[0, 51, 51, 51, None]]


def test_more_images_than_a_byte_counts():
    tiles = [np.full((2, 2), k, np.float32) for k in range(200)]
    result = fastpie.blend_mosaic(tiles, [(0, 2 * k) for k in range(200)])
    assert result.shape == (2, 400) and abs(result - 99.5).max() <= 1e-4 * 199


def test_a_palette_image_gives_its_colours():
    tile = Image.new("RGB", (3, 2), (9, 80, 200)).quantize()
    assert (fastpie.blend_mosaic([tile, tile], [(0, 0), (0, 1)]) == (9, 80, 200)).all()


TILE = np.ones((3, 4), np.uint8)


def test_a_canvas_beyond_the_free_memory(monkeypatch):
    monkeypatch.setattr("fastpie._inputs.grids.available_memory", lambda: 1e8)
    with pytest.raises(fastpie.InputError, match=r"0\.1 GB are available"):
        fastpie.blend_mosaic([TILE], [(5000, 5000)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"images": []}, "images is empty"),
        ({"images": ["a.png", "b.png"]}, "not a path"),
        ({"images": [TILE, TILE[0]]}, r"images\[1\] must have shape"),
        ({"images": [TILE, TILE[..., None]]}, "same channels"),
        ({"images": [TILE, TILE / 2]}, "convert them to one"),
        ({"images": [TILE > 0] * 2}, "dtype bool"),
        ({"images": [TILE / 2, TILE * np.nan]}, r"images\[1\] has NaN.*nodata=np.nan"),
        ({"offsets": [(0, 0)]}, "1 entries"),
        ({"offsets": [(0, 0), (0, 0.5)]}, r"offsets\[1\]"),
        ({"offsets": [(0, 0), (10**30, 10**6)]}, "too large for memory"),
        ({"offsets": [(-3, 0), (-5, 0)]}, "leave it a pixel"),
        ({"shape": (3, 6, 1)}, "shape must be"),
        ({"shape": (3, 3), "wrap": (1,)}, "overlap itself"),
        ({"labels": np.zeros((3, 6), int)}, r"0 at \(0, 4\), but images\[0\] does not cover"),
        ({"labels": np.full((3, 6), 2)}, "only the images 0 to 1"),
        ({"labels": np.zeros((3, 6))}, "integers"),
        ({"labels": TILE}, r"canvas's shape \(3, 6\)"),
        ({"nodata": -9999}, "no value of the images' dtype"),
        ({"nodata": np.nan}, "no value of the images' dtype"),
        ({"nodata": "0"}, "nodata must be a number"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(fastpie.FastpieError, match=message):
        fastpie.blend_mosaic(**{"images": [TILE, TILE], "offsets": [(0, 0), (0, 2)]} | arguments)
