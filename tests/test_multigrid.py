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

ALL_FREE = FreeEdges(True, True, True, True)


def linear_interpolation(size):
    return sparse.csr_array(
        np.maximum(1 - abs(np.arange(size)[:, None] / 2 - np.arange(size // 2 + 1)), 0)
    )


def level_matrix(grid, number, size):
    """The operator that a level's stencils spell."""
    level, (rows, cols) = grid.level(number), np.indices(size).reshape(2, -1)
    kinds = (grid.kinds if number else grid.codes)[level.origin + rows * level.pitch + cols]
    stencils = grid.stencils.reshape(-1, 3, 4)[kinds]
    A = np.zeros((rows.size, size[0] + 2, size[1] + 2))
    for down, right in np.ndindex(3, 3):
        A[range(rows.size), rows + down, cols + right] = stencils[:, down, right]
    return A[:, 1:-1, 1:-1].reshape(rows.size, -1)


def interpolation(A, size, usual):
    """Bilinear, times a damped Jacobi step on a constant, less what that does to a `usual` cell."""
    dip = A.sum(axis=1) / np.where(A.diagonal() > 0, A.diagonal(), np.inf) - usual
    weights = np.where(dip > 1e-9, 1 - 0.7 * dip, 1).clip(0.2) * (A.diagonal() > 0)
    return weights[:, None] * sparse.kron(*map(linear_interpolation, size)).toarray()


@pytest.mark.parametrize(
    ("name", "falloff"),
    [("blob", None), ("blob", 2), ("speckle", None), ("odd rows", None), ("all but one", 2)],
)
def test_coarse_operators_are_galerkins(name, falloff):
    size, shift = (29, 36), falloff**-2 if falloff else 0.0
    mask, flat = zoo(size)[name], np.zeros(size)
    grid = with_coarse_operators(make_grid(make_domain(mask, ALL_FREE, shift), 4), np.float64, 1)
    A = np.zeros((mask.size, mask.size))
    A[np.ix_(*2 * [mask.ravel()])] = reference.system(flat, flat, mask, falloff=falloff)[
        0
    ].toarray()
    np.testing.assert_allclose(level_matrix(grid, 0, size), A)
    stiffness, mass = np.array([-1, 2, -1.0]), np.array([0, 1, 0.0])  # Of a usual cell, in 1-D.
    for number in (1, 2, 3):
        usual = shift * mass.sum() ** 2 / (2 * stiffness[1] * mass[1] + shift * mass[1] ** 2)
        P = interpolation(A, size, usual)
        A, size = P.T @ A @ P, (size[0] // 2 + 1, size[1] // 2 + 1)
        np.testing.assert_allclose(level_matrix(grid, number, size), A, atol=1e-12)
        hats = np.convolve([0.5, 1, 0.5], [0.5, 1, 0.5])
        stiffness, mass = (np.convolve(hats, each)[1::2] for each in (stiffness, mass))


@pytest.mark.parametrize(
    ("name", "side"),
    [*((name, 130) for name in MASKS), *((name, 800) for name in ("blob", "pinholes", "maze"))],
)
def test_cycles_do_not_grow_with_size(name, side, monkeypatch):
    """On a flat source, mixed mode rebuilds the target. 8 digits in 12 cycles is a rate of 0.2."""
    cycles, solve = [], Multigrid.solve
    monkeypatch.setattr(Multigrid, "solve", lambda *given: solve(*given, cycles))
    target = np.random.default_rng(0).random((side, side + 9))
    mask, flat = zoo(target.shape)[name], np.ones(target.shape)
    result = seamless_clone(flat, target, mask, mode="mixed", solver="multigrid", workers=1)
    assert 1 <= len(cycles) <= 12 and abs(result - target).max() <= 1e-8


@pytest.mark.parametrize(("dtype", "free"), [("uint8", True), ("uint16", False), ("float32", True)])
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
