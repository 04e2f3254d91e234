"""The passes over the lattice, each over some runs of one colour.

`z` has a value for every cell; the other vectors are packed. A pass writes only to its own
colour and reads only the other, and sums are kept by run, so threads change no result.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.compile import inline, kernel
from ..._runtime.lanes import peek, poke
from .kcycle import OVERCORRECTION
from .lattice import (
    BACK,
    COUNT,
    EAST,
    FRONT,
    NORTH,
    NUMBER,
    PACKED,
    PLAIN,
    RUN_SIZE,
    SOUTH,
    START,
    WEST,
    Stencil,
)

SUM_COUNT = 3
_YES, _NO = np.True_, np.False_  # Not literals, for each of which a loop would be typed anew.


class LatticeVectors(NamedTuple):
    """Conjugate gradients on the black cells."""

    x: np.ndarray
    r: np.ndarray
    p: np.ndarray
    q: np.ndarray  # A p.
    product: np.ndarray  # A z. At other times it is scratch, with room for the red cells.
    sums: np.ndarray


@inline
def _run(runs: np.ndarray, at: int) -> tuple[int, range]:
    """The run's packed places k, and the number that gives their cells when added to 2 k."""
    packed = peek(runs, at + PACKED)
    return peek(runs, at + START) - 2 * packed, range(packed, packed + peek(runs, at + COUNT))


class _Shape(NamedTuple):
    """How the cells of a run meet their neighbours."""

    plain: np.bool_
    deep: np.bool_  # There are three axes.
    steps: tuple[int, int, int, int, int, int]


@inline
def _pull(
    stencil: Stencil, shape: _Shape, z: np.ndarray, cell: int, own: float
) -> tuple[float, float]:
    """The sum of w (z[neighbour] - own), and the sum of w."""
    west, east, north, south, front, back = shape.steps
    w, e = peek(z, cell + west) - own, peek(z, cell + east) - own
    n, s = peek(z, cell + north) - own, peek(z, cell + south) - own
    f = b = 0.0
    if shape.deep:
        f, b = peek(z, cell + front) - own, peek(z, cell + back) - own
    if shape.plain:
        return ((w + e) + (n + s) + (f + b), 6.0) if shape.deep else ((w + e) + (n + s), 4.0)
    weights, size = stencil.weights, z.size
    ww, we = peek(weights, cell + west), peek(weights, cell)
    wn, ws = peek(weights, size + cell + north), peek(weights, size + cell)
    pull, total = (ww * w + we * e) + (wn * n + ws * s), (ww + we) + (wn + ws)
    if shape.deep:
        wf, wb = peek(weights, 2 * size + cell + front), peek(weights, 2 * size + cell)
        pull, total = pull + (wf * f + wb * b), total + (wf + wb)
    return pull, float(total)


@inline
def _over_diagonal(stencil: Stencil, shape: _Shape, cell: int, value: float, total: float) -> float:
    if shape.plain:
        return value * (1 / total)
    # A cell that is no unknown has 0 over 0, and a branch for it would be guessed wrong.
    diagonal = total + peek(stencil.sink, cell)
    return value / (diagonal + (diagonal == 0))


def _pass(body: Callable[..., None]) -> Callable[..., None]:
    """Make a kernel of a loop over one run, with a copy of the loop for each shape."""
    loop = inline(body)

    def over_runs(runs: np.ndarray, stencil: Stencil, z: np.ndarray, vector: Any) -> None:
        for at in range(0, runs.size, RUN_SIZE):
            steps = (
                peek(runs, at + WEST),
                peek(runs, at + EAST),
                peek(runs, at + NORTH),
                peek(runs, at + SOUTH),
                peek(runs, at + FRONT),
                peek(runs, at + BACK),
            )
            plain, deep = peek(runs, at + PLAIN), steps[4]
            if plain and deep:
                loop(runs, at, stencil, _Shape(_YES, _YES, steps), z, vector)
            elif plain:
                loop(runs, at, stencil, _Shape(_YES, _NO, steps), z, vector)
            elif deep:
                loop(runs, at, stencil, _Shape(_NO, _YES, steps), z, vector)
            else:
                loop(runs, at, stencil, _Shape(_NO, _NO, steps), z, vector)

    return kernel(over_runs)


