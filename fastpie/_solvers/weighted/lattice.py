"""The finest level: a grid of two or three axes, with a weight on each edge.

The operator is (A x)[p] = sink[p] x[p] + the sum of w[p, q] (x[p] - x[q]) over p's neighbours q.
A fixed (Dirichlet) neighbour adds its weight to the sink, and a free (Neumann) one adds nothing.

Every axis is stored as a ring; where it does not wrap, the edge that closes it weighs 0. So no
kernel meets a border. Cells are red or black as on a chessboard, and every edge joins the two.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .edges import add_flow, along
from .graph import Graph

# A row shorter than this costs more in bookkeeping than in arithmetic.
_SHORT_ROW = 16
# A stretch is plain if all its edges weigh 1 and it has no sink. Passes over it read no weights.
_SHORTEST_PLAIN = 40
# A run is every second cell of a stretch of a row. It has these fields:
RUN_SIZE = 11
NUMBER, START, COUNT, PACKED, PLAIN, WEST, EAST, NORTH, SOUTH, FRONT, BACK = range(RUN_SIZE)


class WeightedOperator(NamedTuple):
    """A problem's matrix. A cell with no weight and no sink is not an unknown, and stays 0."""

    shape: tuple[int, ...]
    # For each axis, shaped like np.diff along it; where it wraps, one longer. Booleans save memory.
    weights: Sequence[np.ndarray]
    sink: np.ndarray | None = None
    wrap: tuple[int, ...] = ()


class Stencil(NamedTuple):
    """Flat arrays for the kernels."""

    weights: np.ndarray  # To the next cell: of all cells along a row, then a column, then a pile.
    sink: np.ndarray


class Colour(NamedTuple):
    """The cells of one colour. A packed vector holds only these, run after run."""

    runs: np.ndarray  # (runs, RUN_SIZE): START is a cell, and WEST to BACK are steps from it.
    size: int


