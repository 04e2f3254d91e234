"""`blend_mosaic` against SciPy's direct solution, and against the picture that was cut up."""

from pathlib import Path

import numpy as np
import pytest
import zarr
from PIL import Image
from scipy import fft
from scipy.ndimage import gaussian_filter

import fastpie
from fastpie._solvers.weighted.faces import FaceSolver
from fastpie._solvers.weighted.squares import cover

from . import weighted_reference as reference

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("seed", range(12))
def test_random_mosaics(seed):
    random = np.random.default_rng(seed)
    shape, wrap = tuple(random.integers(12, 22, 2)), [(), (1,), (0,), (0, 1)][seed % 4]
    images = [random.random((*random.integers(5, 13, 2), 2)) + k for k in range(6)]
    for image in images[::2]:
        image[random.random(image.shape[:2]) < 0.15] = np.nan
    offsets, labels = random.integers(-4, 14, (6, 2)), None
    if seed >= 6:
        layers = [
            reference.placed(*each, shape, wrap) for each in zip(images, offsets, strict=True)
        ]
        labels = np.nan_to_num(np.array(layers)[..., 0] % 0.1, nan=-1).argmax(axis=0)
    options = {"labels": labels, "shape": shape, "wrap": wrap, "falloff": [None, 4][seed % 3 == 0]}
    result = fastpie.blend_mosaic(images, offsets, nodata=np.nan, **options)
    exact = reference.blend_mosaic(images, offsets, **options)
    np.testing.assert_allclose(result, exact, rtol=0, atol=5e-8)


def ragged(random, size, smoothness):
    image = gaussian_filter(random.random(size), 2)[..., None] + random.random()
    image[gaussian_filter(random.normal(size=size), smoothness) > 0.4 / smoothness] = np.nan
    return image


@pytest.mark.parametrize(
    ("shape", "options"), [((60, 1100), {"wrap": (1,)}), ((530, 90), {"falloff": 50})]
)
def test_holes_and_seams_that_cross_blocks_meet_every_tol(shape, options, monkeypatch):
    monkeypatch.setattr("fastpie._mosaic.seams._STRETCH", 10**6)  # As in the reference.
    random, size = np.random.default_rng(0), tuple(int(0.6 * side) for side in shape)
    offsets = [
        (i * (shape[0] - size[0]), j * (shape[1] - size[1]) + 9) for i, j in np.ndindex(2, 2)
    ]
    images = [ragged(random, size, 7) for _ in offsets]
    exact = reference.blend_mosaic(images, offsets, shape, **options)
    spread = np.nanmax(images) - np.nanmin(images)
    for tol in 1e-2, 1e-4, 1e-8:
        result = fastpie.blend_mosaic(
            images, offsets, shape=shape, nodata=np.nan, tol=tol, **options
        )
        np.testing.assert_allclose(result, exact, rtol=0, atol=tol * spread)


@pytest.mark.parametrize("shape", [(523, 1031), (300, 770), (515, 640)])
def test_squares_cut_short_and_cubics_meet_tol(shape):
    """On a full canvas, SciPy's cosine transform gives the exact correction."""
    random, (height, width), seam = np.random.default_rng(0), shape, 250
    left = np.full((height, seam + 5), 100.0)
    right = np.full((height, width - seam + 5), 100.0)
    right += 40 * np.sin(np.arange(height) / 70)[:, None] + random.normal(0, 5, (height, 1))
    labels, b = np.tile(np.arange(width) >= seam, (height, 1)), np.zeros(shape)
    b[:, seam - 1], b[:, seam] = right[:, 0] - 100, 100 - right[:, 0]
    waves = np.add.outer(*(2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in shape))
    waves[0, 0] = np.inf
    exact = np.where(labels, right[:, :1], 100) + fft.idctn(fft.dctn(b) / waves)
    for dtype, tol in ("f4", 1e-2), ("f4", 1e-3), ("f4", 1e-4), ("f8", 1e-9):
        tiles = [left.astype(dtype), right.astype(dtype)]
        result = fastpie.blend_mosaic(tiles, [(0, 0), (0, seam - 5)], labels=labels, tol=tol)
        assert abs(result - exact).max() <= tol * np.ptp(right)


def test_the_largest_squares_converge_fast_and_exactly():
    """A dipole layer right across a box makes a step, and nothing else."""
    known, rows, log = np.ones((259, 771), bool), np.arange(259), []
    cells = np.array([np.tile(rows, 2), np.repeat([300, 301], 259)])
    jumps = np.repeat([-1.0, 1.0], 259)
    faces = FaceSolver(cover(known), cells, known.shape, (), 0).solve(jumps, 1e-8, log)
    assert abs(faces[256, 256][[0, 2]] - np.array([[-470], [301]]) / 771).max() < 1e-8
    assert len(log) <= 26


def test_an_outline_too_ragged_for_squares(monkeypatch):
    monkeypatch.setattr("fastpie._mosaic.blend._FEW_SQUARES", 0)
    monkeypatch.setattr("fastpie._mosaic.correction.FaceSolver", None)
    images, offsets = (
        [ragged(np.random.default_rng(k), (20, 30), 0.5) for k in (0, 1)],
        [(0, 0), (3, 15)],
    )
    for falloff in None, 5, 1e9:
        result = fastpie.blend_mosaic(images, offsets, nodata=np.nan, falloff=falloff)
        exact = reference.blend_mosaic(images, offsets, (23, 45), falloff=5 * (falloff == 5))
        np.testing.assert_allclose(result, exact, rtol=0, atol=2e-8)


