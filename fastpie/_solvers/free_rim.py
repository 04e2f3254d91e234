"""The operator of a domain whose rim is free in places, and its solvers.

It is the Laplacian of the selected pixels' own graph, plus a sink on the diagonal: 1 for each fixed
neighbour, and any shift. A connected part with no sink floats.
"""

import math
from typing import Any

import numpy as np
from scipy import ndimage, sparse

from .._errors import InputError
from .._names import SOLVERS
from .._runtime.interruptible import run_interruptibly
from .._runtime.lanes import LANES
from .._runtime.recent import Recent
from .._spans.direct import check_size, factorise, substitute
from .._spans.interface import not_converged
from .columns import NEGLIGIBLE_MEAN, ColumnSolver


class Parts:
    """The connected parts of a selection. Vectors list its pixels in row-major order."""

    def __init__(self, selected: np.ndarray) -> None:
        labels, self._count = ndimage.label(selected)
        self.numbers = labels[selected] - 1

    def sums(self, values: np.ndarray) -> np.ndarray:
        """For each pixel, the sum over its part."""
        return np.bincount(self.numbers, values, self._count)[self.numbers]

    def means(self, columns: np.ndarray, among: np.ndarray) -> np.ndarray:
        """For each pixel, the means of its part's pixels `among`; 0 if there is none."""
        counts = self.sums(among).clip(1)
        return np.stack([self.sums(np.where(among, each, 0)) / counts for each in columns.T], 1)


def _links(selected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return selected[1:] & selected[:-1], selected[:, 1:] & selected[:, :-1]


def free_rim_matrix(selected: np.ndarray, sink: np.ndarray) -> sparse.csr_array:
    """`sink` has a value for each selected pixel."""
    numbers, (down, across) = selected.cumsum().reshape(selected.shape) - 1, _links(selected)
    starts = np.concatenate([numbers[:-1][down], numbers[:, :-1][across]])
    ends = np.concatenate([numbers[1:][down], numbers[:, 1:][across]])
    links = sparse.coo_array((np.ones(starts.size), (starts, ends)), (sink.size, sink.size))
    links = links + links.T
    return sparse.csr_array(sparse.diags_array(links.sum(axis=1) + sink) - links)


class _Weighted:
    def __init__(self, selected: np.ndarray, sink: np.ndarray, workers: int) -> None:
        from .weighted.lattice import WeightedOperator
        from .weighted.solver import WeightedSolver

        self._selected, sinks = selected, np.zeros(selected.shape)
        sinks[selected] = sink
        self._solver = WeightedSolver(
            WeightedOperator(selected.shape, _links(selected), sinks), workers
        )

    def solve(self, b: np.ndarray, tolerance: float, workers: int) -> tuple[np.ndarray, list]:
        x, logs = np.zeros(b.shape), list[list[float]]()
        for k in np.flatnonzero(b.any(axis=0)):

            def fill(out: np.ndarray, column: np.ndarray = b[:, k]) -> None:
                out[self._selected] = column

            logs.append([])
            x[:, k] = self._solver.solve(fill, tolerance, workers, logs[-1])[self._selected]
        return x, logs


class _Direct:
    def __init__(self, selected: np.ndarray, sink: np.ndarray, parts: Parts) -> None:
        check_size(sink.size)
        self._A, self._parts = free_rim_matrix(selected, sink), parts
        self._floating, pins = parts.sums(sink) == 0, np.zeros(sink.size)
        firsts = np.unique(parts.numbers, return_index=True)[1]
        pins[firsts] = self._floating[firsts]  # Singular otherwise. They pick one of the solutions.
        pinned = sparse.csc_array(self._A + sparse.diags_array(pins))
        self._factors = run_interruptibly(lambda: factorise(pinned))

    def solve(self, b: np.ndarray, tolerance: float, workers: int) -> tuple[np.ndarray, list]:
        x, sizes, order = np.zeros(b.shape), [math.inf], self._factors.order
        while sizes[-1] > tolerance:  # The second round measures the first one's error.
            lanes, step = np.zeros((len(b), LANES)), np.empty(b.shape)
            lanes[:, : b.shape[1]] = (b - self._A @ x)[order]
            substitute(self._factors, lanes.reshape(-1))
            step[order] = lanes[:, : b.shape[1]]
            step -= self._parts.means(step, self._floating)
            x += step
            sizes.append(float(np.abs(step).max()))
            if not (sizes[-1] <= tolerance or sizes[-1] < sizes[-2] / 2):
                raise not_converged("direct", sizes[-1], tolerance)
        return x, [[*sizes[2:], sizes[-1]]]


class FreeRimSolver(ColumnSolver):
    """The weighted multigrid, or the direct solver. Each floating part of x has a mean of 0."""

    def __init__(self, selected: np.ndarray, sink: np.ndarray) -> None:
        self._selected, self._sink, self._parts = selected, sink, Parts(selected)
        self.size, self._shift = sink.size, float(sink.max())
        self._solvers = Recent(len(SOLVERS))

    def __reduce__(self) -> tuple:
        return FreeRimSolver, (self._selected, self._sink)

    def solver_for(self, name: str) -> str:
        return "direct" if name == "direct" else "multigrid"

    def _take_out_means(self, b: np.ndarray, x: np.ndarray) -> None:
        if (floating := self._parts.sums(self._sink) == 0).any():
            means = self._parts.means(b, floating)
            if np.abs(means).max() > NEGLIGIBLE_MEAN:
                raise InputError(
                    "each column of b must sum to 0 over a connected part that has no known "
                    "neighbour, since A is singular there; subtract the part's mean, or assemble "
                    "with a falloff"
                )
            b -= means

    def _set_up(self, name: str, workers: int) -> Any:
        if name == "direct":
            return _Direct(self._selected, self._sink, self._parts)
        return _Weighted(self._selected, self._sink, workers)

    def _run(
        self, solver: Any, b: np.ndarray, tolerance: float, workers: int
    ) -> tuple[np.ndarray, list[float]]:
        x, logs = solver.solve(b, tolerance, workers)
        return x, self._largest(logs).tolist()