class Lattice:
    def __init__(self, operator: WeightedOperator) -> None:
        shape, axes = operator.shape, range(len(operator.shape))
        self._given = tuple(map(slice, shape))
        # An odd ring cannot be coloured, so its closing edge gets a cell in the middle.
        odd = [axis in operator.wrap and shape[axis] % 2 == 1 for axis in axes]
        padded = [length + extra for length, extra in zip(shape, odd, strict=True)]
        order = sorted(axes, key=padded.__getitem__) if shape[-1] < _SHORT_ROW else list(axes)
        self._stored, self._axes = tuple(padded[axis] for axis in order), np.argsort(order)
        self._shape = (1, *self._stored)[-3:]
        self.size, self._order, self._odd = math.prod(padded), order, odd
        self.spare = np.zeros(0, np.intp)  # Those cells in the middle.
        if any(odd):
            added = np.ones(self.size, bool)
            self.view(added)[...] = False
            self.spare = np.flatnonzero(added)

        binary = all(each.dtype == bool for each in operator.weights)
        weights = np.zeros((len(shape), self.size), np.uint8 if binary else np.float64)
        for flat, axis in zip(weights, reversed(order), strict=True):
            given, ring = operator.weights[axis], self._padded(flat)
            ring[tuple(map(slice, given.shape))] = given
            if odd[axis]:  # Two edges in series, each twice as heavy, act as the one did.
                ring[along(axis, -2)] *= 2 if shape[axis] > 1 else 0
                ring[along(axis, -1)] = ring[along(axis, -2)]
        self.dimensions = 3 if self._shape[0] > 1 else 2
        self.stencil = Stencil(weights[: self.dimensions].reshape(-1), np.zeros(self.size))
        if operator.sink is not None:
            self.view(self.stencil.sink)[...] = operator.sink

    def _padded(self, flat: np.ndarray) -> np.ndarray:
        return flat.reshape(self._stored).transpose(self._axes)

    def view(self, flat: np.ndarray) -> np.ndarray:
        """A value for each cell, in the operator's shape."""
        return self._padded(flat)[self._given]

    def add_flows(self, x: np.ndarray, out: np.ndarray) -> None:
        """out -= A x without the sinks, in the operator's shape. Seldom needed, so plain NumPy."""
        for axis, flat in zip(self._order[::-1], self.stencil.weights.reshape(-1, self.size)):  # noqa: B905
            flow = self.view(flat) * (np.roll(x, -1, axis) - x)
            if self._odd[axis]:
                flow[along(axis, -1)] /= 2
            add_flow(out, -flow, axis)

    def _with_edges(self, test: np.ufunc, value: int, combine: np.ufunc) -> np.ndarray:
        """Combine, for each cell, a test on the weights of its edges."""
        found = np.full(self._shape, combine.identity, bool)
        for number, weights in enumerate(self.stencil.weights.reshape(-1, *self._shape)):
            passed = test(weights, value)
            combine(found, passed, out=found)
            combine(found, np.roll(passed, 1, 2 - number), out=found)
        return found

    def linked(self) -> np.ndarray:
        """Map the cells that have an edge."""
        return self._with_edges(np.not_equal, 0, np.logical_or)

    def _steps(self, axis: int, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From cells to the ones before and after them."""
        length, stride = self._shape[axis], math.prod(self._shape[axis + 1 :])
        around = (length - 1) * stride
        before = np.where(position == 0, around, -stride)
        return before, np.where(position == length - 1, -around, stride)

    def _stretches(self, unknown: np.ndarray) -> tuple[np.ndarray, ...]:
        """The first cells, lengths and plainness of stretches that cover each row's unknowns."""
        width = self._shape[2]
        lines = unknown.reshape(-1, width)
        rows = np.flatnonzero(lines.any(axis=1))
        first, end = lines.argmax(axis=1)[rows], width - lines[:, ::-1].argmax(axis=1)[rows]
        # The two ends of a row step around the ring, so each is a stretch of its own.
        cuts = np.clip([0, 1, max(width - 1, 1), width], first[:, None], end[:, None])
        cuts += width * rows[:, None]
        plain = self._with_edges(np.equal, 1, np.logical_and)
        plain[..., 0] = plain[..., -1] = False
        plain = plain.ravel() & (self.stencil.sink == 0)
        bounds = np.flatnonzero(plain[1:] != plain[:-1]).reshape(-1, 2) + 1
        bounds = bounds[bounds[:, 1] - bounds[:, 0] >= _SHORTEST_PLAIN]
        starts = np.sort(np.concatenate([cuts[:, :3].ravel(), bounds.ravel()]), kind="stable")
        stops = np.sort(np.concatenate([cuts[:, 1:].ravel(), bounds.ravel()]), kind="stable")
        starts, stops = starts[starts < stops], stops[starts < stops]
        flags = np.zeros(starts.size, bool)
        flags[starts.searchsorted(bounds[:, 0])] = True
        return starts, stops - starts, flags

    def colours(self, unknown: np.ndarray) -> tuple[Colour, Colour]:
        """The red runs and the black ones."""
        _, height, width = self._shape
        starts, lengths, plain = self._stretches(unknown)
        rows, columns = np.divmod(starts, width)
        slices, rows = np.divmod(rows, height)
        colours = []
        for parity in (0, 1):
            late = (slices + rows + columns + parity) & 1
            (kept,) = (late < lengths).nonzero()
            count = (lengths - late + 1)[kept] >> 1
            runs = np.empty((kept.size, RUN_SIZE), np.int64)
            runs[:, NUMBER], runs[:, START] = np.arange(kept.size), (starts + late)[kept]
            runs[:, COUNT], runs[:, PACKED] = count, count.cumsum() - count
            runs[:, PLAIN] = plain[kept]
            runs[:, WEST], runs[:, EAST] = self._steps(2, (columns + late)[kept])
            runs[:, NORTH], runs[:, SOUTH] = self._steps(1, rows[kept])
            runs[:, FRONT], runs[:, BACK] = self._steps(0, slices[kept])
            colours.append(Colour(runs, int(count.sum())))
        return colours[0], colours[1]

    def graph(self, linked: np.ndarray) -> Graph:
        """The same operator as a graph, in which cells at like places share a list of links."""
        kinds, places = np.ones((1, 1, 1), np.uint8), np.indices((3, 3, 3)).reshape(3, -1)
        steps, slots = [], []
        for number, axis in enumerate((2, 1, 0)[: self.dimensions]):
            length = self._shape[axis]
            place = np.ones(length, np.uint8)  # First, inner or last.
            place[-1], place[0] = 2, 0
            kinds = kinds + (place * 3 ** (2 - axis)).reshape(-1, *[1] * (2 - axis))
            before, after = self._steps(axis, np.array([0, 1, length - 1])[places[axis]])
            steps += [after, before]
            slots += [np.full_like(after, number * self.size), before + number * self.size]
        kinds *= linked  # Kind 0 has no links.
        starts = len(steps) * np.arange(-1, places.shape[1] + 1, dtype=np.int64).clip(0)
        return Graph(
            starts,
            np.stack(steps, axis=1, dtype=np.int32).ravel(),
            *self.stencil,
            kinds.ravel(),
            np.stack(slots, axis=1, dtype=np.int64).ravel(),
        )
