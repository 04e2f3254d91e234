"""Solving only in bands along the rim stays within tol, however harsh the rim."""

import numpy as np
import pytest
from scipy import fft, ndimage

from fastpie import Region, seamless_clone
from fastpie._spans import choose
from fastpie._spans.multigrid.solver import Multigrid

from . import reference
from .scenes import BOUNDS_CHECKED, MASKS, pair, zoo


@pytest.fixture
def solutions(monkeypatch):
    found, solve = [], Multigrid.solve
    monkeypatch.setattr(Multigrid, "solve", lambda *given: found.append(solve(*given)) or found[-1])
    return found


@pytest.fixture
def always_bands(monkeypatch):
    monkeypatch.setattr(choose, "bands_pay_from", lambda tolerance: 0)
    monkeypatch.setattr("fastpie._routes.choose._plan_planes", lambda *_: "a test rules them out")
    monkeypatch.setattr("fastpie._routes.render.is_patch", lambda *_: False)


def harsh(size, dtype):
    """Noise, a single step and blocks, in black and white. The source is the opposite."""
    rows, cols = np.indices(size)
    noise = np.random.default_rng(0).random(size) > 0.5
    white = np.dstack([noise, cols > size[1] // 2, (rows // 13 + cols // 17) % 2 > 0])
    return [(each * reference.white(dtype)).astype(dtype) for each in (~white, white)]


def masks(size):
    named, noise = zoo(size), np.random.default_rng(1).random(size)
    hole = np.hypot(*(np.indices(size) - 200)) < 30
    return named | {"holes": named["blob"] & (noise > 3e-5) & ~hole, "free holes": noise > 5e-5}


@pytest.mark.parametrize(
    "name", ["blob", "pinholes", "holes", "free holes", "one edge", "three edges", "four edges"]
)
def test_harsh_rims(name, solutions, always_bands):
    size = (720, 560) if name == "one edge" else (430, 471)
    images, mask = harsh(size, "float64"), masks(size)[name]
    expected = reference.clone(*images, mask)
    reference.assert_meets(seamless_clone(*images, mask, tol=2e-3), expected, 2e-3)
    result = seamless_clone(*harsh(size, "uint8"), mask)
    reference.assert_meets(result, (expected[0] * 255, 255))
    assert [solution.banded > 0 for solution in solutions] == [True, True]


@pytest.mark.parametrize("name", MASKS)
def test_every_mask(name, always_bands):
    size = (150, 201)
    other = [("uint16", None), ("float32", None), ("uint8", 12)][MASKS.index(name) % 3]
    for dtype, falloff in ("uint8", None), other:
        arguments = (*harsh(size, dtype), zoo(size)[name])
        result = seamless_clone(*arguments, falloff=falloff)
        reference.assert_meets(result, reference.clone(*arguments, falloff=falloff))


@pytest.mark.parametrize("seed", range(15))
def test_random_masks_and_layouts(seed, always_bands):
    rng = np.random.default_rng(seed)
    size = tuple(rng.integers(60, 260, 2))
    field = ndimage.gaussian_filter(rng.random(size), rng.choice([8, 30]))
    mask, channels = field > np.quantile(field, rng.choice([0.01, 0.3])), rng.integers(1, 7)
    images = pair((*size, channels), "uint8" if BOUNDS_CHECKED else "float32")
    result = seamless_clone(*images, mask, tol=(tol := rng.choice([1e-2, 1e-3])), alpha=False)
    reference.assert_meets(result, reference.clone(*images, mask), tol)


@pytest.mark.parametrize(
    ("band", "side", "falloff"),
    [(6, 118, None), (6, 118, 20), (9, 118, None), (25, 200, None), (53, 270, None)],
)
def test_worst_case_over_all_rim_values(band, side, falloff, always_bands, solutions, monkeypatch):
    """The error is linear in the rim's values, so its worst case sums that of each rim pixel."""
    monkeypatch.setattr(choose, "band_width", lambda tolerance: band)
    mask = np.pad(np.ones((side, side + 5), bool), 1)
    mask[60, :50] = mask[25, 90] = False
    rim, region = np.argwhere(ndimage.binary_dilation(mask) & ~mask), Region(mask)
    A = reference.system(mask * 0.0, mask * 0.0, mask, falloff=falloff)[0]
    worst, step = np.zeros(A.shape[0]), 1 if band < 10 else 5  # A long rim is sampled.
    for some in np.array_split(rim[::step], len(rim) // step // 16):
        impulses = np.zeros((*mask.shape, len(some)))
        impulses[some[:, 0], some[:, 1], range(len(some))] = 1
        b = sum(np.roll(impulses, shift, axis)[mask] for shift in (-1, 1) for axis in (0, 1))
        result = seamless_clone(impulses * 0, impulses, region, tol=1e-9, falloff=falloff)
        worst += step * abs(result[mask] - reference.solve(A, b)).sum(axis=1)
        assert solutions.pop().banded >= 2
        solutions.clear()
    assert worst.max() < band**-3


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_large_square_against_a_sine_transform(dtype, solutions, always_bands):
    source, target = harsh((2048, 2048), dtype)
    gap = target - source.astype(float)
    gap[1:-1, 1:-1] = 0
    b = gap[:-2, 1:-1] + gap[2:, 1:-1] + gap[1:-1, :-2] + gap[1:-1, 2:]
    waves = 2 - 2 * np.cos(np.pi * np.arange(1, 2047) / 2047)
    spectrum = fft.dstn(b, 1, axes=(0, 1)) / np.add.outer(waves, waves)[..., None]
    gap[1:-1, 1:-1] = fft.idstn(spectrum, 1, axes=(0, 1))
    result = seamless_clone(source, target, np.pad(np.ones((2046, 2046), bool), 1))
    reference.assert_meets(result, (source + gap, reference.white(dtype)))
    assert solutions[0].banded


def test_large_blob_against_a_closed_form(solutions):
    """Each wave is harmonic on the grid, and dies away from the mask's flat top at its own pace."""
    (rows, cols), mask = np.indices((2048, 2048)), masks((2048, 2048))["holes"]
    mask[:500] = False
    exact = sum(
        np.cos(k * cols) * np.exp(-np.arccosh(2 - np.cos(k)) * np.maximum(rows - 499, 0))
        for k in (3, 0.7, 0.1, 0.02, 0.003)
    )
    rim = ndimage.binary_dilation(mask) & ~mask
    for tol in (2e-3, 1e-4):
        result = seamless_clone(exact * 0, np.where(mask, 9, exact), mask, tol=tol)
        reference.assert_meets(result, (exact, np.ptp(exact[rim])), tol)
        assert solutions.pop().banded


def test_storage_follows_the_perimeter(solutions, always_bands):
    for side in (600, 2400):
        flat = np.zeros((side, side, 2), np.uint8)
        seamless_clone(flat, flat, zoo((side // 4, side // 4))["blob"].repeat(4, 0).repeat(4, 1))
    assert solutions[1].u.size < 5 * solutions[0].u.size


@pytest.mark.parametrize("mode", ["normal", "mixed"])
def test_far_islands_store_nothing_between_them(mode, solutions):
    flat = np.zeros((2000, 2000), np.uint8)
    mask = flat.copy()
    mask[5:55, 5:55] = mask[-55:-5, -55:-5] = 1
    seamless_clone(flat, flat, mask, mode=mode)
    assert solutions[0].u.size / 4 < 2 * mask.sum()