@pytest.mark.parametrize("falloff", [1e-12, 1e4, 1e7, 1e200])
def test_every_falloff_works(falloff):
    images = [np.zeros((9, 30)), np.ones((9, 30))]
    result = fastpie.blend_mosaic(images, [(0, 0), (0, 20)], falloff=falloff)
    share = reference.deepest([each[..., None] for each in images], [(0, 0), (0, 20)], (9, 50))
    ends = [share.mean()] * 2 if falloff > 1 else [0, 1]
    assert result[0, [0, -1]] == pytest.approx(ends, abs=1e-5)


@pytest.mark.parametrize(
    ("dtype", "scale"),
    [
        ("uint8", 1),
        ("uint16", 250),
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


def test_an_image_that_spans_a_ring_meets_itself():
    ramp = np.tile(np.linspace(90, 110, 200), (50, 1))
    np.testing.assert_allclose(fastpie.blend_mosaic([ramp], [(0, 0)], wrap=(1,)), 100)


def test_tiles_that_abut_lose_their_steps_and_keep_their_detail():
    picture = fastpie.io.read_image(ROOT / "data/coffee.png").astype(np.float32)
    offsets = [(top, left) for top in (0, 200) for left in (0, 200, 400)]
    for step in 0, 10:
        tiles = [picture[i : i + 200, j : j + 200] + step * k for k, (i, j) in enumerate(offsets)]
        errors = abs(fastpie.blend_mosaic(tiles, offsets) - picture - 2.5 * step)
        assert errors.max() < 4 and errors.mean() < 1.2


def test_a_step_may_change_along_a_seam():
    steps = np.linspace(0, 40, 900)[:, None] + np.zeros(20)
    result = fastpie.blend_mosaic([0 * steps, steps], [(0, 0), (0, 20)])
    assert abs(result[:, 20] - result[:, 19]).max() < 2


def test_lazy_images_and_out_go_block_by_block(tmp_path):
    random, offsets = np.random.default_rng(0), [(0, 0), (3, 1100)]
    images = [random.integers(20 * k, 200, (20, 1300), np.uint8) for k in (1, 2)]
    options = {"match": True, "seams": "cut"}
    expected, sizes = fastpie.blend_mosaic(images, offsets, workers=1, **options), []

    class Watched:
        def __init__(self, array):
            self.array, self.shape, self.dtype = array, array.shape, array.dtype

        def __getitem__(self, window):
            return self.array[window]

        def __setitem__(self, window, block):
            sizes.append(block.shape[1])
            self.array[window] = block

    np.save(tmp_path / "a.npy", images[0])
    lazy = [np.load(tmp_path / "a.npy", "r"), Watched(zarr.create_array({}, data=images[1]))]
    stored = zarr.zeros(expected.shape, dtype="u1", chunks=(7, 300))
    mapped = np.memmap(tmp_path / "out", "u1", "w+", shape=expected.shape)
    for out in Watched(stored), mapped:
        assert fastpie.blend_mosaic(lazy, offsets, out=out, workers=3, **options) is out
        assert np.array_equal(out[...], expected)
    assert max(sizes) <= 1024
    with pytest.raises(fastpie.InputError, match="shares its storage"):
        fastpie.blend_mosaic(
            [np.memmap(tmp_path / "out", "u1", "r", shape=mapped.shape)], [(0, 0)], out=mapped
        )


def test_unknown_pixels():
    dark, light = np.array([[1, 101, 0]], np.uint8), np.array([[1, 1, 1]], np.uint8)
    offsets, expected = [(0, 0), (0, 1)], [[0, 51, 51, 51, 0]]
    for nodata in None, -1, np.nan:  # No uint8 has these values, so they mark nothing.
        result = fastpie.blend_mosaic([dark[:, :2], light], offsets, shape=(1, 5), nodata=nodata)
        assert result.tolist() == expected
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
    monkeypatch.setattr("fastpie._runtime.memory.available_memory", lambda: 1e8)
    with pytest.raises(fastpie.InputError, match=r"0\.1 GB are available"):
        fastpie.blend_mosaic([TILE], [(9000, 9000)])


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
        ({"labels": np.full((3, 6), 2)}, "not among the images"),
        ({"labels": np.zeros((3, 6), int), "seams": "cut"}, "cannot go with"),
        ({"seams": "best"}, "seams must be one of"),
        ({"match": "yes"}, "match must be"),
        ({"falloff": 0}, "falloff must be"),
        ({"out": TILE}, r"mosaic's shape \(3, 6\)"),
        ({"out": np.zeros((3, 6))}, "images' dtype"),
        ({"out": np.broadcast_to(TILE[0, 0], (3, 6))}, "read-only"),
        ({"images": [TILE / 2, TILE / 3], "tol": 1e-25}, "larger tol"),
        ({"labels": np.zeros((3, 6))}, "integers"),
        ({"labels": TILE}, r"canvas's shape \(3, 6\)"),
        ({"nodata": "0"}, "nodata must be a number"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(fastpie.FastpieError, match=message):
        fastpie.blend_mosaic(**{"images": [TILE, TILE], "offsets": [(0, 0), (0, 2)]} | arguments)
