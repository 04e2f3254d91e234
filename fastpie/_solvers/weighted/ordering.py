"""The order in which a coarse level's nodes are relaxed, and so that of its edges.

Nodes go in blocks that fit the cache, and within a block colour by colour. Nodes of one colour do
not depend on each other, so the processor can work on many at once.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline, kernel
from ..._runtime.lanes import peek, poke
from .graph import Graph
from .kcycle import Levels, join

_BLOCK = 1024
_STREAMS = 4
_LISTED = 63  # In place of a colour. Coarsened grids need fewer than twenty.


class _Scratch(NamedTuple):
    colour: np.ndarray
    nodes: np.ndarray  # Of one colour and block.
    ends: np.ndarray  # And their edges.
    weights: np.ndarray


def list_edges(graph: Graph, scale: np.ndarray, levels: Levels, level: int) -> None:
    """Write each of a level's edges once into `levels`, scaled to a diagonal of 1."""
    room = np.diff(graph.starts[::_BLOCK], append=graph.starts[-1]).max() + 1
    scratch = _Scratch(
        np.full(scale.size, _LISTED - 1, np.uint8),
        np.empty(_BLOCK, np.int64),
        np.empty(room, np.int64),
        np.empty(room),
    )
    _list_edges(graph, scale, levels, level, scratch)


@inline
def _colour_block(graph: Graph, colour: np.ndarray, first: int, end: int) -> int:
    """Give each node the first colour that no neighbour has, and return how many there are."""
    colours = 0
    for node in range(first, end):
        taken = 0
        for link in range(peek(graph.starts, node), peek(graph.starts, node + 1)):
            taken |= 1 << peek(colour, peek(graph.targets, link))
        own = 0
        while taken >> own & 1 and own < _LISTED - 2:
            own += 1
        poke(colour, node, own)
        colours = max(colours, own + 1)
    return colours


@kernel
def _list_edges(
    graph: Graph, scale: np.ndarray, levels: Levels, level: int, scratch: _Scratch
) -> None:
    colour, nodes, ends, weights = scratch
    base, written = peek(levels.node_starts, level), peek(levels.edge_starts, level)
    for first in range(0, colour.size, _BLOCK):
        end = min(first + _BLOCK, colour.size)
        for own in range(_colour_block(graph, colour, first, end)):
            # Both lists write every entry and count the wanted ones, which takes no branch.
            members = count = 0
            for node in range(first, end):
                poke(nodes, members, node)
                members += peek(colour, node) == own
            for member in range(members):
                node = peek(nodes, member)
                poke(colour, node, _LISTED)
                for link in range(peek(graph.starts, node), peek(graph.starts, node + 1)):
                    other, weight = peek(graph.targets, link), peek(graph.weights, link)
                    poke(ends, count, join(base + node, base + other))
                    poke(weights, count, weight * peek(scale, node) * peek(scale, other))
                    count += peek(colour, other) != _LISTED
            # Edges in a row that add to one node would wait for each other, so shuffle them.
            length = count // _STREAMS
            for k in range(count):
                edge = k // _STREAMS + k % _STREAMS * length if k < _STREAMS * length else k
                poke(levels.ends, written + k, peek(ends, edge))
                poke(levels.weights, written + k, peek(weights, edge))
            written += count
