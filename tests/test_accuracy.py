"""Every solver meets tol, against the SciPy reference."""

import numpy as np
import pytest
from scipy import fft

from fastpie import seamless_clone

from . import reference
from .scenes import DTYPES, MASKS, MODES, SOLVERS, in_turn, pair, picture, zoo

SIZE = (45, 58)
THIN = [(1, 1), (1, 2), (2, 2), (1, 300), (300, 1), (2, 257), (513, 3)]
OFFSETS = [(row, col) for row in (-13, 6, 30) for col in (-20, 9, 37)]


def check(source, target, mask, offset=(0, 0), solvers=SOLVERS, tol=None, **options):
    expected = reference.clone(source, target, mask, offset, **options)
    outside = ~reference.onto(target.shape, mask, offset)
    for solver in solvers:
        result = seamless_clone(source, target, mask, offset, solver=solver, tol=tol, **options)
        assert result.dtype == target.dtype
        reference.assert_meets(result, expected, tol)
        assert np.array_equal(result[outside], target[outside])


@pytest.mark.parametrize(("name", "dtype", "mode"), in_turn(MASKS, DTYPES, MODES))
def test_every_mask(name, mode, dtype):
    check(*pair((*SIZE, 3), dtype), zoo(SIZE)[name], mode=mode)


@pytest.mark.parametrize(
    ("name", "dtype", "mode"), in_turn(MASKS, ["uint8", "float32"], ["normal", "mixed"])
)
def test_every_mask_with_more_levels(name, mode, dtype):
    size = (170, 259)
    check(*pair(size, dtype), zoo(size)[name], mode=mode, solvers=["auto", "multigrid"])


@pytest.mark.parametrize(
    ("name", "falloff", "mode"),
    in_turn(["blob", "speckle", "three edges", "everything"], [1e-12, 0.3, 5, 1e3], MODES),
)
def test_falloff(name, mode, falloff):
    for dtype in ("uint8", "float32"):
        check(*pair((*SIZE, 3), dtype), zoo(SIZE)[name], mode=mode, falloff=falloff)


@pytest.mark.parametrize("falloff", [1e2, 3e3, 3e4, 1e6, 1e9])
def test_weak_falloff_on_the_whole_target(falloff):
    """The pull fixes only the mean, which is far too slow a mode for the cycles."""
    size, weights = (200, 300), np.tile(np.linspace(0.1, 1, 300), (200, 1))
    source, target = pair(size, "float64")
    for soft in ({}, {"weights": weights}):
        _, b, _, spread = reference.system(source, target, weights > 0, mode="mixed", **soft)
        goal = target + soft.get("weights", 1) * (source - target)
        waves = [2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in size]
        spectrum = fft.dctn(b.reshape(size) + goal / falloff**2)
        spectrum /= np.add.outer(*waves) + falloff**-2
        spectrum[0, 0] = fft.dctn(goal)[0, 0]
        options = {"mode": "mixed", "falloff": falloff, "soft": bool(soft)}
        result = seamless_clone(source, target, weights if soft else None, **options)
        reference.assert_meets(result, (fft.idctn(spectrum), spread))


def test_vast_falloff_on_the_whole_target_keeps_the_mean_of_the_source():
    source, target = pair(SIZE, "float64")
    for solver in SOLVERS:
        result = seamless_clone(source, target, mode="average", falloff=1e30, solver=solver)
        mean = (source + target) / 2
        np.testing.assert_allclose(result, mean - mean.mean() + source.mean(), atol=1e-8)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", ["blob", "everything"])
def test_monochrome(name, mode, dtype):
    check(*pair((*SIZE, 3), dtype), zoo(SIZE)[name], mode=mode, monochrome=True)


@pytest.mark.parametrize(("shape", "dtype", "mode"), in_turn(THIN, DTYPES, MODES))
def test_thin_images(shape, mode, dtype):
    mask = np.ones(shape, bool)
    check(*pair(shape, dtype), mask, mode=mode)
    if mask.size > 1:
        mask[0, 0] = False
        check(*pair(shape, dtype), mask, mode=mode)