@kernel
def pack(runs: np.ndarray, z: np.ndarray, packed: np.ndarray) -> None:
    for at in range(0, runs.size, RUN_SIZE):
        base, places = _run(runs, at)
        for k in places:
            poke(packed, k, peek(z, base + 2 * k))


@kernel
def unpack(runs: np.ndarray, z: np.ndarray, packed: np.ndarray) -> None:
    for at in range(0, runs.size, RUN_SIZE):
        base, places = _run(runs, at)
        for k in places:
            poke(z, base + 2 * k, peek(packed, k))


@_pass
def relax(
    runs: np.ndarray, at: int, stencil: Stencil, shape: _Shape, z: np.ndarray, b: np.ndarray
) -> None:
    """Solve each cell's own equation. An empty `b` is 0."""
    base, places = _run(runs, at)
    for k in places:
        cell = base + 2 * k
        pull, total = _pull(stencil, shape, z, cell, 0.0)
        pull = pull + peek(b, k) if b.size else pull
        poke(z, cell, _over_diagonal(stencil, shape, cell, pull, total))


@_pass
def relax_from_zero(
    runs: np.ndarray, at: int, stencil: Stencil, shape: _Shape, z: np.ndarray, b: np.ndarray
) -> None:
    base, places = _run(runs, at)
    for k in places:
        cell = base + 2 * k
        total = _pull(stencil, shape, z, cell, 0.0)[1]
        poke(z, cell, _over_diagonal(stencil, shape, cell, peek(b, k), total))


@_pass
def gather(
    runs: np.ndarray, at: int, stencil: Stencil, shape: _Shape, z: np.ndarray, out: np.ndarray
) -> None:
    """The pull of each cell's neighbours: its residual, if both it and its b are 0."""
    base, places = _run(runs, at)
    for k in places:
        poke(out, k, _pull(stencil, shape, z, base + 2 * k, 0.0)[0])


@kernel
def restrict(parent: np.ndarray, residual: np.ndarray, coarse: np.ndarray) -> None:
    """Add each packed cell to its coarse node. Runs share nodes, so this is for one thread."""
    for k in range(parent.size):
        poke(coarse, peek(parent, k), peek(coarse, peek(parent, k)) + peek(residual, k))


@kernel
def prolong(runs: np.ndarray, z: np.ndarray, parent: np.ndarray, coarse: np.ndarray) -> None:
    for at in range(0, runs.size, RUN_SIZE):
        base, places = _run(runs, at)
        for k in places:
            poke(z, base + 2 * k, OVERCORRECTION * peek(coarse, peek(parent, k)))


@_pass
def measure(
    runs: np.ndarray,
    at: int,
    stencil: Stencil,
    shape: _Shape,
    z: np.ndarray,
    vectors: LatticeVectors,
) -> None:
    """Leave A z in `product`, and the run's z·Az, z·Ap and z·r in `sums`."""
    base, places = _run(runs, at)
    energy = shared = gain = 0.0
    for k in places:
        cell = base + 2 * k
        own = peek(z, cell)
        product = -_pull(stencil, shape, z, cell, own)[0]
        if not shape.plain:
            product += peek(stencil.sink, cell) * own
        poke(vectors.product, k, product)
        energy += own * product
        shared += own * peek(vectors.q, k)
        gain += own * peek(vectors.r, k)
    row = peek(runs, at + NUMBER) * SUM_COUNT
    poke(vectors.sums, row, energy)
    poke(vectors.sums, row + 1, shared)
    poke(vectors.sums, row + 2, gain)


@kernel
def advance(
    runs: np.ndarray, z: np.ndarray, vectors: LatticeVectors, turn: float, length: float
) -> tuple[float, float, float]:
    """Step along p = z + turn p. Return the largest magnitudes in z, in p and in x."""
    x, r, p, q, product, _ = vectors
    most_z = most_p = most_x = 0.0
    for at in range(0, runs.size, RUN_SIZE):
        base, places = _run(runs, at)
        for k in places:
            own = peek(z, base + 2 * k)
            direction, pull = own + turn * peek(p, k), peek(product, k) + turn * peek(q, k)
            value = peek(x, k) + length * direction
            poke(p, k, direction)
            poke(q, k, pull)
            poke(x, k, value)
            poke(r, k, peek(r, k) - length * pull)
            most_z, most_p = max(most_z, abs(own)), max(most_p, abs(direction))
            most_x = max(most_x, abs(value))
    return most_z, most_p, most_x
