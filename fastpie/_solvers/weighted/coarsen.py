"""The next coarser graph, PᵀAP: a node for each aggregate, with the weights that cross added up."""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import kernel
from ..._runtime.lanes import peek, poke
from ..._runtime.threads import run_together
from .aggregate import END, Aggregates
from .graph import Graph, follow, links, split

_MOST_THREADS = 4  # Each needs a table of all coarse nodes.


class Coarsening(NamedTuple):
    graph: Graph  # Its node 0 has no links and no sink, and stands for all that are left out.
    parent: np.ndarray  # The coarse node of each fine one.
    heaviest: np.ndarray  # For each coarse node, the member with the largest diagonal.
    mass: np.ndarray  # The sum of its members' diagonals.
    diagonal: np.ndarray  # And its own.


def coarsen(fine: Graph, aggregates: Aggregates, workers: int) -> Coarsening:
    """`aggregates` is used up."""
    roots = np.empty(fine.sink.size + 1, np.int32)
    size = _number(aggregates.root, roots)
    # Until the rows are written, `starts` holds where each begins at the latest.
    starts = np.zeros(size + 1, np.int64)
    _find_parents(fine, aggregates.root, starts)
    room = starts.cumsum(out=starts)[-1]
    graph = Graph(starts, np.empty(room, np.int32), np.empty(room), np.zeros(size))
    coarse = Coarsening(graph, aggregates.root, np.zeros(size, np.int32), *np.zeros((2, size)))
    shares = [
        (first, end, int(starts[first])) for first, end in split(size, min(workers, _MOST_THREADS))
    ]
    lists = Aggregates(roots, aggregates.following)
    ends = run_together(
        _add_up, [(fine, lists, coarse, np.zeros(size, np.int64), s) for s in shares]
    )
    used = ends[0]
    for (first, end, begin), stop in zip(shares[1:], ends[1:], strict=True):  # Close the gaps.
        for array in graph.targets, graph.weights:
            array[used : used + stop - begin] = array[begin:stop]
        starts[first + 1 : end + 1] -= begin - used
        used += stop - begin
    graph = graph._replace(targets=graph.targets[:used], weights=graph.weights[:used])
    return coarse._replace(graph=graph)


@kernel
def _number(root: np.ndarray, roots: np.ndarray) -> int:
    """List the roots, and put -1 - (their number) in their own place."""
    size = 1
    for node in range(root.size):
        own = peek(root, node)
        poke(roots, size, node)
        poke(root, node, -1 - size if own == node else max(own, -1))
        size += own == node
    return size


@kernel
def _find_parents(fine: Graph, parent: np.ndarray, starts: np.ndarray) -> None:
    """Turn what `_number` left into each node's parent, and bound the length of each row."""
    for node in range(parent.size):
        own = peek(parent, node)
        number = -1 - (own if own < 0 else peek(parent, own))
        poke(parent, node, -1 - number)
        row = links(fine, node)
        # A member has joined by a link, which is gone from both of its ends.
        count = row.stop - row.start - 2 * (own >= 0) if number else 0
        poke(starts, number + 1, peek(starts, number + 1) + count)
    for node in range(parent.size):
        poke(parent, node, -1 - peek(parent, node))


@kernel
def _add_up(
    fine: Graph,
    lists: Aggregates,
    coarse: Coarsening,
    latest: np.ndarray,
    share: tuple[int, int, int],
) -> int:
    """Write a range of rows from a given link on, and return where they end.

    `lists` has each coarse node's root. `latest` keeps the end of the last link made to each.
    """
    graph, count = coarse.graph, share[2]
    for number in range(max(share[0], 1), share[1]):
        first, node = count, peek(lists.root, number)
        sink = crossing = mass = most = 0.0
        while node != END:
            diagonal = peek(fine.sink, node)
            sink += diagonal
            for link in links(fine, node):
                other, weight = follow(fine, node, link)
                target = peek(coarse.parent, other)
                diagonal += weight
                if target == number or not weight:
                    continue
                at = peek(latest, target) - 1
                if at >= first:
                    poke(graph.weights, at, peek(graph.weights, at) + weight)
                elif target:
                    poke(graph.targets, count, target)
                    poke(graph.weights, count, weight)
                    count += 1
                    poke(latest, target, count)
                else:
                    sink += weight
                    continue
                crossing += weight
            if diagonal > most:
                most = diagonal
                poke(coarse.heaviest, number, node)
            mass += diagonal
            node = peek(lists.following, node)
        poke(graph.starts, number + 1, count)
        poke(graph.sink, number, sink)
        poke(coarse.mass, number, mass)
        poke(coarse.diagonal, number, sink + crossing)
    return count
