"""The coarse levels: Notay's K-cycle, with symmetric Gauss-Seidel.

Each level is solved by up to two steps of conjugate gradients, which the next one preconditions.
Levels are scaled to A = I - L - U, where L holds the edges from nodes that are relaxed earlier and
U those from later ones. Products run over edges, not rows: rows differ in length, and the
processor would guess wrong where each one ends. Their time goes into loads, so an edge has four.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline, kernel, outline
from ..._runtime.lanes import peek, poke

# Steps between aggregates cost energy that a smooth error has not, so corrections fall short.
OVERCORRECTION = 1.3


class Levels(NamedTuple):
    """All coarse levels, with their nodes numbered through. The last has no edges."""

    node_starts: np.ndarray
    edge_starts: np.ndarray
    twice: np.ndarray  # Whether a level takes a second step.
    ends: np.ndarray  # Of each edge, see `join`. Sorted by when the earlier end is relaxed.
    weights: np.ndarray
    parent: np.ndarray  # With `share`, the one entry of each row of P.
    share: np.ndarray


class GraphWork(NamedTuple):
    b: np.ndarray
    x: np.ndarray
    y: np.ndarray  # Scratch; after a cycle, (I - U) x.
    first: np.ndarray  # Minus the direction of the first step.
    product: np.ndarray  # A times that direction.
    # For each level: that step's length, and its direction's energy, which is 0 until it is taken.
    length: np.ndarray
    energy: np.ndarray


def make_work(levels: Levels, scratch: np.ndarray) -> GraphWork:
    b, x, first, product = np.zeros((4, levels.share.size))
    return GraphWork(b, x, scratch, first, product, *np.zeros((2, levels.twice.size)))


@inline
def join(earlier: int, later: int) -> int:
    return earlier << 32 | later


@inline
def _span(starts: np.ndarray, level: int) -> range:
    return range(peek(starts, level), peek(starts, level + 1))


@inline
def _add(vector: np.ndarray, node: int, value: float) -> None:
    poke(vector, node, peek(vector, node) + value)


@outline
def _add_lower(levels: Levels, level: int, out: np.ndarray, x: np.ndarray) -> None:
    """out += L x. If they are one array, that solves with I - L."""
    for edge in _span(levels.edge_starts, level):
        ends = peek(levels.ends, edge)
        _add(out, ends & 0xFFFFFFFF, peek(levels.weights, edge) * peek(x, ends >> 32))


@outline
def _add_upper(levels: Levels, level: int, out: np.ndarray, x: np.ndarray) -> None:
    """out += U x. If they are one array, that solves with I - U."""
    first, end = peek(levels.edge_starts, level), peek(levels.edge_starts, level + 1)
    for edge in range(end - 1, first - 1, -1):
        ends = peek(levels.ends, edge)
        _add(out, ends >> 32, peek(levels.weights, edge) * peek(x, ends & 0xFFFFFFFF))


@inline
def _descend(levels: Levels, work: GraphWork, level: int) -> None:
    """Relax forward from 0, and restrict the residual, which is then U x."""
    b, x, y = work.b, work.x, work.y
    for i in _span(levels.node_starts, level):
        poke(x, i, peek(b, i))
        poke(y, i, 0.0)
    if level + 1 < levels.twice.size:
        _add_lower(levels, level, x, x)
        _add_upper(levels, level, y, x)
        for i in _span(levels.node_starts, level + 1):
            poke(b, i, 0.0)
        for i in _span(levels.node_starts, level):
            _add(b, peek(levels.parent, i), peek(levels.share, i) * peek(y, i))


@inline
def _ascend(levels: Levels, work: GraphWork, level: int) -> None:
    """Correct by e and relax backward: (I - U) x' = b + L (x + e), which is x + L e."""
    x, y = work.x, work.y
    for i in _span(levels.node_starts, level):
        poke(y, i, OVERCORRECTION * peek(levels.share, i) * peek(x, peek(levels.parent, i)))
    _add_lower(levels, level, x, y)
    for i in _span(levels.node_starts, level):
        poke(y, i, peek(x, i))
    _add_upper(levels, level, x, x)


@inline
def _first_step(levels: Levels, work: GraphWork, level: int) -> bool:
    """Step along `x`. If a second step is to follow, leave the residual in `b` and say so."""
    b, x, y, product = work.b, work.x, work.y, work.product
    energy = gain = 0.0
    for i in _span(levels.node_starts, level):
        value = peek(x, i)
        energy, gain = energy + value * (2 * peek(y, i) - value), gain + value * peek(b, i)
    length = gain / energy if energy > 0 else 1.0
    if not (energy > 0 and peek(levels.twice, level)):
        for i in _span(levels.node_starts, level):
            poke(x, i, length * peek(x, i))
        return False
    for i in _span(levels.node_starts, level):
        poke(work.first, i, -peek(x, i))
        poke(product, i, peek(y, i))
    _add_lower(levels, level, product, work.first)
    for i in _span(levels.node_starts, level):
        _add(b, i, -length * peek(product, i))
    poke(work.length, level, length)
    poke(work.energy, level, energy)
    return True


@inline
def _second_step(levels: Levels, work: GraphWork, level: int) -> None:
    """Leave in `x` the best combination of the two directions."""
    x = work.x
    energy = shared = gain = 0.0
    for i in _span(levels.node_starts, level):
        value = peek(x, i)
        energy += value * (2 * peek(work.y, i) - value)
        shared += value * peek(work.product, i)
        gain += value * peek(work.b, i)
    overlap = shared / peek(work.energy, level)
    new = energy - overlap * shared
    length = gain / new if new > 1e-6 * abs(energy) else 0.0
    first_length = peek(work.length, level) - length * overlap
    for i in _span(levels.node_starts, level):
        poke(x, i, length * peek(x, i) - first_length * peek(work.first, i))
    poke(work.energy, level, 0.0)


@kernel
def k_cycle(levels: Levels, work: GraphWork) -> None:
    """Solve the first level roughly, from `b` into `x`. A loop, as kernels cannot recurse."""
    level, last = 0, levels.twice.size - 1
    while level >= 0:
        for finer in range(level, last + 1):
            _descend(levels, work, finer)
        level = last - 1
        while level >= 0:
            _ascend(levels, work, level)
            if peek(work.energy, level):
                _second_step(levels, work, level)
            elif _first_step(levels, work, level):
                break
            level -= 1
