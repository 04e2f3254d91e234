"""Small 8-bit rectangles, which the sine transform solves."""

import itertools
import math

import numpy as np
import pytest
from scipy import ndimage

from fastpie import seamless_clone
from fastpie._runtime.compile import allocating_kernel
from fastpie._solvers import sine

from . import reference
from .scenes import MODES, count_set_ups, picture

solve_in_place = allocating_kernel(sine.solve_in_place)

SIZES = [(1, 1), (2, 5), (7, 1), (16, 11), (17, 32), (47, 60), (256, 3), (3, 256)]


@pytest.fixture
def no_other_solver(monkeypatch):
    calls = count_set_ups(monkeypatch)
    yield
    assert not calls


@pytest.mark.parametrize("size", SIZES)
def test_against_the_reference(size, no_other_solver):
    for mode, channels, margin in zip(
        MODES * 2, [3, 3, 1, 2, 5, 3], [1, 0, 1, 0, 2, 0], strict=True
    ):
        mask = np.pad(np.ones(size, bool), margin)
        source = picture((*mask.shape, channels), seed=1)
        target = picture((size[0] + 9, size[1] + 8, channels), seed=2)
        result = seamless_clone(source, target, mask, (2, 1), mode=mode)
        reference.assert_meets(result, reference.clone(source, target, mask, (2, 1), mode), 1e-4)


@pytest.mark.parametrize("size", [(256, 256), (255, 256), (129, 200)])
def test_rounding_stays_within_the_tolerance(size):
    """The right side is that of a known texture. Where it repeats, rounding errors add up."""
    random = np.random.default_rng(0)
    for period in itertools.product([1, 2, 3, 256], repeat=2):
        tile = 255 * random.permutation(np.resize([1, -1], math.prod(period))).reshape(period)
        exact = np.pad(tile, ((0, 256), (0, 256)), "wrap")[: size[0], : size[1]]
        b = sine.new_right_side(*size)
        b[: size[0], : size[1]] = -ndimage.laplace(exact, mode="constant")
        solve_in_place(b, *size, 1)
        assert abs(b[: size[0], : size[1]] - exact).max() < 2e-3 * 255


def test_source_may_overlap_the_target_that_is_edited(no_other_solver):
    target = picture((40, 50, 3))
    expected = reference.clone(target[3:30, 4:40], target, np.ones((27, 36), bool), (5, 6))
    seamless_clone(target[3:30, 4:40], target, offset=(5, 6), out=target)
    reference.assert_meets(target, expected)


def test_transparent_rim_gives_no_differences():
    source, target = picture((12, 14, 4), seed=1), picture((30, 30, 3), seed=2)
    mask = np.pad(np.ones((10, 12), bool), 1)
    source[..., 3] = 255 * mask
    expected = reference.clone(source[..., :3], target, mask, (4, 4), opaque=mask)
    reference.assert_meets(seamless_clone(source, target, offset=(4, 4)), expected)
