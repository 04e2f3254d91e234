"""The next coarser graph, PᵀAP: a node for each aggregate, with the weights that cross added up."""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import kernel
from ..._runtime.lanes import peek, poke
from .aggregate import END, Aggregates
from .graph import Graph, follow, links


class Coarsening(NamedTuple):
    graph: Graph  # Its node 0 has no links and no sink, and stands for all that are left out.
    parent: np.ndarray  # The coarse node of each fine one.
    heaviest: np.ndarray  # For each coarse node, the member with the largest diagonal.
    mass: np.ndarray  # And the sum of its members' diagonals.


def coarsen(fine: Graph, aggregates: Aggregates, link_count: int) -> Coarsening:
    """`aggregates` is used up. The fine graph has at most `link_count` links."""
    roots = np.empty(fine.sink.size + 1, np.int32)
    size, merged = _number(aggregates.root, roots)
    room = link_count - 2 * merged  # Each merge has taken a link from both of its ends.
    graph = Graph(
        np.zeros(size + 1, np.int64), np.empty(room, np.int32), np.empty(room), np.zeros(size)
    )
    coarse = Coarsening(graph, aggregates.root, np.zeros(size, np.int32), np.zeros(size))
    _add_up(fine, roots, aggregates.following, coarse, np.full(size, -1, np.int64))
    used = graph.starts[-1]
    graph = graph._replace(targets=graph.targets[:used], weights=graph.weights[:used])
    return coarse._replace(graph=graph)


@kernel
def _number(parent: np.ndarray, roots: np.ndarray) -> tuple[int, int]:
    """Turn each node's root into the number of its aggregate."""
    size, merged = 1, 0
    for node in range(parent.size):
        root = peek(parent, node)
        if root < 0:
            poke(parent, node, 0)
        elif root == node:
            poke(roots, size, node)
            poke(parent, node, size)
            size += 1
        else:
            poke(parent, node, -root - 1)
            merged += 1
    for node in range(parent.size):
        if peek(parent, node) < 0:
            poke(parent, node, peek(parent, -peek(parent, node) - 1))
    return size, merged


@kernel
def _add_up(
    fine: Graph, roots: np.ndarray, following: np.ndarray, coarse: Coarsening, latest: np.ndarray
) -> None:
    """`latest` keeps the last link that was made to each coarse node."""
    graph, count = coarse.graph, 0
    for number in range(1, latest.size):
        first, node = count, peek(roots, number)
        sink = mass = most = 0.0
        while node != END:
            diagonal = peek(fine.sink, node)
            sink += diagonal
            for link in links(fine, node):
                other, weight = follow(fine, node, link)
                target = peek(coarse.parent, other)
                diagonal += weight
                if target == number or not weight:
                    continue
                at = peek(latest, target)
                if at >= first:
                    poke(graph.weights, at, peek(graph.weights, at) + weight)
                elif target:
                    poke(latest, target, count)
                    poke(graph.targets, count, target)
                    poke(graph.weights, count, weight)
                    count += 1
                else:
                    sink += weight
            if diagonal > most:
                most = diagonal
                poke(coarse.heaviest, number, node)
            mass += diagonal
            node = peek(following, node)
        poke(graph.starts, number + 1, count)
        poke(graph.sink, number, sink)
        poke(coarse.mass, number, mass)
