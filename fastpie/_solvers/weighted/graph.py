"""A level as the set-up sees it: nodes with a sink each, and weighted links between them."""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline
from ..._runtime.lanes import peek

_NODES_PER_THREAD = 15_000


class Graph(NamedTuple):
    """Compressed sparse rows, with each link listed at both of its ends.

    A lattice would take six times its memory that way. So it has one row for each kind of cell,
    whose `targets` and `slots` count from the cell. Other graphs have no `kinds` and no `slots`.
    """

    starts: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    sink: np.ndarray
    kinds: np.ndarray = np.zeros(0, np.uint8)
    slots: np.ndarray = np.zeros(0, np.int64)  # Where each link's weight is.


def split(count: int, workers: int, nodes_in_each: int = 1) -> list[tuple[int, int]]:
    """Equal ranges, one for each thread that is worth using."""
    parts = max(min(workers, count * nodes_in_each // _NODES_PER_THREAD), 1)
    return [(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


@inline
def links(graph: Graph, node: int) -> range:
    row = peek(graph.kinds, node) if graph.kinds.size else node
    return range(peek(graph.starts, row), peek(graph.starts, row + 1))


@inline
def follow(graph: Graph, node: int, link: int) -> tuple[int, float]:
    """The node at the other end, and the weight; in a lattice that may be 0."""
    target, slot = peek(graph.targets, link), link
    if graph.kinds.size:
        target, slot = node + target, node + peek(graph.slots, link)
    return target, float(peek(graph.weights, slot))
