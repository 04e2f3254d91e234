"""The multigrid's parts against their SciPy twins, and its rate of convergence."""

import numpy as np
import pytest
from scipy import sparse

from fastpie import seamless_clone
from fastpie._inputs.placement import FreeEdges
from fastpie._spans.domain import make_domain
from fastpie._spans.layout import make_grid
from fastpie._spans.multigrid.galerkin import with_coarse_operators
from fastpie._spans.multigrid.solver import Multigrid

from . import reference
from .scenes import MASKS, pair, zoo


def linear_interpolation(size):
    return sparse.csr_array(
        np.maximum(1 - abs(np.arange(size)[:, None] / 2 - np.arange(size // 2 + 1)), 0)
    )


def level_matrix(grid, number, size):
    """The operator that a level's stencils spell, and its interpolation weights."""
    level, (rows, cols) = grid.level(number), np.indices(size).reshape(2, -1)
    kinds = (grid.kinds if number else grid.codes)[level.origin + rows * level.pitch + cols]
    stencils = grid.stencils.reshape(-1, 3, 4)[kinds]
    A = np.zeros((rows.size, size[0] + 2, size[1] + 2))
    for down, right in np.ndindex(3, 3):
        A[range(rows.size), rows + down, cols + right] = stencils[:, down, right]
    return A[:, 1:-1, 1:-1].reshape(rows.size, -1), stencils[:, 1, 3]


@pytest.mark.parametrize("falloff", [None, 2])
@pytest.mark.parametrize("name", MASKS)
def test_coarse_operators_are_galerkins(name, falloff):
    size = (29, 36)
    mask, flat = zoo(size)[name], np.zeros(size)
    domain = make_domain(mask, FreeEdges(True, True, True, True), falloff**-2 if falloff else 0.0)
    grid = with_coarse_operators(make_grid(domain, 4), np.float64, 1)
    A, weights = level_matrix(grid, 0, size)
    expected = reference.system(flat, flat, mask, falloff=falloff)[0].toarray()
    np.testing.assert_allclose(A[mask.ravel()][:, mask.ravel()], expected)
    for number in (1, 2, 3):
        P = weights[:, None] * sparse.kron(*map(linear_interpolation, size)).toarray()
        expected, size = P.T @ A @ P, (size[0] // 2 + 1, size[1] // 2 + 1)
        A, weights = level_matrix(grid, number, size)
        np.testing.assert_allclose(A, expected, atol=1e-12)


@pytest.mark.parametrize("side", [50, 200, 800])
@pytest.mark.parametrize("name", MASKS)
def test_cycles_do_not_grow_with_size(name, side, monkeypatch):
    errors, solve = [], Multigrid.solve
    monkeypatch.setattr(Multigrid, "solve", lambda *given: solve(*given, errors))
    size = (side, side + 9)
    images = np.random.default_rng(0).random((2, *size))
    seamless_clone(*images, zoo(size)[name], mode="mixed", solver="multigrid", workers=1)
    # One entry for each cycle. Eight digits in twelve cycles is a rate of 0.2.
    assert 1 <= len(errors) <= 12 and errors[-1] <= 1e-8


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize("free", [False, True])
def test_rounding_does_not_add_up_over_a_repeating_texture(dtype, free):
    """In average mode, with equal images on the rim, the solution is their mean."""
    tiles = [np.tile(tile, (300, 400, 1)) for tile in pair((4, 3, 3), dtype)]
    mask = np.pad(np.ones((1198, 1198), bool), 1)
    mask[:, 1:] |= free
    source = np.where(mask[..., None], *tiles)
    result = seamless_clone(source, tiles[1], mask, mode="average")
    exact = (source.astype(float) + tiles[1]) / 2
    spread = np.ptp(tiles) if dtype == "float32" else reference.white(dtype)
    reference.assert_meets(result, (exact, spread))
