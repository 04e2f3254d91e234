"""Merges nodes along strong links only, so that no aggregate spans a slit or a weak edge."""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline, kernel
from ..._runtime.lanes import peek, poke
from ..._runtime.threads import run_together
from .graph import Graph, follow, links, split

# A link is strong if it has this share of the strongest link on the weaker of its two sides.
_STRONG = 0.45
# Relaxation alone deals with a node whose sink is this share of its links.
_HELD = 1.0
_MOST_HOPS = 3  # From an aggregate's first node: across a cube, or along a line of four.
_MOST_CANDIDATES = 64

# In place of a root. All bits are set in _FREE alone. Candidate k has _CANDIDATE - k.
_FREE, _LEFT_OUT, _CANDIDATE = -1, -2, -3
END = -1


class Aggregates(NamedTuple):
    """Lists of nodes. The first of each is its root."""

    root: np.ndarray  # Of each node's aggregate; negative for a node that is in none.
    following: np.ndarray  # The next node of the list, or END.


class _Candidates(NamedTuple):
    """The free neighbours of the aggregate that is growing."""

    nodes: np.ndarray
    weights: np.ndarray  # Of all their links to it.
    hops: np.ndarray


def aggregate(
    graph: Graph, largest: int, workers: int, shape: tuple[int, ...] | None = None
) -> Aggregates:
    """Aggregates grow to `largest` nodes. A lattice gives its `shape`, of three axes."""
    size = graph.sink.size
    aggregates = Aggregates(np.empty(size, np.int32), np.full(size, END, np.int32))
    strongest = np.empty(size)
    shares = split(size, workers)
    run_together(_measure, [(graph, strongest, aggregates.root, each) for each in shares])
    if shape is not None:
        shares = split(
            len(starts := _rows_of_blocks(aggregates.root, shape)), workers, 2 * shape[2]
        )
        calls = [(graph, strongest, aggregates, shape, starts[first:end]) for first, end in shares]
        run_together(_merge_blocks, calls)
    candidates = _Candidates(*(np.empty(_MOST_CANDIDATES, each) for each in "qdq"))
    _grow_all(graph, strongest, aggregates, candidates, largest)
    return aggregates


