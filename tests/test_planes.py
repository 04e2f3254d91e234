"""The planar solver: its operators, and the clones that it takes."""

import numpy as np
import pytest
from scipy import sparse

from fastpie import FastpieError, seamless_clone
from fastpie._solvers.domain import FreeEdges
from fastpie._solvers.planar import layout
from fastpie._solvers.planar.operators import make_hierarchy

from . import reference
from .scenes import count_set_ups, pair, picture, zoo


@pytest.fixture
def planes_alone(monkeypatch):
    """A failure on planes would pass unseen, since the general path then takes over."""
    calls = count_set_ups(monkeypatch)
    yield
    assert "set_up" not in calls


def coefficient(A, number, place, shape):
    level, (i, j) = layout.level_of(A.table, number), np.indices(shape)
    cells = layout.row_in_vector(level, i) + (j & 1) * level.stride + (j >> 1)
    return A.stencils[A.kinds[cells >> 3] + place + (cells & 7)]


@pytest.mark.parametrize("name", ["blob", "pinholes", "two edges"])
def test_coarse_operators_are_galerkin_products(name):
    mask = zoo((90, 230))[name]
    free = FreeEdges(False, name == "two edges", False, name == "two edges")
    A = make_hierarchy(mask, free)
    padded = np.pad(mask, [(1, 1 - free.bottom), (1, 1 - free.right)])
    matrix = reference.system(padded * 1.0, padded * 1.0, padded)[0]
    shape = mask.shape[0] + 1, mask.shape[1] + 1
    spread = sparse.eye_array(np.prod(shape), format="csr")[np.pad(mask, (1, 0)).ravel()]
    matrix = spread.T @ matrix @ spread
    for number in range(1, 4):
        hats = [abs(np.subtract.outer(np.arange(n), np.arange(0, n + 1, 2))) for n in shape]
        P = sparse.kron(*(sparse.csr_array(np.maximum(1 - each / 2, 0)) for each in hats))
        P = sparse.diags_array(coefficient(A, number - 1, layout.WEIGHT, shape).ravel() * 1.0) @ P
        matrix, shape = P.T @ matrix @ P, (shape[0] // 2 + 1, shape[1] // 2 + 1)
        u = np.random.default_rng(0).random(shape)
        ours = sum(
            coefficient(A, number, layout.STENCIL + 8 * k, shape)
            * np.pad(u, 1)[k // 3 : k // 3 + shape[0], k % 3 : k % 3 + shape[1]]
            for k in range(9)
        )
        np.testing.assert_allclose(ours.ravel(), matrix @ u.ravel(), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "dtype", "mode", "channels"),
    [
        ("blob", "uint8", "mixed", 3),
        ("slits", "float32", "normal", 1),
        ("speckle", "uint16", "average", 2),
        ("one edge", "float32", "mixed", 5),
        ("two edges", "uint8", "normal", 4),
    ],
)
def test_long_rows_and_threads(name, dtype, mode, channels, planes_alone):
    source, target = pair((120, 250, channels), dtype)
    mask, options = zoo((120, 250))[name], {"mode": mode, "alpha": False}
    result = seamless_clone(source, target, mask, workers=3, **options)
    reference.assert_meets(result, reference.clone(source, target, mask, mode=mode))
    assert np.array_equal(result, seamless_clone(source, target, mask, workers=1, **options))


def test_values_that_are_not_used_may_be_anything(planes_alone):
    (source, target), mask = pair((40, 50, 3), "float32"), zoo((40, 50))["ring"]
    expected = reference.clone(source, target, mask)
    source[20, 25], target[mask] = np.nan, np.inf
    reference.assert_meets(seamless_clone(source, target, mask), expected)


@pytest.mark.parametrize(("mode", "bad"), [("normal", 0), ("mixed", 0), ("mixed", 1)])
def test_nan_in_the_last_channel_leaves_the_target_as_it_was(mode, bad):
    images, mask = pair((40, 50, 3), "float32"), zoo((40, 50))["blob"]
    images[bad][20, 25, 2] = np.nan
    before = images[1].copy()
    with pytest.raises(FastpieError, match=r"NaN or infinity at \(row, column\) \(20, 25\)"):
        seamless_clone(*images, mask, mode=mode, out=images[1])
    np.testing.assert_array_equal(images[1], before)


def test_transparent_holes(planes_alone):
    source, target = picture((40, 50, 4), seed=1), picture((60, 60, 3), seed=2)
    mask, opaque = zoo((40, 50))["blob"], zoo((40, 50))["islands"]
    source[..., 3] = 255 * opaque
    expected = reference.clone(source[..., :3], target, mask, (4, 4), "mixed", opaque=opaque)
    reference.assert_meets(seamless_clone(source, target, mask, (4, 4), mode="mixed"), expected)
