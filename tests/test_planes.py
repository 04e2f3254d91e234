"""The planar engine, and the patches that share its kernels.

Each test checks the route too: a failure on planes would pass unseen, since the spans take over.
"""

import itertools
import math

import numpy as np
import pytest
from scipy import ndimage

from fastpie import FastpieError, seamless_clone
from fastpie._planes import clone as planes
from fastpie._planes.sine import LARGEST_SIDE
from fastpie._routes import render

from . import reference
from .scenes import MODES, pair, picture, zoo


@pytest.fixture
def no_patches(monkeypatch):
    monkeypatch.setattr(render, "is_patch", lambda *_: False)


@pytest.mark.parametrize(
    ("name", "side", "factor"),
    [("blob", 60, 0.15), ("blob", 900, 0.15), ("ring", 500, 0.15), ("two edges", 300, 0.3)],
)
def test_convergence_factor(name, side, factor, monkeypatch, routes, no_patches):
    """On a flat source, mixed mode must rebuild the target, so the first error is the target."""
    boards, solve = [], planes.clone_channels
    monkeypatch.setattr(
        planes, "clone_channels", lambda team, *a: boards.append(team.board) or solve(team, *a)
    )
    mask = zoo((side, side + 9))[name]
    hill = ndimage.distance_transform_edt(mask)
    target = np.rint(hill / hill.max() * 65535).astype(np.uint16)
    result = seamless_clone(target * 0, target, mask, mode="mixed", tol=1e-3, workers=1)
    cycles, error = np.count_nonzero(boards[0][16:]), abs(result - target.astype(float)).max()
    assert routes() == ["planes"]
    assert (max(error, 0.5) / 65535) ** (1 / cycles) < factor


@pytest.mark.parametrize(
    ("name", "dtype", "mode", "channels"),
    [
        ("blob", "uint8", "mixed", 3),
        ("ring", "float32", "normal", 1),
        ("blob", "uint16", "average", 2),
        ("one edge", "float32", "mixed", 5),
        ("two edges", "uint8", "normal", 4),
    ],
)
def test_long_rows_and_threads(name, dtype, mode, channels, routes):
    source, target = pair((260, 450, channels), dtype)
    mask, options = zoo((260, 450))[name], {"mode": mode, "alpha": False}
    result = seamless_clone(source, target, mask, workers=3, **options)
    reference.assert_meets(result, reference.clone(source, target, mask, mode=mode))
    assert np.array_equal(result, seamless_clone(source, target, mask, workers=1, **options))
    assert routes() == ["planes", "planes"]


