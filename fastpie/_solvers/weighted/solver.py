"""Sets up once for an operator, then solves for any right side, to a pixel's error."""

import math
from collections.abc import Callable

import numpy as np

from ..._errors import ConvergenceError
from ..._runtime.compile import kernel
from ..._runtime.lanes import peek, poke
from .gradients import ConjugateGradients
from .hierarchy import build_hierarchy
from .lattice import Lattice, WeightedOperator

# Writes b - A x into an array of zeros, at the unknowns only. None stands for x = 0.
Residual = Callable[[np.ndarray | None, np.ndarray], None]

_EPSILON = float(np.finfo(np.float64).eps)
_STIFFEST = 0.1 / _EPSILON  # Beyond it, the coarse levels' energies are rounding alone.


@kernel
def _add_by_part(
    x: np.ndarray, parent: np.ndarray, part: np.ndarray, sums: np.ndarray, counts: np.ndarray
) -> None:
    current, total, count = 0, 0.0, 0
    for cell in range(x.size + 1):
        number = peek(part, peek(parent, cell)) if cell < x.size else -1
        if number != current:
            poke(sums, current, peek(sums, current) + total)
            poke(counts, current, peek(counts, current) + count)
            current, total, count = number, 0.0, 0
        if number > 0:
            total, count = total + peek(x, cell), count + 1


@kernel
def _subtract_by_node(x: np.ndarray, parent: np.ndarray, values: np.ndarray) -> None:
    for cell in range(x.size):
        poke(x, cell, peek(x, cell) - peek(values, peek(parent, cell)))


class WeightedSolver:
    """Holds nothing that a solve changes, so threads may share it.

    A connected part with no sink floats: its right side must sum to 0, and its solution does.
    """

    def __init__(self, operator: WeightedOperator, workers: int) -> None:
        lattice = self._lattice = Lattice(operator)
        unknown = linked = lattice.linked()
        if operator.sink is not None:
            unknown = linked | (lattice.stencil.sink > 0).reshape(linked.shape)
        self._hierarchy = build_hierarchy(lattice.graph(linked), linked.shape, workers)
        if not self._hierarchy.stiffness < _STIFFEST:
            raise ConvergenceError(
                "a part is held by weights too small, beside those within it, for float64 to place "
                "it; raise the smallest weights, or set them to 0"
            )
        self._colours = lattice.colours(unknown)  # Only now, as a pinned cell is not plain.

    def floating(self) -> np.ndarray:
        """Map the cells of the parts that have no sink. A cell with no edge is in none."""
        return self._lattice.view((self._hierarchy.part > 0)[self._hierarchy.parent])

    def _remove_means(self, x: np.ndarray) -> None:
        part, parent, spare = self._hierarchy.part, self._hierarchy.parent, self._lattice.spare
        if count := int(part.max()):
            x[spare] = 0
            sums, counts = np.zeros((2, count + 1))
            _add_by_part(x, parent, part, sums, counts)
            counts -= np.bincount(part[parent[spare]], minlength=count + 1)
            _subtract_by_node(x, parent, (sums / counts.clip(1))[part])

    def _correct(
        self, residual: Residual, x: np.ndarray | None, tolerance: float, share: float, workers: int
    ) -> tuple[np.ndarray, list[float]]:
        lattice = self._lattice
        step = np.zeros(lattice.size)
        residual(x, lattice.view(step))
        errors = ConjugateGradients(
            lattice.stencil, self._colours, self._hierarchy, step, workers
        ).run(tolerance, share)
        self._remove_means(step)
        return lattice.view(step), errors

    def refine(
        self,
        residual: Residual,
        allowed: Callable[[np.ndarray], float] | float,
        workers: int,
        share: float = 0.0,
        log: list[float] | None = None,
    ) -> np.ndarray:
        """Correct x until its largest error is `allowed`, which may depend on it. Once is usual.

        The first round stops at a `share` of the largest value at the latest.
        `log` gets the estimate of the error after each iteration.
        """
        x, before, first = None, math.inf, True
        tolerance = 0.0 if callable(allowed) else allowed
        while True:
            with np.errstate(all="ignore"):
                step, errors = self._correct(residual, x, 0.9 * tolerance, share, workers)
                x = step if x is None else x + step
                size = float(max(step.max(), -step.min()))
            if log is not None:
                log += errors
            if not math.isfinite(size):
                raise not_converged("overflowed")
            if first:
                rounding = _EPSILON * self._hierarchy.stiffness * size
            tolerance = allowed(x) if callable(allowed) else allowed
            # Where rounding may matter, only a further round shows what it did.
            if errors[-1] + (rounding if first else min(rounding, size)) <= tolerance:
                return x
            if not size < before / 2:
                raise not_converged("stopped improving")
            before, first, share = size, False, max(share, 1e-6)

    def solve(
        self,
        right_side: Callable[[np.ndarray], None],
        tolerance: float,
        workers: int,
        log: list[float] | None = None,
    ) -> np.ndarray:
        """Solve A x = b to a largest error of `tolerance`. `right_side` writes b onto zeros."""

        def residual(x: np.ndarray | None, out: np.ndarray) -> None:
            right_side(out)
            if x is not None:
                lattice = self._lattice
                lattice.add_flows(x, out)
                # The sinks of floating parts are only pins.
                out -= lattice.view(lattice.stencil.sink) * x * ~self.floating()

        return self.refine(residual, tolerance, workers, 4 * _EPSILON, log)


def not_converged(how: str) -> ConvergenceError:
    return ConvergenceError(
        f"the solver {how} before it reached tol; use a larger tol, or weights that span fewer "
        "powers of ten (set the negligible ones to 0)"
    )
