"""Coarsens until no links are left, which also finds the connected parts."""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import kernel
from ..._runtime.lanes import peek, poke
from .aggregate import aggregate
from .coarsen import coarsen
from .graph import Graph
from .kcycle import Edges, Levels

# Nodes are relaxed in blocks that fit the cache, and within a block colour by colour.
_BLOCK = 1024
# A level gets two iterations only while its work stays below this share of the last one's.
_SHRINK = 0.75
_PIN = 0.1


class Hierarchy(NamedTuple):
    levels: Levels
    parent: np.ndarray  # For each cell of the lattice, its node on the first level.
    part: np.ndarray  # For each of those nodes, its floating part from 1, or 0 if it has a sink.
    # The most by which the diagonals in an aggregate outweigh what holds it. Rounding grows so.
    stiffness: float


class _Level(NamedTuple):
    edges: Edges
    sink: np.ndarray
    diagonal: np.ndarray
    heaviest: np.ndarray
    mass: np.ndarray


def build_hierarchy(graph: Graph, shape: tuple[int, ...], workers: int) -> Hierarchy:
    """From a lattice's graph. Its `sink` gets a pin in each floating part."""
    fine_sink, fine_links = graph.sink, 2 * np.count_nonzero(graph.weights)
    largest, link_count = 8 if shape[0] > 1 else 4, fine_links
    levels: list[_Level] = []
    parents, mass, stiffness, base = [], np.zeros(0), 1.0, 0
    while link_count or not levels:
        coarse = coarsen(graph, aggregate(graph, largest, None if levels else shape), link_count)
        graph, size = coarse.graph, coarse.mass.size
        link_count = graph.targets.size
        edges = Edges(*(np.empty(link_count // 2, each) for each in "iid"))
        diagonal = graph.sink.copy()
        _list_edges(graph, np.zeros(size, np.uint8), base, edges, diagonal)
        mass = np.bincount(coarse.parent, mass, size) if levels else coarse.mass
        with np.errstate(all="ignore"):
            stiffness = np.max(mass / diagonal, where=diagonal > 0, initial=stiffness)
        levels.append(_Level(edges, graph.sink, diagonal, coarse.heaviest, coarse.mass))
        parents.append(coarse.parent)
        base += size
    parents.append(np.zeros(size, np.int32))
    part = _pin_floating_parts(levels, parents, fine_sink)
    return Hierarchy(_joined(levels, parents[1:], fine_links // 2), parents[0], part, stiffness)


@kernel
def _list_edges(
    graph: Graph, colour: np.ndarray, base: int, edges: Edges, diagonal: np.ndarray
) -> None:
    """Order the nodes so that few in a row depend on each other, and list each edge once."""
    listed, count = 255, 0
    for block in range(0, colour.size, _BLOCK):
        end, colours = min(block + _BLOCK, colour.size), 0
        for node in range(block, end):
            taken, total = 0, 0.0
            for link in range(peek(graph.starts, node), peek(graph.starts, node + 1)):
                other = peek(graph.targets, link)
                taken |= (block <= other < node) << (peek(colour, other) & 7)
                total += peek(graph.weights, link)
            own = 0
            while taken >> own & 1 and own < 7:
                own += 1
            poke(colour, node, own)
            poke(diagonal, node, peek(diagonal, node) + total)
            colours = max(colours, own + 1)
        for own in range(colours):
            for node in range(block, end):
                if peek(colour, node) != own:
                    continue
                poke(colour, node, listed)
                for link in range(peek(graph.starts, node), peek(graph.starts, node + 1)):
                    other = peek(graph.targets, link)
                    if peek(colour, other) != listed:
                        poke(edges.earlier, count, base + node)
                        poke(edges.later, count, base + other)
                        poke(edges.weights, count, peek(graph.weights, link))
                        count += 1


def _pin_floating_parts(
    levels: list[_Level], parents: list[np.ndarray], fine_sink: np.ndarray
) -> np.ndarray:
    """Make A regular with a weak sink at one heavy cell of each part that has none.

    Such a part ends as one node with a diagonal of 0. Its right side sums to 0, so the pin
    carries nothing, and only picks one of the solutions.
    """
    part, count = np.zeros(1, np.int32), 0
    chains = []  # For each level: below each pin, from there to the lattice.
    nodes, pins = np.zeros(0, np.intp), np.zeros(0)
    for level, parent in zip(levels[::-1], parents[:0:-1], strict=True):
        part = part[parent]
        pins = np.minimum(pins, level.diagonal[nodes])
        ended = np.flatnonzero(level.diagonal == 0)[1:]
        part[ended] = np.arange(count + 1, count + 1 + ended.size)
        count += ended.size
        nodes = np.concatenate([nodes, ended])
        pins = np.concatenate([pins, level.mass[ended]])
        chains.append(nodes)
        nodes = level.heaviest[nodes]
    pins *= _PIN
    fine_sink[nodes] = pins
    for level, nodes in zip(levels[::-1], chains, strict=True):
        level.sink[nodes] += pins[: nodes.size]
        level.diagonal[nodes] += pins[: nodes.size]
    return part


def _joined(levels: list[_Level], parents: list[np.ndarray], fine_edges: int) -> Levels:
    nodes = np.cumsum([0, *(level.sink.size for level in levels)], dtype=np.int64)
    edges = np.cumsum([0, *(level.edges.weights.size for level in levels)], dtype=np.int64)
    twice, visits = np.zeros(len(levels), np.uint8), 1
    for number, count in enumerate(np.diff(edges)):
        if count and 2 * visits * count <= 2 * fine_edges * _SHRINK ** (number + 1):
            twice[number], visits = True, 2 * visits
    inverse = np.concatenate([level.diagonal for level in levels])
    with np.errstate(over='ignore'):  # A solve then finds its result not finite.
        np.divide(1, inverse, out=inverse, where=inverse > 0)
    return Levels(
        nodes,
        edges,
        twice,
        Edges(*map(np.concatenate, zip(*(level.edges for level in levels), strict=True))),
        np.concatenate([level.sink for level in levels]),
        inverse,
        np.concatenate([each + int(base) for each, base in zip(parents, nodes[1:], strict=True)]),
    )