@pytest.mark.parametrize("flaw", [(1, 1), (1, 6), (9, 1)], ids=["pinhole", "slit", "upright slit"])
@pytest.mark.parametrize("corner", [(200, 200), (201, 203), (120, 257)])
def test_one_small_flaw_in_a_large_blob(flaw, corner, routes):
    """Coarse levels hardly see the flaw, and it holds all that there is to solve."""
    mask = zoo((400, 410))["blob"]
    at = np.s_[corner[0] : corner[0] + flaw[0], corner[1] : corner[1] + flaw[1]]
    mask[at], target = False, np.zeros(mask.shape, np.uint8)
    target[at] = 255
    exact, _ = reference.clone(target * 0, target, mask)
    for dtype in ("uint8", "uint16", "float32"):
        full = reference.white(dtype)
        scaled = (target // 255).astype(dtype) * full
        result = seamless_clone(scaled * 0, scaled, mask)
        reference.assert_meets(result, (exact / 255 * full, full))
        assert routes()[0] == "planes"


@pytest.mark.parametrize("seed", range(12))
def test_the_stopping_rule_on_smooth_errors(seed, no_patches, routes):
    """Smooth errors are the slowest, and free edges and holes slow them further."""
    rng = np.random.default_rng(seed)
    size = tuple(rng.integers(40, 330, 2))
    field = ndimage.gaussian_filter(rng.normal(size=size), rng.choice([12, 40]))
    mask = field > np.quantile(field, rng.choice([0.02, 0.3]))
    mask[[0, *[-1] * (seed % 2)]] = mask[:, [0, *[-1] * (seed % 3 > 0)]] = False
    mask[rng.integers(size[0]), rng.integers(size[1])] = False
    target = ndimage.gaussian_filter(rng.normal(size=size), 25).astype(np.float32)
    for tol in (3e-2, 2e-3, 1e-4):
        result = seamless_clone(target * 0, target, mask, mode="mixed", tol=tol)
        used = target[ndimage.binary_dilation(mask)]
        reference.assert_meets(result, (target.astype(float), np.ptp([*used, 0])), tol)
    assert "planes" in routes()


def test_values_that_are_not_used_may_be_anything(routes):
    (source, target), mask = pair((40, 50, 3), "float32"), zoo((40, 50))["ring"]
    expected = reference.clone(source, target, mask)
    source[20, 25], target[mask] = np.nan, np.inf
    reference.assert_meets(seamless_clone(source, target, mask), expected)
    assert routes() == ["patch"]


@pytest.mark.parametrize(("mode", "bad"), [("normal", 0), ("mixed", 0), ("mixed", 1)])
def test_nan_in_the_last_channel_leaves_the_target_as_it_was(mode, bad):
    images, mask = pair((40, 50, 3), "float32"), zoo((40, 50))["blob"]
    images[bad][20, 25, 2] = np.nan
    before = images[1].copy()
    with pytest.raises(FastpieError, match=r"NaN or infinity at \(row, column\) \(20, 25\)"):
        seamless_clone(*images, mask, mode=mode, out=images[1])
    np.testing.assert_array_equal(images[1], before)


def test_transparent_holes(routes):
    source, target = picture((40, 50, 4), seed=1), picture((60, 60, 3), seed=2)
    mask, opaque = zoo((40, 50))["blob"], zoo((40, 50))["islands"]
    source[..., 3] = 255 * opaque
    expected = reference.clone(source[..., :3], target, mask, (4, 4), "mixed", opaque=opaque)
    reference.assert_meets(seamless_clone(source, target, mask, (4, 4), mode="mixed"), expected)
    assert routes() == ["planes"]


@pytest.mark.parametrize("seed", range(20))
def test_a_patch_is_placed_as_any_mask_is(seed, monkeypatch, routes):
    """The patch's kernel holds a second copy of the reading and placing of a mask."""
    rng = np.random.default_rng(seed)
    source, target = picture((31, 38, 3), seed=seed), picture((50, 44, 3), seed=99)
    blur = ndimage.gaussian_filter(zoo((31, 38))["blob"] * 255.0, 2).round().astype(np.uint8)
    mask = [blur, blur > 100, (blur > 200) * np.uint8(3), None][seed % 4]
    offset = rng.integers(-1, 7, 2) if mask is None else rng.integers(-14, 30, 2)
    arguments, mode = (source, target, mask, offset), MODES[seed % 3]
    as_patch = seamless_clone(*arguments, mode=mode)
    monkeypatch.setattr(render, "is_patch", lambda *_: False)
    np.testing.assert_array_equal(as_patch, seamless_clone(*arguments, mode=mode))
    assert routes() == ["patch", "planes"]


@pytest.mark.parametrize("size", [(1, 1), (2, 5), (7, 1), (16, 11), (47, 60), (200, 3), (3, 200)])
def test_rectangles(size, routes):
    for mode, channels, margin in zip(MODES * 2, [3, 3, 1, 2, 4, 3], [1, 0] * 3, strict=True):
        mask = np.pad(np.ones(size, bool), margin)
        source = picture((*mask.shape, channels), seed=1)
        target = picture((size[0] + 9, size[1] + 8, channels), seed=2)
        result = seamless_clone(source, target, mask, (2, 1), mode=mode, alpha=False)
        # A direct solve is far within the default tolerance, which cycles are not.
        reference.assert_meets(result, reference.clone(source, target, mask, (2, 1), mode), 1e-4)
    assert set(routes()) == {"patch"}


@pytest.mark.parametrize("size", [(LARGEST_SIDE, LARGEST_SIDE), (129, LARGEST_SIDE - 1)])
def test_rounding_in_a_rectangle_stays_within_the_tolerance(size, routes):
    """Where a texture repeats, rounding errors add up."""
    random, mask = np.random.default_rng(0), np.pad(np.ones(size, bool), 1)
    for period in itertools.product([1, 2, 3, 200], repeat=2):
        tile = random.permutation(np.resize(np.uint8([1, 254]), math.prod(period))).reshape(period)
        target = np.tile(tile, (202, 202))[: size[0] + 2, : size[1] + 2].copy()
        assert np.array_equal(seamless_clone(target * 0 + 9, target, mask, mode="mixed"), target)
    assert set(routes()) == {"patch"}


def test_source_may_overlap_the_target_that_is_edited():
    target = picture((40, 50, 3))
    for source, offset in (target[3:30, 4:40], (5, 6)), (target[3:30], (5, 6)):
        expected = reference.clone(source, target, np.ones(source.shape[:2], bool), offset)
        seamless_clone(source, target, offset=offset, out=target)
        reference.assert_meets(target, expected)


def test_transparent_rim_gives_no_differences():
    source, target = picture((12, 14, 4), seed=1), picture((30, 30, 3), seed=2)
    mask = np.pad(np.ones((10, 12), bool), 1)
    source[..., 3] = 255 * mask
    expected = reference.clone(source[..., :3], target, mask, (4, 4), opaque=mask)
    reference.assert_meets(seamless_clone(source, target, offset=(4, 4)), expected)
