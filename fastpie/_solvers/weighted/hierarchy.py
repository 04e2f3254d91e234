"""Coarsens until no links are left, which also finds the connected parts."""

from typing import NamedTuple

import numpy as np

from ..._runtime.threads import run_together
from .aggregate import aggregate
from .coarsen import Coarsening, coarsen
from .graph import Graph
from .kcycle import Levels
from .ordering import list_edges

_EDGES_WORTH_A_THREAD = 50_000
# Level l takes two steps only while all its visits cost less than twice this to the power of l,
# against a pass over the lattice. So the work stays linear however slowly the levels shrink.
_SHRINK = 0.75
_PIN = 0.1  # Of the least diagonal above the pinned cell.


class GraphHierarchy(NamedTuple):
    levels: Levels
    parent: np.ndarray  # For each cell of the lattice, its node on the first level.
    scale: np.ndarray  # For each of those nodes, one over the root of its diagonal.
    part: np.ndarray  # And its floating part, counted from 1; or 0 if its part has a sink.
    # The most by which the diagonals in an aggregate outweigh what holds it. Rounding grows so.
    stiffness: float


def build_hierarchy(fine: Graph, shape: tuple[int, ...], workers: int) -> GraphHierarchy:
    """From a lattice's graph. Its `sink` gets a pin in each floating part."""
    fine_edges, block = int(np.count_nonzero(fine.weights)), 8 if shape[0] > 1 else 4
    steps = [coarsen(fine, aggregate(fine, block, workers, shape), workers)]
    while (graph := steps[-1].graph).targets.size:
        # Eight nodes at the second step cost hardly an iteration, and halve all that is coarser.
        largest = 8 if len(steps) == 1 else block
        steps.append(coarsen(graph, aggregate(graph, largest, workers), workers))
    parents = [step.parent for step in steps[1:]] + [np.zeros(graph.sink.size, np.int32)]
    with np.errstate(all="ignore"):  # With weights near 1e-308 a solve finds its result not finite.
        stiffness = _stiffness(steps)
        part = _pin_floating_parts(steps, parents, fine.sink)
        scales = [np.where(step.diagonal > 0, 1 / np.sqrt(step.diagonal), 0) for step in steps]
        levels = _join_levels(steps, parents, scales, fine_edges, workers)
    return GraphHierarchy(levels, steps[0].parent, scales[0], part, stiffness)


def _stiffness(steps: list[Coarsening]) -> float:
    stiffness, mass = 1.0, steps[0].mass
    for number, step in enumerate(steps):
        if number:
            mass = np.bincount(step.parent, mass, step.mass.size)
        stiffness = np.max(mass / step.diagonal, where=step.diagonal > 0, initial=stiffness)
    return float(stiffness)


def _pin_floating_parts(
    steps: list[Coarsening], parents: list[np.ndarray], fine_sink: np.ndarray
) -> np.ndarray:
    """Make A regular with a weak sink at one heavy cell of each part that has none.

    Such a part ends as one node with a diagonal of 0. Its right side sums to 0, so the pin
    carries nothing, and only picks one of the solutions. Return the first level's parts.
    """
    part, nodes, pins = np.zeros(1, np.int32), np.zeros(0, np.intp), np.zeros(0)
    above = []  # For each level from the last, the nodes above the pins that are known by then.
    for step, parent in zip(steps[::-1], parents[::-1], strict=True):
        ended = np.flatnonzero(step.diagonal == 0)[1:]
        part = part.take(parent)
        part[ended] = np.arange(ended.size) + nodes.size + 1
        pins = np.concatenate([np.minimum(pins, step.diagonal[nodes]), step.mass[ended]])
        above.append(np.concatenate([nodes, ended]))
        nodes = step.heaviest[above[-1]]
    fine_sink[nodes] = _PIN * pins
    for step, nodes in zip(steps[::-1], above, strict=True):
        step.diagonal[nodes] += _PIN * pins[: nodes.size]
    return part


def _join_levels(
    steps: list[Coarsening],
    parents: list[np.ndarray],
    scales: list[np.ndarray],
    fine_edges: int,
    workers: int,
) -> Levels:
    counts = [step.graph.targets.size // 2 for step in steps]
    nodes = np.cumsum([0, *(scale.size for scale in scales)], dtype=np.int64)
    edges = np.cumsum([0, *counts], dtype=np.int64)
    twice, visits = np.zeros(len(steps), np.uint8), 1
    for number, count in enumerate(counts):
        if 0 < visits * count <= fine_edges * _SHRINK ** (number + 1):
            twice[number], visits = True, 2 * visits
    levels = Levels(
        nodes,
        edges,
        twice,
        np.empty(edges[-1], np.int64),
        np.empty(edges[-1]),
        np.zeros(nodes[-1], np.int32),
        np.zeros(nodes[-1]),
    )

    def fill(numbers: range) -> None:
        for n in numbers:
            list_edges(steps[n].graph, scales[n], levels, n)
            own = slice(nodes[n], nodes[n + 1])
            levels.parent[own] = parents[n] + int(nodes[n + 1])
            levels.share[own] = scales[n + 1].take(parents[n]) * np.sqrt(steps[n].diagonal)

    numbers = range(len(steps) - 1)
    threaded = workers > 1 and edges[-1] > _EDGES_WORTH_A_THREAD
    run_together(fill, [(numbers[:1],), (numbers[1:],)] if threaded else [(numbers,)])
    return levels
