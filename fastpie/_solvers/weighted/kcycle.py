"""The coarse levels: Notay's K-cycle, with symmetric Gauss-Seidel.

Each level is solved by up to two steps of conjugate gradients, which the next one preconditions.
Every loop runs over edges, not rows: rows differ in length, and the processor would guess wrong
where each one ends.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline, kernel
from ..._runtime.lanes import peek, poke

# Steps between aggregates cost energy that a smooth error has not, so corrections fall short.
OVERCORRECTION = 1.3


class Edges(NamedTuple):
    """Each edge once, sorted by when Gauss-Seidel relaxes the earlier of its two nodes."""

    earlier: np.ndarray
    later: np.ndarray
    weights: np.ndarray


class Levels(NamedTuple):
    """All coarse levels, with their nodes numbered through. The last has no edges."""

    node_starts: np.ndarray
    edge_starts: np.ndarray
    twice: np.ndarray  # Whether a level takes a second step.
    edges: Edges
    sink: np.ndarray
    inverse: np.ndarray  # Of the diagonal.
    parent: np.ndarray


class Work(NamedTuple):
    b: np.ndarray
    x: np.ndarray
    first: np.ndarray  # The direction of the first step.
    # For each level: that step's length, and its direction's energy, which is 0 until it is taken.
    length: np.ndarray
    energy: np.ndarray


def make_work(levels: Levels) -> Work:
    return Work(*np.zeros((3, levels.sink.size)), *np.zeros((2, levels.twice.size)))


@inline
def _span(starts: np.ndarray, level: int) -> range:
    return range(peek(starts, level), peek(starts, level + 1))


@inline
def _add(vector: np.ndarray, node: int, value: float) -> None:
    poke(vector, node, peek(vector, node) + value)


@inline
def _edge(edges: Edges, number: int) -> tuple[int, int, float]:
    return peek(edges.earlier, number), peek(edges.later, number), peek(edges.weights, number)


@inline
def _descend(levels: Levels, work: Work, level: int) -> None:
    """Relax forward from 0. The residual is then what each node's later neighbours pull."""
    b, x, inverse = work.b, work.x, levels.inverse
    for i in _span(levels.node_starts, level):
        poke(x, i, peek(b, i) * peek(inverse, i))
    if level + 1 == levels.twice.size:
        return
    for edge in _span(levels.edge_starts, level):
        i, j, weight = _edge(levels.edges, edge)
        _add(x, j, weight * peek(inverse, j) * peek(x, i))
    for i in _span(levels.node_starts, level + 1):
        poke(b, i, 0.0)
    for edge in _span(levels.edge_starts, level):
        i, j, weight = _edge(levels.edges, edge)
        _add(b, peek(levels.parent, i), weight * peek(x, j))


@inline
def _ascend(levels: Levels, work: Work, level: int) -> None:
    """Correct and relax backward. `x` still holds the right side and the earlier nodes' pull."""
    x, inverse = work.x, levels.inverse
    for edge in _span(levels.edge_starts, level):
        i, j, weight = _edge(levels.edges, edge)
        _add(x, j, OVERCORRECTION * weight * peek(inverse, j) * peek(x, peek(levels.parent, i)))
    first, end = peek(levels.edge_starts, level), peek(levels.edge_starts, level + 1)
    for edge in range(end - 1, first - 1, -1):
        i, j, weight = _edge(levels.edges, edge)
        _add(x, i, weight * peek(inverse, i) * peek(x, j))


@inline
def _first_step(levels: Levels, work: Work, level: int) -> bool:
    """Step along `x`. If a second step is to follow, leave the residual in `b` and say so."""
    b, x, first = work.b, work.x, work.first
    energy = gain = 0.0
    for i in _span(levels.node_starts, level):
        value = peek(x, i)
        pull = peek(levels.sink, i) * value
        poke(first, i, value)
        poke(x, i, pull)
        energy, gain = energy + pull * value, gain + peek(b, i) * value
    for edge in _span(levels.edge_starts, level):
        i, j, weight = _edge(levels.edges, edge)
        difference = peek(first, i) - peek(first, j)
        _add(x, i, weight * difference)
        _add(x, j, -weight * difference)
        energy += weight * difference * difference
    length = gain / energy if energy > 0 else 1.0
    if energy > 0 and peek(levels.twice, level):
        for i in _span(levels.node_starts, level):
            _add(b, i, -length * peek(x, i))
        poke(work.length, level, length)
        poke(work.energy, level, energy)
        return True
    for i in _span(levels.node_starts, level):
        poke(x, i, length * peek(first, i))
    return False


@inline
def _second_step(levels: Levels, work: Work, level: int) -> None:
    """Leave in `x` the best combination of the two directions."""
    x, first = work.x, work.first
    energy = shared = gain = 0.0
    for i in _span(levels.node_starts, level):
        pull = peek(levels.sink, i) * peek(x, i)
        energy, shared = energy + pull * peek(x, i), shared + pull * peek(first, i)
        gain += peek(work.b, i) * peek(x, i)
    for edge in _span(levels.edge_starts, level):
        i, j, weight = _edge(levels.edges, edge)
        difference = peek(x, i) - peek(x, j)
        energy += weight * difference * difference
        shared += weight * difference * (peek(first, i) - peek(first, j))
    overlap = shared / peek(work.energy, level)
    new = energy - overlap * shared
    length = gain / new if new > 1e-10 * energy else 0.0
    first_length = peek(work.length, level) - length * overlap
    for i in _span(levels.node_starts, level):
        poke(x, i, first_length * peek(first, i) + length * peek(x, i))
    poke(work.energy, level, 0.0)


@kernel
def k_cycle(levels: Levels, work: Work) -> None:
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