@pytest.mark.parametrize(("offset", "dtype", "mode"), in_turn(OFFSETS, DTYPES, MODES))
def test_overhang(offset, mode, dtype):
    source, target = picture((30, 37, 3), dtype, 1), picture((*SIZE, 3), dtype, 2)
    for name in ("blob", "everything"):
        check(source, target, zoo((30, 37))[name], offset, mode=mode)


@pytest.mark.parametrize(
    ("name", "dtype", "mode"), in_turn(["blob", "ring", "everything"], DTYPES, MODES)
)
def test_source_larger_than_target(name, mode, dtype):
    source, target = picture((70, 80, 3), dtype, 1), picture((*SIZE, 3), dtype, 2)
    check(source, target, zoo((70, 80))[name], (-11, -9), mode=mode)


@pytest.mark.parametrize("tol", [1e-1, 1e-3, 1e-5, 1e-7, 1e-11])
@pytest.mark.parametrize("name", ["blob", "slits", "all but one"])
def test_any_tolerance(name, tol):
    check(*pair(SIZE, "float64"), zoo(SIZE)[name], mode="mixed", tol=tol)


@pytest.mark.parametrize(("scale", "bias"), [(1e-20, 0), (1e20, 0), (1, 1000), (-1, 0)])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("mode", MODES)
def test_floats_of_any_size(mode, dtype, scale, bias):
    source, target = (image * scale + bias for image in pair(SIZE, dtype))
    check(source, target, zoo(SIZE)["blob"], mode=mode)


@pytest.mark.parametrize("dtype", DTYPES)
def test_solution_far_larger_than_the_data(dtype):
    """Sawteeth whose rises all win: the guidance adds up to a long slope."""
    top = reference.white(dtype)
    teeth = np.tile([0, 0.5], (60, 150)) * top
    source, target = teeth.astype(dtype), (np.tile([0.4, 0.4, 0], (60, 100)) * top).astype(dtype)
    target[:, 1::2] += target.dtype.type(0.3 * top)
    check(source, target, np.indices(source.shape)[1] > 0, mode="mixed")


@pytest.mark.parametrize("dtype", DTYPES)
def test_flat_images(dtype):
    flat = np.ones(SIZE, dtype)
    for solver in SOLVERS:
        assert np.array_equal(seamless_clone(flat, flat, zoo(SIZE)["blob"], solver=solver), flat)


def test_closed_form():
    """x² - y² is harmonic on the grid too, so a flat source restores it."""
    y, x = np.indices((300, 400)) / 400
    saddle, mask = x * x - y * y, zoo((300, 400))["blob"]
    result = seamless_clone(np.zeros_like(saddle), np.where(mask, 9, saddle), mask)
    np.testing.assert_allclose(result, saddle, atol=1e-8)


@pytest.mark.parametrize("solver", ["auto", "multigrid"])
@pytest.mark.parametrize(
    ("dtype", "side", "tiles", "soft"),
    [("uint16", 252, 25, False), ("float32", 600, 5, False), ("float32", 600, 2, True)],
)
def test_rounding_does_not_add_up_in_a_repeating_texture(dtype, side, tiles, soft, solver):
    """On a flat source, mixed mode keeps every difference of the target, and so the target."""
    mask, random = np.pad(np.full((side - 2, side - 2), 0.7), 1), np.random.default_rng(0)
    mask[1, 1] = 0
    for period in ([(1, 4), (2, 2), (4, 1), (2, 4), (3, 2)] * 5)[:tiles]:
        tile = (random.random(period) * reference.white(dtype)).astype(dtype)
        target = np.tile(tile, (side // period[0], side // period[1]))
        result = seamless_clone(target * 0, target, mask, mode="mixed", soft=soft, solver=solver)
        spread = tile.max() if dtype == "float32" else reference.white(dtype)
        reference.assert_meets(result, (target.astype(float), spread))
