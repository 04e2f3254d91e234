"""The passes over the lattice, each over some runs of one colour.

`z` has a value for every cell; the other vectors are packed. A pass writes only to its own
colour and reads only the other, and sums are kept by run, so threads change no result.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline, kernel
from ..._runtime.lanes import peek, poke
from .lattice import (
    BACK,
    COUNT,
    EAST,
    FRONT,
    NORTH,
    NUMBER,
    PACKED,
    RUN_SIZE,
    SOUTH,
    START,
    WEST,
    Stencil,
)

SUM_COUNT = 3


class Vectors(NamedTuple):
    """Conjugate gradients on the black cells."""

    x: np.ndarray
    r: np.ndarray
    p: np.ndarray
    q: np.ndarray  # A p.
    product: np.ndarray  # A z.


@inline
def _run(runs: np.ndarray, at: int) -> tuple[int, range]:
    """The run's packed places k, and the number that gives their cells when added to 2 k."""
    packed = peek(runs, at + PACKED)
    return peek(runs, at + START) - 2 * packed, range(packed, packed + peek(runs, at + COUNT))


@inline
def _steps(runs: np.ndarray, at: int) -> tuple[int, ...]:
    return (
        peek(runs, at + WEST),
        peek(runs, at + EAST),
        peek(runs, at + NORTH),
        peek(runs, at + SOUTH),
        peek(runs, at + FRONT),
        peek(runs, at + BACK),
    )


@inline
def _pull(
    stencil: Stencil, steps: tuple[int, ...], z: np.ndarray, cell: int, own: float
) -> tuple[float, float]:
    """The sum of w (z[neighbour] - own), and the diagonal."""
    weights, size = stencil.weights, z.size
    west, east, north, south, front, back = steps
    a, b = peek(weights, cell + west), peek(weights, cell)
    c, d = peek(weights, size + cell + north), peek(weights, size + cell)
    pull = a * (peek(z, cell + west) - own) + b * (peek(z, cell + east) - own)
    pull += c * (peek(z, cell + north) - own) + d * (peek(z, cell + south) - own)
    total = (a + b) + (c + d)
    if front:
        e, f = peek(weights, 2 * size + cell + front), peek(weights, 2 * size + cell)
        pull += e * (peek(z, cell + front) - own) + f * (peek(z, cell + back) - own)
        total += e + f
    return pull, total + peek(stencil.sink, cell)


@inline
def _over(value: float, diagonal: float) -> float:
    return value / diagonal if diagonal else 0.0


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


@kernel
def relax(runs: np.ndarray, stencil: Stencil, z: np.ndarray, b: np.ndarray) -> None:
    """Solve each cell's own equation. An empty `b` is 0."""
    for at in range(0, runs.size, RUN_SIZE):
        (base, places), steps = _run(runs, at), _steps(runs, at)
        for k in places:
            pull, diagonal = _pull(stencil, steps, z, base + 2 * k, 0.0)
            poke(z, base + 2 * k, _over(pull + peek(b, k) if b.size else pull, diagonal))


@kernel
def relax_from_zero(runs: np.ndarray, stencil: Stencil, z: np.ndarray, b: np.ndarray) -> None:
    for at in range(0, runs.size, RUN_SIZE):
        (base, places), steps = _run(runs, at), _steps(runs, at)
        for k in places:
            diagonal = _pull(stencil, steps, z, base + 2 * k, 0.0)[1]
            poke(z, base + 2 * k, _over(peek(b, k), diagonal))


@kernel
def gather(runs: np.ndarray, stencil: Stencil, z: np.ndarray) -> None:
    """Replace each cell by the pull of its neighbours: its residual, if it and its b are 0."""
    for at in range(0, runs.size, RUN_SIZE):
        (base, places), steps = _run(runs, at), _steps(runs, at)
        for k in places:
            poke(z, base + 2 * k, _pull(stencil, steps, z, base + 2 * k, 0.0)[0])


@kernel
def restrict(runs: np.ndarray, z: np.ndarray, parent: np.ndarray, coarse: np.ndarray) -> None:
    """Add each cell to its coarse node. Runs share nodes, so this is for one thread."""
    for at in range(0, runs.size, RUN_SIZE):
        base, places = _run(runs, at)
        for k in places:
            node = peek(parent, base + 2 * k)
            poke(coarse, node, peek(coarse, node) + peek(z, base + 2 * k))


@kernel
def prolong(runs: np.ndarray, z: np.ndarray, parent: np.ndarray, coarse: np.ndarray) -> None:
    for at in range(0, runs.size, RUN_SIZE):
        base, places = _run(runs, at)
        for k in places:
            poke(z, base + 2 * k, peek(coarse, peek(parent, base + 2 * k)))


@kernel
def measure(
    runs: np.ndarray, stencil: Stencil, z: np.ndarray, vectors: Vectors, sums: np.ndarray
) -> None:
    """Leave A z in `vectors.product`, and for each run z·Az, z·Ap and z·r in `sums`."""
    for at in range(0, runs.size, RUN_SIZE):
        (base, places), steps = _run(runs, at), _steps(runs, at)
        energy = shared = gain = 0.0
        for k in places:
            cell = base + 2 * k
            own = peek(z, cell)
            product = peek(stencil.sink, cell) * own - _pull(stencil, steps, z, cell, own)[0]
            poke(vectors.product, k, product)
            energy += own * product
            shared += own * peek(vectors.q, k)
            gain += own * peek(vectors.r, k)
        row = peek(runs, at + NUMBER) * SUM_COUNT
        poke(sums, row, energy)
        poke(sums, row + 1, shared)
        poke(sums, row + 2, gain)


@kernel
def advance(
    runs: np.ndarray, z: np.ndarray, vectors: Vectors, turn: float, length: float
) -> tuple[float, float, float]:
    """Step along p = z + turn p. Return the largest magnitudes in z, in p and in x."""
    x, r, p, q, product = vectors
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