def _rows_of_blocks(root: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Their first cells. Blocks align with the first free cell, which is the corner of a box."""
    corner = np.unravel_index((root == _FREE).argmax(), shape)
    slices, rows = (np.arange(corner[axis] % 2, shape[axis] - 1, 2) for axis in (0, 1))
    lines = (slices[:, None] * shape[1] + rows).ravel() if shape[0] > 1 else rows
    return (lines * shape[2] + corner[2] % 2).astype(np.int64)


@kernel
def _measure(graph: Graph, strongest: np.ndarray, root: np.ndarray, nodes: tuple[int, int]) -> None:
    for node in range(nodes[0], nodes[1]):
        most = total = 0.0
        for link in links(graph, node):
            weight = follow(graph, node, link)[1]
            most, total = max(most, weight), total + weight
        poke(strongest, node, most)
        poke(root, node, _FREE if total and peek(graph.sink, node) < _HELD * total else _LEFT_OUT)


@inline
def _join(aggregates: Aggregates, root: int, node: int) -> None:
    poke(aggregates.root, node, root)
    poke(aggregates.following, node, peek(aggregates.following, root))
    poke(aggregates.following, root, node)


@inline
def _square(graph: Graph, root: np.ndarray, first: int, width: int) -> float:
    """The weakest of the four edges of a lattice's square; 0 unless all its cells are free."""
    weights, below = graph.weights, first + width
    if (
        peek(root, first) & peek(root, first + 1) & peek(root, below) & peek(root, below + 1)
        != _FREE
    ):
        return 0.0
    along = min(peek(weights, first), peek(weights, below))
    across = min(peek(weights, root.size + first), peek(weights, root.size + first + 1))
    return float(min(along, across))


@inline
def _corner(first: int, number: int, shape: tuple[int, int, int]) -> int:
    return first + (number & 1) + ((number >> 1 & 1) + (number >> 2) * shape[1]) * shape[2]


@kernel
def _merge_blocks(
    graph: Graph,
    strongest: np.ndarray,
    aggregates: Aggregates,
    shape: tuple[int, int, int],
    rows: np.ndarray,
) -> None:
    """Take the aligned squares or cubes whose edges are all strong: the best shape, and quick."""
    depth, height, width = shape
    plane, corners = height * width, 8 if depth > 1 else 4
    for row in range(rows.size):
        start = peek(rows, row)
        for first in range(start, start - start % width + width - 1, 2):
            most, least = 0.0, _square(graph, aggregates.root, first, width)
            if least and depth > 1:
                least = min(least, _square(graph, aggregates.root, first + plane, width))
                for number in range(4):
                    slot = 2 * strongest.size + _corner(first, number, shape)
                    least = min(least, float(peek(graph.weights, slot)))
            for number in range(corners if least else 0):
                most = max(most, peek(strongest, _corner(first, number, shape)))
            if least > _STRONG * most:
                after = END
                for number in range(corners - 1, -1, -1):
                    cell = _corner(first, number, shape)
                    poke(aggregates.root, cell, first)
                    poke(aggregates.following, cell, after)
                    after = cell


@inline
def _add_candidates(
    graph: Graph, root: np.ndarray, candidates: _Candidates, count: int, node: int, hops: int
) -> int:
    """List the free neighbours of a new member, and return the length of the list."""
    for link in links(graph, node):
        other, weight = follow(graph, node, link)
        state = peek(root, other)
        if state <= _CANDIDATE:
            at = _CANDIDATE - state
            poke(candidates.weights, at, peek(candidates.weights, at) + weight)
        elif state == _FREE and weight and count < _MOST_CANDIDATES and hops < _MOST_HOPS:
            poke(root, other, _CANDIDATE - count)
            poke(candidates.nodes, count, other)
            poke(candidates.weights, count, weight)
            poke(candidates.hops, count, hops + 1)
            count += 1
    return count


@kernel
def _grow_all(
    graph: Graph,
    strongest: np.ndarray,
    aggregates: Aggregates,
    candidates: _Candidates,
    largest: int,
) -> None:
    """From each free node, add the neighbour with the most weight until none is strong."""
    for root in range(strongest.size):
        if peek(aggregates.root, root) != _FREE:
            continue
        poke(aggregates.root, root, root)
        node, hops, count, most = root, 0, 0, 0.0
        for _ in range(largest - 1):
            count = _add_candidates(graph, aggregates.root, candidates, count, node, hops)
            most, best, heaviest = max(most, peek(strongest, node)), -1, 0.0
            for at in range(count):
                weight = peek(candidates.weights, at)
                # Of near equals the first wins, which is nearer the root.
                if weight > 1.1 * heaviest:
                    scale = min(most, peek(strongest, peek(candidates.nodes, at)))
                    if weight >= _STRONG * scale:
                        best, heaviest = at, weight
            if best < 0:
                break
            node, hops = peek(candidates.nodes, best), peek(candidates.hops, best)
            poke(candidates.weights, best, 0.0)
            _join(aggregates, root, node)
        for at in range(count):
            if peek(candidates.weights, at):
                poke(aggregates.root, peek(candidates.nodes, at), _FREE)
        if node == root:  # Its strong neighbours are taken, so it joins the strongest.
            host, heaviest = -1, _STRONG * peek(strongest, root)
            for link in links(graph, root):
                other, weight = follow(graph, root, link)
                if weight > heaviest and peek(aggregates.root, other) >= 0:
                    host, heaviest = peek(aggregates.root, other), weight
            if host >= 0:
                _join(aggregates, host, root)
